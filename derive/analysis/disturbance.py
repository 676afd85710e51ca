"""What a step does to the tracked outputs: in a disturbance input, or as a load at an input."""

from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain

from derive.analysis import step
from derive.analysis.long_response import LongResponse, Pulse, StillRinging
from derive.analysis.loop import (
    ComplexLoop,
    Loop,
    PlanLoop,
    PolynomialLoop,
    SteppedLoop,
    is_complex_loop,
    longest,
    require_fit,
    require_loads,
)
from derive.analysis.real_plant import RealPlant
from derive.analysis.stability import largest
from derive.arithmetic import polynomials
from derive.arithmetic.balls import Balls, ball, magnitude
from derive.arithmetic.field import Element, Polynomial
from derive.arithmetic.lock import working_precision
from derive.codegen.realisation import Realisation, Sum, channels, numbered, weighted
from derive.controllers.law import Law

_FEWEST_LISTED, _MOST_LISTED = 4, 40
_DRAWN_WHOLE, _EXCERPTS, _EXCERPT_LENGTH = 2048, 400, 16


@dataclass(frozen=True)
class DisturbanceResponse:
    """At the samples, from rest and with r = 0. docs/formats.md defines each figure."""

    # By sample and tracked output.
    outputs: list[Polynomial]
    peak: Element
    steady: list[Element]
    settling_samples: int | None
    # False if the response was still moving after MOST_SAMPLES.
    complete: bool


def disturbance_responses(field: Balls, plant: RealPlant, law: Law) -> list[DisturbanceResponse]:
    """For a stable loop, one for each disturbance input."""
    own, d = law.realisation(), channels("d", plant.given.channels.disturbance_inputs)
    require_loads(plant, own)
    at_rest = tuple(Sum(r, ()) for r in own.references)
    phases = tuple(at_rest + phase for phase in own.phases)
    driven = replace(own, references=d, disturbances=(), phases=phases)
    system = [*plant.states.rows(field), *plant.states.disturbance_rows(field)]
    loop = SteppedLoop(field, system, driven, plant.tracked)
    return [_response(loop, numerators) for numerators in loop.numerators[0]]


def _response(loop: SteppedLoop, numerators: list[Polynomial]) -> DisturbanceResponse:
    settling = longest(map(loop.duration, numerators))
    _, sequences, complete = step.followed(loop, numerators)
    limits = [loop.limits(top) for top in numerators]
    sizes = map(magnitude, chain[Element](*limits, *sequences))
    count = len(loop.denominator) if settling is None else settling + 1
    count = min(max(count, _FEWEST_LISTED), _MOST_LISTED)
    first = [polynomials.series(top, loop.denominator, count) for top in numerators]
    return DisturbanceResponse(
        [list(sample) for sample in zip(*first, strict=True)],
        largest(sizes),
        [max(each, key=lambda value: abs(ball(value)).mid()) for each in limits],
        settling,
        complete,
    )


@dataclass(frozen=True)
class LoadResponse:
    """After a unit step added to one input of the plant: at the samples, from rest, with r = 0.

    `peak` is the largest magnitude of a tracked output. All of them stay within 2% of it, around
    zero, from `band_settling_samples` on. That is None if they never do.
    """

    peak: Element
    band_settling_samples: int | None


def load_responses(field: Balls, loaded: Loop, order: int) -> list[LoadResponse]:
    """One for each input of a stable `loaded_loop`, or none if it rings for too long to follow.

    `order` is the number of its poles that are not zero.
    """

    def compute(bits: int) -> list[LoadResponse]:
        with working_precision(bits):
            pulse = Pulse(loaded.characteristic[: order + 1])
            return [measured(LongResponse(loaded, pulse, tops)) for tops in loaded.numerators[0]]

    def measured(response: LongResponse) -> LoadResponse:
        peak, share = response.peak(), field.number(Decimal(str(step.BAND)))
        return LoadResponse(peak, response.settling_samples(share * peak))

    try:
        return step.sparingly(
            field, loaded.denominator, compute, lambda found: (x.peak for x in found)
        )
    except StillRinging:
        return []


@dataclass(frozen=True)
class LoadCurves:
    """The `outputs` at these `samples`, by input and then by tracked output."""

    samples: list[int]
    outputs: list[list[list[float]]]


def load_curves(loaded: Loop, order: int, count: int) -> LoadCurves:
    """For a plot of `count` samples. A long one has its start, and then short even excerpts."""
    stride, pulse = loaded.stride, Pulse(loaded.characteristic[: order + 1])
    strides = -(-count // stride)
    spans = [range(min(strides, _DRAWN_WHOLE))]
    gap = max(strides // _EXCERPTS, _EXCERPT_LENGTH)
    spans += [range(k, k + _EXCERPT_LENGTH) for k in range(_DRAWN_WHOLE, strides, gap)]
    return LoadCurves(
        [k * stride + place for k in chain(*spans) for place in range(stride)],
        [LongResponse(loaded, pulse, tops).excerpts(spans) for tops in loaded.numerators[0]],
    )


def loaded_loop(field: Balls, plant: RealPlant, law: Law) -> Loop:
    """Its references are a load at each input, and its inputs are what reaches the plant."""
    if plant.shape != (1, 1) and not is_complex_loop(plant, law):
        own = law.realisation()
        require_fit(plant, own)
        driven = _driven_by_loads(own)
        return SteppedLoop(field, plant.rows(field), driven, plant.tracked, plant.characteristic)
    # With v = u + d, the law R u = -S y is R v = R d - S y.
    laws = [(R, S, R) for R, S, _ in law.polynomials(field)]
    if plant.shape != (1, 1):
        return ComplexLoop(field, *plant.complex_ratio(field), *laws)
    b, a = plant.ratio.polynomials(field)
    return PolynomialLoop(field, b, a, *laws) if law.stride == 1 else PlanLoop(field, b, a, laws)


def _driven_by_loads(law: Realisation) -> Realisation:
    """With r at zero. The law remembers the input that it sent, and knows nothing of the load."""
    loads, loaded = (numbered(name, len(law.inputs)) for name in ("load", "loaded"))
    at_rest = [Sum(r, ()) for r in law.references]
    parts = zip(loaded, law.inputs, loads, strict=True)
    added = [weighted(total, [(1, sent), (1, load)]) for total, sent, load in parts]
    phases = tuple((*at_rest, *phase, *added) for phase in law.phases)
    return replace(law, references=loads, inputs=loaded, phases=phases)
