"""The peak of a step response, and when it last leaves a band, by leaps of its own recursion.

The term h places on is a fixed mix of the present ones, with the weights of x^h modulo its
polynomial. A span is passed over if its ends and its sharpest bend leave no room for a surprise.
"""

import heapq
from collections.abc import Sequence
from functools import cached_property
from itertools import count

from verify.reference.algebra.context import Real
from verify.reference.algebra.native import arithmetic_for, convolved
from verify.reference.algebra.tails import Tails

_MOST_PRODUCTS = 6_000_000
# A term costs about as much as so many products, beside its own.
_TERM_COST = 8


class OutOfWork(Exception):
    """The response rings for too long to be followed."""


class Leaps:
    """Windows of `width` terms of the sequences of these `tails`, in the numbers of `math`."""

    def __init__(self, tails: Tails) -> None:
        self.tails, self.width = tails, tails.order + 3
        self.shortest = 2 ** (8 * self.width).bit_length()
        self.math = arithmetic_for(tails.ctx, tails.polynomial)
        first, *rest = tails.polynomial
        self._memory = self.math.of(-c / first for c in rest or [0])
        self._weights = {1: self._reduced(self.math.of([0, 1]))}
        self._work = 0

    def _reduced(self, powers: list[Real]) -> list[Real]:
        with self.math.active():
            while len(powers) > len(self._memory):
                top = powers.pop()
                for lag, weight in enumerate(self._memory, 1):
                    powers[-lag] += top * weight
        return powers

    def _mix(self, length: int) -> list[Real]:
        if length not in self._weights:
            half = self._mix(length // 2)
            padded = half + self.math.of([0] * (len(half) - 1))
            self._weights[length] = self._reduced(convolved(self.math, half, padded))
        return self._weights[length]

    def continued(self, window: list[Real], more: int) -> list[Real]:
        self._work += more * (self.tails.order + _TERM_COST)
        if self._work > _MOST_PRODUCTS:
            raise OutOfWork
        terms = list(window)
        for _ in range(more):
            terms.append(self.math.dot(self._memory, reversed(terms)))
        return terms

    def leap(self, window: list[Real], length: int) -> list[Real]:
        """`length` is a power of two."""
        terms, mix = self.continued(window, self.width), self._mix(length)
        return [self.math.dot(mix, terms[k:]) for k in range(self.width)]

    def reach(self, window: list[Real]) -> Real:
        """A bound on the magnitude of these terms and all later ones."""
        terms = self.math.back(window)
        return max(self.tails.peak(terms), *map(abs, terms))


class _Span:
    """`length` terms from `start`. The last span of a response goes on after them for ever."""

    def __init__(
        self, whole: "Onward", window: list[Real], start: int, length: int, *, is_last: bool
    ) -> None:
        self.whole, self.leaps, self.window = whole, whole.leaps, window
        self.start, self.length, self.is_last = start, length, is_last

    @cached_property
    def _next_window(self) -> list[Real]:
        return self.leaps.leap(self.window, self.length)

    @cached_property
    def _reach(self) -> Real:
        return self.leaps.reach(self.window)

    @cached_property
    def _sag(self) -> Real:
        x = self.window
        with self.leaps.math.active():
            bends = [a - 2 * b + c for a, b, c in zip(x, x[1:], x[2:], strict=False)]
        return self.leaps.reach(bends) * self.length**2 / 8

    @cached_property
    def bound(self) -> Real:
        limit = self.whole.limit
        if self.is_last or self.length <= self.leaps.shortest:
            return abs(limit) + self._reach
        ends = self.leaps.math.back([self.window[0], self._next_window[0]])
        return min(abs(limit) + self._reach, max(abs(limit + end) for end in ends) + self._sag)

    @cached_property
    def parts(self) -> list["_Span"]:
        """Empty if it is quicker to run through: it is short, or it rings."""
        whole, start, length = self.whole, self.start, self.length
        if self.is_last:
            rest = _Span(whole, self._next_window, start + length, 2 * length, is_last=True)
            first = _Span(whole, self.window, start, length, is_last=False)
            first._reach, first._next_window = self._reach, self._next_window
            return [first, rest]
        shortest, half = self.leaps.shortest, length // 2
        if length <= shortest or (length <= 32 * shortest and self._sag > 64 * self._reach):
            return []
        later = _Span(whole, self.leaps.leap(self.window, half), start + half, half, is_last=False)
        return [_Span(whole, self.window, start, half, is_last=False), later]

    @cached_property
    def sizes(self) -> list[Real]:
        math, terms = self.leaps.math, self.leaps.continued(self.window, self.length)
        (limit,) = math.of([self.whole.limit])
        with math.active():
            return [abs(limit + term) for term in terms[: self.length]]


class Onward:
    """A step response, from its first `terms`. The last `width` of them obey the recursion."""

    def __init__(self, leaps: Leaps, terms: Sequence[Real]) -> None:
        self.leaps, self.limit = leaps, leaps.tails.limit(terms)
        self._head = [*map(abs, terms)]
        window = leaps.math.of(term - self.limit for term in terms[-leaps.width :])
        self._rest = _Span(self, window, len(terms) - leaps.width, leaps.shortest, is_last=True)
        # The highest so far.
        self.seen = max(abs(self.limit), *self._head)

    def seek_peak(self, floor: Real, slack: Real) -> None:
        """Raises `seen`, until no term can exceed both it and the `floor` by the `slack`."""
        order = count()
        waiting = [(-self._rest.bound, next(order), self._rest)]
        while waiting and -waiting[0][0] > max(floor, self.seen) + slack:
            span = heapq.heappop(waiting)[2]
            for part in span.parts:
                heapq.heappush(waiting, (-part.bound, next(order), part))
            if not span.parts:
                self.seen = max(self.seen, *self.leaps.math.back([max(span.sizes)]))

    def last_outside(self, band: Real) -> int | None:
        """The place of the last term beyond a band that holds the limit."""
        waiting, (edge,) = [self._rest], self.leaps.math.of([band])
        while waiting:
            span = waiting.pop()
            if span.bound > band:
                waiting += span.parts
                if not span.parts and (k := _last_above(span.sizes, edge)) is not None:
                    return span.start + k
        return _last_above(self._head, band)


def _last_above(sizes: list[Real], edge: Real) -> int | None:
    return next((k for k in reversed(range(len(sizes))) if sizes[k] > edge), None)
