"""The polynomial methods on a complex plant, held against a hold in complex floats."""

import ctypes

import numpy
import pytest
import sympy
from numpy.polynomial.polynomial import polyadd, polyfromroots
from scipy.linalg import expm

import derive
import verify
from tests.compiler import compile_library

MACHINE = "exp(-T s)/(L s + R + 1j w L)"
L, R, W, T = 1e-3, 0.5, 1000, 1e-4
VALUES = {"L": L, "R": R, "w": W, "T": T}
POLE = numpy.exp(-(R / L + 1j * W) * T)
GAIN = (1 - POLE) / (R + 1j * W * L)


def sides(law):
    return [numpy.array(side, complex) for side in (law.R, law.S, law.T)]


def held(poles):
    """b and a of the hold of 1/prod(s - pole) at the period 1."""
    n, generator = len(poles), numpy.diag([*poles, 0]) + numpy.eye(len(poles) + 1, k=1)
    flow = expm(generator.astype(complex))
    A, B, a = flow[:n, :n], flow[:n, n], polyfromroots(numpy.exp(poles))[::-1]
    pulse = [0, *((numpy.linalg.matrix_power(A, k) @ B)[0] for k in range(n))]
    return numpy.convolve(a, pulse)[: n + 1], a


@pytest.fixture(scope="module")
def in_symbols():
    return derive.design(MACHINE, "T")


@pytest.mark.slow
def test_the_default_method_designs_a_current_loop():
    design = derive.design(MACHINE, "T", values=VALUES)
    R_, S, T_ = sides(design.controller)
    assert [*R_, *S, *T_] == pytest.approx([1, 0, -1, *[1 / GAIN, -POLE / GAIN] * 2], rel=1e-12)
    assert (design.settling_samples, design.assess().ripple) == (2, 0)
    assert r"\left(-9.74375 + 0.491665\,j\right)\,z^{-1}" in design.latex(digits=6)
    document = design.document()
    assert document["format"] == 3 and verify.check_design(document).passed
    assert sides(derive.load(document).controller)[1] == pytest.approx(S, rel=1e-15)
    law = document["controller"]
    mirrored = law | {"S_imag": [str(-float(c)) for c in law["S_imag"]]}
    assert not verify.check_design(document | {"controller": mirrored}).passed


def test_in_symbols_it_is_printed_as_a_paper_does(in_symbols):
    assert (in_symbols.stable, in_symbols.settling_samples) == (True, 2)
    text = " ".join(in_symbols.named.text().split())
    assert "R_u(z) = 1 - z^-2 S(z) = q0 (1 - alpha*rho z^-1)" in text
    assert "rho = exp(-1j*T*w) alpha = exp(-R*T/L) q0 = (1j*L*w + R)/(1 - alpha*rho)" in text
    at = {symbol: VALUES[symbol.name] for symbol in in_symbols.loop.symbols}
    S = [complex(sympy.S(c).subs(at)) for c in in_symbols.controller.S]
    assert pytest.approx([1 / GAIN, -POLE / GAIN], rel=1e-10) == S


@pytest.mark.slow
def test_the_second_route_designs_it_again(in_symbols):
    document = in_symbols.document()
    assert verify.check_design(document).passed
    law = document["controller"]
    slipped = law | {"T_imag": [law["T_imag"][0], "0"]}
    assert not verify.check_design(document | {"controller": slipped, "named": None}).passed


@pytest.mark.parametrize("speed", [W, 0, -W])
def test_the_kernel_keeps_its_digits_at_any_speed(in_symbols, speed):
    rate = (R / L + 1j * speed) * 1e-10
    gain = -numpy.expm1(-rate) / (R + 1j * speed * L)
    law = in_symbols.kernel()(L=L, R=R, w=speed, T=1e-10)
    assert pytest.approx([1 / gain, -numpy.exp(-rate) / gain], rel=1e-13) == law.S


def test_a_hold_in_the_fixed_frame_turns_the_gain():
    law = derive.design(MACHINE, "T", values=VALUES, frame_speed="w").controller
    gain = (1 - numpy.exp(-R * T / L)) / R * numpy.exp(-2j * W * T)
    assert sides(law)[1] == pytest.approx([1 / gain, -POLE / gain], rel=1e-12)


