"""What a document says of its loop with limits and a sensor. docs/formats.md defines each claim.

The judged step is run again with the same noise, and so is the way back. `largest_step` is checked
as one that recovers, and not as the largest. The other steps that the design tried, and the `cause`
of a failure, are not rechecked. The design ran in doubles, so a figure that their rounding could
explain is untested.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from derive.designs.hardware import RUN_DIGITS, saved_setup
from derive.designs.record import ANOTHER_PLANT
from derive.documents.records.keys import keys_of
from derive.documents.records.tables import FailedRunEntry, RunEntry
from derive.errors import DeadbeatError
from verify.design.anti_windup_claim import model_claim
from verify.design.claims import Claim, unknown_claims
from verify.design.recomputed import RecomputedLoop
from verify.design.reruns import COARSE_BITS, ROUNDING, Reruns, flag_word
from verify.design.run_sinusoids import SinusoidClaims
from verify.plants import real
from verify.reference.algebra.context import Real
from verify.reference.loops.recovery import BAND, Segment, Steps

# The fewest samples of a run, and of one with an inexact sensor.
_SHORTEST, _SHORTEST_NOISY = 64, 1024
_MOST_LEVELS = 8
_TIE = 1e-9
_EDGE = 0.05
_COUNTS = f"a step {_EDGE:.0%} smaller recovers, and so near the edge the sensor's counts decide"
_FIGURES: dict[str, Callable[[Segment], Real | None]] = {
    "band_settling_samples": Segment.band_settling_samples,
    "overshoot_percent": Segment.overshoot_percent,
    "peak_input": Segment.peak_input,
    "saturated_samples": Segment.saturated_samples,
}
_OUTCOMES = {"true": "recovers", "false": "does not recover"}
# The sign of each largest step, relative to the judged step.
_EXTREMES = {"largest_step": 1, "opposite_step": -1}


def run_claims(found: RecomputedLoop) -> Iterator[Claim]:
    record, plant = found.record, found.printed.plant
    if record.hardware is None and record.run is None:
        return
    setup = saved_setup(record, (plant.outputs, plant.inputs))
    if setup.scheme and record.model != ANOTHER_PLANT:
        yield model_claim(found, setup.scheme)
    if (run := record.run) is None:
        return
    if run.recovers is None:
        raise DeadbeatError("The document's run must say whether the loop recovers.")
    if setup.hardware.uses_recovery and not setup.scheme:
        raise DeadbeatError(
            "The document has a run but not its anti_windup. Make the design again."
        )
    yield from _RunClaims(Reruns(found, setup), run).claims()
    yield from unknown_claims(run, "run.")


@dataclass(frozen=True)
class _FailedRun:
    """From rest to each of the `levels`, for so many `samples`. The last is said not to recover."""

    direction: list[Real]
    step: Real
    levels: list[Real]
    samples: list[int]


@dataclass(frozen=True)
class _RunClaims:
    reruns: Reruns
    run: RunEntry

    @property
    def found(self) -> RecomputedLoop:
        return self.reruns.found

    def _number(self, key: str) -> Real:
        return self.found.judge.read(f"run.{key}", getattr(self.run, key)).value

    def _numbers(self, key: str, written: object) -> list[Real]:
        return [each.value for each in self.found.judge.read_list(f"run.{key}", written)]

    @property
    def _count(self) -> int:
        return max(self.run.step_samples or 0, _SHORTEST)

    @cached_property
    def _direction(self) -> list[Real]:
        return self._numbers("direction", self.run.direction if "direction" in self.run else ["1"])

    def _first(self) -> tuple[Steps, Segment]:
        """The judged step, for as long as the document says that it was followed."""
        steps = self.reruns.start(self._direction, step := self._number("step"))
        return steps, steps.segment(step, min(self._count, self.reruns.most))

    @cached_property
    def _judged(self) -> tuple[Steps, Segment]:
        return self._first()

    @cached_property
    def _coarse(self) -> Segment:
        with self.found.ctx.workprec(COARSE_BITS):
            return self._first()[1]

    @cached_property
    def _judged_to_its_end(self) -> Segment:
        steps, first = self._judged
        return self.reruns.followed(partial(steps.segment, self._number("step")), first)

    def _up_and_down(self, size: Real) -> Segment:
        """The first segment that does not recover, or else the last."""
        steps = self.reruns.start(self._direction, size)
        up = self.reruns.held_at(steps, size, self._count)
        return self.reruns.and_down(steps, up, self._count)

    def claims(self) -> Iterator[Claim]:
        run, stated, step = self.run, self.reruns.setup.hardware.step, self._number("step")
        if stated is not None and abs(real(self.found.ctx, stated) - step) > 1e-15 * abs(step):
            yield Claim("run.step", "fails", flag_word(run.step), f"{float(stated):g}")
        figures = [self._figure(name) for name in _FIGURES if name in run]
        if max(map(abs, self._direction)) != 1:
            yield Claim("run.direction", "fails", flag_word(run.direction), "shares of up to 1")
        waves = SinusoidClaims(self.reruns, run, step, self.run.step_samples or 0)
        sinusoids = waves.outcomes()
        if failing := [claim for claim in sinusoids if claim.claimed != "true"]:
            verdict = "fails" if run.recovers else failing[0].verdict
            written = flag_word(run.recovers)
            yield Claim("run.recovers", verdict, written, failing[0].found, "on a sinusoid")
        else:
            yield self._recovers() if run.recovers else self._does_not_recover()
        yield from (*waves.settings(), *sinusoids, *self._length(), *figures)
        yield from self._failure_claims(is_larger=bool(run.recovers or failing))
        yield from (self._extreme(key) for key in _EXTREMES if getattr(run, key) is not None)

    def _length(self) -> Iterator[Claim]:
        """A run starts from a plan's stride, and is doubled until it is long enough to decide."""
        if (count := self.run.step_samples) is None:
            return
        noisy, doubled = self.reruns.setup.hardware.noisy, len(self.found.printed.loop.cycle)
        while doubled < max(count, _SHORTEST_NOISY if noisy else _SHORTEST):
            doubled *= 2
        claim = Claim("run.step_samples", "confirmed", str(count), "enough")
        if doubled != count:
            claim = replace(claim, verdict="fails", found=f"{doubled} or another doubling")
        elif count > self.reruns.most:
            detail = f"the run is longer than {self.reruns.most} samples"
            claim = replace(claim, verdict="untested", found="-", detail=detail)
        elif self.run.recovers and (whole := self._judged_to_its_end) is not self._judged[1]:
            claim = replace(claim, verdict="fails", found=f"at least {len(whole.gaps)}")
            if noisy or self._coarse.recovers:
                claim = replace(claim, verdict="untested", detail=ROUNDING)
        yield claim

    def _extreme(self, key: str) -> Claim:
        size, name = self._number(key), f"run.{key}"
        if size * _EXTREMES[key] * self._number("step") < 0:
            return Claim(name, "fails", flag_word(getattr(self.run, key)), "the other sign")
        segment = self._up_and_down(size)
        claim = _recovered(name, getattr(self.run, key), segment)
        # A sensor's counts keep the state wandering, on a path that any rounding changes.
        has_counts = self.reruns.setup.hardware.resolution
        if (
            claim.verdict == "fails"
            and has_counts
            and self._up_and_down(size * (1 - _EDGE)).recovers
        ):
            claim = replace(claim, verdict="untested", detail=_COUNTS)
        return replace(claim, found=_OUTCOMES.get(claim.found, claim.found))

    def _recovers(self) -> Claim:
        if self.run.cause is not None:
            return Claim(
                "run.recovers", "fails", "true", "-", "the document gives a cause of failure"
            )
        last = self.reruns.and_down(self._judged[0], self._judged_to_its_end, self._count)
        return _recovered("run.recovers", True, last)

    @cached_property
    def _failed_run(self) -> _FailedRun | None:
        if (entry := self.run.failed_run) is None:
            return None
        fault = DeadbeatError(
            "The document's run.failed_run needs just a direction, a step, up to "
            f"{_MOST_LEVELS} levels and a count of samples for each. Make the design again."
        )
        if entry.others or vars(entry).keys() != {*keys_of(FailedRunEntry)}:
            raise fault
        direction, levels = (
            self._numbers("failed_run", each) for each in (entry.direction, entry.levels)
        )
        samples = entry.samples or []
        if not 0 < len(levels) == len(samples) <= _MOST_LEVELS or min(samples) < _SHORTEST:
            raise fault
        step = self.found.judge.read("run.failed_run", entry.step).value
        return _FailedRun(direction, step, levels, samples)

    def _replayed(self, failed: _FailedRun) -> tuple[Steps, Segment]:
        steps = self.reruns.start(failed.direction, failed.step)
        for level, count in zip(failed.levels[:-1], failed.samples, strict=False):
            steps.segment(level, min(count, self.reruns.most))
        return steps, self.reruns.held_at(steps, failed.levels[-1], failed.samples[-1])

    def _does_not_recover(self) -> Claim:
        """By the run that is said to fail. A document that has none gets its step run."""
        failed, cause, most = self._failed_run, self.run.cause, self.reruns.most
        claim = partial(Claim, "run.recovers")
        if failed:
            steps, segment = self._replayed(failed)
        else:
            key = "step" if self.run.failed_step is None else "failed_step"
            segment = self._up_and_down(self._number(key))
        count = len(segment.gaps)
        if not segment.recovers:
            if segment.is_closing and not segment.has_run_away and 2 * count > most:
                return claim(
                    "untested", "false", "undecided", f"still closing in after {count} samples"
                )
            return claim("confirmed", "false", "false", f"in {count} samples")
        if cause is None and not self.run.recovers:
            return claim("fails", "false", "true")
        if not failed:
            is_whole = len(self._direction) == 1 and self.reruns.two_sided
            if cause in (None, "windup") and is_whole:
                return claim("fails", "false", "true")
            return claim("untested", "false", "true", "the run that failed was another")
        if max(failed.samples) > most:
            return claim("untested", "false", "true", f"the run is longer than {most} samples")
        with self.found.ctx.workprec(COARSE_BITS):
            is_sure = steps.limited.nearest_tie >= _TIE and self._replayed(failed)[1].recovers
        if cause == "arithmetic" or not is_sure:
            return claim("untested", "false", "true", ROUNDING)
        return claim("fails", "false", "true", f"in {count} samples")

    def _failure_claims(self, *, is_larger: bool) -> Iterator[Claim]:
        """`is_larger` says that the judged steps recover, so that only a larger one can fail."""
        failed, run = self._failed_run, self.run
        step = None if run.failed_step is None else self._number("failed_step")
        change = run.failed_change
        if change is not None:
            ran = [0, *failed.levels][-2:] if failed and step is None and not is_larger else None
            if self._numbers("failed_change", change) != ran:
                yield Claim(
                    "run.failed_change", "fails", flag_word(change), "another in failed_run"
                )
        elif failed and (step != failed.step or step != failed.levels[0]):
            written = flag_word(run.failed_step)
            yield Claim("run.failed_step", "fails", written, "another in failed_run")
        elif is_larger and step is not None:
            claim = self._does_not_recover()
            outcome = _OUTCOMES.get(claim.found, claim.found)
            written = flag_word(run.failed_step)
            yield Claim("run.failed_step", claim.verdict, written, outcome, claim.detail)

    def _figure(self, key: str) -> Claim:
        (steps, segment), name, written = self._judged, f"run.{key}", getattr(self.run, key)
        value = _FIGURES[key](segment)
        shown = "null" if value is None else self.found.ctx.nstr(value, RUN_DIGITS + 1)
        words = flag_word(written), shown.removesuffix(".0")
        if self._count > self.reruns.most:
            return Claim(
                name, "untested", *words, f"the run is longer than {self.reruns.most} samples"
            )
        if written is None and not key.endswith("_samples") and not max(segment.gaps) < 1e300:
            return Claim(name, "confirmed", *words, "beyond the range of a double")
        claimed = None if written is None else self._number(key)
        if self._agrees(key, claimed, value):
            return Claim(name, "confirmed", *words)
        coarse = _FIGURES[key](self._coarse)
        is_unsure = coarse != value
        if claimed is not None and value is not None and coarse is not None:
            is_unsure = abs(claimed - value) <= 10 * abs(coarse - value)
        is_unsure = (
            is_unsure or steps.limited.nearest_tie < _TIE or self._may_drift_to(key, claimed)
        )
        if is_unsure:
            return Claim(name, "untested", *words, ROUNDING)
        return Claim(name, "fails", *words)

    def _may_drift_to(self, key: str, claimed: Real | None) -> bool:
        """Two roundings part where counts hide an unstable mode. Their figures may yet agree."""
        segment = self._judged[1]
        drifts = [
            abs(a - b) / max(segment.size, a)
            for a, b in zip(segment.gaps, self._coarse.gaps, strict=True)
        ]
        if max(drifts) > BAND:
            return True
        slack = 2 * max(drifts) * segment.size
        if key == "overshoot_percent" and claimed is not None:
            return bool(abs(claimed - segment.overshoot_percent()) <= 100 * slack / segment.size)
        if key != "band_settling_samples":
            return claimed is not None and self._input_may_drift_to(key, claimed)
        counts = (
            segment.band_settling_samples(slack),
            claimed,
            segment.band_settling_samples(-slack),
        )
        soonest, stated, latest = (math.inf if count is None else count for count in counts)
        return bool(soonest <= stated <= latest)

    def _input_may_drift_to(self, key: str, claimed: Real) -> bool:
        segment = self._judged[1]
        pairs = list(zip(segment.samples, self._coarse.samples, strict=True))
        if key == "peak_input":
            drift = max(abs(a - b) for x, y in pairs for a, b in zip(x.u, y.u, strict=True))
            return bool(abs(claimed - segment.peak_input()) <= 2 * drift)
        slack = 2 * max(abs(x.excess - y.excess) for x, y in pairs)
        return segment.saturated_samples(slack) <= claimed <= segment.saturated_samples(-slack)

    def _agrees(self, key: str, claimed: Real | None, value: Real | None) -> bool:
        segment = self._judged[1]
        if claimed is None or value is None or key == "band_settling_samples":
            return claimed == value
        if key == "saturated_samples":  # An input that rests on a limit may round to either side.
            slack = _TIE * segment.peak_input()
            return segment.saturated_samples(slack) <= claimed <= segment.saturated_samples(-slack)
        floor = 100 * _TIE if key == "overshoot_percent" else 0
        return abs(claimed - value) <= 10 ** (1 - RUN_DIGITS) * abs(value) + floor


def _recovered(name: str, written: object, segment: Segment) -> Claim:
    words = flag_word(written), flag_word(segment.recovers)
    detail = f"{len(segment.gaps)} samples"
    if not segment.recovers and segment.is_closing and not segment.has_run_away:
        return Claim(name, "untested", words[0], "undecided", f"still closing in after {detail}")
    return Claim(name, "confirmed" if segment.recovers else "fails", *words, f"in {detail}")
