"""A design's outcome in plain words."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy

from derive.analysis.assessment import Assessment
from derive.analysis.saturation import run_text
from derive.analysis.saturation.judging import Run
from derive.analysis.step import BAND, MOST_SAMPLES
from derive.arithmetic.balls import NEGLIGIBLE
from derive.arithmetic.conditions import named_roots
from derive.designs.cures import Cure, Remedy
from derive.designs.record import ANOTHER_PLANT, AS_WRITTEN, DesignRecord
from derive.designs.scheduling.loops import loop_at
from derive.designs.verdict.diagnosis import why_unstable
from derive.designs.verdict.fragility import fatal_error
from derive.designs.verdict.scheduled import range_basis, range_findings, range_verdict
from derive.designs.verdict.sensor import quieter
from derive.designs.verdict.sinusoids import followed
from derive.designs.verdict.trials import WayOut, way_out
from derive.model.poles_zeros import Root, roots_text
from derive.reading.hardware import Hardware
from derive.spelling import option
from derive.text.plain import number_text
from derive.text.words import counted, listed

_EXACT = Cure({"model": "exact"})


def _figure(value: sympy.Expr, digits: int = 4) -> str:
    return number_text(value, digits)


def samples_text(design: DesignRecord, count: int) -> str:
    seconds = count * design.period
    time = "" if seconds.free_symbols else f" ({_figure(seconds)} s)"
    return counted(count, "sample") + time


def verdict(design: DesignRecord) -> str:
    return " ".join(filter(None, [*(over_range(design) or ()), _own_verdict(design)]))


class RangeVerdict(NamedTuple):
    """A schedule's sentences. `nominal` names the value that the rest of a report is for."""

    verdict: str
    findings: str
    fragility: str
    nominal: str


def over_range(design: DesignRecord) -> RangeVerdict | None:
    if not (schedule := design.schedule):
        return None
    findings = range_findings(schedule, follows_steps=bool(design.advice.reference.integrators))
    worst, fragility = schedule.worst.get("peak_sensitivity"), ""
    # If the nominal loop is fragile, its own verdict says so.
    is_sturdy = not fatal_error(design.loop)
    if worst and is_sturdy and (error := fatal_error(loop_at(schedule, worst.at).loop)):
        fragility = f"At {schedule.place(worst.at)} it is fragile: {error} makes it unstable."
    nominal = f"What follows is for {schedule.place(schedule.nominal)}."
    return RangeVerdict(range_verdict(schedule), " ".join(findings), fragility, nominal)


def _own_verdict(design: DesignRecord) -> str:
    if design.loop.symbolic:
        text = _symbolic_verdict(design)
        if design._hardware_loop.is_stated:
            text += (
                f" The loop with {hardware_text(design)} is judged once the symbols have values."
            )
        return text
    if not design.stable:
        return f"UNSTABLE on the real plant: {_instability(design)}"
    figures = design.loop.assess(4, with_margins=False)
    settles, peak = settling(design, figures), _figure(figures.peak_input)
    if not design._hardware_loop.is_stated:
        stable = "Stable on the real plant"
        if error := fatal_error(design.loop):
            stable += f", but fragile: {error} makes it unstable"
        if follows_steps(design, figures):
            step = f"The output {settles}. The input peaks at {peak} for a unit step."
            return " ".join([f"{stable}.", step, *_on_sinusoids(design)])
        step = f"The law is made for sinusoids, not for a step, after which the output {settles}."
        return " ".join([f"{stable}.", *_on_sinusoids(design), step])
    sentences = [with_hardware(design)]
    if not follows_steps(design, figures):
        place = 1 if fatal_error(design.loop) else 0  # Fragility is said in the first sentence.
        sentences.insert(place, "The law is made for sinusoids, and does not hold a step.")
    sentences.append(
        f"{without_hardware(design.hardware)}, it is stable on the real plant. The output then "
        f"{settles}, and the input peaks at {peak} for a unit step."
    )
    return " ".join([*sentences, *_on_sinusoids(design)])


