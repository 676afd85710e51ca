"""From a recording to a listing: steps on numbered registers, with nothing that is not needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from derive.arithmetic.lock import working_precision
from derive.arithmetic.precision import map_numbers
from derive.errors import DeadbeatError
from derive.kernels.derivation import LARGEST_NUMBER, Derivation, recording, require_finite
from derive.kernels.doubling import Doubler
from derive.kernels.tape import ZERO, Demand, Label, Step, Value

MAX_STEPS = 200_000
_OVERFLOW = "a number is too large or too small for its type"


@dataclass(frozen=True)
class Slot:
    """The place of a coefficient among the results."""

    index: int


@dataclass(frozen=True)
class Listing:
    """The symbols are in the first registers. `status` ends as 0, or as the number of a reason.

    `layout` is what was recorded, with a `Slot` for each value. `labels` name some `constants`.
    A listing that leaves its `demands` to the caller has a status of 0.
    """

    steps: Sequence[Step]
    registers: int
    constants: dict[int, Fraction]
    results: Sequence[int]
    status: int
    reasons: Sequence[str]
    layout: Any
    labels: dict[int, Label]
    demands: Sequence[Demand]


def listing(
    derivation: Derivation, bits: int, *, one_step_errors: bool = False, with_demands: bool = False
) -> Listing:
    """The steps for floats or doubles. With more `bits`, the caller brings twice that precision."""
    values: list[Value] = []

    def slot(value: Value) -> Slot:
        values.append(value)
        return Slot(len(values) - 1)

    tape, recorded, precision = recording(derivation, bits)
    with working_precision(precision):
        layout = map_numbers(recorded, slot, (Value,))
        require_finite(tape, values, _OVERFLOW)
        demands = tape.demands() if with_demands else []
        outcome = ZERO if with_demands else tape.status()
        wanted = [*(each.margin for each in demands), *map(tape.place, (*values, outcome))]
    steps, constants, labels = _needed(tape.steps, wanted), tape.constants, tape.labels
    if tape.doubled and bits in LARGEST_NUMBER:
        last = max([len(derivation.symbols), *constants, *(step.target for step in steps)])
        doubler = Doubler(constants, last, bits, one_step_errors)
        doubler.add(steps)
        wanted = [doubler.high(place) for place in wanted]
        labels = {doubler.high(place): label for place, label in labels.items()}
        steps, constants = _needed(doubler.steps, wanted), doubler.constants
    if len(steps) > MAX_STEPS:
        raise DeadbeatError(
            f"This kernel would have {len(steps):,} operations, and the limit is {MAX_STEPS:,}. "
            "Use a plant with fewer states or samples of delay."
        )
    read = {*wanted, *(place for step in steps for place in step.operands)}
    constants = {place: number for place, number in constants.items() if place in read}
    homes = _allocated(steps, [*range(len(derivation.symbols)), *constants], wanted)
    moved = [
        step._replace(
            target=homes.get(step.target, -1), operands=tuple(homes[p] for p in step.operands)
        )
        for step in steps
    ]
    *results, status = (homes[place] for place in wanted[len(demands) :])
    margins = (homes[place] for place in wanted)
    demands = [each._replace(margin=home) for each, home in zip(demands, margins, strict=False)]
    held = {homes[place]: number for place, number in constants.items()}
    labels = {homes[place]: label for place, label in labels.items() if place in constants}
    registers = max(homes.values()) + 1
    return Listing(moved, registers, held, results, status, tape.reasons, layout, labels, demands)


def _needed(steps: Sequence[Step], wanted: Sequence[int]) -> list[Step]:
    needed, count = set(wanted), 0
    # A loop's values feed one another, so one pass from the end does not find them all.
    while count < len(needed):
        count = len(needed)
        for step in reversed(steps):
            if step.target in needed:
                needed.update(step.operands)
    return [s for s in steps if (s.operands[0] if s.target < 0 else s.target) in needed]


def _allocated(
    steps: Sequence[Step], fixed: Sequence[int], wanted: Sequence[int]
) -> dict[int, int]:
    """A register for each place. Few registers stay in the cache, and on a small stack."""
    last: dict[int, int] = {}
    made: dict[int, int] = {}
    borrowed: set[int] = set()
    start = None
    for index, step in enumerate(steps):
        made.setdefault(step.target, index)
        start = index if step.operation == "while" else start
        for place in (*step.operands, step.target):
            last[place] = index
            if start is not None and made.get(place, -1) < start:
                borrowed.add(place)
        if step.operation == "end":
            last |= dict.fromkeys(borrowed, index)
            start, borrowed = None, set()
    ending: dict[int, list[int]] = {}
    for place in last.keys() - {-1, *fixed, *wanted}:
        ending.setdefault(last[place], []).append(place)
    homes = {place: index for index, place in enumerate(fixed)}
    free: list[int] = []
    count = len(homes)
    for index, step in enumerate(steps):
        if step.target >= 0 and step.target not in homes:
            homes[step.target] = free.pop() if free else count
            count += homes[step.target] == count
        free += sorted(homes[place] for place in ending.get(index, ()))
    return homes
