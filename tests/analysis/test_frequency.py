import control
import numpy
import pytest
import sympy

import derive
from verify import check_printed


@pytest.mark.parametrize("method", [None, "zoh", "tustin"])
def test_the_response_is_that_of_python_control(method):
    system = derive.plant("(s+3)/(s(s^2+s+4))")
    system = derive.sample(system, 0.2, method=method) if method else system
    frequencies = numpy.geomspace(0.1, 15, 9)
    theirs = control.frequency_response(system.to_control(), frequencies).complex
    assert derive.frequency_response(system, frequencies) == pytest.approx(theirs, rel=1e-11)


def test_a_delay_turns_the_phase_to_any_number_of_digits():
    (value,) = derive.frequency_response("exp(-2s)", 1, digits=60)
    real, imaginary = value.as_real_imag()
    assert check_printed(str(real), sympy.cos(2)).verdict == "rounds"
    assert check_printed(str(imaginary), -sympy.sin(2)).verdict == "rounds"


@pytest.mark.parametrize(
    ("system", "level", "expected"),
    [
        ("5/(s^2+s+1)", None, sympy.sqrt((1 + sympy.sqrt(5)) / 2)),
        ("exp(-s) s/(s(s+3))", None, sympy.S(3)),
        ("(s^2+1)/((s^2+1)(s+3))", None, sympy.S(3)),
        ("(1+1/z)/2", None, sympy.pi / 2),
        ("1-1/z", 1, sympy.pi / 3),
        ("2/s", 0.5, sympy.S(4)),
        # The first side of a notch that any grid would step over.
        ("(s^2+1)/(s^2+2e-9s+1)", None, sympy.sqrt(1 + sympy.S(10) ** -18) - sympy.S(10) ** -9),
    ],
)
def test_the_bandwidth_has_every_digit_right(system, level, expected):
    found = derive.bandwidth(system, level=level, digits=40)
    assert check_printed(str(sympy.Float(found, 40)), expected).verdict == "rounds"


@pytest.mark.parametrize("system", ["3", "(s-1)/(s+1)", "z^-2", "(s+1)/(s+1.1)"])
def test_a_gain_that_never_halves_has_no_bandwidth(system):
    assert derive.bandwidth(system) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: derive.bandwidth("1/s"), "infinite"),
        (lambda: derive.bandwidth("0"), "zero frequency is zero"),
        (lambda: derive.bandwidth("1/(s+a)"), "a has no value"),
        (lambda: derive.bandwidth(derive.plant("1/(z-0.5)", period="T")), "T has no value"),
        (lambda: derive.bandwidth("1/(s+1)", level=0), "must be positive"),
        (lambda: derive.bandwidth([["1/s", "1/(s+1)"]]), "one input and one output"),
        (lambda: derive.frequency_response("1/(s^2+4)", [1, 2]), "pole at 2 rad/s"),
        (lambda: derive.frequency_response("1/(z+1)", "pi"), "pole at pi rad/s"),
        (lambda: derive.frequency_response("1/s", []), "from 1 to 10000"),
        (lambda: derive.frequency_response("1/s", "w"), "Expected a number"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(derive.DeadbeatError, match=message):
        call()
