import pickle
import random
from fractions import Fraction

import numpy
import pytest
import sympy

import derive
from tests.plants import every_digit_right, rounds_to
from verify.reference.algebra.context import context
from verify.reference.loops.printed_loop import printed_loop
from verify.reference.plants import hold, plant

RL = "exp(-100e-6 s)/(L s + R)"
PLACED = {"method": "rst", "poles": "0", "cancel": "none"}


def current_loop(vary="L=0.5mH:4mH", R=0.5, **options):
    return derive.robust(RL, "100us", values={"L": "2mH", "R": R}, vary=vary, **options)


def intervals_of(result):
    return [tuple(float(str(end.n(10))) for end in ends) for ends in result.stable_intervals]


def side_by_reference(twin, period, design):
    controller = design.document(30)["controller"]
    loop = printed_loop(lambda ctx: hold.zero_order_hold(twin(ctx), period), controller, None)
    return loop.side_as_printed


def assert_reference_agrees(result, twin, period, design):
    """Just inside and outside the first edges, and between them."""
    edges = [Fraction(str(edge.value)) for edge in result.edges[:3] if edge.value]
    near = [edge * (1 + Fraction(side, 10**9)) for edge in edges for side in (-1, 1)]
    for value in near:
        stable = any(low < value < high for low, high in result.stable_intervals)
        found = side_by_reference(lambda ctx, x=value: twin(ctx, x), period, design)
        assert found == ("stable" if stable else "unstable"), value
    assert near
    assert result.proved


@pytest.mark.parametrize(
    ("options", "edges"),
    [
        ({}, "0.0009996912625"),
        (PLACED, "0.0009746821054"),
        (PLACED | {"integral": True}, "0.001590912484 0.002519113945"),
    ],
)
def test_the_inductance_that_a_current_loop_tolerates(options, edges):
    result = current_loop(**options)
    assert rounds_to([edge.value for edge in result.edges], edges)
    ends = [*(edge.value for edge in result.edges), sympy.Rational(4, 1000)]
    assert result.stable_intervals == (tuple(ends[:2]),)
    assert result.proved
    assert result.nominal_stable


def test_an_edge_to_sixty_digits():
    # With the plant b z^-2/(1 - a z^-1), the loop turns unstable where A R + B S is 0 at z = -1.
    ctx = context(90)
    a = ctx.exp(-ctx.mpf(1) / 40)
    # R = (1 - q)(1 + (1 + a) q), and S takes the terms in q^2 and q^3 off A R.
    S = (1 + a + a * a, -a * (1 + a))

    def at_minus_one(L):
        true = ctx.exp(-ctx.mpf(1) / 20000 / L)
        return (1 + true) * 2 * -a + (1 - true) / (1 - a) * (S[0] - S[1])

    edge = current_loop(digits=60, integral=True, **PLACED).edges[1]
    assert every_digit_right(ctx, edge.value, ctx.findroot(at_minus_one, (0.0025, 0.00251)), 60)
    assert every_digit_right(ctx, edge.frequency, 10000 * ctx.pi, 60)


def test_the_dead_time_that_dahlins_controller_tolerates():
    a, wanted = sympy.exp(sympy.Rational(-1, 10)), sympy.exp(sympy.Rational(-1, 5))
    gain = (1 - wanted) / (1 - a)
    law = {"R": [1, -wanted, 0, wanted - 1], "S": [gain, -a * gain]}
    result = derive.robust("exp(-d s)/(10s+1)", 1, controller=law, vary="d=0:15")
    ((low, high),) = result.stable_intervals
    assert (low, result.proved) == (0, True)
    assert rounds_to([high], "11.67697500")


def test_the_frequency_at_a_complex_edge_is_right_to_its_digits():
    # 1 - z^-1 + K z^-2 has its poles at exp(+-j pi/3) when K is 1.
    result = derive.robust("K exp(-0.1s)/s", 0.1, controller="10", vary="K=-1:3", digits=30)
    assert [float(edge.value) for edge in result.edges] == [0, 1]
    assert [str(edge.frequency) for edge in result.edges] == ["0", str((10 * sympy.pi / 3).n(30))]


@pytest.mark.parametrize(
    ("gain", "intervals"),
    [
        ("2.000000000001 - (x - 0.4321)^2", [(0, 0.432099), (0.432101, 1)]),
        ("1.999999999999 + (x - 0.4321)^2", [(0.432099, 0.432101)]),
    ],
    ids=["gap", "island"],
)
def test_what_a_grid_of_200_points_misses(gain, intervals):
    # Under a gain of 1, the loop around g/s is stable just if 0 < g < 2.
    result = derive.robust(f"({gain})/s", 1, controller="1", vary="x=0:1")
    assert intervals_of(result) == intervals
    assert result.proved
    assert not any(0.432099 < x < 0.432101 for x in numpy.linspace(0, 1, 200))


