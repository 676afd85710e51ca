"""What the runs of a loop with its hardware showed, in words."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context

from derive.analysis.saturation.judging import Judged, Run
from derive.analysis.saturation.sinusoid_runs import SinusoidRun
from derive.analysis.step import BAND
from derive.reading.hardware import Hardware
from derive.spelling import option
from derive.text.words import counted

_BAND = f"{BAND:.0%}"
# Worth a warning: an overshoot in percent, and a scatter of y as a share of the step.
_OVERSHOOT, _SCATTER = 50, 0.1
_FAILS = "DOES NOT RECOVER"
_NO_ROOM = "it needs an input on both sides of 0. Measure u from its operating point."
_GENTLER = "a longer period, or a design with slower poles"


def _still_closing() -> str:
    return (
        "It was still closing in: the limits make it too slow to follow to its end. Untried: a "
        f"smaller {option('step')}, wider limits or a longer period."
    )


def step_text(run: Run) -> str:
    """With several references, the size in each."""
    sizes = ", ".join(f"{run.step * share + 0.0:g}" for share in run.direction)
    return f"({sizes})" if len(run.direction) > 1 else sizes


def failed_text(run: Run) -> str:
    """What a loop did not recover from."""
    if run.failed_change:
        return "a change of set point from {:g} to {:g}".format(*run.failed_change)
    return f"a step of {run.failed_step:g}" if run.failed_step else "the start of a sinusoid"


def fails_text(run: Run) -> str:
    """A run that had to end while it was still closing in decides nothing."""
    outcome = "IS UNDECIDED: it was not seen to recover" if run.cause == "slow" else _FAILS
    return f"{outcome} from {failed_text(run)}"


def step_choice(run: Run, hardware: Hardware) -> list[str]:
    """A sentence on why the step is not 1, if none was stated."""
    if hardware.step is not None or run.step == 1:
        return []
    why = "the limits leave too little room for one of 1"
    if run.given_up_step is not None:
        why = f"one of {run.given_up_step:g}, or a change below it, was not seen to recover"
    return [f"No step was stated, and {why}."]


def is_scattered(run: Run) -> bool:
    return (run.scatter or 0) > _SCATTER


def findings(run: Run, hardware: Hardware) -> Iterator[str]:
    """Sentences on the runs of a loop that recovers."""
    *others, last = (f"{size:g}" for size in run.steps)
    sizes = f"Steps of {', '.join(others)} and {last}" if others else f"A step of {last}"
    way = "up from rest and down again" if run.both_ways else "from rest"
    changes = ", as did changes between set points" if run.changes_run else ""
    yield f"{sizes} ran {way}{changes}, for {run.samples} samples in all."
    if hardware.limited:
        yield "The loop recovered from each." if run.saturates else "None reached a limit."
    settles = f"is within {_BAND} from sample {run.band_settling_samples} on"
    if run.band_settling_samples is None:
        settles = f"does not stay within {_BAND}"
    yield (
        f"The step of {step_text(run)} {settles}, and overshoots by {run.overshoot_percent:.1f}% "
        "at the samples."
    )
    yield from step_choice(run, hardware)
    when = "In the second half of each run, y" if run.saturates else "The output"
    departure, left = _upwards(run.departure), _upwards(run.error_left)
    ended = f" It ended up to {_of_the_step(left)} away from r." if left > 2 * departure else ""
    yield (
        f"{when} differed from the designed response by up to {_of_the_step(departure)}.{ended} "
        "Other runs may differ by more."
    )
    if hardware.limited:
        yield rests_on(run)


def sinusoid_text(run: SinusoidRun, hardware: Hardware, way_out: str | None = None) -> str:
    name = f"sinusoid of {run.wave.name} and amplitude {run.amplitude:g}"
    clipped = f", {run.saturated_samples} of them at a limit" if hardware.limited else ""
    each = ", in each reference in turn," if run.references > 1 else ""
    ran = f"was switched on at its crest{each} and ran for {run.samples} samples{clipped}"
    error = f"In the second half, |r - y| at the samples was up to {_upwards(run.error):g}"
    if run.recovers:
        return f"A {name} {ran}. {error} of the amplitude."
    if run.unfinished and hardware.limited:
        return (
            f"The loop IS UNDECIDED: it was not seen to recover from the start of a {name}, which "
            f"{ran}. {_still_closing()}"
        )
    cures = [_GENTLER]
    if run.saturated_samples:
        is_plain = hardware.anti_windup == "plain"
        cures.insert(
            0, option(anti_windup="recovery") if is_plain else f"a smaller {option('step')}"
        )
    way_out = way_out or f"Untried: {', '.join(cures)}."
    error = f"{error} times the amplitude" if math.isfinite(run.error) else "The output ran away"
    return f"The loop {_FAILS} from the start of a {name}, which {ran}. {error}. {way_out}"


def sinusoid_figures(run: SinusoidRun, hardware: Hardware) -> str:
    """One row of the short report."""
    clipped = f", {counted(run.saturated_samples, 'sample')} at a limit" if hardware.limited else ""
    error = f"{_upwards(run.error):g} of that in the run's second half"
    return f"amplitude {run.amplitude:g} from its crest{clipped}, error up to {error}"


def sinusoid_findings(judged: Judged, hardware: Hardware) -> list[str]:
    """One paragraph, if there is any sinusoid but the one that `failure` describes."""
    texts = [
        sinusoid_text(run, hardware)
        if run
        else f"The sinusoid of {wave.name} was not run: {_NO_ROOM}"
        for wave, run in judged.sinusoids.items()
        if run is None or run is not judged.failed_sinusoid
    ]
    return [" ".join(texts)] if texts else []


def rests_on(run: Run) -> str:
    if run.proved:
        return (
            "In exact arithmetic and without noise, this anti-windup provably recovers from every "
            "step that the limits can hold."
        )
    return "Recovery rests on these runs, and is not proved for other steps."


def _of_the_step(share: float | None) -> str:
    return f"{(size := _upwards(share)):g} {'of' if size < 1 else 'times'} the step"


def _upwards(error: float | None) -> float:
    """To one digit, since another run would give another second one."""
    return (
        math.inf if error is None else float(Context(1, ROUND_CEILING).create_decimal(str(error)))
    )


def warnings(run: Run) -> Iterator[str]:
    if run.largest_step is not None:
        other = f", and the other way up to {run.opposite_step:g}" if run.opposite_step else ""
        each = ", in each reference and in all together" if len(run.direction) > 1 else ""
        yield (
            "The plant is unstable, so a limited input cannot bring it back from every state. The "
            f"loop recovered from steps up to {run.largest_step:g}{other}{each}, from rest and in "
            "the changes between set points that were tried; do not ask for more. Changes that "
            "cross 0, or that come before the loop is at rest, were not tried."
        )
    if run.recovers and is_scattered(run):
        yield (
            f"The sensor's errors keep y from settling: late in the step of {step_text(run)}, it "
            f"still strays by up to {_of_the_step(run.scatter)}. Untried: a better sensor, or a "
            "design with slower poles."
        )
    elif run.recovers and run.saturated_samples and (run.overshoot_percent or 0) > _OVERSHOOT:
        yield (
            f"With these limits the step of {step_text(run)} overshoots by "
            f"{run.overshoot_percent:.0f}%. Untried, to ask less of the actuator: {_GENTLER}."
        )
    if run.recovers and run.failed_step is not None:
        yield f"A larger step, of {run.failed_step:g}, did not recover in its run."
    if run.undecided_step is not None:
        yield (
            f"A larger step, of {run.undecided_step:g}, is undecided: it was still closing in "
            "when its run ended."
        )


def failure(
    judged: Judged,
    hardware: Hardware,
    number: str = "double",
    *,
    exported: bool = True,
    way_out: str | None = None,
) -> str:
    """The symptom, the cause and a way out, for a loop that does not recover.

    A `way_out` that was tried takes the place of the untried ones.
    """
    if judged.failed_sinusoid:
        return sinusoid_text(judged.failed_sinusoid, hardware, way_out)
    run, segment = judged.run, judged.segments[-1]
    channel = int(abs(segment.gap[segment.tail]).max(0).argmax())
    y = segment.trace.y[segment.tail, channel]
    target = segment.reference[channel] if channel < len(segment.reference) else 0
    symptom = f"y is still between {y.min():.3g} and {y.max():.3g}, where r is {target + 0.0:g}"
    if y.min() == y.max():
        symptom = f"y stays at {y.min() + 0.0:.3g}, where r is {target + 0.0:g}"
    if not abs(y).max() < 1e3 * segment.size:
        symptom = "y runs away"
    elif (share := segment.trace.saturated[segment.tail].mean()) > 0:
        symptom += f", and u is at a limit in {share:.0%} of the samples"
    cause, untried = _cause(judged, hardware, number, exported)
    cause = f"{cause} {way_out or untried}".rstrip()
    head = f"The loop {fails_text(run)}"
    joint = ". After" if run.cause == "slow" else ": after"
    return " ".join(
        [f"{head}{joint} {len(segment.gap)} samples {symptom}.", *step_choice(run, hardware), cause]
    )


def _cause(judged: Judged, hardware: Hardware, number: str, exported: bool) -> tuple[str, str]:
    """And the way out that the cause suggests."""
    run = judged.run
    if run.cause in ("noise", "resolution"):
        what = "noise, which drives" if run.cause == "noise" else "counts, which drive"
        quieter = f"a lower {option('max_noise_gain')} in the design, "
        effect = "the input into the limits" if hardware.limited else "the output off its course"
        return (
            f"The cause is the sensor's {what} {effect}: with an exact sensor the loop recovers.",
            f"Untried: a better sensor, {quieter if len(run.direction) == 1 else ''}{_GENTLER}.",
        )
    if run.cause == "arithmetic":
        wider = f"{option(c_type='double')}, " if number == "float" else ""
        wider += f"another {option('structure')}, " if exported else ""
        return (
            f"The cause is the rounding of {number} arithmetic, which the law's gain magnifies.",
            f"Untried: {wider}{_GENTLER}.",
        )
    if run.cause == "slow":
        return _still_closing(), ""
    if hardware.anti_windup == "plain":
        return (
            "The cause is windup, which feeding back the clamped input does not prevent.",
            f"Untried: {option(anti_windup='recovery')}.",
        )
    if judged.one_way and run.largest_step is None:
        return (
            "The cause is limits that let an input move only one way from rest: a plant that is "
            "not stable has to be both pushed and braked.",
            "Give limits on both sides of 0, with u measured from its operating point.",
        )
    way_out = f"Untried: a smaller {option('step')}, or wider limits."
    if run.largest_step is not None:
        way_out = f"Use {option(step=run.largest_step)} or less, which recovered in its runs."
    return (
        "The cause is windup: within these limits, no anti-windup gain that was tried brings the "
        "plant back.",
        way_out,
    )
