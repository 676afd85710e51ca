"""The walk over the weights of K, which gives a ladder of ever gentler gains."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy

from derive.analysis.saturation.recovery import Segment
from derive.methods.state_feedback.chosen.float_loop import StepEstimate
from derive.methods.state_feedback.chosen.weights import LONGEST_DOUBLING, ControlWeights

# The grid of gains, with each horizon as a power of two.
_CONTROL_HORIZONS = numpy.arange(-2, LONGEST_DOUBLING - 0.9, 0.5).tolist()
_DAMPINGS = (0.0, 0.25, 0.5, 1.0, 2.0)
_LAGS = (4.0, 16.0, 64.0)
_BISECTIONS = 4
# Each K that is tried takes this many times the samples of the last; after so many, twice.
_RUNG, _CLOSE_RUNGS = 1.15, 10
# In percent: what the judged step may overshoot by, at no cost in the ranking.
FREE_OVERSHOOT = 10


@dataclass(frozen=True, eq=False)
class ControlChoice:
    weights: ControlWeights | None
    step: StepEstimate
    credit: float = 0.0

    @property
    def figures(self) -> dict[str, float]:
        return {"max_input": self.step.peak_input, "max_overshoot": self.step.overshoot_percent}

    @property
    def samples(self) -> float:
        return max(math.ceil(self.step.samples), 1) - self.credit


# None unless the gain keeps the limits on the step.
Control = Callable[[ControlWeights], ControlChoice | None]


def riccati_gains(
    control: Control, longest: float, *, may_lag: bool, is_limited: bool
) -> list[ControlChoice]:
    found: list[ControlChoice] = []
    for lag in (1.0, *_LAGS) if may_lag else [1.0]:
        found += [each for damping in _DAMPINGS for each in _family(control, damping, lag, longest)]
        if any(not is_limited or overshoot_cost(each.step) == 1 for each in found):
            break
    return found


def _family(
    control: Control, damping: float, lag: float, longest: float
) -> Iterator[ControlChoice]:
    """Ever gentler gains, with the quickest that a limit on the step lets through."""
    last: ControlChoice | None = None
    for place, power in enumerate(_CONTROL_HORIZONS):
        if 2**power > longest:
            return
        found = control(ControlWeights(2**power, damping, lag))
        if found and place and not last:
            fails, holds = _CONTROL_HORIZONS[place - 1], power
            for _ in range(_BISECTIONS):
                middle = (fails + holds) / 2
                between = control(ControlWeights(2**middle, damping, lag))
                fails, holds = (fails, middle) if between else (middle, holds)
                yield from filter(None, [between])
        if found:
            yield found
            # The response of a stable plant slows no further once K is next to nothing.
            if last and power > 3 and abs(found.step.samples / last.step.samples - 1) < 1e-3:
                return
        last = found


def thinned(waiting: list[ControlChoice]) -> list[ControlChoice]:
    """Quickest first. Of the gains that are about as quick, it keeps the one that asks least."""
    rungs: list[ControlChoice] = []
    while waiting:
        most = min(each.samples for each in waiting)
        if rungs:
            most *= _RUNG if len(rungs) < _CLOSE_RUNGS else 2
        close = (each for each in waiting if each.samples <= most)
        rungs.append(min(close, key=lambda c: overshoot_cost(c.step) * c.step.peak_input))
        waiting = [each for each in waiting if each.samples > most]
    return rungs


def overshoot_cost(step: StepEstimate | Segment) -> float:
    return 1 + max(step.overshoot_percent - FREE_OVERSHOOT, 0)
