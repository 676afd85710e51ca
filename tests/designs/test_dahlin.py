"""Dahlin's law for one loop, and targets of the method direct with a fractional delay."""

import ctypes
import math
import pickle
import random

import numpy
import pytest
import sympy
from scipy.signal import lfilter

import derive
import verify
from tests.compiler import compile_library
from tests.firmware.bench import Compiled, closed_loop, loop_of, reference_plant

TWO_LAGS = "1/((5s+1)(3s+1))"


def floats(values):
    return numpy.array([float(value) for value in values])


def run(design, samples=40):
    """y and u after a step, with the law's own difference equation on the reference's plant."""
    b, a = map(floats, reference_plant(loop_of(design)).polynomials())
    R, S = floats(design.controller.R), floats(design.controller.S)
    loop = numpy.polynomial.polynomial.polyadd(numpy.convolve(a, R), numpy.convolve(b, S))
    assert max(abs(numpy.roots(loop)), default=0) < 1
    return [lfilter(numpy.convolve(side, S), loop, numpy.ones(samples)) for side in (b, a)]


def lag_step(time_constant, dead_time, samples=40):
    return 1 - numpy.exp(-numpy.maximum(numpy.arange(samples) - dead_time, 0) / time_constant)


def confirmed(design):
    return {claim.verdict for claim in verify.check_design(design.document()).claims} == {
        "confirmed"
    }


def test_two_lags_ring_and_the_pole_is_named():
    design = derive.dahlin(TWO_LAGS, 1, time_constant=1)
    law = design.controller_at(10)
    assert [*map(str, law.S)] == ["22.59988128", "-34.69674037", "13.25813491"]
    assert [*map(str, law.R)] == ["1", "-0.1628886996", "-0.8371113004"]
    (said,) = (caution.text for caution in design.cautions if caution.kind == "ringing")
    assert 0.8371113004**23 < 0.02 < 0.8371113004**22
    assert all(words in said for words in ("z = -0.837111", "23 samples", "no_ringing=True"))


def test_no_ringing_puts_the_steady_gain_in_its_place(deadbeat):
    options = "--method", "dahlin", "--time-constant", 1, "--no-ringing", "--digits", 10
    saved = deadbeat("design", TWO_LAGS, "-T", 1, *options, "--format", "json").json
    assert saved["controller"]["S"] == ["12.30185742", "-18.88657500", "7.216838146"]
    assert [*map(float, saved["controller"]["R"])] == [1, -1]
    assert not saved["cautions"]


@pytest.mark.parametrize(
    ("plant", "dead_time"),
    [
        ("exp(-2s)/(10s+1)", 2),
        ("exp(-1.46s)/(3.34s+1)", 1),
        ("exp(-2s)/(s(s+1))", 2),
        ("(s+2)/(s+1)", 0),
        ("(z-0.3)/(z^3(z-0.5))", 2),
    ],
)
def test_the_samples_are_those_of_a_lag_after_the_whole_dead_time(plant, dead_time):
    design = derive.dahlin(plant, 1, time_constant=5)
    assert run(design)[0] == pytest.approx(lag_step(5, dead_time), abs=1e-12)


def test_a_zero_outside_the_circle_stays_in_the_target_and_no_other():
    rng, kept = random.Random(17), 0
    for _ in range(4):
        dead_time, lag = rng.randint(1, 399) / 100, rng.randint(10, 90) / 10
        design = derive.dahlin(f"2exp(-{dead_time}s)/({lag}s+1)", 1, time_constant=3)
        b = floats(reference_plant(loop_of(design)).polynomials()[0])
        taps = numpy.trim_zeros(b)
        outside = len(taps) > 1 and taps[1] >= taps[0]
        shape = taps / taps.sum() if outside else [1]
        wanted = lfilter(shape, [1], lag_step(3, math.floor(dead_time)))
        assert run(design)[0] == pytest.approx(wanted, abs=1e-12)
        assert any("keeps the plant's zero" in note for note in design.notes) == outside
        kept += outside
    assert 0 < kept < 4


