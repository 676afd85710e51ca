"""The verbose report: every form of the law, every figure, and what each rests on."""

from collections.abc import Iterator

from derive.analysis.assessment import Figure
from derive.analysis.saturation.judging import Run
from derive.analysis.step import BAND
from derive.designs.complex_law import HEADING, gains_text, worth_repeating
from derive.designs.record import DesignRecord
from derive.designs.report.subject import Line, Subject
from derive.designs.shown_digits import FEWEST_DIGITS
from derive.designs.verdict.disturbances import disturbance_tables, load_table
from derive.designs.verdict.sentences import basis, verdict
from derive.documents.records.writer import Document
from derive.text.plain import exact_text, number_text
from derive.text.tables import matrices_lines, table
from derive.text.words import Paragraph

_FIGURE_DIGITS = 6
_MOST_INPUTS = 8


def full_report(subject: Subject, content: Document) -> Iterator[Line]:
    """`content` is the design's document. With symbols it is empty, as it would be long to make."""
    design = subject.design
    yield Paragraph(verdict(design))
    yield from map(Paragraph, design._findings)
    yield from subject.severe_cautions()
    yield design.plant_read
    yield from subject.reading_notes()
    yield ""
    yield f"Control law ({design.method}, {design.model} model, period {exact_text(design.period)})"
    yield from _law(subject)
    if content and (remark := _digits_remark(subject, content["digits"])):
        yield from ("", Paragraph(remark))
    if design.run:
        yield from ("", f"With the stated hardware, for a step of {design.run.step:g}")
        yield from table(_run_figures(design, design.run))
    if content:
        ideal = ", without limits or noise" if design.run else ""
        yield from ("", f"On the exactly sampled plant{ideal}, for a unit step")
        yield from table(_figures(design, content, subject.law.stride))
    if content and design.stable:
        heading, rows = load_table(design.loop, _FIGURE_DIGITS)
        yield from ("", heading, *table(rows))
    for heading, rows in disturbance_tables(design.loop, _FIGURE_DIGITS):
        yield from ("", heading, *table(rows))
    yield ""
    yield from subject.closing(content.get("notes", subject.notes))
    if subject.conditions:
        yield Paragraph("; ".join(subject.conditions), "Conditions: ")
    yield Paragraph(basis(design), "Basis: ")


def _law(subject: Subject) -> Iterator[str]:
    design, law, style = subject.design, subject.law, subject.style
    if subject.named:
        yield from (f"  {line}" for line in law.legend())
        yield subject.named.text()
    else:
        yield from [] if design.loop.symbolic else law.equation_lines(subject.digits)
        yield from law.lines(style)
    if gains := worth_repeating(subject.complex_gains):
        yield from ("", HEADING, *matrices_lines(gains_text(gains, style)))
    if design.advice.steps and not subject.named:
        digits = _FIGURE_DIGITS if design.loop.symbolic else subject.digits
        shown = style if design.loop.law.symbols else digits
        yield from design.advice.steps(subject.details(digits), shown)


def _digits_remark(subject: Subject, saved: int) -> str | None:
    if subject.asked is not None:
        return subject.spoilt_remark
    shown = subject.digits
    reason = f", since {FEWEST_DIGITS} would change the loop" if shown > FEWEST_DIGITS else ""
    more = f" A saved design has {saved}." if saved > shown else ""
    return f"The law is shown to {shown} digits{reason}.{more}"


def _within_band(count: int | None) -> str:
    return f"never within {BAND:.0%}" if count is None else f"within {BAND:.0%} after {count}"


def _run_figures(design: DesignRecord, run: Run) -> list[list[str]]:
    steps = ", ".join(f"{size:g}" for size in run.steps)
    rows = [["Recovers", f"yes, from steps of {steps}" if run.recovers else f"NO: {run.cause}"]]
    if len(run.direction) > 1:
        rows.append(["Reference", ", ".join(f"{run.step * x + 0.0:g}" for x in run.direction)])
    rows.append(["Settling samples", _within_band(run.band_settling_samples)])
    if run.overshoot_percent is not None and run.peak_input is not None:
        rows.append(["Overshoot", f"{run.overshoot_percent:.2f}% at the samples"])
        rows.append(["Peak input", f"{run.peak_input:.{_FIGURE_DIGITS}g}"])
    if design.hardware.limited:
        rows.append(["Samples at a limit", f"{run.saturated_samples} of {run.step_samples}"])
    return rows


def _figures(design: DesignRecord, content: Document, stride: int) -> list[list[str]]:
    figures = design.loop.assess(_FIGURE_DIGITS)

    def shown(value: Figure, unit: str = "", absent: str = "no limit") -> str:
        return absent if value is None else number_text(value, _FIGURE_DIGITS) + unit

    state = "stable" if figures.stable else "UNSTABLE"
    rows = [
        [
            "Internal stability",
            f"{state}; the largest pole has |z| = {shown(figures.spectral_radius)}",
        ]
    ]
    if not figures.stable:
        return rows
    exact, within = figures.settling_samples, _within_band(figures.band_settling_samples)
    rows.append(["Settling samples", f"{within}, never exact" if exact is None else str(exact)])
    for shape in ("ramp", "parabola"):
        if (count := content.get(f"{shape}_settling_samples")) is not None:
            rows.append([f"  for a {shape}", str(count)])
    if figures.steady_error:
        rows.append(["Steady error", shown(figures.steady_error)])
    rows.append(["Peak input", shown(figures.peak_input)])
    if design.plant.shape == (1, 1):
        first = [shown(u) for u in design.loop.step_inputs(_FIGURE_DIGITS)]
        rows.append(["First inputs", ", ".join([*first[:_MOST_INPUTS], "..."])])
    continuous = design.loop.plant.is_continuous
    rows.append(
        [
            "Overshoot",
            shown(figures.overshoot_percent, "%") + ("" if continuous else " at the samples"),
        ]
    )
    if figures.ripple is not None:
        rows.append(["Ripple between samples", shown(figures.ripple)])
    at_least = "" if design.loop.noise_gain(_FIGURE_DIGITS).complete else "at least "
    rows.append(["Noise gain", at_least + shown(figures.noise_gain)])
    if stride > 1:
        return [*rows, ["Margins", "not defined for a law that varies with time"]]
    down = figures.lower_gain_margin_db
    gain = shown(figures.gain_margin_db, " dB") + (
        f", and {shown(down, ' dB')} downwards" if down else ""
    )
    rows += [["Gain margin", gain], ["Phase margin", shown(figures.phase_margin_deg, " degrees")]]
    if figures.peak_sensitivity is None:
        return rows
    if design.plant.shape[1] == 1 and not design.period.free_symbols:
        ratio = 0.0 if figures.delay_margin is None else float(figures.delay_margin / design.period)
        periods = float(f"{ratio:.3g}")
        unit = f" s ({periods:g} period{'' if periods == 1 else 's'})"
        rows.append(["Delay margin", shown(figures.delay_margin, unit)])
    return [*rows, ["Peak sensitivity", shown(figures.peak_sensitivity)]]
