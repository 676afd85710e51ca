"""What `deadbeat verify DESIGN.json` prints."""

from dataclasses import asdict

from deadbeat_cli import output
from derive.errors import excerpt
from derive.text.words import counted
from verify.design.check import DesignCheck
from verify.design.claims import TOO_FEW_DIGITS, Claim
from verify.symbolic.points import Coverage
from verify.table.check import TableCheck

# The words for each figure, its unit, and what null means.
_FIGURES = {
    "spectral_radius": ("Spectral radius", "", ""),
    "settling_samples": ("Settles exactly from sample", "", "never"),
    "band_settling_samples": ("Within 2% from sample", "", "never"),
    "steady_error": ("Steady error", "", ""),
    "peak_input": ("Peak input", "", ""),
    "overshoot_percent": ("Overshoot", "%", ""),
    "ripple": ("Ripple once settled", "", "does not apply"),
    "gain_margin_db": ("Gain margin", " dB", "no limit"),
    "lower_gain_margin_db": ("Lower gain margin", " dB", "no limit"),
    "phase_margin_deg": ("Phase margin", " degrees", "the gain never crosses 1"),
    "delay_margin": ("Delay margin", " s", "no limit"),
    "peak_sensitivity": ("Peak sensitivity", "", ""),
    "noise_gain": ("Noise gain", "", ""),
}
_SHOWN_LENGTH, _LEADING = 24, 14
_FEW_CLAIMS = 10


def check_document(design: DesignCheck, table: TableCheck | None) -> dict[str, object]:
    document: dict[str, object] = {
        "untested": list(design.untested),
        "unchecked": list(design.unchecked),
        "passed": design.passed and (table is None or table.passed),
        "plant_read": design.plant_read,
        "stable": design.stable,
        **design.figures,
        "claims": [asdict(claim) for claim in design.claims],
        "notes": list(design.notes),
    }
    if design.coverage:
        document["coverage"] = asdict(design.coverage) | {"basis": _basis(design.coverage)}
        if not design.figures:  # Points do not decide it for all values.
            document["stable"] = None
    return document | ({"table": {"passed": table.passed, **asdict(table)}} if table else {})


def show_check(design: DesignCheck, table: TableCheck | None, *, verbose: bool) -> None:
    """A claim that is confirmed is listed only if there are few, and no table."""
    if design.untested:
        output.paragraph(_untested(design))
        output.line()
    if table:
        _show_table(table)
        output.line()
    output.paragraph(_verdict(design))
    output.paragraph(design.plant_read)
    doubtful = [claim for claim in design.claims if claim.verdict != "confirmed"]
    lists_all = verbose or (not table and len(design.claims) <= _FEW_CLAIMS)
    if claims := design.claims if lists_all else doubtful:
        output.line()
        rows = map(_claim, claims)
        output.table(rows, header=("claim", "verdict", "document", "recomputed", ""))
    for claim in design.claims:
        # The table has left out the digits in which these differ.
        starts = {text.rpartition(" ")[2][:_LEADING] for text in (claim.claimed, claim.found)}
        is_cut = design.coverage and _short(claim.claimed) != claim.claimed
        if claim.verdict == "fails" and (len(starts) == 1 or is_cut):
            output.line()
            output.table([(f"{claim.name}:", claim.claimed), ("recomputed:", claim.found)])
    remarks = [] if lists_all or table else ["--verbose lists the confirmed claims."]
    if design.unchecked and (verbose or not table):
        remarks.insert(0, f"Keys that are not checked: {', '.join(design.unchecked)}.")
    if remarks:
        output.line()
        output.paragraph(" ".join(remarks))
    if design.coverage:
        output.line()
        output.paragraph(_basis(design.coverage))
    if design.figures and not design.digits and not table:
        output.line()
        output.table(_figure(name, value) for name, value in design.figures.items())
    if design.notes:
        output.line()
    for note in design.notes:
        output.paragraph(note, bullet="- ")


def _claim(c: Claim) -> tuple[str, ...]:
    return c.name, c.verdict.replace("fails", "FAILS"), _short(c.claimed), _short(c.found), c.detail


