from fractions import Fraction

import numpy
import pytest

import derive
from tests.plants import RandomPlant
from verify.reference.algebra.context import context
from verify.reference.loops.loop import simulate
from verify.reference.plants import hold, plant

PLANT = RandomPlant([1, 3], [1, 1, 0], Fraction(3, 10), Fraction(1, 2))
OTHER = RandomPlant([1, 2, 4], [20, 21, 1], Fraction(0), Fraction(1, 2))
REFERENCE = [0, 1, 1, 1, -2, -2, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]
METHODS = {
    "ripple-free": {"integral": True},
    "predictor": {"horizon": 3},
    "state-feedback": {},
    "multivariable": {},
    "pi": {"damping": 1, "settling_time": 40},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::derive.UnstableLoopWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("real", [PLANT, OTHER], ids=["own plant", "another, with feedthrough"])
@pytest.mark.parametrize("limit", [None, 0.4])
def test_any_reference_disturbance_clamp_and_plant(method, real, limit):
    design = derive.design(PLANT.system, PLANT.period, method=method, **METHODS[method])
    signals = {"reference": REFERENCE, "disturbance": 0.1}
    mine = design.simulate(12, max_input=limit, plant=real.system, points=4, **signals)
    truth = simulate(
        real.reference(60), design.document(50)["controller"], 12, limit=limit, **signals
    )
    fine = [truth.between(k, Fraction(i, 4))[0] for k in range(12) for i in range(4)]
    for found, right in ((mine.output, truth.y), (mine.input, truth.u), (mine.fine_output, fine)):
        assert found == pytest.approx(numpy.array(right, dtype=float).ravel(), rel=1e-14, abs=1e-15)


@pytest.mark.parametrize("backend", ["precise", "numba"])
def test_several_channels(backend):
    given = [[-1, 1], [0, 0]], [[1, 0], [1, 1]], [[1, 0], [0, 1]]
    design = derive.state_feedback(derive.state_space(*given, delay=[0.3, 0]), 0.5)
    twin = hold.zero_order_hold(plant.from_matrices(context(50), *given, delays=["0.3", 0]), "0.5")
    mine = design.simulate(8, reference=[1, -2], max_input=2, points=2, backend=backend)
    truth = simulate(twin, design.document(40)["controller"], 8, reference=[[1, -2]], limit=2)
    fine = [truth.between(k, Fraction(i, 2)) for k in range(8) for i in range(2)]
    assert mine.fine_output == pytest.approx(numpy.array(fine, dtype=float), abs=1e-13)


def test_a_loop_that_float64_cannot_run_is_still_right():
    response = derive.design("1/(s+1)^10", 0.001).simulate(14)
    assert list(response.output[10:]) == [1] * 4


def test_any_number_of_digits():
    output = derive.design("1/s^3", 1).simulate(4, digits=40).output
    assert [str(y) for y in output[1:3]] == ["0.1" + "6" * 38 + "7", "0.8" + "3" * 39]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": [1, 2, 3]}, "shape"),
        ({"reference": [[1, 2], [3]]}, "differ in length"),
        ({"disturbance": float("nan")}, "not finite"),
        ({"reference": "r"}, "Expected a number"),
        ({"max_input": -1}, "positive"),
        ({"plant": "[1/s, 1/s]"}, "2 input"),
        ({"backend": "fortran"}, "Unknown backend"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        derive.design("1/s", 1).simulate(5, **options)


@pytest.mark.parametrize(("period", "sample"), [("0.3", 3), ("0.7", 3), ("1/3", 5), ("1e-20", 7)])
def test_a_step_comes_at_the_sample_of_its_time(period, sample):
    moment = float(Fraction(period) * sample)
    run = derive.design("1/s", period).simulate(8, reference=lambda t: float(t >= moment), points=3)
    assert list(run.reference) == [k >= sample for k in range(8)]
    assert run.time[sample] == run.fine_time[3 * sample] == moment
