"""What a schedule does over its whole range, in plain words."""

from collections.abc import Iterator

from derive.analysis.loop import longest
from derive.analysis.step import BAND
from derive.documents.records.schedule_tables import PlacedRunEntry
from derive.documents.schedules import LIMITED, Schedule, run_place
from derive.text.words import counted, listed

# A steady error below this is not worth a sentence.
_LEAST_ERROR = 1e-9


def range_verdict(schedule: Schedule) -> str:
    stable = "stable" if schedule.entry.proved else "stable at every value tried"
    verdict = (
        f"Scheduled for {schedule.span_text}, on {len(schedule.nodes)} nodes. With interpolated "
        f"coefficients and {schedule.parameter} constant, the loop is {stable}."
    )
    if failed := failed_runs(schedule):
        places = listed(schedule.place(run_place(each)) for each in failed)
        return f"With its hardware, the loop DOES NOT RECOVER at {places}. {verdict}"
    return verdict


def range_findings(schedule: Schedule, *, follows_steps: bool) -> Iterator[str]:
    """A sentence each on the worst figures, the requirements and the runs."""
    if schedule.worst and (figures := [*_figures(schedule, follows_steps=follows_steps)]):
        yield f"At worst {listed(figures)}."
    if requirements := schedule.rows[0].requirements:
        kinds = ["limits"] if requirements.keys() & LIMITED.keys() else []
        kinds += ["tolerances"] if schedule.entry.tolerance_proved else []
        if kinds:
            yield f"It meets the required {listed(kinds)} over the range."
        if "tolerate" in requirements and not schedule.entry.tolerance_proved:
            yield "The tolerances hold where tried, but are NOT PROVED: the proof is too long."
    if (runs := schedule.entry.runs) and not failed_runs(schedule):
        yield _recovery(schedule, runs)


def failed_runs(schedule: Schedule) -> list[PlacedRunEntry]:
    return [each for each in schedule.entry.runs or () if each.run and not each.run.recovers]


def _figures(schedule: Schedule, *, follows_steps: bool) -> Iterator[str]:
    worst = schedule.worst
    if follows_steps and (band := worst.get("band_settling_samples")):
        settles = f"does not stay within {BAND:.0%}"
        if band.value is not None:
            settles = f"stays within {BAND:.0%} after {counted(int(band.value), 'sample')}"
        yield f"a step {settles} ({schedule.place(band.at)})"
    error = worst.get("steady_error")
    if follows_steps and error and (error.value or 0) > _LEAST_ERROR:
        yield f"the steady error is {error.value:.2g} ({schedule.place(error.at)})"
    if peak := worst.get("peak_sensitivity"):
        yield f"the peak sensitivity is {peak.value:.4g} ({schedule.place(peak.at)})"


def _recovery(schedule: Schedule, runs: list[PlacedRunEntry]) -> str:
    slowest = longest(each.run.band_settling_samples for each in runs if each.run)
    text = f"With its hardware it recovers at each of {len(runs)} values"
    if slowest is None or len({each.run.step for each in runs if each.run}) > 1:
        return f"{text}."
    return f"{text}, and the judged step takes at most {counted(slowest, 'sample')}."


def range_basis(schedule: Schedule) -> str:
    name = schedule.parameter
    stability = f"Stability is proved for every {name} in the range"
    if not schedule.entry.proved:
        stability = "Stability is NOT PROVED between the values tried"
    return (
        f"{stability}. The worst figures and any requirements are taken at the nodes and halfway "
        f"between them. All of it takes {name} as constant: nothing is claimed of how fast it may "
        "change."
    )
