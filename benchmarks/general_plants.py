"""The law of the general discrete plant, at a high order beside a low one.

Each row times the whole command, with a symbol for each coefficient or each pole.
"""

import re
from dataclasses import replace
from functools import partial

from benchmarks.commands import python
from benchmarks.rows import Row, Side, Work, each, require, within

_DELAY, _SCREEN = 3, 24


def rows(tiny: bool) -> list[Row]:
    order, poles = (3, 3) if tiny else (10, 6)
    return [
        Row(
            "general-plant",
            f"`deadbeat design --assume stable`, general plant of order {order}, delay {_DELAY}",
            "order 2",
            (Side(partial(_report, order)), Side(partial(_report, 2))),
            each(_check),
            within(2),
        ),
        Row(
            "modal-gains",
            f"`deadbeat design --method state-feedback`, {poles} distinct poles in symbols",
            "2 poles",
            (Side(partial(_state_feedback, poles)), Side(partial(_state_feedback, 2))),
            each(_check_verdict),
            within(4),
        ),
    ]


def _state_feedback(poles: int) -> Work:
    plant = f"1/({''.join(f'(s + a{k})' for k in range(1, poles + 1))})"
    command = "-m", "deadbeat", "design", plant, "-T", "T", "--method", "state-feedback"
    return replace(python(*command), answer=lambda done: (poles, done.stdout))


def _check_verdict(answer: tuple[int, str]) -> None:
    poles, report = answer
    is_judged = report.startswith("Stable") and f"target in {poles} samples" in report
    require(is_judged, "The design has no verdict.")


def _report(order: int) -> Work:
    B, A = (" + ".join(f"{x}{k} z^-{k}" for k in range(1, order + 1)) for x in "ba")
    command = "-m", "deadbeat", "design", f"z^-{_DELAY} ({B})/(1 + {A})", "--assume", "stable"
    return replace(python(*command), answer=lambda done: (order, done.stdout))


def _check(answer: tuple[int, str]) -> None:
    order, report = answer
    terms = range(1, order + 1)
    law = (
        f"1 - q0 ({' + '.join(f'b{k} z^-{k + _DELAY}' for k in terms)})",
        f"q0 (1 + {' + '.join(f'a{k} z^-{k}' for k in terms)})",
        f"q0 = 1/({' + '.join(f'b{k}' for k in terms)})",
    )
    require(all(line in re.sub(r"\s+", " ", report) for line in law), "It is not Isermann's law.")
    require(len(report.splitlines()) <= _SCREEN, "The report does not fit one screen.")
