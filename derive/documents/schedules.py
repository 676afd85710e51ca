"""A table of laws over one parameter, and the loop that it gives at any value in its range."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import sympy

from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Matrix
from derive.arithmetic.precision import evaluate
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.controllers.steady_gains import rests_on_its_model, steady_gains
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.schedule_tables import NodeEntry, PlacedRunEntry, ScheduleEntry
from derive.documents.symbolic import DECIMAL
from derive.errors import DeadbeatError, excerpt, require_count
from derive.limits import MAX_DIGITS, MAX_NODES
from derive.reading.plant_files import names_a_file
from derive.reading.references import read_reference
from derive.reading.settings import Settings, read_values
from derive.reading.values import exact, exact_number
from derive.spelling import option, task
from derive.text.plain import exact_text, number_text, text_tree

# The figures of which a schedule states the worst, and whether that is the largest.
FIGURES = {
    "spectral_radius": True,
    "band_settling_samples": True,
    "steady_error": True,
    "overshoot_percent": True,
    "peak_input": True,
    "noise_gain": True,
    "peak_sensitivity": True,
    "phase_margin_deg": False,
}
FIGURE_DIGITS = 6
# A node moves by up to this share of the range, off a value at which the design is a special case.
NUDGE = sympy.Rational(1, 10**9)
# The figure that each requirement limits.
LIMITED = {
    "max_input": "peak_input",
    "max_noise_gain": "noise_gain",
    "max_overshoot": "overshoot_percent",
    "max_sensitivity": "peak_sensitivity",
}


class WorstFigure(NamedTuple):
    """`value` is None for a response that never stays within the band."""

    value: float | None
    at: sympy.Rational


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Laws at the `nodes` of one `parameter`, from `low` to `high`, joined by straight lines.

    `worst` has the worst of each figure over the range. `hardware` is what its anti-windup and
    its runs are for, as a document states it.
    """

    entry: ScheduleEntry
    hardware: object = None

    @property
    def parameter(self) -> str:
        return str(self.entry.parameter)

    @cached_property
    def low(self) -> sympy.Rational:
        return _value(next(iter(self.entry.range or ()), None), "range")

    @cached_property
    def high(self) -> sympy.Rational:
        return _value(next(reversed(self.entry.range or ()), None), "range")

    @cached_property
    def nominal(self) -> sympy.Rational:
        return _value(self.entry.nominal, "nominal")

    @property
    def rows(self) -> list[NodeEntry]:
        return self.entry.nodes or []

    @cached_property
    def nodes(self) -> tuple[sympy.Rational, ...]:
        return tuple(_value(row.at, "node") for row in self.rows)

    @property
    def midpoints(self) -> list[sympy.Rational]:
        """Where a straight line strays furthest."""
        return [(low + high) / 2 for low, high in pairwise(self.nodes)]

    @property
    def points(self) -> list[sympy.Rational]:
        """Where the figures are taken."""
        return sorted([*self.nodes, *self.midpoints])

    @property
    def digits(self) -> int:
        return require_count("schedule's number of digits", self.entry.digits, 1, MAX_DIGITS)

    @property
    def worst(self) -> dict[str, WorstFigure]:
        return {
            str(each.figure): WorstFigure(
                None if each.value is None else float(_value(each.value, "worst figure")),
                _value(each.at, "worst figure's place"),
            )
            for each in self.entry.worst or ()
        }

    @property
    def span_text(self) -> str:
        low, high = (number_text(end, FIGURE_DIGITS) for end in (self.low, self.high))
        return f"{self.parameter} from {low} to {high}"

    def place(self, value: sympy.Expr) -> str:
        rounded = sympy.Rational(number_text(self.without_nudge(value), FIGURE_DIGITS))
        return f"{self.parameter} = {number_text(rounded, FIGURE_DIGITS)}"

    def without_nudge(self, value: sympy.Expr) -> sympy.Expr:
        """Only at zero would it show, since elsewhere it is far below the last digit."""
        is_zero = self.low <= 0 <= self.high and abs(value) <= NUDGE * (self.high - self.low)
        return sympy.S.Zero if is_zero else value

    def held_note(self, value: sympy.Expr | None = None) -> str:
        """For what looks at one law only: that at a value, by default the nominal one."""
        place = self.place(self.nominal if value is None else value)
        note = f"The design is scheduled for {self.span_text}, and this is its law at {place}."
        if value is not None:
            return note
        return f"{note} For another, use {option(values={self.parameter: ...})}."

    def interval(self, value: sympy.Expr) -> tuple[NodeEntry, NodeEntry, sympy.Rational]:
        """The nodes on either side, and how far the value lies from the first to the second."""
        index = min(max(bisect_right(self.nodes, value), 1), len(self.nodes) - 1)
        low, high = self.nodes[index - 1 : index + 1]
        return self.rows[index - 1], self.rows[index], (value - low) / (high - low)

    def interpolated(self, key: str, value: sympy.Expr) -> Any:
        """An entry of the nodes, at a value."""
        first, second, share = self.interval(value)
        return blended(getattr(first, key), getattr(second, key), share, 2 * self.digits)

    def law_at(self, value: sympy.Expr) -> dict[str, Any]:
        """The controller of a document. Its steady gains keep an integrator's error at zero."""
        law: dict[str, Any] = self.interpolated("controller", value)
        if value in self.nodes or not rests_on_its_model(law):
            return law

        def compute(field: Balls) -> dict[str, Matrix]:
            return steady_gains(field, law, lambda entry: field.number(Decimal(str(entry))))

        digits = 2 * self.digits
        return law | dict(text_tree(evaluate(compute, digits), digits))

    def surroundings(self, value: sympy.Expr) -> LoopRecord:
        """The plant, the period and the reference at a value."""
        settings, options = Settings(), {}
        settings[self.parameter] = value
        if self.entry.reference is not None:
            period = exact(self.entry.period, "the schedule's period", settings)
            options["reference"] = read_reference(self.entry.reference, period, settings).text
        return LoopRecord(
            plant=self.entry.plant,
            period=self.entry.period,
            values={self.parameter: exact_text(value)},
            options=options,
            verdict=None,
        )

    def loop_at(self, value: sympy.Expr) -> LoopRecord:
        """A document of the loop with the interpolated coefficients."""
        return self.surroundings(value) | LoopRecord(
            controller=self.law_at(value),
            # It may be smaller than the coefficients that it lies between, and has their errors.
            digits=max(self.digits - 1, 1),
            hardware=self.hardware,
            anti_windup=self.interpolated("anti_windup", value),
        )

    def with_nominal(self, value: sympy.Rational) -> "Schedule":
        return replace(self, entry=self.entry | ScheduleEntry(nominal=exact_text(value)))

    def with_nodes(self, values: Sequence[sympy.Rational]) -> "Schedule":
        """The same laws, in a table that also has rows at these values. They make no claims."""
        rows = dict(zip(self.nodes, self.rows, strict=True))
        for value in values:
            scheme = self.interpolated("anti_windup", value)
            law = self.law_at(value)
            rows[value] = NodeEntry(at=exact_text(value), controller=law, anti_windup=scheme)
        return replace(
            self, entry=self.entry | ScheduleEntry(nodes=[rows[x] for x in sorted(rows)])
        )

    def value_in(self, values: object) -> sympy.Rational:
        """The value that a user gives the parameter."""
        settings = read_values(values)
        settings.asked.add(self.parameter)
        settings.require_used()
        value = as_node(exact_number(settings[self.parameter], f"the value of {self.parameter}"))
        if not self.low <= value <= self.high:
            raise DeadbeatError(
                f"The design is scheduled for {self.span_text}, so it has no law at "
                f"{self.place(value)}. Give a value in that range, or design for a wider one."
            )
        return value

    def __repr__(self) -> str:
        return f"<Schedule, {self.span_text}: {len(self.nodes)} nodes>"


