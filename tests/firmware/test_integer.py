"""The parts of integer export, each against an exact identity, and what the export says."""

import json
import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction

import numpy
import pytest
from flint import arb, fmpq

import derive
from benchmarks.integer.loops import Script
from deadbeat_cli.app import main
from derive.arithmetic.lock import working_precision
from derive.codegen.integer.sums import Format, lowered
from derive.codegen.integer.writers import IntegerPythonWriter
from derive.codegen.program import Function, Program
from derive.codegen.python import defined
from derive.codegen.realisation import Signal, Sum, numbered
from derive.firmware.export import RefusedExport
from derive.firmware.fixed_point.pulse_sums import System, pulse_sums
from verify import check_design

SCALES = {"y": 2, "u": 10}
# u = 0.75 (r - y) around y[k+1] = y[k]/2 + u[k], so the closed loop's pole is at -1/4.
GAIN = {"plant": "1/(z-0.5)", "period": 1, "controller": {"R": [1], "S": [0.75], "T": [0.75]}}


def int16(design, **options):
    return derive.export(design, **{"c_type": "int16", "full_scale": SCALES} | options)


@pytest.mark.parametrize("bits", [16, 32])
def test_a_sum_is_within_its_error_or_saturates(bits):
    chance, x, total = random.Random(bits), numbered("x", 3), Signal("total")
    for turn in range(150):
        held = {
            name: Format(
                chance.randint(-40, 0), chance.randint(1, 2 ** chance.randint(1, 2 * bits - 2))
            )
            for name in (*x, total)
        }
        weights = [
            Fraction(chance.randint(-(4**bits), 4**bits) >> chance.randrange(2 * bits), 2**40)
            for _ in x
        ]
        terms = tuple((fmpq(*w.as_integer_ratio()), n) for w, n in zip(weights, x, strict=True))
        code = lowered(Sum(total, terms), held, bits, nearest=turn % 3 == 1, unbiased=turn % 3 == 2)
        function = Function("f", code.block, dict.fromkeys(map(str, x)), {"total": None})
        program = Program("Sum", [], [Function("reset", [], purpose="Nothing."), function], [])
        run = defined("Sum", IntegerPythonWriter(program).source())()
        for _ in range(10):
            given = [chance.choice((-1, 1)) * held[n].largest >> chance.randrange(9) for n in x]
            run.saturated = False
            result = run.f(*given)
            exact = sum(w * n * held[s].step for w, n, s in zip(weights, given, x, strict=True))
            assert abs(result) <= held[total].largest
            assert run.saturated or abs(result * held[total].step - exact) <= code.error


@pytest.mark.parametrize("pole", ["0", "-0.5", "0.99", "-0.999999"])
def test_the_sum_of_a_pulse_response_is_bounded_closely(pole):
    """For a double pole p, the pulse response is (k + 1) p^k."""
    with working_precision(400):
        p, one, zero = arb(pole), arb(1), arb(0)
        system = System([[p, p], [zero, p]], [[one], [one]], [[one, zero]], [[zero]])
        exact = 1 / (1 - abs(p)) ** 2
        assert exact.lower() <= pulse_sums(system)[0][0] < 1.2 * exact
        assert pulse_sums(replace(system, A=[[one, zero], [zero, p]])) is None


def test_the_bound_of_a_gain_is_that_of_its_pulse_response():
    """An error in u adds up to 1/(1 - 1/4) times its size to y, and one in r or y 3/4 of that."""
    report = int16(GAIN, full_scale={"y": 2, "u": 8}).integer
    expected = {"sensor": 2 / 2**16, "reference": 2 / 2**16, "actuator": 8 / 2**16 * 4 / 3}
    assert report.bound.parts == pytest.approx(
        expected | {"coefficients": 0, "arithmetic": 0}, rel=1e-3
    )
    assert report.bound.total >= sum(expected.values())
    assert next(iter(report.bound.parts)) == "actuator"
    assert pickle.loads(pickle.dumps(report)) == report


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["direct", "series", "parallel"])
def test_an_integrator_neither_leaks_nor_misses_one_count(structure):
    slow = GAIN | {"controller": {"R": [1, -1], "S": [0.013, -0.011], "T": [0.013, -0.011]}}
    code = Script(int16(slow, language="python", structure=structure).source, (1, 1))
    code.call("start", [100], [100], [5000])
    assert {code.call("step", [100], [100])[0] for _ in range(3000)} == {5000}
    last = [code.call("step", [101], [100]) for _ in range(10000)][-1]
    assert last == [5000 + round(10000 * 0.002 * 2 / 10)]


def test_a_word_that_is_too_short_names_the_one_that_will_do():
    with pytest.raises(RefusedExport, match=r"int16 is too short .* int32 will do"):
        int16(GAIN, tolerance=1e-6)
    assert int16(GAIN, tolerance=1e-6, c_type="int32").error_bound < 1e-6
    assert "No integer word will do" in int16(GAIN, tolerance=1e-12, force=True).notes[0]


