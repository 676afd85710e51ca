"""Every deadbeat law of a given length, as an affine function of a few floats.

With Ab D R1 + B S1 = 1, any polynomial X gives another solution: S1 + Ab D X and R1 - B X. So
whatever floats choose for X, the law is exactly deadbeat.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy
from flint import arb, arb_poly, fmpq
from numpy.typing import NDArray

from derive.arithmetic.balls import ball
from derive.arithmetic.field import Polynomial
from derive.arithmetic.lock import working_precision

Floats = NDArray[numpy.float64]

BITS = 1024
# X is rounded to a decimal that changes the loop's signals by about this share.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Affine:
    """The polynomials base + direction X."""

    base: Polynomial
    direction: Polynomial


@dataclass(frozen=True)
class Signals:
    """Each has a row for each power of z^-1. Times (1, x), it gives the polynomial for that x.

    The closed loop is B Q, and `changes`, which is A Q, is its pulse response to the input.
    """

    Q: Floats
    changes: Floats
    R: Floats
    S: Floats
    sensitivity: Floats

    @property
    def length(self) -> int:
        return int(self.Q.shape[1]) - 1


def as_floats(polynomial: Polynomial) -> Floats:
    return numpy.array([0.0 if ball(c).contains(0) else float(ball(c)) for c in polynomial])


def _middle(polynomial: Polynomial) -> arb_poly:
    return arb_poly([ball(c).mid() for c in polynomial])


def _floats(polynomial: arb_poly) -> Floats:
    return numpy.array([float(c) for c in polynomial.coeffs()])


def _inner(left: Sequence[arb], right: Sequence[arb]) -> arb:
    return sum((a * b for a, b in zip(left, right, strict=False)), arb(0)).mid()


class Candidates:
    """X is written in polynomials that make `weight` Q orthonormal, about its least norm.

    At fast sampling the shortest law has inputs many powers of ten above the wanted ones. That
    cancellation is done here, at high precision, so that floats never meet it. Levinson's
    recursion gives the polynomials, and those of one length serve every greater one.
    """

    def __init__(self, parts: Sequence[Affine], weight: Polynomial, B: Polynomial) -> None:
        """`parts` are the fields of `Signals`, in order."""
        with working_precision(BITS):
            self._parts = [(_middle(part.base), _middle(part.direction)) for part in parts]
            self._weighted = [_middle(weight) * side for side in self._parts[0]]
            base, direction = (side.coeffs() for side in self._weighted)
            self._correlation = [_inner(direction[k:], direction) for k in range(len(direction))]
            self._overlap = [_inner(base[k:], direction) for k in range(len(base))]
        self._output_gain = float(abs(as_floats(B)).sum())
        self._forward, self._backward = arb_poly([1]), arb_poly([1])
        self._energy = self._correlation[0]
        self._basis: list[arb_poly] = []
        self._columns: list[list[Floats]] = []
        self._centres = [arb_poly([])]

    def _extend(self) -> None:
        unit = self._forward * (1 / self._energy.sqrt()).mid()
        self._basis.append(unit)
        self._columns.append([_floats(direction * unit) for _, direction in self._parts])
        self._centres.append(self._centres[-1] - unit * _inner(self._overlap, unit.coeffs()))
        ratio = (_inner(self._correlation[1:], self._forward.coeffs()) / self._energy).mid()
        shifted = self._forward.left_shift(1)
        self._forward, self._backward = (
            shifted - self._backward * ratio,
            self._backward - shifted * ratio,
        )
        self._energy = (self._energy * (1 - ratio * ratio)).mid()

    def _size(self, length: int) -> float:
        base, direction = self._weighted
        return float(numpy.linalg.norm(_floats(base + direction * self._centres[length])))

    def signals(self, length: int) -> Signals:
        """The signals for an X of `length` terms, which makes the loop that many samples longer."""
        with working_precision(BITS):
            while len(self._basis) < length:
                self._extend()
            centre, size = self._centres[length], self._size(length)
            offsets = [_floats(base + direction * centre) for base, direction in self._parts]
        tables = []
        for index, offset in enumerate(offsets):
            columns = [offset, *(size * each[index] for each in self._columns[:length])]
            table = numpy.zeros((max(map(len, columns)), len(columns)))
            for place, column in enumerate(columns):
                table[: len(column), place] = column
            tables.append(table)
        return Signals(*tables)

    def exact(self, x: Floats) -> list[fmpq]:
        """The X that `x` stands for, in decimals."""
        with working_precision(BITS):
            size, X = self._size(len(x)), self._centres[len(x)]
            for share, unit in zip(x, self._basis, strict=False):
                X += unit * arb(float(share * size))
            scale = min(size / math.sqrt(float(self._correlation[0])), 1 / self._output_gain)
            step = fmpq(10) ** math.floor(math.log10(_ROUNDING * scale))
            return [(c.mid().fmpq() / step + fmpq(1, 2)).floor() * step for c in X.coeffs()]
