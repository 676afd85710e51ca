"""Signs, orderings and a stable plant, from the request to the kernel."""

import json
import pickle

import numpy
import pytest
import sympy
from scipy import signal

import derive
import verify
from derive.kernels.kernel import KernelWarning
from derive.reading.plant_assumptions import assumed_of

z = sympy.Symbol("z")
SECOND_ORDER = "w^2/(s^2 + 2 zeta w s + w^2)"
INCREASED = "z^-1 (b1 z^-1 + b2 z^-2)(q0 + (1/(b1 + b2) - q0) z^-1)"
STABLE = {"a1": "-1.5", "a2": "0.7", "b1": "0.25", "b2": "-2"}


def general(order, delay=1):
    b, a = (" + ".join(f"{x}{k} z^-{k}" for k in range(1, order + 1)) for x in "ba")
    return f"z^-{delay} ({b})/(1 + {a})"


def sides(order, delay=1):
    b, a = (sympy.symbols(f"{x}1:{order + 1}") for x in "ba")
    return [0] * (delay + 1) + [*b], [1, *a]


def same(found, expected):
    return all(sympy.cancel(x - y) == 0 for x, y in zip(found, expected, strict=True))


def step_response(law, b, a, count=12):
    """By the recursions of plant and law, for a plant without feedthrough."""
    y, u = [], []

    def past(weights, values):
        return sum(c * x for c, x in zip(weights[1:], reversed(values), strict=False))

    for k in range(count):
        y.append(past(b, u) - past(a, y))
        fed = law.S[0] * y[-1] + past(law.S, y[:-1])
        u.append(sum(law.T[: k + 1]) - fed - past(law.R, u))
    return y, u


@pytest.fixture(scope="module")
def isermann():
    return derive.ripple_free(general(2), assume="stable")


@pytest.mark.parametrize(("order", "delay"), [(1, 0), (2, 1), (10, 3)])
def test_a_stable_plant_has_isermanns_law(order, delay):
    (B, A), design = sides(order, delay), derive.design(general(order, delay), assume="stable")
    q0 = 1 / sum(B)
    assert same(design.controller.S, [q0 * c for c in A])
    assert same(design.controller.R, [1, *(-q0 * c for c in B[1:])])
    assert (design.stable, design.settling_samples) == (True, order + delay)


def test_isermanns_law_is_three_short_lines_and_fits_a_screen(deadbeat):
    text = deadbeat("design", general(2), "--assume", "stable", "--verbose").out
    assert "R(z) = 1 - q0 (b1 z^-2 + b2 z^-3)\n  S(z) = q0 (1 + a1 z^-1 + a2 z^-2)" in text
    assert "q0 = 1/(b1 + b2)" in text and "z^2 + a1*z + a2 is stable" in text
    assert len(deadbeat("design", general(10, 3), "--assume", "stable").out.splitlines()) <= 24


def test_the_law_of_increased_order_starts_with_q0():
    design = derive.direct_synthesis(general(2), target=INCREASED, assume="stable")
    values = STABLE | {"q0": "0.5"}
    law = derive.load(design.document(), values=values).controller
    b, a = ([sympy.sympify(c).subs(values) for c in side] for side in sides(2))
    y, u = step_response(law, b, a)
    assert (len(law.S), len(law.R), u[0]) == (4, 5, sympy.S.Half)
    assert [float(x) for x in y[4:]] == pytest.approx([1] * 8, abs=1e-12)
    assert (
        pytest.approx([float(c) for c in law.S])
        == design.kernel()(**{n: float(x) for n, x in values.items()}).S
    )


@pytest.mark.parametrize(
    "options",
    [
        {"method": "minimum-time"},
        {"method": "rst", "poles": "0.5", "cancel": "poles", "integral": True},
        {"method": "dahlin", "time_constant": 2},
    ],
    ids=lambda options: options["method"],
)
def test_other_methods_cancel_a_stable_plant_of_high_order(options):
    design = derive.design(general(6), assume="stable", **options)
    S = design.controller.S
    assert design.stable and same([c / S[0] for c in S], sides(6)[1])


