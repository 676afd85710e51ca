"""Documents worked out from closed forms, so that these tests do not rest on derive's designs."""

import pytest
import sympy

import verify
from derive import DeadbeatError

# With T = 1/3, 1/s^2 is deadbeat under R = 1 + 0.75/z and S = 22.5 - 13.5/z.
DOUBLE_INTEGRATOR = {
    "plant": "1/s^2",
    "period": "0.333333333333",
    "exact_period": "1/3",
    "digits": 12,
    "controller": {"R": ["1", "0.75"], "S": ["22.5", "-13.5"], "T": ["9"]},
    "stable": True,
    "spectral_radius": "0",
    "characteristic": ["1"],
    "settling_samples": 2,
    "band_settling_samples": 2,
    "steady_error": "0",
    "peak_input": "9",
    "overshoot_percent": "0",
    "ripple": "0",
    "step_inputs": ["9", "-9", "0"],
    "options": {"max_input": "9"},
}


def verdicts(document):
    return {claim.name: claim.verdict for claim in verify.check_design(document).claims}


def lag(digits):
    """The ripple-free design for 1/(s + 1) at T = 1. Its loop gain is 1/(z - 1)."""
    pole = sympy.exp(-1)

    def text(value):
        return str(sympy.N(value, digits))

    S = [text(1 / (1 - pole)), text(-pole / (1 - pole))]
    return {
        "plant": "1/(s+1)",
        "period": "1",
        "digits": digits,
        "controller": {"R": ["1", "-1"], "S": S, "T": S},
        "stable": True,
        "spectral_radius": text(pole),
        "characteristic": ["1", text(-pole)],
        "settling_samples": 1,
        "peak_input": S[0],
        "gain_margin_db": text(20 * sympy.log(2, 10)),
        "lower_gain_margin_db": None,
        "phase_margin_deg": "60",
    }


@pytest.mark.parametrize("document", [DOUBLE_INTEGRATOR, lag(4), lag(17), lag(100)])
def test_true_claims_are_confirmed(document):
    check = verify.check_design(document)
    assert check.passed
    assert {claim.verdict for claim in check.claims} == {"confirmed"}
    assert {claim.name for claim in check.claims} >= set(document) & set(check.figures)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("stable", False),
        ("spectral_radius", "1e-9"),
        ("characteristic", ["1", "0", "1e-20"]),
        ("settling_samples", 1),
        ("settling_samples", 3),
        ("settling_samples", None),
        ("ramp_settling_samples", 2),
        ("band_settling_samples", 3),
        ("steady_error", "1e-10"),
        ("peak_input", "9.0000000001"),
        ("peak_input", None),
        ("overshoot_percent", "1e-9"),
        ("ripple", "1e-10"),
        ("ripple", None),
        ("gain_margin_db", None),
        ("lower_gain_margin_db", "-20"),
        ("step_inputs", ["9", "-9", "1e-12"]),
        ("period", "0.333333333334"),
    ],
)
def test_a_false_claim_fails(name, value):
    assert verdicts(DOUBLE_INTEGRATOR | {name: value})[name] == "fails"


def test_the_input_limit_is_a_claim():
    assert verdicts(DOUBLE_INTEGRATOR | {"options": {"max_input": "8.999"}})["max_input"] == "fails"


def test_the_tolerance_follows_the_digits():
    for digits in (6, 30):
        document = lag(digits)
        wrong = sympy.Float(document["gain_margin_db"], 50) + sympy.Float(10) ** (3 - digits)
        assert verdicts(document | {"gain_margin_db": str(wrong)})["gain_margin_db"] == "fails"


