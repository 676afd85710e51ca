"""After `start`, the first output is u, and then the loop acts as if r had stepped from y."""

import ctypes

import numpy
import pytest

import derive
from tests.firmware.bench import Compiled, Interpreted, closed_loop, loop_of, reference_plant

LEVITATOR = "400/(s^2-10.1^2)", 0.01, {"method": "state-feedback"}, "-0.357:0.757"
OVEN = "1/((10s+1)(s+1))", 0.1, {}, "-10:10"


def taken_over(law, plant, r, y, u, samples=150):
    """y and u, around a plant that has been at rest at y and u. The signals are lists."""
    law.call("start", r, y, u)

    def step(_, moved):
        return numpy.subtract(law.step(r, numpy.add(y, moved).tolist()), u)

    outputs, inputs = closed_loop(plant, step, [0] * samples)
    return outputs + y, inputs + u


def settling(y, target, size):
    return numpy.flatnonzero(abs(y - target) > 0.02 * size)[-1] + 1


@pytest.fixture(params=["C", "Python"])
def code(request, compile_c):
    def made(plant, period, options, limits):
        design = derive.design(plant, period, limits=limits, **options)
        if request.param == "C":
            law = Compiled(compile_c(derive.export(design).source))
        else:
            law = Interpreted(derive.export(design, language="python").source)
        return law, reference_plant(loop_of(design))

    return made


def test_an_unstable_plant_goes_towards_its_target_as_after_a_step(code):
    law, plant = code(*LEVITATOR)
    targets = [*numpy.linspace(0, 0.9, 300), *[0.9] * 101, *[0.8] * 149]
    expected_y, expected_u = (x[400:] for x in closed_loop(plant, law.step, targets))
    y, u = taken_over(law, plant, [0.8], [0.9], [-0.9 * 10.1**2 / 400])
    assert u == pytest.approx(expected_u, abs=1e-9)
    assert y == pytest.approx(expected_y, abs=1e-9)
    y, u = taken_over(law, plant, [0.8], [0.9], [-0.2295])
    assert u[1, 0] < u[0, 0] == pytest.approx(-0.2295, abs=1e-12)
    assert y[-1, 0] == pytest.approx(0.8, abs=1e-3)


def test_a_start_from_rest_is_the_step_response_one_sample_later(code):
    law, plant = code(*OVEN)
    expected = closed_loop(plant, law.step, [0, *[1] * 149])[1]
    y, u = taken_over(law, plant, [1], [0], [0])
    assert (u == expected).all()
    assert settling(y[:, 0], 1, 1) == 22 + 1


@pytest.mark.slow
@pytest.mark.parametrize("case", [LEVITATOR, OVEN], ids=["levitator", "oven"])
def test_integer_code_starts_in_the_same_way(case):
    design = derive.design(case[0], case[1], limits=case[3], **case[2])
    r, y, u = (0.8, 0.9, -0.2295) if case is LEVITATOR else (1, 0, 0)
    scales = {"c_type": "int32", "full_scale": {"y": 4, "u": 16}}
    counts = Interpreted(derive.export(design, language="python", **scales).source)

    class InUnits:
        def call(self, function, *signals):
            full = zip(signals, (4, 4, 16), strict=False)
            return counts.call(function, *([round(x[0] / size * 2**31)] for x, size in full))

        def step(self, *signals):
            return [self.call("step", *signals)[0] * 16 / 2**31]

    doubles = Interpreted(derive.export(design, language="python").source)
    plant = reference_plant(loop_of(design))
    found, expected = (taken_over(law, plant, [r], [y], [u]) for law in (InUnits(), doubles))
    assert found[1][0, 0] == pytest.approx(u, abs=1e-6)
    assert found[0] == pytest.approx(expected[0], abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "method", "steady_input"),
    [
        ("a/(s+a)", "ripple-free", 0.9),
        ("1/(s(s+a))", "ripple-free", 0),
        ("a/(s-a)", "state-feedback", -0.9),
    ],
)
def test_tuned_code_starts_in_the_same_way(formula, method, steady_input, compile_c):
    source = derive.export(derive.design(formula, "T", method=method), limits="-3:3").source
    library = compile_c(source, flags=("-lm",))
    law, values = Compiled(library), {"T": 0.25, "a": 0.5}
    assert library.controller_tune(law.state, *map(ctypes.c_double, values.values())) == 0
    plant = reference_plant(loop_of(derive.design(formula, "T", method=method, values=values)))
    expected = closed_loop(plant, law.step, [0.9] * 201 + [0.3] * 149)[1][200:]
    u = taken_over(law, plant, [0.3], [0.9], [steady_input])[1]
    assert u == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("R", "S", "error"), [([1], [2], 0.25), ([1, -0.5], [3, -2], 0.25), ([1, -1], [3, -2], 0)]
)
def test_a_loop_that_needs_an_error_to_hold_its_input_stays_steady(R, S, error):
    """At rest, R(1) u = S(1) (r - y)."""
    loop = {"plant": "0.1/(s+1)", "period": 0.1, "R": R, "S": S}
    law = Interpreted(derive.export(loop, language="python").source)
    law.call("start", [1 + error], [1], [0.5])
    assert [law.step([1 + error], [1])[0] for _ in range(5)] == pytest.approx([0.5] * 5)


def test_the_reference_rests_at_the_output_that_follows_it():
    plant = {"A": [[-1, 0], [1, -2]], "B": [1, 0], "C": [[1, 0], [0, 1]], "track": 1}
    design = derive.design(plant, 0.5, method="state-feedback", integral=True)
    law = Interpreted(derive.export(design, language="python").source, (2, 1))
    law.call("start", [3], [1, 0.5], [1])
    outputs = [law.step([r], [1, 0.5])[0] for r in (3, 0.5, 0.5, 0.5)]
    assert outputs == pytest.approx([1] * 4)


def test_a_wild_reference_at_the_start_does_not_stop_the_law():
    law = Interpreted(derive.export(derive.design("1/(s+1)", 0.1), language="python").source)
    law.call("start", [1e308], [0], [0])
    assert [law.step([1], [0])[0] > 0 for _ in range(2)] == [False, True]
