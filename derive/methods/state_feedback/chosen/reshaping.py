"""Moving a Riccati gain to where no sum of squares leads, when a limit on its size binds.

A sum of squares spends such a limit badly. Its input peaks once and then falls, for instance,
where the quickest response stays near the limit.
"""

import math
from collections.abc import Callable, Sequence

import numpy

from derive.analysis.float_plant import Array

# How far a gain moves in each of its `directions`.
Shares = tuple[float, ...]
# For some shares: the excess over the limits, which is 0 within them, and a cost in samples.
Rank = Callable[[Shares], tuple[float, float]]

_MOST_SHARES = 4
# A simplex stalls on the edge of a limit, so it starts afresh with each of these sizes.
_SIMPLEX_SIZES = (0.3, -1.0, 1.0, -0.3, 0.1, -0.1)
_TRIALS_PER_SHARE, _SETTLED = 60, 1e-3
# A simplex may cross that edge, where 1% of excess counts as this many percent of the cost.
_PENALTY = 10
# A direction with less than this share of the gain's energy is only round-off, and stays small.
_NEGLIGIBLE = 1e-14


def directions(gain: Array, closed: Array, spread: Array) -> list[Array]:
    """K, K A, K A^2, ... for the `closed` loop's A: the inputs that it would ask for ever later.

    They are made orthogonal and as large as K, by their energy over the loop's pulse response,
    whose Gramian is `spread`. So the same shares suit any units, and neighbouring plants.
    """

    def product(first: Array, second: Array) -> float:
        return float((first @ spread * second).sum())

    found, energy = [gain], product(gain, gain)
    while energy > 0 and len(found) < min(len(closed), _MOST_SHARES):
        change = found[-1] @ closed - found[-1]
        for each in found:
            change = change - each * product(change, each) / energy
        found.append(change / math.sqrt(max(product(change, change) / energy, _NEGLIGIBLE)))
    return found


@numpy.errstate(invalid="ignore")  # The simplex subtracts infinite costs.
def best_shares(rank: Rank, order: int) -> Shares:
    """For a gain on `order` states, by Nelder and Mead's simplex."""
    from scipy.optimize import minimize

    ranks = {Shares(): rank(())}

    def penalised(point: Sequence[float]) -> float:
        shares = tuple(map(float, point))
        excess, cost = ranks[shares] = rank(shares)
        return math.log1p(cost) + _PENALTY * excess

    count = min(order, _MOST_SHARES)
    point, corners = numpy.zeros(count), numpy.eye(count + 1, count, -1)
    stops = {"maxfev": _TRIALS_PER_SHARE * count, "xatol": _SETTLED, "fatol": _SETTLED}
    for size in _SIMPLEX_SIZES:
        options = stops | {"initial_simplex": point + size * corners}
        point = minimize(penalised, point, method="Nelder-Mead", options=options).x
    return min(ranks, key=ranks.__getitem__)
