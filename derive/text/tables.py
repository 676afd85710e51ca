"""Tables, coefficients and matrices as lines for a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, zip_longest

from derive.text.words import Paragraph

WIDEST = 100
# Spaces between matrices, besides the indent of the second.
_GAP = 2
# A column of more entries than the first, none longer than the second, is written [a; b; c; d].
_TALL, _SHORT = 3, 12

Cells = Sequence[Sequence[str]]


def table(
    rows: Iterable[Sequence[object]], *, header: Sequence[str] = (), right: int = 0
) -> list[str]:
    """Aligned columns, the last `right` of them to the right. No digit is ever cut off."""
    cells = [[str(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    if header:
        cells.insert(1, ["-" * width for width in widths])
    sides = [str.ljust] * (len(widths) - right) + [str.rjust] * right
    padded = (zip(sides, row, widths, strict=False) for row in cells)
    return ["".join(f"  {pad(cell, width)}" for pad, cell, width in row).rstrip() for row in padded]


def coefficient_lines(name: str, values: Sequence[str]) -> list[str]:
    """One to a line, with a run of zeros, such as a long delay, on a single line."""
    rows = []
    for zero, run in groupby(enumerate(values), key=lambda entry: entry[1] == "0"):
        entries = list(run)
        if zero and len(entries) > 1:
            rows.append([f"{name}{entries[0][0]}..{name}{entries[-1][0]}", "=  0"])
        else:
            rows += [
                [f"{name}{k}", f"= {'' if text[0] == '-' else ' '}{text}"] for k, text in entries
            ]
    return table(rows)


def matrices_lines(matrices: Mapping[str, Cells]) -> list[str]:
    """Matrices in brackets, side by side for as long as they fit the page."""
    bands: list[list[str]] = []
    has_room = False
    for name, rows in matrices.items():
        block = _bracketed(name, rows)
        if _width(block) > WIDEST:
            bands.append(_in_parts(name, rows))
        elif has_room and _width(bands[-1]) + _GAP + _width(block) <= WIDEST:
            start = _width(bands[-1]) + _GAP
            pairs = zip_longest(bands[-1], block, fillvalue="")
            bands[-1] = [(left.ljust(start) + right).rstrip() for left, right in pairs]
        else:
            bands.append(block)
        has_room = _width(block) <= WIDEST
    return [line for band in bands for line in band]


def _width(lines: Iterable[str]) -> int:
    return max(map(len, lines))


def _bracketed(name: str, rows: Cells) -> list[str]:
    start = f"  {name} = "
    if not (rows and rows[0]):
        return [f"{start}[]"]
    if len(rows) == len(rows[0]) == 1:
        return [start + rows[0][0]]
    if len(rows[0]) == 1 and len(rows) > _TALL and _width(row[0] for row in rows) <= _SHORT:
        inline = "; ".join(row[0] for row in rows)
        return Paragraph(f"{inline}]", f"{start}[").filled(WIDEST).split("\n")
    lines = enumerate(table(rows, right=len(rows[0])))
    return [f"{' ' * len(start) if i else start}[{line[2:]}]" for i, line in lines]


def _in_parts(name: str, rows: Cells) -> list[str]:
    """A few columns at a time, or only its entries if most are zero or each fills a line."""
    count, first, parts = len(rows[0]), 0, []

    def columns(end: int) -> list[str]:
        return _bracketed(f"{name}[:,{first}..{end - 1}]", [row[first:end] for row in rows])

    while first < count:
        fitting = (end for end in range(first + 2, count + 1) if _width(columns(end)) <= WIDEST)
        end = max(fitting, default=first + 1)
        parts += columns(end)
        first = end
    entries = ((i, j, text) for i, row in enumerate(rows) for j, text in enumerate(row))
    listed = [f"  {name}[{i},{j}] = {text}" for i, j, text in entries if text != "0"]
    if any("0" in row for row in rows):
        listed.append(f"  {name} is 0 elsewhere")
    return min(listed, parts, key=len)
