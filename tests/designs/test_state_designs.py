"""State feedback, and Chun and Park's multivariable design."""

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy import Matrix, Rational

import derive
from tests.plants import TWO_BY_TWO, rounds_to
from verify.reference.algebra.context import context
from verify.reference.loops.loop import simulate
from verify.reference.plants import hold, plant

pytestmark = pytest.mark.filterwarnings("ignore::derive.UnstableLoopWarning")

z, T = sympy.symbols("z T")


def test_double_integrator_with_a_symbolic_period():
    design = derive.state_feedback("1/s^2", "T")
    assert Matrix([[1 / T**2, 3 / (2 * T)]]) == design.controller.K
    assert (design.stable, design.settling_samples) == (True, 2)


def test_franklins_example_w2_in_both_structures():
    options = {"poles": "0.78±0.18j", "observer_poles": [0.2 + 0.2j, 0.2 - 0.2j]}
    by_state, by_error = (
        derive.state_feedback("1/s^2", 1, command=c, **options) for c in ("state", "error")
    )
    law = by_state.controller
    assert rounds_to(
        [*law.K, *law.L, *law.Nx, *law.Nu], "0.0808 0.3996 1.6000 0.6800 1.0000 0.0000 0.0000"
    )
    assert rounds_to([by_state.assess().overshoot_percent], "5")
    assert by_error.assess().overshoot_percent > 30


def test_slicot_sb01md():
    A = [[-1, 0, 2, -3], [1, -4, 3, -1], [0, 2, 4, -5], [0, 0, -1, -2]]
    system = derive.state_space(A, [1, 0, 0, 0], [0, 0, 0, 1], period=1)
    design = derive.state_feedback(system, poles=[-1] * 4)
    assert list(design.controller.K) == [1, 29, 93, -76]
    assert design.stable is False


def test_slicot_dtdsx_names_the_uncontrollable_mode():
    system = derive.state_space([[4, 3], [-4.5, -3.5]], [1, -1], [3, 2], period=1)
    assert "z = -0.5 is uncontrollable" in derive.state_feedback(system).notes[0]
    assert "z = -0.5" in derive.ripple_free(system).notes[0]


def test_an_unobservable_mode_is_named_in_s_too():
    system = derive.state_space([[-1, 0], [0, 2]], [1, 1], [1, 0])
    with pytest.raises(derive.DeadbeatError, match=r"\(s = 2\.000\) is unobservable"):
        derive.state_feedback(system, 0.1)


def matrices(rows, columns):
    row = st.lists(st.integers(-2, 2), min_size=columns, max_size=columns)
    return st.lists(row, min_size=rows, max_size=rows).map(Matrix)


@st.composite
def reachable_systems(draw):
    order, inputs = draw(st.integers(2, 5)), draw(st.integers(1, 3))
    A, B = draw(matrices(order, order)), draw(matrices(order, inputs))
    ranks = [Matrix.hstack(*(A**k * B for k in range(n))).rank() for n in range(1, order + 1)]
    assume(ranks[-1] == order)
    return A, B, ranks.index(order) + 1


def gain_for(A, B, **options):
    system = derive.state_space(A, B, sympy.eye(A.rows), period=1)
    return derive.state_feedback(system, command="error", **options).controller.K


@settings(max_examples=25)
@given(reachable_systems())
def test_deadbeat_takes_the_fewest_steps_for_any_number_of_inputs(system):
    A, B, steps = system
    assert ((A - B * gain_for(A, B)) ** steps).is_zero_matrix


