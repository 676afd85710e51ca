"""The verdict on a loop with its hardware, for an exported program or an unrounded design."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Literal

from derive.analysis.assessment import ClosedLoop
from derive.analysis.float_plant import float_plant
from derive.analysis.real_plant import RealPlant
from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.free_loop import FreeLoop, free_loop
from derive.analysis.saturation.held_limits import held_limits
from derive.analysis.saturation.largest_steps import largest_step
from derive.analysis.saturation.recovery import Segment, is_long, run_trials
from derive.analysis.saturation.recovery_gain import candidates, ranked
from derive.analysis.saturation.running import Simulator
from derive.analysis.saturation.set_points import set_point_trials
from derive.analysis.saturation.sinusoid_runs import SinusoidRun, run_sinusoid
from derive.analysis.saturation.trials import Reach, Trial, Trials, plan_trials, rounded
from derive.caching import cached_property
from derive.codegen.control import Control
from derive.model.references import Sinusoid
from derive.reading.hardware import Hardware, read_hardware

Cause = Literal["windup", "noise", "resolution", "arithmetic", "slow"]
# The loop to be judged, with this anti-windup.
Build = Callable[[AntiWindup | None], Simulator]

# How often a step that was not stated may be made five times smaller.
_SHRINKINGS = 3
# What a disturbance may leave of the limits, as the grid's voltage does of an inverter's.
_LOADED_SHARE = 0.125


@dataclass(frozen=True)
class Run:
    """What the runs showed. docs/formats.md defines the figures that a design document saves.

    Those from `band_settling_samples` to `saturated_samples` are for the `step` from rest.
    If the loop does not recover, the `cause` is one of these:

    - "windup": the limits alone prevent it. Try model recovery, a smaller step or wider limits.
    - "noise" or "resolution": it recovers with an exact sensor. Try a longer period or slower
      poles.
    - "arithmetic": the law magnifies its own rounding. Try doubles or another structure.
    - "slow": the runs ended undecided. Try a smaller step, wider limits or a longer period.

    The errors are shares of the step, and none of them is a bound. `departure` is the largest
    distance from the designed response in any run, or in its second half if it met a limit.
    `scatter` is that for the second half of the judged step, and `error_left` is the largest
    error in the last quarter of a run.

    `steps` are the sizes that recovered, and `samples` is the length of all runs. `both_ways` says
    whether each went down again, `saturates` whether any met a limit, and `changes_run` whether
    changes between set points were run. `undecided_step` is a larger step whose run ended too
    soon, and `given_up_step` a default one that gave way to a smaller. `proved` says whether a
    proof covers every step that the limits can hold.
    """

    recovers: bool
    cause: Cause | None
    step: float
    band_settling_samples: int | None
    overshoot_percent: float | None
    peak_input: float | None
    saturated_samples: int
    error_left: float | None
    departure: float | None
    steps: tuple[float, ...]
    failed_step: float | None
    # For an unstable plant: the largest step that was found to recover, with the changes below it.
    largest_step: float | None
    samples: int
    both_ways: bool
    saturates: bool
    # Whether a proof covers every step that the limits can hold, in exact arithmetic.
    proved: bool
    # The references that the judged step moves, as shares of it, and how long it was followed.
    direction: tuple[float, ...] = (1.0,)
    step_samples: int = 0
    # Like `largest_step`, for steps of the other sign, where the limits are not symmetric.
    opposite_step: float | None = None
    scatter: float | None = None
    # Whether changes between set points were run, and one that did not recover: from, and to.
    changes_run: bool = False
    failed_change: tuple[float, float] | None = None
    # A larger step that was still closing in when its run had to end.
    undecided_step: float | None = None
    # If no step was stated: the least one that was given up for a smaller one.
    given_up_step: float | None = None


@dataclass(frozen=True, eq=False)
class Judged:
    """`segments` starts with the judged step. If a step does not recover, the last one shows it."""

    run: Run
    anti_windup: AntiWindup | None
    segments: list[Segment]
    # Whether a plant that is not stable has an input that moves only one way from rest.
    one_way: bool = False
    # Sinusoids are run once the steps have recovered. One that the limits have no room for is None.
    sinusoids: Mapping[Sinusoid, SinusoidRun | None] = field(default_factory=dict)
    # The trial of the run's `failed_step` or `failed_change`, as far as it got.
    failed_trial: Sequence[Segment] = ()

    @property
    def failed_sinusoid(self) -> SinusoidRun | None:
        return next((each for each in self.sinusoids.values() if each and not each.recovers), None)


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One anti-windup on the `trials` of one step."""

    free: FreeLoop
    trials: Trials
    scheme: AntiWindup | None
    simulator: Simulator

    def _changes(self, reach: Reach, size: float) -> list[Trial]:
        hardware = self.simulator.hardware
        return set_point_trials(self.free, hardware, self.scheme, self.trials, reach, size)

    @cached_property
    def _required(self) -> list[Trial]:
        trials = self.trials
        changes = (self._changes(reach, trials.size_along(reach)) for reach in trials.reaches)
        return [*trials.steps(), *chain.from_iterable(changes)]

    @cached_property
    def segments(self) -> list[Segment]:
        return run_trials(self.simulator, self.free, self._required)

    def passes(self, reach: Reach, size: float) -> bool:
        def recovers(trials: list[Trial]) -> bool:
            return all(each.recovers for each in run_trials(self.simulator, self.free, trials))

        if not (reach.holds_with_room(size) and recovers([self.trials.trial(reach, size)])):
            return False
        return recovers(self._changes(reach, size))

    @cached_property
    def cause(self) -> Cause | None:
        """Take away the sensor's faults, and then the short numbers, until the loop recovers."""
        free, simulator, last = self.free, self.simulator, self.segments[-1]
        hardware, exact = simulator.hardware, simulator.hardware.with_exact_sensor()

        def recovers(other: Simulator) -> bool:
            return run_trials(other, free, self._required)[-1].recovers

        if last.recovers:
            return None
        if last.unfinished and hardware.limited:
            return "slow"
        if hardware.noisy and recovers(replace(simulator, hardware=exact)):
            counts_alone = hardware.noise is None or (
                hardware.resolution is not None
                and not recovers(replace(simulator, hardware=replace(hardware, noise=None)))
            )
            return "resolution" if counts_alone else "noise"
        if not last.trace.saturated.any() or recovers(in_doubles(free, exact)(self.scheme)):
            return "arithmetic"
        # Even a double is too short if its rounding alone takes the free loop's input to a limit.
        u = self.trials.step * self.trials.reaches[0].direction @ free.steps(2 * free.duration)[1]
        (low, high), lag = hardware.box(u.shape[1]), 2 * len(free.law.phases)
        jitter = abs(u[-16:] - u[-16 - lag : -lag]).max(0)
        return "arithmetic" if (jitter > high - low).any() else "windup"


