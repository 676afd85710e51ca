"""A search of a box of parameters for a loop with a pole beyond a circle. It is no proof.

The product of 1 - k^2 over Schur and Cohn's reflection coefficients falls to zero as a pole nears
the circle. So the search tries a grid, and then goes downhill from the lowest of its dips.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, product

from verify.reference.algebra.context import Real
from verify.reference.algebra.matrices import characteristic, identity, multiply
from verify.reference.algebra.polynomials import Coefficients, plus
from verify.reference.algebra.polynomials import product as times
from verify.reference.algebra.stability import schur_rows, shrunk
from verify.reference.loops.equations import Reader, Signal
from verify.reference.loops.laws import Controller, law
from verify.reference.loops.loop import close
from verify.reference.plants.plant import Sampled

# Where a point lies along each range, from 0 to 1.
Shares = tuple[Fraction, ...]

# Along each range, by the number of ranges. With more, only the corners are tried.
_CELLS = {1: 60, 2: 10, 3: 4, 4: 2}
_DESCENTS, _HALVINGS = 4, 6


@dataclass(frozen=True)
class Survey:
    """`beyond` is a point with a pole on or outside the circle, if one was found."""

    beyond: Shares | None
    points: int


def loop_polynomial(plant: Sampled, R: Sequence[Real], S: Sequence[Real]) -> Coefficients:
    b, a = plant.polynomials()
    return plus(times(plant.ctx, a, R), times(plant.ctx, b, S))


def state_loop_polynomial(plant: Sampled, controller: Controller) -> Coefficients:
    """That of the loop's transition matrix, which is read off its equations."""
    ctx = plant.ctx
    (equations,) = close(plant, law(Reader(ctx), controller)).cycle
    depths: dict[Signal, int] = {}
    for term in chain(*equations.values()):
        depths[term.source] = max(depths.get(term.source, 0), term.lag)
    past = [(signal, lag) for signal, depth in depths.items() for lag in range(1, depth + 1)]
    rows = dict(zip(past, identity(ctx, len(past)), strict=True))

    def row(signal: Signal, lag: int) -> Coefficients:
        """Its weights on the past values. An observer's law has no loop within the sample."""
        if (signal, lag) not in rows:
            terms = equations[signal]
            parts = [row(term.source, term.lag) for term in terms]
            weighed = multiply(ctx, [[term.weight for term in terms]], parts) if terms else None
            rows[signal, lag] = weighed[0] if weighed else [ctx.zero] * len(past)
        return rows[signal, lag]

    return characteristic(ctx, [row(signal, lag - 1) for signal, lag in past])


def survey(polynomial_at: Callable[[Shares], Coefficients], axes: int, radius: Real) -> Survey:
    known: dict[Shares, Real] = {}

    def room(point: Shares) -> Real:
        if point not in known:
            rows = schur_rows(shrunk(polynomial_at(point), radius))
            known[point] = rows[-1][0] / rows[0][0] if rows else 0
        return known[point]

    cells = _CELLS.get(axes, 1)
    cell = Fraction(1, cells)
    grid = list(product([k * cell for k in range(cells + 1)], repeat=axes))
    if all(map(room, grid)):
        dips = (p for p in grid if all(room(p) <= room(near) for near in _around(p, cell)))
        for point in sorted(dips, key=room)[:_DESCENTS]:
            for halving in range(1, _HALVINGS + 1):
                point = min([point, *_around(point, cell / 2**halving)], key=room)
    return Survey(next((point for point in known if not known[point]), None), len(known))


def _around(point: Shares, step: Fraction) -> Iterator[Shares]:
    for axis, share in enumerate(point):
        moves = (moved for moved in (share - step, share + step) if 0 <= moved <= 1)
        yield from ((*point[:axis], moved, *point[axis + 1 :]) for moved in moves)
