"""Documents with symbols. The named ones here are written as a textbook gives them."""

import json
from copy import deepcopy
from decimal import Decimal
from functools import cache

import mpmath
import pytest

import derive
import verify
from derive.documents.loops import read_loop
from verify.symbolic import at_point, points

pytestmark = pytest.mark.filterwarnings("ignore:UNSTABLE")

TANKS = {"A": [["-a", 0], [1, "-b"]], "B": [[1, 0], [1, 1]], "C": [[1, 0], [0, 1]]}
DESIGNS = {
    "ripple-free": ("K*exp(-L*s)/(s+a)", {}),
    "minimum-time": ("K/(s+a)", {"reference": "ramp"}),
    "rst": ("K/(s+a)", {"poles": "p", "cancel": "none", "integral": True}),
    "direct": ("1/(s+a)", {"target": "1/(tau*s+1)"}),
    "predictor": ("1/(s(s+a))", {"model": "cascade"}),
    "pi": ("1/(L*s+R)", {"overshoot": "M", "settling_time": "t1"}),
    "state-feedback": ("K/s^2", {"poles": "p, q"}),
    "multivariable": (TANKS, {}),
}
WHERE = {"alpha": "exp(-zeta*w*T)", "root": "sqrt(1 - zeta**2)", "c": "cos(w*root*T)"}
WHERE |= {"d": "zeta*sin(w*root*T)/root", "b1": "1 - alpha*(c + d)", "b2": "alpha*(alpha - c + d)"}
S = ["1/(b1 + b2)", "-2*alpha*c/(b1 + b2)", "alpha**2/(b1 + b2)"]
RESONANCE = {
    "plant": "w^2/(s^2+2*zeta*w*s+w^2)",
    "period": "T",
    "method": "ripple-free",
    "conditions": ["zeta < 1", "Abs(sin(T*w*sqrt(1 - zeta**2))) != 0"],
    "stable": True,
    "settling_samples": 2,
    "controller": None,
    "named": {
        "where": [{"name": name, "expr": expr} for name, expr in WHERE.items()],
        "controller": {"R": ["1", "-b1/(b1 + b2)", "-b2/(b1 + b2)"], "S": S, "T": list(S)},
    },
}


@cache
def designed(method):
    plant, options = DESIGNS[method]
    return derive.design(plant, "T", method=method, **options).document()


def verdicts(document, **options):
    return {claim.name: claim.verdict for claim in verify.check_design(document, **options).claims}


def places(tree, path=()):
    if isinstance(tree, dict | list):
        for key, part in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from places(part, (*path, key))
    elif tree not in (None, "0") and path[-1] not in ("name", "reference"):
        yield path


def changed(document, path, factor="(1 + T/1e9)"):
    holder = document = deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = f"({holder[path[-1]]})*{factor}"
    return document


@pytest.fixture
def one_point(monkeypatch):
    """Failing at the first point is failing, and six times as quick."""
    monkeypatch.setattr(points, "POINTS", 1)


@pytest.mark.slow
@pytest.mark.parametrize("method", [*DESIGNS, "by hand"])
def test_a_design_passes_until_any_one_formula_is_changed(method, one_point, monkeypatch):
    # The digits that confirm the document are enough to refute a change to it.
    monkeypatch.setattr(at_point, "_PRECISIONS", (1,))
    document = designed(method) if method in DESIGNS else RESONANCE
    assert verify.check_design(document, strict=True).passed
    # Each form alone, so that the reference finds the change, and not the other form.
    for form, other in (("controller", "named"), ("named", "controller")):
        alone = document | {other: None}
        for path in places(alone.get(form), (form,)):
            assert not verify.check_design(changed(alone, path)).passed, path


@pytest.mark.parametrize(("name", "index"), [("S", 1), ("S", 0), ("R", 2), ("T", 1)])
@pytest.mark.parametrize("options", [{}, {"method": "dahlin", "time_constant": "tau"}])
def test_a_wrong_sign_is_blamed_on_its_own_coefficient(name, index, options, one_point):
    document = derive.design("exp(-T s)/(L s+R)", "T", **options).document()
    claims = verify.check_design(changed(document, ("controller", name, index), "(-1)")).claims
    (law,) = (claim for claim in claims if claim.name == "law, expanded")
    assert law.claimed.startswith(f"{name}[{index}] = ")


