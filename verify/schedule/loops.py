"""The loops that a schedule gives, with the reference's own interpolation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from itertools import zip_longest
from typing import Any, TypeVar

import sympy

from derive.designs.record import ANOTHER_PLANT
from derive.documents.records.kinds import LoopRecord
from derive.documents.schedules import Schedule, as_node
from derive.reading.values import exact_number
from verify.design.document import read_saved
from verify.design.recomputed import RecomputedLoop
from verify.reference.algebra.context import context
from verify.reference.designs.steady_gains import gains_at_rest

Result = TypeVar("Result")

# The digits of the recomputed figures. A schedule states fewer.
REPORTED_DIGITS = 9


@dataclass(frozen=True)
class ScheduledLoops:
    schedule: Schedule

    def entry(self, key: str, value: sympy.Rational) -> Any:
        """Each node counts by how near it is, and only the two on either side count."""
        nodes, rows = self.schedule.nodes, self.schedule.rows
        right = next((i for i in range(1, len(nodes)) if value <= nodes[i]), len(nodes) - 1)
        weight = Fraction(str((nodes[right] - value) / (nodes[right] - nodes[right - 1])))
        decimals = Context(prec=2 * self.schedule.digits)

        def mean(left: Any, other: Any) -> object:
            if left == other:
                return left
            if isinstance(left, Mapping):
                return {name: mean(left[name], other[name]) for name in left}
            if isinstance(left, list):
                return [mean(*pair) for pair in zip_longest(left, other, fillvalue=0)]
            exact = weight * _fraction(left) + (1 - weight) * _fraction(other)
            return str(decimals.divide(Decimal(exact.numerator), Decimal(exact.denominator)))

        return mean(getattr(rows[right - 1], key), getattr(rows[right], key))

    def between(self, value: sympy.Rational) -> LoopRecord:
        """Its coefficients count as exact, since the claims are of the table as it is printed."""
        law = self.entry("controller", value)
        if value not in self.schedule.nodes and law.get("Aw") and law.get("Nu"):
            law = law | gains_at_rest(context(3 * self.schedule.digits), law)
        return self.schedule.surroundings(value) | LoopRecord(controller=law, model=ANOTHER_PLANT)


def _fraction(written: object) -> Fraction:
    return Fraction(str(as_node(exact_number(written, "a coefficient of the schedule"))))


def examined(record: LoopRecord, question: Callable[[RecomputedLoop], Result]) -> Result:
    document = read_saved(record)
    return document.examine(
        lambda printed: question(RecomputedLoop(document, printed, REPORTED_DIGITS)),
        resolve=REPORTED_DIGITS,
    )
