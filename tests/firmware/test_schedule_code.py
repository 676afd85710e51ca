import ctypes
import math
import shutil
from functools import cache, reduce

import numpy
import pytest

import derive
from benchmarks.integer import cortex
from derive import DeadbeatError
from tests.example_designs import SHARED
from tests.firmware.bench import Compiled, Interpreted, closed_loop
from tests.scheduled_designs import saved, scheduled
from verify.design.document import read_saved
from verify.reference.algebra.context import context

slow = pytest.mark.slow
# A value between the nodes, and another.
VALUES = {
    "winding": (0.00207, 0.00243),
    "limited": (1.37, 2.21),
    "complex": (-1234.0, 321.0),
    "servo": (1.07, 1.21),
    "load observer": (1.04, 1.26),
    "delay": (0.093, 0.111),
}
KINDS = [name if name == "winding" else pytest.param(name, marks=slow) for name in VALUES]


@cache
def exported(name, **options):
    return derive.export(saved(name), **options).source


def plant_at(name, value):
    values = {scheduled(name).schedule.parameter: value}
    return read_saved(saved(name), values).sampled(context(30))


def interpreted(name):
    """The Python class, and its step. A measured disturbance is zero."""
    code = Interpreted(exported(name, language="python"), scheduled(name).plant.shape)
    loads = [[0.0]] if name == "load observer" else []
    return code, lambda r, y: code.step(r, y, *loads)


def tuned_c(library, shape, c_type):
    code = Compiled(library, shape=shape, c_type=c_type)
    return code, lambda value: library.controller_tune(code.state, code.real(value))


@pytest.mark.parametrize("name", KINDS)
def test_between_nodes_the_code_is_the_interpolated_loop_with_no_steady_error(name):
    (code, step), value = interpreted(name), VALUES[name][0]
    assert code.law.tune(value) == 0
    y, _ = closed_loop(plant_at(name, value), step, [0.1] * 1500)
    loop = derive.load(saved(name), values={scheduled(name).schedule.parameter: value})
    reference = 0.1 if y.shape[1] == 1 else [[0.1, 0.1]]
    wanted = loop.simulate(10, reference=reference).output
    assert y[:10].ravel() == pytest.approx(numpy.ravel(wanted), abs=1e-7)
    # A law that cancels an estimated load takes its gain on r from a cubic.
    assert abs(y[-1] / 0.1 - 1).max() < (1e-6 if name == "load observer" else 1e-12)


@pytest.mark.parametrize("name", KINDS)
def test_a_loop_at_rest_stays_there_when_it_is_tuned_far_away(name):
    (code, step), (value, other) = interpreted(name), VALUES[name]
    code.law.tune(value)
    samples = iter(range(1600))

    def retuning(r, y):
        if next(samples) == 1500:
            assert code.law.tune(other) == 0
        return step(r, y)

    y, u = closed_loop(plant_at(name, value), retuning, [0.1] * 1504)
    assert abs(u[1500:] - u[1499]).max() < 1e-5 * abs(u).max()
    assert abs(y[1500:] - 0.1).max() < 1e-6


@pytest.mark.parametrize("name", KINDS)
def test_start_keeps_the_tuning_and_goes_on_from_the_applied_input(name):
    (code, step), size = interpreted(name), scheduled(name).plant.shape[1]
    code.law.tune(VALUES[name][0])
    before = dict(code.law.c)
    y, u = [0.5] * size, [0.0 if name == "servo" else 2.0] * size
    code.call("start", y, y, *([[0.0]] if name == "load observer" else []), u)
    assert code.law.c == before and step(y, y) == pytest.approx(u, abs=1e-3)


@pytest.mark.parametrize("name", ["winding", pytest.param("complex", marks=slow)])
def test_in_float_no_value_moves_an_integrator(name, compile_c):
    """With no error, the output holds to the last bit."""
    schedule, shape = scheduled(name).schedule, scheduled(name).plant.shape
    code, tune = tuned_c(compile_c(exported(name, c_type="float")), shape, "float")
    y, u = [0.3] * shape[0], [float(numpy.float32(12.345))] * shape[1]
    code.call("start", y, y, u)
    for value in numpy.linspace(float(schedule.low), float(schedule.high), 200):
        assert tune(value) == 0 and code.step(y, y) == u


