"""Choosing the anti-windup's gain K, by trying Riccati weights in simulation."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy

from derive.analysis.float_plant import Array, FloatPlant
from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.copy_runs import CopyRuns
from derive.analysis.saturation.free_loop import FreeLoop
from derive.analysis.saturation.trials import Trial, span
from derive.analysis.step import BAND
from derive.reading.hardware import Hardware

# The weight on an input's whole range, beside 1 on the whole step. The gentlest comes first.
_WEIGHTS = 10 ** numpy.arange(3.0, -7.1, -0.4)
_LONGEST_SEARCH = 4096
_DOUBLINGS = 48
_OVERSHOOT = 0.08
# What an overshoot of one more step's height costs, where the least time costs 1.
_OVERSHOOT_COST = 10


def candidates(plant: FloatPlant, hardware: Hardware, step: float) -> list[AntiWindup]:
    """The gains to try: those with a proof, if the plant is stable, and then ever higher ones."""
    copy = plant.balanced()
    inputs, zero = copy.B.shape[1], _zero(copy)
    if not copy.C.any():
        return [zero]
    with numpy.errstate(all="ignore"):  # A gain that is poorly computed loses its trial.
        found = [*_lyapunov(copy), *_riccati(copy, span(hardware, inputs), abs(step))]
    found = [each for each in found if _brings_to_rest(each)]
    return [zero, *found] if copy.stable or not found else found


def chosen_again(
    scheme: AntiWindup, copy: FloatPlant, hardware: Hardware, step: float
) -> AntiWindup | None:
    """The same kind of gain, with the same weight, for another plant. None if it has no such."""
    spans = span(hardware, copy.B.shape[1])
    with numpy.errstate(all="ignore"):
        found = [_zero(copy), *_lyapunov(copy), *_riccati(copy, spans, abs(step))]
    same = (each for each in found if (each.gain, each.weight) == (scheme.gain, scheme.weight))
    return next(filter(_brings_to_rest, same), None)


def with_checked_proof(scheme: AntiWindup, plant: FloatPlant) -> AntiWindup:
    """A scheme from elsewhere keeps its proof only if it is that gain, on a copy of this plant."""

    def parts(each: AntiWindup) -> list[Array]:
        copy = each.copy
        return [copy.F, copy.B, copy.C, copy.D, each.K, numpy.array(copy.delay)]

    def is_same(other: AntiWindup) -> bool:
        pairs = zip(parts(scheme), parts(other), strict=True)
        return all(a.shape == b.shape and numpy.allclose(a, b, 1e-9, 0) for a, b in pairs)

    with numpy.errstate(all="ignore"):
        own = [_zero(copy := plant.balanced()), *_lyapunov(copy)]
    return replace(scheme, gain="other") if scheme.proved and not any(map(is_same, own)) else scheme


def _zero(copy: FloatPlant) -> AntiWindup:
    return AntiWindup(copy, numpy.zeros(copy.B.T.shape), "zero")


def _brings_to_rest(scheme: AntiWindup) -> bool:
    copy = scheme.copy
    if not numpy.isfinite(scheme.K).all():
        return False
    return FloatPlant(copy.F - copy.B @ scheme.K, copy.B, copy.C, copy.D).stable


def _lyapunov(copy: FloatPlant) -> Iterator[AntiWindup]:
    """With A'PA - P = -C'C, this input lowers x'Px most, and any share of it lowers it too."""
    A, B, C = copy.A, copy.B, copy.C[copy.followers]
    if copy.stable and B.shape[1] == 1:
        P = _doubled(A, 0 * A, C.T @ C)
        yield AntiWindup(copy, B.T @ P @ A / (B.T @ P @ B), "lyapunov")


def _riccati(copy: FloatPlant, spans: Array, step: float) -> Iterator[AntiWindup]:
    """Each minimises the sum of |C x + D w|^2 + weight |w|^2, with w in units of the range."""
    A, C = copy.A, copy.C[copy.followers]
    B, D = copy.B * spans / step, copy.D[copy.followers] * spans / step
    R = _WEIGHTS[:, None, None] * numpy.eye(len(spans)) + D.T @ D
    with suppress(numpy.linalg.LinAlgError):
        inverse = numpy.linalg.pinv(R)
        cross = inverse @ D.T @ C
        P = _doubled(A - B @ cross, B @ inverse @ B.T, C.T @ (C - D @ cross))
        gains = numpy.linalg.pinv(R + B.T @ P @ B) @ (B.T @ P @ A + D.T @ C)
        for K, weight in zip(gains, _WEIGHTS.tolist(), strict=True):
            yield AntiWindup(copy, K * spans[:, None] / step, "riccati", weight)


