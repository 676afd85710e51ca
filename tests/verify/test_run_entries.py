"""Every entry under `run` is checked, or else listed as unchecked."""

import copy
from functools import cache

import pytest

import derive
import verify

pytestmark = pytest.mark.usefixtures("untried_searches")

DESIGNS = {
    "sinusoid": ("1/(s+1)", 0.5, {"reference": "step,sine:1", "limits": "-3:3"}),
    "unstable": ("1/(s-1)", 0.2, {"limits": "-3:2"}),
    "ringing": ("17.1/(s(s+0.882))", 0.1, {"method": "minimum-time", "limits": "-1:1"}),
    "change": (
        "400/(s^2-19.9^2)",
        0.01,
        {"reference": "step,sine:20", "limits": "-5.78:23.1", "step": 1},
    ),
    "second input": (
        "[1/(s+1), 0; 0, 4/((s+1)(s^2+s+4))]",
        0.1,
        {"method": "state-feedback", "limits": "-10:10", "anti_windup": "plain", "step": 1},
    ),
}
# The loop and its run. The other claims would only take time.
KEYS = "plant", "period", "controller", "digits", "options", "hardware", "run", "anti_windup"


@cache
def document(name):
    plant, period, options = DESIGNS[name]
    whole = derive.design(plant, period, **options).document()
    return {key: whole[key] for key in KEYS}


def verdicts(saved):
    claims = verify.check_design(saved).claims
    return {claim.name: claim.verdict for claim in claims if claim.verdict != "confirmed"}


@pytest.mark.slow
def test_a_failure_in_another_reference_is_run_again():
    run = document("second input")["run"]
    assert (run["direction"], run["failed_run"]["direction"]) == (["1", "0"], ["0", "1"])
    assert verdicts(document("second input")) == {}


@pytest.mark.parametrize(
    ("name", "place", "value", "claim"),
    [
        ("sinusoid", ["step_samples"], 2, "run.step_samples"),
        ("sinusoid", ["step_samples"], 63, "run.step_samples"),
        ("ringing", ["step_samples"], 64, "run.step_samples"),
        ("sinusoid", ["direction"], ["2"], "run.direction"),
        ("sinusoid", ["sinusoids", 0, "samples"], 2, "run.sinusoids: 1 rad/s: samples"),
        ("sinusoid", ["sinusoids", 0, "amplitude"], "2", "run.sinusoids: 1 rad/s"),
        ("sinusoid", ["sinusoids", 0, "frequency"], "0.5", "run.sinusoids"),
        ("sinusoid", ["sinusoids"], None, "run.sinusoids"),
        ("unstable", ["opposite_step"], "0.5", "run.opposite_step"),
        ("change", ["failed_change"], ["0.1", "0.2"], "run.failed_change"),
        ("change", ["failed_run", "levels"], ["0.1", "0.2"], "run.recovers"),
        ("change", ["failed_change"], None, "run.failed_step"),
    ],
)
def test_an_edited_entry_fails(name, place, value, claim):
    edited = copy.deepcopy(document(name))
    part = edited["run"]
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    assert verdicts(edited)[claim] == "fails"


def test_an_unknown_entry_of_a_sinusoid_is_untested():
    edited = copy.deepcopy(document("sinusoid"))
    edited["run"]["sinusoids"][0]["error"] = "0"
    assert verdicts(edited) == {"run.sinusoids: 1 rad/s: error": "untested"}


def test_a_failure_without_its_run_is_tested_by_its_step():
    """So the documents of earlier releases have it, and this is a claim that they got wrong."""
    edited = copy.deepcopy(document("ringing"))
    edited["run"] |= {"recovers": False, "cause": "windup", "failed_step": "1"}
    assert verdicts(edited) == {"run.recovers": "fails"}