def test_a_touch_of_the_circle_is_not_called_proved():
    result = derive.robust("(2 - (x - 0.3)^2)/s", 1, controller="1", vary="x=0:1")
    assert intervals_of(result) == [(0, 0.3), (0.3, 1)]
    assert not result.proved
    assert "Not proved for x at 0.3" in result.basis


def test_many_poles_that_cross_at_once():
    # The loop is (1 - a z^-1)(1 + (K - 1) z^-13).
    result = derive.robust("K exp(-12s)/(60s+1)", 1, values={"K": 1}, vary="K=-1:3")
    assert intervals_of(result) == [(0, 2)]
    assert result.proved


def test_an_end_at_which_the_plant_loses_its_order():
    result = current_loop("L=0:4mH")
    assert rounds_to([result.stable_intervals[0][0]], "0.0009996912625")
    ((low, high),) = result.sections[0].intervals.unproved
    assert (low, high < 1e-11, result.proved) == (0, True, False)


def test_feedthrough_makes_the_poles_jump_at_a_whole_sample():
    source = "exp(-d s)(s+2)/(s+1)"
    result = derive.robust(source, 0.5, values={"d": 0.5}, vary="d=0.1:2")
    assert [(float(edge.value), edge.frequency) for edge in result.edges] == [(0.5, None)]
    design = derive.design(source, 0.5, values={"d": 0.5})
    assert [design.on(source, values={"d": d}).stable for d in (0.5, 0.500001)] == [True, False]


@pytest.mark.parametrize(
    ("gain", "verdict"),
    [
        (-0.45, "Stable for the whole range of d, from 0 to 0.5, except at 0."),
        (1, "Stable for d at 0. Unstable in the rest of the range from 0 to 0.5."),
    ],
)
def test_an_end_at_which_the_poles_jump_is_judged_itself(gain, verdict):
    # The pole is -0.6/(1 + gain) without delay, and -0.6 - gain with any.
    result = derive.robust(f"({gain}) exp(-d s)", 1, controller="z/(z+0.6)", vary="d=0:0.5")
    assert result.verdict == verdict
    assert [(edge.value, edge.frequency) for edge in result.edges] == [(0, None)]


