"""An undamped pair at 1 rad/s turns by half a circle at T = pi, and by a whole one at 2 pi."""

import numpy
import pytest

import derive

PAIR = [[0, "w"], ["-w", 0]]
BOTH = [[1, 0], [0, 1]]
BESIDE_A_LAG = {
    "A": [[0, "w", 0], ["-w", 0, 0], [0, 0, -1]],
    "B": [[0, 0], [1, 0], [0, 1]],
    "C": [[1, 0, 0], [0, 0, 1]],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "method", "at_half_turn"),
    [
        ({"A": PAIR, "B": [0, 1], "C": BOTH}, "state-feedback", True),
        ({"A": PAIR, "B": BOTH, "C": [1, 0]}, "state-feedback", True),
        (BESIDE_A_LAG, "state-feedback", True),
        ({"A": PAIR, "B": BOTH, "C": BOTH}, "state-feedback", False),
        ({"A": PAIR, "B": BOTH, "C": BOTH}, "multivariable", False),
    ],
)
def test_a_hidden_pair_gives_nan_with_several_channels(plant, method, at_half_turn):
    kernel = derive.design(plant, "T", method=method).kernel()
    with pytest.warns(derive.KernelWarning, match="the period hides a mode") as caught:
        law = kernel(w=1, T=numpy.array([1, numpy.pi, 2 * numpy.pi]))
    gains = numpy.reshape(getattr(law, law.key), (-1, 3))
    assert len(caught) == 1
    assert numpy.isnan(gains).all(axis=0).tolist() == [False, at_half_turn, True]
    assert numpy.nanmax(abs(gains)) < 10
