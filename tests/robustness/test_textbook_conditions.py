"""For which gain and period is this loop stable? Every expected value comes from the roots."""

import os
import random

import numpy
import pytest
import scipy.signal
import sympy
from scipy.optimize import brentq

import derive

# Set this for a longer run of the seeded test.
POINTS = int(os.environ.get("DEADBEAT_CONDITION_POINTS", "60"))
GENERAL = "K z^-1/(1+a1 z^-1+a2 z^-2)"


def radius(plant, period=None, controller=([1], [1])):
    """The largest pole. Each is a numerator and a denominator; the plant's are in s if held."""
    b, a = scipy.signal.cont2discrete(plant, period)[:2] if period else plant
    top, bottom = controller
    loop = numpy.polyadd(numpy.polymul(a, bottom), numpy.polymul(numpy.ravel(b), top))
    return abs(numpy.roots(loop)).max()


def edge(largest_pole, low, high):
    return pytest.approx(brentq(lambda x: largest_pole(x) - 1, low, high, xtol=1e-14), rel=1e-9)


def bounds(result):
    return [tuple(map(float, interval)) for interval in result.stable_intervals]


@pytest.mark.parametrize(("plant", "controller"), [("1/(s(s+1))", "K"), ("K/(s(s+1))", "1")])
def test_the_gain_of_a_servo(plant, controller):
    result = derive.robust(plant, 1, controller=controller, vary="K")
    assert result.verdict == "Stable if and only if 0 < K < 2.392211191."
    assert bounds(result) == [(0, edge(lambda K: radius(([K], [1, 1, 0]), 1), 1, 5))]
    assert result.proved


@pytest.mark.parametrize("period", [None, "T", 0.05])
@pytest.mark.parametrize("vary", ["T", "T=0:1"])
def test_the_period_of_a_servo(period, vary):
    result = derive.robust("25/(s(0.5s+1))", period, controller="1", vary=vary)
    assert "0.08225423657" in result.verdict
    assert bounds(result) == [(0, edge(lambda T: radius(([25], [0.5, 1, 0]), T), 0.01, 1))]
    (found,) = result.edges
    b, a, _ = scipy.signal.cont2discrete(([25], [0.5, 1, 0]), float(found.value))
    angle = numpy.angle(numpy.roots(a + b[0])).max()
    assert float(found.frequency * found.value) == pytest.approx(angle, rel=1e-8)


@pytest.mark.parametrize("vary", ["T", ["K", "T"]])
def test_jurys_conditions_in_gain_pole_and_period(vary):
    K, a, T = sympy.symbols("K a T")
    E = sympy.exp(-a * T)
    # The last coefficient is below 1, and the polynomial is positive at z = -1.
    limits = [
        2 * a**2 * (1 + E) / (a * T * (1 + E) - 2 * (1 - E)),
        a**2 * (1 - E) / (1 - E - a * T * E),
    ]
    floor, *parts = derive.robust("K/(s(s+a))", "T", controller="1", vary=vary).condition.parts
    assert floor.parts() == [0, K]
    assert [(p.quantity, sympy.cancel(p.high - h)) for p, h in zip(parts, limits, strict=True)] == [
        (K, 0)
    ] * 2


def test_a_coefficient_in_z_may_be_negative(deadbeat):
    def holds(*assumed):
        flags = (word for each in assumed for word in ("--assume", each))
        found = deadbeat(
            "robust", GENERAL, "--controller", 1, "--vary", "K", *flags, "--format", "json"
        )
        return sympy.sympify(found.json["condition"]["expr"])

    K, a1, a2 = sympy.symbols("K a1 a2")
    # This loop has a pole beyond z = 1, and meets the other conditions.
    assert radius(([0.1, 0], [1, -1.8, 0.5])) > 1
    assert not holds().subs({K: 0.1, a1: -1.8, a2: 0.5})
    below = sympy.Lt(K, 1 - a1 + a2)
    assert holds("K, a1, a2 > 0") == below & (a2 < 1)
    assert holds("stable", "K > 0") == below


def test_a_bound_that_another_implies_is_dropped():
    # The polynomial at z = -1 gives K g < 26.4 as well.
    parts = derive.robust("K/(s(s+1))", 1, controller="g", vary="K", digits=4).condition.lines()
    assert parts == ["0 < K < 2.392/g"]


def tustin(Kp, Ki, T):
    return [Kp + Ki * T / 2, Ki * T / 2 - Kp], [1, -1]


