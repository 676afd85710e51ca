"""Printing the audit of the published numbers, and the check of one order."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from deadbeat_cli import output
from verify.checks import Check
from verify.order import OrderCheck
from verify.published.results import VERDICTS, Audit, Entry, SourceAudit

_MOST_FAILURES_SHOWN = 20


def audit_document(audit: Audit) -> dict[str, Any]:
    return {
        "passed": audit.passed,
        "digits": audit.digits,
        "max_rss": audit.max_rss,
        "sources": [
            {
                "name": source.name,
                "citation": source.citation,
                "counts": {verdict: source.counts()[verdict] for verdict in VERDICTS},
                "checks": [asdict(check) for check in source.checks],
                "findings": [asdict(finding) for finding in source.findings],
            }
            for source in audit.sources
        ],
        "entries": [asdict(entry) for entry in audit.entries],
    }


def show_audit(audit: Audit, *, every_entry: bool) -> None:
    for source in audit.sources:
        output.paragraph(source.citation)
        output.line()
        if every_entry:
            _show_entries(source.entries)
        _show_counts(source)
        _show_checks(source.checks)
        for finding in source.findings:
            output.paragraph(finding.text, bullet="  - ")
        output.line()
    unexplained = [entry for entry in audit.entries if entry.verdict == "unexplained"]
    if unexplained and not every_entry:
        _show_entries(unexplained[:_MOST_FAILURES_SHOWN])
    failed = sum(not check.holds for source in audit.sources for check in source.checks)
    total = len(audit.entries)
    verdict = (
        f"Passed: each of the {total} entries agrees at its printed precision, or is explained."
        if audit.passed
        else f"FAILED: unexplained entries: {len(unexplained)} of {total}; failed checks: {failed}."
    )
    output.paragraph(verdict + ("" if every_entry else " --all lists them."))


def order_document(result: OrderCheck) -> dict[str, Any]:
    checks = [asdict(check) for check in result.checks]
    return asdict(result.law) | {
        "passed": result.passed,
        "checks": checks,
        "max_rss": result.max_rss,
    }


def show_order(result: OrderCheck) -> None:
    size = ", ".join(f"{name} {value}" for name, value in asdict(result.law).items())
    output.line(f"Deadbeat predictor: {size}\n")
    _show_checks(result.checks)
    for form in result.too_large:
        output.line(f"The {form} form is too large to check at this size.")
    output.line("Passed." if result.passed else "FAILED.")


def _show_counts(source: SourceAudit) -> None:
    verdicts = [verdict for verdict in VERDICTS if source.counts()[verdict]]
    examples = [*dict.fromkeys(entry.example for entry in source.entries), None]
    counts = {example or "all": source.counts(example) for example in examples}
    rows = [[name, n.total(), *(n[v] or "." for v in verdicts)] for name, n in counts.items()]
    output.table(rows, header=[source.name, "entries", *verdicts], right=len(verdicts) + 1)
    output.line()


def _show_entries(entries: Iterable[Entry]) -> None:
    def remark(entry: Entry) -> str:
        return f"{entry.cause}: {entry.evidence}" if entry.cause else entry.evidence

    rows = [[e.example, e.quantity, e.printed, e.verdict, e.value, remark(e)] for e in entries]
    output.table(rows, header=["example", "quantity", "printed", "verdict", "value", "evidence"])
    output.line()


def _show_checks(checks: Sequence[Check]) -> None:
    for check in checks:
        mark = "  ok      " if check.holds else "  FAILED  "
        output.paragraph(f"{check.claim} ({check.basis}).", bullet=mark)
    if checks:
        output.line()
