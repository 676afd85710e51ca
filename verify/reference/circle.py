"""Waves: real functions Re sum c[k] exp(i k w) on the half circle 0 <= w <= pi.

With tan(w/2) = x / (1 - x) a wave has the sign of a polynomial in x. That polynomial lies between
its Bernstein coefficients, so halving [0, 1] finds every change of sign, however narrow.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from math import comb
from operator import add, mul

from verify.reference.context import Context, Real

# The error that halving can leave in a Bernstein coefficient.
_ROUND_OFF = 2**32


def correlation(ctx: Context, left: Sequence[Real], right: Sequence[Real]) -> list[Real]:
    """The coefficients of q^0, q^1, ... in left(q) times the conjugate of right(q), for |q| = 1."""
    return [ctx.fdot(left[k:], right, conjugate=True) for k in range(len(left))]


def squared_magnitude(ctx: Context, polynomial: Sequence[Real]) -> list[Real]:
    first, *rest = correlation(ctx, polynomial, polynomial)
    return [first, *(2 * entry for entry in rest)]


def is_positive(ctx: Context, wave: Sequence[Real]) -> bool:
    pieces = [(_bernstein(ctx, wave), 0)]
    while pieces:
        piece, depth = pieces.pop()
        if min(piece[0], piece[-1]) <= 0 or depth > ctx.prec:
            return False
        if min(piece) > 0:
            continue
        slope = [b - a for a, b in pairwise(piece)]
        if not _has_one_root(slope):
            pieces += [(half, depth + 1) for half in _halves(piece)]
        elif _polynomial(ctx, piece)(_root(ctx, slope)) <= 0:
            return False
    return True


def crossings(ctx: Context, wave: Sequence[Real]) -> Iterator[Real]:
    """The points exp(i w) strictly between 1 and -1 at which the wave changes sign."""
    pieces = [(_bernstein(ctx, wave), ctx.zero, ctx.one)]
    while pieces:
        piece, low, width = pieces.pop()
        found = None
        if _has_one_root(piece):
            found = low + width * _root(ctx, piece)
        elif _sign_changes(piece) and width > ctx.eps:
            left, right = _halves(piece)
            pieces += [(left, low, width / 2), (right, low + width / 2, width / 2)]
            found = None if abs(right[0]) > _ROUND_OFF else low + width / 2
        if found is not None:
            yield ctx.mpc(1 - found, found) / ctx.mpc(1 - found, -found)


@lru_cache(maxsize=8)
def _binomials(degree: int) -> tuple[int, ...]:
    return tuple(comb(degree, j) for j in range(degree + 1))


def _sign_changes(piece: list[int]) -> int:
    return sum(a != b for a, b in pairwise(x > 0 for x in piece if abs(x) > _ROUND_OFF))


def _has_one_root(piece: list[int]) -> bool:
    return _sign_changes(piece) == 1 and min(abs(piece[0]), abs(piece[-1])) > _ROUND_OFF


def _polynomial(ctx: Context, piece: list[int]) -> Callable[[Real], Real]:
    """The polynomial on [0, 1] with these Bernstein coefficients."""
    degree = len(piece) - 1
    scaled = list(map(mul, piece, _binomials(degree)))

    def height(x: Real) -> Real:
        # Horner's rule in whole numbers, from the end that keeps the ratio below 1.
        near, terms = (x, scaled[::-1]) if x < 0.5 else (1 - x, scaled)
        bits, total = ctx.prec, 0
        ratio = int(ctx.ldexp(near / (1 - near), bits))
        for entry in terms:
            total = (total * ratio >> bits) + entry
        return total * (1 - near) ** degree

    return height


def _bernstein(ctx: Context, wave: Sequence[Real]) -> list[int]:
    """The Bernstein coefficients, as whole numbers on a common scale."""
    if not any(wave):
        return [0]
    shift = ctx.prec - max(ctx.mag(entry) for entry in wave)
    total: list[int] = []
    for k, entry in enumerate(wave):
        real, imaginary = (int(ctx.ldexp(part, shift)) for part in (entry.real, entry.imag))
        turns = (real, -imaginary, -real, imaginary)
        total = [a + b for a, b in zip([*total, 0, 0], [0, 0, *total], strict=True)] if k else [0]
        binomial = 1
        for j in range(2 * k + 1):
            total[j] += binomial * turns[j % 4]
            binomial = binomial * (2 * k - j) // (j + 1)
    # The polynomial is the wave times (x^2 + (1 - x)^2)^k, which falls to 2^-k.
    return [(entry << len(wave)) // comb(len(total) - 1, j) for j, entry in enumerate(total)]


def _halves(piece: list[int]) -> tuple[list[int], list[int]]:
    left, right = [], []
    for sums in range(len(piece)):
        left.append(piece[0] >> sums)
        right.append(piece[-1] >> sums)
        piece = list(map(add, piece, piece[1:]))
    return left, right[::-1]


def _root(ctx: Context, piece: list[int]) -> Real:
    """The one root in [0, 1], to half the context's digits, by Ridders's method."""
    function = _polynomial(ctx, piece)
    a, b, at_a, at_b = ctx.zero, ctx.one, ctx.mpf(piece[0]), ctx.mpf(piece[-1])
    last = None
    for _ in range(ctx.prec):
        middle = (a + b) / 2
        at_middle = function(middle)
        reach = (middle - a) * at_middle / ctx.sqrt(at_middle**2 - at_a * at_b)
        x = middle + reach * ctx.sign(at_a)
        if x in (a, b) or (last is not None and (x - last) ** 2 <= ctx.eps * x**2):
            break
        last, at_x = x, function(x)
        if not at_x:
            break
        if at_x * at_middle < 0:
            a, at_a, b, at_b = middle, at_middle, x, at_x
        elif at_x * at_a < 0:
            b, at_b = x, at_x
        else:
            a, at_a = x, at_x
    return x
