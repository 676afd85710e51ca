"""Plants as other tools display them, and as their users type them."""

import json
import random
from fractions import Fraction

import control
import pytest
import sympy
from sympy import Rational, exp

import derive
from derive.model.systems import period_of

s, z, K, tau = sympy.symbols("s z K tau")
TENTH = Rational(1, 10)
FILT = "0.09516 z^-1\n---------------\n1 - 0.9048 z^-1"
MATLAB = """\
>> sys = c2d(G, 0.1)

sys =
 
            0.5 z + 0.25
  z^(-2) * -------------
           z^2 - z + 0.5
 
Sample time: 0.1 seconds
Discrete-time transfer function.
Model Properties
"""  # noqa: W293
DISPLAYS = [
    (MATLAB, (2 * z + 1) / (4 * z**2 - 4 * z + 2) / z**2, TENTH),
    (
        "G =\n\n                  2\n  exp(-0.3*s) * -----\n                s + 1\n\n"
        "Continuous-time transfer function.",
        2 * exp(-3 * s / 10) / (s + 1),
        None,
    ),
    (
        "ans =\n  -4 (z+0.5)\n  -------------\n  (z-1) (z-0.5)\nSample time: unspecified\n"
        "Discrete-time zero/pole/gain model.",
        -(4 * z + 2) / ((z - 1) * (z - Rational(1, 2))),
        1,
    ),
    (
        "Transfer function 'G' from input 'u1' to output ...\n\n         1\n y1:  -------\n"
        "      z - 0.5\n\nSampling time: 0.1 s\nDiscrete-time model.",
        2 / (2 * z - 1),
        TENTH,
    ),
    (
        "TransferFunction{Discrete{Float64}, ControlSystemsBase.SisoRational{Float64}}\n"
        "   2.0\n----------\n1.0z - 1.0\n\nSample Time: 0.1 (seconds)\n"
        "Discrete-time transfer function model",
        2 / (z - 1),
        TENTH,
    ),
    ("Transfer function:\n1\n-\ns", 1 / s, None),
    ("10\n--\ns", 10 / s, None),
    ("  1\n-----\np + 1\nContinuous-time transfer function.", 1 / (s + 1), None),
]
MANGLINGS = {
    "whole": lambda text: text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "unindented": lambda text: "\n".join(filter(None, map(str.strip, text.split("\n")))),
    "flattened": lambda text: " ".join(text.removeprefix(">> sys = c2d(G, 0.1)").split()),
    "commented": lambda text: "\n".join(f"% {line}" for line in text.split("\n")),
}


def means(system, meaning):
    return sympy.cancel(sympy.powsimp(system.expression / meaning)) == 1


def entries(system):
    return sympy.Matrix([[entry.expression for entry in row] for row in system.entries])


@pytest.mark.parametrize("mangling", MANGLINGS)
def test_displays_read_as_printed_and_read_back(mangling):
    for text, meaning, period in DISPLAYS:
        system = derive.plant(MANGLINGS[mangling](text))
        assert means(system, meaning), text
        assert period_of(system) == period
        assert means(derive.plant(system.description()), meaning)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("    (1.0s + 1.0)\n-2.0------------\n    (1.0s + 5.0)", -2 * (s + 1) / (s + 5)),
        ("  s^2 + 2 s\n\n     - 3\n\n  ---------\n\n  s^3 + s^2\n\n    + 4 s + 5",
         (s**2 + 2 * s - 3) / (s**3 + s**2 + 4 * s + 5)),
        ("  2\n-----------\n(s+1) (s+2)\n      (s+3)", 2 / ((s + 1) * (s + 2) * (s + 3))),
        ("          K\nG(s) = ———————\n       τs + 1", K / (tau * s + 1)),
        ("1/(s+1) -\n1/(s+2)", 1 / ((s + 1) * (s + 2))),
        ("1/(s--1)", 1 / (s + 1)),
        ("% %   2\n% % -----\n% % s + 1", 2 / (s + 1)),
        ("//   2\n// -----\n// s + 1", 2 / (s + 1)),
        ("%{\n  2\n-----\ns + 1\n%}", 2 / (s + 1)),
        ('2\n-----\ns + 1\n<a href="matlab:help tf">Model Properties</a>', 2 / (s + 1)),
        ('G =\n  From input "u1" to output "y1":\n    2\n  -----\n  s + 1\n\n'
         "Continuous-time identified transfer function.\n\nParameterization:\n"
         "   Number of poles: 1   Number of zeros: 0\n\nStatus:\n"
         "Fit to estimation data: 90%\nFPE: 1e-05, MSE: 1e-05", 2 / (s + 1)),
    ],
)  # fmt: skip
def test_gains_in_front_and_wrapped_lines(text, meaning):
    assert means(derive.plant(text), meaning)


