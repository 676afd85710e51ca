"""A zero that comes to lie on a pole. The design in numbers says whether there is a law."""

import ctypes

import numpy
import pytest

import derive
from tests.compiler import compile_library
from tests.kernels.cases import error, parts, quietly

UNSTABLE, STABLE = "(s-b)/((s-a)(s+3))", "(s+b)/((s+a)(s+3))"
UNDAMPED, IN_Z = "(s^2+b)/((s^2+a)(s+1))", "(z-4b)/((z-4a)(z-0.2))"
UNREACHED = {"A": [["a", 1], [0, -1]], "B": [1, "-b-1"], "C": [1, 0]}
UNSEEN = {"A": [["a", 0, 0], [1, -1, 0], [0, 0, -2]], "B": [[1, 0], [0, 0], [0, 1]]}
UNSEEN["C"] = [[-1, "b+1", 0], [0, 0, 1]]
OPTIONS = {"rst": {"poles": "0.2", "cancel": "none"}, "dahlin": {"time_constant": 1}}
OPTIONS["direct"] = {"target": "1/(s+1)"}
OPTIONS["pi"] = {"damping": 0.7, "settling_time": 8}
ON_THE_POLE = {"a": 0.5, "b": 0.5}


def design(plant, method, **more):
    return quietly(plant, 1, method=method, **OPTIONS.get(method, {}), **more)


def assert_nan(kernel, values):
    with pytest.warns(derive.KernelWarning, match="hidden by a zero"):
        law = kernel(**values)
    assert numpy.isnan(numpy.concatenate(parts(law))).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "method"),
    [
        *((UNSTABLE, method) for method in ("ripple-free", "rst", "predictor", "multivariable")),
        (UNSTABLE, "state-feedback"),
        (UNSTABLE, "pi"),
        (IN_Z, "pi"),
        (UNDAMPED, "ripple-free"),
        (UNDAMPED, "minimum-time"),
        (IN_Z, "predictor"),
        (IN_Z, "dahlin"),
        (UNREACHED, "ripple-free"),
        (UNSEEN, "multivariable"),
    ],
    ids=str,
)
def test_a_hidden_mode_that_does_not_decay_gives_nan(plant, method):
    with pytest.raises(derive.DeadbeatError, match=r"uncontrollable|unobservable"):
        design(plant, method, values=ON_THE_POLE)
    kernel = design(plant, method).kernel()
    assert_nan(kernel, ON_THE_POLE)
    assert_nan(kernel, {"a": 0.1 * 3, "b": 0.3})  # These differ in the last bit.
    assert numpy.isfinite(numpy.concatenate(parts(kernel(a=0.2, b=0.2 + 1e-9)))).all()


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["numba", "mpmath"])
def test_every_backend_gives_nan(backend):
    pytest.importorskip(backend)
    assert_nan(design(UNSTABLE, "ripple-free").kernel(backend), ON_THE_POLE)


@pytest.mark.parametrize("method", ["rst", "state-feedback"])
def test_a_stable_pole_under_a_zero_cannot_be_moved(method):
    assert_nan(design(STABLE, method).kernel(), ON_THE_POLE)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ripple-free", "minimum-time", "direct", "dahlin", "predictor"])
def test_a_stable_pole_under_a_zero_may_be_left(method):
    beside = design(STABLE, method, values={"a": 0.5, "b": "0.5 + 1e-20"}).controller_at(30)
    assert error(design(STABLE, method).kernel()(**ON_THE_POLE), beside) < 1e-12


def test_a_factor_that_always_cancels_must_decay():
    kernel = design("(z-p)/((z-p)(z-1))", "ripple-free").kernel()
    assert kernel(p=0.5).S.tolist() == [1]
    assert_nan(kernel, {"p": 2})


@pytest.mark.parametrize(("plant", "b"), [(STABLE, 0), (IN_Z, 0.25)])
def test_pi_has_no_law_for_a_plant_without_a_steady_gain(plant, b):
    with pytest.raises(derive.DeadbeatError, match="no constant input holds"):
        design(plant, "pi", values={"a": 0.1, "b": b})
    with pytest.warns(derive.KernelWarning, match="no input holds"):
        assert numpy.isnan(design(plant, "pi").kernel()(a=0.1, b=b).S).all()


def test_a_zero_may_go_to_infinity():
    kernel = design("(b s+1)/((s-a)(s+3))", "ripple-free").kernel()
    expected = design("1/((s-0.5)(s+3))", "ripple-free").controller_at(30)
    assert error(kernel(a=0.5, b=0), expected) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("real", ["float", "double"])
def test_tune_returns_one(real, tmp_path):
    exported = derive.export(design(UNSTABLE, "ripple-free"), name="law", c_type=real)
    tune = compile_library(tmp_path, exported.source, "-lm").law_tune
    state, number = ctypes.create_string_buffer(4096), getattr(ctypes, f"c_{real}")
    assert [tune(state, number(0.5), number(b)) for b in (0.5, 0.501)] == [1, 0]
