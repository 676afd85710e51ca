"""Terminal output. Nothing here reads markup, so users' text stays text."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any


def line(text: str = "") -> None:
    """Print text as it is: an equation stays on one line, ready to be copied."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding))


def paragraph(text: str, *, bullet: str = "") -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    line(
        textwrap.fill(
            text,
            width,
            initial_indent=bullet,
            subsequent_indent=" " * len(bullet),
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def table(rows: Iterable[Sequence[object]], *, header: Sequence[str] = (), right: int = 0) -> None:
    """Aligned columns, the last `right` of them to the right. No digit is ever cut off."""
    cells = [[str(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    if header:
        cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = [
            cell.rjust(width) if index >= len(widths) - right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        line(("  " + "  ".join(padded)).rstrip())


def document(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2))