def _doubled(A: Array, G: Array, P: Array) -> Array:
    """Solves X = P + A'X (I + G X)^-1 A, by doubling the horizon, for a whole stack at once.

    SciPy's solver takes one at a time, and on a busy machine its threads cost 30 ms for each.
    """
    for _ in range(_DOUBLINGS):
        try:
            both = numpy.linalg.solve(numpy.eye(P.shape[-1]) + G @ P, numpy.concatenate([A, G], -1))
        except numpy.linalg.LinAlgError:
            break
        (flow, spread), back = numpy.split(both, 2, -1), A.swapaxes(-1, -2)
        more = back @ P @ flow
        A, G, P = A @ flow, G + A @ spread @ back, P + more
        if not (abs(more) > 1e-16 * abs(P)).any():
            break
    return numpy.nan_to_num(P, posinf=0, neginf=0)


def ranked(
    free: FreeLoop, hardware: Hardware, trials: Sequence[Trial], step: float
) -> list[AntiWindup]:
    """The best gain for these trials, then gentler ones to fall back on, and the proved ones last.

    The best settles soonest without much overshoot. The first trial counts as much as the rest.
    """
    schemes = candidates(free.plant, hardware, step)
    with numpy.errstate(all="ignore"):
        scores = _Race(free, hardware, schemes, trials).scores()
    best = int(numpy.argmin(scores + 1e-3 * numpy.arange(len(scores))))
    gentler = [each for each in schemes[:best][-3::-3] if not each.proved][:2]
    proved = [each for each in schemes[::-1] if each.proved and each is not schemes[best]]
    return [schemes[best], *gentler, *proved]


class _Race:
    """Every gain on every step, up and down."""

    def __init__(
        self,
        free: FreeLoop,
        hardware: Hardware,
        schemes: list[AntiWindup],
        trials: Sequence[Trial],
    ) -> None:
        moves = [(0 * t.direction, t.size * t.direction) for t in trials]
        backs = ((t, t.back) for t in trials if t.back is not None)
        moves += [(t.size * t.direction, (back - t.size) * t.direction) for t, back in backs]
        starts, self._change = (numpy.array(part) for part in zip(*moves, strict=True))
        self._free, self._copy = free, schemes[0].copy
        self._runs = CopyRuns(free, hardware, schemes, starts, self._change)

    def scores(self) -> Array:
        size = abs(self._change).max(1)
        samples = 64
        lost = self._runs.follow(samples)
        while True:
            gap = abs(lost).max(-1) / size
            outside = gap > 0.95 * BAND
            time = numpy.where(outside.any(0), samples - outside[::-1].argmax(0), 0)
            if 3 * time.max(1).min() <= samples or samples >= _LONGEST_SEARCH:
                break
            lost = numpy.concatenate([lost, self._runs.follow(samples)])
            samples *= 2
        left = numpy.minimum(gap[samples * 3 // 4 :].mean(0), 1e3)
        time = numpy.where(4 * time > 3 * samples, 4 * samples * (1 + left), time) + 3
        costs = time / time.min(0) + _OVERSHOOT_COST * self._excess_overshoot(lost)
        scores: Array = costs[:, 0] + costs.mean(1)
        return scores

    def _excess_overshoot(self, lost: Array) -> Array:
        """Beyond that of the free loop, which no anti-windup is to blame for."""
        free, change, delay = self._free, self._change, self._copy.delay
        own = change @ (free.steps(len(lost) + delay)[0][delay:] - free.steady.y)
        along = change / (change**2).sum(1, keepdims=True)
        allowed = numpy.maximum((own * along).sum(-1).max(0), _OVERSHOOT)
        rise = ((own[:, None] + lost) * along).sum(-1).max(0)
        excess: Array = numpy.clip(rise - allowed, 0, 10)
        return excess
