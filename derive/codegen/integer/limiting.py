"""`limit` in whole numbers. It only narrows, as the scales were chosen for the exported limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from derive.codegen.assignments import Assignment, Constant, Term, copied
from derive.codegen.integer.limits import Disc
from derive.codegen.integer.sums import Format, lowered, to_bits
from derive.codegen.limiting import REFUSE, Limiting, Sides, by_member, side_arguments
from derive.codegen.program import Block, If, Statement
from derive.codegen.realisation import Signal, Sum

_ZERO = Fraction(0)
_ROOM = "Room for the roundings between a limit in counts and the same limit in a finer scale."
_NARROWER = (
    "The scales and any error bound hold within narrower limits too, but saturated is set sooner. "
    "Any run that the top of this file reports had the exported limits."
)


@dataclass(frozen=True)
class Output:
    """Its exported limits in `counts`, and those of its `fine` copy. A count is so many `steps`."""

    counts: Sides
    fine: Sides
    steps: Fraction

    def checks(self, low: str, high: str, bits: int) -> Iterator[Statement]:
        yield If(low, ">", high, REFUSE)
        # No argument can be beyond an end of the word.
        if self.counts.low.number > -(2 ** (bits - 1)):
            yield If(low, "<", self.counts.low, REFUSE)
        yield from _refuse_above(high, self.counts.high, bits)

    def changes(self, low: str, high: str, bits: int) -> Iterator[Statement]:
        """The fine limits are rounded outwards, so that the output can reach its own."""
        yield from map(copied, self.counts.members, (low, high))
        most = int(max(-self.counts.low.number, self.counts.high.number))
        for member, given in zip(self.fine.members, (low, high), strict=True):
            block, error = _product(member, self.steps, given, most, bits)
            yield from block
            if error:
                room = Constant(f"{self.fine.name}_room", Fraction(math.ceil(error)), _ROOM)
                yield Assignment(member, (Term((member,)), Term((room,), negative=given == low)))
        lowest, highest = self.fine.members
        yield If(lowest, "<", self.fine.low, [copied(lowest, self.fine.low)])
        yield If(highest, ">", self.fine.high, [copied(highest, self.fine.high)])


def box_limiting(outputs: Sequence[Output], bits: int) -> Limiting:
    arguments, pairs = side_arguments(len(outputs))
    given = list(zip(outputs, pairs, strict=True))
    ranges = (f"{each.counts.low.number} to {each.counts.high.number}" for each in outputs)
    return Limiting(
        by_member(sides for each in outputs for sides in (each.counts, each.fine)),
        arguments,
        [
            *(line for each, pair in given for line in each.checks(*pair, bits)),
            *(line for each, pair in given for line in each.changes(*pair, bits)),
        ],
        f"Holds {'the' if len(outputs) == 1 else 'each'} output from low to high, in counts,",
        f"low > high, or one is beyond the exported limits ({'; '.join(ranges)})",
        _NARROWER,
    )


def disc_limiting(disc: Disc) -> Limiting:
    """The state holds the disc's `size_limit`. Below zero, it lets no vector but zero through."""
    most = min(math.floor(disc.norm), 2 ** (disc.bits - 1) - 1)
    norm = Constant("u_norm", Fraction(most), "The exported limit on the length of u, in counts.")
    block, error = _product("radius", disc.steps_in_count, "U", most, disc.bits)
    room = Constant("radius_room", Fraction(math.ceil(disc.spare_steps + error)), _ROOM)
    member = disc.size_limit.name
    body = [
        If("U", "<", _ZERO, REFUSE),
        *_refuse_above("U", norm, disc.bits),
        *block,
        Assignment("radius", (Term(("radius",)), Term((room,), negative=True))),
        Assignment(member, (Term(("radius", "radius")),)),
        If("radius", "<", _ZERO, [copied(member, Fraction(-1))]),
    ]
    return Limiting(
        {member: disc.size_limit},
        {"U": None},
        body,
        "Holds the length of the vector of outputs within U counts,",
        bad_norm(most),
        _NARROWER,
    )


def bad_norm(most: int) -> str:
    return f"U is negative, or above the exported limit ({most} counts)"


def _refuse_above(given: str, highest: Constant, bits: int) -> Block:
    return [If(given, ">", highest, REFUSE)] if highest.number < 2 ** (bits - 1) - 1 else []


def _product(
    target: str, weight: Fraction, given: str, most: int, bits: int
) -> tuple[Block, Fraction]:
    """target = weight * given, where that is at most `most` in size; and the largest error."""
    held = to_bits(weight, 2 * bits - 2)
    line = Sum(Signal(target), ((fmpq(held.numerator, held.denominator), Signal(given)),))
    formats = {Signal(given): Format(0, most), line.target: Format(0, 2 ** (2 * bits - 1) - 1)}
    product = lowered(line, formats, bits)
    return product.block, product.error + abs(held - weight) * most