def test_a_plant_in_z_that_turns_unstable():
    # The pole is a - 1/4.
    result = derive.robust("1/(z-a)", controller="0.25", vary="a=-2:2")
    assert intervals_of(result) == [(-0.75, 1.25)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_reference_confirms_the_edges_of_a_resonance(seed):
    draw = random.Random(seed)
    method, damping = ("ripple-free", "state-feedback")[seed % 2], ("0.002", "0.05")[seed // 4]
    pole, delay = Fraction(draw.randint(-5, 30), 10), Fraction(draw.randint(0, 4), 10)
    source = f"w^2 exp(-({delay}) s)/((s + ({pole}))(s^2 + 2*{damping} w s + w^2))"
    design = derive.design(source, "0.3", method=method, values={"w": 3})
    result = derive.robust(source, controller=design, vary="w=1.5:6", digits=12)

    def twin(ctx, w):
        bottom = numpy.convolve([1, pole], [1, 2 * Fraction(damping) * w, w * w])
        return plant.from_transfer_function(ctx, [w * w], bottom, delay=delay)

    assert_reference_agrees(result, twin, Fraction(3, 10), design)


def test_the_reference_confirms_the_edge_of_a_plan():
    design = derive.design("1/(s+1)^2", 1, method="predictor")
    result = derive.robust("K/(s+1)^2", controller=design, vary="K=1:20", digits=12)
    assert_reference_agrees(
        result, lambda ctx, K: plant.from_transfer_function(ctx, [K], [1, 2, 1]), 1, design
    )


def test_the_reference_confirms_an_island_of_a_dead_time_that_a_flow_sets():
    source = "exp(-s/q)/(s+1)"
    design = derive.design(source, 0.5, values={"q": 1})
    result = derive.robust(source, controller=design, vary="q=0.3:2", digits=12)
    assert len(result.stable_intervals) == 2

    def twin(ctx, q):
        return plant.from_transfer_function(ctx, [1], [1, 1], delay=1 / q)

    assert_reference_agrees(result, twin, Fraction(1, 2), design)


@pytest.mark.parametrize("method", ["state-feedback", "multivariable"])
def test_the_reference_confirms_the_edges_with_two_inputs(method):
    matrices = {"A": [["-a", 1], [0, -2]], "B": [[1, 0], [1, 1]], "C": [[1, 0], [0, 1]]}
    source = matrices | {"delay": [0, "0.2"]} if method == "state-feedback" else matrices
    design = derive.design(source, 0.5, method=method, values={"a": 1})
    result = derive.robust(source, controller=design, vary="a=-4:4", digits=12)

    def twin(ctx, a):
        A, delays = [[-a, 1], [0, -2]], source.get("delay", ())
        return plant.from_matrices(ctx, A, matrices["B"], matrices["C"], delays=delays)

    assert_reference_agrees(result, twin, Fraction(1, 2), design)


@pytest.mark.parametrize(
    ("options", "condition"),
    [
        (PLACED, "0 < L_model/L < 2"),
        ({}, "0 < L_model/L < 2"),
        (PLACED | {"integral": True}, "4/5 < L_model/L < 5/4"),
    ],
)
def test_the_condition_in_symbols_without_resistance(options, condition):
    assert str(derive.robust("exp(-T s)/(L s)", "T", vary="L", **options).condition) == condition
    assert str(current_loop(R=0, **options).condition) == condition


def test_the_inequalities_with_resistance_change_at_the_numeric_edge():
    condition = derive.robust("exp(-T s)/(L s + R)", "T", vary="L").condition.expression
    values = {"L_model": 2e-3, "R": 0.5, "T": 1e-4}
    assert [bool(condition.subs(values | {"L": L})) for L in (0.00099969, 0.0009997)] == [
        False,
        True,
    ]


def test_a_gain_is_solved_for():
    # The pole is exp(-1) - K (1 - exp(-1)).
    (part,) = derive.robust("K/(s+1)", 1, controller="1", vary="K").condition.parts
    assert (part.low, str(part.quantity)) == (None, "K")
    assert float(part.high) == pytest.approx(1 / numpy.tanh(0.5), rel=1e-14)


def test_the_models_name_is_not_one_of_the_users():
    assert str(derive.robust("L_model/(L s)", 1, vary="L").condition) == "0 < L_model2/L < 2"


def test_a_very_fast_pole_does_not_upset_the_symbols():
    result = derive.robust("K/(s+1e5)", 0.1, values={"K": 1}, vary="K=1:3")
    assert str(result.condition) == "0 < K/K_model < 2"


def test_a_design_in_symbols_is_plant_and_controller():
    result = derive.robust(derive.design("K/s", "T"), values={"K": 2, "T": 0.1}, vary="K=K/2:9")
    copy = pickle.loads(pickle.dumps(result))
    assert intervals_of(copy) == [(1, 4)]
    assert r"\frac{K}{K_{model}}" in copy._repr_markdown_().replace(r"\mathrm{model}", "model")


@pytest.mark.parametrize("kind", ["formula", "design", "document"])
def test_a_single_loop_controller_acts_on_each_axis_of_a_complex_plant(kind):
    design = derive.design("1/s", 1)
    controller = {"formula": "z/z", "design": design, "document": design.document()}[kind]
    # The pole 1 - K (1 + j) is inside the circle for K from 0 to 1.
    result = derive.robust("K (1+1j)/s", 1, controller=controller, vary="K=0.1:3", digits=6)
    assert result.proved
    assert [(str(e.value), str(e.frequency)) for e in result.edges] == [("1.00000", "1.57080")]
    assert result.controller.endswith("on each axis")


def test_a_controller_from_scipy_brings_its_period():
    from scipy.signal import dlti

    result = derive.robust("K/s", controller=dlti([4], [1], dt=0.25), vary="K=1:3", digits=4)
    assert str(result.edges[0].value) == "2.000"


def test_a_narrow_bump_in_the_gain_is_proved():
    # The loop is stable for gains below 2.
    found = derive.robust("(1+1.5exp(-1e6(a-1.2345)^2))/s", 1, values={"a": 1}, vary="a=0.5:2")
    half = sympy.sqrt(sympy.log(1.5)) / 1000
    (_, left), (right, _) = found.stable_intervals
    assert found.proved
    assert abs(left + half - 1.2345) < 1e-9 and abs(right - half - 1.2345) < 1e-9


def test_a_formula_that_has_no_good_bound_is_left_unproved(monkeypatch):
    monkeypatch.setattr("derive.analysis.plant_families.search._MOST_HALVINGS", 32)
    plant = "a/(1+1.5exp(-1e6(a-1.2345)^2-a))/s"
    found = derive.robust(plant, 1, values={"a": 1}, vary="a=0.5:2.1")
    assert not found.proved
    assert abs(found.stable_intervals[-1][1] - 2) < 1e-9