@pytest.mark.parametrize(
    "meaning",
    [
        (s**2 - 3) / (s**3 + 2 * s**2 + 1),
        -K * exp(-2 * s) / (tau * s + 1),
        exp(-3 * s / 10) / (s + 1) ** 2,
        1 / s + 2 / (s + 1) - 3 / (s + 2) ** 2,
        (s / 2 + 1) / (s * (s**2 + 1) ** 2),
    ],
    ids=str,
)
def test_sympy_drawings_are_read_rightly_or_refused(meaning):
    assert means(derive.plant(sympy.pretty(meaning, use_unicode=True)), meaning)
    for unicode in (True, False):
        for mangle in MANGLINGS.values():
            try:
                system = derive.plant(mangle(sympy.pretty(meaning, use_unicode=unicode)))
            except derive.DeadbeatError:
                continue
            assert means(system, meaning)


@pytest.mark.slow
def test_python_control_prints_read_back_to_the_printed_coefficients():
    chance = random.Random(11)

    def coefficients(count):
        sizes = [chance.choice([0, 1, 1, 10 ** chance.uniform(-7, 7)]) for _ in range(count - 1)]
        first = chance.choice([1, 10 ** chance.uniform(-3, 3)])
        return [chance.choice([-1, 1]) * size for size in (first, *sizes)]

    def printed(side):
        return [Fraction(f"{value:.4g}") for value in side]

    for _ in range(150):
        order, step = chance.randint(1, 7), chance.choice([0, 0, True, 0.1, 1e-5, 2])
        top, bottom = coefficients(chance.randint(1, order + 1)), coefficients(order + 1)
        text = MANGLINGS[chance.choice([*MANGLINGS])](str(control.tf(top, bottom, step)))
        system = derive.plant(text)
        if step:
            top = [0] * (len(bottom) - len(top)) + top
            expected = derive.discrete_transfer_function(printed(top), printed(bottom))
            assert system.closed_form() == expected.closed_form(), text
            assert system.period == Fraction(str(float(step)))
        else:
            assert [*system.numerator] == printed(top), text
            assert [*system.denominator] == printed(bottom), text


def test_python_control_factors_and_repr():
    system = control.zpk([2j, -2j, 0], [-1 + 2j, -1 - 2j, 3 + 1j, 3 - 1j], -5, display_format="zpk")
    meaning = -5 * s * (s**2 + 4) / ((s**2 + 2 * s + 5) * (s**2 - 6 * s + 10))
    assert means(derive.plant(str(system)), meaning)
    assert means(derive.plant(repr(system)), meaning)
    held = derive.plant(repr(control.ss([[0, 1], [0, 0.5]], [[0], [1]], [[1, 0]], 0, 0.1)))
    assert means(held.transfer_function(), 2 / (z * (2 * z - 1)))
    assert held.period == TENTH


