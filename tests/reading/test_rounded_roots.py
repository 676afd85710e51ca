"""Roots that rounding to doubles moved off the unit circle or the imaginary axis."""

import json
import math
import random
from fractions import Fraction

import control
import numpy
import pytest
from scipy import signal
from sympy import Rational

import derive
import verify

MOTOR = control.c2d(control.tf(1, [1, 1, 0]), 0.2)


def on_circle(system, *, zeros=False):
    roots = derive.plant(system).transfer_function().roots()[zeros]
    return sum(root.multiplicity * (1 + root.paired) for root in roots if root.place == "on")


def left_by_a_disturbance(design, exact):
    """The largest output long after a unit step at the input of the exactly sampled plant."""
    b, a = (numpy.array(side, dtype=float) for side in exact.coefficients())
    R, S = (numpy.array(side, dtype=float) for side in (design.controller.R, design.controller.S))
    poly = numpy.polynomial.polynomial
    loop = poly.polyadd(poly.polymul(a, R), poly.polymul(b, S))
    return signal.lfilter(poly.polymul(b, R), loop, numpy.ones(3000))


def test_the_integrator_of_a_sampled_motor_is_not_cancelled():
    design = derive.design(MOTOR, integral=True)
    assert [round(float(c), 3) for c in design.controller.S] == [68.499, -96.998, 33.499]
    assert "z = 1" in design.plant.notes[0]


def test_designs_reject_a_disturbance_as_those_from_the_formula_do():
    generator = random.Random(11)
    for index in range(36):
        pole, square = generator.randint(5, 40) / 10, generator.randint(5, 90) / 10
        formula, denominator = [
            (f"s(s+{pole})", [1, pole, 0]),
            (f"s^2(s+{pole})", [1, pole, 0, 0]),
            (f"s^2+{square}", [1, 0, square]),
            (f"s(s^2+{square})", [1, 0, square, 0]),
            (f"(s+{pole})(s^2+{square})", [1, pole, square, pole * square]),
            (f"s(s+{pole})(s+5)", [1, pole + 5, 5 * pole, 0]),
        ][index % 6]
        period = round(10 ** generator.uniform(-1.5, -0.1), 3)
        form = control.ss if index % 12 >= 6 and index < 24 else lambda system: system
        sampled = control.c2d(form(control.tf(1, denominator)), period)
        exact = derive.sample(f"1/({formula})", period)
        found, wanted = (
            left_by_a_disturbance(derive.design(plant, integral=True), exact)
            for plant in (sampled, exact)
        )
        assert max(abs(found - wanted)) < 1e-6 * max(abs(wanted)), (formula, period)
        assert abs(found[-1]) < 1e-6 * max(abs(wanted)), (formula, period)


def printed(digits):
    b, a = ([f"{c:.{digits}g}" for c in side[0][0]] for side in (MOTOR.num, MOTOR.den))
    return f"({b[0]}z + {b[1]})/(z^2 {a[1]}z + {a[2]})"


def mixed(denominator, period=None):
    """A realisation in which every state is coupled to every other."""
    system = control.ss(control.tf(1, denominator))
    change = numpy.eye(system.nstates) + 0.3 * numpy.random.default_rng(2).random(system.A.shape)
    system = control.similarity_transform(system, change)
    return system if period is None else control.c2d(system, period)


@pytest.mark.parametrize(
    ("source", "count"),
    [
        *((printed(digits), 1) for digits in (15, 16, 17)),
        ({"b": [0, *MOTOR.num[0][0]], "a": MOTOR.den[0][0], "period": 0.2}, 1),
        (derive.zero_pole_gain([], [0.9999999999999999, 0.5], 1, period=1), 1),
        (control.c2d(control.tf(1, [1, 0, 8, 0, 16]), 0.3), 4),
        (control.c2d(control.tf(1, [1, 0, 5, 0, 4, 0]), 0.3), 5),
        (mixed([1, 1, 0, 0], 0.1), 2),
        (mixed([1, 1, 4, 4, 0], 0.01), 3),
    ],
    ids=lambda source: type(source).__name__,
)
def test_poles_return_to_the_circle(source, count):
    assert on_circle(source) == count


