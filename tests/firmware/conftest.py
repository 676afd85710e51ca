"""One design for each kind of law, and exported code as a function that can be stepped."""

import ctypes
from functools import cache

import pytest

import derive
from tests.compiler import compile_library
from tests.plants import BARRETT, TWO_BY_TWO

SERVO = "1/(s(s+1))"
DESIGNS = {
    "ripple-free": (BARRETT, "20ms", {}),
    "unstable plant": ("1/((s-1)(s+2))", 0.2, {"integral": True}),
    "ramp": ("1/(s+1)^2", 0.5, {"reference": "ramp"}),
    "unstable law": ("(s-1)/((s-2)(s+1))", 0.5, {}),
    "minimum-time": ("exp(-2.3s)/(s+1)", 0.5, {"method": "minimum-time"}),
    "plan": (BARRETT, "50ms", {"method": "predictor", "model": "cascade"}),
    "replan": (SERVO, 1, {"method": "predictor", "replan": True}),
    "direct": ("1/(s+1)", 0.5, {"method": "direct", "target": "1/(s^2+s+1)"}),
    "rst": (SERVO, 0.5, {"method": "rst", "poles": "0.5+-0.2j", "cancel": "none"}),
    "repeated poles": ("(z^2-z+0.5)^2(z-0.3)^2/(z^6(z-0.9))", 1, {"method": "minimum-time"}),
    "pi": ("1/(s+1)", 0.1, {"method": "pi", "damping": 0.7, "settling_time": 3}),
    "lead": (SERVO, 0.1, {"method": "lead", "phase_margin": 50, "error_constant": 2}),
    "observer": (SERVO, 1, {"method": "state-feedback"}),
    "error observer": (SERVO, 1, {"method": "state-feedback", "command": "error"}),
    "multivariable": ("1/((s+1)(s+2))", 1, {"method": "multivariable"}),
    "observer 2x2": (TWO_BY_TWO, 1, {"method": "state-feedback"}),
    "multivariable 2x2": (TWO_BY_TWO, 1, {"method": "multivariable"}),
    "two inputs": ("[1/(s+2), 1/(s+3)]", 1, {"method": "state-feedback"}),
}


@cache
def _design(name):
    plant, period, options = DESIGNS[name]
    return derive.design(plant, period, **options)


@cache
def _document(name):
    return _design(name).document()


@pytest.fixture
def design_named():
    return _design


@pytest.fixture
def document_named():
    return _document


@pytest.fixture(params=DESIGNS)
def name(request):
    return request.param


@pytest.fixture
def compile_c(tmp_path):
    """Compile sources together, strictly, into a library that needs no other."""
    flags = "-Wconversion", "-Wshadow", "-nostdlib"
    return lambda *sources: compile_library(tmp_path, "\n".join(sources), *flags)


@pytest.fixture
def c_stepper():
    """A function from the lists r and y to the list u, on a state that starts as rubbish."""

    def stepper(library, name, shape=(1, 1), real=ctypes.c_double):
        state = ctypes.create_string_buffer(b"\x55" * 4096)
        getattr(library, f"{name}_reset")(state)
        function = getattr(library, f"{name}_step")
        function.restype = real if shape == (1, 1) else None

        def step(r, y):
            if shape == (1, 1):
                return [function(state, real(r[0]), real(y[0]))]
            u = (real * shape[1])()
            function(state, (real * shape[0])(*r), (real * shape[0])(*y), u)
            return list(u)

        return step

    return stepper