@settings(max_examples=25)
@given(reachable_systems(), st.integers(0, 2))
def test_repeated_and_complex_poles_with_several_inputs(system, pairs):
    """python-control's `place` and `acker` refuse these (its pull request 176 and issue 1190)."""
    A, B, _ = system
    pairs = min(pairs, A.rows // 2)
    poles = [0.5 + 0.5j, 0.5 - 0.5j] * pairs + [0.25] * (A.rows - 2 * pairs)
    wanted = (z**2 - z + Rational(1, 2)) ** pairs * (z - Rational(1, 4)) ** (A.rows - 2 * pairs)
    assert (A - B * gain_for(A, B, poles=poles)).charpoly(z).as_expr() == sympy.expand(wanted)


def test_eight_integrators_are_deadbeat_exactly():
    law = derive.state_feedback("1/s^8", 0.1).controller
    assert ((law.A - law.B * law.K) ** 8).is_zero_matrix
    assert ((law.A - law.L * law.C) ** 8).is_zero_matrix


@pytest.mark.parametrize(
    "formula", ["exp(-2.5s)/(s-1)", "(s+2)exp(-s)/(s(s+1))", "(s+2)/(s-1)", "(s+1)/((s+1)s)"]
)
def test_delay_feedthrough_and_common_factors(formula):
    assert derive.state_feedback(formula, 1).assess().ripple.is_zero


def test_the_number_of_poles_must_fit():
    with pytest.raises(derive.DeadbeatError, match="needs 2 poles, and 1 was given"):
        derive.state_feedback("1/s^2", 1, poles=[0.5])
    assert derive.state_feedback("exp(-2s)/s^2", 1, poles=[0.5, 0.5]).stable


def test_chun_and_parks_two_input_example():
    design = derive.multivariable(TWO_BY_TWO, 1)
    first, second, last = design.controller.P
    assert rounds_to(
        [*first, *second, *last],
        "3.6592 0.0000 -2.1048 1.0524 1.8178 0.0000 0.1048 -0.0524 2.0 0.0 0.0 0.0",
    )
    assert rounds_to(design.details()["D"][0][0]["a"], "1.000000 -0.967706 -0.106146 0.073852")
    assert (design.stable, design.settling_samples) == (True, 2)
    assert rounds_to(design.simulate(3, points=500).fine_output.max(axis=0), "1.249 1.261")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("A", "B", "C", "steps"),
    [
        ([[-1, 0], [0, -2]], [[1, 0], [0, 1]], [[1, 1]], 1),
        ([[-1, 0, 0], [0, -2, 0], [0, 0, -3]], [[1, 0], [1, 0], [0, 1]], [[1, 2, 0], [0, 0, 1]], 2),
        # S is square at N = 2, but singular: the first input needs three samples.
        (
            [[-1, 0, 0, 0], [0, -2, 0, 0], [0, 0, -3, 0], [0, 0, 0, 0]],
            [[1, 0]] * 3 + [[0, 1]],
            [[1, 1, 1, 0], [0, 0, 0, 1]],
            3,
        ),
    ],
)
def test_non_square_and_singular_systems(A, B, C, steps):
    design = derive.multivariable(derive.state_space(A, B, C), 0.5)
    twin = hold.zero_order_hold(plant.from_matrices(context(60), A, B, C), "0.5")
    target = [2, -1][: len(C)]
    response = simulate(twin, design.document(50)["controller"], steps + 4, reference=[target])
    assert (design.stable, design.details()["N"]) == (True, steps)
    for k in range(steps, steps + 4):
        assert (
            max(abs(y - r) for y, r in zip(response.between(k, 0.4), target, strict=True)) < 1e-45
        )


def test_where_inputs_are_free_the_norm_is_least():
    P = derive.multivariable(derive.state_space([[0]], [[1, 2]], [[1]]), 1).controller.P
    assert list(P[0]) == [Rational(1, 5), Rational(2, 5)]


@pytest.mark.parametrize(("formula", "pole"), [("1/s^2", "z = 1"), ("1/(s-1)", "z = 2.71828")])
def test_a_cancelled_unstable_pole_points_to_state_feedback(deadbeat, formula, pole):
    outcome = deadbeat("design", formula, "-T", 1, "--method", "multivariable", "--format", "json")
    assert (outcome.status, outcome.json["stable"]) == (1, False)
    assert pole in outcome.json["verdict"]
    assert "state-feedback" in outcome.json["verdict"]


@pytest.mark.parametrize(
    ("B", "C", "kind"), [([1, 0], [1, 1], "uncontrollable"), ([1, 1], [1, 0], "unobservable")]
)
def test_multivariable_refuses_only_a_hidden_mode_that_lasts(B, C, kind):
    with pytest.raises(derive.DeadbeatError, match=f"z = 2 is {kind}"):
        derive.multivariable(derive.state_space([[0.5, 0], [0, 2]], B, C, period=1))
    assert derive.multivariable(derive.state_space([[0.5, 0], [0, 0.25]], B, C, period=1)).stable
