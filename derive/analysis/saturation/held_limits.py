"""An actuator's limits in a program's number type, rounded inwards so that none is exceeded."""

from fractions import Fraction

import numpy
import sympy

from derive.codegen.bounds import Bounds, Box, Circle
from derive.errors import DeadbeatError
from derive.reading.hardware import Hardware
from derive.text.plain import number_text

_TYPES: dict[str, type[numpy.floating]] = {"double": numpy.float64, "float": numpy.float32}


def type_sizes(c_type: str) -> "numpy.finfo[numpy.floating]":
    return numpy.finfo(_TYPES[c_type])


def held_limits(hardware: Hardware, inputs: int, c_type: str = "double") -> Bounds | None:
    sizes = type_sizes(c_type)
    if hardware.max_norm is not None:
        # Room for the roundings of the squares, their sum, the root and the scaling.
        room = (inputs + 4) * sympy.Rational(float(sizes.eps))
        radius = hardware.max_norm * (1 - room)
        return Circle(*(_inward(size, -1, c_type) for size in (radius, radius**2, 1 - room)))
    sides = []
    for each in hardware.limits:
        low = None if each.low is None else _inward(each.low, 1, c_type)
        high = None if each.high is None else _inward(each.high, -1, c_type)
        if low is not None and high is not None and low >= high:
            raise DeadbeatError(f"A {c_type} cannot tell the limits {each} apart. Widen them.")
        sides.append((low, high))
    is_norm = hardware.norm_of_one_input is not None
    return Box(sides, Fraction(float(sizes.max)), is_norm) if sides else None


def _inward(limit: sympy.Expr, direction: int, c_type: str) -> Fraction:
    """The nearest number of the type that lies in that direction from the limit, or on it."""
    kind = _TYPES[c_type]
    sizes = numpy.finfo(kind)
    if limit != 0 and not float(sizes.tiny) <= abs(float(limit)) <= float(sizes.max):
        raise DeadbeatError(
            f"The input limit {number_text(limit, 6)} is out of the range of {sizes.dtype}. "
            "Rescale the plant's units."
        )
    held = kind(float(limit))
    if direction * (sympy.Rational(float(held)) - limit) < 0:
        held = numpy.nextafter(held, kind(direction * numpy.inf))
    return Fraction(float(held))
