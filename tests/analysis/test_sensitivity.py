"""The peak sensitivity of a loop with several inputs."""

import numpy
import pytest
import sympy
from scipy.optimize import minimize_scalar

import derive
import verify
from derive.designs.requirements.judging import keeps_limits
from derive.designs.requirements.stated import Limits
from derive.text.plain import text_tree
from verify.design.document import read_saved
from verify.reference.loops.singular_values import peak_singular_value


def verdict(document):
    return {c.name: c.verdict for c in verify.check_design(document).claims}["peak_sensitivity"]


def test_equal_loops_side_by_side_have_the_peak_of_one():
    plant = "[1/(s+1), 0, 0; 0, 1/(s+1), 0; 0, 0, 1/(s+1)]"
    one, three = (derive.state_feedback(p, 1, integral=True) for p in ("1/(s+1)", plant))
    assert three.assess(40).peak_sensitivity == one.assess(40).peak_sensitivity


def test_a_complex_loop_has_its_peak_at_either_sign_of_the_frequency():
    design = derive.rst("1/(z - 0.5j)", 1, poles=0.3, cancel="none")
    z = numpy.exp(1j * numpy.linspace(-numpy.pi, numpy.pi, 200_001))
    R, S = (numpy.array(side, complex) for side in (design.controller.R, design.controller.S))
    gain = numpy.polyval(S[::-1], 1 / z) / numpy.polyval(R[::-1], 1 / z) / (z - 0.5j)
    expected, document = abs(1 / (1 + gain)).max(), design.document()
    assert float(document["peak_sensitivity"]) == pytest.approx(expected, rel=1e-8)
    assert verdict(document) == "confirmed"
    assert verdict(document | {"peak_sensitivity": str(expected * 1.0001)}) == "fails"


def test_a_peak_a_millionth_of_a_radian_wide_is_found():
    # The plant's own resonance is at the same angle as the loop's, and hides it from any grid.
    A = numpy.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 0.5]]) * 0.99999
    B = numpy.array([[1, 0], [0, 0.2], [0.3, 1]])
    plant = {"A": A.round(7), "B": B, "C": [[1, 0, 0], [0, 0, 1]], "time": "discrete"}
    poles = "0.5999994+-0.7999992j, 0.4"
    design = derive.state_feedback(plant, 1, measure="state", poles=poles)
    K = numpy.array(design.controller.K, float)

    def size(offset):
        z = numpy.exp(1j * (numpy.arctan2(0.8, 0.6) + 1e-6 * offset))
        S = numpy.eye(2) - K @ numpy.linalg.solve(z * numpy.eye(3) - A + B @ K, B)
        return numpy.linalg.norm(S, 2)

    expected = -minimize_scalar(lambda x: -size(x), bounds=(-3, 3), method="bounded").fun
    assert expected > 5 * size(1000)
    assert float(design.loop.peak_sensitivity.evaluate()) == pytest.approx(expected, rel=1e-7)
    law = text_tree(design.controller.entries(), 17)
    saved = read_saved({"plant": design.plant.description(), "period": 1, "controller": law}, None)
    again = saved.examine(lambda printed: peak_singular_value(printed, 1e-20))
    assert float(again.value) == pytest.approx(expected, rel=1e-7)


def test_a_limit_is_judged_exactly():
    # Each loop has the sensitivity 1 - z^-1.
    plant = {"A": "[0, 0; 0, 0]", "B": "[1, 0; 0, 1]", "C": "[1, 0; 0, 1]"}
    design = derive.state_feedback(plant, 1, measure="state")
    loop = design.loop
    assert keeps_limits(loop, Limits(max_sensitivity=sympy.Integer(2)))
    assert not keeps_limits(loop, Limits(max_sensitivity=2 - sympy.Rational(1, 10**40)))
    # The release that reads only format 2 would call this figure false.
    assert design.document()["format"] == 3
