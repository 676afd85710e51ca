"""A direct form whose integrators and steady gain no rounding of its coefficients can move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Field, Polynomial
from derive.codegen.realisation import (
    ERROR,
    INPUT,
    OUTPUT,
    REFERENCE,
    Realisation,
    Signal,
    weighted,
)
from derive.controllers.law import Law, Polynomials
from derive.controllers.plan import taking_turns
from derive.firmware import integrators
from derive.firmware.structures.builder import Builder
from derive.firmware.structures.filters import Filter, change, tidy


@dataclass(frozen=True)
class Incremental:
    """Each filter, in its turn, gives (1 - z^-1)^order u. Sums of that need no coefficient."""

    filters: Sequence[Filter]
    order: int

    def law(self, field: Field) -> Law:
        summing = polynomials.difference(field, self.order)
        laws = [each.law(field).converted(lambda weight: weight) for each in self.filters]
        return taking_turns([replace(law, R=polynomials.multiply(law.R, summing)) for law in laws])

    def realisation(self) -> Realisation:
        builder = Builder(tuple(self.filters[0].numerators))
        moves = [replace(INPUT, differences=order) for order in range(self.order + 1)]
        for each in self.filters:
            builder.assign(
                INPUT,
                *(builder.taps(taps, signal) for signal, taps in each.numerators.items()),
                builder.feedback(each.denominator, moves[-1]),
                *(builder.taps([0, 1], signal) for signal in moves[-2::-1]),
            )
        # The past moves follow u as a clamp leaves it.
        for signal, move in pairwise(moves):
            builder.update.append(weighted(move, builder.taps([1, -1], signal)))
        whole = builder.finish()
        shared = [line for line in whole.phases[0] if line.target != INPUT]
        turns = (line for line in whole.phases[0] if line.target == INPUT)
        return replace(whole, phases=tuple((*shared, line) for line in turns))


@dataclass(frozen=True)
class IntegratorCounts:
    """The roots at z = 1: those of R, and those of T - S, which are None if T is S."""

    of_R: int
    of_gap: int | None


def incremental(field: Field, law: Law) -> Incremental:
    """Where T(1) = S(1), it reads the error and the change of the reference."""
    turns = [([c / R[0] for c in p] for p in (R, S, T)) for R, S, T in law.polynomials(field)]
    monic = [(R, S, T) for R, S, T in turns]
    gaps = [polynomials.subtract(T, S) for _, S, T in monic]
    order = min(integrators.count(field, R) for R, _, _ in monic)
    roots = [integrators.count(field, gap) for gap in gaps if not matrices.is_zero(field, [gap])]
    return in_increments(field, monic, IntegratorCounts(order, min(roots, default=None)))


def in_increments(
    field: Field, turns: Sequence[Polynomials], counts: IntegratorCounts
) -> Incremental:
    """Each R starts with 1. Whatever rounding has left of the roots that are counted is dropped."""

    def without(polynomial: Polynomial, count: int) -> Polynomial:
        return tidy(field, polynomials.quotient(polynomial, polynomials.difference(field, count)))

    def numerators(S: Polynomial, T: Polynomial) -> dict[Signal, Polynomial]:
        if counts.of_gap is None:
            return {ERROR: tidy(field, S)}
        if not counts.of_gap:
            return {REFERENCE: tidy(field, T), OUTPUT: tidy(field, polynomials.scale(S, -1))}
        gap = without(polynomials.subtract(T, S), counts.of_gap)
        return {ERROR: tidy(field, S), change(counts.of_gap): gap}

    filters = [Filter(without(R, counts.of_R), numerators(S, T)) for R, S, T in turns]
    return Incremental(filters, counts.of_R)
