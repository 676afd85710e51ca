"""Ripple-free, minimum-time and input-limited designs."""

from fractions import Fraction

import numpy
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from sympy import Rational

import derive
from tests.plants import BARRETT, barrett_reference, random_plants, rounds_to
from verify.reference.loops.loop import simulate

pytestmark = pytest.mark.usefixtures("untried_searches")

DIGITS = 90
TINY = 1e-40


def run(twin, design, samples, **options):
    return simulate(twin, design.document(DIGITS)["controller"], samples, **options)


def largest_reflection(twin, design):
    """Schur and Cohn, on the reference's b and a: the loop is stable if this is below 1."""
    law = design.document(DIGITS)["controller"]
    R, S = ([twin.ctx.mpf(c) for c in law[name]] for name in "RS")
    b, a = twin.polynomials()
    rest = list(numpy.polynomial.polynomial.polyadd(numpy.convolve(a, R), numpy.convolve(b, S)))
    reflections = [0]
    while len(rest) > 1:
        reflections.append(rest[-1] / rest[0])
        rest = [x - reflections[-1] * y for x, y in zip(rest[:-1], rest[:0:-1], strict=True)]
    return max(map(abs, reflections))


@pytest.mark.slow
@settings(max_examples=30)
@given(random_plants(["0.01", "0.1", "1/3"], fastest=5), st.booleans())
def test_ripple_free_is_stable_settles_when_it_says_and_stays_flat(plant, integral):
    design = derive.ripple_free(plant.system, plant.period, integral=integral)
    twin, count = plant.reference(200), design.settling_samples
    response = run(twin, design, count + 5)
    assert design.stable
    assert largest_reflection(twin, design) < 1
    assert count == len(twin.polynomials()[0]) - 1
    assert count == 0 or abs(response.y[count - 1][0] - 1) > TINY
    for k in range(count, count + 5):
        assert abs(response.y[k][0] - 1) < TINY
        assert abs(response.between(k, Fraction(3, 7))[0] - 1) < TINY
    figures = design.assess(25)
    assert figures.ripple.is_zero
    assert (
        abs(
            max(abs(u[0]) for u in response.u) / twin.ctx.mpf(str(figures.peak_input.evalf(30))) - 1
        )
        < 1e-24
    )


@pytest.mark.slow
@settings(max_examples=10)
@given(random_plants(["0.1", "1/3"], fastest=5), st.sampled_from(["ripple-free", "minimum-time"]))
def test_a_ramp_is_followed_from_the_sample_claimed(plant, method):
    design = derive.design(plant.system, plant.period, method=method, reference="ramp")
    count = design.document()["ramp_settling_samples"]
    response = run(plant.reference(200), design, count + 8, reference=lambda k: k)
    errors = [abs(y[0] - k) for k, y in enumerate(response.y)]
    assert max(errors[count:]) < TINY
    assert count == 0 or errors[count - 1] > TINY


@pytest.mark.parametrize(
    ("plant", "integral", "rejected"),
    [
        ("1/(s+1)^2", False, True),
        ("1/(s-1)", False, True),
        ("1/(s(s+1))", False, False),
        ("1/(s(s+1))", True, True),
    ],
)
def test_a_constant_input_disturbance(plant, integral, rejected):
    design = derive.ripple_free(plant, 1, integral=integral)
    final = design.simulate(80, reference=0, disturbance=1).output[-1]
    assert (abs(final) < 1e-12) == rejected
    warned = [note for note in design.notes if "leaves a steady error" in note]
    assert any("integral=True" in note for note in warned) != rejected


def test_nptel_module_6():
    design = derive.ripple_free("0.01(z+0.2)(z+2.8)/(z(z-1)(z-0.4)(z-0.8))")
    details = design.details()
    closed_loop = [details["T1"][0] * c for c in details["Bb"]]
    assert closed_loop == [Rational(25, 114) * c for c in (0, 0, 1, 3, Rational(14, 25))]
    assert design.settling_samples == 4


def test_coursework_minimum_time_with_dead_time():
    law = derive.minimum_time("exp(-2s)/(s+1)", 1).controller
    assert law.R == (1, 0, 0, -1)
    assert law.S == law.T
    assert rounds_to([law.S[0], law.S[1] / law.S[0]], "1.5820 -0.3679")


def test_minimum_time_cancels_only_zeros_inside_and_says_that_it_rings():
    design = derive.minimum_time(BARRETT, "5ms")
    assert (design.stable, design.settling_samples) == (True, 2)
    assert "ripples" in design.verdict
    assert derive.minimum_time("1/s^2", 1).settling_samples == 2


@pytest.mark.parametrize(
    ("period", "inputs"),
    [
        ("5ms", "93.24941852 -140.8058724 69.97091735 1.000000000"),
        ("20ms", "3.033059071 1.899821494 1.90773765 1.000000000"),
    ],
)
def test_the_cure_for_barretts_plant(period, inputs):
    document = derive.ripple_free(BARRETT, period).document()
    assert document["settling_samples"] == 3
    assert rounds_to(document["step_inputs"], inputs)


