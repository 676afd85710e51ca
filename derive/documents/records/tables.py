"""The keys of the tables inside a document."""

from typing import Annotated

from derive.documents.records.keys import Key, Numeral, OpenTable, Record, Stated


class CureEntry(Record):
    options: OpenTable | None = None
    without: list[str] | None = None
    tried: bool | None = None


class CautionEntry(Record):
    kind: str | None = None
    text: str | None = None
    severe: bool | None = None
    cure: CureEntry | None = None


class RootEntry(Record):
    value: Numeral | None = None
    with_conjugate: bool | None = None
    multiplicity: int | None = None
    place: str | None = None


class DefinitionEntry(Record):
    name: str | None = None
    expr: Stated = None


class NamedEntry(Record):
    """A law or a sampled system, in the names that `where` defines."""

    where: list[DefinitionEntry] | None = None
    controller: Stated = None
    b: Stated = None
    a: Stated = None
    A: Stated = None
    B: Stated = None
    C: Stated = None
    D: Stated = None


class GainsEntry(Record):
    kp: Numeral | None = None
    ki: Numeral | None = None
    kd: Numeral | None = None
    tf: Numeral | None = None


class SinusoidEntry(Record):
    frequency: Numeral | None = None
    settling_samples: int | None = None
    steady_error: Numeral | None = None
    between_samples: Numeral | None = None
    input_amplitude: Numeral | None = None


class DisturbanceEntry(Record):
    outputs: list[list[Numeral]] | None = None
    peak: Numeral | None = None
    steady: list[Numeral] | None = None
    settling_samples: int | None = None


class LoadEntry(Record):
    peak: Numeral | None = None
    band_settling_samples: int | None = None


class RequirementsEntry(Record):
    extra_samples: int | None = None
    extra_recovery_samples: int | None = None
    deadbeat_samples: Annotated[int | None, Key(format=3)] = None
    extra_load_samples: Annotated[int | None, Key(format=3)] = None
    deadbeat_load_samples: Annotated[int | None, Key(format=3)] = None


class WorstCaseEntry(Record):
    at: OpenTable | None = None
    spectral_radius: Numeral | None = None


class ToleranceEntry(Record):
    plant: Stated = None
    nominal: OpenTable | None = None
    proved: Annotated[bool | None, Key("words")] = None
    worst_case: WorstCaseEntry | None = None


class FailedRunEntry(Record):
    direction: list[Numeral] | None = None
    step: Numeral | None = None
    levels: list[Numeral] | None = None
    samples: list[int] | None = None


class SinusoidRunEntry(Record):
    frequency: Numeral | None = None
    amplitude: Numeral | None = None
    samples: int | None = None
    recovers: bool | None = None


class RunEntry(Record):
    recovers: bool | None = None
    cause: Annotated[str | None, Key("words")] = None
    step: Numeral | None = None
    direction: list[Numeral] | None = None
    step_samples: int | None = None
    band_settling_samples: int | None = None
    saturated_samples: int | None = None
    largest_step: Numeral | None = None
    opposite_step: Numeral | None = None
    failed_step: Numeral | None = None
    overshoot_percent: Numeral | None = None
    peak_input: Numeral | None = None
    failed_run: FailedRunEntry | None = None
    failed_change: Annotated[list[Numeral] | None, Key(format=3)] = None
    sinusoids: list[SinusoidRunEntry] | None = None
