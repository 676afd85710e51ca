from fractions import Fraction

import pytest
import sympy
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive.prediction.forms import FORMS, polynomial_predictions
from derive.prediction.size import expansion_terms, prediction_terms
from verify.reference.designs.predictor import Recursion

rationals = st.fractions(-3, 3, max_denominator=7)


@st.composite
def cases(draw):
    order, delay, taps, horizon = (draw(st.integers(1, most)) for most in (5, 5, 4, 6))
    g, k, y, x = (
        draw(st.lists(rationals, min_size=size, max_size=size))
        for size in (order, taps, order, delay + taps - 2)
    )
    k[0] = draw(rationals.filter(bool))
    law = derive.predictor(order, delay=delay, taps=taps, horizon=horizon)
    return law, g, k, y, x, draw(rationals)


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=40)
@given(case=cases())
def test_each_form_predicts_y_and_puts_it_on_r(form, case):
    law, g, k, y, x, r = case
    module = {}
    exec(law.equations(form).python(), module)
    C, U = module["predictor"](g, k, y, x, r)
    model = Recursion(g, k, law.delay)
    assert model.reached([0] * law.horizon, y, x) == C
    assert model.reached(U, y, x) == [r] * law.horizon


@settings(max_examples=40)
@given(cases())
def test_the_gains_put_y_on_r(case):
    law, g, k, y, x, r = case
    U = [dot(row.y, y) + dot(row.x, x) + row.r * r for row in law.gains(g, k)]
    assert Recursion(g, k, law.delay).reached(U, y, x) == [r] * law.horizon


class Bare:
    """A number with the four operations and nothing else."""

    def __init__(self, value):
        self.value = value

    def __bool__(self):
        raise AssertionError("tested for truth")

    def __eq__(self, other):
        raise AssertionError("compared")


for operation in ("add", "sub", "mul", "truediv"):
    for method in (f"__{operation}__", f"__r{operation}__"):
        setattr(
            Bare,
            method,
            lambda a, b, m=method: Bare(getattr(a.value, m)(getattr(b, "value", b))),
        )


def test_gains_need_only_the_four_operations():
    law = derive.predictor(2, delay=3, taps=2, horizon=4)
    g, k = [fmpq(1, 3), fmpq(2)], [fmpq(5), fmpq(-1, 7)]
    exact = law.gains(g, k)
    bare = law.gains([*map(Bare, g)], [*map(Bare, k)])
    balls = law.gains([*map(arb, g)], [*map(arb, k)])
    assert [c.value for c in bare[3].x] == list(exact[3].x)
    assert all(ball.contains(c) for ball, c in zip(balls[3].y, exact[3].y, strict=True))


def test_whole_numbers_give_exact_gains_and_absent_terms_an_exact_zero():
    first, second = derive.predictor(1, horizon=2).gains([2], [3])
    assert (first.r, second.r, second.y) == (Fraction(1, 3), Fraction(-1, 3), (0,))


@pytest.mark.parametrize("zero", [0, 0.0, fmpq(0), arb(0), sympy.S.Zero])
def test_gains_refuse_a_zero_k1(zero):
    with pytest.raises(derive.DeadbeatError, match="k1 is 0"):
        derive.predictor(1).gains([1], [zero])


def test_the_sympy_expressions_stand_alone_and_put_y_on_r():
    law = derive.predictor(3)
    g, k, y, x, r = law.symbols
    model = Recursion(g, k, law.delay)
    assert [sympy.cancel(output) for output in model.reached(list(law.U), y, x)] == [r] * 3
    assert sympy.expand(law.C[-1] - model.reached([0, 0, 0], y, x)[-1]) == 0
    assert law.C[1:] == [law.C[1], law.C[2]]


def test_the_steps_of_the_derivation_fit_together():
    law = derive.predictor(4, delay=2, taps=2, horizon=3)
    steps = law.substitutions()
    one_step = {steps[0].collected.lhs: steps[0].collected.rhs}
    for step in steps:
        assert sympy.expand(step.shifted.rhs.subs(one_step) - step.collected.rhs) == 0
    matrix, inputs, _ = law.triangular_system()
    assert matrix.is_lower
    for forced, free, step in zip(matrix * inputs, law.C, steps[1:], strict=True):
        assert sympy.expand(forced + free - step.collected.rhs) == 0


@settings(max_examples=40)
@given(cases())
def test_terms_are_counted_without_expanding(case):
    law = case[0]
    known = law.known("y") + law.known("x")
    counted = [sum(len(row[s]) for s in known) for row in polynomial_predictions(law)]
    assert prediction_terms(law)[law.delay - 1 :] == counted
    for form in ("expanded", "explicit"):
        terms = [t.factors[0] for a in law.equations(form).assignments for t in a.terms]
        made = sum(1 if isinstance(factor, str) else len(factor) for factor in terms)
        assert made <= expansion_terms(law, form) + law.horizon


def test_the_stated_sizes_are_reached():
    assert len(derive.predictor(200).equations()) == 99 + 200 + 199 + 200
    assert len(derive.predictor(20).equations("expanded")) == 40


@pytest.mark.parametrize("form", ["expanded", "explicit"])
def test_a_useless_expansion_points_to_the_compact_form(form):
    with pytest.raises(derive.DeadbeatError, match="compact"):
        derive.predictor(500).equations(form)


@pytest.mark.slow
def test_very_long_sums_still_compile_in_python():
    law = derive.predictor(8, delay=42, taps=1, horizon=1)
    equations = law.equations("expanded")
    (coefficient, _), _ = equations.assignments[0].terms[0]
    assert len(coefficient) > 5000
    g, y, x = [1, -2, 3, 1, 2, -1, 1, 2], range(8), range(41)
    values = {"k1": 3} | dict(zip(sum(law.groups("gyx").values(), ()), [*g, *y, *x], strict=True))
    computed = eval(equations.strings()["C0"], values)
    assert [computed] == Recursion(g, [3], 42).reached([0], y, x)


@pytest.mark.parametrize(
    ("size", "phrase"),
    [
        ({"order": 0}, "order is 0"),
        ({"order": 2.5}, "order is 2.5"),
        ({"order": 501}, "1 to 500"),
        ({"order": 2, "horizon": 0}, "horizon is 0"),
        ({"order": 2, "delay": 0}, "delay is 0"),
        ({"order": 2, "taps": -1}, "taps is -1"),
    ],
)
def test_a_bad_size_is_named(size, phrase):
    with pytest.raises(derive.DeadbeatError, match=phrase):
        derive.predictor(**size)
