"""A design's float C, compiled, behind the calls that firmware makes."""

import ctypes
import tempfile
from functools import cache
from pathlib import Path

import derive
from tests.compiler import compile_library
from tests.example_designs import from_requirements

# Firmware knows its state's type from the header. Here only the size is needed.
STATE_SIZE = "\nint state_size(void) { return (int)sizeof(law_state); }\n"


def compiled(design):
    source = derive.export(design, name="law", c_type="float").source
    with tempfile.TemporaryDirectory() as folder:
        return compile_library(Path(folder), source + STATE_SIZE, "-lm")


@cache
def example_code(name):
    return compiled(from_requirements(name))


def _pair(vector):
    return (ctypes.c_float * 2)(vector.real, vector.imag)


class Firmware:
    """One controller, just reset. A space vector is the complex number d + jq."""

    def __init__(self, library):
        self._library = library
        self._state = ctypes.create_string_buffer(library.state_size())
        library.law_reset(self._state)

    def step(self, reference, measured):
        self._library.law_step.restype = ctypes.c_float
        return self._library.law_step(self._state, *map(ctypes.c_float, (reference, measured)))

    def step_vectors(self, *vectors):
        """From r, y and any measured disturbance."""
        out = _pair(0j)
        self._library.law_step(self._state, *map(_pair, vectors), out)
        return complex(*out)

    def limit(self, length):
        assert self._library.law_limit(self._state, ctypes.c_float(length)) == 0

    def tune(self, value):
        assert self._library.law_tune(self._state, ctypes.c_float(value)) == 0