@pytest.mark.filterwarnings("ignore::scipy.signal.BadCoefficients")
@pytest.mark.parametrize("form", ["to_tf", "to_zpk", "to_ss"])
@pytest.mark.parametrize("poles", [[0, -1, -2], [0, 0, -2]])
def test_scipys_integrators_return_to_the_circle(form, poles):
    sampled = getattr(signal.lti([], poles, 1), form)().to_discrete(0.03)
    assert on_circle(sampled) == poles.count(0)


@pytest.mark.parametrize("period", [0.01, 0.1, 0.7])
@pytest.mark.parametrize("form", [control.tf, control.ss])
def test_the_zeros_of_tustins_rule_return_to_minus_one(form, period):
    sampled = control.c2d(form(control.tf(1, [1, 2, 3, 1])), period, "tustin")
    assert derive.plant(sampled).zeros() == (-1, -1, -1)


def test_each_entry_of_a_transfer_matrix_is_restored():
    plant = derive.plant([[MOTOR, control.tf(1, [1, -0.5], 0.2)]])
    assert 1 in plant.poles()
    assert "z = 1" in plant.notes[0]


@pytest.mark.parametrize("form", [control.tf, control.ss])
def test_poles_return_to_the_imaginary_axis(form):
    poles = derive.plant(form(mixed([1, 1, 4, 4, 0, 0]))).poles()
    assert [pole.as_real_imag()[0] for pole in poles].count(0) == 4


@pytest.mark.parametrize(
    "source",
    [
        "1/(z-0.999)^5",
        "1/((z-0.999)^5 + 0.001(z-1)z)",
        "1/(z-0.99999999999999999999)",
        "1/(s+1e-17)",
        ([1], [1, 1 + 1e-12, 1e-12 / 3]),
        derive.discrete_transfer_function([0, 1], [1, Fraction(1, 10**16) - 1]),
        control.tf(1, [1, -math.exp(-1e-13)], 1),
        control.tf([1e-17 / 3, 1e-17 / 7], [1, -1.5, 0.56], 1),
        control.c2d(control.tf(1, [1, 3, 3, 1]), 1e-4),
        control.c2d(control.tf(1, [1, 1e-9, 1]), 0.1),
        control.c2d(control.ss(control.tf(1, [1, 4, 6, 4, 1])), 1e-4),
        signal.dlti([], numpy.exp([-1e-4, -2e-4, -3e-4, -4e-4, -5e-4]), 1),
    ],
    ids=lambda source: type(source).__name__,
)
def test_a_root_that_the_numbers_tell_from_the_boundary_stays(source):
    assert derive.plant(source).notes == ()


@pytest.mark.slow
def test_a_saved_design_reopens_as_the_same_plant():
    for source in (MOTOR, mixed([1, 0, 4, 0], 0.2)):
        design = derive.design(source, integral=True)
        document = json.loads(json.dumps(design.document()))
        assert derive.plant(document).description() == design.plant.description()
        assert verify.check_design(document).passed


def test_a_design_states_its_plant_exactly():
    document = {"plant": "1/(z-0.9999999999999999)", "period": 1, "R": [1], "S": [0.5]}
    assert derive.plant(document).poles() == (1,)
    assert derive.plant(document | {"verdict": "Stable."}).poles() == (1 - Rational(1, 10**16),)


@pytest.mark.parametrize("digits", [6, 17, 40])
def test_what_sample_lists_on_the_circle_stays_there(deadbeat, digits):
    options = ("-T", 0.3, "--method", "matched", "--digits", digits, "--format", "json")
    document = deadbeat("sample", "1/(s(s+1)(s^2+4))", *options).json
    assert (on_circle(document), on_circle(document, zeros=True)) == (3, 3)
    document["a"][1] = "-3"
    assert on_circle(document) == 0


@pytest.mark.parametrize(
    "text", ["1/(z^2-1.2345678901234567z+0.999999999999)", "1/(s^2+1e-12s+1.2345678901234567)"]
)
def test_damping_that_was_typed_beside_a_double_stays(text):
    assert derive.plant(text).notes == ()
