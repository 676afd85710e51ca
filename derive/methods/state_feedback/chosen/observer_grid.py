"""The walk over an observer's two weights. The best lies on the edge of what the limits allow."""

from collections.abc import Callable
from itertools import product

from derive.methods.state_feedback.chosen.weights import LONGEST_DOUBLING

# The horizon and the noise, as powers of two.
Point = tuple[float, float]
# Lower is better. Its first part is the excess over the limits, and 0 within them.
Rank = Callable[[Point], tuple[float, ...]]

_HORIZONS = (-3.0, -1.5, 0.0, 1.0, 2.0, 3.0, 4.0, 5.5, 7.0, 9.0, 11.0)
_NOISES = (-3.0, -0.5, 1.0, 2.5, 4.0, 6.0)
_STRIDES = (0.5, 0.25, 0.125, 0.0625)
_MOST_MOVES = 4


def lowest_point(rank: Rank, *, with_noise: bool) -> Point:
    """The best horizon for each of some noises, and then ever shorter strides from the best."""
    best = min((_best_horizon(rank, noise) for noise in (_NOISES if with_noise else [0])), key=rank)
    moves = [*product((0, -1, 1), (0, -2, 2, -1, 1) if with_noise else [0])]
    for stride in _STRIDES:
        for _ in range(_MOST_MOVES):
            around = ((best[0] + stride * a, best[1] + stride * b) for a, b in moves)
            start, best = best, min(filter(_is_in_range, around), key=rank)
            if best == start:
                break
        if rank(best)[0] > stride / 2:
            break  # Shorter strides will not bring it within the limits.
    return best


def _best_horizon(rank: Rank, noise: float) -> Point:
    best, worse = (_HORIZONS[0], noise), 0
    for horizon in _HORIZONS[1:]:
        best = min(best, (horizon, noise), key=rank)
        worse = 0 if best[0] == horizon or any(rank(best)[:-1]) else worse + 1
        if worse == 2:
            break
    # Near the edge, so that the noises are compared fairly.
    for stride in () if rank(best)[0] else _STRIDES[:3]:
        best = min(best, (best[0] - stride, noise), key=rank)
    return best


def _is_in_range(point: Point) -> bool:
    return -4 <= point[0] <= LONGEST_DOUBLING and -6 <= point[1] <= 12
