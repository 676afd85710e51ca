"""A record as JSON data."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from derive.documents.records.keys import FIRST_FORMAT, Record, declared
from derive.documents.records.kinds import LATER_LAW_KEYS, LoopRecord, PlantRecord

# JSON, whose users index it freely.
Document = dict[str, Any]


def written(record: PlantRecord) -> Document:
    """A whole document. A design always states its format, and anything else only a later one."""
    needed = first_format(record)
    is_stated = needed > FIRST_FORMAT or isinstance(record, LoopRecord)
    return ({"format": needed} if is_stated else {}) | as_table(record)


def as_table(record: Record) -> Document:
    """Its keys in their order, and then the others that its file held."""
    return {key: _plain(value) for key, value in vars(record).items()} | record.others


def _plain(value: object) -> object:
    if isinstance(value, list):
        return [*map(_plain, value)]
    return as_table(value) if isinstance(value, Record) else value


def first_format(record: Record) -> int:
    """The first that holds the record."""
    if isinstance(record, LoopRecord) and _has_sensitivity_of_several_inputs(record):
        return 3  # A release that reads only the second would call the figure false.
    return max(_formats(record, in_plant=False), default=FIRST_FORMAT)


def _has_sensitivity_of_several_inputs(record: LoopRecord) -> bool:
    """The `step_inputs` of several inputs are listed by reference, sample and input."""
    match record.step_inputs:
        case [[[_, _, *_], *_], *_]:
            return record.peak_sensitivity is not None
    return False


def _formats(value: object, *, in_plant: bool) -> Iterator[int]:
    if isinstance(value, Record | Mapping):
        # A plain table is a plant, with the keys of a plant file, or a law.
        keys = declared(type(value) if isinstance(value, Record) else PlantRecord)
        for name, part in (vars(value) if isinstance(value, Record) else value).items():
            if part is not None:
                yield keys[name].format if name in keys else LATER_LAW_KEYS.get(name, FIRST_FORMAT)
            yield from _formats(part, in_plant=in_plant or name in ("plant", "sampled_from"))
    elif isinstance(value, list):
        for part in value:
            yield from _formats(part, in_plant=in_plant)
    elif in_plant and re.search(r"\d[ij]\b", str(value)):
        yield 2  # In the first, 1j was a product with a symbol j.