def _short(text: str) -> str:
    """A long number with its middle digits left out."""
    return text if len(text) <= _SHOWN_LENGTH else f"{text[:_LEADING]}...{text[-7:]}"


def _figure(name: str, value: str | int | None) -> tuple[str, str]:
    words, unit, null = _FIGURES[name]
    return words, null if value is None else f"{value}{unit}"


def _untested(design: DesignCheck) -> str:
    text = f"{counted(len(design.untested), 'claim')} UNTESTED: {', '.join(design.untested)}. "
    if any(claim.detail == TOO_FEW_DIGITS for claim in design.claims):
        text += "Save the design with more --digits. "
    return text + ("So the strict check FAILS." if design.strict else "--strict fails on this.")


def _verdict(design: DesignCheck) -> str:
    loop = _stability(design)
    if any((c.name, c.found) == ("run.recovers", "false") for c in design.claims):
        loop += " With its limits and its sensor it DOES NOT RECOVER."
    if not design.claims:
        return loop
    verdicts = [claim.verdict for claim in design.claims]
    total, failed, untested = len(verdicts), verdicts.count("fails"), verdicts.count("untested")
    confirmed = total - failed - untested
    claims = f"{confirmed} of the document's {counted(total, 'claim')} confirmed"
    claims += f"; {untested} could not be tested." if untested else "."
    if failed:
        claims = f"{counted(failed, 'claim')} FAIL{'S' if failed == 1 else ''}. {claims}"
    return (f"{claims} {loop}" if design.stable or failed else f"{loop} {claims}").strip()


def _stability(design: DesignCheck) -> str:
    coverage = design.coverage
    if coverage and not design.figures:
        if coverage.stable_points is None:
            return ""
        tried = counted(coverage.points, "point")
        return f"The loop is stable at {coverage.stable_points} of the {tried} tried."
    loop = "At these values" if coverage else "With the coefficients as printed"
    radius = design.figures["spectral_radius"]
    state = "stable" if design.stable else f"UNSTABLE: its spectral radius is {radius}"
    return f"{loop}, the loop is {state}."


def _basis(coverage: Coverage) -> str:
    spans = ", ".join(
        f"{name} = {low}" if low == high else f"{name} from {low} to {high}"
        for name, (low, high) in coverage.ranges.items()
    )
    broken = ", ".join(map(excerpt, coverage.broken_conditions))
    caution = f"The values set BREAK what the document assumes: {broken}. " if broken else ""
    compared = f"The formulas were compared to {coverage.digits} digits at"
    if coverage.points == 1:
        return f"{caution}{compared} {spans}. That says nothing about other values."
    met = (
        f" that meet the {'other' if broken else 'stated'} conditions"
        if coverage.conditions
        else ""
    )
    return (
        f"{caution}{compared} {coverage.points} seeded points{met}: {spans}. A wrong formula is "
        "very unlikely to agree at them all, but points are no proof of an identity, and do not "
        "show that a loop is stable at other values. Use --set to check the values that you need."
    )


def _show_table(table: TableCheck) -> None:
    cells = counted(table.cells, "cell")
    if first := table.first_departure:
        output.paragraph(f"The table DEPARTS from the design in {table.departures} of {cells}.")
        output.line(
            f"First at line {first.line}, column {first.column_number} "
            f"('{excerpt(first.column)}'), sample {first.sample}: "
            f"printed {first.printed}, right value {first.value}."
        )
    else:
        output.paragraph(
            f"The table agrees with the design in {table.cells - table.untested} of {cells}."
        )
    notes = [*table.notes, f"The largest difference is {table.largest_difference}"]
    if first:
        notes[-1] += "; --tolerance allows for the round-off of the table's own arithmetic"
    if table.within_rounding:
        notes.append(
            f"{counted(table.within_rounding, 'cell')} differ by no more than the rounding of the "
            "design's coefficients explains"
        )
    if table.untested:
        notes.append(
            f"{counted(table.untested, 'cell')} differ and could not be tested: save the design "
            "with more --digits"
        )
    output.line()
    for note in notes:
        output.paragraph(note + ".", bullet="- ")
