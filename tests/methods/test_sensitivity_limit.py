"""A ripple-free design within a limit on its peak sensitivity."""

import math

import pytest

import derive
import verify


def least_peak(samples):
    """Of a polynomial of this degree that is 1 at 0 and 0 at 1, on the unit circle."""
    return math.cos(math.pi / (2 * samples + 2)) ** -(samples + 1)


def verdicts(document):
    return {claim.name: claim.verdict for claim in verify.check_design(document).claims}


@pytest.mark.parametrize("samples", [2, 3, pytest.param(10, marks=pytest.mark.slow)])
def test_it_takes_the_fewest_samples_that_can_meet_the_limit(samples):
    for share, expected in ((1.0001, samples), (0.9999, samples + 1)):
        limit = least_peak(samples) * share
        design = derive.ripple_free("1/(s+1)", 1, max_sensitivity=limit)
        assert design.settling_samples == expected
        assert design.assess().peak_sensitivity <= limit


def test_a_limit_that_is_just_reached_costs_nothing():
    assert derive.ripple_free("1/(s+1)", 1, max_sensitivity=2).settling_samples == 1


@pytest.mark.slow
def test_it_is_met_together_with_the_other_requirements():
    asked = {"max_input": 30, "max_overshoot": 5, "max_sensitivity": 1.4, "tolerate": "K=0.5:4"}
    document = derive.ripple_free("K/(s(s+1))", 0.1, values={"K": 1}, **asked).document()
    found = verdicts(document)
    assert "max_sensitivity" in found and set(found.values()) == {"confirmed"}
    document["options"]["max_sensitivity"] = "1.1"
    assert verdicts(document)["max_sensitivity"] == "fails"


@pytest.mark.slow
def test_a_limit_out_of_reach_is_named_with_the_best_value():
    # The sensitivity is 1 at infinity and 0 at the pole z = 2, so its peak is at least 2.
    with pytest.raises(derive.DeadbeatError, match=r"sensitivity within 1.5.*found is 2\.0"):
        derive.ripple_free("1/(z-2)", 1, max_sensitivity=1.5, max_noise_gain=100)


@pytest.mark.parametrize("limit", [1, 0.5, -3])
def test_a_limit_of_one_or_less_is_refused(limit):
    with pytest.raises(derive.DeadbeatError, match="must be above 1"):
        derive.ripple_free("1/(s+1)", 1, max_sensitivity=limit)
