"""The facts of a design, from which its verdict, cautions and document are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.analysis.saturation import run_text
from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.judging import Run
from derive.arithmetic.naming.worked import worked
from derive.caching import cached_property
from derive.designs.advice import Advice
from derive.designs.hardware import HardwareLoop, HardwareSetup
from derive.designs.method import Method
from derive.designs.scheduling.equipping import equipped
from derive.designs.verdict.scheduled import failed_runs
from derive.documents.records.kinds import LoopRecord
from derive.documents.schedules import Schedule
from derive.model.systems import System
from derive.reading.hardware import Hardware
from derive.reading.summary import plant_line, symbol_hints

# The `model` of a law that was not designed for the plant that it is judged on.
ANOTHER_PLANT, AS_WRITTEN = "another plant", "as written"


@dataclass(frozen=True, eq=False, repr=False)
class DesignRecord:
    method: str
    model: str
    options: Mapping[str, object]
    loop: ClosedLoop
    advice: Advice
    _setup: HardwareSetup = field(default_factory=HardwareSetup, kw_only=True)
    # None for a law that was loaded, and so is only numbers.
    _made_by: Method | None = field(default=None, kw_only=True)
    # A schedule as it was last judged, perhaps with other hardware.
    _table: Schedule | None = field(default=None, kw_only=True)

    @property
    def plant(self) -> System:
        return self.loop.plant.given

    @property
    def period(self) -> sympy.Expr:
        return self.loop.plant.period

    @property
    def plant_read(self) -> str:
        """How the plant was understood, in one line."""
        return plant_line(self.plant, self.period)

    @property
    def reading_notes(self) -> list[str]:
        """Where the plant may not have been read as it was meant."""
        return [*symbol_hints(self.plant, self.period), *self.plant.notes]

    @property
    def _findings(self) -> list[str]:
        return [*self._run_warnings, *self._method_findings]

    @property
    def _method_findings(self) -> list[str]:
        if self.model == ANOTHER_PLANT:
            return []
        return [*self.advice.findings(self.loop.tracked_only)]

    def _method_entries(self, digits: int) -> LoopRecord:
        if self.model == ANOTHER_PLANT:
            return LoopRecord()
        return self.advice.entries(self.loop.tracked_only, digits)

    @property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What a symbolic design assumes, beyond that every symbol is positive."""
        return worked(self.loop.law).expanded_conditions() if self.loop.law.symbols else ()

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What `assume` said of the symbols that have no value, a statement each."""
        return tuple(self.loop.law.assumed.texts) if self.loop.law.assumed else ()

    @property
    def stable(self) -> bool | None:
        """Internal stability. None if it depends on the values of symbols."""
        return self.loop.stable

    @property
    def settling_samples(self) -> int | None:
        """The samples after which y equals a step in r exactly. None if it never does."""
        return self.loop.settling_samples

    @property
    def hardware(self) -> Hardware:
        """The limits, the sensor and the step that were stated."""
        return self._setup.hardware

    @cached_property
    def schedule(self) -> Schedule | None:
        """The laws over a range of one parameter. All else here is for its nominal value."""
        return self._table and equipped(self._table, self.hardware, self.plant.shape[1])[0]

    @cached_property
    def _hardware_loop(self) -> HardwareLoop:
        return HardwareLoop(self.loop, self._setup, self.advice.reference.sinusoids)

    @property
    def run(self) -> Run | None:
        """What the loop does with its `hardware`. None without any, or if it cannot be run."""
        return self._hardware_loop.judged.run if self._hardware_loop.judged else None

    @property
    def anti_windup(self) -> AntiWindup | None:
        """The plant's copy and its gain K, if there are limits with model recovery."""
        return self._hardware_loop.anti_windup

    @property
    def _run_warnings(self) -> list[str]:
        if (judged := self._hardware_loop.judged) is None:
            return []
        return [*run_text.warnings(judged.run), *run_text.sinusoid_findings(judged, self.hardware)]

    @property
    def _fails(self) -> bool:
        """Whether the loop is unstable, or is not seen to recover with its hardware."""
        if self.stable is False or self._hardware_loop.refusal:
            return True
        if self.schedule and failed_runs(self.schedule):
            return True
        return self.run is not None and not self.run.recovers