def design_free_loop(loop: ClosedLoop) -> FreeLoop:
    return free_loop(loop.plant, loop.loop, loop.law.derived(lambda f: loop.law(f).realisation()))


def anti_windup_for(loop: ClosedLoop, hardware: Hardware) -> AntiWindup | None:
    """The one that `judge` chooses for a design, or the gentlest if the loop is not stable."""
    if loop.stable:
        return judge(design_free_loop(loop), hardware).anti_windup
    return untried(loop.plant, hardware)


def untried(plant: RealPlant, hardware: Hardware) -> AntiWindup | None:
    return candidates(float_plant(plant), hardware, 1.0)[0] if hardware.uses_recovery else None


def in_doubles(free: FreeLoop, hardware: Hardware) -> Build:
    """The law as it was designed, in float64."""
    bounds = held_limits(hardware, len(free.law.inputs))
    return lambda scheme: Simulator(
        Control(scheme.around(free.law) if scheme else free.law, bounds),
        float,
        free.plant,
        hardware,
    )


def judge(
    free: FreeLoop,
    hardware: Hardware,
    build: Build | None = None,
    given: AntiWindup | None = None,
    waves: Sequence[Sinusoid] = (),
) -> Judged:
    """Choose the anti-windup, unless it is `given`, and run steps of several sizes and the `waves`.

    Without `build` the loop is the unrounded design. A step that was not stated is made smaller
    where only its size stands in the way, as it can if the plant is not stable.
    """
    build = build or in_doubles(free, hardware)
    trials = plan_trials(free, hardware)
    one_way = not (trials.two_sided or free.plant.stable)
    # A single input that cannot brake the plant fails a step of any size.
    is_hopeless = one_way and free.steady.u.shape[1] == 1
    may_be_too_far = hardware.uses_recovery and not (free.plant.stable or is_hopeless)
    attempt, given_up = _best(free, hardware, build, trials, given), None
    for _ in range(_SHRINKINGS if hardware.step is None else 0):
        smaller = rounded(trials.step / 5)
        is_too_large = attempt.cause == "slow" or (attempt.cause == "windup" and may_be_too_far)
        if not (is_too_large and trials.reaches[0].holds(smaller)):
            break
        given_up, trials = trials.step, replace(trials, step=smaller)
        attempt = _best(free, hardware, build, trials, given)
    segments, cause, simulator = attempt.segments, attempt.cause, attempt.simulator
    larger, largest, opposite = [], None, None
    if hardware.limited and free.plant.unstable and cause in (None, "windup"):
        largest, opposite = _largest_steps(attempt, given_up)
    elif hardware.limited and cause is None and not is_long(segments):
        larger = run_trials(simulator, free, trials.beyond(free, hardware))
    run = replace(
        _figures(segments, larger, trials.step),
        cause=cause,
        largest_step=largest,
        opposite_step=opposite,
        proved=cause is None and attempt.scheme is not None and attempt.scheme.proved,
        given_up_step=given_up,
    )
    every = segments + larger
    has_failure = run.failed_step is not None or run.failed_change is not None
    failed_trial = [each for each in every if has_failure and each.trial is every[-1].trial]
    sinusoids = {w: run_sinusoid(simulator, free, segments[0], w) for w in waves if cause is None}
    judged = Judged(run, attempt.scheme, segments, one_way, sinusoids, failed_trial)
    if not (failed := judged.failed_sinusoid):
        return judged
    cause = "windup" if failed.saturated_samples else "arithmetic"
    if failed.unfinished and hardware.limited:
        cause = "slow"
    run = replace(run, recovers=False, cause=cause, proved=False, failed_step=None)
    return replace(judged, run=run, failed_trial=())


