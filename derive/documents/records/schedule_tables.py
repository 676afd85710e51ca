"""The keys of a design's `schedule`."""

from typing import Annotated

from derive.documents.records.keys import Key, Numeral, OpenTable, Record, Stated
from derive.documents.records.tables import DisturbanceEntry, RunEntry


class NodeEntry(Record):
    """The design `at` one value. Its claims are those of a design, and pin its coefficients."""

    at: Numeral | None = None
    controller: OpenTable | None = None
    anti_windup: OpenTable | None = None
    requirements: OpenTable | None = None
    characteristic: list[Numeral] | None = None
    control_polynomial: list[Numeral] | None = None
    observer_polynomial: list[Numeral] | None = None
    recovery_polynomial: list[Numeral] | None = None
    step_inputs: list[object] | None = None
    disturbance_response: list[DisturbanceEntry] | None = None


class WorstFigureEntry(Record):
    figure: str | None = None
    value: Numeral | None = None
    at: Numeral | None = None


class PlacedRunEntry(Record):
    at: Numeral | None = None
    run: RunEntry | None = None


class ScheduleEntry(Record):
    """`plant`, `period` and `reference` have the `parameter` as their only symbol."""

    parameter: str | None = None
    range: list[Numeral] | None = None
    nominal: Numeral | None = None
    plant: Stated = None
    period: Numeral | None = None
    reference: str | None = None
    # With the tolerated names as symbols too.
    tolerated_plant: Stated = None
    digits: int | None = None
    proved: Annotated[bool | None, Key("words")] = None
    tolerance_proved: Annotated[bool | None, Key("words")] = None
    worst: list[WorstFigureEntry] | None = None
    runs: list[PlacedRunEntry] | None = None
    nodes: list[NodeEntry] | None = None