def _on_sinusoids(design: DesignRecord) -> list[str]:
    """One sentence on the linear loop, if the law is made for any."""
    waves = followed(design.loop.tracked_only, design.advice.reference, 4)
    if not waves:
        return []
    worst = max(each.steady_error or sympy.S.Zero for each in waves)
    error = f"a steady error of up to {_figure(worst)}" if worst else "no steady error"
    names = listed(each.wave.name for each in waves)
    kind = "unit sinusoids" if waves[1:] else "a unit sinusoid"
    return [f"At the samples it follows {kind} of {names} with {error}."]


def with_hardware(design: DesignRecord) -> str:
    judged = design._hardware_loop.judged
    if judged is None:
        error = fatal_error(design.loop)
        fragile = f", and fragile: {error} makes it unstable" if error else ""
        return f"NOT JUDGED with {hardware_text(design)}{fragile}. {design._hardware_loop.refusal}"
    if judged.run.recovers:
        return " ".join(
            [_recovery(design, judged.run), *run_text.step_choice(judged.run, design.hardware)]
        )
    way = verdict_way_out(design)
    failure = run_text.failure(
        judged, design.hardware, exported=False, way_out=way.text if way else None
    )
    return f"{_failing_loop(design)} {failure.removeprefix('The loop ')}"


def verdict_way_out(design: DesignRecord) -> WayOut | None:
    """For a loop that is unstable or does not recover, if some option may cure it."""
    remedy, run = None, design.run
    if design.stable is False and design.model not in (ANOTHER_PLANT, AS_WRITTEN):
        remedy = design.advice.cures.unstable
        if design.model == "cascade":
            own = remedy.candidates if remedy else ()
            cures = (_EXACT, *(Cure({**each.options, **_EXACT.options}) for each in own))
            remedy = Remedy(cures)
    elif run and run.cause in ("noise", "resolution"):
        remedy = quieter(design.loop, design.hardware)
    elif run and run.cause == "windup" and design.hardware.anti_windup == "plain":
        remedy = Remedy((Cure({"anti_windup": "recovery"}),))
    return way_out(design, remedy) if remedy else None


def _how_to_stabilise(design: DesignRecord) -> str:
    if way := verdict_way_out(design):
        return way.text
    return design.advice.unstable if design.model == "exact" else "Untried: the exact model."


def _failing_loop(design: DesignRecord) -> str:
    loop = "fragile loop" if fatal_error(design.loop) else "loop"
    return f"With {hardware_text(design)}, the {loop}"


def without_hardware(hardware: Hardware) -> str:
    if hardware.limited:
        return "Without limits and with an exact sensor" if hardware.noisy else "Without limits"
    return "With an exact sensor" if hardware.noisy else "Without rounding"


def follows_steps(design: DesignRecord, figures: Assessment) -> bool:
    """False for a law that was made for sinusoids alone, unless it follows a step all the same."""
    return bool(design.advice.reference.integrators or not figures.steady_error)


def hardware_text(design: DesignRecord) -> str:
    hardware, parts = design.hardware, []
    if hardware.limited:
        scheme = "model-recovery" if hardware.uses_recovery else "plain"
        parts.append(f"limits ({hardware.limits_text()}) and {scheme} anti-windup")
    if hardware.noisy:
        parts.append(f"a sensor with {hardware.sensor_text()}")
    return ", and ".join(parts) or "the stated step"


def run_outcome(design: DesignRecord, run: Run) -> str:
    if run_text.is_scattered(run):
        return "stays bounded"
    return "recovers" if design.hardware.limited else "holds its course"


def run_settling(design: DesignRecord, run: Run) -> str:
    if run.band_settling_samples is None:
        return f"does not stay within {BAND:.0%} of its target"
    return f"stays within {BAND:.0%} after {samples_text(design, run.band_settling_samples)}"


def _recovery(design: DesignRecord, run: Run) -> str:
    outcome, settles = run_outcome(design, run), run_settling(design, run)
    limit = f"The input is at a limit for {samples_text(design, run.saturated_samples)}."
    if not run.saturated_samples:
        limit = f"The input peaks at {run.peak_input:.4g}"
        limit += ", and meets no limit." if design.hardware.limited else "."
    if error := fatal_error(design.loop):
        outcome += f", but is fragile: {error} makes it unstable. A step"
    else:
        outcome += ": a step"
    return (
        f"With {hardware_text(design)}, the loop {outcome} of {run_text.step_text(run)} "
        f"{settles}, and overshoots by {run.overshoot_percent:.1f}% at the samples. {limit}"
    )