def as_node(value: sympy.Expr) -> sympy.Rational:
    """A value such as 100 pi becomes a decimal that no double can tell from it."""
    return value if value.is_Rational else sympy.Rational(number_text(value, 20))


def run_place(placed: PlacedRunEntry) -> sympy.Rational:
    return _value(placed.at, "run's place")


def _value(written: object, what: str) -> sympy.Rational:
    if written is None:
        raise _spoilt(f"lacks its {what}")
    return as_node(exact_number(written, f"the schedule's {what}"))


def _spoilt(fault: str) -> DeadbeatError:
    return DeadbeatError(
        f"The document's schedule {fault}. Make it again with: {task('save a design')}"
    )


def read_schedule(record: LoopRecord) -> Schedule | None:
    record.require_well_formed("schedule")
    if (entry := record.schedule) is None:
        return None
    schedule = Schedule(entry, record.hardware)
    if not (entry.parameter or "").isidentifier() or entry.period is None:
        raise _spoilt("needs the name of its parameter, and its period")
    if entry.plant is None or any(map(names_a_file, (entry.plant, entry.tolerated_plant))):
        raise _spoilt("must hold the plant, with its parameter")
    if not 2 <= len(schedule.rows) <= MAX_NODES:
        raise _spoilt(f"needs 2 to {MAX_NODES} nodes")
    if len(entry.range or ()) != 2 or any(a >= b for a, b in pairwise(schedule.nodes)):
        raise _spoilt("needs a range of two ends, and nodes in rising order")
    # A node may stand a hair inside the range, where the design at the very end is a special case.
    hair = NUDGE * (schedule.high - schedule.low)
    ends = zip((schedule.low, schedule.high), (schedule.nodes[0], schedule.nodes[-1]), strict=True)
    if any(abs(end - node) > hair for end, node in ends):
        raise _spoilt("must have a node at each end of its range")
    if not schedule.low <= schedule.nominal <= schedule.high:
        raise _spoilt("has its nominal value outside its range")
    for row in schedule.rows:
        if row.controller is None:
            raise _spoilt(f"has no controller at {excerpt(row.at)}")
        for key in ("controller", "anti_windup", "requirements"):
            first, own = getattr(schedule.rows[0], key), getattr(row, key)
            if differs := next(differences(first, own), None):
                raise _spoilt(f"has another kind of {key} at {excerpt(row.at)}: {differs}")
    # Its steady gains are worked out before any reader of laws has seen its matrices.
    law = schedule.rows[0].controller or {}
    if rests_on_its_model(law) and (differs := next(differences(record.controller, law), None)):
        raise _spoilt(f"has another kind of controller than the document: {differs}")
    return schedule