@pytest.mark.parametrize("method", ["rst", "state-feedback", "multivariable"])
def test_a_design_under_another_method_fails_or_is_refused(method, one_point):
    for other in {*DESIGNS, "dahlin"} - {method}:
        try:
            assert not verify.check_design(designed(method) | {"method": other}).passed, other
        except derive.DeadbeatError as error:
            assert f"method is {other}" in str(error)


def test_a_gain_is_judged_by_its_poles(one_point):
    """With two inputs, K = A - M gives A - BK = M, for any M with the wanted poles."""
    plant = {"A": [["a", 0], [0, "b"]], "B": [[1, 0], [0, 1]], "C": [[1, 0], [0, 1]], "period": 1}
    document = derive.state_feedback(plant, poles="1/2, 1/4").document() | {"named": None}

    def placed(K):
        law = document["controller"] | {"K": K}
        return verdicts(document | {"controller": law})["placed poles, expanded"]

    assert placed([["a - 1/4", "7"], ["0", "b - 1/2"]]) == "confirmed"
    assert placed([["a - 1/4", "7"], ["1/1000", "b - 1/2"]]) == "fails"


def test_a_change_that_vanishes_at_simple_points_fails():
    factor = "(1 + (T - 1)*(T - 2)*(2*T - 1)*(10*T - 1)*(w - 1)/1e20)"
    document = changed(RESONANCE, ("named", "controller", "S", 1), factor)
    assert verdicts(document)["law, named"] == "fails"


def test_more_digits_see_a_smaller_change(one_point):
    document = changed(RESONANCE, ("named", "where", 2, "expr"), "(1 + T/1e90)")
    assert verify.check_design(document).passed
    assert not verify.check_design(document, digits=100).passed
    assert verify.check_design(RESONANCE, digits=100).passed


@pytest.mark.parametrize(
    ("method", "change", "claim"),
    [
        ("ripple-free", {"settling_samples": 1}, "settling_samples"),
        ("ripple-free", {"settling_samples": 3}, "settling_samples"),
        ("ripple-free", {"stable": False}, "stable"),
        ("ripple-free", {"conditions": ["L > T", "L < 2*T"]}, "law, expanded"),
        ("minimum-time", {"ramp_settling_samples": 1}, "ramp_settling_samples"),
        ("rst", {"stable": True}, "stable"),
        ("predictor", {"model": "exact"}, "law, expanded"),
        ("direct", {"options": {"target": "1/(2*tau*s+1)"}}, "law, expanded"),
        ("state-feedback", {"plant": "2*K/s^2"}, "observer model, expanded"),
        ("state-feedback", {"control_polynomial": ["1", "-p", "p*q"]}, "control_polynomial"),
    ],
)
def test_a_false_claim_fails(method, change, claim, monkeypatch):
    monkeypatch.setattr(points, "POINTS", 2)
    assert verdicts(designed(method) | change)[claim] == "fails"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "period", "options"),
    [
        ("K/(s(s+1))", 1, {}),
        ("1/(s+1e4)", "T", {}),
        ("K/(s^3+2s^2+3s+1)", "T", {}),
        ("(s+e)/(s+E)", "T", {"integral": True}),
        ("b/(z-a)", "T", {"method": "pi", "damping": "zeta", "settling_time": 3}),
        ("exp(-L*s)/s", "T", {"method": "state-feedback", "command": "error"}),
        (TANKS, "T", {"method": "state-feedback", "poles": "0.5+-0.1j"}),
    ],
)
def test_other_kinds_of_design_pass(plant, period, options, one_point):
    document = derive.design(plant, period, **options).document()
    assert verify.check_design(document, strict=True).passed
    path = list(places(document["controller"], ("controller",)))[1]
    assert not verify.check_design(changed(document, path, "(1 + 1e-9)")).passed


@pytest.mark.parametrize(("zeta", "period"), [("2", "0.3"), ("1", "0.3"), ("0.5", "1e-40")])
def test_the_law_at_given_values_is_right_whatever_the_cancellation(zeta, period):
    law = read_loop(RESONANCE, {"zeta": zeta, "w": 1, "T": period}).law
    with mpmath.workdps(300):
        flow = mpmath.matrix([[0, 1, 0], [-1, -2 * mpmath.mpf(zeta), 1], [0, 0, 0]])
        held = mpmath.expm(flow * mpmath.mpf(period))
        gain = mpmath.det(mpmath.eye(2) - held[:2, :2])
        for found, right in ((law.S[0], 1 / gain), (law.R[1], -held[0, 2] / gain)):
            assert abs(mpmath.mpf(str(found)) / right - 1) < 1e-38


