"""The search in floats: K for the fewest samples, and for each K the quickest observer."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy

from derive.analysis.float_plant import Array, FloatPlant, float_plant
from derive.analysis.saturation.free_loop import FreeLoop, Steady
from derive.analysis.saturation.judging import first_steps
from derive.analysis.saturation.recovery import Segment
from derive.analysis.step import MOST_SAMPLES
from derive.arithmetic.exact import exactly
from derive.caching import cached_property
from derive.designs.requirements.outcome import MOST_WORST_SENSITIVITY
from derive.designs.verdict.sensor import quiet_enough
from derive.methods.state_feedback.chosen.control_grid import (
    FREE_OVERSHOOT,
    ControlChoice,
    overshoot_cost,
    riccati_gains,
    thinned,
)
from derive.methods.state_feedback.chosen.float_loop import FloatLoop, StepEstimate
from derive.methods.state_feedback.chosen.observer_grid import Point, lowest_point
from derive.methods.state_feedback.chosen.reshaping import Shares, best_shares
from derive.methods.state_feedback.chosen.specification import Specification
from derive.methods.state_feedback.chosen.weights import (
    ControlWeights,
    NoGain,
    ObserverWeights,
    Weights,
)
from derive.model.laws import StateFeedbackLaw

# The figure that stands for the ranges: the largest pole around any trial plant.
TOLERATE = "tolerate"
# Under limits, so many gains within this share of the best are told apart by their load.
_MOST_TIED, _TIE = 4, 0.08
# The estimates must keep this share below a limit, so that the exact figures keep within it.
_SPARE = 5e-4
# Where no limit is stated, a peak sensitivity past this counts against a quick recovery.
_USUAL_SENSITIVITY = 3.0
# A recovery of so many times a step's samples gives way to a slower K with a much quicker one.
_SLUGGISH, _MUCH_QUICKER = 60, 3
# Ten times the noise gain must buy a recovery that is a ninth quicker.
_NOISE_POWER = 0.05
# A reshaped response ripples right up to its bounds, so its estimates leave this share of room.
_ROOM = 0.025
# For a step from rest, which does not excite it.
_ANY_OBSERVER = ObserverWeights(2.0)
# The rank of a gain that gives no stable loop.
_LOST = math.inf, math.inf


@dataclass(frozen=True, eq=False)
class EstimatedLaw:
    """`figures` estimates what each limit bounds, at its worst over the specifications.

    `excess` is 0 within the limits, and `doubt` is 0 unless the design would earn a caution.
    `recovery` is from a load, in samples, and `cost` is that with a price on noise and on margins.
    """

    weights: Weights
    figures: Mapping[str, float]
    excess: float
    doubt: float = 0.0
    recovery: float = math.inf
    cost: float = math.inf

    @property
    def rank(self) -> tuple[float, float, float]:
        return self.excess, self.doubt, self.cost


class WeightSearch:
    """One choice of weights for all the specifications, each with its own plant and its own law.

    They share their limits, and the hardware is run on the first. `tried` has every candidate.
    """

    def __init__(self, specifications: Sequence[Specification]) -> None:
        self._all, self._first = specifications, specifications[0]
        self.limits = {name: float(limit) for name, limit in self._first.limits.given.items()}
        if self._first.varied:
            self.limits[TOLERATE] = 1.0
        self.tried: list[EstimatedLaw] = []
        # The noise gain that the sensor leaves room for.
        self.most_noise_gain = quiet_enough(self._first.hardware, self._first.laws.plant.D.shape[1])
        self.lost_to_limits = False
        self._gives_poles, self._gives_observer = map(bool, self._first.laws.asked.poles)

    def excess(self, name: str, figure: float) -> float:
        """How far an estimate is past its limit, on a scale that all limits share."""
        limit = self.limits[name]
        if name == TOLERATE:
            return 0.0 if figure < 1 else 1e-3 + 5 * math.log(figure)
        if name == "max_overshoot":
            return max(figure - limit * (1 - 20 * _SPARE) - 1e-7, 0) / 100
        # An input that only reaches its steady value may equal the limit.
        spare = -1e-12 if name == "max_input" else _SPARE
        return math.log(max(figure / (limit * (1 - spare)), 1))

    def _whole_excess(self, figures: Mapping[str, float]) -> float:
        return sum(self.excess(name, figures[name]) for name in self.limits if name in figures)

    def _room(self, weights: ControlWeights | ObserverWeights | None) -> float:
        """Several plants get more, for the plants between them."""
        return _ROOM * len(self._all) if weights and weights.shares else 0.0

    def _laws(self, weights: Weights) -> list[StateFeedbackLaw[Array]]:
        return [each.laws.in_floats(weights) for each in self._all]

    def _laws_for_step(self, control: ControlWeights | None) -> list[StateFeedbackLaw[Array]]:
        return self._laws(Weights(control, None if self._gives_observer else _ANY_OBSERVER))

    def _step(self, laws: Sequence[StateFeedbackLaw[Array]], room: float) -> StepEstimate | None:
        steps = []
        for each, law in zip(self._all, laws, strict=True):
            if not (loop := FloatLoop(each.laws.plant, law, room)).stable:
                return None
            steps.append(vars(loop.step(each.angles)).values())
        return StepEstimate(*map(max, zip(*steps, strict=True)))

    @numpy.errstate(all="ignore")  # A poor candidate may overflow, and then loses.
    def _stepped(self, weights: ControlWeights | None) -> ControlChoice | None:
        with suppress(NoGain, numpy.linalg.LinAlgError):
            step = self._step(self._laws_for_step(weights), self._room(weights))
            # The exact figures could not follow a longer step to its peak.
            if step and (weights is None or step.samples < MOST_SAMPLES):
                return ControlChoice(weights, step)
        return None

    def _control(self, weights: ControlWeights | None) -> ControlChoice | None:
        """None unless it keeps the limits on the step."""
        found = self._stepped(weights)
        if found and (excess := self._whole_excess(found.figures)):
            self.tried.append(EstimatedLaw(Weights(weights, None), found.figures, excess))
            return None
        return found

    def _reshaped_control(self, start: ControlWeights) -> ControlChoice | None:
        def rank(shares: Shares) -> tuple[float, float]:
            found = self._stepped(replace(start, shares=shares))
            return (self._whole_excess(found.figures), found.step.samples) if found else _LOST

        shares = best_shares(rank, self._first.laws.gain_sizes[0])
        return self._control(replace(start, shares=shares))

    def _riccati_gains(self, longest: float) -> list[ControlChoice]:
        """A step overshoots less if the model of a ramp or of a sinusoid lags behind its own."""
        model = self._first.laws.asked.structure.reference
        is_limited = self._first.hardware.limited
        minds_overshoot = is_limited or "max_overshoot" in self.limits
        may_lag = minds_overshoot and model.integrators and model.degree > 1
        return riccati_gains(self._control, longest, may_lag=bool(may_lag), is_limited=is_limited)

    def _ladder(self, longest: float = math.inf) -> list[ControlChoice]:
        """The gains that keep the limits on the step, the quickest first."""
        placed = self._control(None)
        if self._gives_poles:
            return [placed] if placed else []
        rungs = thinned(self._riccati_gains(longest))
        if placed:
            # A deadbeat response ends, which is worth a sample. If it is wilder it loses a tie.
            rival = rungs[0].step.overshoot_percent if rungs else 0
            is_wild = placed.step.overshoot_percent > rival + FREE_OVERSHOOT
            rungs.append(replace(placed, credit=-0.5 if is_wild else 1.5))
        elif "max_input" in self.limits:
            rungs += self._quicker_than(rungs)
        return sorted(rungs, key=lambda each: each.samples)

    def _quicker_than(self, rungs: Sequence[ControlChoice]) -> list[ControlChoice]:
        """The first rung reshaped, if that gains a sample. Without any, the nearest miss."""
        misses = sorted(self.tried, key=lambda each: each.excess)
        starts = [each.weights for each in rungs] + [each.weights.control for each in misses]
        start = next(filter(None, starts), None)
        found = self._reshaped_control(start) if start else None
        return [found] if found and all(found.samples < each.samples for each in rungs) else []

    def proposals(self) -> Iterator[EstimatedLaw]:
        """Under a limit on the noise gain, each law comes first with its observer reshaped."""
        for law in self._in_order():
            if "max_noise_gain" in self.limits:
                yield from self._reshaped_observer(law)
            yield law

    def _reshaped_observer(self, law: EstimatedLaw) -> list[EstimatedLaw]:
        """Empty unless that gains a sample."""
        if (start := law.weights.observer) is None:
            return []

        def at(shares: Shares) -> EstimatedLaw:
            return self._candidate(replace(law.weights, observer=replace(start, shares=shares)))

        def rank(shares: Shares) -> tuple[float, float]:
            found = at(shares)
            return found.excess + max(found.doubt - law.doubt, 0), found.cost

        best = at(best_shares(rank, self._first.laws.gain_sizes[1]))
        return [best] if best.recovery <= law.recovery - 1 else []

    def _in_order(self) -> Iterator[EstimatedLaw]:
        """Those within the limits, the quickest first. One that would earn a caution waits.

        So does one that takes far longer over a load than the next K would over a step.
        """
        doubtful: list[EstimatedLaw] = []
        waiting: list[EstimatedLaw] = []
        for tied in self._controls():
            sluggish = _SLUGGISH * (tied[0].step.samples + 1)
            while waiting and waiting[0].recovery < sluggish:
                yield waiting.pop(0)
            best = min((self.best_observer(each.weights) for each in tied), key=lambda x: x.rank)
            if best.excess:
                continue
            if best.doubt:
                doubtful.append(best)
                continue
            overtakes = waiting and _MUCH_QUICKER * best.recovery < waiting[0].recovery
            waiting.insert(0 if overtakes else len(waiting), best)
            if waiting[0].recovery < sluggish:
                yield waiting.pop(0)
        yield from waiting
        yield from sorted(doubtful, key=lambda each: round(each.doubt, 1))

    def _controls(self) -> Iterator[list[ControlChoice]]:
        """The best first, with its ties. The judged step counts twice as much as a small one."""
        if not self._first.hardware.limited:
            # The deadbeat gain is mostly kept, and only the quick ones can come before it.
            placed = self._control(None)
            quick = self._ladder(placed.samples)[:1] if placed else []
            first = [each for each in quick if each.weights is None]
            yield from ([each] for each in first)
            yield from ([each] for each in self._ladder() if each.weights or not first)
            return
        ladder = self._ladder()
        # A gain is run under the limits only once its small step leaves it a chance to be next.
        queue = [(1.5 * each.samples, place, False) for place, each in enumerate(ladder)]
        tied: list[ControlChoice] = []
        most = math.inf
        while queue:
            if queue[0][0] > most or len(tied) == _MOST_TIED:
                yield tied
                tied, most = [], math.inf
            cost, place, was_run = heapq.heappop(queue)
            if was_run:
                tied.append(ladder[place])
                most = min(most, cost + _TIE * abs(cost))
            elif (limited := self._limited_cost(ladder[place])) is None:
                self.lost_to_limits = True
            else:
                heapq.heappush(queue, (limited, place, True))
        if tied:
            yield tied

    @cached_property
    def _running_plant(self) -> FloatPlant:
        return float_plant(self._first.laws.asked.problem.plant)

    def _limited_cost(self, control: ControlChoice) -> float | None:
        """None if the judged step does not recover."""
        law, first = self._laws_for_step(control.weights)[0], self._first
        steady = Steady(*FloatLoop(first.laws.plant, law).steady())
        parts = {n: M.tolist() if isinstance(M, Array) else M for n, M in vars(law).items()}
        sums = StateFeedbackLaw(**parts).converted(exactly).realisation()
        loaded = first.laws.asked.problem.plant.given.channels.disturbance_inputs > 0
        free = FreeLoop(self._running_plant, sums, steady)
        runs = first_steps(free, first.hardware, loaded=loaded)
        if not runs[0].recovers:
            return None

        def cost(run: Segment) -> float:
            if run.recovers and 0 not in first.angles:
                return 1.5 * control.samples
            settled = run.band_settling_samples
            samples = len(run.gap) if settled is None else settled
            lost = max(samples - math.ceil(control.step.samples), 0)
            return (1.5 * control.samples + lost + 1) * overshoot_cost(run) - 1

        return sum(map(cost, runs)) / len(runs)

    def best_observer(self, control: ControlWeights | None) -> EstimatedLaw:
        if self._gives_observer:
            return self._candidate(Weights(control, None))

        @cache
        def at(point: Point) -> EstimatedLaw:
            return self._candidate(Weights(control, ObserverWeights(2 ** point[0], 2 ** point[1])))

        has_loads = self._first.laws.loads is not None
        return at(lowest_point(lambda point: at(point).rank, with_noise=has_loads))

    @numpy.errstate(all="ignore")
    def _candidate(self, weights: Weights) -> EstimatedLaw:
        try:
            found = self._estimated(weights, self._laws(weights))
        except (NoGain, numpy.linalg.LinAlgError):
            found = None
        if found is None or math.isnan(sum(found.rank)):
            return EstimatedLaw(weights, {}, math.inf)
        self.tried.append(found)
        return found

    def _estimated(
        self, weights: Weights, laws: Sequence[StateFeedbackLaw[Array]]
    ) -> EstimatedLaw | None:
        pairs = list(zip(self._all, laws, strict=True))
        room = self._room(weights.observer)
        own = [FloatLoop(each.laws.plant, law, room) for each, law in pairs]
        if not all(loop.stable for loop in own):
            return None
        others = [FloatLoop(plant, law) for s, law in pairs for plant in s.trial_plants.values()]
        figures = {"max_sensitivity": max(loop.peak_sensitivity() for loop in own)}
        figures["max_noise_gain"] = max(loop.noise_gain() for loop in own)
        if others:
            figures[TOLERATE] = max(
                loop.radius if loop.stable else max(loop.radius, 1) for loop in others
            )
        # The error command passes r through the observer.
        step = self._step(laws, room) if laws[0].reference == "error" else None
        if step:
            figures |= ControlChoice(weights.control, step).figures
        if excess := self._whole_excess(figures):
            return EstimatedLaw(weights, figures, excess)
        doubts = [figures["max_noise_gain"] / self.most_noise_gain]
        doubts += [loop.peak_sensitivity() / MOST_WORST_SENSITIVITY for loop in others]
        doubt = math.log(max(max(doubts) / (1 - _SPARE), 1))
        recovery = step.samples + 1 if step else self._recovery(own, others)
        price = figures["max_noise_gain"] ** _NOISE_POWER
        if "max_sensitivity" not in self.limits:
            price *= max(figures["max_sensitivity"] / _USUAL_SENSITIVITY, 1) ** 4
        return EstimatedLaw(weights, figures, 0.0, doubt, recovery, recovery * price)

    def _recovery(self, own: Sequence[FloatLoop], others: Sequence[FloatLoop]) -> float:
        """The samples that a load takes, around the laws' `own` plants and the trial plants."""
        laws, angles = self._first.laws, self._first.load_angles
        samples = 1 + max(loop.load_samples(angles) + loop.ringing_samples / 2 for loop in own)
        if laws.loads and not laws.asked.problem.plant.given.channels.tracks_all:
            # No load excites an untracked sensor's offset, but any error in the model does.
            samples = max(samples, *(1 / (1 - loop.radius) for loop in own))
        # A law that is quick on its own plant alone would sit at the edge of the ranges.
        slowest = max((1 + loop.load_samples(angles) for loop in others), default=samples)
        return math.sqrt(samples * slowest)
