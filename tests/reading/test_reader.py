from fractions import Fraction

import numpy
import pytest
import sympy
from sympy import Rational, exp, pi, sqrt

import derive
from derive.reading.root_lists import exact_roots
from derive.reading.values import duration, exact

s, K, a, tau, zeta, omega_n, omega0 = sympy.symbols("s K a tau zeta omega_n omega0")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("1/(s(s+1))", 1 / (s * (s + 1))),
        ("1/(10s+1)", 1 / (10 * s + 1)),
        ("1/(s**2 + s^3)", 1 / (s**2 + s**3)),
        ("e^(-5s)/(s+1)", exp(-5 * s) / (s + 1)),
        ("e^{-5s}/[s+1]", exp(-5 * s) / (s + 1)),
        ("2e^-s/(s+1)", 2 * exp(-s) / (s + 1)),
        ("exp(-0.25*s)/s", exp(-s / 4) / s),
        ("exp(-s)^2 exp(1-s)/s", exp(1 - 3 * s) / s),
        ("2.75e-6/(s+.5)", Rational(275, 10**8) / (s + Rational(1, 2))),
        ("−1/(s² − 2·s + 3×4)", -1 / (s**2 - 2 * s + 12)),
        ("10⁻³ s⁻¹", 1 / (1000 * s)),
        ("1／（s\u00a0＋\u200b1）", 1 / (s + 1)),
        ("ωₙ²/(s² + 2ζωₙs + ωn^2)", omega_n**2 / (s**2 + 2 * zeta * omega_n * s + omega_n**2)),
        ("K/(τs + ω₀)", K / (tau * s + omega0)),
        ("G(s) = 1/(s + 2π)", 1 / (s + 2 * pi)),
        ("1/(s + 2 pi 16);", 1 / (s + 32 * pi)),
        ("1/(s + √2)", 1 / (s + sqrt(2))),
        ("-s^2/(s+1)^2", -(s**2) / (s + 1) ** 2),
        ("2^3^2/s", 512 / s),
        ("1/2/s", 1 / (2 * s)),
        ("K(s+a)/s^2", K * (s + a) / s**2),
    ],
)
def test_a_formula_means_what_people_mean(text, meaning):
    assert sympy.simplify(derive.plant(text).expression / meaning) == 1


@pytest.mark.parametrize("name", ["zeta", "gamma", "beta", "I", "E", "S", "N", "Q", "e", "Symbol"])
def test_names_that_sympy_reserves_are_plain_symbols(name):
    assert derive.plant(f"1/(s + {name})").denominator == (1, sympy.Symbol(name))


def test_powers_of_z_in_either_direction():
    for text in ("(z+0.5)/(z^3-z^2)", "(z^-2+0.5z^-3)/(1-z^-1)", "z⁻²(1+.5/z)/(1-1/z)"):
        assert derive.plant(text).coefficients() == ((0, 0, 1, Rational(1, 2)), (1, -1))


@pytest.mark.parametrize(
    ("text", "order"),
    [("(s-1)/((s-1)(s+2))", 2), ("1/s + 1/s^2", 2), ("(1/(s+1))/(1 + 1/(s+1))", 1)],
)
def test_a_cancelled_pole_stays_and_none_is_invented(text, order):
    assert derive.plant(text).order == order


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1/2s", ["1/(2*s)", "(1/2)*s"]),
        ("1/s(s+1)", ["1/(s*(s+1))", "(1/s)*(s+1)"]),
        ("1/(s+1)(s+2)", ["1/((s+1)*(s+2))", "(1/(s+1))*(s+2)"]),
        ("1/(s+0,5)", ["0.5", "0 and 5"]),
        ("1,000/s", ["1.000", "1000"]),
        ("e^-5s/(s+1)", ["e^(-5*s)", "(e^-5)*s"]),
        ("K/(Ts+1)", ["T*s", "one symbol"]),
        ("1/(1+sRC)", ["s*RC", "one symbol"]),
        ("1/(s2+1)", ["s^2", "one symbol"]),
    ],
)
def test_what_is_ambiguous_shows_both_readings(deadbeat, text, readings):
    assert deadbeat("sample", text, "-T", 1).refused("ambiguous", *readings)