def least_peak(twin, samples):
    """Another formulation: reach the steady state in `samples` steps, in the reference's states."""
    A, B, C = (numpy.array(M, dtype=float) for M in (twin.A, twin.B[0], twin.C))
    order = len(A)
    steady = numpy.linalg.solve(
        numpy.block([[A - numpy.eye(order), B], [C, 0]]), numpy.eye(order + 1)[-1]
    )
    reach = numpy.hstack([numpy.linalg.matrix_power(A, k) @ B for k in range(samples)])
    scale = abs(reach).max(axis=1, keepdims=True)
    bounds = numpy.hstack(
        [numpy.vstack([numpy.eye(samples), -numpy.eye(samples)]), -numpy.ones((2 * samples, 1))]
    )
    equalities = (
        numpy.hstack([reach / scale, numpy.zeros((order, 1))]),
        steady[:order] / scale[:, 0],
    )
    result = linprog(
        numpy.eye(samples + 1)[-1],
        bounds,
        numpy.zeros(2 * samples),
        *equalities,
        bounds=(None, None),
    )
    return max(result.fun, abs(steady[-1]))


@pytest.mark.parametrize("limit", [100, 10, 2, 1.05])
def test_an_input_limit_takes_the_fewest_samples_and_the_least_peak(limit):
    design = derive.ripple_free(BARRETT, "5ms", max_input=limit)
    twin, count = barrett_reference("0.005"), design.settling_samples
    response = run(twin, design, count + 5)
    assert max(abs(y[0] - 1) for y in response.y[count:]) < TINY
    peak = max(abs(u[0]) for u in response.u)
    assert peak <= limit < least_peak(twin, count - 1)
    assert peak == pytest.approx(least_peak(twin, count), rel=1e-7)


def test_the_limited_design_for_barretts_plant():
    design = derive.ripple_free(BARRETT, "5ms", max_input=10)
    assert design.settling_samples == 7
    assert rounds_to([design.assess().peak_input], "7.6448")
    assert design.controller.S == design.controller.T


@pytest.mark.parametrize(("limit", "samples"), [(1, 2), ("0.25", 4), ("0.25-1e-30", 5), ("1/9", 6)])
def test_a_limit_that_is_met_exactly_counts_as_met(limit, samples):
    # Bang-bang for 2m samples moves a double integrator by m^2 times the limit.
    assert derive.ripple_free("1/s^2", 1, max_input=limit).settling_samples == samples


@pytest.mark.slow
@pytest.mark.parametrize(
    "plant", ["1/(s-1)", "(1-s)exp(-0.25s)/(s(s+1))", "(s+2)/(s^2+1)", "1/(s+1)^7", "(s+3)/(s+1)"]
)
@pytest.mark.parametrize("reference", ["step", "ramp"])
def test_a_limit_holds_for_every_kind_of_plant(plant, reference):
    design = derive.ripple_free(plant, 0.1, max_input=3, reference=reference)
    assert design.stable
    assert design.settling_samples is not None
    assert abs(design.simulate(design.settling_samples + 3).input).max() <= 3
    assert (design.loop.ramp_settling_samples is not None) == (reference == "ramp")


def test_symbolic_design_is_the_textbook_one():
    K, a, T = sympy.symbols("K a T")
    design = derive.ripple_free("K/(s+a)", "T")
    gain = a / (K * (1 - sympy.exp(-a * T)))
    assert design.controller.S == design.controller.T == (gain, -gain * sympy.exp(-a * T))
    assert (design.stable, design.settling_samples, design.conditions) == (True, 1, (a > 0,))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "method"),
    [
        ("K/(s(s-a))", "ripple-free"),
        ("K/((s+a)(s+K)(s+a+K))", "ripple-free"),
        ("K/(s(s-a)(s+a)(s+K))", "ripple-free"),
        ("K/((s+a)(s^2+s+K))", "ripple-free"),
        ("exp(-T s)K/((s+a)(s+K))", "minimum-time"),
        ("K(s+1)/((s-a)(s+K))", "minimum-time"),
    ],
)
def test_symbols_then_values_is_values_then_design(plant, method):
    values = {"K": 3, "a": Rational(1, 2), "T": Rational(1, 5)}
    design = derive.design(plant, "T", method=method)
    symbolic = design.controller
    assert design.stable
    numeric = derive.design(plant, "T", method=method, values=values).controller_at(30)
    for name in "RST":
        pairs = zip(getattr(symbolic, name), getattr(numeric, name), strict=True)
        assert max(abs(x.subs(values).evalf(40) - y) for x, y in pairs) < 1e-24


def test_a_symbolic_zero_on_the_circle_is_not_cancelled():
    assert derive.minimum_time("1/(s^2+w^2)", "T").settling_samples == 2


def test_a_symbolic_design_names_the_periods_that_hide_a_mode():
    w, T = sympy.symbols("w T")
    assert sympy.Ne(sympy.sin(w * T), 0) in derive.ripple_free("1/(s^2+w^2)", "T").conditions
