"""The structure and the length of coefficient for a bare filter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

from flint import arb, fmpq

from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.stability import is_stable
from derive.arithmetic import polynomials, precision
from derive.arithmetic.balls import Balls, ball, magnitude
from derive.arithmetic.field import Matrix, Polynomial
from derive.caching import cached_property
from derive.errors import DeadbeatError
from derive.firmware import integrators
from derive.firmware.fixed_point.arithmetic import exact
from derive.firmware.fixed_point.bound import ErrorBound, outwards, roundings
from derive.firmware.fixed_point.choice import (
    MOST_FOR_SECTIONS,
    MOST_STATES,
    Candidate,
    StructureSearch,
)
from derive.firmware.fixed_point.loop import WIRE, added_to
from derive.firmware.fixed_point.pulse_sums import steady_gains
from derive.firmware.structures.filters import FILTER_INPUT
from derive.firmware.word_length.number_formats import NumberFormat, fixed_point
from derive.firmware.word_length.wordlength import DEFAULT_TOLERANCE

# The plainest first. The direct structure has the user's own coefficients.
_PREFERRED = ("direct", "parallel", "series", "standard")
# Plainer code is worth a bound that is larger by this factor, or by so many counts of y.
_NEAR_ENOUGH, _SPARE_COUNTS = 1.1, 4
# Likewise for an offset: within this factor of the least, or below so many counts.
_NEAR_OFFSET, _SLIGHT_OFFSET = 1.5, 0.5
# The last place of the sum for y is of no use beyond this share of the full scale.
_COARSEST_OUTPUT = 1 / 128
# A pole that is no further out than this counts as on the unit circle.
_ON_CIRCLE = 1 + fmpq(1, 2**40)
# Gains at z = 1 may be infinite. Their ratios are found this near to it.
_BESIDE_ONE = 1 + fmpq(1, 2**80)
_DIGITS = 100


class CircleSide(IntEnum):
    """Where a pole lies against the unit circle."""

    INSIDE = 0
    ON = 1
    OUTSIDE = 2


@dataclass(frozen=True)
class PoleLayout:
    """How many lie at z = 1, and where the outermost of the others does."""

    integrators: int
    others: CircleSide

    @property
    def stable(self) -> bool:
        return not self.integrators and self.others == CircleSide.INSIDE

    def worse_than(self, given: "PoleLayout") -> bool:
        return self.integrators > given.integrators or self.others > given.others


def poles_of(field: Balls, denominator: Polynomial) -> PoleLayout:
    rest, count = integrators.split(field, denominator)
    if is_stable(field, rest):
        return PoleLayout(count, CircleSide.INSIDE)
    drawn_in = [weight / _ON_CIRCLE**lag for lag, weight in enumerate(rest)]
    return PoleLayout(count, CircleSide.ON if is_stable(field, drawn_in) else CircleSide.OUTSIDE)


@dataclass(frozen=True)
class Rounded:
    """What rounding has made of a filter.

    Near z = 1, numerator and denominator are each a constant times a power of 1 - z^-1. `drift` is
    the larger relative change of the two constants, which set an integral gain or a resonance.
    """

    poles: PoleLayout
    drift: float


@dataclass(frozen=True, eq=False)
class FilterSearch(StructureSearch):
    tolerance: float

    @cached_property
    def poles(self) -> PoleLayout:
        """Those of the filter as it was given."""
        controller = self.controller
        return controller.decide(lambda f: poles_of(f, controller.filter(f).denominator))

    @property
    def plain(self) -> bool:
        """A filter that is not stable would wind up against the full scale of its output."""
        return self.hardware.limited or not self.poles.stable

    def rows(self, field: Balls) -> Sequence[Matrix]:
        return WIRE

    def word(self, significand: int) -> NumberFormat:
        """The coefficients of a polynomial share a shift."""
        return fixed_point(significand + 1)

    @property
    def largest_reference(self) -> Fraction:
        """Beyond the full scale of the input, to show that all of that is free."""
        return 2 * self.scales.full("y")

    @cached_property
    def cancels_integrator(self) -> bool:
        """Whether numerator and denominator share the root z = 1, as in a running average."""

        def count_zeros(field: Balls) -> int:
            return integrators.count(field, self.controller.filter(field).numerators[FILTER_INPUT])

        return bool(self.poles.integrators and self.controller.decide(count_zeros))

    def worth_trying(self, structure: str | None) -> Sequence[str]:
        """Refuses a filter that is too large, before any long work."""
        whole = self.controller.decide(self.controller.filter)
        poles, zeros = len(whole.denominator) - 1, len(whole.numerators[FILTER_INPUT]) - 1
        if poles + zeros > MOST_STATES:
            raise DeadbeatError(
                f"This filter has {poles + zeros} delays, and the bound for integers takes up to "
                f"{MOST_STATES}. Split it into shorter filters, or use float."
            )
        if structure is not None:
            return [self.controller.require(structure)]
        return _PREFERRED if poles and poles + zeros <= MOST_FOR_SECTIONS else _PREFERRED[:1]

    def rounded(self, candidate: Candidate) -> Rounded:
        def compute(field: Balls) -> Rounded:
            given = self.controller.filter(field).law(field)
            R, _, T = candidate.form.law(field).polynomials(field)[0]
            drift = max(_drift(field, given.R, R), _drift(field, given.T, T))
            return Rounded(poles_of(field, R), drift)

        return self.controller.decide(compute)

    def candidates(self, structures: Sequence[str], scheme: AntiWindup | None) -> list[Candidate]:
        """The chosen one first: the plainest that is about as good as any."""
        found = super().candidates(structures, scheme)
        least = found[0].error
        if found[0].bound is None:
            return self._ranked_without_bound(found)
        enough = max(_NEAR_ENOUGH * least, least + self._spare)
        if least <= self.tolerance:
            enough = min(enough, self.tolerance)
        return sorted(found, key=lambda c: (max(c.error, enough), _PREFERRED.index(c.structure)))

    @property
    def _spare(self) -> float:
        return float(_SPARE_COUNTS * self.scales.count("u"))

    def _one_word_will_do(self, bound: ErrorBound) -> bool:
        is_slight = bound.parts["coefficients"] <= self._spare and bound.total <= self.tolerance
        return is_slight or super()._one_word_will_do(bound)

    def _best(self, structure: str, scheme: AntiWindup | None) -> Candidate:
        if self.poles.stable:
            best = super()._best(structure, scheme)
        else:
            both = [self._candidate(structure, scheme, bits) for bits in self.significands]
            best = self._ranked_without_bound(both)[0]
        if self.output_step(best) > _COARSEST_OUTPUT * self.scales.end:
            other = "another structure or int32" if self.scales.bits < 32 else "another structure"
            raise DeadbeatError(
                f"In the {structure} structure, a sum can reach so far beyond the full scale of y "
                f"that {self.scales.c_type} has too few bits left for y. Raise the full scale of "
                f"y, lower that of x, or try {other}."
            )
        return best

    def _ranked_without_bound(self, found: list[Candidate]) -> list[Candidate]:
        """By how well they keep the poles, then by drift and offset, and last by plainness."""

        def harm(candidate: Candidate) -> tuple[bool, bool, float]:
            held = self.rounded(candidate)
            drift = max(held.drift, float(DEFAULT_TOLERANCE))
            return held.poles.worse_than(self.poles), held.poles != self.poles, drift

        figures = {each: (harm(each), self.offset(each)) for each in found}
        enough = max(_SLIGHT_OFFSET, _NEAR_OFFSET * min(figures.values())[1])

        def rank(each: Candidate) -> tuple[tuple[bool, bool, float], float, int, int]:
            harmed, offset = figures[each]
            return harmed, max(offset, enough), _PREFERRED.index(each.structure), each.word.bits

        return sorted(found, key=rank)

    @property
    def integrates(self) -> bool:
        return bool(self.poles.integrators) and not self.cancels_integrator

    def offset(self, candidate: Candidate) -> float:
        """The most that rounding in the sums can amount to at rest, in counts.

        They are counts of x if the filter `integrates`, since y then creeps, and otherwise of y.
        """

        def compute(field: Balls) -> float:
            rounded = roundings(field, WIRE, candidate.arithmetic)
            system = rounded.loop.system(rounded.loop.outputs)
            drawn_in = [[entry / _BESIDE_ONE for entry in row] for row in system.A]
            gains = dict(
                zip(rounded.kinds, steady_gains(replace(system, A=drawn_in))[0], strict=True)
            )
            sizes = (
                abs(gains[name]) for name, kind in rounded.kinds.items() if kind == "arithmetic"
            )
            # The source at the input has the size of half a count.
            count = 2 * abs(gains[added_to(FILTER_INPUT)])
            if not self.integrates:
                count = ball(exact(self.scales.count("u")))
            return outwards(sum(sizes, arb(0)) / count) if count > 0 else math.inf

        return precision.decide(compute, _DIGITS, self._lost_bits)

    def output_step(self, candidate: Candidate) -> float:
        """The last place of the sum for y, in counts of y. The sum is scaled to its worst case."""
        arithmetic = candidate.arithmetic
        step = arithmetic.formats[arithmetic.wiring.law.inputs[0]].step
        counts = step * self.scales.full("y") / self.scales.count("u")
        return float(min(counts, Fraction(self.scales.end)))


def _drift(field: Balls, given: Polynomial, held: Polynomial) -> float:
    if not polynomials.trimmed(field, given):
        return 0.0
    terms = integrators.count(field, given) + 1
    wanted, found = (polynomials.taylor(p, field.one, terms)[-1] for p in (given, held))
    return float(magnitude(found / wanted - 1))