def test_a_name_that_is_set_is_not_ambiguous():
    assert derive.plant("Ks/(s+1)", values={"Ks": 3}).numerator == (3,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/(s+", "position 6"),
        ("1/(s+1))", "position 8"),
        ("1/(s+1]", "bracket at position 3"),
        ("1/(s+1)2", "position 8"),
        ("", "position 1"),
        ("__import__('os').getcwd()", "position 1"),
        ("s.real + 1", "position 2"),
        ("sinh(s)", "not one of the functions"),
        ("s^2/(s+1)", "improper"),
        ("z^2/(z+1)", "improper"),
        ("exp(2s)/(s+1)", "time advance"),
        ("1/(s+z)", "mixes s with z"),
        ("(1-exp(-s))/s", "different delays"),
        ("1/sqrt(s)", "depends on s"),
        ("exp(-s^2)", "only a delay"),
        ("1/(s-s)", "divides by zero"),
        ("1/(sqrt(2)^2-2)", "divides by zero"),
        ("sqrt(-1)/s", "not a real number"),
        ("log(0)/s", "not a real number"),
        ("tan(pi/2)/s", "not a finite number"),
        ("1/(s+nan)", "not a finite number"),
        ("1/s^n", "exponent"),
        ("z^-d/(z-0.5)", "delay in samples must be numbers"),
        ("2^pi/s", "not a rational number"),
        ("1/(S+1)", "lower case"),
        ("missing.toml", "Cannot read missing.toml"),
        ("1+" * 20_000 + "1", "limit on length"),
        ("(" * 500 + "s" + ")" * 500, "limit of 50 levels"),
        ("-" + "+-" * 500 + "s", "limit of 50 levels"),
        ("1/s^101", "limit on order"),
        ("1/((s+1)^90)^90", "limit on order"),
        ("9^9^9^9", "limit"),
        ("((9^999)^999)^999", "limit"),
        ("((pi^999)^999)^999", "limit"),
        ("1e999999999/s", "limit"),
        ("exp(exp(exp(9)))/s", "limit"),
        ("1/(s+(a+b+c+d+f+g)^900)", "limit"),
        ("exp(-2000s)/s", "limit on delay"),
        ("1/(s+1e20)", "limit"),
        ("1/(s+a)^11", "limited to 10 poles"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input_gets_one_message(deadbeat, text, cause):
    assert deadbeat("sample", text, "-T", 1).refused(cause)


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        ("0.02", "1/50"),
        ("20ms", "1/50"),
        ("20 msec", "1/50"),
        ("50Hz", "1/50"),
        ("2 kHz", "1/2000"),
        ("100µs", "1/10000"),
        ("1e-3s", "1/1000"),
        ("1/3", "1/3"),
        ("2 min", "120"),
        (0.1, "1/10"),
        (numpy.float32(0.1), "1/10"),
        (Fraction(1, 3), "1/3"),
    ],
)
def test_periods(given, seconds):
    assert duration(given) == Rational(seconds)


@pytest.mark.parametrize(
    ("period", "cause"),
    [("0", "positive"), ("-0.1", "positive"), ("0Hz", "positive"), ("-T", "positive"),
     ("0,5", "ambiguous"), ("5 parsec", "unit"), ("s", "variable")],
)  # fmt: skip
def test_bad_periods(deadbeat, period, cause):
    assert deadbeat("sample", "1/s", f"--period={period}").refused(cause)


def test_settings(deadbeat):
    words = ("sample", "K/s", "-T", "T", "--format", "json", "--set")
    assert deadbeat(*words, "K=3", "--set", "T=500ms").json["b"] == ["0", "1.5"]
    assert deadbeat(*words, "k=3").refused("no such symbol", "K, T")
    assert deadbeat(*words, "K").refused("NAME=VALUE")
    assert deadbeat(*words, "K=1", "--set", "K=2").refused("two different values")
    assert deadbeat(*words, "K=K+1").refused("before it has a value")


@pytest.mark.parametrize("text", ["-1/s", "-T/s", "-(1/s)", "-s^-1", "-omega/s", "-.5/s"])
def test_a_leading_minus_is_no_option(deadbeat, text):
    assert deadbeat("sample", text, "-T1", "--format", "json").json["b"][1].startswith("-")


def test_complex_roots_come_in_pairs():
    pair = [[1, -2, 5]]
    for given in ("1+2j, 1-2j", "1±2i", "1+-2j", [1 + 2j, 1 - 2j], [1 + 2 * sympy.I, "1-2j"]):
        assert exact_roots(given, "the poles") == pair
    with pytest.raises(derive.DeadbeatError, match="conjugate"):
        exact_roots("1+2j", "the poles")
    with pytest.raises(derive.DeadbeatError, match="ambiguous"):
        exact_roots("0,5", "the poles")


@pytest.mark.parametrize("value", [float("nan"), float("inf"), None, True, 1j, sympy.I, object()])
def test_what_is_no_real_number(value):
    with pytest.raises(derive.DeadbeatError):
        exact(value)


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("[0.5 -0.25]", [[1, -0.5], [1, 0.25]]),
        ("0.5 0.25", [[1, -0.5], [1, -0.25]]),
        ("0.5 - 0.25", [[1, -0.25]]),
        ("1 +2j, 1 -2j", [[1, -2, 5]]),
        ("1+2j 1-2j", [[1, -2, 5]]),
        ("1 +-j2", [[1, -2, 5]]),
        ("1+j0.5, 1-j.5", [[1, -2, 1.25]]),
    ],
)
def test_lists_as_matlab_and_textbooks_write_them(text, factors):
    assert [[float(c) for c in factor] for factor in exact_roots(text, "the poles")] == factors


