"""The table of holds in examples/, checked by `deadbeat verify` and by SymPy's `simplify`."""

import json
import signal
import time
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.commands import python
from benchmarks.rows import Row, Side, Work, faster, require, within, without_sympy_cache

_TABLE = Path(__file__).parent.parent / "examples" / "holds.txt"
_TINY_LINES = 7
_SYMPY_SECONDS = 60
# So that one hard identity does not keep it from the others.
_SECONDS_EACH = 15


def rows(tiny: bool) -> list[Row]:
    text = "\n".join(
        _TABLE.read_text(encoding="utf-8").split("\n")[: _TINY_LINES if tiny else None]
    )
    count = sum(line.startswith("zoh") for line in text.split("\n"))
    ordinary = "--version" if tiny else "design 4/((s+1)(s^2+s+4)) -T 0.5"
    return [
        Row(
            "formulas-command",
            f"`deadbeat verify`, a table of {count} holds",
            "`deadbeat design`, order 3",
            (
                Side(partial(_command, text)),
                Side(partial(python, "-m", "deadbeat_cli", *ordinary.split())),
            ),
            partial(_check_command, text, count),
            within(3),
        ),
        Row(
            "formulas-proof",
            f"Derive and prove a table of {count} holds",
            f"SymPy `simplify`, given the holds, for at most {_SYMPY_SECONDS} s",
            (Side(partial(_proofs, text)), Side(partial(_simplified, text))),
            partial(_check_proofs, text, count),
            faster(1),
        ),
    ]


def _command(text: str) -> Work:
    Path("holds.txt").write_text(text, encoding="utf-8")
    run = python("-m", "deadbeat_cli", "verify", "holds.txt", "--format", "json").run
    return Work(run, answer=lambda done: json.loads(done.stdout))


def _proofs(text: str) -> Work:
    import verify
    from verify.formulas.algebra.transforms import _closed_ratio

    def fresh() -> tuple[()]:
        _closed_ratio.cache_clear()
        return without_sympy_cache()

    return Work(partial(verify.check_formulas, text), fresh, lambda check: check.document())


def _differences(text: str) -> list[Any]:
    """Left less right, in positive symbols. SymPy has no hold, so it is given our closed form."""
    import sympy

    from derive.reading.settings import Settings
    from verify.formulas.algebra import terms
    from verify.formulas.algebra.transforms import closed_form
    from verify.formulas.deciding.sequences import sides_of
    from verify.formulas.reading.manuscript import Manuscript

    manuscript, found = Manuscript(text, "text", None, Settings()), []
    for claim in manuscript.sheet.claims:
        [(hold, stated)] = sides_of(claim, manuscript.expander)
        gap = terms.to_sympy(closed_form(hold) - stated)
        symbols = (symbol for symbol in gap.free_symbols if symbol.name != "z")
        found.append(gap.xreplace({x: sympy.Symbol(x.name, positive=True) for x in symbols}))
    return sorted(found, key=sympy.count_ops)


class _TimeIsUp(BaseException):
    """SymPy catches ordinary exceptions."""


def _simplified(text: str) -> Work:
    import sympy

    def stop(*_: object) -> None:
        raise _TimeIsUp

    def run(differences: list[Any]) -> tuple[int, float]:
        """How many it proves, and the seconds spent on those."""
        end, proved, spent = time.perf_counter() + _SYMPY_SECONDS, 0, 0.0
        handler = signal.signal(signal.SIGALRM, stop)
        for difference in differences:
            if (start := time.perf_counter()) >= end:
                break
            try:
                signal.setitimer(signal.ITIMER_REAL, min(_SECONDS_EACH, end - start))
                is_zero = sympy.simplify(difference) == 0
                signal.setitimer(signal.ITIMER_REAL, 0)
            except _TimeIsUp:
                continue
            if is_zero:
                proved, spent = proved + 1, spent + time.perf_counter() - start
        signal.signal(signal.SIGALRM, handler)
        return proved, spent

    return Work(partial(run, _differences(text)), without_sympy_cache)


def _require_proved(text: str, count: int, document: dict[str, Any]) -> None:
    proved = [claim for claim in document["claims"] if claim["basis"] == "identity"]
    require(document["passed"] and len(proved) == count, f"Only {len(proved)} holds are proved.")
    require(all(claim["text"] in text for claim in proved), "A claim is not one of the table's.")


def _check_command(text: str, count: int, ours: dict[str, Any], theirs: Any) -> None:
    _require_proved(text, count, ours)
    require(theirs.returncode == 0, theirs.stderr)


def _check_proofs(text: str, count: int, ours: dict[str, Any], theirs: tuple[int, float]) -> str:
    _require_proved(text, count, ours)
    return (
        f"All {count} are proved. SymPy proves {theirs[0]}, and spends {theirs[1]:.1f} s on those."
    )
