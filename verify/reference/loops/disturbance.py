"""A stable loop after a unit step in one of the plant's disturbance inputs, or at an input."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from verify.reference.algebra.bounds import Ball, Figure
from verify.reference.algebra.context import Real
from verify.reference.algebra.matrices import Matrix, apply
from verify.reference.algebra.onward import Leaps, Onward, OutOfWork
from verify.reference.loops.deviation import early_response
from verify.reference.loops.loop import Record, Values
from verify.reference.loops.printed_loop import PrintedLoop
from verify.reference.loops.settling import samples_to_run
from verify.reference.loops.step import BAND
from verify.reference.plants.plant import Sampled


@dataclass(frozen=True)
class Disturbed:
    """`outputs` is by sample and tracked output, and `steady` by output and place in a cycle."""

    outputs: list[list[Ball]]
    steady: list[list[Ball]]
    peak: Figure


def injections(path: Sampled, index: int, count: int) -> list[Values]:
    """For a unit step in one disturbance input."""
    step: Values = {("d", j): path.ctx.mpf(j == index) for j in range(path.inputs)}
    return [*through_path(path, [step] * count)]


def through_path(path: Sampled, levels: Iterable[Values]) -> Iterator[Values]:
    """What each d would do to y without feedback is added to y, and a law may read it as d."""
    ctx, lags = path.ctx, max(*path.B, *path.D) + 1
    x, past = [ctx.zero] * len(path.A), deque([[ctx.zero] * path.inputs] * lags, lags)

    def mixed(own: Matrix, taps: dict[int, Matrix]) -> list[Real]:
        parts = (apply(ctx, rows, past[lag]) for lag, rows in taps.items())
        return [*map(ctx.fsum, zip(apply(ctx, own, x), *parts, strict=True))]

    for added in levels:
        past.appendleft([added["d", j] for j in range(path.inputs)])
        yield added | {("y", i): value for i, value in enumerate(mixed(path.C, path.D))}
        x = mixed(path.A, path.B)


class Deviation:
    """The tracked outputs for all time, after injections that the loop's recursion carries on."""

    def __init__(self, printed: PrintedLoop, added: list[Values], accuracy: Real) -> None:
        ctx, loop, length = printed.ctx, printed.loop, len(printed.loop.cycle)
        tails, run = printed.tails, Record(loop.run(added)).first(len(added))
        phases = {s: [values[p::length] for p in range(length)] for s, values in run.items()}

        def reach(values: list[Real]) -> Real:
            limit = tails.limit(values)
            return abs(limit) + tails.peak([value - limit for value in values[-tails.order - 1 :]])

        sources = {term.source for *_, term in loop.terms if term.radius}
        peaks = {s: max(*map(abs, run[s]), *map(reach, phases[s])) for s in sources}
        radii = printed.amplification.radii(peaks) or dict.fromkeys(run, ctx.inf)
        size = max(abs(value) for y in loop.tracked for value in run[y])
        self._ctx, self._noise, leaps = ctx, printed.noise, Leaps(tails)
        self._blurs = [radii[y] + accuracy * size + printed.noise for y in loop.tracked]
        # By output and place in a cycle.
        self._outputs = [[Onward(leaps, values) for values in phases[y]] for y in loop.tracked]

    @property
    def steady(self) -> list[list[Ball]]:
        both = zip(self._outputs, self._blurs, strict=True)
        return [[Ball(each.limit, blur) for each in places] for places, blur in both]

    @cached_property
    def peak(self) -> Figure:
        every, blur = [*chain(*self._outputs)], max(self._blurs)
        spare = 2 * blur
        try:
            for each in every:
                each.seek_peak(max(other.seen for other in every), blur)
        except OutOfWork:
            spare = self._ctx.inf
        seen = max(each.seen for each in every)
        return Figure(seen, max(seen - blur, self._ctx.zero), seen + spare)

    def band_settling(self) -> Figure:
        """For a band of 2% of the peak, around zero."""
        ctx, peak, blur = self._ctx, self.peak, max(self._blurs)
        if peak.value <= self._noise:
            return Figure(ctx.zero, ctx.zero, ctx.zero)
        share = ctx.mpf(BAND)
        try:
            bands = share * peak.value, share * peak.high + blur, share * peak.low - blur
            return Figure(*map(self._settled, bands))
        except OutOfWork:
            return Figure(ctx.inf, ctx.zero, ctx.inf)

    def _settled(self, band: Real) -> Real:
        if any(abs(each.limit) >= band for each in chain(*self._outputs)):
            return self._ctx.inf
        counts = [
            last * len(places) + place + 1
            for places in self._outputs
            for place, each in enumerate(places)
            if (last := each.last_outside(band)) is not None
        ]
        return self._ctx.mpf(max(counts, default=0))


def disturbed(
    printed: PrintedLoop, path: Sampled, index: int, least: int, accuracy: Real
) -> Disturbed:
    """`path` is the plant from its disturbances. At least `least` samples are listed."""
    loop, length = printed.loop, len(printed.loop.cycle)
    count = _first_samples(printed) + length * (len(path.A) + max(*path.B, *path.D) + least)
    added = injections(path, index, count)
    early = early_response(loop, added, loop.tracked, printed.noise)
    whole = Deviation(printed, added, accuracy)
    outputs = [[early[y][k] for y in loop.tracked] for k in range(count)]
    return Disturbed(outputs, whole.steady, whole.peak)


def loaded(printed: PrintedLoop, index: int, accuracy: Real) -> Deviation:
    """After a unit step added to one input of the plant."""
    step: Values = {("applied", index): printed.ctx.one}
    # The loop's order counts one delay line for u and the applied input, but a load parts them.
    waiting = len(printed.loop.cycle) * max(*printed.plant.B, *printed.plant.D)
    return Deviation(printed, [step] * (_first_samples(printed) + waiting), accuracy)


def _first_samples(printed: PrintedLoop) -> int:
    """Enough for a whole window of each place in the cycle to obey the recursion."""
    return max(samples_to_run(printed), len(printed.loop.cycle) * (printed.loop.order + 5))