def test_c_starts_at_the_nominal_value_and_refuses_what_is_out_of_range(compile_c):
    library = compile_c(exported("winding", c_type="float"))
    code, tune = tuned_c(library, (1, 1), "float")
    assert code.step([1], [0]) == pytest.approx([0.5 / (1 - math.exp(-0.05 / 2.25))], rel=1e-6)
    before = code.memory
    for value in (0.00199, 0.00251, math.nan, math.inf, -math.inf):
        assert tune(value) == 1 and code.memory == before
    assert tune(0.002) == 0 and tune(0.0025) == 0
    code.call("reset")
    first = pytest.approx([0.5 / (1 - math.exp(-0.02))], rel=1e-6)
    assert code.step([1], [0]) == first
    code.state = ctypes.create_string_buffer(b"\x55" * 4096)
    assert tune(0.0025) == 0
    code.call("reset")
    assert code.step([1], [0]) == first


@slow
def test_c_and_python_give_the_same_bits_while_the_value_moves(compile_c):
    c, tune = tuned_c(compile_c(exported("servo")), (1, 1), "double")
    python = interpreted("servo")[0]
    draw = numpy.random.default_rng(2)
    for _ in range(200):
        K, r, y = draw.uniform(0.98, 1.27), *draw.normal(size=(2, 1)).tolist()
        assert tune(K) == python.law.tune(K) == int(not 1 <= K <= 1.25)
        assert c.step(r, y) == python.step(r, y)


@slow
def test_the_table_gains_nodes_where_the_states_at_rest_curve_sharply():
    """They go as 1/(1 + jw), while the law is nearly linear in w."""
    code, step = interpreted("decoupler")
    assert len(code.law.NODES) > len(scheduled("decoupler").schedule.nodes)
    for w in (-1.7, -0.4, 0.23, 0.9):
        code.law.tune(w)
        code.call("start", [1, 0], [1, 0], [2, 3])
        code.law.tune(w + 0.6)
        assert step([1, 0], [1, 0]) == pytest.approx([2, 3], abs=2e-3)


def test_a_coefficient_that_overflows_the_type_is_refused():
    design = derive.design("1e-40/(s+a)", 0.1, schedule="a=1:1.1")
    with pytest.raises(DeadbeatError, match="does not fit a float"):
        derive.export(design, c_type="float")


@slow
def test_what_a_schedule_cannot_be_exported_as():
    scales = {"c_type": "int16", "full_scale": {"y": 4, "u": 200}}
    with pytest.raises(DeadbeatError, match="float or double"):
        derive.export(saved("winding"), **scales)
    with pytest.raises(DeadbeatError, match="only the direct structure"):
        derive.export(saved("winding"), structure="series")
    assert "_tune" not in derive.export(saved("winding"), values={"L": "2.1mH"}, **scales).source


@slow
def test_limits_given_at_export_get_an_anti_windup_at_every_node():
    result = derive.export(saved("winding"), limits="-24:24", step=10, language="python")
    code = Interpreted(result.source)
    code.law.tune(0.00243)
    y, u = closed_loop(plant_at("winding", 0.00243), code.step, [10] * 60)
    assert abs(u).max() == 24 and y.max() < 10.2 and y[-1] == pytest.approx(10, abs=0.01)
    assert not result.run.proved


@slow
def test_a_plant_that_passes_its_input_through_is_judged_with_its_limits():
    result = derive.export(saved("feedthrough"), c_type="float")
    assert result.run.recovers and result.run.departure < 1e-5


def shares_the_machine(test):
    return reduce(lambda marked, mark: mark(marked), SHARED, test)


