from dataclasses import replace
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import derive
from tests.plants import RandomPlant, every_digit_right, random_plants
from verify.reference.plants import hold

PERIODS = ["1e-6", "1e-3", "0.1", "1", "10"]
HOLDS = {"zoh": hold.zero_order_hold, "foh": hold.first_order_hold}


def assert_same_coefficients(system, twin, digits):
    for mine, truth in zip(system.coefficients(digits), twin.polynomials(), strict=True):
        padded = [*mine, *[sympy.S.Zero] * (len(truth) - len(mine))]
        for value, right in zip(padded, truth, strict=True):
            assert every_digit_right(twin.ctx, value, right, digits), (value, right)


@pytest.mark.slow
@settings(max_examples=60)
@given(random_plants(PERIODS), st.sampled_from(list(HOLDS)), st.sampled_from([3, 17, 50]))
def test_each_digit_of_each_coefficient(plant, method, digits):
    system = derive.sample(plant.system, plant.period, method=method)
    assert_same_coefficients(system, plant.reference(500, HOLDS[method]), digits)


@settings(max_examples=20)
@given(random_plants(PERIODS[1:4]))
def test_matrices_give_the_same_hold(plant):
    system = derive.sample(plant.system.state_space(), plant.period).transfer_function()
    assert_same_coefficients(system, plant.reference(300), 17)


@pytest.mark.parametrize("numerator", [[1], [1, 0], [1, 0, 0, 5]])
def test_a_coefficient_of_1e_minus_1000_keeps_its_digits(numerator):
    plant = RandomPlant(numerator, [1, 2400, 1_700_001, 300_000_000], 0, Fraction(1))
    system = derive.sample(plant.system, 1)
    assert 0 < abs(system.a[-1]) < sympy.Float("1e-1000")
    assert_same_coefficients(system, plant.reference(2400), 17)


def test_a_thousand_digits():
    plant = RandomPlant([1, -2], [1, 0, 2, 1], Fraction(1, 30), Fraction(1, 10))
    assert_same_coefficients(derive.sample(plant.system, 0.1), plant.reference(1050), 1000)


def test_order_fifty():
    s, order, period = sympy.Symbol("s"), 50, sympy.Rational(1, 100)
    b, a = derive.sample(sympy.factorial(order) / sympy.rf(s + 1, order), period).coefficients(120)
    # The step response of this plant is (1 - exp(-t))^50, and its steady gain is 1.
    assert abs(b[1] / ((1 - sympy.exp(-period)) ** order).evalf(130) - 1) < 1e-118
    assert (
        abs(sum(b) / sympy.prod(1 - sympy.exp(-k * period) for k in range(1, 51)).evalf(130) - 1)
        < 1e-115
    )
    assert len(a) == order + 1


def test_repeated_poles_hidden_behind_radicals():
    assert derive.sample("1/(s^2+2sqrt(2)s+2)", 1).coefficients(30) == derive.sample(
        "1/(s+sqrt(2))^2", 1
    ).coefficients(30)
    pole = sympy.exp(-sympy.sqrt(2)).evalf(20)
    assert str(derive.sample("1/(s^2+2sqrt(2)s+2)", 1).poles(20)) == str((pole, pole))


@pytest.mark.parametrize(
    ("method", "peer"),
    [
        ("zoh", "zoh"),
        ("foh", "foh"),
        ("tustin", "bilinear"),
        ("forward", "euler"),
        ("backward", "backward_diff"),
    ],
)
def test_two_inputs_and_outputs_agree_with_scipy(method, peer):
    given = [[-1, 2], [-3, -0.5]], [[1, 0], [0.5, 2]], [[1, 1], [0, 1]], [[0, 0.25], [0, 0]]
    mine = derive.sample(derive.state_space(*given), 0.25, method=method).to_scipy()
    theirs = signal.StateSpace(*given).to_discrete(0.25, method=peer)
    for name in "ABCD":
        assert getattr(mine, name) == pytest.approx(getattr(theirs, name), rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("method", ["tustin", "forward", "backward", "foh"])
def test_a_formula_and_its_matrices_agree(method):
    plant = derive.plant("exp(-s)(s^2+3)/(s^2+s+2)")
    by_matrices = derive.sample(plant.state_space(), 0.5, method=method).transfer_function()
    assert by_matrices.b == pytest.approx(derive.sample(plant, 0.5, method=method).b, rel=1e-15)


def test_each_input_has_its_own_delay():
    system = derive.sample("[exp(-0.3s)(s+3)/(s+1), exp(-s)/(s+1)]", 0.5)
    first = RandomPlant([1, 3], [1, 1], Fraction(3, 10), Fraction(1, 2))
    for index, plant in enumerate([first, replace(first, numerator=[1], delay=1)]):
        entry = system.transfer_function(output=0, input=index)
        assert_same_coefficients(entry, plant.reference(60), 20)
