"""Masks and print options: what NumPy keeps beside the numbers."""

import numpy
import pytest

import derive
import verify
from tests.kernels.cases import symbolic

MASKED = numpy.ma.masked_equal([2e-3, 9999], 9999)
THIRD = numpy.float64(1 / 3)
LOOP = {"plant": "1/s", "period": 1, "controller": {"R": [1], "S": [THIRD]}}


def is_nan(values):
    return numpy.isnan(numpy.array(values, dtype=float)).tolist()


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
@pytest.mark.parametrize(
    "L",
    [MASKED, [MASKED], list(MASKED), MASKED.astype(object), numpy.ma.masked_equal([2, 9], 9)],
    ids=["array", "nested", "list", "objects", "integers"],
)
def test_a_masked_case_is_nan(L, backend):
    with pytest.warns(derive.KernelWarning, match="1 of 2 cases"):
        law = symbolic("delayed RL 1").kernel(backend)(L=L, R=0.5, T=1e-4)
    assert is_nan(law.S[0].ravel()) == [False, True]


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
@pytest.mark.parametrize("group", "gkyr")
def test_a_masked_case_of_the_predictor_is_nan(group, backend):
    given = {"g": [0.5], "k": [2], "y": [1], "x": [], "r": 3}
    given[group] = MASKED if group == "r" else MASKED[None]
    assert is_nan(derive.predictor(1).kernel(backend=backend)(**given)[0]) == [False, True]


@pytest.mark.parametrize(
    "read",
    [
        lambda values: derive.transfer_function([1], values),
        lambda values: derive.transfer_function([1], list(values)),
        lambda values: derive.zero_pole_gain([], -values, 1),
        lambda values: derive.state_space([-values, values], [1, 0], [1, 0]),
        lambda values: derive.plant("1/s") * values[None],
        lambda values: derive.frequency_response("1/s", values),
        lambda values: derive.root_locus(derive.design("1/s", 1), values),
        lambda values: derive.design("1/s", 1).simulate(2, reference=values),
        lambda values: derive.design("1/s^2", 1, method="rst", poles=values / 2e4),
        lambda values: derive.design("1/(s+1)", 1, limits=values),
        lambda values: derive.design("1/s^2", 1).simulate(2, initial_state=values),
        lambda values: derive.sweep("1/s", over=values),
        lambda values: derive.sample("1/(s+a)", 1, values={"a": values[1]}),
        lambda values: derive.show(x=values),
    ],
)
def test_a_masked_entry_is_refused_elsewhere(read):
    read(MASKED.data)
    with pytest.raises(derive.DeadbeatError):
        read(MASKED)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: derive.export(derive.design("1/(s+1)^3", 0.01), c_type="float").source,
        lambda: derive.export(derive.design("1/s", THIRD, limits="-1:1"), c_type="float").source,
        lambda: derive.design("1/(s+1)", 0.1, limits=(-THIRD * 7, THIRD * 7)).document(),
        lambda: symbolic("delayed RL 1").kernel("mpmath")(L=[THIRD], R=THIRD, T=1).S.tolist(),
        lambda: derive.predictor(1).kernel(backend="mpmath")([THIRD], [1], [THIRD], [], 1).tolist(),
        lambda: derive.design("1/s", 1).simulate(2, reference=[THIRD], digits=20).input.tolist(),
        lambda: derive.show(x=THIRD, y=numpy.float32(THIRD), z=THIRD * 1j).latex(),
        lambda: derive.load(LOOP).controller_at(17),
        lambda: verify.check_printed("0.3333333333333333", THIRD).verdict,
        lambda: str(derive.table(["x"], [[THIRD]], digits=15)),
    ],
)
def test_print_options_change_no_result(make):
    expected = make()
    with numpy.printoptions(legacy="1.13", precision=2):
        assert make() == expected