def settling(design: DesignRecord, figures: Assessment) -> str:
    if figures.settling_samples is not None:
        arrives = f"reaches the target in {samples_text(design, figures.settling_samples)}"
        if figures.ripple:
            return f"{arrives}, but ripples by up to {_figure(figures.ripple)} between the samples"
        between = "" if figures.ripple is None else ", between samples too"
        return f"{arrives} and stays there{between}"
    if (count := figures.band_settling_samples) is not None:
        return f"stays within {BAND:.0%} of the target after {samples_text(design, count)}"
    if figures.steady_error and abs(figures.steady_error) >= BAND:
        return f"misses a unit step for good, by {_figure(figures.steady_error)}"
    return f"is not yet within {BAND:.0%} of the target after {MOST_SAMPLES} samples"


def _symbolic_verdict(design: DesignRecord) -> str:
    if design.stable is False:
        return f"UNSTABLE, whatever the values of the symbols. {_how_to_stabilise(design)}"
    if design.stable:
        text = "Stable, under the conditions stated." if design.loop.has_conditions else "Stable."
    else:
        text = (
            f"NOT JUDGED: no identity shows that it is stable. Use {option('values')} to give "
            "values."
        )
    if (count := design.settling_samples) is not None:
        text += f" The output reaches the target in {samples_text(design, count)}."
    return text


def lasting(roots: Iterable[Root]) -> list[Root]:
    return [root for root in roots if root.place != "inside"]


def _instability(design: DesignRecord) -> str:
    hidden, visible = map(lasting, design.loop.located_poles(6))
    effect = "a mode on the unit circle never dies away"
    if any(root.place == "outside" for root in hidden + visible):
        growth = _figure(design.loop.spectral_radius(7), 7)
        effect = f"errors grow by a factor of {growth} at each sample"
    return f"{effect}. {cause(design)}"


def cause(design: DesignRecord) -> str:
    """Why a loop in numbers is unstable."""
    hidden, visible = map(lasting, design.loop.located_poles(6))
    advice = design.advice
    if design.model in (ANOTHER_PLANT, AS_WRITTEN):
        why = why_unstable(design.loop, hidden + visible) if design.model == AS_WRITTEN else ""
        return f"The loop has a pole at z = {roots_text(hidden + visible)}. {why}".rstrip()
    if design.model != "exact":
        source = f"The law comes from the {design.model} model, which is not the real plant."
        return f"{source} {_how_to_stabilise(design)}"
    if hidden:
        return (
            f"The controller cancels the plant's pole at z = {roots_text(hidden)}, so that mode "
            f"stays in the loop, hidden from the reference. {_how_to_stabilise(design)}"
        )
    if advice.cause:
        return f"{advice.cause(design.loop)} {_how_to_stabilise(design)}"
    return f"The loop has a pole at z = {roots_text(visible)}. {_how_to_stabilise(design)}"


def basis(design: DesignRecord) -> str:
    if design.loop.symbolic:
        assumed = design.loop.law.assumed
        symbols = (
            "symbols that are otherwise positive,"
            if assumed and assumed.signed
            else "positive symbols"
        )
        identities = f"Exact identities, for {symbols} and wherever no denominator is zero."
        if roots := sorted(map(str, named_roots(design.conditions))):
            return f"{identities} The roots {listed(roots)} need not be positive, or real."
        return identities
    runs = ""
    if run := design.run:
        runs = f" The loop with its hardware was run in float64, for {run.samples} samples in all."
    if run and run.recovers and design.hardware.limited:
        runs += f" {run_text.rests_on(run)}"
    if design.schedule:
        runs += f" {range_basis(design.schedule)}"
    return (
        "Enclosures in ball arithmetic, on the exactly sampled plant. A 0 is exact or below "
        f"{NEGLIGIBLE}. Peaks between samples are found on a grid and then refined.{runs}"
    )
