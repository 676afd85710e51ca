"""The peak of a stable loop's step response, and when it last leaves a band, however slow it is.

Any sample is a few products of polynomials away. The energy that is left there bounds all later
samples, and that of their second differences bounds how far they sag from a chord. So time is
halved into stretches, and only those that the bounds cannot dismiss are read.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, count
from typing import cast

from flint import arb, arb_poly, ctx

from derive.analysis.loop import Loop
from derive.analysis.stability import largest
from derive.arithmetic import polynomials
from derive.arithmetic.balls import Balls, NeedPrecision, ball, magnitude
from derive.arithmetic.field import Element, Polynomial
from derive.arithmetic.real_roots import rounded_polynomial, squared_roots

# A response that rings has to be read sample by sample, and at most so many are.
MOST_READ = 2**21
_SHORT_STRETCH, _RINGING_STRETCH = 32, 2048
# A response that creeps up to its limit is followed until it cannot pass that by this share.
_UNSEEN = arb(2) ** -80


class StillRinging(Exception):
    """The bounds have not closed after MOST_READ samples."""


class Pulse:
    """The series of 1/D for a stable D that starts with 1, by 1/D(x) = D(-x) / E(x^2)."""

    def __init__(self, denominator: Polynomial) -> None:
        self.denominator = rounded_polynomial(denominator)
        self.order = self.denominator.degree()
        terms = self.denominator.coeffs()
        # D(-x), and then that of E, whose poles are the squares, until all poles have vanished.
        self._mirrored: list[list[arb]] = []
        while not (rest := sum(map(abs, terms[1:]), arb(0))) < arb(2) ** -ctx.prec:
            if not (rest.rad() < 0.01 or rest.rel_accuracy_bits() > 6):
                raise NeedPrecision
            self._mirrored.append([-c if k % 2 else c for k, c in enumerate(terms)])
            terms = squared_roots(terms)
        # A bound on what the last polynomial, which is taken as 1, leaves in any term.
        self._remainder = arb(0, 4 * rest.upper())
        self._correlation = self._autocorrelation()

    def terms(self, start: int, stop: int, level: int = 0) -> list[arb]:
        if start < 0:
            return [arb(0)] * -start + self.terms(0, stop, level)
        if stop == 1 or level == len(self._mirrored):
            return [self._remainder if k else arb(1) for k in range(start, stop)]
        first = max(start - self.order, 0) // 2
        halved = self.terms(first, (stop + 1) // 2, level + 1)
        product = arb_poly(self._mirrored[level]) * _spread(halved)
        return _part(product, start - 2 * first, stop - 2 * first)

    def _autocorrelation(self) -> arb_poly:
        """The terms of 1 / (D(x) D(1/x)), from the power -order to the power order."""
        n = self.order
        terms = [self._remainder + int(k == n) for k in range(2 * n + 1)]
        for mirrored in reversed(self._mirrored):
            full = mirrored + [arb(0)] * (n + 1 - len(mirrored))
            terms = _part(arb_poly(full) * arb_poly(full[::-1]) * _spread(terms), 2 * n, 4 * n + 1)
        return arb_poly(terms)

    def norm(self, first: list[arb]) -> arb:
        """The root of the sum of all squares, for a free response with these first terms."""
        n = self.order
        top = _part(arb_poly(first) * self.denominator, 0, n)
        energy = (arb_poly(top) * arb_poly(top[::-1]) * self._correlation)[max(2 * n - 1, 0)]
        return energy.nonnegative_part().sqrt()


def _spread(terms: list[arb]) -> arb_poly:
    """The polynomial with these terms in x^2."""
    spread = [arb(0)] * (2 * len(terms))
    spread[::2] = terms
    return arb_poly(spread)


def _part(polynomial: arb_poly, start: int, stop: int) -> list[arb]:
    terms = polynomial.coeffs()[start:stop]
    return terms + [arb(0)] * (stop - start - len(terms))


@dataclass(frozen=True)
class _Outlook:
    """A sample's magnitude; and from it on, the norms of the transient and of its bending."""

    size: arb
    transient: arb
    bending: arb


class _Signal:
    """A step response: its `limit`, and a transient over the pulse's denominator."""

    def __init__(self, pulse: Pulse, numerator: Polynomial, limit: Element, place: int) -> None:
        self.limit, self.place, self._pulse = ball(limit), place, pulse
        final = polynomials.scale([*pulse.denominator.coeffs()], limit)
        transient = list(accumulate(polynomials.subtract(numerator, final)))[:-1]
        self._top, self._length = rounded_polynomial(transient), max(len(transient), 1)
        # The bounds hold once the response is free, and cost about as much as a stretch this long.
        self.head = max(_SHORT_STRETCH, 2 * self._length)
        self._outlooks: dict[int, _Outlook] = {}

    def _transient(self, start: int, stop: int) -> list[arb]:
        back = self._length - 1
        pulse = arb_poly(self._pulse.terms(start - back, stop))
        return _part(self._top * pulse, back, back + stop - start)

    def values(self, start: int, stop: int) -> list[arb]:
        return [self.limit + value for value in self._transient(start, stop)]

    def outlook(self, sample: int) -> _Outlook:
        if sample not in self._outlooks:
            x, norm = self._transient(sample, sample + self._pulse.order + 2), self._pulse.norm
            bends = [a - 2 * b + c for a, b, c in zip(x, x[1:], x[2:], strict=False)]
            self._outlooks[sample] = _Outlook(abs(self.limit + x[0]), norm(x), norm(bends))
        return self._outlooks[sample]


