import re
from pathlib import Path

import pytest

import derive
import verify
from deadbeat_cli.verify.errata_page import errata_page
from verify.published import sources

ERRATA = Path(__file__).parents[2] / "docs" / "errata.md"


# The figures come from a separate recomputation, or from the reference.
@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("model", ["0.334, 1.330, 0.672, 1.325", "-3.70352, -0.265972"]),
        ("stability", ["unstable at 0.5 and 5 ms", "1.549094, 1.213976, 0.725743, 0.476927"]),
        ("stability", ["2.497526, 2.107869, 0.711351, 0.964236"]),
        ("ripple-free", ["in 3 samples", "93.24941852, -140.8058724, 69.97091735, 1;", "533.7"]),
        ("ripple-free", ["3.033059071, 1.899821494, 1.90773765, 1.", "7, with a peak of 7.6448"]),
        ("section 16", ["86.0%", "for 20 ms", "5.0986"]),
        ("controller", ["0.17 at k = 3", "1, -0.967706, -0.106146, 0.073852"]),
        ("overshoot", ["1.249 and 1.261"]),
        ("misprint", ["N is 2", "0.63212", "-0.664865"]),
        ("cancellation", ["1 for 1/s^2 and 2.718 for 1/(s-1)"]),
        ("phase margin", ["misses", "48.97"]),
        ("swapped digits", ["-1.9378 is -1.9387"]),
        ("DC gain", ["1.728", "1.3225"]),
        ("zero sensitivity", ["166.2"]),
        ("series form", ["166.2"]),
    ],
)
def test_the_figures_of_a_finding(whole_audit, name, figures):
    (finding,) = (f for source in whole_audit.sources for f in source.findings if f.name == name)
    for figure in figures:
        assert figure in f"{finding.text} {finding.detail}"


def test_a_figure_that_the_reference_does_not_confirm_fails_the_command(deadbeat, monkeypatch):
    right = derive.frequency_response
    monkeypatch.setattr(derive, "frequency_response", lambda *given: 1.000001 * right(*given))
    outcome = deadbeat("verify", "--source", "lecture_notes")
    assert outcome.status == 1
    assert "unexplained entries: 0 of 160; failed checks: 1" in outcome.out


def test_a_finding_that_cannot_be_computed_leaves_the_entries_reported(deadbeat, monkeypatch):
    source = sources.load("lecture_notes")
    source.examples["ex5.2"].printed["Gcl.den[2]"] = "0.9600"
    monkeypatch.setattr(sources, "load", lambda name: source)
    outcome = deadbeat("verify", "--source", "lecture_notes")
    assert outcome.status == 1
    assert "could not be computed" in " ".join(outcome.out.split())
    assert "0.9600" in outcome.out


def test_the_default_report_is_a_summary_and_all_lists_the_entries(
    deadbeat, monkeypatch, whole_audit
):
    monkeypatch.setattr(verify, "audit", lambda source, digits: whole_audit)
    monkeypatch.setenv("COLUMNS", "100")
    short, long = (deadbeat("verify", *more) for more in ([], ["--all"]))
    assert (short.status, long.status) == (0, 0)
    assert short.out.count("\n") < 50 < 732 < long.out.count("\n")
    for finding in (finding for source in whole_audit.sources for finding in source.findings):
        assert " ".join(short.out.split()).count(finding.text) == 1
        assert finding.detail in " ".join(long.out.split())


@pytest.mark.slow
def test_the_errata_page_is_current(deadbeat):
    outcome = deadbeat("verify", "--format", "markdown", "--digits", 8)
    assert outcome.status == 0
    assert outcome.out == ERRATA.read_text(encoding="utf-8"), (
        "Run: deadbeat verify --format markdown --digits 8 > docs/errata.md"
    )


def test_the_errata_page_counts_each_erratum_under_one_slip(whole_audit):
    page = errata_page(whole_audit, every_entry=False)
    rows = re.findall(r"^\| \S+ in (?:ex|table)[\d.]+(?:, and (\d+) more)? \|", page, re.MULTILINE)
    assert "108" in rows and sum(1 + int(more or 0) for more in rows) == 122
    listed = errata_page(whole_audit, every_entry=True)
    assert all(f"| {e.example} | {e.quantity} |" in listed for e in whole_audit.entries)


def test_findings_that_no_computation_confirms_are_marked(whole_audit):
    findings = (finding for source in whole_audit.sources for finding in source.findings)
    marked = {finding.name for finding in findings if finding.headline.startswith("Editorial: ")}
    assert marked == {"misprints", "series form", "names", "MATLAB"}