def _is_number(leaf: object) -> bool:
    return isinstance(leaf, str | float) and bool(DECIMAL.fullmatch(str(leaf)))


def _is_flat(tree: object) -> bool:
    return isinstance(tree, list) and not any(isinstance(part, list | Mapping) for part in tree)


def differences(first: object, second: object, name: str = "it") -> Iterator[str]:
    """Why no line joins two entries. Polynomials may differ in length, and matrices may not."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for key in {**first, **second}:
            one, other = first.get(key), second.get(key)
            if not (_is_flat(one) and _is_flat(other)):
                yield from differences(one, other, excerpt(key))
    elif isinstance(first, list) and isinstance(second, list):
        if len(first) != len(second):
            yield f"the size of {name} changes from {len(first)} to {len(second)}"
        for one, other in zip(first, second, strict=False):
            yield from differences(one, other, name)
    elif first != second and not (_is_number(first) and _is_number(second)):
        if first is None or second is None:
            yield f"only one of them has {name}"
        else:
            yield f"{name} changes from {excerpt(first)} to {excerpt(second)}"


def blended(first: Any, second: Any, share: sympy.Rational, digits: int) -> Any:
    """Each number a `share` of the way from the first entry's to the second's."""
    if isinstance(first, Mapping):
        return {key: blended(part, second.get(key), share, digits) for key, part in first.items()}
    if isinstance(first, list):
        pairs = zip_longest(first, second, fillvalue="0")
        return [blended(one, other, share, digits) for one, other in pairs]
    if first == second:
        return first
    low, high = (exact_number(each, "a coefficient of the schedule") for each in (first, second))
    return number_text(low + share * (high - low), digits)


def joined(laws: Sequence[Law], join: Callable[..., object]) -> Law:
    """One law from several of the same sizes: `join` gets the entries that stand in one place."""
    entries: list[list[object]] = [[] for _ in laws]
    for law, found in zip(laws, entries, strict=True):
        law.converted(found.append)
    places = zip(*entries, strict=True)
    return laws[0].converted(lambda _: join(*next(places)))


def at_values(record: LoopRecord, values: object) -> LoopRecord | None:
    """The loop of a scheduled design, if `values` gives its parameter one."""
    if not values or (schedule := read_schedule(record)) is None:
        return None
    value = schedule.value_in(values)
    return schedule.loop_at(value) | LoopRecord(
        method=record.method, notes=[schedule.held_note(value)]
    )
