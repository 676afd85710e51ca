"""A limit on the sensitivity, as rows of a linear program.

A deadbeat loop's sensitivity is a polynomial that is affine in the law. At each frequency it must
lie in a disc, for which tangents stand in. More are added wherever a proposal leaves the disc.
"""

import numpy

from derive.methods.deadbeat.constrained.candidates import Floats

_FIRST_PHASES = (-1.2, 0, 1.2, numpy.pi)
_POINTS_PER_TERM = 64


class Tangents:
    """`table` times (1, x) is the sensitivity over its limit. No row gives more than its peak."""

    def __init__(self, table: Floats, *, is_alone: bool) -> None:
        """With no other limit to hold x, it starts from a coarse polygon."""
        self._table, self._powers = table, numpy.arange(len(table))
        angles = numpy.linspace(0, numpy.pi, len(table) + 2 if is_alone else 0)
        self.rows = numpy.vstack([self._rows(angles, angles * 0 + each) for each in _FIRST_PHASES])

    def _rows(self, angles: Floats, phases: Floats) -> Floats:
        return numpy.cos(numpy.outer(angles, self._powers) + phases[:, None]) @ self._table

    def cut(self, x: Floats, level: float) -> float:
        """The peak for this x. Each summit above the level gets a tangent."""
        terms, count = self._table @ [1, *x], _POINTS_PER_TERM * len(self._table)
        sizes = numpy.pad(abs(numpy.fft.rfft(terms, 2 * count)), 1, "reflect")
        before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
        (summits,) = numpy.nonzero((here >= before) & (here >= after))
        # The top of the parabola through three points.
        bend = numpy.minimum(before - 2 * here + after, -1e-300)
        angles = (summits + ((before - after) / (2 * bend))[summits]) * numpy.pi / count
        values = numpy.exp(-1j * numpy.outer(angles, self._powers)) @ terms
        above = abs(values) > level
        self.rows = numpy.vstack([self.rows, self._rows(angles[above], numpy.angle(values[above]))])
        return float(abs(values).max())