def test_too_few_digits_confirm_nothing_and_fail_nothing():
    # The hidden pole is 0.9999, and three digits of S cannot place it inside the circle.
    S = ["1.00e+4", "-1.00e+4"]
    document = {"plant": "1/(s+1)", "period": "0.0001", "digits": 3, "stable": True}
    document |= {"controller": {"R": ["1", "-1"], "S": S, "T": S}, "peak_input": "1.00e+4"}
    check = verify.check_design(document)
    assert [claim.verdict for claim in check.claims] == ["untested", "untested"]
    assert not check.passed
    assert "more `digits`" in check.notes[-2]
    assert "is read as u[k] =" in check.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "gain", "inside"),
    [("6/s", "0." + "3" * 30, True), ("3/s", "0." + "6" * 29 + "7", False)],
)
def test_a_marginal_loop_never_passes_whichever_way_it_is_rounded(plant, gain, inside):
    document = {"plant": plant, "period": "1", "digits": 30, "controller": {"R": [1], "S": [gain]}}
    document |= {"spectral_radius": "1", "peak_input": None}
    check = verify.check_design(document | {"stable": False})
    assert check.stable == inside
    assert not check.passed
    assert [claim.verdict for claim in check.claims] == ["confirmed", "confirmed"]
    assert verdicts(document | {"stable": True})["stable"] == "fails"


def test_a_foreign_loop_is_reported_on():
    check = verify.check_design({"plant": "1/s", "period": "20ms", "R": [2], "S": [150]}, digits=20)
    # The pole is 1 - 1.5, and the loop gain is 1.5/(z - 1).
    assert check.passed
    assert check.figures == {
        "spectral_radius": "0.5",
        "settling_samples": None,
        "band_settling_samples": 6,
        "steady_error": "0",
        "peak_input": "75",
        "overshoot_percent": "50",
        "ripple": None,
        "gain_margin_db": str(sympy.N(20 * sympy.log(sympy.S(4) / 3, 10), 20)).rstrip("0"),
        "lower_gain_margin_db": None,
        "phase_margin_deg": str(sympy.N(sympy.deg(sympy.acos(sympy.S(3) / 4)), 20)).rstrip("0"),
        # That phase, at the crossover wT = pi - 2 acos(3/4).
        "delay_margin": str(
            sympy.N(sympy.acos(sympy.S(3) / 4) / sympy.asin(sympy.S(3) / 4) / 100, 20)
        ).rstrip("0"),
        "peak_sensitivity": "4",
        "noise_gain": "300",
    }


def test_a_foreign_loop_that_is_deadbeat_to_its_last_digit():
    law = {"R": [1, 0.418], "S": [1.582, -0.582]}
    check = verify.check_design({"plant": "1/(s(s+1))", "period": 1, "controller": law})
    assert check.figures["settling_samples"] is None
    assert 0 < float(check.figures["ripple"]) < 1e-3
    assert "From sample 2" in check.notes[0]


@pytest.mark.parametrize(
    ("plant", "R", "S", "radius"),
    [("1/(z-2)", [1, -1], [1, -2], "2"), ("1/(s^2+1)", [1], [0], "1"), ("1/s", [1], [2], "1")],
)
def test_hidden_and_marginal_poles_are_unstable(plant, R, S, radius):
    check = verify.check_design({"plant": plant, "period": 1, "R": R, "S": S})
    assert (check.passed, check.figures) == (False, {"spectral_radius": radius})


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"plant": "1/(s+a)"}, "values="),
        ({"plant": "s^2/(s+1)"}, "improper"),
        ({"plant": "1/(s+1)^51"}, "order 51"),
        ({"peak_input": "nine"}, "peak_input has 'nine'"),
        ({"peak_input": "NaN"}, "peak_input"),
        ({"stable": "yes"}, "true or false"),
        ({"settling_samples": 2.5}, "not a count"),
        ({"characteristic": "1"}, "list of numbers"),
        ({"step_inputs": [["9"]]}, "list of numbers"),
        ({"step_inputs": ["0"] * 1001}, "limit"),
        ({"plant": "1", "controller": {"R": [1], "S": [-1]}}, "undetermined"),
        ({"controller": {"R": ["1"] + ["0.123456789012"] * 800, "S": ["1"]}}, "limit"),
    ],
)
def test_bad_documents_are_refused(change, phrase):
    with pytest.raises(DeadbeatError, match=phrase):
        verify.check_design(DOUBLE_INTEGRATOR | change)
