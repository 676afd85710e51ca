"""Chosen poles against a global search over every characteristic polynomial, by SciPy alone."""

import math

import numpy
import pytest
from scipy.optimize import differential_evolution
from scipy.signal import cont2discrete, lfilter

import derive

pytestmark = pytest.mark.slow
STEP = numpy.ones(150)
PULSE = numpy.eye(1, 300)[0]


def held(numerator, denominator, period):
    (B,), A, _ = cont2discrete((numerator, denominator), period)
    return B, A


def stable_polynomial(point):
    """Levinson's recursion gives every stable one from reflection coefficients within 1."""
    found = numpy.ones(1)
    for reflection in numpy.tanh(point):
        found = numpy.r_[found, 0] + reflection * numpy.r_[0, found[::-1]]
    return found


def fewest_samples(response, degree, limit):
    """`response` gives, for a polynomial, the sizes of an error and the figure that is limited."""

    def samples(point):
        error, figure = response(stable_polynomial(point))
        last = numpy.flatnonzero(error > 0.02)[-1]
        return last + 1 - 0.02 / error[last] + 1000 * max(figure / limit - 1, 0)

    best = differential_evolution(samples, [(-4, 4)] * degree, seed=1, tol=1e-3, polish=False)
    return math.ceil(best.fun)


@pytest.mark.parametrize(
    ("plant", "numerator", "denominator", "limit"),
    [("1/(s+1)^3", [1], [1, 3, 3, 1], 3), ("(1-s)/(s+1)^2", [-1, 1], [1, 2, 1], 2)],
)
def test_a_limit_on_the_input_costs_no_more_than_it_must(plant, numerator, denominator, limit):
    B, A = held(numerator, denominator, 0.1)

    def step(P):
        y, u = (lfilter(side * P.sum() / B.sum(), P, STEP) for side in (B, A))
        return abs(y - 1), abs(u).max()

    figures = derive.state_feedback(plant, 0.1, max_input=limit).document()
    assert float(figures["peak_input"]) <= limit
    assert abs(figures["band_settling_samples"] - fewest_samples(step, len(A) - 1, limit)) <= 1


def test_a_limit_on_the_noise_gain_slows_a_load_no_more_than_it_must():
    """With a deadbeat K, the law is (1 - 1/z) R u = -S y, and P has the observer's poles."""
    B, A = held([3], [1, 2.5, 1], 0.2)
    sides = [(numpy.convolve(A, [1, -1]), 2), (B, 3)]
    shifted = [numpy.pad(side, (i, count - 1 - i)) for side, count in sides for i in range(count)]

    def load(P):
        R, S = numpy.split(numpy.linalg.solve(numpy.transpose(shifted), numpy.r_[P, 0]), [2])
        y, u = (abs(lfilter(numpy.convolve(*pair), P, PULSE)) for pair in ((B, R), (A, S)))
        return y / y.max(), u.sum()

    design = derive.state_feedback("3/((2s+1)(0.5s+1))", 0.2, integral=True, max_noise_gain=3)
    figures = design.document()
    assert design.settling_samples == 2 and float(figures["noise_gain"]) <= 3
    samples = figures["load_response"][0]["band_settling_samples"]
    assert abs(samples - fewest_samples(load, 3, 3)) <= 1