def test_without_the_assumption_the_way_out_is_named(deadbeat):
    assert "--assume stable" in deadbeat("design", general(2)).out
    assert "--assume" not in deadbeat("design", "1/(s(s + a))", "-T", "T").out
    deadbeat("design", general(2), "--method", "direct", "--target", INCREASED).refused(
        "--assume stable"
    )


@pytest.mark.slow
def test_a_high_order_is_refused_with_the_way_out(deadbeat):
    deadbeat("design", general(6)).refused("--assume stable")


def test_an_integrator_is_not_taken_to_be_stable():
    law = derive.ripple_free("b z^-1/((1 - z^-1)(1 - p z^-1))", assume="stable").controller
    b, p = sympy.symbols("b p")
    assert law.R == (1,) and same(law.S, [1 / b, -p / b])


@pytest.mark.parametrize(
    ("plant", "assume", "values"),
    [
        (SECOND_ORDER, "zeta > 1", {"w": 2, "zeta": 3}),
        ("1/(s^2 + k)", "k < 0", {"k": -2}),
        ("1/(s^2 + w^2)", "w real", {"w": -2}),
        ("1/(s^2 + a b)", "a, b negative", {"a": -2, "b": -3}),
    ],
)
def test_the_closed_form_holds_where_the_assumption_does(plant, assume, values):
    b, a = derive.sample(plant, "T", assume=assume).coefficients()
    known = derive.plant(plant, values=values)
    ratio = [[float(c) for c in side] for side in (known.numerator, known.denominator)]
    (top,), bottom, _ = signal.cont2discrete(ratio, 0.25)
    found = [c.subs(values | {"T": 0.25}).evalf() for c in (*b, *a)]
    assert [*map(float, found)] == pytest.approx([*top, *bottom], abs=1e-12)


def test_signs_and_bounds_decide_what_is_cancelled():
    assert len(derive.ripple_free("1/(s + a)", "T").controller.T) == 2
    assert len(derive.ripple_free("1/(s + a)", "T", assume="a real").controller.T) == 1
    assert len(derive.ripple_free("1/(z - a)", assume="a < 1").controller.T) == 2
    assert derive.rst("1/s", 1, poles="p").stable is None
    assert derive.rst("1/s", 1, poles="p", assume="abs(p) < 1").stable
    assert derive.rst("1/s", 1, poles="p", assume="p < 1").stable


def test_an_ordering_replaces_the_condition_that_it_implies():
    a, b = sympy.symbols("a b")
    conditions = derive.sample("1/((s + a)(s + b))", "T", assume="a < b").conditions
    assert (a < b) in conditions and sympy.Ne(a, b) not in conditions


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["1/(s - 1)", "--assume", "stable"], "factor s - 1"),
        (["1/(s^2 + 1)", "--assume", "stable"], "factor s^2 + 1"),
        (["1/(z + 1)", "--assume", "stable"], "factor z + 1"),
        (["1/(s - a)", "--assume", "stable"], '"a real"'),
        (["1/(z - a)", "--assume", "stable", "--set", "a=2"], "factor z - 2"),
        (["1/(s + a)", "--assume", "a < 1", "--set", "a=2"], "a < 1 is broken at a = 2"),
        (["1/(s + a)", "--assume", "c < 1"], "no such symbol"),
        (["exp(-L s)/s", "--assume", "L real"], "negative"),
        (["exp(-L s)/s", "--assume", "1 < L < 2"], "whole periods and a remainder"),
    ],
)
@pytest.mark.parametrize("command", ["sample", "design"])
def test_what_breaks_an_assumption_is_refused(deadbeat, command, arguments, phrase):
    deadbeat(command, *arguments, "-T", 1).refused(phrase)


CUBIC = "1/(s^3 + a s^2 + b s + c)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "assume"),
    [
        (CUBIC, "c > a b"),  # Routh's condition is c < a b.
        ("1/(s^3 + a s^2 + b s + 2 a b)", "a > 0"),
        ("1/(z^2 + a z + b)", "a, b real; a^2 > (1 + b)^2"),  # Jury's is |a| < 1 + b.
    ],
)
def test_assumptions_that_no_stable_plant_meets_are_refused(plant, assume):
    with pytest.raises(derive.DeadbeatError, match="no values were found"):
        derive.ripple_free(plant, "T", assume=["stable", assume])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "assume"),
    [
        (CUBIC, "c > 0.999999999 a b"),
        (CUBIC, "a < 1e-3, b < 1e-3, c > 0.99e-6"),
        (CUBIC, "c > 1e12"),
        ("1/(z^2 + a z + b)", "a < -1.9999"),
        (general(8), "a1 < 0"),
        (general(4), "a1 < -3.9"),
    ],
)
def test_a_narrow_range_of_stable_plants_is_found(plant, assume):
    assert assumed_of(derive.plant(plant), None, ["stable", assume]).stable_factors