@pytest.mark.parametrize("mangling", ["whole", "crlf", "unindented"])
def test_transfer_matrices(mangling):
    peer = control.tf([[[1], [0]], [[-2, 0], [3]]], [[[1, 1], [1]], [[1, 2], [1, 0]]])
    matlab = (
        "  From input 1 to output...\n        1\n   1:  -----\n       s + 1\n\n       -2 s\n"
        "   2:  -----\n       s + 2\n\n  From input 2 to output...\n   1:  0\n\n       3\n"
        "   2:  -\n       s\n\nContinuous-time transfer function."
    )
    for text in (str(peer), repr(peer), matlab, "tf({1, 0; [-2 0], 3}, {[1 1], 1; [1 2], [1 0]})"):
        read = entries(derive.plant(MANGLINGS[mangling](text)))
        assert read == sympy.Matrix([[1 / (s + 1), 0], [-2 * s / (s + 2), 3 / s]])
    for text, cut in ((str(peer), "Input 2 to output 1"), (matlab, "       3")):
        with pytest.raises(derive.DeadbeatError, match="lacks an entry"):
            derive.plant(text[: text.index(cut)])


def test_a_paste_through_the_commands(deadbeat, tmp_path):
    law = deadbeat("design", FILT, "-T", 0.1, "--format", "json").json["controller"]
    assert law["R"] == ["1", "-1"]
    assert [*map(float, law["S"])] == pytest.approx([1 / 0.09516, -0.9048 / 0.09516])
    b, a = derive.sample("1\n-----\ns + 1", 0.1, method="tustin").closed_form()
    assert [21 * c for c in b + a] == [1, 1, 21, -19]
    assert deadbeat("sample", MATLAB, "-T", 0.2).refused("period 0.1", "0.2")
    assert deadbeat("sample", "-2\n-----\ns + 1", "-T", 1).status == 0
    source, saved = tmp_path / "plant.json", tmp_path / "design.json"
    source.write_text(json.dumps({"plant": MATLAB}))
    assert deadbeat("design", source, "-o", saved).status == 0
    assert means(derive.plant(saved), DISPLAYS[0][1])
    assert derive.plant(saved).period == TENTH


@pytest.mark.parametrize(
    ("text", "meaning", "period"),
    [
        ("tf([1 -1],[1 4 5])", (s - 1) / (s**2 + 4 * s + 5), None),
        ("G = tf(K, [tau 1], 'InputDelay', 2);", K * exp(-2 * s) / (tau * s + 1), None),
        ("tf(2*[1, 1], conv([1 0], [1 2]))", 2 * (s + 1) / (s * (s + 2)), None),
        ("G = tf(10, poly([0 -1]));  % the motor", 10 / (s * (s + 1)), None),
        ("1/(e-s)", 1 / (sympy.Symbol("e") - s), None),
        ("(2z-1)/(z^2+2z-1)", (2 * z - 1) / (z**2 + 2 * z - 1), 1),
        ("2*tf(1, [1 1])*exp(-s)", 2 * exp(-s) / (s + 1), None),
        ("ct.tf([1], [2, -1], dt=0.1)", 1 / (2 * z - 1), TENTH),
        ("tf(1, [2 -1], 0.1, 'Variable', 'z^-1')", z / (2 * z - 1), TENTH),
        ("tf(1, [2 -1], -1, 'IODelay', 2)", 1 / (2 * z - 1) / z**2, 1),
        ("filt([0 1], [2 -1], 0.1)", 1 / (2 * z - 1), TENTH),
        ("zpk([], [-1+2i -1-2i -3], 5)", 5 / ((s**2 + 2 * s + 5) * (s + 3)), None),
        ("zpk(0, [1; 2], -1, 0.1)", -z / ((z - 1) * (z - 2)), TENTH),
        ("ss([0 1\n 0 -2], [0 1]', [1 0], 0, 'InputDelay', 1)", exp(-s) / (s * (s + 2)), None),
        ("ss([[0, 1], [0, -2]], [0, 1], [1, 0], 0, 0.1)", 1 / (z * (z + 2)), TENTH),
        ("q^-1/(1-0.5q^-1)", 2 / (2 * z - 1), 1),
        ("1/(z-0.5), Ts = 100 ms", 2 / (2 * z - 1), TENTH),
        ("z = tf('z', 0.1); G = 1/(z-0.5)", 2 / (2 * z - 1), TENTH),
        ("ss(-1, eye(1), 1, zeros(1, 1))", 1 / (s + 1), None),
        ("'1\n-----\ns + 1'", 1 / (s + 1), None),
        ("q/(s+q)", sympy.Symbol("q") / (s + sympy.Symbol("q")), None),
        ("2q", 2 * sympy.Symbol("q"), None),
        ("delay(0.3)/(s+1)", exp(-3 * s / 10) / (s + 1), None),
        ("delay(300ms)/(s+1)", exp(-3 * s / 10) / (s + 1), None),
        ("1.5*^-3 E^(-0.3 s)/(s+Exp[0])", 3 * exp(-3 * s / 10) / (2000 * (s + 1)), None),
        ("E^2/s", sympy.Symbol("E") ** 2 / s, None),
        ("1e-3s/(1e−3s+1)", s / (s + 1000), None),
    ],
)
def test_calls_and_other_notations(text, meaning, period):
    system = derive.plant(text)
    assert means(system.transfer_function(), meaning)
    assert period_of(system) == period


