"""Formulas as a book prints them."""

import random
import re

import pytest
import sympy

import derive
from derive.text.latex import formula
from derive.text.plain import DECIMALS, FRACTIONS, number_text

DAHLIN = ("K exp(-2 T s)/(tau s + 1)", "-T", "T", "--method", "dahlin", "--time-constant", "lam")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (
            ("sample", "a b/((s + a)(s + b))", "-T", "T"),
            "(a*(1 - alpha2) - b*(1 - alpha1))/(a - b)",
        ),
        (("sample", "Kp + Ki/s + Kd s", "-T", "T", "--method", "tustin"), "Kp + Ki*T/2 + 2*Kd/T"),
        (("design", *DAHLIN, "--verbose"), "S(z) = (1 - alpha2) (1 - alpha1 z^-1)/b3"),
        (("design", *DAHLIN, "--verbose"), "R(z) = 1 - alpha2 z^-1 - (1 - alpha2) z^-3"),
        (("sample", "1/(tau s + 1)^6", "-T", "T"), "= (1 - alpha z^-1)^6\n"),
        (("sample", "1/(tau s + 1)^6", "-T", "T", "--format", "latex"), r"z^{-1}\right)^{6}"),
        (("sample", "K/(s(s + a))", "-T", "T"), "K*(T*a - 1 + exp(-T*a))/a^2"),
        (("design", "1/s^2", "-T", "T"), "T(z) = 1/T^2"),
        (("sample", "K 0.3679/(z - 0.6321)"), "=  0.3679*K"),
    ],
)
def test_a_formula_is_factored_and_collected(deadbeat, arguments, printed):
    assert printed in deadbeat(*arguments).out


@pytest.mark.parametrize("command", ["sample", "design"])
@pytest.mark.parametrize(("plant", "period"), [("K/(s(s + 1))", 1), ("w^2/s^2", "T")])
@pytest.mark.parametrize("format", ["text", "latex"])
def test_a_result_in_symbols_has_one_style(deadbeat, command, plant, period, format):
    text = deadbeat(command, plant, "-T", period, "--format", format).out
    assert not re.search(r"\d\.\d|\*\*|\^\(-|\\frac\{\d\}\{e\}", text)


@pytest.mark.parametrize(
    "arguments",
    [
        ("sample", "K exp(-s/4)/(s + 1)"),
        ("design", "K/(s + 1)", "--method", "dahlin", "--time-constant", 2),
    ],
)
def test_zeros_and_steps_keep_the_style(deadbeat, arguments):
    assert not re.search(r"\.\d{3}", deadbeat(*arguments, "-T", 1).out)


def test_printing_keeps_the_value():
    draw, (a, b, alpha) = random.Random(1), sympy.symbols("a b alpha")
    letters = (1, a, b, alpha, a * b, sympy.exp(-a), sympy.sqrt(b), 1 / a, sympy.Rational(3, 8))

    def total():
        count = draw.randint(2, 4)
        return sum(draw.choice((-2, -1, 1, 3)) * x for x in draw.sample(letters, count))

    point = {a: sympy.Rational(7, 10), b: sympy.Rational(13, 5), alpha: sympy.Rational(2, 7)}
    for _ in range(12):
        value = sympy.expand(total() * total()) / total() ** draw.randint(0, 2)
        for style in (FRACTIONS, DECIMALS):
            read = sympy.sympify(number_text(value, style), rational=True)
            assert abs((read - value).subs(point).evalf(30)) < 1e-20
    assert formula(alpha - 1) == r"- (1 - \alpha)"


@pytest.mark.parametrize(
    ("plant", "period", "values"),
    [
        ("1/(s(s + 1))", 1, {}),
        ("K/(s(s + 1))", 1, {"K": 2}),
        ("K/(s + a)", "T", {"K": 2, "T": 3, "a": 1}),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_the_controller_is_one_fraction_that_reads_back(deadbeat, plant, period, values, flags):
    report = deadbeat("design", plant, "-T", period, "--form", "expanded", *flags).out
    (text,) = re.findall(r"C\(z\) = (.*)" if flags else r".*\n  C\(z\) = -+\n.*", report)
    b, a = derive.plant(text, values={n: v for n, v in values.items() if n in text}).coefficients()
    law = derive.design(plant, period, values=values).controller
    assert [*map(float, (*b, *a))] == pytest.approx([*map(float, (*law.S, *law.R))], rel=1e-5)
    design = derive.design(plant, period)
    assert r"C(z) &= " in design.latex() and r"C(z) &= " in design._repr_markdown_()


def test_a_law_that_reads_r_and_y_apart_is_not_said_to_act_on_the_error(deadbeat):
    report = deadbeat("design", "1/s^2", "-T", 1).out
    assert "(r - y)" not in report
    assert "R(z) u = T(z) r - S(z) y" in report and "  T(z) = 1\n" in report