def test_a_zero_on_the_circle_is_kept():
    law = derive.dahlin("(z+1)/(z^2(z-0.5))", 1, time_constant=0).controller
    assert floats(law.R).tolist() == [1, 0, -0.5, -0.5]


@pytest.mark.parametrize("no_ringing", [False, True])
@pytest.mark.parametrize("plant", ["exp(-2.3s)/((5s+1)(3s+1))", "(s+2)/(s+1)"])
def test_the_other_forms_are_the_same_law(plant, no_ringing):
    design = derive.dahlin(plant, 1, time_constant=2, no_ringing=no_ringing)
    details, q = design.details(), 0.3 + 0.7j

    def at(top, bottom):
        return numpy.polyval(floats(top)[::-1], q) / numpy.polyval(floats(bottom)[::-1], q)

    G = at(*reference_plant(loop_of(design)).polynomials())
    law, smith = at(design.controller.S, design.controller.R), details["smith_predictor"]
    C, G0 = at(smith["b"], smith["a"]), at(smith["model_b"], smith["model_a"])
    Q = at(*details["internal_model"].values())
    assert G0 * q ** smith["delay"] == pytest.approx(G)
    assert C / (1 + C * (G0 - G)) == pytest.approx(law) == Q / (1 - Q * G)
    assert at(details["loop_b"], details["loop_a"]) == pytest.approx(Q * G)


def test_the_smith_predictor_of_one_lag_holds_a_pi_controller(deadbeat):
    options = "--method", "dahlin", "--time-constant", 5
    shown = deadbeat("design", "exp(-2s)/(10s+1)", "-T", 1, *options, "--verbose").out
    gain = (1 - math.exp(-0.2)) / (1 - math.exp(-0.1))
    assert f"C0 = ({gain:.5f} - {gain * math.exp(-0.1):.5f}*z^-1)/(1 - " in shown


def test_the_textbook_formula_in_symbols():
    design = derive.dahlin("K exp(-2T s)/(tau s+1)", "T", time_constant="tau_c")
    K, T, tau, tau_c = sympy.symbols("K T tau tau_c")
    a, p = sympy.exp(-T / tau), sympy.exp(-T / tau_c)
    wanted = [1, -p, 0, p - 1, (1 - p) / (K * (1 - a)), -a * (1 - p) / (K * (1 - a))]
    found = [*design.controller.R, *design.controller.S]
    assert not any(sympy.simplify(x - y) for x, y in zip(found, wanted, strict=True))
    assert design.stable
    assert "alpha" in design.latex(form="named")
    details = design.details()
    assert details["smith_predictor"]["a"] == (1, -1)
    assert details["internal_model"] == {"b": design.controller.S, "a": (1, -p)}
    assert "C0 = S/(1 - z^-1)" in design.notes[0]
    assert "Q = S/(1 - exp(-T/tau_c) z^-1)" in design.notes[0]


@pytest.mark.parametrize("theta", [0.1, 0.9])
def test_a_zero_that_symbols_may_put_outside_is_kept_for_all_values(theta):
    design = derive.dahlin("exp(-theta s)/(3s+1)", 1, time_constant=2)
    assert "keeps 1 zero" in design.notes[0]
    plant = reference_plant({"plant": f"exp(-{theta}s)/(3s+1)", "period": 1, "R": [1], "S": [1]})
    b, a = map(floats, plant.polynomials())
    law = design.kernel()(theta=theta)
    loop = numpy.convolve(a, law.R) + numpy.convolve(b, law.S)
    assert loop == pytest.approx([*numpy.convolve(a, [1, -math.exp(-0.5)]), 0], abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "no_ringing"),
    [("1/((a s+1)(3s+1))", False), ("1/((a s+1)(3s+1))", True), ("exp(-2T s)/(s(a s+1))", False)],
)
def test_the_kernel_keeps_its_digits_at_a_short_period(plant, no_ringing):
    options, values = {"time_constant": "c", "no_ringing": no_ringing}, {"a": 5, "c": 2, "T": 1e-6}
    fast = derive.dahlin(plant, "T", **options).kernel()(**values)
    exact = derive.dahlin(plant, "T", values=values, **options).controller
    assert pytest.approx(floats(exact.S), rel=1e-13) == fast.S
    assert pytest.approx(floats(exact.R), abs=1e-14) == fast.R