# The plant, the period, the controller; the largest pole; and whether the symbols have signs.
LOOPS = {
    "servo": ("K/(s(s+a))", "T", "1", lambda K, a, T: radius(([K], [1, a, 0]), T), False),
    "in z": (GENERAL, 1, "1", lambda K, a1, a2: radius(([K, 0], [1, a1, a2])), True),
    "lead": (
        "1/(s(s+1))",
        1,
        "K(z-a)/(z-b)",
        lambda K, a, b: radius(([1], [1, 1, 0]), 1, ([K, -K * a], [1, -b])),
        True,
    ),
    "feedthrough": ("(K z+a)/(z-b)", 1, "1", lambda K, a, b: radius(([K, a], [1, -b])), True),
    "pi in s": (
        "1/((s+1)(s+2))",
        "T",
        "K + Ki/s",
        lambda K, Ki, T: radius(([1], [1, 3, 2]), T, tustin(K, Ki, T)),
        False,
    ),
    "delay": ("K exp(-3 T s)/s", "T", "1", lambda K, T: radius(([K * T], [1, -1, 0, 0, 0])), False),
    "order 4": (
        "K/(z^4+a1 z^3+z^2/4-z/5)",
        1,
        "1",
        lambda K, a1: radius(([K], [1, a1, 0.25, -0.2, 0])),
        True,
    ),
    "order 5": (
        "K/(z^5+a1 z^4+a2 z^3+a3 z^2+a4 z+1/5)",
        1,
        "1/2",
        lambda K, a1, a2, a3, a4: radius(([K / 2], [1, a1, a2, a3, a4, 0.2])),
        True,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_condition_holds_just_where_the_roots_are_inside(name):
    plant, period, controller, largest_pole, is_signed = LOOPS[name]
    how = "tustin" if "/s" in controller else None
    found = derive.robust(plant, period, controller=controller, sampled_by=how, vary="K").condition
    names = largest_pole.__code__.co_varnames
    holds = sympy.lambdify(sympy.symbols(names), found.expression, "math", docstring_limit=0)
    draw, seen = random.Random(name), set()
    for _ in range(POINTS):
        size = draw.choice([0.5, 2])
        point = [
            draw.uniform(-size, size) if is_signed else 10 ** draw.uniform(-1, 1) for _ in names
        ]
        seen.add(stable := bool(largest_pole(*point) < 1))
        assert holds(*point) == stable, point
    assert seen == {True, False}


def test_a_gain_is_solved_at_any_order():
    result = derive.robust("exp(-11s)/(s+1)^3", 1, controller="K", vary="K", assume="K real")
    plant = [1], numpy.poly([-1] * 3)
    assert bounds(result) == [(-1, edge(lambda K: radius(plant, 1, ([K], [1] + [0] * 11)), 1, 2))]
    assert result.stable_intervals[0][0].is_Integer


def test_periods_that_are_stable_again_and_have_no_end():
    result = derive.robust("1/(s^2+s+4)", controller="3", vary="T")
    edges = [edge(lambda T: radius(([3], [1, 1, 4]), T), *span) for span in ((1, 1.8), (1.8, 3))]
    assert bounds(result) == [(0, edges[0]), (edges[1], numpy.inf)]
    assert result.document()["stable_intervals"][1][1] is None
    assert derive.plot(result).axes[0].get_xlim()[1] < 4


@pytest.mark.parametrize(
    ("plant", "period", "controller", "name", "verdict"),
    [
        # The pole is 2 exp(-T) - 1, which only nears the circle.
        ("1/(s+1)", None, "1", "T", "Stable for all values."),
        ("1/s^2", 1, "K", "K", "Unstable for all values, provided that K > 0."),
        # The pole is 1 + K, and the next one exp(-1) - K (1 - exp(-1)), which is 1 at K = -1.
        ("-1/s", 1, "K", "K", "Unstable for all values, provided that K > 0."),
        ("1/(s+1)", 1, "K", "K", "Stable if and only if K < 2.163953414, provided that K > 0."),
        # The pole is 4 exp(-1/tau) - 3, so the edge is 1/log(2).
        ("1/(tau s+1)", 1, "3", "tau", "Stable if and only if 1.442695041 < tau."),
        ("K/s", 0.5, "1", "K", "Stable if and only if 0 < K < 4."),
        ("1/(z-0.5)", 1, "K", "K", "Stable if and only if -1/2 < K < 3/2."),
        ("exp(-d s)/(10s+1)", 1, "3", "d", "Stable for all values, provided that d <= 1."),
    ],
)
def test_one_symbol_is_solved_for(plant, period, controller, name, verdict):
    assert derive.robust(plant, period, controller=controller, vary=name).verdict == verdict


def test_the_verdict_names_what_is_assumed():
    result = derive.robust("1/s", 1, controller="K", vary="K", assume="K < 1")
    assert result.verdict == "Stable if and only if 0 < K, provided that K < 1."


def test_a_negative_period_is_never_offered():
    notes = " ".join(derive.robust("K/(s+a)", "T", controller="1", vary="K", assume="K real").notes)
    assert "a real" in notes
    assert "T real" not in notes


def test_what_never_settles_is_left_as_inequalities():
    # Without damping, a pole is on the circle at every multiple of pi/2.
    result = derive.robust("1/(s^2+4)", controller="-1", vary="T")
    assert not result.condition.solved
    assert "give a range" in " ".join(result.notes)


def test_conditions_too_long_to_read_are_refused():
    plant = "K/(z^7+a1 z^6+a2 z^5+a3 z^4+a4 z^3+a5 z^2+a6 z+a7)"
    with pytest.raises(derive.DeadbeatError, match=r"order 7.*limit of 400 terms"):
        derive.robust(plant, controller="1", vary="K")
