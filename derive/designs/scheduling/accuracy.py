"""How far a straight line between two nodes strays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy

from derive.analysis.float_plant import Array, FloatPlant, as_double, float_plant
from derive.analysis.real_plant import RealPlant
from derive.analysis.saturation.free_loop import FreeLoop
from derive.analysis.saturation.judging import design_free_loop
from derive.caching import cached_property
from derive.designs.scheduling.loops import LoopAt

# Each gap is given as a multiple of what is allowed. A response may stray by a tenth of the band
# that it settles in, and the plant's matrices, which count only while a limit acts, by more.
RESPONSE_TOLERANCE, _COPY_TOLERANCE = 0.002, 0.005
_LONGEST_RESPONSE = 2**14


def plant_copy(plant: RealPlant) -> FloatPlant:
    """In coordinates that move smoothly with the parameter."""
    return float_plant(plant, centre=1)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """What a stable loop does, in floats, to be compared with its neighbours."""

    at: LoopAt

    @cached_property
    def free(self) -> FreeLoop:
        return design_free_loop(self.at.loop)

    @cached_property
    def copy(self) -> FloatPlant:
        return plant_copy(self.at.loop.plant)

    def responses(self, samples: int) -> list[Array]:
        """y after a step in each reference and at each sensor, and the error after each wave."""
        free = self.free
        sensors = numpy.eye(len(free.plant.C))[free.plant.followers]
        units = numpy.eye(len(free.law.references))
        found = [free.steps(samples)[0], free.steady.y]
        for sensor in sensors:
            offset = numpy.tile(sensor, (samples, 1))
            found.append(free.start().follow(0 * units[0], samples, offset).y)
        for wave in self.at.waves:
            r = numpy.outer(numpy.sin(float(wave.angle) * numpy.arange(samples)), units[0])
            found.append(r - free.start().track(r).y)
        return found

    @property
    def feedforward(self) -> Array:
        """The weights of the measured disturbances in u, which no response above shows."""
        law = self.free.law
        rows = [{name: w for w, name in s.terms} for s in law.phases[0] if s.target in law.inputs]
        return numpy.array([[as_double(row.get(d, 0)) for d in law.disturbances] for row in rows])


def response_gap(found: Behaviour, *wanted: Behaviour) -> float:
    """From the mean of those `wanted`, as a share of the step, or of the peak if that is more.

    After a step in the reference each sample has its own peak, lest one spike hide a long tail.
    """
    samples = min(max(each.free.duration for each in (found, *wanted)), _LONGEST_RESPONSE)
    own, *others = (each.responses(samples) for each in (found, *wanted))
    (step, *steps), *rest = zip(own, *others, strict=True)
    gaps = [_gap(one, ends, least_size=1.0) for one, *ends in rest]
    sizes = abs(numpy.array(steps)).max((0, 2, 3), keepdims=True, initial=1)[0]
    gaps.append(float((abs(step - numpy.mean(steps, 0)) / sizes).max()))
    return max(gaps) / RESPONSE_TOLERANCE


def feedforward_gap(found: Behaviour, wanted: Behaviour) -> float:
    return _gap(found.feedforward, [wanted.feedforward]) / RESPONSE_TOLERANCE


def copy_gap(found: FloatPlant, share: float, low: Behaviour, high: Behaviour) -> float:
    """Of the plant's own matrices, which an anti-windup interpolates. Its gains follow them too.

    The plant that is `found` lies this `share` of the way from `low` to `high`.
    """
    copies = [found, low.copy, high.copy]
    if len({(each.F.shape, each.delay) for each in copies}) > 1:
        return 0.0
    parts = ([each.A, each.B, each.C, each.D] for each in copies)
    gaps = (_gap(own, ends, (1 - share, share)) for own, *ends in zip(*parts, strict=True))
    return max(gaps) / _COPY_TOLERANCE


def _gap(
    found: Array,
    wanted: Sequence[Array],
    weights: Sequence[float] | None = None,
    least_size: float = 0.0,
) -> float:
    size = max(least_size, *(abs(each).max(initial=0) for each in wanted))
    return float(abs(found - numpy.average(wanted, 0, weights)).max(initial=0) / (size or 1))
