"""Terminal output. Nothing here reads markup, so users' text stays text."""

import json
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence

from derive.text.words import Paragraph

_WIDEST = 100


def line(text: str = "") -> None:
    """Print text as it is: an equation stays on one line, ready to be copied."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding))


def width() -> int:
    return min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)


def paragraph(text: str, *, bullet: str = "") -> None:
    line(Paragraph(text, bullet).filled(width()))


def lines(texts: Iterable[str]) -> None:
    for text in texts:
        line(text)


def reading(plant: str, notes: Iterable[str] = ()) -> None:
    """How the plant was read."""
    lead = "Plant: " if plant.startswith("Plant: ") else ""
    paragraph(plant.removeprefix(lead), bullet=lead)
    for note in notes:
        paragraph(note, bullet="Note: ")


def table(rows: Iterable[Sequence[object]], *, header: Sequence[str] = (), right: int = 0) -> None:
    from derive.text import tables

    lines(tables.table(rows, header=header, right=right))


def written(paths: Iterable[object]) -> None:
    for path in paths:
        line(f"Wrote {path}")


def document(content: Mapping[str, object]) -> None:
    print(json.dumps(content, indent=2))