def test_compiled_code_tunes_itself(tmp_path):
    design = derive.dahlin("K exp(-2s)/(tau s+1)", 1, time_constant="c")
    exported, values = derive.export(design, name="oven"), {"K": 2, "tau": 10, "c": 5}
    code = Compiled(compile_library(tmp_path, exported.source, "-lm"), "oven")
    given = (ctypes.c_double(values[name]) for name in exported.symbols)
    assert code.library.oven_tune(code.state, *given) == 0
    plant = reference_plant({"plant": "2exp(-2s)/(10s+1)", "period": 1, "R": [1], "S": [1]})
    y, _ = closed_loop(plant, code.step, [1] * 40)
    assert y[:, 0] == pytest.approx(lag_step(5, 2), abs=1e-12)


def test_how_far_the_dead_time_may_be_off():
    options = {"method": "dahlin", "time_constant": 5, "values": {"d": 2}}
    result = derive.robust("exp(-d s)/(10s+1)", 1, vary="d=0:15", **options)
    assert [str(edge.value) for edge in result.edges] == ["11.67697500"]


def test_a_design_is_verified_and_pickled():
    design = derive.dahlin("exp(-1.9s)/((3s+1)(s+1))", 1, time_constant="2500ms", no_ringing=True)
    copy = pickle.loads(pickle.dumps(design))
    assert (copy.controller_at(30), copy.notes) == (design.controller_at(30), design.notes)
    assert confirmed(design)


@pytest.mark.parametrize(
    ("plant", "time_constant", "words"),
    [
        ("1/(s-1)", 1, "pole at z = 2.71828.*method rst"),
        ("1/s^2", 1, "2 integrators.*method rst"),
        ("1/(s^2+1)", 1, "must decay"),
        ("s/(s+1)^2", 1, "zero at s = 0"),
        ("1/(s+1)", None, "needs the time constant"),
        ("1/(s+1)", -2, "is -2; it must be positive, or 0"),
        ("1/(s+1)", "1,5", "2 time constants.*a point"),
        ("1/(s+1)", "1e-30", "Use 0"),
    ],
)
def test_refusals(plant, time_constant, words):
    with pytest.raises(derive.DeadbeatError, match=words):
        derive.dahlin(plant, 1, time_constant=time_constant)


def test_direct_meets_a_target_with_a_fractional_delay_at_the_samples():
    design = derive.direct_synthesis("exp(-1.46s)/(3.34s+1)", 1, target="exp(-1.46s)/(2s+1)")
    assert run(design)[0] == pytest.approx(lag_step(2, 1.46), abs=1e-12)


def test_direct_keeps_the_zero_that_a_long_fraction_puts_outside():
    design = derive.direct_synthesis("exp(-1.9s)/(3.34s+1)", 1, target="exp(-1.9s)/(2s+1)")
    assert "keeps the plant's zero at z = -7.77187" in design.notes[0]
    assert run(design)[0] == pytest.approx(lag_step(2, 1.9), abs=0.01)


def test_direct_with_a_fractional_delay_in_symbols():
    design = derive.direct_synthesis("exp(-1.46s)/(a s+1)", 1, target="exp(-1.46s)/(c s+1)")
    numeric = derive.direct_synthesis("exp(-1.46s)/(3s+1)", 1, target="exp(-1.46s)/(2s+1)")
    assert pytest.approx(floats(numeric.controller.S)) == design.kernel()(a=3, c=2).S
    assert confirmed(design)


def test_an_overshoot_between_late_samples_is_found():
    # The ringing outlasts the lag, so the output first passes the target after 1000 samples.
    document = derive.dahlin("1/((s+1)(s+2))", 0.01, time_constant=0.7).document(24)
    [claim] = (c for c in verify.check_design(document).claims if c.name == "overshoot_percent")
    assert claim.verdict == "confirmed"
    assert float(claim.found) > 1e-9
