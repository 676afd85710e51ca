"""The few figures that decide whether to use a design, as a name and a line for each group."""

from collections.abc import Iterator

from derive.analysis.assessment import Assessment, ClosedLoop, Figure
from derive.analysis.saturation.judging import Run
from derive.analysis.saturation.run_text import sinusoid_figures
from derive.analysis.step import BAND, MOST_SAMPLES
from derive.designs.record import DesignRecord
from derive.designs.verdict.disturbances import load_text
from derive.designs.verdict.sentences import follows_steps
from derive.designs.verdict.sinusoids import followed
from derive.model.references import REFERENCES
from derive.text.plain import number_text
from derive.text.words import counted

_DIGITS = 4

Row = tuple[str, str]


def key_figures(design: DesignRecord, stride: int) -> list[Row]:
    """Of a loop in numbers. An unstable one has none. `stride` is that of its law."""
    if not design.stable:
        return []
    figures = design.loop.assess(_DIGITS)
    rows = [*_runs(design, design.run, figures)] if design.run else []
    if follows_steps(design, figures):
        rows.append(("Ideal unit step" if design.run else "Unit step", _step(design, figures)))
    else:
        rows += _sinusoids(design)
    rows.append(("Ideal load step" if design.run else "Load step", load_text(design.loop, _DIGITS)))
    rows += _disturbances(design.loop)
    rows.append(("Margins", _margins(design, figures, stride)))
    return [*rows, ("Sensitivity", _sensitivity(design.loop, figures))]


def _shown(value: Figure, unit: str = "") -> str:
    return "unlimited" if value is None else number_text(value, _DIGITS) + unit


def _within_band(count: int | None) -> str:
    if count is None:
        return f"never within {BAND:.0%}"
    return f"within {BAND:.0%} after {counted(count, 'sample')}"


def _runs(design: DesignRecord, run: Run, figures: Assessment) -> Iterator[Row]:
    """The verdict has the settling of a run that recovers, and the symptom of one that does not."""
    if not run.recovers:
        return
    if follows_steps(design, figures):
        parts = [f"overshoot {run.overshoot_percent:.1f}% at the samples"]
        parts.append(f"peak input {run.peak_input:.{_DIGITS}g}")
        if design.hardware.limited:
            parts.append(f"{counted(run.saturated_samples, 'sample')} at a limit")
        yield "Step as run", ", ".join(parts)
    elif judged := design._hardware_loop.judged:
        for each in filter(None, judged.sinusoids.values()):
            yield f"{each.wave.name} as run", sinusoid_figures(each, design.hardware)
    if design.hardware.limited:
        steps = ", ".join(f"{size:g}" for size in run.steps)
        seen = f"seen in runs with steps of {steps}; not proved for others"
        proved = "proved for every step that the limits can hold, without noise or rounding"
        yield "Recovery", proved if run.proved else seen


def _step(design: DesignRecord, figures: Assessment) -> str:
    loop, parts = design.loop, []
    if figures.settling_samples is None:
        parts.append(_within_band(figures.band_settling_samples))
    else:
        parts.append(f"settles in {counted(figures.settling_samples, 'sample')}")
    rising = loop.rising_entries(REFERENCES.get(str(design.options.get("reference")), 0))
    for shape in ("ramp", "parabola"):
        if (count := rising.get(f"{shape}_settling_samples")) is not None:
            parts[0] += f" (a {shape} in {count})"
    if figures.steady_error:
        parts.append(f"steady error {_shown(figures.steady_error)}")
    where = "" if loop.plant.is_continuous else " at the samples"
    parts.append(f"overshoot {_shown(figures.overshoot_percent, '%')}{where}")
    if figures.ripple:
        parts.append(f"ripple {_shown(figures.ripple)}")
    return ", ".join([*parts, f"peak input {_shown(figures.peak_input)}"])


def _sinusoids(design: DesignRecord) -> Iterator[Row]:
    for each in followed(design.loop, design.advice.reference, _DIGITS):
        count = each.settling_samples
        parts = [] if count is None else [f"settles in {counted(count, 'sample')}"]
        parts.append(f"steady error {_shown(each.steady_error)} at the samples")
        parts.append(f"input amplitude {_shown(each.input_amplitude)}")
        yield f"{'Ideal unit' if design.run else 'Unit'} {each.wave.name}", ", ".join(parts)


def _disturbances(loop: ClosedLoop) -> Iterator[Row]:
    responses = loop.disturbance_responses(_DIGITS)
    for index, response in enumerate(responses, 1):
        cut = "" if response.complete else f" in the first {MOST_SAMPLES} samples"
        steady = ", ".join(map(_shown, response.steady))
        text = f"peak {_shown(response.peak)} at the samples{cut}, settles at {steady}"
        if response.settling_samples is not None:
            text += f" from sample {response.settling_samples}"
        yield f"Step in d{index}" if len(responses) > 1 else "Step in d", text


def _margins(design: DesignRecord, figures: Assessment, stride: int) -> str:
    if stride > 1:
        return "not defined for a law that varies with time"
    gain = f"gain {_shown(figures.gain_margin_db, ' dB')}"
    if figures.lower_gain_margin_db:
        gain += f" (and {_shown(figures.lower_gain_margin_db, ' dB')})"
    parts = [gain, f"phase {_shown(figures.phase_margin_deg, ' degrees')}"]
    # The delay margin is in seconds, so it needs a period in numbers.
    if figures.delay_margin is not None and not design.period.free_symbols:
        parts.append(f"delay {_shown(figures.delay_margin, ' s')}")
    return ", ".join(parts)


def _sensitivity(loop: ClosedLoop, figures: Assessment) -> str:
    at_least = "" if loop.noise_gain(_DIGITS).complete else "at least "
    noise = f"noise gain {at_least}{_shown(figures.noise_gain)}"
    if figures.peak_sensitivity is None:
        return noise
    return f"peak {_shown(figures.peak_sensitivity)}, {noise}"
