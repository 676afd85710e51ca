"""Margins and the peak sensitivity, from every crossover and not from a grid of frequencies.

On the unit circle, z = (1 + jv) / (1 - jv) with v = tan(wT/2), and a crossover is a positive root
of a polynomial in v^2.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import groupby, zip_longest

from flint import acb, acb_poly, arb, arb_poly, fmpz_poly

from derive.analysis.stability import largest
from derive.arithmetic import polynomials
from derive.arithmetic.balls import (
    Balls,
    NeedPrecision,
    ball,
    magnitude,
)
from derive.arithmetic.field import Element, Polynomial
from derive.arithmetic.real_roots import ball_polynomial, positive_roots, refine
from derive.caching import cached_property

_X = arb_poly([0, 1])
# A high power costs about as much as so many terms.
_POWER_COST = 8


@dataclass(frozen=True)
class Margins:
    """None stands for a margin without limit."""

    gain_margin_db: Element | None = None
    lower_gain_margin_db: Element | None = None
    phase_margin_deg: Element | None = None


class _Sparse:
    """Polynomials on the unit circle, by their runs of terms: a long delay leaves few.

    The terms that may be zero go into the radius.
    """

    def __init__(self, sides: Sequence[Polynomial]) -> None:
        self._runs: list[tuple[int, list[acb_poly]]] = []
        self.length, slacks = 0, [arb(0)] * len(sides)
        columns = enumerate(zip_longest(*(map(ball, side) for side in sides), fillvalue=arb(0)))
        for is_gap, group in groupby(columns, lambda each: all(c.contains(0) for c in each[1])):
            powers, terms = zip(*group, strict=True)
            rows = list(zip(*terms, strict=True))
            if is_gap:
                slacks = [sum(map(abs, row), s) for row, s in zip(rows, slacks, strict=True)]
            else:
                self._runs.append((powers[0], [acb_poly(list(row)) for row in rows]))
                self.length += len(powers) + _POWER_COST
        self._slacks = [acb(arb(0, s.upper()), arb(0, s.upper())) for s in slacks]

    def __call__(self, x: arb) -> list[acb]:
        """Their values at v^2 = x."""
        point, values = acb(1 - x, -2 * x.sqrt()) / (1 + x), self._slacks
        for start, runs in self._runs:
            power = point**start
            values = [value + run(point) * power for value, run in zip(values, runs, strict=True)]
        return values


class FrequencyResponse:
    """N/D on the unit circle, where both ascend in z^-1."""

    def __init__(self, field: Balls, numerator: Polynomial, denominator: Polynomial) -> None:
        self._field = field
        self._ratio = numerator, denominator
        self._length = max(map(len, self._ratio))
        sparse = _Sparse(self._ratio) if self._length > 6 * _POWER_COST else None
        self._sparse = sparse if sparse and 3 * sparse.length < self._length else None

    @cached_property
    def _parts(self) -> list[tuple[arb_poly, arb_poly]]:
        """E and O, such that each side times (1 + jv)^degree is E(v^2) + j v O(v^2)."""
        sides = (polynomials.padded(self._field, side, self._length) for side in self._ratio)
        return [axis_parts(bilinear(side).coeffs()) for side in sides]

    def _at(self, x: arb) -> list[acb]:
        """N and D at v^2 = x, but for a common factor."""
        if self._sparse:
            return self._sparse(x)
        return [acb(even(x), x.sqrt() * odd(x)) for even, odd in self._parts]

    def _roots(
        self, terms: Sequence[Element], shortcut: Callable[[arb], arb]
    ) -> list[tuple[arb, acb, acb]]:
        """v, N and D at each positive root of a polynomial in v^2."""
        squares = positive_roots(self._field, terms, shortcut if self._sparse else None)
        sides = map(self._at, squares)
        return [(x.sqrt(), top, bottom) for x, (top, bottom) in zip(squares, sides, strict=True)]

    def _ends(self) -> list[tuple[arb, Element, Element]]:
        """The angle, N and D at z = 1 and z = -1."""
        top, bottom = self._ratio
        return [
            (angle, polynomials.value_at(top, point), polynomials.value_at(bottom, point))
            for angle, point in ((arb(0), 1), (arb.pi(), -1))
        ]

    def crossings(self, gain_squared: Element = 1) -> list[tuple[arb, acb]]:
        """Each v at which |N/D|^2 has this value, with N/D there."""
        level = ball(gain_squared)

        def excess(x: arb) -> arb:
            over, under = map(_squared, self._at(x))
            return over - level * under

        top, bottom = map(squared_size, self._parts)
        roots = self._roots((top - bottom * level).coeffs(), excess)
        return [(v, over / under) for v, over, under in roots]

    @cached_property
    def gain_crossovers(self) -> list[tuple[arb, acb]]:
        return self.crossings()

    def critical_gains(self) -> list[Element]:
        """The positive gains g at which D + g N has a root on the unit circle."""
        return [gain for _, gain in self.phase_crossovers()]

    def phase_crossovers(self) -> list[tuple[arb, Element]]:
        """Each angle wT at which N/D is real and negative, with the gain that takes it to -1."""
        field = self._field
        # These come first, since an integrator sends the whole computation to a decisive field.
        ends = [
            (angle, -under / over)
            for angle, over, under in self._ends()
            if not (field.is_zero(over) or field.is_zero(under))
        ]

        def imaginary(x: arb) -> arb:
            over, under = self._at(x)
            return (over * under.conjugate()).imag

        (even, odd), (even_below, odd_below) = self._parts
        gains: list[tuple[arb, Element]] = []
        terms = (odd * even_below - even * odd_below).coeffs()
        for v, top, bottom in self._roots(terms, imaginary):
            if self._sparse and field.decisive and (top.contains(0) or bottom.contains(0)):
                with suppress(NeedPrecision):
                    top, bottom = self._at(refine(field, imaginary, v.lower() ** 2, v.upper() ** 2))
            # The phase also jumps at a pole or zero on the circle, which is no crossover.
            if not (top.contains(0) or bottom.contains(0)):
                gains.append((2 * v.atan(), -(bottom / top).real))
            elif not field.decisive:
                raise NeedPrecision
        return [(angle, gain) for angle, gain in gains + ends if field.sign(gain) > 0]

    def stationary_gains(self) -> list[tuple[arb, Element]]:
        """Each angle wT from 0 to pi at which |N/D| is level, with |N/D| there. D has no zero."""
        rates = ([c * k for k, c in enumerate(side)] for side in self._ratio)
        sides = _Sparse([*self._ratio, *rates] if self._sparse else [])

        def rise(x: arb) -> arb:
            over, under, over_rate, under_rate = sides(x)
            return ((over_rate * under - over * under_rate) * (over * under).conjugate()).imag

        top, bottom = map(squared_size, self._parts)
        slope = top.derivative() * bottom - top * bottom.derivative()
        # With equal degrees the highest term cancels identically, which no ball could show.
        roots = self._roots(slope.coeffs()[: 2 * (self._length - 2) + 1], rise)
        inner = [(2 * v.atan(), over, under) for v, over, under in roots]
        return [(angle, magnitude(over / under)) for angle, over, under in (*inner, *self._ends())]

    def delay_margin(self) -> Element | None:
        """Of a stable loop with the gain L = N/D, in periods. None is no limit.

        It is the least d at which L exp(-jwTd) is -1 at some frequency up to pi/T. So every shorter
        delay of whole samples leaves the loop stable. It is at most 1 if |L| is 1 or more at pi/T,
        where one sample changes the sign of L. A dead time of part of a sample, ahead of a
        continuous plant, also changes |L|, and so has a limit of its own.
        """
        field = self._field
        delays: list[Element] = []
        for v, value in self.gain_crossovers:
            # The lag that takes L to -1 is between 0 and 2 pi, and is measured off the branch cut.
            if value.real > 0:
                lag = value.arg() + arb.pi()
            else:
                lag = (-value).arg()
                lag += 2 * arb.pi() * int(field.sign(lag) < 0)
            delays.append(lag / (2 * v.atan()))
        _, over, under = self._ends()[1]
        if field.sign(magnitude(over) - magnitude(under)) >= 0:
            delays.append(field.one)
        return -largest(-delay for delay in delays) if delays else None


def _squared(value: acb) -> arb:
    return value.real * value.real + value.imag * value.imag


def bilinear(polynomial: Sequence[Element]) -> arb_poly:
    """p((1 - w)/(1 + w)) times (1 + w)^degree, by halves."""
    if len(polynomial) < 2:
        return ball_polynomial(polynomial)
    half = len(polynomial) // 2
    rising, falling = fmpz_poly([1, 1]) ** (len(polynomial) - half), fmpz_poly([1, -1]) ** half
    return bilinear(polynomial[:half]) * rising + bilinear(polynomial[half:]) * falling


def axis_parts(polynomial: Sequence[Element]) -> tuple[arb_poly, arb_poly]:
    """E and O, such that p(jv) is E(v^2) + j v O(v^2)."""
    signed = [ball(c if k % 4 < 2 else -c) for k, c in enumerate(polynomial)]
    return arb_poly(signed[::2]), arb_poly(signed[1::2])


def squared_size(parts: tuple[arb_poly, arb_poly]) -> arb_poly:
    """|p(jv)|^2, as a polynomial in v^2."""
    even, odd = parts
    return even * even + _X * odd * odd


def degrees(radians: arb) -> arb:
    return radians * 180 / arb.pi()


def margins(field: Balls, responses: list[FrequencyResponse]) -> Margins:
    """The least margins of a stable loop, over the places where it is opened."""
    gains = [gain for response in responses for gain in response.critical_gains()]
    above = [1 / gain for gain in gains if field.sign(gain - 1) > 0]
    below = [gain for gain in gains if field.sign(gain - 1) < 0]
    values = [value for response in responses for _, value in response.gain_crossovers]
    shifts = [_degrees_from_minus_one(value) for value in values]
    return Margins(
        -_decibels(largest(above)) if above else None,
        _decibels(largest(below)) if below else None,
        reduce(arb.min, shifts) if shifts else None,
    )


def peak_sensitivity(field: Balls, opening: tuple[Polynomial, Polynomial]) -> Element:
    """The greatest |1/(1 + L)| of a stable loop: one over the least distance from L to -1."""
    return largest(gain for _, gain in sensitivity_peaks(field, opening))


def sensitivity_peaks(
    field: Balls, opening: tuple[Polynomial, Polynomial]
) -> list[tuple[arb, Element]]:
    """Each angle wT at which |1/(1 + L)| is level, with its value there."""
    return FrequencyResponse(field, opening[1], polynomials.add(*opening)).stationary_gains()


def _degrees_from_minus_one(value: acb) -> arb:
    """Each half-plane is measured from the side that keeps the ball off the branch cut."""
    if value.real > 0:
        return 180 - degrees(abs(value.arg()))
    return degrees(abs((-value).arg()))


def _decibels(gain: Element) -> arb:
    return 20 * ball(gain).log_base(10)
