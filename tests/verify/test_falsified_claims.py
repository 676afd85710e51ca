"""With the default digits every true claim is confirmed, and no false one is."""

import random
from decimal import Context, Decimal

import pytest

import derive
import verify

pytestmark = [
    pytest.mark.filterwarnings("ignore:UNSTABLE"),
    pytest.mark.usefixtures("untried_searches"),
]

STIFF = "1e8/((s+1)(s+1e4)^2)"
COUNTS = ("settling_samples", "band_settling_samples")
# The least change that must be seen in a figure near zero.
FIGURES = {"spectral_radius": "0.02", "steady_error": "0.001", "ripple": "0.001", "peak_input": "0"}
FIGURES |= {"overshoot_percent": "0.1", "phase_margin_deg": "0.1"}
FIGURES |= {"gain_margin_db": "0.02", "lower_gain_margin_db": "0.02"}
FIGURES |= {"noise_gain": "0", "delay_margin": "0", "peak_sensitivity": "0"}
METHODS = [
    {},
    {"integral": True},
    {"method": "minimum-time"},
    {"method": "rst", "poles": 0.5},
    {"method": "predictor"},
    {"method": "state-feedback"},
    {"method": "state-feedback", "command": "error"},
    {"method": "multivariable"},
]


def verdicts(document):
    return {claim.name: claim.verdict for claim in verify.check_design(document).claims}


def random_case(seed):
    source = random.Random(seed)
    factors = ["(s+1)", "(s+1)", "(s+1)^2", "(s+3)", "(s-0.5)", "(s^2+s+4)", "(s+300)", "(s+0.01)"]
    poles = source.choice(["", "", "s"]) + "".join(source.sample(factors, source.randint(1, 3)))
    top = source.choice(["1", "1", "(s+2)", "(5-s)", "1e-6", "1e4"])
    period = source.choice(["1", "0.3", "0.1", "0.01", "0.001", "0.0001"])
    delay = source.choice(["", "", f"exp(-1.3*{period}*s)*"])
    return f"{delay}{top}/({poles})", period, METHODS[seed % len(METHODS)]


def falsified(document, sign):
    """Each figure moved by a hundredth of itself or more, and each count by one."""
    exact = Context(400)
    wrong = {name: (document[name] or 0) + sign for name in COUNTS if document["stable"]}
    for name, least in FIGURES.items():
        if document.get(name) is not None:
            value = Decimal(document[name])
            wrong[name] = str(exact.add(value, sign * (abs(value) / 100 + Decimal(least))))
    return wrong


def false_claims_confirmed(document):
    confirmed = []
    for sign in (1, -1):
        wrong = falsified(document, sign)
        # The ripple counts from the settling sample, so that is changed on its own.
        settling = {name: wrong.pop(name) for name in COUNTS[:1] if name in wrong}
        for change in (wrong, settling):
            found = verdicts(document | change)
            confirmed += [(name, change[name]) for name in change if found[name] == "confirmed"]
    return confirmed


CASES = [
    ("1/(s+1)^4", "1e-4", {}),
    (STIFF, 0.1, {}),
    ("1/((s+1)(s+500))", 0.1, {"method": "predictor"}),
    *map(random_case, (0, 1, 2, 4, 6, 7)),
]


@pytest.mark.parametrize(("plant", "period", "options"), CASES)
def test_true_claims_are_confirmed_and_false_ones_are_not(plant, period, options):
    document = derive.design(plant, period, **options).document()
    assert set(verdicts(document).values()) == {"confirmed"}
    assert false_claims_confirmed(document) == []


def test_a_false_overshoot_fails_at_a_short_period():
    document = derive.design("1/(s+1)^4", "1e-4").document()
    assert verdicts(document | {"overshoot_percent": "50"})["overshoot_percent"] == "fails"


def test_an_error_too_small_to_compute_confirms_no_earlier_settling():
    # Sample 2 is short of the target by about exp(-1000).
    for method in ("ripple-free", "state-feedback", "multivariable"):
        document = derive.design(STIFF, 0.1, method=method).document()
        assert document["settling_samples"] == 3
        assert not verify.check_design(document | {"settling_samples": 2}, strict=True).passed


def test_a_steady_error_below_the_rounding_of_the_samples_is_no_settling():
    # Without an integrator in plant or law, an error of 2e-16 stays for good.
    plant, options = "exp(-0.00013s)/((s^2+s+4)(s+0.01)(s+1))", {"command": "error"}
    document = derive.state_feedback(plant, "1e-4", **options).document()
    assert verdicts(document)["settling_samples"] == "confirmed"
    assert verdicts(document | {"settling_samples": 10})["settling_samples"] == "fails"


@pytest.mark.parametrize(
    ("plant", "period"), [("1/(s(s+1))", 1), ("1/(s+1)^4", 0.1), ("1/(s+1)^3", 0.002), (STIFF, 0.1)]
)
def test_ordinary_designs_keep_17_digits(plant, period):
    assert derive.design(plant, period).document()["digits"] == 17


@pytest.mark.parametrize(
    "entry", [{"rise_time": "0.3"}, {"robust": True}, {"control_polynomial": ["1", "0.5"]}]
)
def test_a_claim_that_has_no_test_is_not_passed_over(entry):
    document = derive.design("1/s", 1).document() | entry | {"author": "A. N. Other", "version": 3}
    assert verify.check_design(document).untested == tuple(entry)
    assert not verify.check_design(document, strict=True).passed