@dataclass(frozen=True)
class _Stretch:
    """The samples from `start` up to `stop`, or without end."""

    signal: _Signal
    start: int
    stop: int | None

    def _sag(self, stop: int) -> arb:
        """Each bend moves a sample from the chord by at most a quarter of the length times it."""
        length = arb(stop - self.start)
        return self.signal.outlook(self.start).bending * length * length.sqrt() / 4

    def bound(self) -> arb:
        """A bound on its samples' magnitudes. The head of a signal has none."""
        if not self.start:
            return arb.pos_inf()
        first = self.signal.outlook(self.start)
        ever = abs(self.signal.limit) + first.transient
        if self.stop is None:
            return ever
        return ever.min(first.size.max(self.signal.outlook(self.stop).size) + self._sag(self.stop))

    def parts(self) -> tuple["_Stretch", ...]:
        """Its two parts, or none if it is quicker to read."""
        if self.stop is None:
            middle = max(2 * self.start, self.signal.head)
        elif (length := self.stop - self.start) <= self.signal.head or (
            length <= _RINGING_STRETCH
            and self._sag(self.stop) > self.signal.outlook(self.start).transient
        ):
            return ()
        else:
            middle = self.start + length // 2
        return _Stretch(self.signal, self.start, middle), _Stretch(self.signal, middle, self.stop)


def _exceeds(bound: arb, level: arb) -> bool:
    if not (bound > level or bound <= level):
        raise NeedPrecision
    return bound > level


class LongResponse:
    """The magnitude of several signals of a loop, each given by its numerator."""

    def __init__(self, loop: Loop, pulse: Pulse, numerators: Sequence[Polynomial]) -> None:
        """`pulse` is that of the loop's characteristic polynomial."""
        self._field, self._stride, self._unread = cast(Balls, loop.field), loop.stride, MOST_READ
        terms = [c for top in numerators for c in top]
        is_still = all(ball(c).contains(0) for c in terms) and all(map(loop.field.is_zero, terms))
        limits = [[] if is_still else loop.limits(top) for top in numerators]
        self._final = largest([loop.field.zero, *(magnitude(x) for each in limits for x in each)])
        self._whole = [
            _Stretch(_Signal(pulse, top[place :: loop.stride], limit, place), 0, None)
            for top, each in zip(numerators, limits, strict=True)
            for place, limit in enumerate(each)
        ]

    def _read(self, stretch: _Stretch) -> list[arb]:
        assert stretch.stop is not None
        self._unread -= stretch.stop - stretch.start
        if self._unread < 0:
            raise StillRinging
        return [*map(abs, stretch.signal.values(stretch.start, stretch.stop))]

    def excerpts(self, spans: Sequence[range]) -> list[list[float]]:
        """Each signal over these spans, which count whole strides. Empty if all are zero."""
        places = [
            [x for span in spans for x in whole.signal.values(span.start, span.stop)]
            for whole in self._whole
        ]
        every = [*chain(*places)]
        if every and max(x.rad() for x in every) > 1e-6 * max(x.abs_lower() for x in every):
            raise NeedPrecision
        signals = (places[k : k + self._stride] for k in range(0, len(places), self._stride))
        return [[*map(float, chain(*zip(*each, strict=True)))] for each in signals]

    def peak(self) -> Element:
        """The stretch with the highest bound is looked into first."""
        peak, order = self._final, count()
        waiting = [(-stretch.bound(), next(order), stretch) for stretch in self._whole]
        while waiting:
            stretch = heapq.heappop(waiting)[2]
            if not _exceeds(stretch.bound(), (ball(peak).upper() * (1 + _UNSEEN)).upper()):
                continue
            if not (parts := stretch.parts()):
                peak = largest([peak, *self._read(stretch)])
            for part in parts:
                heapq.heappush(waiting, (-part.bound().upper(), next(order), part))
        return peak

    def settling_samples(self, band: Element) -> int | None:
        """The first sample from which all stay within the band. None if they end outside it."""
        if self._whole and self._field.sign(self._final - band) >= 0:
            return None
        return max((self._settled(whole, band) for whole in self._whole), default=0)

    def _settled(self, whole: _Stretch, band: Element) -> int:
        """The latest stretch is looked into first."""
        waiting, edge = [whole], ball(band)
        while waiting:
            stretch = waiting.pop()
            if not _exceeds(stretch.bound(), edge.lower()):
                continue
            if parts := stretch.parts():
                waiting += parts
                continue
            for k, size in reversed([*enumerate(self._read(stretch), stretch.start)]):
                if not size < edge and self._field.sign(size - band) > 0:
                    return k * self._stride + whole.signal.place + 1
        return 0
