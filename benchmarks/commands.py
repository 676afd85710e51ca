"""Whole commands, from the start of Python to its exit.

`design` prints its report and saves the design, and `verify` recomputes every published source.
"""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.loops import check_controller
from benchmarks.plants import PERIOD
from benchmarks.rows import Row, Side, Work, faster, require, within

_DESIGN = ["design", "4/((s+1)(s^2+s+4))", "-T", str(PERIOD), "-o", "design.json"]


def rows(tiny: bool) -> list[Row]:
    module = "this" if tiny else "control"
    beside, theirs = (
        f'`python -c "import {module}"`',
        Side(partial(python, "-c", f"import {module}")),
    )
    audit = ["verify", "--source", "barrett"] if tiny else ["verify"]
    return [
        Row(
            "command-design",
            "`deadbeat design`, order 3",
            beside,
            (Side(_design), theirs),
            _check_design,
            faster(1),
        ),
        Row(
            "command-verify",
            f"`deadbeat {' '.join(audit)}`",
            beside,
            (Side(partial(python, "-m", "deadbeat_cli", *audit)), theirs),
            _check_status,
            within(4),
        ),
    ]


def python(*arguments: str) -> Work:
    # The first run writes bytecode, so that neither side is compiled while it is timed.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, *arguments]
    return Work(partial(subprocess.run, command, env=environment, capture_output=True, text=True))


def _design() -> Work:
    def with_document(done: Any) -> tuple[Any, Any]:
        return done, None if done.returncode else json.loads(Path("design.json").read_text())

    return Work(python("-m", "deadbeat_cli", *_DESIGN).run, answer=with_document)


def _check_status(*runs: Any) -> None:
    for done in runs:
        require(done.returncode == 0, f"The exit status is {done.returncode}. {done.stderr}")


def _check_design(ours: tuple[Any, Any], theirs: Any) -> None:
    done, document = ours
    _check_status(done, theirs)
    check_controller((3, document))