def test_q_with_a_value_is_a_parameter():
    assert derive.plant("1/(1+q)", values={"q": 3}).expression == Rational(1, 4)


def test_a_factor_beside_a_matrix():
    column = sympy.Matrix([s, s + 2]) / (s + 1)
    for text in ("[s; s+2]/(s+1)", "1/(s+1) * [s\n s+2]", "-[[-s], [-s-2]]/(s+1)"):
        assert entries(derive.plant(text)) == column
    for text in ("[tf(1, [1 0]) tf(2, [1 0])]", "[1/s 2/s]"):
        assert entries(derive.plant(text)) == sympy.Matrix([[1 / s, 2 / s]])
    assert derive.plant("[1/s; 2/(s+1)]*exp(-0.1s)").state_space().delays == (TENTH,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12.8e–1s/(16.7s+1)", r"12.8\*exp\(-1\*s\) or 12.8e-1\*s"),
        ("[1/s, −18.9e−3s/(21s+1)]", r"18.9\*exp\(-3\*s\)"),
        ("2e-s/(s+1)", r"exp\(-1\*s\)"),
        ("2 e -3s/(s+1)", r"exp\(-3\*s\)"),
        ("1/(1 − 0.9z−1 + 0.2z−2)", r"z\^-1 or z - 1"),
        ("1.5x10^3/(s+1)", "for times"),
        ("dx/dt = -x + u", "'='"),
        ("tf(num, den)", "the name den"),
        ("tf(1, [1, 2 zeta, 1])", r"2\*zeta or two entries"),
        ("1-----s+1", "fraction bar"),
        ("1 - - - s+1", "fraction bar"),
        ("(s+1) -2.0----- (s+2)", "fraction bar"),
        ("1/s\n-\n1/(s+1)", "minus sign or a fraction bar"),
        ("1\ns + 1", "No operator joins"),
        ("-----\ns + 1", "a line above"),
        ("1\n-----\ns + 1\nInput delay: 0.3", "Input delay"),
        ("1\n-----\ns + 1\nDelay: 0.3", "Delay"),
        ("1\n-----\ns + 1\n-2\n-------\ns^2 + 1", "line up"),
        ("1\n-----\ns + 1\nSample time: 0.1 seconds", "in s"),
        (MATLAB + MATLAB, "several"),
        ("[1 2]/[1 3 2]", r"tf\("),
        ("[1 -2]/(s+1)", "ambiguous"),
        ("[s s+2]/(s+1)", "ambiguous"),
        ("1/(1-aq^-1)", r"a\*q"),
        ("[s; 1] + 1/s", "multiplied or divided"),
        ("1/[s; 1]", "multiplied or divided"),
        ("tf([1 2])", "1 argument"),
        ("tf(1, [1 1], 'TimeUnit', 'minutes')", "timeunit"),
        ("tf(1, [1 1], 0.1, 'InputDelay', 0.3)", "whole number of samples"),
        ("tf(1, [1 1], 0.1)*tf(1, [1 1])", "different sample times"),
        ("minreal(tf(1, [1 1]))", "not one of the functions"),
    ],
)
def test_what_cannot_be_accounted_for_is_refused(text, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        derive.plant(text)
