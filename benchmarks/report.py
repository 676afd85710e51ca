"""The results as Markdown: all for the terminal and results.md, and the ratios for the manual."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import Result

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
RECORD = Path(__file__).parent / "results.md"
START, END = "<!-- Written by python -m benchmarks --write -->", "<!-- End of the figures -->"
HEADER = (
    "| Row | Work | Beside | Time | Peak MB | Ratio | Target | Remark |\n"
    "|---|---|---|---|---|---|---|---|"
)

_LIBRARIES = ("numpy", "scipy", "numba", "sympy", "mpmath", "gmpy2", "python-flint")
_PEERS = ("control", "symengine", "jax", "lcapy")
_ANOTHER_TOOL = re.compile("|".join([*_PEERS, "sympy", "mpmath"]), re.IGNORECASE)


class Cells(NamedTuple):
    """A row of the whole table. `time` and `megabytes` have a figure for each side."""

    name: str
    work: str
    beside: str
    time: str
    megabytes: str
    ratio: str
    target: str
    remark: str


def line(result: Result) -> str:
    return _joined(_cells(result))


def summary(results: Sequence[Result]) -> str:
    targets = sum(result.row.target is not None for result in results)
    missed = [f"`{result.row.name}`" for result in results if result.missed]
    text = f"Targets met: {targets - len(missed)} of {targets}."
    return f"{text} **Missed: {', '.join(missed)}.**" if missed else text


def machine() -> str:
    """Call it first, so that the load is not the benchmarks' own."""
    details = Path("/proc/cpuinfo")
    named = details.exists() and re.search(r"model name\s*: (.+)", details.read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    installed = [*_LIBRARIES, *filter(find_spec, _PEERS)]
    libraries = ", ".join(f"{name} {version(name)}" for name in installed)
    return (
        f"{named[1] if named else platform.processor()} ({platform.machine()}), "
        f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; "
        f"load average {os.getloadavg()[0]:.1f} at the start.\n"
        f"Python {platform.python_version()}, {libraries}."
    )


def write(
    results: Sequence[Result], hardware: str, page: Path = PAGE, record: Path = RECORD
) -> None:
    source = f"Measured by `python -m benchmarks --write` on {hardware}"
    table = "\n".join([HEADER, *map(line, results)])
    whole = "\n\n".join(["# The last run of the benchmarks", summary(results), table, source])
    record.write_text(f"{whole}\n", encoding="utf-8")
    before, rest = page.read_text(encoding="utf-8").split(START)
    _, after = rest.split(END)
    figures = "\n\n".join([START, _comparisons(map(_cells, results)), source, END])
    page.write_text(before + figures + after, encoding="utf-8")


def _comparisons(rows: Iterable[Cells]) -> str:
    """The manual's table: every row that is timed beside another tool, whichever is faster."""
    lines = ["| Work | Beside | Our time | Ratio |", "|---|---|---|---|"]
    for row in rows:
        if _ANOTHER_TOOL.search(row.beside):
            ours, _ = row.time.split(" / ")
            lines.append(_joined([row.work, row.beside, ours, row.ratio]))
    return "\n".join(lines)


def _cells(result: Result) -> Cells:
    row, costs = result.row, result.costs
    verdict = "**missed**" if result.missed else "met"
    return Cells(
        f"`{row.name}`",
        row.work,
        row.beside,
        " / ".join(_duration(cost.seconds) for cost in costs),
        " / ".join(f"{cost.megabytes:.0f}" for cost in costs),
        _ratio(*(cost.seconds for cost in costs)) if len(costs) == 2 else "",
        f"{row.target.text}: {verdict}" if row.target else "",
        result.remark or "",
    )


def _joined(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _ratio(ours: float, theirs: float) -> str:
    return (
        f"{_rounded(theirs / ours)}x faster"
        if ours < theirs
        else f"{_rounded(ours / theirs)}x as long"
    )


def _duration(seconds: float) -> str:
    if seconds < 1e-4:
        return f"{_rounded(1e6 * seconds)} µs"
    return f"{_rounded(seconds)} s" if seconds >= 1 else f"{_rounded(1000 * seconds)} ms"


def _rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"