def machine_currents(law, speeds, references):
    """The salient machine with its magnet, by Runge and Kutta. The stator's frame holds u."""
    R, Ld, Lq, flux, T, parts = 3.6, 0.036, 0.051, 0.545, 200e-6, 4

    def slope(state, w, voltage):
        d, q, angle = state
        u = voltage * numpy.exp(-1j * angle)
        rates = (u.real - R * d + w * Lq * q) / Ld, (u.imag - R * q - w * (Ld * d + flux)) / Lq
        return numpy.array([*rates, w])

    state, applied, currents, h = numpy.zeros(3), 0j, [], T / parts
    for w, ahead, r in zip(speeds, [*speeds[1:], speeds[-1]], references, strict=True):
        currents.append(state[:2])
        assert law.tune(w) == 0
        wanted = complex(*law.step(r, state[:2].tolist())) * numpy.exp(1j * state[2])
        for part in range(parts):
            early, middle, late = (w + (ahead - w) * (part + x) / parts for x in (0, 0.5, 1))
            a = slope(state, early, applied)
            b = slope(state + h / 2 * a, middle, applied)
            c = slope(state + h / 2 * b, middle, applied)
            state = state + h / 6 * (a + 2 * b + 2 * c + slope(state + h * c, late, applied))
        applied = wanted
    return numpy.array(currents)


@shares_the_machine
@pytest.mark.parametrize("w", [-371.0, -83.0, 150.0, 310.0])
def test_the_machine_meets_a_small_step_within_three_samples(w):
    references = [[0, 0.0]] * 300 + [[0, 0.3]] * 30
    currents = machine_currents(interpreted("machine")[0].law, [w] * 330, references)
    assert abs(currents[303:] - [0, 0.3]).max() < 0.02 * 0.3


@shares_the_machine
def test_the_machine_holds_its_current_through_a_ramp_of_speed():
    """5000 rad/s^2 is 1 rad/s a sample."""
    speeds = [-400.0] * 300 + [*map(float, range(-400, 401))] + [400.0] * 30
    currents = machine_currents(interpreted("machine")[0].law, speeds, [[0, 5.0]] * len(speeds))
    assert numpy.linalg.norm(currents[290:] - [0, 5], axis=1).max() < 0.01 * 5


@shares_the_machine
@pytest.mark.skipif(not shutil.which(cortex.COMPILER), reason="needs the ARM compiler")
def test_the_machine_fits_a_cortex_m4f(tmp_path):
    source = exported("machine", c_type="float")
    assert cortex.flash_bytes(tmp_path, source, cortex.M4F) <= 6000
    pytest.importorskip("unicorn")
    core = cortex.Processor(tmp_path, source, "-fno-math-errno", core=cortex.M4F)
    python, signals = interpreted("machine")[0], ([0.1, 0.2], [0.05, 0.0])

    def cost(call, *arguments):
        before, result = core.instructions, call(*arguments)
        return core.instructions - before, result

    core.call("controller_reset")
    core.call_with_arrays("controller_step", *signals, [0, 0])
    python.step(*signals)
    step, _ = cost(core.call_with_arrays, "controller_step", *signals, [0, 0])
    python.step(*signals)
    tune, status = cost(core.call_with_float, "controller_tune", -417.0)
    after, u = cost(core.call_with_arrays, "controller_step", *signals, [0, 0])
    assert status == python.law.tune(-417.0) == 0
    assert u == pytest.approx(python.step(*signals), rel=1e-4)
    assert tune + after - step <= 5 * step


@pytest.mark.parametrize("symbol", ["self", "range", "math"])
def test_a_symbol_that_python_needs_is_renamed_in_c_too(symbol):
    design = derive.ripple_free(f"1/(s + {symbol})", 0.1)
    assert f"double {symbol}_)" in derive.export(design, values={symbol: 1}).source


def test_a_parameter_may_not_hide_a_constant():
    design = derive.ripple_free("1/(s + w_LOWEST)", 0.01, schedule="w_LOWEST=1:1.1")
    with pytest.raises(DeadbeatError, match="w_LOWEST has a name that the code of w uses"):
        derive.export(design, name="w")
