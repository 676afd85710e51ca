"""Right designs whose laws are huge beside their loops: rounding must not make them fail."""

from decimal import Decimal

import pytest

import derive
import verify

pytestmark = pytest.mark.usefixtures("untried_searches")

FAST = "(s+8.465)/(s(s+7.695)(s+40.939))", "1e-4"
MARGINS = "gain_margin_db", "lower_gain_margin_db", "phase_margin_deg", "delay_margin"


def document(plant, period, **options):
    return derive.state_feedback(plant, period).document(**options)


def verdicts(entries):
    return {claim.name: claim.verdict for claim in verify.check_design(entries).claims}


def changed(number):
    return str(Decimal(number) * Decimal("1.001"))


def test_margins_below_the_rounding_of_the_loop_gain_are_tested():
    entries = document(*FAST, digits=17)
    assert Decimal(entries["gain_margin_db"]) < 1e-8
    right = verdicts(entries)
    wrong = verdicts(entries | {name: changed(entries[name]) for name in MARGINS})
    assert [(right[name], wrong[name]) for name in MARGINS] == [("confirmed", "fails")] * 4


@pytest.mark.parametrize("digits", [11, 12, 13, 14, 15])
def test_too_few_digits_fail_no_claim(digits):
    assert "fails" not in verdicts(document(*FAST, digits=digits)).values()


def test_the_default_digits_let_the_ripple_be_seen_after_a_huge_transient():
    assert set(verdicts(document(*FAST)).values()) == {"confirmed"}


def test_a_resting_point_whose_terms_cancel_is_tested():
    entries = document("1e15/((s+1e5)(s+2e5)(s+5e4))", "1e-5", digits=17)
    assert verdicts(entries)["Nx and Nu"] == "confirmed"
    entries["controller"]["Nu"][0][0] = changed(entries["controller"]["Nu"][0][0])
    assert verdicts(entries)["Nx and Nu"] == "fails"


@pytest.mark.parametrize("name", "ABC")
def test_the_last_entry_of_the_observer_model_counts(name):
    entries = document("(s+3)^3/((s+1)(s+2)(s^2+s+4))", "0.3")
    row = entries["controller"][name][-1]
    row[-1] = changed(row[-1])
    assert verdicts(entries)["observer model"] == "fails"


def test_an_observer_need_not_model_a_plant_that_it_was_not_designed_on():
    moved = derive.state_feedback("1/(s(s+1))", 0.5).on("1/(s(s+1.02))")
    modelled = derive.state_feedback(derive.sample("1/(s+1)", 0.1, method="matched"))
    for design in (moved, modelled):
        assert set(verdicts(design.document()).values()) == {"confirmed"}
