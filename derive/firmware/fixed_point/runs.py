"""Runs of the integer program around the plant, which judge what the bound does not: recovery."""

import math
from dataclasses import dataclass, replace

import sympy

from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.free_loop import FreeLoop
from derive.analysis.saturation.judging import Judged, judge
from derive.analysis.saturation.run_text import fails_text, step_choice, warnings
from derive.analysis.saturation.trials import plan_trials, rounded
from derive.errors import DeadbeatError
from derive.firmware import description
from derive.firmware.checks import (
    Checked,
    RefusedExport,
    how_to_force,
    saved_scheme,
    with_sinusoid_runs,
)
from derive.firmware.fixed_point.choice import Candidate, LoopSearch
from derive.firmware.fixed_point.running import IntegerSimulator
from derive.firmware.word_length.number_formats import read_word
from derive.firmware.word_length.rounded_loop import RoundingCheck
from derive.reading.hardware import Hardware
from derive.spelling import option

# The share of a full scale that a run's step may use, if none is stated.
_SHARE = 0.5
# The share of what the limits can hold that such a step may use.
_HELD_SHARE = 0.8
# A plant that is not stable may come back only from a smaller step.
_SHRINKING = (1, 0.2, 0.04, 0.008)


@dataclass(frozen=True)
class Runs:
    """`hardware` has a step that the full scales leave room for."""

    search: LoopSearch
    free: FreeLoop
    hardware: Hardware
    scheme: AntiWindup | None
    # If no step was stated: the least one that was given up for a smaller one.
    given_up_step: float | None

    def added_to(self, checked: Checked, chosen: Candidate, shortfall: str, force: bool) -> Checked:
        """`shortfall` says that the word is too short, if it is."""
        scales, stated = self.search.scales, self.search.hardware
        control = chosen.arithmetic.control(self.scheme)
        simulator = IntegerSimulator(control, float, self.free.plant, self.hardware, scales)
        design = self.search.controller.require_loop("An export")
        waves = design.advice.reference.sinusoids
        judged = judge(self.free, self.hardware, lambda _: simulator, self.scheme, waves)
        if judged.run.recovers and abs(judged.run.failed_step or 0) >= scales.full("y"):
            # A step that r cannot express has not failed.
            judged = replace(judged, run=replace(judged.run, failed_step=None))
        run = replace(judged.run, given_up_step=self.given_up_step)
        summary, notes = self._summary(judged), [*warnings(run), *self._unlimited()]
        if self.given_up_step is not None:
            notes += step_choice(run, stated)
        if not run.recovers and not force and (stated.limited or stated.step is not None):
            reasons = filter(None, [summary, shortfall, *notes, how_to_force()])
            raise RefusedExport(" ".join(reasons), checked.loop, run)
        notes = [*([] if run.recovers else [summary]), *checked.notes, *notes]
        checked = replace(checked, verdicts=[*checked.verdicts, summary], notes=notes, run=run)
        return with_sinusoid_runs(checked, design, judged, self.hardware)

    def _summary(self, judged: Judged) -> str:
        """The unrounded loop has no full scales, so they would pass for a fault of rounding."""
        scales, run, trace = self.search.scales, judged.run, judged.segments[-1].trace
        if run.cause == "arithmetic" and not judged.failed_sinusoid:
            head = f"The loop {fails_text(run)}, because"
            if not self.hardware.limited and trace.saturated.any():
                return (
                    f"{head} u saturates at its full scale. Add {option('limits')}, for "
                    "anti-windup."
                )
            if not abs(trace.y).max() < float(scales.full("y")):
                return (
                    f"{head} y leaves its full scale. Raise that, or use a smaller "
                    f"{option('step')}."
                )
        return description.run_summary(judged, self.hardware, scales.c_type)

    def _unlimited(self) -> list[str]:
        Y, U = (float(self.search.scales.full(letter)) for letter in "yu")
        peak = abs(self.free.steps(self.free.duration)[1]).max()
        if self.hardware.limited or peak * Y <= U:
            return []
        return [
            f"A step of more than {U / peak:.3g} takes u to its full scale. It saturates there, "
            f"and no anti-windup was designed for that; {option('limits')} adds one."
        ]


def plan_runs(search: LoopSearch, check: RoundingCheck) -> Runs:
    """The anti-windup is the design's own, or else the one that serves the unrounded law best."""
    controller, hardware, scheme, given_up = search.controller, search.hardware, None, None
    free = check.free_loop(controller.held(controller.structures[0], read_word("double"))[0])
    y, u = (abs(part).sum(1).max() for part in free.steps(free.duration))
    Y, U = (_SHARE * float(search.scales.full(letter)) for letter in "yu")
    most = Y / max(y, 1)
    step = min(most, U / u) if u else most
    if hardware.limited:
        given = saved_scheme(controller, hardware)
        steps = _held_steps(free, hardware, most, Y / _SHARE)
        for step in steps:
            judged = judge(free, _with_step(hardware, step), given=given)
            too_large = judged.run.cause == "slow" or (
                judged.run.cause == "windup" and hardware.uses_recovery and not free.plant.stable
            )
            if not too_large:
                break
        scheme = judged.anti_windup
        if place := steps.index(step):
            given_up = rounded(steps[place - 1])
    return Runs(search, free, _with_step(hardware, step), scheme, given_up)


def _with_step(hardware: Hardware, step: float) -> Hardware:
    stated = hardware.step is not None
    return hardware if stated else replace(hardware, step=sympy.Rational(str(rounded(step))))


def _held_steps(free: FreeLoop, hardware: Hardware, most: float, full_scale: float) -> list[float]:
    """Falling from `most`, where the limits hold them. The usual step of 1 may be a few counts."""
    trials = plan_trials(free, hardware)
    if hardware.step is not None:
        return [trials.step]
    sign = math.copysign(1, trials.step)
    held = [each for each in trials.reaches if each.holds(trials.step)]
    ends = [sorted((sign * each.low, sign * each.high)) for each in held]
    near, far = max(0, *(low for low, _ in ends)), min(high for _, high in ends)
    if near >= full_scale:
        raise DeadbeatError(
            f"The limits ({hardware.limits_text()}) hold y no nearer to zero than {near:.6g}, "
            f"and its full scale is {full_scale:.6g}. Raise that full scale, or widen the limits."
        )
    if near >= _HELD_SHARE * most:
        return [sign * (near + min(far, full_scale)) / 2]
    first = min(most, near + _HELD_SHARE * (far - near))
    return [sign * first * share for share in _SHRINKING if first * share > near]
