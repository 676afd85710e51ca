"""The peak of the largest singular value of the sensitivity, for a stable loop with several inputs.

The sensitivity is the pulse response from a load at each input to what reaches the plant. Peaks are
sought on a grid, and wherever the sum of the squares of its entries is level, which marks a narrow
peak too.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from operator import mul

from verify.reference.algebra.bounds import Figure
from verify.reference.algebra.context import Context, Real
from verify.reference.algebra.native import convolve, values_at
from verify.reference.loops.equations import Signal
from verify.reference.loops.printed_loop import PrintedLoop
from verify.reference.loops.sensitivity import level_points

# A summit of the grid is climbed if it has this share of the height of the highest.
_RIVAL = 0.8
_MOST_STEPS, _SQUARINGS = 200, 40


def peak_singular_value(printed: PrintedLoop, accuracy: Real) -> Figure:
    ctx, loop, size = printed.ctx, printed.loop, printed.plant.inputs
    count = loop.order + 3
    pulses = [loop.pulse(0, load, count) for load in loop.applied]
    closed = [ctx.convert(ball.value) for ball in printed.closed]
    closed += [ctx.zero] * (loop.order + 1 - len(closed))
    tops = [convolve(ctx, closed, each[v][: len(closed)]) for each in pulses for v in loop.applied]

    def matrices(angles: list[Real]) -> list[list[list[Real]]]:
        points = [*map(ctx.expj, angles)]
        sides = zip(*(values_at(ctx, side, points) for side in (closed, *tops)), strict=True)
        ratios = ([top / bottom for top in entries] for bottom, *entries in sides)
        return [[each[i * size : (i + 1) * size] for i in range(size)] for each in ratios]

    def height(angle: Real) -> Real:
        S = ctx.matrix(*matrices([angle]))
        return ctx.sqrt(max(ctx.eighe(S.H * S, eigvals_only=True)))

    angles = _grid(ctx, [abs(ctx.arg(q)) for q in level_points(ctx, tops, closed)], len(closed))
    rough = [_rough_norm([[*map(complex, row)] for row in S]) for S in matrices(angles)]
    # The curve is mirrored at both ends.
    around, beside = [-angles[1], *angles, 2 * ctx.pi - angles[-2]], [0, *rough, 0]
    least = _RIVAL * max(rough)
    summits = [k for k, value in enumerate(rough) if value >= max(least, *beside[k : k + 3])]
    summits.sort(key=lambda k: -rough[k])
    peak = height(angles[summits[0]])
    for k in summits:
        peak = _climbed(ctx, height, around[k : k + 3], peak, accuracy)

    def total(signal: Signal) -> Real:
        """The sum of the magnitudes of its pulse responses, which bounds it at every frequency."""
        parts = [each[signal][:count] for each in pulses]
        return ctx.fsum(ctx.fsum(part, absolute=True) + printed.tails.total(part) for part in parts)

    rounded = {term.source for *_, term in loop.terms if term.radius}
    radii = printed.amplification.radii({signal: total(signal) for signal in rounded})
    radius = ctx.fsum(radii[v] for v in loop.applied) + accuracy * peak if radii else ctx.inf
    return Figure(peak, peak - radius, peak + radius)


def _rough_norm(S: list[list[complex]]) -> float:
    """The largest singular value in floats: the root of the trace of a high power of S S*."""
    norm, power = 1.0, S
    for squarings in range(1, _SQUARINGS):
        conjugates = [[entry.conjugate() for entry in row] for row in power]
        power = [[sum(map(mul, row, other)) for other in conjugates] for row in power]
        trace = sum(row[i].real for i, row in enumerate(power))
        if not trace:
            return 0.0
        norm *= trace ** (0.5**squarings)
        if squarings > 1 and trace > 1 - 1e-14:
            break
        power = [[entry / trace for entry in row] for row in power]
    return norm


def _grid(ctx: Context, marks: list[Real], length: int) -> list[Real]:
    """The marks with points between them, even steps, and ever shorter ones towards zero."""
    lowest = min(float(mark) for mark in (0.1, *marks) if mark) / 30
    even = 4 * length + 32
    inner = {math.pi * k / even for k in range(1, even)}
    inner |= {3 * math.exp(-k / 6) for k in range(round(6 * math.log(3 / lowest)))}
    marks = sorted(marks)
    between = (a + (b - a) * k / 4 for a, b in pairwise(marks) for k in (1, 2, 3))
    angles = sorted({*marks, *between, *map(ctx.mpf, inner)})
    # Two points that floats cannot tell apart would hide the slope beyond them.
    apart = (b for a, b in pairwise(angles) if b - a > 1e-13 * b)
    return [ctx.zero, *apart]


def _climbed(
    ctx: Context, height: Callable[[Real], Real], angles: list[Real], best: Real, accuracy: Real
) -> Real:
    """The greater of `best` and a summit near the middle angle, by Newton's steps or by halving."""
    low, angle, high = angles
    # An end of the range is level, but may be a dip.
    angle += (high - angle) / 16
    nudge = (high - low) * ctx.eps**0.25
    for _ in range(_MOST_STEPS):
        before, here, after = (height(angle + way * nudge) for way in (-1, 0, 1))
        slope, bend = (after - before) / (2 * nudge), (before - 2 * here + after) / nudge**2
        low, high = (angle, high) if slope > 0 else (low, angle)
        is_near = bend < 0 and low < angle - slope / bend < high
        step = -slope / bend if is_near else (low + high) / 2 - angle
        best = max(best, here)
        if here + 8 * abs(slope * step) < best * (1 + accuracy):
            break
        angle += step
    return best
