"""The structure and the length of coefficient that give the least bound."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from derive.analysis.real_plant import RealPlant
from derive.analysis.saturation.anti_windup import AntiWindup
from derive.arithmetic import precision
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Matrix
from derive.errors import DeadbeatError
from derive.firmware.controller import Controller
from derive.firmware.fixed_point.arithmetic import Arithmetic, Wiring, exact
from derive.firmware.fixed_point.bound import (
    ErrorBound,
    bound_after_limit,
    error_bound,
    free_reference,
    roundings,
)
from derive.firmware.fixed_point.ranges import signal_ranges
from derive.firmware.fixed_point.scales import Scales
from derive.firmware.structures.forms import Form
from derive.firmware.word_length.number_formats import NumberFormat, floating_point
from derive.reading.hardware import Hardware

MOST_STATES = 150
# Sections turn the few terms of a long delay into many, and take long to judge.
MOST_FOR_SECTIONS, _SECTIONS = 40, ("series", "parallel")
_DIGITS = 60
# Coefficients of two words cost time. They are used where one word adds more than this share.
_COEFFICIENTS_SHARE = 0.25
# Where no range can be found, because the loop is unstable and its export is forced.
_ANY_RANGE = Fraction(256)


@dataclass(frozen=True, eq=False)
class Candidate:
    """`bound` is None if the loop is not shown to be stable."""

    structure: str
    word: NumberFormat
    form: Form
    arithmetic: Arithmetic
    bound: ErrorBound | None

    @property
    def error(self) -> float:
        return self.bound.total if self.bound else float("inf")


@dataclass(frozen=True, eq=False)
class StructureSearch(ABC):
    """The part of the search that a law in its loop and a bare filter share."""

    controller: Controller
    hardware: Hardware
    scales: Scales

    @property
    @abstractmethod
    def plain(self) -> bool:
        """Whether the structure's own states follow the clamped output."""

    @abstractmethod
    def rows(self, field: Balls) -> Sequence[Matrix]:
        """A, B, C, D of what the code drives."""

    @abstractmethod
    def word(self, significand: int) -> NumberFormat:
        """The format of the coefficients."""

    @property
    @abstractmethod
    def largest_reference(self) -> Fraction:
        """The most that `free_reference` may be."""

    @property
    def significands(self) -> tuple[int, int]:
        """The bits of a coefficient in one word and in two, without the sign."""
        return self.scales.bits - 1, 2 * self.scales.bits - 2

    @property
    def _lost_bits(self) -> int:
        return self.controller.recipe.lost_bits

    def candidates(self, structures: Sequence[str], scheme: AntiWindup | None) -> list[Candidate]:
        """The best first. A structure that cannot hold the law is left out, unless all are such."""
        found, faults = [], []
        for structure in structures:
            try:
                found.append(self._best(structure, scheme))
            except DeadbeatError as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        return sorted(found, key=lambda each: each.error)

    def _best(self, structure: str, scheme: AntiWindup | None) -> Candidate:
        short = self._candidate(structure, scheme, self.significands[0])
        if short.bound and self._one_word_will_do(short.bound):
            return short
        long = self._candidate(structure, scheme, self.significands[1])
        return short if short.bound and short.error <= long.error else long

    def _one_word_will_do(self, bound: ErrorBound) -> bool:
        return bound.parts["coefficients"] <= _COEFFICIENTS_SHARE * bound.total

    def _candidate(self, structure: str, scheme: AntiWindup | None, significand: int) -> Candidate:
        controller, word = self.controller, self.word(significand)
        form = controller.held(structure, word, clamped=self.plain)[0]
        law = form.realisation(clamped=self.plain)
        if self.plain:
            controller.decide(lambda field: controller.require_no_windup(field, law, structure))
        wiring = Wiring(law, scheme, self.scales, significand)
        unrounded = controller.form(controller.structures[0])

        def compute(field: Balls) -> Candidate:
            # The plant and the law come first, since they may ask for more precision.
            plant, designed = self.rows(field), unrounded(field).realisation(clamped=False)
            ranges = signal_ranges(field, plant, wiring)
            if ranges is None:
                size = _ANY_RANGE * max(Fraction(1), self.scales.full("u") / self.scales.full("y"))
                guess = dict.fromkeys(wiring.saturating, size)
                return Candidate(
                    structure, word, form, Arithmetic(wiring, self.hardware, guess), None
                )
            arithmetic = Arithmetic(wiring, self.hardware, ranges)
            reach = exact(self.scales.full("y"))
            bound = error_bound(roundings(field, plant, arithmetic), designed, reach)
            return Candidate(structure, word, form, arithmetic, bound)

        return precision.decide(compute, _DIGITS, self._lost_bits)

    def free_reference(self, chosen: Candidate) -> float:
        def compute(field: Balls) -> float:
            rounded = roundings(field, self.rows(field), chosen.arithmetic)
            return free_reference(rounded, chosen.arithmetic, self.largest_reference)

        return precision.decide(compute, _DIGITS, self._lost_bits) if chosen.bound else 0.0

    def bound_after_limit(self, chosen: Candidate) -> float | None:
        bound, arithmetic = chosen.bound, chosen.arithmetic
        if bound is None or arithmetic.wiring.scheme is None:
            return bound.total if bound else None

        def compute(field: Balls) -> float | None:
            rounded = roundings(field, self.rows(field), arithmetic, after_limit=True)
            return bound_after_limit(rounded, bound)

        return precision.decide(compute, _DIGITS, self._lost_bits)


@dataclass(frozen=True, eq=False)
class LoopSearch(StructureSearch):
    plant: RealPlant

    @property
    def plain(self) -> bool:
        return self.hardware.limited and not self.hardware.uses_recovery

    def rows(self, field: Balls) -> Sequence[Matrix]:
        return self.plant.rows(field)

    def word(self, significand: int) -> NumberFormat:
        """Each coefficient has its own shift."""
        return floating_point(significand)

    @property
    def largest_reference(self) -> Fraction:
        return self.scales.full("y") - self.scales.count("y")

    @property
    def _lost_bits(self) -> int:
        return super()._lost_bits + self.plant.sampled.recipe.lost_bits

    def worth_trying(self, structure: str | None) -> Sequence[str]:
        """Refuses a loop that is too large, before any long work."""
        controller = self.controller
        usable = controller.chosen(None, clamped=self.plain)

        def count(field: Balls) -> int:
            law = controller.form(controller.structures[0])(field).realisation(clamped=False)
            return len(self.plant.rows(field)[0]) + len(law.states)

        states = precision.decide(count, _DIGITS, self._lost_bits)
        _require_size(states)
        if structure is not None:
            return [controller.require(structure)]
        short = [each for each in usable if states <= MOST_FOR_SECTIONS or each not in _SECTIONS]
        return short or usable


def _require_size(states: int) -> None:
    if states > MOST_STATES:
        raise DeadbeatError(
            f"Plant and law have {states} states together, and the bound for integers takes up to "
            f"{MOST_STATES}. Use a longer period, so that the delay has fewer samples, or float."
        )
