"""A user's table of a response, read into samples and printed numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from derive.errors import DeadbeatError, excerpt, require_choice
from derive.reading.files import FilePath, read_text
from derive.spelling import option
from verify.table import text
from verify.table.clock import row_samples
from verify.table.columns import (
    CHANNELS,
    DRIVES,
    Column,
    Counts,
    assign,
    named_columns,
    recognise,
    unit_in,
)
from verify.table.text import Row

MAX_BYTES = 64_000_000
MAX_SAMPLE = 1_000_000
MAX_COLUMNS = 256
MAX_CELL_LENGTH = 1100

_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average|avg|max|min|peak|rms|count", re.I)


@dataclass(frozen=True, slots=True)
class TableRow:
    """`cells` has plain decimals, "" for a blank, or the file's own word for no finite number."""

    line: int
    sample: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows in order of time, with a cell for each of `columns`. `reading` says what was assumed."""

    columns: list[Column]
    rows: list[TableRow]
    reading: list[str]


def read_table(
    path: FilePath,
    *,
    period: Fraction,
    counts: Counts,
    columns: str | Sequence[str] | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    origin: str | None,
) -> Table:
    if str(path).lower().endswith((".xlsx", ".xlsm", ".xls", ".ods", ".numbers")):
        raise DeadbeatError(f"{path} is a workbook. Save the sheet as CSV.")
    content = read_text(path, max_bytes=MAX_BYTES, encoding=encoding)
    if "\0" in content.rstrip("\0"):
        raise DeadbeatError(
            f"{path} is not plain text. Save it as CSV, or give {option('encoding')}."
        )
    rows, delimiter = text.split(content.rstrip("\0"), delimiter)
    headings, rows = _find_header(rows, path)
    rows, summaries = _without_remarks(rows, headings)
    names = columns.split(",") if isinstance(columns, str) else columns
    _require_width(rows, names or headings)
    found = _filled_columns(rows, headings)
    chosen = assign(found, counts) if names is None else named_columns(names, counts)
    if not any(column.role in ("output", "input") for column in chosen):
        raise DeadbeatError(
            f"{path} has no output or input to compare. It needs numbers under a heading such as "
            f"y or u, or in the columns that {option('columns')} names."
        )
    rows = [(line, [_cell(cells, column.place) for column in chosen]) for line, cells in rows]
    rows = _plain_numbers(rows, chosen, _marks(decimal, rows, len(chosen), delimiter))
    samples, chosen = row_samples(rows, chosen, period, origin)
    reading = ["Columns: " + ", ".join(f"'{excerpt(c.name, 30)}' as {c.meaning}" for c in chosen)]
    if ignored := [c for c in found if c.place not in {column.place for column in chosen}]:
        reading.append("Not used: " + ", ".join(f"'{excerpt(c.name, 30)}'" for c in ignored))
    if summaries:
        reading.append(f"Skipped as a summary: line {', '.join(map(str, summaries[:10]))}")
    table = [TableRow(line, k, cells) for (line, cells), k in zip(rows, samples, strict=True)]
    table.sort(key=lambda row: row.sample)
    _require_order(table, chosen)
    return Table(chosen, table, reading)


def _filled_columns(rows: list[Row], headings: list[str]) -> list[Column]:
    """The columns with a number in them, and those with a known heading and anything at all."""
    found = []
    for place in range(max((len(cells) for _, cells in rows), default=0)):
        column = recognise(headings[place] if place < len(headings) else "", place)
        cells = (cell for _, row in rows if (cell := _cell(row, place)))
        if any(column.role or text.is_number(c) or text.is_not_finite(c) for c in cells):
            found.append(column)
    return found


def _cell(cells: list[str], place: int) -> str:
    return "" if place >= len(cells) or text.is_blank(cells[place]) else cells[place]


def _find_header(rows: list[Row], path: FilePath) -> tuple[list[str], list[Row]]:
    """The headings, if any row above the numbers has them, and the rows from the numbers on."""
    headings: list[str] = []
    best = 0
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        numbers = sum(map(text.is_number, filled))
        if numbers >= 2 and (best >= 2 or 2 * numbers > len(filled) or text.is_number(filled[0])):
            return headings if best or len(headings) >= len(filled) else [], rows[index:]
        if best and text.is_number(filled[0]):
            return headings, rows[index:]
        if numbers:
            continue
        cells = [cells[0].lstrip("#%/ ") or "no", *cells[1:]] if cells[0] else cells
        cells = cells[1:] if filled[0] in ("#", "%") and "k" in cells else cells
        roles = [recognise(cell, 0).role for cell in cells]
        score = sum(role not in (None, "other") for role in roles) * (len(filled) > 1)
        if (score >= max(best, 2)) or (len(filled) > 1 and best < 2 and score >= best):
            headings, best = cells, score
        elif len(cells) == len(headings):  # A row of units.
            units = [unit_in(cell) for cell in cells]
            headings = [f"{h} ({u})" if u else h for h, u in zip(headings, units, strict=True)]
    if any(text.is_number(cell) for _, cells in rows for cell in cells):
        raise DeadbeatError(
            f"{path} has only one column of numbers, and a table needs two. Add a column k with "
            f"each row's sample. If it has more columns, give {option('delimiter')}."
        )
    raise DeadbeatError(
        f"{path} has no row of numbers, so there is nothing to compare. It needs a sample or "
        f"time, then output and input. If it has them, give {option('delimiter')} or "
        f"{option('encoding')}."
    )


def _without_remarks(rows: list[Row], headings: list[str]) -> tuple[list[Row], list[int]]:
    """The rows less comments, repeated headings and summaries, and the lines of the summaries."""
    kept, summaries = [], []
    for line, cells in rows:
        first = next(cell for cell in cells if cell)
        if text.is_number(first) or text.is_not_finite(first):
            kept.append((line, cells))
        elif _SUMMARY.match(first):
            summaries.append(line)
        elif cells != headings and first[0] not in "#%/" and any(map(text.is_number, cells)):
            kept.append((line, cells))
    return kept, summaries


def _require_width(rows: list[Row], headings: Sequence[str]) -> None:
    """A stray delimiter moves every cell after it, so no row may have numbers to spare."""
    width = len(headings) or (len(rows[0][1]) if rows else 0)
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            raise DeadbeatError(
                f"Line {line} has {len(cells)} cells; the limit is {MAX_COLUMNS}. "
                "Give each sample a row of its own."
            )
        if any(map(text.is_number, cells[width:])):
            raise DeadbeatError(
                f"Line {line} of the table has {len(cells)} cells, and there are {width} columns. "
                "Numbers with a comma need quotes or another delimiter. Otherwise give "
                f"{option('delimiter')}, or name every column with {option('columns')}."
            )


def _marks(decimal: str | None, rows: list[Row], columns: int, delimiter: str) -> list[str]:
    if decimal is None:
        return text.decimal_marks(rows, columns, delimiter)
    if decimal not in text.MARKS.values():
        require_choice("decimal mark", decimal, text.MARKS)
    return [text.MARKS.get(decimal, decimal)] * columns


def _plain_numbers(rows: list[Row], columns: list[Column], marks: list[str]) -> list[Row]:
    for line, cells in rows:
        for index, (cell, column, mark) in enumerate(zip(cells, columns, marks, strict=True)):
            if not cell or (column.role in ("output", "input") and text.is_not_finite(cell)):
                continue
            plain = text.plain_number(cell, mark) if len(cell) <= MAX_CELL_LENGTH else None
            if plain is None or re.search(r"[eEdD][+-]?0*[1-9]\d{4}", plain):
                raise DeadbeatError(
                    f"Line {line}, '{excerpt(column.name, 30)}': '{excerpt(cell)}' is not a "
                    f"number such as 0{mark}25 or 1{mark}32E+05, of at most {MAX_CELL_LENGTH} "
                    "characters and an exponent below 10000. Correct the cell, or give "
                    f"{option('decimal')} or {option('columns')}."
                )
            cells[index] = plain
    # Without a clock, a row of blanks still stands for its sample.
    clocked = any(column.role not in CHANNELS for column in columns)
    return [row for row in rows if any(row[1]) or not clocked]


def _require_order(rows: list[TableRow], columns: list[Column]) -> None:
    if not rows:
        raise DeadbeatError("The table has no number in the columns to compare.")
    for row in (rows[0], rows[-1]):
        if not 0 <= row.sample <= MAX_SAMPLE:
            raise DeadbeatError(
                f"Line {row.line} is sample {excerpt(row.sample, 20)}; the limits are 0 and "
                f"{MAX_SAMPLE}. If the step is not at 0, give its time or sample with "
                f"{option('origin')}."
            )
    for earlier, later in pairwise(rows):
        if earlier.sample == later.sample:
            raise DeadbeatError(
                f"Lines {earlier.line} and {later.line} are both sample {later.sample}. Keep one "
                f"run in a file, and give the unit of time with {option('columns')}, as in "
                f"{option(columns='ms,y,u')}."
            )
    drives = [i for i, column in enumerate(columns) if column.role in DRIVES]
    for expected, row in enumerate(rows):
        if missing := [i for i in drives if row.sample != expected or not row.cells[i]]:
            role = columns[missing[0]].role
            default = "a unit step" if role == "reference" else "none"
            raise DeadbeatError(
                f"The {role} is missing at sample {expected} (line {row.line}), and the "
                "response depends on it. Fill it in, give the table's first sample with "
                f"{option('origin')}, or for {default} skip the column with - in "
                f"{option('columns')}."
            )
