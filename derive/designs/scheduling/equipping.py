"""A schedule with limits and a sensor: the anti-windup at each node, and runs between them."""

from dataclasses import dataclass, replace

import numpy
import sympy

from derive.analysis.float_plant import FloatPlant
from derive.analysis.real_plant import RealPlant
from derive.analysis.saturation.anti_windup import AntiWindup, read_anti_windup
from derive.analysis.saturation.judging import Judged
from derive.analysis.saturation.recovery_gain import chosen_again
from derive.caching import cached_property
from derive.designs.hardware import HardwareLoop, HardwareSetup
from derive.designs.scheduling.accuracy import plant_copy
from derive.designs.scheduling.loops import loop_at, naming, plant_at
from derive.designs.verdict.scheduled import failed_runs
from derive.documents.records.schedule_tables import NodeEntry, PlacedRunEntry, ScheduleEntry
from derive.documents.schedules import Schedule, differences, run_place
from derive.errors import DeadbeatError
from derive.reading.hardware import Hardware, read_hardware
from derive.spelling import option
from derive.text.plain import exact_text

# The loop is run at both ends, and halfway across about this many intervals at most.
_MOST_RUNS = 8
_MOST_CHOICES = 3
RECOVERY_DIGITS = 12
_SCHEME_KEYS = ("anti_windup", "recovery_polynomial")


def run_values(schedule: Schedule) -> list[sympy.Rational]:
    stride = -(-len(schedule.midpoints) // _MOST_RUNS)
    return [schedule.nodes[0], *schedule.midpoints[stride // 2 :: stride], schedule.nodes[-1]]


def scheme_at(schedule: Schedule, value: sympy.Rational, plant: RealPlant) -> AntiWindup | None:
    """The anti-windup at this value, with interpolated coefficients."""
    entries = schedule.interpolated("anti_windup", value)
    return entries and read_anti_windup(entries, *plant.shape)


def _run(
    schedule: Schedule, hardware: Hardware, value: sympy.Rational, *, chooses: bool = False
) -> HardwareLoop:
    """If it `chooses`, the anti-windup is the best for this value, and not the table's."""
    at = loop_at(schedule, value)
    scheme = None if chooses else scheme_at(schedule, value, at.loop.plant)
    run = HardwareLoop(at.loop, HardwareSetup(hardware, scheme), at.waves)
    with naming(schedule.place(value)):
        if run.judged is None:
            raise DeadbeatError(run.refusal or "The loop is not stable.")
    return run


@dataclass(frozen=True)
class Choice:
    """The kind of gain and the weight that are best at one value. Every node gets the same."""

    schedule: Schedule
    hardware: Hardware
    value: sympy.Rational

    @cached_property
    def _best(self) -> Judged:
        judged = _run(self.schedule, self.hardware, self.value, chooses=True).judged
        assert judged is not None
        return judged

    @cached_property
    def _scales(self) -> FloatPlant:
        return plant_copy(plant_at(self.schedule, self.value))

    def scheme(self, plant: RealPlant) -> AntiWindup | None:
        """None if this plant has no such gain."""
        copy, best = plant_copy(plant), self._best
        assert best.anti_windup is not None
        if copy.F.shape == self._scales.F.shape:
            copy = copy.balanced(like=self._scales)
        found = chosen_again(best.anti_windup, copy, self.hardware, best.run.step)
        # A gain's proof needs an exact copy of the plant, which an interpolated one is not.
        return found and replace(found, gain="other")

    def table(self) -> Schedule | None:
        rows: list[NodeEntry] = []
        for value, row in zip(self.schedule.nodes, self.schedule.rows, strict=True):
            if (scheme := self.scheme(plant_at(self.schedule, value))) is None:
                return None
            rows.append(row | _scheme_entries(scheme))
            if differs := next(differences(rows[0].anti_windup, rows[-1].anti_windup), None):
                raise DeadbeatError(
                    "The anti-windup's copy of the plant cannot be interpolated up to "
                    f"{self.schedule.place(value)}, since its order changes: {differs}. Schedule "
                    f"a range over which it stays, or use {option(anti_windup='plain')}."
                )
        return _with(self.schedule, ScheduleEntry(nodes=rows))


def _scheme_entries(scheme: AntiWindup) -> NodeEntry:
    closed = scheme.copy.A - scheme.copy.B @ scheme.K
    polynomial = numpy.poly(closed).real if len(closed) else [1.0]
    texts = [f"{c:.{RECOVERY_DIGITS}g}" for c in polynomial]
    return NodeEntry(anti_windup=scheme.entries(), recovery_polynomial=texts)


def _with(schedule: Schedule, changed: ScheduleEntry) -> Schedule:
    return replace(schedule, entry=schedule.entry | changed)


def _with_runs(schedule: Schedule, hardware: Hardware) -> Schedule:
    runs = [
        PlacedRunEntry(at=exact_text(value), run=_run(schedule, hardware, value).entries().run)
        for value in run_values(schedule)
    ]
    return _with(schedule, ScheduleEntry(runs=runs))


def _with_recovery(bare: Schedule, hardware: Hardware) -> tuple[Schedule, Choice]:
    """The gain that is best in the middle. Where that fails, the one that is best there."""
    untried, outcomes = [(bare.low + bare.high) / 2], []
    for attempt in range(_MOST_CHOICES):
        if attempt == len(untried):
            break
        choice = Choice(bare, hardware, untried[attempt])
        if (table := choice.table()) is None:
            untried += [end for end in (bare.nodes[0], bare.nodes[-1]) if end not in untried]
            continue
        outcomes.append((table := _with_runs(table, hardware), choice))
        failed = [*map(run_place, failed_runs(table))]
        untried += [value for value in failed if value not in untried][:1]
        if not failed:
            break
    if not outcomes:
        raise DeadbeatError(
            f"No one kind of anti-windup gain was found for {bare.span_text}. Schedule a narrower "
            f"range, or use {option(anti_windup='plain')}."
        )
    return min(outcomes, key=lambda outcome: len(failed_runs(outcome[0])))


def equipped(schedule: Schedule, hardware: Hardware, inputs: int) -> tuple[Schedule, Choice | None]:
    """The schedule judged with this hardware, and the anti-windup's `Choice` if one was made."""
    before = read_hardware(inputs, schedule.hardware)
    if hardware == before:
        return schedule, None
    schedule = replace(schedule, hardware=hardware.entries() or None)
    same_limits = (hardware.limits, hardware.max_norm) == (before.limits, before.max_norm)
    if same_limits and hardware.uses_recovery and before.uses_recovery:
        return _with_runs(schedule, hardware), None
    rows = [
        NodeEntry(**{key: part for key, part in vars(row).items() if key not in _SCHEME_KEYS})
        for row in schedule.rows
    ]
    bare = _with(schedule, ScheduleEntry(nodes=rows, runs=None))
    if hardware.uses_recovery:
        return _with_recovery(bare, hardware)
    return bare if hardware == Hardware() else _with_runs(bare, hardware), None
