"""A parabolic reference, held against runs of the loop's own difference equations."""

import math

import numpy
import pytest
from scipy.signal import cont2discrete, lfilter

import derive
import verify
from derive.report.notebook.derivation import derivation
from derive.report.step_table import step_table

K = numpy.arange(30)


def errors(top, bottom, period, law, r):
    (b,), a, _ = cont2discrete((top, bottom), period)
    R, S, T = (numpy.array(side, float) for side in (law.R, law.S, law.T))
    closed = numpy.polynomial.polynomial.polyadd(numpy.convolve(a, R), numpy.convolve(b, S))
    return r - lfilter(numpy.convolve(b, T), closed, r)


def test_the_textbook_minimum_time_law():
    design = derive.minimum_time("10/(s^2+s)", 1, reference="parabola")
    # The loop is 3 z^-1 - 3 z^-2 + z^-3, and the plant 10 z^-1 (p + (1 - 2p) z^-1)/A.
    p = math.exp(-1)
    S, R = (
        numpy.convolve([3, -3, 1], [1, -p]) / (10 * p),
        numpy.convolve([1, -2, 1], [1, 1 / p - 2]),
    )
    assert pytest.approx([0.815485, -1.115485, 0.571828, -0.1], abs=1e-6) == S
    assert pytest.approx([1, -1.281718, -0.436564, 0.718282], abs=1e-6) == R
    law, document = design.controller, design.document()
    assert [*map(float, law.S + law.R)] == pytest.approx([*S, *R], rel=1e-13)
    assert (document["format"], document["parabola_settling_samples"]) == (3, 3)
    assert verify.check_design(document).passed
    assert not verify.check_design(document | {"parabola_settling_samples": 2}).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bottom", "kind"), [([1, 0, 0], None), ([1, 1, 0], "parabola"), ([1, 3, 2], "ramp")]
)
def test_ripple_free_says_when_only_the_samples_follow(bottom, kind):
    design = derive.ripple_free(([1], bottom), 0.5, reference="parabola")
    left, count = errors([1], bottom, 0.5, design.controller, K**2), 4
    assert abs(left[count:]).max() < 1e-9 < abs(left[count - 1])
    assert design.loop.parabola_settling_samples == count
    assert {c.kind for c in design.cautions} & {"ramp", "parabola"} == {kind} - {None}
    run = design.simulate(12, reference=lambda t: t**2, points=4)
    between = abs(run.fine_output - run.fine_time**2)[4 * count :].max()
    assert between > 1e-4 if kind else between < 1e-9


def test_with_a_sinusoid_and_slower_poles():
    design = derive.rst("1/(s+1)", 0.5, poles=0.1, integral=True, reference="parabola,sine:1")
    r = K**2 + numpy.sin(K / 2)
    assert abs(errors([1], [1, 1], 0.5, design.controller, r)[-5:]).max() < 1e-9


def test_simulate_runs_half_the_square_of_time():
    design = derive.state_feedback("1/(s+1)", 0.5, reference="parabola")
    run = step_table(design, 8, "parabola").entries()
    assert numpy.array(run["output"], float).ravel()[4:8] == pytest.approx(K[4:8] ** 2 / 8)


@pytest.mark.parametrize("method", ["ripple-free", "state-feedback"])
def test_in_symbols_with_a_kernel(method):
    design = derive.design(
        "g/s^2" if method == "ripple-free" else "g/s", "T", method=method, reference="parabola"
    )
    document, name = design.document(), design.controller.key
    # A sample for each term of the plant's numerator, and two more for a parabola.
    assert document["parabola_settling_samples"] == len(derive.sample(design.plant, "T").b) + 1
    assert verify.check_design(document).passed
    exact = derive.design(design.plant, 0.5, method=method, reference="parabola", values={"g": 3})
    wanted = numpy.array(getattr(exact.controller, name), float)
    assert getattr(design.kernel()(g=3, T=0.5), name) == pytest.approx(wanted)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["minimum-time", "state-feedback"])
def test_the_notebook_derives_the_same_law(method, capsys):
    design, variables = derive.design("1/(s(s+1))", 1, method=method, reference="parabola"), {}
    cells = derivation(design.document()).notebook.cells
    for cell in cells:
        if cell.cell_type == "code" and "plot(" not in cell.source:
            exec(cell.source, variables)
    assert capsys.readouterr().out.endswith("The derived controller is the saved one.\n")