def first_steps(free: FreeLoop, hardware: Hardware, *, loaded: bool) -> list[Segment]:
    """The judged step alone, with an exact sensor: a quick look, for choosing among laws.

    A plant that is `loaded` by disturbances runs it again with most of the room taken on one side
    of the limits, and then on the other.
    """
    hardware = hardware.with_exact_sensor()
    trials = plan_trials(free, hardware)
    scheme = next(_attempts(free, hardware, in_doubles(free, hardware), trials, None)).scheme
    up, cases = replace(trials.steps()[0], levels=(trials.step,)), [hardware]
    share = max(2 * trials.step / trials.reaches[0].end(trials.step), _LOADED_SHARE)
    if loaded and trials.two_sided and share < 1:
        more, sides = 2 - share, zip(*hardware.box(free.steady.u.shape[1]), strict=True)
        less = [((more * low, share * high), (share * low, more * high)) for low, high in sides]
        cases += [
            read_hardware(len(less), hardware, limits=each) for each in zip(*less, strict=True)
        ]
    return [run_trials(in_doubles(free, each)(scheme), free, [up])[0] for each in cases]


def _attempts(
    free: FreeLoop, hardware: Hardware, build: Build, trials: Trials, given: AntiWindup | None
) -> Iterator[_Attempt]:
    """One for each scheme, the most promising first."""
    schemes: list[AntiWindup | None] = [given if hardware.uses_recovery else None]
    if hardware.uses_recovery and given is None:
        larger = [] if free.plant.unstable else trials.beyond(free, hardware)
        schemes = [*ranked(free, hardware, trials.steps() + larger, trials.step)]
    return (_Attempt(free, trials, scheme, build(scheme)) for scheme in schemes)


def _best(
    free: FreeLoop, hardware: Hardware, build: Build, trials: Trials, given: AntiWindup | None
) -> _Attempt:
    """The first scheme with which every trial recovers, or else the first."""
    attempts = _attempts(free, hardware, build, trials, given)
    first = next(attempts)
    if first.cause != "windup":  # No other gain cures the sensor or the arithmetic.
        return first
    return next((each for each in attempts if each.segments[-1].recovers), first)


def _largest_steps(attempt: _Attempt, given_up: float | None) -> tuple[float | None, float | None]:
    """In the judged step's direction; and in the other, if the limits are not symmetric."""
    trials, step = attempt.trials, attempt.trials.step
    low, high = attempt.simulator.hardware.box(attempt.free.steady.u.shape[1])
    endless = math.copysign(math.inf, step)
    good, bad = (0.0, step) if attempt.cause else (step, given_up or endless)
    ahead = largest_step(trials, attempt.passes, good, bad)
    if not (ahead and trials.two_sided and (low != -high).any()):
        return ahead, None
    return ahead, largest_step(trials, attempt.passes, 0.0, -endless)


def _figures(segments: list[Segment], larger: list[Segment], step: float) -> Run:
    first, every = segments[0], segments + larger
    last = every[-1]
    counted = every if last.recovers else segments
    steps = [each for each in counted if not each.trial.between_set_points]
    has_failed = not last.recovers and not (larger and last.unfinished)
    is_change = last.trial.between_set_points
    sizes = {each.size for each in steps}
    if not last.recovers and not is_change:
        sizes.discard(last.size)

    def departure(segment: Segment) -> float:
        settled = segment.tail if segment.trace.saturated.any() else slice(None)
        return float(abs(segment.gap[settled]).max() / segment.size)

    return Run(
        recovers=segments[-1].recovers,
        cause=None,
        step=step,
        band_settling_samples=first.band_settling_samples,
        overshoot_percent=_finite(first.overshoot_percent),
        peak_input=_finite(abs(first.trace.u).max()),
        saturated_samples=int(first.trace.saturated.sum()),
        error_left=_finite(max(each.error[len(each.gap) * 3 // 4 :].max() for each in counted)),
        departure=_finite(max(map(departure, counted))),
        steps=tuple(math.copysign(size, step) for size in sorted(sizes)),
        failed_step=last.trial.size if has_failed and not is_change else None,
        largest_step=None,
        samples=sum(len(each.gap) for each in every),
        both_ways=2 * sum(each.place == 0 for each in steps) == len(steps),
        saturates=any(each.trace.saturated.any() for each in counted),
        proved=False,
        direction=tuple((first.reference / step + 0.0).tolist()),
        step_samples=len(first.gap),
        scatter=_finite(abs(first.gap[first.tail]).max() / first.size),
        changes_run=len(steps) < len(counted),
        failed_change=last.change if has_failed and is_change else None,
        undecided_step=last.trial.size if larger and last.unfinished else None,
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
