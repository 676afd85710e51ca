"""What each column of a table holds, from its heading or its position."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.errors import DeadbeatError, excerpt
from derive.spelling import option

SECONDS = {"s": Fraction(1), "ms": Fraction(1, 1000), "us": Fraction(1, 10**6)}
SECONDS |= {"ns": Fraction(1, 10**9), "min": Fraction(60), "h": Fraction(3600)}

_UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us μs usec μsec micros microsecond microseconds",
    "ns": "ns nsec nanosecond nanoseconds",
    "min": "min minute minutes",
    "h": "h hr hour hours",
}
# The first role with a word in the heading wins: "controller output" is the plant's input, and
# "reference input" is the reference.
_WORDS = (
    ("other", "e err error diff difference residual disturbance comment comments note notes"),
    ("reference", "r ref reference setpoint sp set target desired demand yref ysp"),
    ("input", "u uk control controller ctrl actuator effort mv manipulated"),
    ("output", "y yk output outputs out response measured measurement pv"),
    ("input", "input inputs"),
    ("time", "t time timestamp kt elapsed"),
    ("sample", "k n i sample samples index idx step tick cycle iteration count no nr"),
)
# What drives the loop, and so is read and not compared.
DRIVES = ("reference", "load", "disturbance")
CHANNELS = ("output", "input", *DRIVES)
# These headings are common in logs, so each counts only as `simulate` writes it.
_WHOLE_HEADINGS = {"load": "load", "d": "disturbance"}

# The design's number of channels for each role.
Counts = Mapping[str, int]


@dataclass(frozen=True)
class Column:
    """A column by its heading and place. `channel` counts from 0, and `unit` is that of a time."""

    name: str
    place: int
    role: str | None
    channel: int | None = None
    unit: str | None = None

    @property
    def meaning(self) -> str:
        if self.role in CHANNELS:
            return f"{self.role} {(self.channel or 0) + 1}"
        return f"time in {self.unit}" if self.unit else "sample"


def unit_in(text: str) -> str | None:
    words = _words(text)
    return next((unit for unit, names in _UNITS.items() if set(names.split()) & words), None)


def _words(text: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def recognise(heading: str, place: int) -> Column:
    """The role that a heading names, if any. What stands in brackets is tried last."""
    name = heading or f"column {place + 1}"
    outside = re.sub(r"[(\[{].*?[)\]}]", " ", heading)
    words = _words(outside)
    role = next((r for r, names in _WORDS if words & set(names.split())), None)
    if role is None and words and unit_in(outside) and len(words) == 1:
        role = "time"
    if role is None:  # As in "Angle (y)". "Force (N)" and "Angle (t)" say nothing.
        symbols = {"y": "output", "u": "input", "r": "reference"}
        role = next((symbols[word] for word in _words(heading) if word in symbols), None)
    if role in CHANNELS:
        digits = re.search(r"\d{1,4}", outside) or re.search(r"[(\[](\d{1,4})[)\]]", heading)
        return Column(name, place, role, int(digits[0].strip("([])")) if digits else None)
    if role == "time" and words & {"step", "index"} and not unit_in(heading):
        role = "sample"
    return Column(name, place, role, unit=unit_in(heading) if role == "time" else None)


def _as_drive(column: Column, counts: Counts) -> Column:
    """With the role of a load or a disturbance input, if it is headed so and the plant has one."""
    found = re.fullmatch(r"([a-z]+)(\d{1,4})?", column.name.strip())
    if not (found and (role := _WHOLE_HEADINGS.get(found[1])) and counts[role]):
        return column
    return replace(column, role=role, channel=int(found[2]) if found[2] else None)


def named_columns(names: Sequence[str], counts: Counts) -> list[Column]:
    """Columns as the user lists them, with "-" for one to skip."""
    columns = [_as_drive(recognise(name.strip(), k), counts) for k, name in enumerate(names)]
    for column, name in zip(columns, names, strict=True):
        if column.role is None and name.strip() not in ("", "-", "_"):
            raise DeadbeatError(
                f"{option('columns')} has '{excerpt(name)}'. Name each column in order: k for the "
                f"sample, {', '.join(SECONDS)} for a time, y, u, r, load, d (or y1, y2, ...), and "
                "- to skip one."
            )
    return _numbered([c for c in columns if c.role not in (None, "other")], counts)


def assign(columns: list[Column], counts: Counts) -> list[Column]:
    """Roles for the columns that hold numbers: by heading, and by position where that is safe."""
    outputs, inputs, references = (counts[role] for role in CHANNELS[:3])
    if {"output", "input"} <= {column.role for column in columns}:
        columns = [_as_drive(column, counts) for column in columns]
    usual = ["clock"] + ["output"] * outputs + ["input"] * inputs + ["reference"] * references
    columns = [column for column in columns if column.role != "other"]
    unknown = [column for column in columns if column.role is None]
    roles = [("clock" if c.role in ("time", "sample") else c.role) for c in columns]
    if unknown and not {"output", "input"} <= set(roles):
        fits = len(roles) in (1 + outputs, 1 + outputs + inputs, len(usual))
        if not fits or any(role not in (None, at) for role, at in zip(roles, usual, strict=False)):
            raise DeadbeatError(
                f"Cannot tell what '{excerpt(unknown[0].name)}' holds. By position the columns "
                f"are a sample or time, {outputs} for output, {inputs} for input, and optionally "
                f"{references} for reference. Head them, or name them in order, as in "
                f"{option(columns='k,y,u')}."
            )
        columns = [replace(c, role=c.role or at) for c, at in zip(columns, usual, strict=False)]
    elif unknown and "clock" not in roles and columns[0].role is None:
        columns[0] = replace(columns[0], role="clock")
    return _numbered([column for column in columns if column.role], counts)


def _numbered(columns: list[Column], counts: Counts) -> list[Column]:
    clocks = [column for column in columns if column.role not in CHANNELS]
    result = [min(clocks, key=lambda column: column.role != "sample")] if clocks else []
    for role, count in counts.items():
        group = [column for column in columns if column.role == role]
        if not group:
            continue
        numbers = [column.channel for column in group if column.channel is not None]
        if len(numbers) == len(group) and count > 1:
            channels = [number - (0 not in numbers) for number in numbers]
        else:
            channels = list(range(len(group))) if len(group) == count else [count] * len(group)
        whole = role not in DRIVES or len(group) == count
        if not whole or len(set(channels)) < len(group) or max(channels) >= count:
            names = ", ".join(f"'{excerpt(column.name, 30)}'" for column in group)
            raise DeadbeatError(
                f"The design has {count} {role}{'s' if count > 1 else ''}, which does not fit the "
                f"table's {names}. Name each column in order, with - to skip one, as in "
                f"{option(columns='k,y,-,u' if count == 1 else 'k,y1,y2,u1,u2')}."
            )
        result += [replace(c, channel=channel) for c, channel in zip(group, channels, strict=True)]
    return sorted(result, key=lambda column: column.place)
