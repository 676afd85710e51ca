import control
import numpy
import pytest
import sympy

import derive

PLANT = "(s+3)/((s-1)(s+2)(s+5))"


def test_the_three_closed_loops_of_the_double_integrator_for_any_period():
    design = derive.ripple_free("1/s^2", "T")
    T, half = design.period, sympy.S.Half
    assert derive.closed_loop(design, "error").coefficients() == ((1, -half, -half), (1,))
    assert derive.closed_loop(design, "input").b == (1 / T**2, -2 / T**2, 1 / T**2)


def test_the_state_command_leaves_the_observer_out_of_the_closed_loop():
    options = {"poles": [0.5, 0.6, 0.7], "observer_poles": [0.1, 0.2, 0.3]}
    for command, count in (("state", 3), ("error", 6)):
        design = derive.state_feedback(PLANT, 0.1, command=command, **options)
        poles = [float(pole) for pole in derive.closed_loop(design).poles()]
        assert poles == pytest.approx([0.7, 0.6, 0.5, 0.3, 0.2, 0.1][:count], abs=1e-15)


def test_the_locus_is_that_of_python_control():
    design = derive.rst(PLANT, 0.1, poles="0.5, 0.6+-0.2j")
    law = design.controller
    opened = derive.discrete_transfer_function(law.S, law.R, period=0.1).to_control()
    opened *= control.c2d(derive.plant(PLANT).to_control(), 0.1)
    gains = [0.25, 1, 3]
    for gain, poles in zip(gains, derive.root_locus(design, gains), strict=True):
        theirs = numpy.poly(control.feedback(gain * opened).poles())
        ours = numpy.poly([complex(pole) for pole in poles])
        assert numpy.pad(ours, (0, len(theirs) - len(ours))) == pytest.approx(theirs, abs=1e-9)


def test_the_locus_of_a_loop_with_two_inputs_has_the_eigenvalues_of_its_matrix():
    plant = [["1/(s+2)", "1/(s+3)"], ["1/(s+1)", "1/s"]]
    design = derive.state_feedback(plant, 1)
    A, B, C, K, L = (numpy.array(getattr(design.controller, name), float) for name in "ABCKL")
    loop = numpy.block([[A, -1.2 * B @ K], [L @ C, A - B @ K - L @ C]])
    nominal, raised = derive.root_locus(design, [1, 1.2])
    ours = numpy.poly([complex(pole) for pole in raised])
    assert nominal == ()
    assert numpy.pad(ours, (0, 9 - len(ours))) == pytest.approx(numpy.poly(loop), abs=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: derive.closed_loop(derive.ripple_free("1/s", 1), "y"), "Unknown signal"),
        (lambda: derive.closed_loop(derive.predictor_design("1/(s+1)^2", 1)), "varies with time"),
        (lambda: derive.closed_loop(derive.state_feedback([["1/s", "1/(s+1)"]], 1)), "one input"),
        (lambda: derive.root_locus(derive.ripple_free("1/s", "T"), 1), "T has no value"),
        (lambda: derive.root_locus(derive.ripple_free("1/s", 1), [float("nan")]), "gain"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(derive.DeadbeatError, match=message):
        call()
