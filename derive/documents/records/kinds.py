"""The keys of plant files, sampled systems, loops and designs. docs/formats.md defines each."""

from typing import Annotated

from derive.controllers.state_feedback import OPTIONAL
from derive.documents.records.keys import Key, Numeral, OpenTable, Record, Stated
from derive.documents.records.schedule_tables import ScheduleEntry
from derive.documents.records.tables import (
    CautionEntry,
    DisturbanceEntry,
    GainsEntry,
    LoadEntry,
    NamedEntry,
    RequirementsEntry,
    RootEntry,
    RunEntry,
    SinusoidEntry,
    ToleranceEntry,
)

MATRIX_KEYS = ("A", "B", "C", "D")
# A law's keys are the fields of its class. These came with a later format.
LATER_LAW_KEYS = dict.fromkeys(OPTIONAL, 2) | dict.fromkeys(("R_real", "Aw", "Li", "Nv"), 3)


class PlantRecord(Record):
    """A plant file. Every other kind of document serves as one."""

    format: Annotated[int | None, Key("given")] = None
    plant: Annotated[Stated, Key("given")] = None
    A: Annotated[Stated, Key("given")] = None
    B: Annotated[Stated, Key("given")] = None
    C: Annotated[Stated, Key("given")] = None
    D: Annotated[Stated, Key("given")] = None
    b: Annotated[Stated, Key("given")] = None
    a: Annotated[Stated, Key("given")] = None
    period: Annotated[Stated, Key("given")] = None
    exact_period: Annotated[Stated, Key("given")] = None
    time: Annotated[Stated, Key("given")] = None
    delay: Annotated[Stated, Key("given")] = None
    values: Annotated[Stated, Key("given")] = None
    frame_speed: Annotated[Stated, Key("given", format=2)] = None
    output_delay: Annotated[Stated, Key("given", format=2)] = None
    Bd: Annotated[Stated, Key("given", format=2)] = None
    Dd: Annotated[Stated, Key("given", format=2)] = None
    track: Annotated[Stated, Key("given", format=2)] = None
    between_samples: Annotated[Stated, Key("given", format=2)] = None

    @property
    def has_plant(self) -> bool:
        return any(each is not None for each in (self.plant, self.A, self.a))

    @property
    def own_period(self) -> Stated:
        """`period` may be rounded."""
        return self.period if self.exact_period is None else self.exact_period

    @property
    def is_saved_design(self) -> bool:
        return False


class ResultRecord(PlantRecord):
    """What a design and a sampled system both say about themselves."""

    method: Annotated[str | None, Key("request")] = None
    options: Annotated[OpenTable | None, Key("request")] = None
    # A list of statements, or one alone.
    assume: Annotated[Stated, Key("given", format=3)] = None
    digits: Annotated[int | None, Key("given")] = None
    plant_read: Annotated[str | None, Key("words")] = None
    conditions: Annotated[list[str] | None, Key("words")] = None
    notes: Annotated[list[str] | None, Key("words")] = None
    named: NamedEntry | None = None
    complex: OpenTable | None = None

    @property
    def assumptions(self) -> tuple[str, ...]:
        stated = self.assume or ()
        return tuple(map(str, stated)) if isinstance(stated, list | tuple) else (str(stated),)


class SampledRecord(ResultRecord):
    """What `sample` writes. It is known by its `method` and its `poles`."""

    sampled_from: Annotated[Stated, Key("given")] = None
    poles: list[RootEntry] | None = None
    zeros: list[RootEntry] | None = None
    entries: list[list[OpenTable]] | None = None
    numerator: list[Numeral] | None = None
    denominator: list[Numeral] | None = None
    w: OpenTable | None = None


class LoopRecord(ResultRecord):
    """A plant with a controller. A saved design has a `verdict`, but any loop may make claims."""

    controller: Annotated[Stated, Key("given")] = None
    sampled_by: Annotated[Stated, Key("given")] = None
    hardware: Annotated[Stated, Key("given", format=2)] = None
    model: Annotated[str | None, Key("request")] = None
    verdict: Annotated[str | None, Key("words")] = None
    basis: Annotated[str | None, Key("words")] = None
    cautions: Annotated[list[CautionEntry] | None, Key("words")] = None
    stable: bool | None = None
    spectral_radius: Numeral | None = None
    characteristic: list[Numeral] | None = None
    control_polynomial: list[Numeral] | None = None
    observer_polynomial: list[Numeral] | None = None
    settling_samples: int | None = None
    ramp_settling_samples: int | None = None
    parabola_settling_samples: Annotated[int | None, Key(format=3)] = None
    band_settling_samples: int | None = None
    steady_error: Numeral | None = None
    peak_input: Numeral | None = None
    overshoot_percent: Numeral | None = None
    ripple: Numeral | None = None
    step_inputs: list[object] | None = None
    gain_margin_db: Numeral | None = None
    lower_gain_margin_db: Numeral | None = None
    phase_margin_deg: Numeral | None = None
    delay_margin: Numeral | None = None
    peak_sensitivity: Numeral | None = None
    noise_gain: Numeral | None = None
    load_response: list[LoadEntry] | None = None
    gains: GainsEntry | None = None
    run: RunEntry | None = None
    anti_windup: Stated = None
    requirements: Annotated[RequirementsEntry | None, Key(format=2)] = None
    tolerance: Annotated[ToleranceEntry | None, Key(format=2)] = None
    sinusoids: Annotated[list[SinusoidEntry] | None, Key(format=2)] = None
    disturbance_response: list[DisturbanceEntry] | None = None
    schedule: Annotated[ScheduleEntry | None, Key(format=3)] = None

    @property
    def law(self) -> Stated:
        """One that is too long to write out is there in names alone."""
        return self.named.controller if self.controller is None and self.named else self.controller

    @property
    def is_saved_design(self) -> bool:
        return "verdict" in self


class SampledLoopRecord(LoopRecord, SampledRecord):
    """What `sample` wrote, with a controller added by hand."""
