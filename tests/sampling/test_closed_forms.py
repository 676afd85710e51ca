from fractions import Fraction

import pytest
import sympy
from sympy import Matrix, Rational, cos, exp, sin, sqrt

import derive
from tests.plants import RandomPlant
from verify.reference.plants import hold

T, a, b, w0, zeta, L = sympy.symbols("T a b w0 zeta L")


def test_second_order_is_barretts_5_3_to_5_12():
    w = w0 * sqrt(1 - zeta**2)
    alpha, beta, gamma = exp(-zeta * w0 * T), cos(w * T), sin(w * T)
    b1 = 1 - alpha * (zeta * w0 / w * gamma + beta)
    b2 = alpha**2 + alpha * (zeta * w0 / w * gamma - beta)
    system = derive.sample("1/(1 + 2zeta s/w0 + (s/w0)^2)", "T")
    printed = (0, b1, b2, 1, -2 * alpha * beta, alpha**2)
    assert [sympy.expand(x - y) for x, y in zip(system.b + system.a, printed, strict=True)] == [
        0
    ] * 6
    assert (zeta < 1) in system.conditions


def test_double_integrator_is_franklins_example_w1():
    system = derive.sample(derive.state_space([[0, 1], [0, 0]], [0, 1], [1, 0]), "T")
    assert system.matrices()[:2] == [Matrix([[1, T], [0, 1]]), Matrix([T**2 / 2, T])]
    assert system.transfer_function().coefficients() == ((0, T**2 / 2, T**2 / 2), (1, -2, 1))
    assert (system.poles(), system.zeros()) == ((1, 1), (-1,))


def test_conditions_are_stated(deadbeat):
    assert sympy.Ne(a, b) in derive.sample("1/((s+a)(s+b))", "T").conditions
    assert (L <= T) in derive.sample("exp(-L s)/(s+a)", "T").conditions
    assert "a != b" in deadbeat("sample", "1/((s+a)(s+b))", "-T", "T").out


def test_the_users_own_symbols_come_back():
    rate, period, s = sympy.symbols("a T s", positive=True)
    assert derive.sample(rate / (s + rate), period).b == (0, 1 - exp(-rate * period))


VALUES = {a: Rational(7, 10), b: Rational(19, 10), T: Rational(2, 5), L: Rational(1, 10)}
FORMULAS = [
    "1/((s+a)(s+b))",
    "(s+b)/(s^2(s+a)^2)",
    "(s^2+b)/(s^2+a s+b)",
    "1/(s^2+b)^2",
    "1/(s^2-a)",
    "1/(s^2+3s+1)",
    "(s+1)/(s^3+2s+1)",
    "exp(-L s)(s+3)/((s-a)(s^2+b))",
    "exp(-(2T+L)s)(s+b)/(s+a)",
    "exp(-2T s)/(s+a)",
]


def assert_matches_reference(formula, system, method):
    numeric = derive.plant(
        formula, values={k: v for k, v in VALUES.items() if k in derive.plant(formula).symbols}
    )
    sides = ([Fraction(str(c)) for c in side] for side in (numeric.numerator, numeric.denominator))
    plant = RandomPlant(*sides, Fraction(str(numeric.delay)), Fraction(2, 5))
    for mine, truth in zip(
        system.coefficients(), plant.reference(50, method).polynomials(), strict=True
    ):
        assert not any(coefficient.has(sympy.I) for coefficient in mine)
        roots = {root: root.eval_approx(40) for c in mine for root in c.atoms(sympy.CRootOf)}
        values = [c.xreplace(roots).subs(VALUES).evalf(35) for c in mine]
        values += [0] * (len(truth) - len(values))
        assert (
            max(abs(x - sympy.Float(str(y), 50)) for x, y in zip(values, truth, strict=True))
            < 1e-30
        )


@pytest.mark.slow
@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("method", ["zoh", "foh"])
def test_closed_forms_are_real_and_right(formula, method):
    twin = hold.zero_order_hold if method == "zoh" else hold.first_order_hold
    assert_matches_reference(formula, derive.sample(formula, "T", method=method), twin)


@pytest.mark.parametrize("formula", [FORMULAS[0], FORMULAS[2], FORMULAS[8]])
def test_closed_forms_of_matrices(formula):
    system = derive.sample(derive.plant(formula).state_space(), "T").transfer_function()
    assert_matches_reference(formula, system, hold.zero_order_hold)


def test_six_symbolic_poles():
    poles = sympy.symbols("p1:7")
    system = derive.sample(1 / sympy.prod(sympy.Symbol("s") + pole for pole in poles), "T")
    values = dict(zip(poles, range(1, 7), strict=True)) | {T: 1}
    # With the poles -1 to -6, the step response is (1 - exp(-t))^6 / 720.
    assert sympy.expand(system.b[1].subs(values) * 720 - (1 - exp(-1)) ** 6) == 0
    assert len(system.conditions) == 6 + 15


def test_roots_without_a_closed_form_are_named():
    system = derive.sample("1/(s^3 + a s^2 + b s + c)", "T")
    names = sympy.symbols("a b c p1 p2 p3 T")
    first = system.b[1].subs(dict(zip(names, (6, 11, 6, -1, -2, -3, 1), strict=True)))
    assert sympy.expand(6 * first - (1 - exp(-1)) ** 3) == 0
    assert any(isinstance(condition, sympy.Eq) for condition in system.conditions)


def test_the_cascade_is_the_product_of_held_sections():
    sections = [derive.sample(text, "T").expression for text in ("1/(s+a)", "1/(s^2+b)")]
    cascade = derive.sample("1/((s+a)(s^2+b))", "T", method="cascade").expression
    ratio = (cascade / sympy.prod(sections)).subs(VALUES).subs("z", 3)
    assert abs(ratio.evalf(40) - 1) < 1e-35


@pytest.mark.parametrize(
    "formula",
    [
        "1/(s+sqrt(2))^3",
        "1/(s+sqrt(a))^2",
        "1/(s^2-2(a-b)^2)",
        "1/(s^2+sqrt(2)s+1)^2",
        "1/(s(s^2+sqrt(2)a s+a^2))",
        "exp(-(1-L)T s)/(s+a)",
        "exp(-(2T-L)s)/s",
    ],
)
def test_radicals_and_subtracted_delays_agree_with_the_numbers(formula):
    system = derive.sample(formula, "T")
    values = {symbol: VALUES[symbol] for symbol in system.symbols}
    numeric = derive.sample(formula, "T", values=values).coefficients(30)
    assert all(condition.subs(values) for condition in system.conditions)
    for closed, right in zip(system.coefficients(), numeric, strict=True):
        assert (
            max(abs(x.subs(values).evalf(40) - y) for x, y in zip(closed, right, strict=True))
            < 1e-28
        )