def test_a_document_keeps_its_assumptions(isermann):
    document = json.loads(json.dumps(isermann.document()))
    assert document["format"] == 3 and "stable" in document["assume"]
    assert all(sympy.sympify(text).args for text in document["conditions"])
    assert derive.load(document).controller == isermann.controller
    assert pickle.loads(pickle.dumps(isermann)).conditions == isermann.conditions
    loaded = derive.load(document, values=STABLE)
    assert loaded.stable and not any("break" in note for note in loaded.notes)
    for a1 in ("-1.7", "-2.5"):  # The first puts a pole at z = 1, which the law would cancel.
        with pytest.raises(derive.DeadbeatError, match="stable is broken"):
            derive.load(document, values=STABLE | {"a1": a1})
    assert derive.design("1/(s + 1)", 1, assume="stable").document()["format"] == 1


def test_verify_tries_negative_values_and_finds_a_slip(isermann):
    check = verify.check_design(document := isermann.document())
    assert check.passed and float(check.coverage.ranges["a1"][0]) < 0
    document["controller"]["S"][1] = "Abs(a1)/(b1 + b2)"
    assert not verify.check_design(document).passed


def test_verify_takes_further_assumptions():
    document = derive.ripple_free("b/(z - a)").document()
    low, high = verify.check_design(document, assume="-3 < a < -2").coverage.ranges["a"]
    assert -3 < float(low) < float(high) < -2


def test_a_kernel_takes_just_the_values_that_meet_the_assumptions(isermann):
    kernel = isermann.kernel()
    assert pytest.approx([-0.5, 0.75, -0.35]) == kernel(a1=-1.5, a2=0.7, b1=1, b2=-3).S
    with pytest.warns(KernelWarning, match="assumed stable"):
        assert numpy.isnan(kernel(a1=-2.5, a2=0.7, b1=1, b2=1).S).all()
    kernel = derive.sample("1/(s + a)", 1, assume="-2 < a < 1").kernel()
    assert kernel(a=-1)[1] == pytest.approx([1, -numpy.e])
    with pytest.warns(KernelWarning, match="a < 1"):
        kernel(a=1)


def test_the_step_response_and_a_study_use_the_assumptions(isermann):
    b1, b2 = sympy.symbols("b1 b2")
    y = derive.step_response(isermann.document()).y
    (k,) = y.free_symbols - {b1, b2}
    assert same([y.subs(k, n) for n in range(5)], [0, 0, b1 / (b1 + b2), 1, 1])
    # The law (1 - a z^-1)/(b_model (1 - z^-1)) leaves one pole, at 1 - b/b_model.
    study = derive.robust("b/(z - a)", vary="b", assume="stable")
    margins = [part.quantity.subs({"b_model": 1}) for part in study.condition.parts]
    holds = [all(margin.subs({"b": b}) > 0 for margin in margins) for b in (-0.1, 0.1, 1.9, 2.1)]
    assert holds == [False, True, True, False]


def test_conditions_are_said_plainly(deadbeat):
    said = deadbeat("design", "1/(s - a)", "-T", "T", "--assume", "a < 0").out
    assert "a < 0" in said and "a real" not in said
    design = derive.ripple_free("1/(s + a)", "T", assume="a real")
    sizes = sympy.Tuple(*design.conditions, *derive.minimum_time("(z-c)/z^2", 1).conditions)
    assert {size.args[0].could_extract_minus_sign() for size in sizes.atoms(sympy.Abs)} == {False}


def test_the_basis_does_not_call_named_roots_positive():
    basis = derive.ripple_free(CUBIC, "T", assume="stable").document()["basis"]
    assert "need not be positive" in basis
