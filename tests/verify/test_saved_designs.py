"""What derive designs, the reference must confirm; and it must notice any change."""

import copy
from decimal import Context, Decimal
from functools import cache

import pytest

import derive
import verify

pytestmark = [
    pytest.mark.filterwarnings("ignore:UNSTABLE"),
    pytest.mark.usefixtures("untried_searches"),
]

TWO_INPUT_MOTOR = {"A": [[0, 1], [0, -1]], "B": [[1, 0], [1, 2]], "C": [[1, 0], [0, 1]]}
DESIGNS = {
    "integrating": ("1/(s(s+1))", 1, {}),
    "unstable, ramp": ("(s+3)/((s-1)(s+2))", "1/3", {"reference": "ramp"}),
    "stiff": ("1/((s+1)(s+1000))", 0.1, {}),
    "limited": ("1/(s+1)^2", 0.5, {"max_input": 3}),
    "delayed feedthrough": ("exp(-0.3s)(s+2)/(s+1)", 0.5, {"method": "minimum-time"}),
    "plan": ("1/((s+1)(s+2))", 0.5, {"method": "predictor"}),
    "unstable plan": ("1/s^3", 1, {"method": "predictor"}),
    "discrete": ("(z+0.7)/(z^2-1.8z+0.81)", 1, {"method": "rst", "poles": "0.6+-0.3j"}),
    "direct": ("(s+2)/(s+1)", 0.5, {"method": "direct", "target": "0.5/(z-0.5)"}),
    "observer": ("1/(s(s+1))", 0.5, {"method": "state-feedback"}),
    "on the error": ("1/(s(s+1))", 1, {"method": "state-feedback", "command": "error"}),
    "hidden mode": ("(s+2)/((s+2)(s+1))", 0.5, {"method": "state-feedback"}),
    "stiff, multivariable": ("1/((s+1)(s+1000))", 0.1, {"method": "multivariable"}),
    "multivariable": (TWO_INPUT_MOTOR, 0.5, {"method": "multivariable"}),
    "pi": ("1/(s+1)", 0.2, {"method": "pi", "overshoot": 10, "settling_time": 3}),
    "lead": ("1/(s(s+1))", 0.2, {"method": "lead", "phase_margin": 50, "error_constant": 2}),
}
FIGURES = ["characteristic", "step_inputs", "control_polynomial", "observer_polynomial"]
FIGURES += ["spectral_radius", "peak_input", "overshoot_percent", "gain_margin_db"]


@cache
def document(name, digits):
    plant, period, options = DESIGNS[name]
    return derive.design(plant, period, **options).document(digits)


def failures(saved):
    return [claim.name for claim in verify.check_design(saved).claims if claim.verdict == "fails"]


def numbers(tree, path):
    if isinstance(tree, dict | list):
        for key, part in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from numbers(part, (*path, key))
    elif tree not in (None, "state", "error") and Decimal(tree):
        yield path


def changed(saved, path):
    """The document with one number changed by a part in 1e9."""
    result = parent = copy.deepcopy(saved)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = str(Context(30).multiply(Decimal(parent[path[-1]]), Decimal("1.000000001")))
    return result


@pytest.mark.parametrize("name", [*DESIGNS])
def test_every_claim_is_confirmed(name):
    saved = document(name, 30)
    check = verify.check_design(saved)
    assert [claim for claim in check.claims if claim.verdict != "confirmed"] == []
    assert check.passed == saved["stable"]


@pytest.mark.slow
@pytest.mark.parametrize("digits", [3, 100])
@pytest.mark.parametrize("name", [*DESIGNS])
def test_no_honest_claim_fails_at_any_digits(name, digits):
    assert failures(document(name, digits)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["stiff", "plan", "unstable plan", "discrete", "observer", "multivariable"]
)
def test_any_changed_coefficient_fails(name):
    saved = document(name, 30)
    paths = list(numbers(saved["controller"], ("controller",)))
    assert len(paths) > 4
    assert [path for path in paths if not failures(changed(saved, path))] == []


@pytest.mark.parametrize("name", ["on the error", "pi"])
def test_any_changed_figure_fails(name):
    saved = document(name, 30)
    for key in FIGURES:
        for path in list(numbers(saved.get(key), (key,)))[-2:]:
            assert key in failures(changed(saved, path))


@pytest.mark.parametrize("name", ["stiff", "plan", "observer", "stiff, multivariable"])
def test_no_other_settling_time_passes(name):
    saved = document(name, 30)
    for wrong in (saved["settling_samples"] - 1, saved["settling_samples"] + 1, None):
        assert "settling_samples" in failures(saved | {"settling_samples": wrong})


def test_a_last_coefficient_below_the_checkers_noise_fails_no_honest_claim():
    document = derive.design("1e-250/((s+1)(s+250)(s+251))", 1).document()
    assert document["settling_samples"] == 3
    assert verify.check_design(document).passed
