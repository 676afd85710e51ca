"""A loop from another tool is told why it misbehaves."""

import json

import pytest

import derive

SERVO = "5/(s(0.4s+1)(0.05s+1))"
# python-control's Tustin form of 2 (1 + 1/(1.5 s) + 0.3 s/(0.03 s + 1)) at 5 ms, as it prints it.
PRINTED = "(20.46z^2-40.61z+20.15)/(z^2-1.846z+0.8462)"
CAUSES = ["zero of the controller", "pole of the controller", "Rounding", "sign", "delay", " gain"]


@pytest.mark.parametrize(
    ("plant", "period", "controller", "said"),
    [
        (SERVO, "5ms", PRINTED, ["zero of the controller", "Rounding"]),
        (SERVO, "5ms", "(20.5z^2-40.6z+20.0)/(z^2-1.846z+0.8462)", ["Rounding"]),
        # Around 1/s the pole is 1 - K, and with a sample of delay z^2 - z + K is stable below 1.
        ("1/s", 1, "-0.5", ["sign"]),
        ("1/s", 1, "7", ["1/4 of the controller's gain"]),
        ("exp(-s)/s", 1, "1.2", ["1 sample less of delay", "1/2 of the controller's gain"]),
        # exp(0.5) is 2.541/1.541 to four digits.
        ("1/(s-1)", 0.5, "(1.541z-2.541)/(z-1)", ["zero of the controller"]),
        ("(z+2)/(z^2-0.5z)", 1, "(z^2-0.5z)/((z-1)(z+2))", ["pole of the controller"]),
        # Only a gain between 1 and 3 would do.
        ("1/(z-2)", 1, "0.1", []),
    ],
)
def test_only_the_causes_that_apply_are_named(plant, period, controller, said):
    verdict = derive.load({"plant": plant, "period": period, "controller": controller}).verdict
    assert verdict.startswith("UNSTABLE")
    assert all(phrase in verdict for phrase in said)
    assert sum(cause in verdict for cause in CAUSES) == len(said)


def test_verify_gives_the_cause(deadbeat, tmp_path):
    path = tmp_path / "loop.json"
    path.write_text(json.dumps({"plant": "1/s", "period": 1, "controller": "-0.5"}))
    outcome = deadbeat("verify", path, "--format", "json")
    assert outcome.status == 1
    assert "sign of S" in outcome.json["notes"][-1]


@pytest.mark.parametrize(
    ("last", "is_lost"), [("0.8462", True), ("0.846", False), ("0.8562", False)]
)
def test_simulate_names_an_integrator_that_rounding_has_moved(deadbeat, tmp_path, last, is_lost):
    path = tmp_path / "loop.json"
    law = {"S": ["0.5", "-0.9", "0.405"], "R": [1, "-1.846", last]}
    path.write_text(json.dumps({"plant": "1/(s+1)", "period": 0.01, "controller": law}))
    notes = deadbeat("simulate", path, "--samples", 2, "--format", "json").json["notes"]
    # The error is R(1)/(R(1) + S(1)) = 0.0002/0.0052.
    assert any("R sums to 0.0002" in note and "0.03846" in note for note in notes) is is_lost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("controller", "said"),
    [
        # python-control's display of the next. Its sum is 0.02 in place of 0.016.
        ("(11.02z^2-21.11z+10.11)/(z^2-1.6z+0.6)", "S, which is 0.02"),
        ("(11.020z^2-21.112z+10.108)/(z^2-1.6z+0.6)", None),
        ("(11.02z^2-21.11z+10.11)/(z^2-1.5z+0.6)", None),
        # S is exactly 13.2, -25.26, 12.08.
        ("2.2 + 0.04/(z-1) + 1.1/(0.1 + 0.05/(z-1))", None),
        ("(0.5z^2-0.9z+0.405)/(z^2-1.846z+0.8462)", "R sums to 0.0002"),
    ],
)
def test_verify_says_when_printed_digits_blur_a_stable_loop(deadbeat, tmp_path, controller, said):
    path = tmp_path / "loop.json"
    path.write_text(json.dumps({"plant": "1/(s+1)", "period": 0.05, "controller": controller}))
    outcome = deadbeat("verify", path, "--digits", 3, "--format", "json")
    cautions = " ".join(outcome.json["notes"][1:])
    assert outcome.status == 0
    assert said in cautions if said else "all their digits" not in cautions
