"""Digits and units of single values, and the line that says how a plant was read."""

from decimal import Decimal

import flint
import mpmath
import numpy
import pytest
import scipy.signal
import sympy
from sympy import Rational

import derive
from derive.reading.summary import plant_line
from derive.reading.values import exact

LONG = "0.12345678901234567890123456789012345678901234567891"


def test_no_digit_is_lost_to_a_working_precision():
    with mpmath.workdps(50):
        long, tenth, thirds = mpmath.mpf(LONG), mpmath.mpf("-0.1"), mpmath.mpf(2) / 3
        pole = mpmath.mpc(long, 1), mpmath.mpc(long, -1)
    for value in (long, sympy.Float(LONG, 50), Decimal(LONG)):
        assert exact(value) == Rational(LONG)
    assert abs(exact(thirds) - Rational(2, 3)) < Rational(1, 10**50)
    assert exact(tenth) == exact(mpmath.mpf("-0.1")) == Rational(-1, 10)
    assert derive.zero_pole_gain([], pole, 1).denominator[1] == -2 * Rational(LONG)
    assert exact(mpmath.mpf("1e400")) == 10**400
    assert exact(mpmath.mpf(0)) == 0


def test_no_digit_is_lost_to_print_options():
    with numpy.printoptions(legacy="1.13", precision=3):
        assert exact(numpy.float64(0.1234567890123456)) == Rational("0.1234567890123456")
        assert exact(numpy.float32(0.12345678)) == Rational("0.12345678")
        third = numpy.longdouble(1) / 3
        assert abs(exact(third) - Rational(1, 3)) < float(numpy.finfo(third).eps)


def test_numbers_of_flint_and_gmpy2():
    assert exact(flint.fmpq(1, 3)) * exact(flint.fmpz(3)) == 1
    assert exact(flint.arb("0.1")) == exact(flint.arb(0.1)) == Rational(1, 10)
    with pytest.raises(derive.DeadbeatError, match="too wide"):
        exact(flint.arb(1, 0.25))
    gmpy2 = pytest.importorskip("gmpy2")
    assert exact(gmpy2.mpfr(LONG, 200)) == Rational(LONG)
    assert exact(gmpy2.mpq(1, 3)) == Rational(1, 3)


@pytest.mark.parametrize(
    "value", [mpmath.inf, mpmath.nan, Decimal("NaN"), numpy.float32("inf"), mpmath.mpf("1e99999")]
)
def test_what_is_not_finite_or_too_large(value):
    with pytest.raises(derive.DeadbeatError, match=r"finite|limit"):
        exact(value)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("L", "2mH", "0.002"),
        ("L", "2 mH", "0.002"),
        ("L", "1e-3H", "0.001"),
        ("C", "20uF", "2e-5"),
        ("C", "20µF", "2e-5"),
        ("R", "4.7kohm", "4700"),
        ("R", "4.7k\u2126", "4700"),
        ("R", "10 Ω", "10"),
        ("R", "1MOhm", "1e6"),
        ("R", "1mOhm", "1e-3"),
        ("V", "12V", "12"),
        ("tau", "30ms", "0.03"),
        ("tau", "2 hours", "7200"),
        ("J", "50 g·cm²", "5e-6"),
        ("K", "25 mNm/A", "0.025"),
        ("w", "5 rad/s", "5"),
        ("b", "0.1 N m s", "0.1"),
    ],
)
def test_units_become_si(name, text, value):
    given = {"plant": f"1/(s+{name})", "values": {name: text}}
    for system in (derive.plant(given), derive.plant(given["plant"], values=given["values"])):
        assert system.denominator == (1, Rational(value))


@pytest.mark.parametrize("text", ["4.7k", "2m", "20u", "4k7", "2h", "2mh", "20MF", "2H", "2 N*m"])
def test_a_doubtful_unit_gets_a_message(deadbeat, text):
    assert deadbeat("sample", "1/(s+a)", "-T", 1, "--set", f"a={text}").refused("ambiguous", text)


def test_a_number_times_a_symbol_is_still_a_product():
    m, k, w = sympy.symbols("m k w")
    assert derive.plant("b/(m s+1)", values={"b": "2m"}).numerator == (2 * m,)
    assert derive.plant("b/s", values={"b": "2*k"}).numerator == (2 * k,)
    assert derive.plant("b/s", values={"b": "2w"}).numerator == (2 * w,)
    assert derive.plant("L/s", values={"H": 3, "L": "2H"}).numerator == (6,)
    assert derive.plant("L/s", values={"kA": 3, "L": "2kA"}).numerator == (6,)
    with pytest.raises(derive.DeadbeatError, match="ambiguous"):
        derive.plant("L/(s+kA)", values={"L": "2kA"})


@pytest.mark.parametrize("method", ["bilinear", "euler", "backward_diff"])
def test_scipy_names_of_methods(deadbeat, method):
    b, a, _ = scipy.signal.cont2discrete(([1], [1, 2]), 0.1, method)
    found = deadbeat("sample", "1/(s+2)", "-T", 0.1, "--method", method, "--format", "json").json
    assert [*map(float, found["b"]), 0][:2] == pytest.approx(b[0])
    assert [*map(float, found["a"])] == pytest.approx(a)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("q^-1/(2-q^-1)",
         "(0.5*z^-1)/(1 - 0.5*z^-1), discrete, order 1, delay 1 sample, period 1 s"),
        ("[1/s; 2/(s+1)]*exp(-s)",
         "[1/s; 2/(s + 1)], continuous, entries up to order 1, delay 1 s"),
        ("ss(-a, 1, 1, 0)",
         "state space with 1 input and 1 output, continuous, order 1, no delay; free symbol a"),
        ("1/(s-1)^40",
         "1/(s^40 - 40*s^39 + 780*s^38 + ... + 1), continuous, order 40, no delay"),
    ],
)  # fmt: skip
def test_the_line_tells_what_was_understood(text, line):
    assert plant_line(derive.plant(text), None) == f"Plant: {line}."


@pytest.mark.parametrize(
    ("text", "period", "hint"),
    [
        ("1/(L*s+R+j*w*L)", "T", "imaginary unit"),
        ("1/(T*s+1)", "100us", "--set T=0.0001"),
        ("1/(2mH*s+1)", "1", "not as a unit"),
        ("12.8e-1s/(16.7s+1)", "1", "12.8*exp(-1*s)"),
        ("1/(T*s+1)", "T", None),
    ],
)
def test_hints_open_the_report(deadbeat, text, period, hint):
    found = deadbeat("sample", text, "-T", period, "--format", "json").json
    assert [hint in note for note in found["notes"]] == [True] * bool(hint)
    opening = deadbeat("sample", text, "-T", period).out.split("\n\n")[0]
    assert found["plant_read"] in opening
    assert ("Note:" in opening) == bool(hint)


@pytest.mark.parametrize(
    ("value", "meaning"), [("2H", "2*H"), ("2 k/m", "2*k/m"), ("2 m1", "2*m1"), ("2*kA", "2*kA")]
)
def test_products_that_resemble_units_stay_products(value, meaning):
    gain = derive.plant("M/(s+H)", values={"M": value}).expression.subs("s", 0)
    assert str(gain * sympy.Symbol("H")) == meaning


def test_a_plant_in_another_variable_is_called_a_gain(deadbeat):
    assert "plain gain" in deadbeat("sample", "1/(p+1)", "-T", 1).out
