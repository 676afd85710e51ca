"""The benchmarks still run, at tiny sizes. Nothing here depends on how long they take."""

import re
from dataclasses import replace

import numpy
import pytest

pytest.importorskip("resource", reason="the benchmarks need POSIX")

from benchmarks import report, timing
from benchmarks.__main__ import all_rows
from benchmarks.rows import Mismatch

ROWS = {row.name: row for row in all_rows(tiny=True)}


def spoiled(answer):
    """The same answer with a small error in its equations, decimals or arrays."""
    if isinstance(answer, str):
        answer = re.sub(r"(?<=\.\d{12})\d", lambda digit: str(9 - int(digit[0])), answer)
        return answer.replace(" + ", " - ", 1)
    if isinstance(answer, numpy.ndarray):
        return answer * (1 + 1e-8)
    if isinstance(answer, dict):
        return {key: spoiled(part) for key, part in answer.items()}
    return [*map(spoiled, answer)] if isinstance(answer, list | tuple) else answer


@pytest.mark.slow
@pytest.mark.parametrize("name", ROWS)
def test_a_row_accepts_its_answers_and_no_others(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    works = [side.prepare() for side in ROWS[name].sides]
    ours, *others = (work.answer(work.run(*work.fresh())) for work in works)
    ROWS[name].check(ours, *others)
    wrong = {
        "hold-symbolic-real": lambda: (ours[0], [-entry for entry in ours[1]]),
        "transform-inverse": lambda: [f"-({text})" for text in ours],
        "general-plant": lambda: (ours[0], ours[1].replace("1 - q0", "1 + q0")),
        "modal-gains": lambda: (ours[0], ours[1].replace("Stable", "NOT JUDGED", 1)),
        "growth-table": lambda: (ours[0] + 1, ours[1]),
        **dict.fromkeys(["delay-verify", "order-verify"], lambda: {"claims": ours["claims"][:3]}),
        "command-verify": lambda: type(ours)(ours.args, returncode=1),
    }.get(name, lambda: spoiled(ours))()
    with pytest.raises(Mismatch):
        ROWS[name].check(wrong, *others)


@pytest.mark.slow
def test_a_measurement_replaces_only_the_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(timing, "TURNS", 1)
    page = tmp_path / "performance.md"
    text = report.PAGE.read_text(encoding="utf-8")
    page.write_text(text, encoding="utf-8")
    results = [timing.measure(ROWS["growth-compact"])]
    results.append(replace(results[0], row=ROWS["hold-50-digits"]))
    report.write(results, report.machine(), page, record := tmp_path / "results.md")
    written = page.read_text(encoding="utf-8")
    assert written.startswith(text.split(report.START)[0])
    assert written.endswith(text.split(report.END)[1])
    figures = written.split(report.START)[1].split(report.END)[0]
    assert f"| {results[1].row.work} | mpmath `expm` |" in figures and figures.count("\n| ") == 2
    assert "Target" not in figures and "Compact" not in figures
    assert "Compact equations as text, order 20," in record.read_text(encoding="utf-8")