def test_spaces_separate_the_entries_of_a_matrix_only():
    assert derive.plant("[1/(s+1) -1/(s+2)]").shape == (1, 2)
    assert derive.plant("[1/(s+1) - 1/(s+2)]").shape == (1, 1)
    assert derive.plant("[s +1]/[s -2]").shape == (1, 1)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("1/(Las+Ra)", "La\\*s"),
        ("1/(Tmechs+1)", "Tmech\\*s"),
        (([1, 2], [1, -0.5], 0.1), "ambiguous"),
        (([1], numpy.polynomial.Polynomial([1, 2])), "backwards"),
    ],
)
def test_what_could_be_misread_in_silence(source, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        derive.plant(source)


def test_numpy_counts_and_times():
    assert str(derive.sample("1/(s+1)", 1).coefficients(numpy.int64(3))[1]) == "(1, -0.368)"
    with pytest.raises(derive.DeadbeatError, match="the period"):
        duration(numpy.timedelta64(20, "ms"))


def test_units_are_read_or_refused_but_never_become_symbols(deadbeat):
    assert derive.plant({"plant": "1/s", "delay": "30ms"}).delay == Rational(3, 100)
    assert derive.state_space([0], [1], [1], delay="2 min").delays == (120,)
    assert derive.plant("1/(tau s+1)", values={"tau": "5min"}).denominator == (300, 1)
    in_hertz, in_radians = (
        derive.sample("1/(s+1)", "1ms", method="tustin", prewarp=w).b
        for w in ("50Hz", "100pi rad/s")
    )
    assert in_hertz == in_radians
    assert deadbeat("sample", "f/(s+f)", "-T", 1, "--set", "f=50Hz").refused("without a unit")


def test_functions_in_capitals_and_complex_factors():
    assert derive.plant("EXP(-2s)/(s+Sqrt(4))") == derive.plant("exp(-2s)/(s+2)")
    assert exact_roots("1+2*I, 1-2*I", "the poles") == [[1, -2, 5]]
    assert derive.plant("1/((s+1+2j)(s+1-2j))") == derive.plant("1/(s^2+2s+5)")
    with pytest.raises(derive.DeadbeatError, match="taken to be positive"):
        derive.plant(1 / (s + sympy.Symbol("a", negative=True)))