# Like an LCL filter in a turning frame; then with an unstable pole, and with an integrator.
FILTER, MIXED = [-0.125 - 0.25j, -0.0625 + 1j, -0.0625 - 1.5j], [0.25 + 0.5j, -1 + 1j, 0]


@pytest.mark.parametrize(
    ("poles", "options", "left"),
    [
        (FILTER, {}, numpy.exp(FILTER)),
        (MIXED, {"integral": True}, [numpy.exp(-1 + 1j)]),
        (
            FILTER,
            {"method": "rst", "poles": "0.5+-0.25j", "cancel": "none"},
            [0.5 + 0.25j, 0.5 - 0.25j],
        ),
        (FILTER[:1], {"method": "direct", "target": "0.5/(z-0.5)"}, [0.5, numpy.exp(FILTER[0])]),
        (
            FILTER[:2],
            {"method": "minimum-time"},
            [*numpy.exp(FILTER[:2]), *numpy.roots(held(FILTER[:2])[0])],
        ),
    ],
)
def test_the_loop_has_the_poles_that_the_method_leaves(poles, options, left):
    plant = "1/(" + " ".join(f"(s - ({p.real}) - ({p.imag})*1j)" for p in poles) + ")"
    design, (b, a) = derive.design(plant, 1, **options), held(poles)
    R_, S, T_ = sides(design.controller)
    closed = polyadd(numpy.convolve(a, R_), numpy.convolve(b, S))
    assert abs(polyadd(closed, -polyfromroots(left)[::-1])).max() < 1e-10
    assert b.sum() * T_.sum() == pytest.approx(closed.sum())
    assert not options.get("integral") or abs(R_.sum()) < 1e-12
    assert float(design.loop.spectral_radius(10)) == pytest.approx(max(map(abs, left)))


@pytest.mark.slow
@pytest.mark.parametrize("tuned", [False, True])
def test_exported_code_recovers_from_the_voltage_circle(tuned, in_symbols, tmp_path):
    if tuned:
        source = derive.export(in_symbols, max_norm=5, values=VALUES | {"w": 300}).source
    else:
        source = derive.export(derive.design(MACHINE, "T", values=VALUES, max_norm=5)).source
    code, state = compile_library(tmp_path, source, "-lm"), ctypes.create_string_buffer(4096)
    if tuned:
        assert code.controller_tune(state, *map(ctypes.c_double, (L, R, T, W))) == 0

    def run(target):
        code.controller_reset(state)
        pair, current, waiting = ctypes.c_double * 2, 0j, 0j
        for _ in range(60):
            out = pair()
            r, y = pair(target.real, target.imag), pair(current.real, current.imag)
            code.controller_step(state, r, y, out)
            yield current, complex(*out)
            current, waiting = POLE * current + GAIN * waiting, complex(*out)

    assert [y for y, _ in run(0.1 + 0.3j)][:5] == pytest.approx([0, 0, *[0.1 + 0.3j] * 3])
    currents, voltages = numpy.array([*run(1 + 3j)]).T
    assert abs(voltages).max() == pytest.approx(5, rel=1e-12)
    assert currents[30:] == pytest.approx(1 + 3j, rel=1e-6)


@pytest.mark.slow
def test_robust_finds_where_a_root_leaves_the_circle():
    found = derive.robust(MACHINE, "T", values=VALUES, vary="L=0.0003:0.003")
    ((edge, _),) = found.stable_intervals
    pole = numpy.exp(-(R / float(edge) + 1j * W) * T)
    b = [0, 0, (1 - pole) / (R + 1j * W * float(edge))]
    closed = numpy.convolve([1, -pole], [1, 0, -1]) + numpy.convolve(b, [1 / GAIN, -POLE / GAIN])
    assert abs(numpy.roots(closed)).max() == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        ("1/(s+1+1j)", {"max_input": 3}, "state-feedback"),
        ("1/(s+1+1j)", {"model": "cascade"}, "for a real plant"),
        ("s/(s+1+1j)^2", {}, "zero at z = 1"),
        ("1/(s+a+1j)^3", {}, "limited to 2 poles"),
    ],
)
def test_it_says_where_it_stops(plant, options, words):
    with pytest.raises(derive.DeadbeatError, match=words):
        derive.design(plant, 1, **options)
