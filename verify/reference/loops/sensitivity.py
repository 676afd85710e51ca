"""The peak sensitivity and the delay margin of a stable loop with one input.

`pairs` has the coefficients of the opened and the closed loop's polynomials, in q = z^-1. Their
ratio is the sensitivity, and a gain k in the input gives opened - k (opened - closed).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from verify.reference.algebra.bounds import Figure, Pairs
from verify.reference.algebra.circle import correlation, crossings, crossovers
from verify.reference.algebra.context import Context, Real
from verify.reference.algebra.native import convolve, values_at
from verify.reference.algebra.stability import nearest
from verify.reference.algebra.tails import Tails


def level_points(ctx: Context, tops: Sequence[list[Real]], closed: list[Real]) -> list[Real]:
    """The points of the circle at which the sum of |top / closed|^2 is level."""
    top = [*map(ctx.fsum, zip(*(correlation(ctx, each, each) for each in tops), strict=True))]
    bottom, n = correlation(ctx, closed, closed), len(top) - 1

    def with_slope(first: list[Real], second: list[Real]) -> list[Real]:
        """The terms of degree 0 to 2n in the derivative of one series in q and 1/q by the other."""
        slope = [k * first[abs(k)] for k in range(n, -n - 1, -1)]
        return convolve(ctx, slope, second[:0:-1] + second)[::-1]

    # The slope of that sum has the sign of this wave.
    halves = zip(with_slope(top, bottom), with_slope(bottom, top), strict=True)
    return [ctx.one, -ctx.one, *crossings(ctx, [ctx.mpc(0, a - b) for a, b in halves])]


def peak_sensitivity(ctx: Context, pairs: Pairs) -> Figure:
    opened, closed = ([ctx.convert(pair[side].value) for pair in pairs] for side in (0, 1))
    points = level_points(ctx, [opened], closed)
    sides = zip(values_at(ctx, opened, points), values_at(ctx, closed, points), strict=True)
    peak = max(abs(over / under) for over, under in sides)
    tails = Tails(ctx, closed)
    # On the circle, 1/closed is no larger than the sum of the magnitudes of its series.
    least = 1 / (1 + tails.total([ctx.zero] * tails.order + [ctx.one]))
    above, below = (ctx.fsum(pair[side].radius for pair in pairs) for side in (0, 1))
    radius = (above + peak * below) / (least - below) if least > below else ctx.inf
    return Figure(peak, peak - radius, peak + radius)


def delay_margins(ctx: Context, pairs: Pairs) -> list[Figure]:
    """In periods. The first is from the crossovers that rounding cannot have made or removed.

    Any others are lower, and come from places where the gain only just reaches 1.
    """
    found = list(_delays(ctx, pairs))
    sure = [figure for figure, is_sure in found if is_sure] + [Figure(ctx.inf, ctx.inf, ctx.inf)]
    least = Figure(*map(min, zip(*((f.value, f.low, f.high) for f in sure), strict=True)))
    others = (figure for figure, is_sure in found if not is_sure and figure.value < least.high)
    return [least, *(replace(figure, high=min(figure.high, least.high)) for figure in others)]


def _delays(ctx: Context, pairs: Pairs) -> Iterator[tuple[Figure, bool]]:
    top = [ctx.convert(opened.value) for opened, _ in pairs]
    bottom = [ctx.convert(opened.value - closed.value) for opened, closed in pairs]
    shared, own = (ctx.fsum(pair[side].radius for pair in pairs) for side in (0, 1))

    @cache
    def sides(angle: Real) -> tuple[Real, Real]:
        point = [ctx.expj(angle)]
        return values_at(ctx, top, point)[0], values_at(ctx, bottom, point)[0]

    def doubt(angle: Real) -> Real:
        """An error in `opened` moves both sides alike, so it counts as far as they differ."""
        over, under = sides(angle)
        size, gap = abs(over) - shared - own, abs(over - under) + own
        return own + 2 * shared * (gap / size if size > gap else 1)

    def gain_above_one(angle: Real) -> int:
        """1 or -1, or 0 if rounding decides."""
        over, under = map(abs, sides(angle))
        slack = doubt(angle)
        return (under - over > slack) - (over - under > slack)

    def delay(angle: Real) -> Real:
        over, under = sides(angle)
        return ctx.arg(over * ctx.conj(under)) % (2 * ctx.pi) / angle

    def crossover(angle: Real) -> tuple[Figure, bool]:
        def beside(step: Real) -> int:
            return gain_above_one(angle - step) * gain_above_one(angle + step)

        value, size, slack = delay(angle), abs(sides(angle)[0]) - shared - own, doubt(angle)
        steps = slack + ctx.sqrt(ctx.eps), min(angle, ctx.pi - angle) / 2
        is_sure = not ctx.isinf(step := nearest(lambda step: beside(step) < 0, *steps))
        if not is_sure:
            step = nearest(lambda step: beside(step) != 0, *steps)
        if ctx.isinf(step) or size <= 0:
            return Figure(value, ctx.zero, ctx.inf), False
        radius = max(abs(delay(angle + way * step) - value) for way in (-1, 1))
        radius += 2 * slack / (size * angle)
        return Figure(value, value - radius, value + radius), is_sure

    yield from (crossover(ctx.arg(q)) for q in crossovers(ctx, top, bottom))
    # At the highest frequency, one sample of delay changes the sign of the loop gain.
    if (side := gain_above_one(ctx.pi)) >= 0:
        yield Figure(ctx.one, ctx.one, ctx.one), side > 0