def test_a_law_that_does_not_exist_at_the_values_fails():
    values = {"K": 0, "a": 1, "L": 0.05, "T": 0.1}
    assert verdicts(designed("ripple-free"), values=values) == {"formulas": "fails"}
    with pytest.raises(derive.DeadbeatError, match="does not exist"):
        read_loop(designed("ripple-free"), values)


def test_values_that_break_a_condition_are_checked_and_named():
    check = verify.check_design(RESONANCE, values={"zeta": 1})
    assert check.passed
    assert "zeta < 1" in check.coverage.broken_conditions
    assert (check.coverage.points, check.coverage.ranges["zeta"]) == (6, ("1", "1"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "method"),
    [
        ("1/(s^3+a*s+b)", "zoh"),
        ("exp(-L*s)/(s+a)", "foh"),
        (TANKS, "zoh"),
        ("K/(s+a)^2", "tustin"),
        ("(s+b)/(s(s+a)^2)", "matched"),
    ],
)
def test_a_sampled_system(deadbeat, tmp_path, plant, method, one_point):
    file = tmp_path / "plant.json"
    file.write_text(json.dumps({"plant": plant}))
    document = deadbeat("sample", file, "-T", "T", "--method", method, "--format", "json").json
    assert verdicts(document | {"sampled_from": None})["sampled model"] == "untested"
    document["sampled_from"] = plant
    assert verify.check_design(document, strict=True).passed
    for path in [("b", 1) if "b" in document else ("B", 0, 0), ("poles", 0, "value")]:
        assert not verify.check_design(changed(document, path)).passed


def test_the_command(deadbeat, tmp_path):
    file = tmp_path / "design.json"
    file.write_text(json.dumps(RESONANCE | {"peak_input": "1/T + 2", "ripple": 0}))
    outcome = deadbeat("verify", file)
    words = " ".join(outcome.out.split())
    assert outcome.status == 0
    assert words.startswith("2 claims UNTESTED: peak_input, ripple")
    for phrase in (
        "free symbols T, w, zeta",
        "30 digits at 6 seeded points",
        "zeta from",
        "no proof",
    ):
        assert phrase in words
    values = ("--set", "T=20ms", "--set", "w=50", "--set", "zeta=0.3")
    outcome = deadbeat("verify", file, *values, "--strict", "--format", "json")
    assert (outcome.status, outcome.json["coverage"]["points"]) == (1, 1)
    assert (outcome.json["stable"], outcome.json["settling_samples"]) == (True, 2)
    assert deadbeat("verify", file, "--set", "zetta=1").refused("zetta", "T, w, zeta")
    assert deadbeat("verify", "--set", "a=1").refused("needs a design")


def test_a_loop_from_another_tool_takes_values():
    loop = {"plant": "1/s", "period": "h", "controller": {"R": [1], "S": ["Kp/2"]}}
    values = {"Kp": 4, "h": 0.5}
    assert [Decimal(2)] == read_loop(loop, values).law.S
    for given in (loop, loop | {"controller": "Kp/2"}):
        assert verify.check_design(given, values=values).figures["settling_samples"] == 1
        with pytest.raises(derive.DeadbeatError, match=r'values=\{"Kp": '):
            verify.check_design(given, values={"h": 1})
    with pytest.raises(derive.DeadbeatError, match="has no symbols"):
        verify.check_design(derive.design("1/s", 1), values=values)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"controller": {"R": ["1"], "S": ["__import__('os')"]}}, "Syntax error"),
        ({"controller": {"R": ["1"], "S": ["beta"]}}, "uses beta"),
        ({"controller": {"R": ["1"]}}, "needs S"),
        ({"named": RESONANCE["named"] | {"where": RESONANCE["named"]["where"][::-1]}}, "before"),
        ({"conditions": ["zeta"]}, "must compare"),
        ({"conditions": ["zeta < 0"]}, "meets the document's conditions"),
    ],
)
def test_a_broken_document_is_refused(change, message, monkeypatch):
    monkeypatch.setattr(points, "DRAWS", 10)
    with pytest.raises(derive.DeadbeatError, match=message):
        verify.check_design(RESONANCE | change)