def test_an_unstable_loop_is_refused_or_has_no_bound():
    unstable = GAIN | {"controller": {"R": [1, 0.3], "S": [3], "T": [3]}}
    with pytest.raises(RefusedExport, match="UNSTABLE"):
        int16(unstable)
    forced = int16(unstable, force=True)
    assert forced.error_bound is None and "NO BOUND" in forced.source


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"full_scale": None}, r"full scale of the sensor \(y\) and of the actuator"),
        ({"full_scale": "y=2"}, r"full scale of the actuator \(u\)"),
        ({"full_scale": 2}, "needs its signal"),
        ({"full_scale": "y=2,r=2"}, "no full scale 'r'"),
        ({"full_scale": "y=2,y=3"}, "twice"),
        ({"full_scale": "y=0,u=1"}, "full scale of y"),
        ({"limits": "-20:20"}, "beyond the full scale of u"),
        ({"limits": "0:1e-5"}, "too coarse"),
        ({"limits": "5:9"}, "hold y no nearer to zero than"),
        ({"step": 2}, "not within the full scale of y"),
        ({"c_type": "float"}, "are for integers"),
    ],
)
def test_a_missing_or_impossible_full_scale_is_named(options, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        int16(GAIN, **options)


def test_symbols_need_values():
    design = derive.design("1/s", "T")
    with pytest.raises(derive.DeadbeatError, match="has the symbols T"):
        int16(design)
    assert int16(design, values={"T": 1}).error_bound == int16(derive.design("1/s", 1)).error_bound


def test_the_command_gives_the_bound_in_json(tmp_path, capsys):
    (path := tmp_path / "loop.json").write_text(json.dumps(GAIN))
    scales = ["--full-scale", "y=2", "--full-scale", "u=10"]
    assert not main(["export", str(path), "--c-type", "int16", *scales, "--format", "json"])
    content = json.loads(capsys.readouterr().out)
    assert float(content["error_bound"]) == int16(GAIN).error_bound
    assert (
        "int16_t controller_step(controller_state *state, int16_t r, int16_t y)"
        in content["source"]
    )
    assert content["bound_after_limit"] == content["error_bound"]
    with pytest.raises(derive.DeadbeatError, match="report of an export"):
        check_design(content)


@pytest.mark.slow
def test_after_a_limit_the_error_comes_back_within_its_own_bound():
    """Rounding leaves the anti-windup's copy of this slow plant stuck, as an offset in y."""
    design = derive.design("2/(1000s+1)", 0.1, method="pi", damping=0.8, settling_time=2000)
    options = {"limits": "0:100", "full_scale": "y=150,u=100", "structure": "parallel"}
    result, pole = int16(design, language="python", **options), math.exp(-1e-4)
    code, r, y, flags = Script(result.source, (1, 1)), 30583, 0.0, []
    for _ in range(150_000):
        u = code.call("step", [r], [round(y)])[0] * 100 / 150
        y = pole * y + 2 * (1 - pole) * u
        flags.append(code.saturated)
    assert any(flags) and not any(flags[30_000:])
    assert result.error_bound < abs(y - r) * 150 / 2**15 <= result.integer.bound_after_limit
    assert "A limit is at or near u = 0" in " ".join(result.integer.verdicts())


@pytest.mark.parametrize("limits", ["-5000:5000", "0:5000", "-5000:0", "1000:5000"])
def test_the_judged_step_suits_the_full_scale(limits):
    """A step of 1 is 8 counts here, so rounding alone would pass for a failure to recover."""
    run = int16(GAIN, full_scale={"y": 4000, "u": 5000}, limits=limits).run
    assert run.recovers and 1000 < abs(run.step) < 4000


def test_the_python_takes_short_integers_from_a_log():
    source = int16(GAIN, language="python").source
    log = numpy.array([30000, -30000], numpy.int16)
    assert Script(source, (1, 1)).call("step", log[:1], log[1:]) == [round(60000 * 0.75 * 2 / 10)]


def test_too_long_a_delay_is_refused():
    with pytest.raises(derive.DeadbeatError, match="takes up to 150"):
        int16(GAIN | {"plant": "1/(z^150(z-0.5))"})


def test_feedforward_is_kept_and_has_its_own_full_scale():
    """A load of 2 d at the plant's input is cancelled by u = -2 d."""
    plant = {"A": [[-1]], "B": [[1]], "C": [[1]], "D": [[0]], "Bd": [[2]]}
    design = derive.design(plant, 0.5, method="state-feedback", feedforward=True)
    code = Script(int16(design, language="python", full_scale="y=2,u=10,d=3").source, (1, 1))
    assert {code.call("step", [0], [0], [10000])[0] for _ in range(20)} == {-2 * 10000 * 3 // 10}
    with pytest.raises(derive.DeadbeatError, match=r"measured disturbances \(d\)"):
        int16(design)
    with pytest.raises(derive.DeadbeatError, match="no place for the feedforward"):
        derive.export(design, structure="parallel")


def test_the_pulse_sums_of_a_long_delay_line_are_exact():
    def delayed_lag(pole, count):
        A = [[arb(int(i == j + 1)) for j in range(count)] for i in range(count)]
        A[0][0] = arb(pole)
        unit = [arb(1), *[arb(0)] * (count - 1)]
        return System(A, [[x] for x in unit], [unit[::-1]], [[arb(0)]])

    # The sums of 0.75^k, and of 0.75^k - 0.5^k.
    with working_precision(128):
        assert 4 <= pulse_sums(delayed_lag(0.75, 130))[0][0] < 4 + 1e-12
        gap = delayed_lag(0.75, 66).less(delayed_lag(0.5, 66))
        assert 2 <= pulse_sums(gap)[0][0] < 2 + 1e-12
