"""What a document says of its schedule. docs/formats.md defines each claim."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise, product, zip_longest

import sympy

from derive.analysis.saturation.anti_windup import read_anti_windup
from derive.designs.requirements.stated import MAX_RANGES
from derive.documents.records.keys import keys_of
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.schedule_tables import NodeEntry
from derive.documents.schedules import FIGURES, LIMITED, Schedule, WorstFigure, read_schedule
from derive.errors import DeadbeatError, excerpt
from derive.reading.values import exact_number
from derive.text.plain import exact_text
from derive.text.words import counted
from verify.design.claims import Claim, unknown_claims
from verify.design.recomputed import RecomputedLoop
from verify.design.run_claims import run_claims
from verify.reference.algebra.matrices import characteristic
from verify.schedule.loops import ScheduledLoops, examined

Figures = Mapping[str, str | int | None]
# The claims of a loop in numbers, and its figures.
LoopCheck = Callable[[RecomputedLoop], tuple[Sequence[Claim], Figures]]

RECOVERS = "schedule.runs"
# A figure has six digits, and one below the second number is written as 0.
_LAST_PLACE, _NEGLIGIBLE = 1e-5, 2e-9
# A requirement is met to within the digits of the figures.
_SLACK = 1e-6
# The polynomial of the anti-windup comes from doubles.
_RECOVERY_ROUNDING = 1e-9


def schedule_claims(found: RecomputedLoop, check: LoopCheck) -> Iterator[Claim]:
    try:
        if schedule := read_schedule(found.record):
            yield from [*_ScheduleCheck(found, schedule, check).claims()]
    except DeadbeatError as error:
        yield Claim("schedule", "fails", "a table of laws", "none", str(error))


@dataclass(frozen=True)
class _ScheduleCheck:
    nominal: RecomputedLoop
    schedule: Schedule
    check: LoopCheck
    _figures: dict[sympy.Rational, Figures] = field(default_factory=dict)

    @property
    def _loops(self) -> ScheduledLoops:
        return ScheduledLoops(self.schedule)

    def claims(self) -> Iterator[Claim]:
        schedule = self.schedule
        yield self._same_plant()
        nodes = zip(schedule.nodes, schedule.rows, strict=True)
        parts = [(value, claim) for value, row in nodes for claim in self._node(value, row)]
        yield self._all_of("schedule.nodes", counted(len(schedule.nodes), "design"), parts)
        yield (stable := self._stability())
        if stable.verdict == "confirmed":
            yield from (self._worst(name, each) for name, each in schedule.worst.items())
            yield from map(self._requirement, schedule.rows[0].requirements or ())
            yield from self._runs()
        yield from unknown_claims(schedule.entry, "schedule.")

    def _all_of(
        self, name: str, claimed: str, parts: Iterable[tuple[sympy.Rational, Claim]]
    ) -> Claim:
        """The first of them that fails, or else that is untested."""
        ranks = {"fails": 0, "untested": 1, "confirmed": 2}
        ordered = sorted(parts, key=lambda part: ranks[part[1].verdict])
        value, first = ordered[0]
        if first.verdict == "confirmed":
            return Claim(name, "confirmed", claimed, "the same", counted(len(ordered), "claim"))
        where = f"{first.name} at {self.schedule.place(value)}"
        return replace(first, name=name, detail="; ".join(filter(None, (where, first.detail))))

    def _same_plant(self) -> Claim:
        """Two plants are the same if their ratios are, from each input to each output."""
        printed, place = self.nominal.printed, self.schedule.place(self.schedule.nominal)
        record = self._loops.between(self.schedule.nominal)
        ratios = examined(record, lambda found: found.printed.transfers)
        ours, theirs = ([*chain(*chain(*each))] for each in (printed.transfers, ratios))
        size = max(map(abs, ours))
        if len(ours) == len(theirs) and all(
            abs(a - b) <= 1e-15 * size for a, b in zip(ours, theirs, strict=True)
        ):
            return Claim("schedule", "confirmed", place, "the design's plant")
        return Claim("schedule", "fails", place, "another plant")

    def _node(self, value: sympy.Rational, row: NodeEntry) -> Iterator[Claim]:
        """Its claims as a design, which no other coefficients would meet."""
        stated = {key: part for key, part in vars(row).items() if key in keys_of(LoopRecord)}
        stated.pop("requirements", None)
        record = self.schedule.surroundings(value) | LoopRecord(**stated)
        whole = self.nominal.record
        record |= LoopRecord(digits=self.schedule.digits, model=whole.model, stable=True)
        if row.anti_windup is not None:
            record |= LoopRecord(hardware=self.schedule.hardware)
            yield examined(record, lambda found: _recovery(found, row))
        claims, self._figures[value] = examined(record, self.check)
        yield from claims
        yield from unknown_claims(row, "")
        if row.characteristic is None or row.step_inputs is None:
            yield Claim("characteristic", "untested", "null", "-", "the node does not state it")

    def _stability(self) -> Claim:
        """Also at a quarter and three quarters of each interval, where no figure was taken."""
        points = self.schedule.points
        values = [*self.schedule.midpoints, *((a + b) / 2 for a, b in pairwise(points))]
        for value in sorted(values):
            if not examined(self._loops.between(value), lambda found: found.stable):
                place = f"at {self.schedule.place(value)}"
                return Claim("schedule.stable", "fails", "stable", "unstable", place)
        basis = f"at {len(values)} values between the nodes, not a proof"
        return Claim("schedule.stable", "confirmed", "stable", "stable", basis)

    def _figure(self, name: str, value: sympy.Rational) -> float | None:
        if value not in self._figures:
            self._figures[value] = examined(self._loops.between(value), self.check)[1]
        figure = self._figures[value].get(name)
        if figure is None:
            return math.inf if name == "band_settling_samples" else None
        return abs(float(figure))

    def _worst(self, name: str, stated: WorstFigure) -> Claim:
        schedule, label = self.schedule, f"schedule.{excerpt(name)}"
        claimed = math.inf if stated.value is None else stated.value
        if name not in FIGURES:
            return Claim(label, "untested", _text(claimed), "-", "verify has no test for it")
        place = f"at {schedule.place(stated.at)}"
        if not schedule.low <= stated.at <= schedule.high:
            return Claim(label, "fails", _text(claimed), "-", f"{place}, outside the range")
        there = self._figure(name, stated.at)
        if there is None or not _is_close(there, claimed):
            return Claim(label, "fails", _text(claimed), _text(there), place)
        found = {v: f for v in schedule.points if (f := self._figure(name, v)) is not None}
        found[stated.at] = there
        value = (max if FIGURES[name] else min)(found, key=found.__getitem__)
        if not _is_close(found[value], claimed):
            worse = f"worse at {schedule.place(value)}"
            return Claim(label, "fails", _text(claimed), _text(found[value]), worse)
        return Claim(label, "confirmed", _text(claimed), _text(there), f"{place}, and none worse")

    def _requirement(self, name: str) -> Claim:
        label = f"schedule.{excerpt(name)}"
        if name == "tolerate":
            return self._tolerance(label)
        if name not in LIMITED:
            return Claim(label, "untested", "met", "-", "verify has no test for it")
        for value in sorted(self._figures):
            limit = float(exact_number(self._loops.entry("requirements", value)[name], name))
            figure = self._figure(LIMITED[name], value) or 0.0
            if figure > limit * (1 + _SLACK) + _NEGLIGIBLE:
                place = f"at {self.schedule.place(value)}"
                return Claim(label, "fails", _text(limit), _text(figure), place)
        return Claim(label, "confirmed", "met", "met", f"at {len(self._figures)} values")

    def _tolerance(self, label: str) -> Claim:
        schedule, count = self.schedule, 0
        for value in schedule.points:
            ranges = self._loops.entry("requirements", value)["tolerate"]
            if not isinstance(ranges, Mapping) or len(ranges) > MAX_RANGES:
                raise DeadbeatError(f"The schedule's tolerate needs up to {MAX_RANGES} ranges.")
            record = self._loops.between(value)
            period = exact_text(examined(record, lambda found: found.document.period))
            for corner in product(*ranges.values()):
                ends = dict(zip(ranges, corner, strict=True))
                values = {schedule.parameter: exact_text(value), **ends}
                plant = schedule.entry.tolerated_plant
                other = record | LoopRecord(plant=plant, period=period, values=values)
                count += 1
                if not examined(other, lambda found: found.stable):
                    at = ", ".join(f"{name} = {excerpt(end)}" for name, end in ends.items())
                    place = f"at {schedule.place(value)}, with {at}"
                    return Claim(label, "fails", "stable", "unstable", place)
        return Claim(label, "confirmed", "stable", "stable", f"at {count} corners, not a proof")

    def _runs(self) -> Iterator[Claim]:
        schedule, parts = self.schedule, []
        if not schedule.entry.runs:
            if schedule.hardware:
                yield Claim(RECOVERS, "untested", "null", "-", "the schedule states no runs")
            return
        for placed in schedule.entry.runs:
            value = exact_number(placed.at, "the place of a run")
            if placed.run is None or not schedule.low <= value <= schedule.high:
                raise DeadbeatError("Each of the schedule's runs needs a run, at a value in range.")
            record = self._loops.between(value) | LoopRecord(
                hardware=schedule.hardware,
                anti_windup=self._loops.entry("anti_windup", value),
                run=placed.run,
            )
            parts += [(value, claim) for claim in examined(record, lambda f: [*run_claims(f)])]
        recovers = all(each.run and each.run.recovers for each in schedule.entry.runs)
        yield self._all_of(RECOVERS, str(recovers).lower(), parts)


def _recovery(found: RecomputedLoop, row: NodeEntry) -> Claim:
    """The polynomial of I + F - B K pins the anti-windup's gain."""
    name, ctx, plant = "recovery_polynomial", found.ctx, found.printed.plant
    if row.recovery_polynomial is None:
        return Claim(name, "untested", "null", "-", "the node does not state it")
    scheme = read_anti_windup(row.anti_windup, plant.outputs, plant.inputs)
    F, B, K = (ctx.matrix(M.tolist()) for M in (scheme.copy.F, scheme.copy.B, scheme.K))
    closed = (ctx.eye(F.rows) + F - B * K).tolist() if len(scheme.copy.F) else []
    ours = characteristic(ctx, closed)
    stated = [ball.value for ball in found.judge.read_list(name, row.recovery_polynomial)]
    for index, (a, b) in enumerate(zip_longest(stated, ours, fillvalue=0)):
        if abs(a - b) > _RECOVERY_ROUNDING * max(map(abs, ours)):
            return Claim(name, "fails", f"[{index}] = {float(a):.10g}", f"{float(b):.10g}")
    return Claim(name, "confirmed", counted(len(stated), "number"), "the same")


def _is_close(found: float, claimed: float) -> bool:
    return math.isclose(found, claimed, rel_tol=_LAST_PLACE, abs_tol=_NEGLIGIBLE)


def _text(figure: float | None) -> str:
    return "null" if figure is None or math.isinf(figure) else f"{figure:.6g}"
