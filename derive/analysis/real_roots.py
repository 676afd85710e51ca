"""Real roots, for crossover frequencies and for peaks between samples."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from flint import arb, arb_poly, fmpz_poly

from derive.model import polynomials
from derive.model.balls import Balls, NeedPrecision
from derive.model.field import Polynomial


def refine(field: Balls, function: Callable[[arb], arb], low: arb, high: arb) -> arb:
    """A ball that holds a change of sign between two points."""
    low, high = low.mid(), high.mid()
    older, newer = (low, function(low).mid()), (high, function(high).mid())
    rising = newer[1] > 0
    narrow = arb(2) ** (8 - field.bits)
    for count in range(field.bits):
        # The secant converges quickly near the root, and now and then a halving gets it there.
        point = (newer[0] - newer[1] * (newer[0] - older[0]) / (newer[1] - older[1])).mid()
        if abs(point - newer[0]) < narrow * abs(point):
            break
        if not low < point < high or count % 16 == 15:
            point = ((low + high) / 2).mid()
        value = function(point)
        if value.contains(0):
            break
        older, newer = newer, (point, value.mid())
        low, high = (low, point) if (value > 0) == rising else (point, high)
    for lost in (field.bits // 16, field.bits // 8, field.bits // 4, field.bits // 2):
        radius = (abs(point) * arb(2) ** (lost - field.bits)).upper()
        if function((point - radius).mid()) * function((point + radius).mid()) < 0:
            return arb(point, 2 * radius)
    raise NeedPrecision


def positive_roots(field: Balls, polynomial: Polynomial) -> list[arb]:
    """The positive real roots, in rising order. Roots too close to part come as one ball."""
    polynomial = polynomials.trimmed(field, polynomial)
    core = [arb(c) for c in polynomial[polynomials.leading_zeros(field, polynomial) :]]
    if len(core) < 2:
        return []
    unit = abs(core[0]).min(abs(core[-1])).mid() * arb(2) ** -(64 + len(core))
    if any(c.rad() > unit.max(abs(c) * arb(2) ** -(64 + len(core))) for c in core):
        raise NeedPrecision
    # Stretched so that every root is below 1. The odd factor keeps roots off the halving points.
    function = arb_poly(core)
    bound = max(
        float(abs(c / core[-1]).upper().root(k).log_base(2))
        for k, c in enumerate(core[-2::-1], 1)
        if not c.is_zero()
    )
    reach = 2 ** max(int(bound) + 2, 0)
    fine = unit * arb(2) ** -(field.bits // 8)
    whole = fmpz_poly([(c.mid() / fine).mid().floor().mid().unique_fmpz() for c in core])
    degree = whole.degree()
    stretched = fmpz_poly(
        [c * (reach * 13) ** k * 11 ** (degree - k) for k, c in enumerate(whole.coeffs())]
    )
    roots = []
    for index, depth, single in _isolate(stretched, max(field.bits // 16, 30)):
        low, high = (arb(reach * 13 * i) / 11 / arb(2) ** depth for i in (index, index + 1))
        roots.append(refine(field, function, low, high) if single else low.union(high))
    return roots


def _isolate(polynomial: fmpz_poly, narrowest: int) -> Iterator[tuple[int, int, bool]]:
    """Intervals (index, index + 1) / 2^depth that hold the roots in (0, 1), by Descartes' rule."""
    pending = [(polynomial, 0, 0)]
    step = fmpz_poly([1, 1])
    while pending:
        polynomial, index, depth = pending.pop()
        coefficients = polynomial.coeffs()
        signs = [c > 0 for c in fmpz_poly(coefficients[::-1])(step).coeffs() if c]
        changes = sum(first != second for first, second in pairwise(signs))
        if changes == 1 or (changes and index.bit_length() > narrowest):
            yield index, depth, changes == 1
        elif changes:
            left = fmpz_poly([c << (len(coefficients) - 1 - k) for k, c in enumerate(coefficients)])
            pending += [(left(step), 2 * index + 1, depth + 1), (left, 2 * index, depth + 1)]
