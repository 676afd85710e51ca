"""Time deadbeat beside other libraries, and print each time, ratio and target.

A missed target is marked, and leaves the exit status at 0. A wrong result stops the run with status
1, and nothing is written. Each module's docstring says what its rows include.
"""

import argparse
import sys
from collections.abc import Sequence
from fnmatch import fnmatch

from benchmarks import (
    commands,
    corners,
    design_kernels,
    designs,
    equations,
    formulas,
    general_plants,
    holds,
    kernels,
    loops,
    report,
    robustness,
    transforms,
)
from benchmarks.rows import Mismatch, Row
from benchmarks.timing import measure


def all_rows(*, tiny: bool = False) -> list[Row]:
    parts = [equations, kernels, design_kernels, holds, transforms, loops, designs]
    parts += [general_plants, robustness, commands, formulas, corners]
    return [row for part in parts for row in part.rows(tiny)]


def main(arguments: Sequence[str] | None = None) -> int:
    rows = all_rows()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=f"Rows: {', '.join(row.name for row in rows)}.",
    )
    parser.add_argument("names", nargs="*", metavar="ROW", help="a row, or a pattern: 'hold-*'")
    parser.add_argument("--write", action="store_true", help="update results.md and the manual")
    given = parser.parse_args(arguments)
    if given.write and given.names:
        parser.error("--write publishes one whole run. Leave out the names of rows.")
    for name in given.names:
        if not any(fnmatch(row.name, name) for row in rows):
            parser.error(f"There is no row {name}. --help lists them.")
    hardware, results = report.machine(), []
    print(hardware, report.HEADER, sep="\n\n", flush=True)
    for row in rows:
        if any(fnmatch(row.name, name) for name in given.names or ["*"]):
            try:
                results.append(measure(row))
            except Mismatch as problem:
                print(f"The check of {row.name} failed. {problem}", file=sys.stderr)
                return 1
            print(report.line(results[-1]), flush=True)
    print(f"\n{report.summary(results)}")
    if given.write:
        report.write(results, hardware)
    return 0


if __name__ == "__main__":
    sys.exit(main())
