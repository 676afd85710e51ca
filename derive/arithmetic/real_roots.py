"""Real roots, for crossover frequencies and for peaks between samples."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import dropwhile, pairwise, zip_longest
from typing import cast

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from derive.arithmetic import polynomials
from derive.arithmetic.balls import Balls, NeedPrecision, ball
from derive.arithmetic.field import Element

# Hundreds of roots would take seconds at the precision that telling them apart needs. They get
# these bits at first, and all of them if the ladder has to climb on.
_ROUGH, _MOST_WHILE_ROUGH = Balls(256), 2048
_LONG = 40
# This stretch keeps simple fractions off the halving points.
_SKEW = fmpq(4099, 4096)

# The ends of an interval, and whether it holds just one root.
Bracket = tuple[fmpq, fmpq, bool]


def ball_polynomial(coefficients: Sequence[Element]) -> arb_poly:
    return arb_poly(cast(list[arb], coefficients))


def rounded_polynomial(coefficients: Sequence[Element]) -> arb_poly:
    """The polynomial at the working precision, or FLINT would multiply by every bit it has."""
    return arb_poly([+ball(c) for c in coefficients])


def squared_roots(coefficients: Sequence[Element]) -> list[arb]:
    """Graeffe's step: the polynomial whose roots are the squares of this one's."""
    mirrored = [-c if k % 2 else c for k, c in enumerate(coefficients)]
    return (ball_polynomial(coefficients) * ball_polynomial(mirrored)).coeffs()[::2]


def series_remainder(series: Sequence[Element], bottom: Sequence[Element]) -> list[arb]:
    """Up to their sign, the later terms of a series over `bottom` are those of this over it."""
    last = series[len(series) - len(bottom) + 1 :]
    return (ball_polynomial(last) * ball_polynomial(bottom)).coeffs()[len(last) :]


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


def positive_roots(
    field: Balls, polynomial: Sequence[Element], shortcut: Callable[[arb], arb] | None = None
) -> list[arb]:
    """The positive real roots, in rising order. Roots too close to part come as one ball.

    A `shortcut` changes sign where the polynomial does, and takes less time and fewer bits.
    """
    polynomial = polynomials.trimmed(field, polynomial)
    core = [ball(c) for c in polynomial[polynomials.leading_zeros(field, polynomial) :]]
    if len(core) < 2:
        return []
    accuracy = arb(2) ** -(64 + len(core))
    unit = abs(core[0]).min(abs(core[-1])).mid() * accuracy
    if any(c.rad() > unit.max(abs(c) * accuracy) for c in core):
        raise NeedPrecision
    fine = unit * arb(2) ** -(field.bits // 8)
    skewed = (c.mid() * arb(_SKEW) ** k / fine for k, c in enumerate(core))
    whole = [c.mid().floor().mid().fmpz() for c in skewed]
    function = shortcut or arb_poly(core)
    roots = []
    for start, stop, single in _brackets(whole, max(field.bits // 16, 30)):
        low, high = (arb(_SKEW * t / (1 - t)) for t in (start, stop))
        root = low.union(high)
        if single and shortcut and _ROUGH.bits < field.bits <= _MOST_WHILE_ROUGH:
            with suppress(NeedPrecision), ctx.workprec(_ROUGH.bits):
                root, single = refine(_ROUGH, function, low, high), False
        roots.append(refine(field, function, low, high) if single else root)
    return roots


def points_between_roots(polynomial: Sequence[arb], narrowest: int) -> list[fmpq]:
    """A point on each side of each positive root x, as x/(1 + x). Empty if it has no such root.

    The midpoints of the coefficients are taken as exact. Roots that agree in `narrowest` bits count
    as one.
    """
    exact = fmpq_poly([c.mid().fmpq() * _SKEW**k for k, c in enumerate(polynomial)]).numer()
    terms = list(dropwhile(lambda c: c == 0, exact.coeffs()))
    brackets = _brackets(terms, narrowest) if len(terms) > 1 else []
    ends = sorted({t for start, stop, _ in brackets for t in (start, stop)})
    return [_SKEW * t / (_SKEW * t + 1 - t) for t in ends]


def _brackets(coefficients: list[fmpz], narrowest: int) -> list[Bracket]:
    """Brackets of the positive roots x, as intervals of t = x/(1 + x)."""
    terms = fmpz_poly(coefficients[::-1])(fmpz_poly([-1, 1])).coeffs()[::-1]
    spare = min(coefficients[0].bit_length(), coefficients[-1].bit_length())
    kept = _ROUGH.bits
    while len(terms) > _LONG:
        moved = [c >> spare - kept if spare > kept else c << kept - spare for c in terms]
        if (found := _isolate(moved, narrowest, rounding=True)) is not None:
            return found
        if kept > ctx.prec:
            break
        kept *= 2
    return _isolate(terms, narrowest, rounding=False) or []


def _isolate(coefficients: list[fmpz], narrowest: int, *, rounding: bool) -> list[Bracket] | None:
    """The roots between 0 and 1, by halving and Descartes' rule of signs.

    With `rounding`, the coefficients stay whole without growing, so a high degree soon falls. The
    answer is then None if rounding may have changed a sign.
    """
    found, step = [], fmpz_poly([1, 1])
    pending = [(fmpz_poly(coefficients), 0, 0)]
    while pending:
        polynomial, index, depth = pending.pop()
        terms, degree = polynomial.coeffs(), polynomial.degree()
        # These are Bernstein's coefficients times the binomial ones.
        scaled = fmpz_poly(terms[::-1])(step).coeffs()
        signs = [c > 0 for c in scaled if c]
        most = sum(first != second for first, second in pairwise(signs))
        inset = min(index, (1 << depth) - 1 - index)
        if most and not (inset and (most == 1 or inset.bit_length() > narrowest)):
            half = fmpz_poly([c << (degree - k) for k, c in enumerate(terms)])
            for part, place in ((half(step), 2 * index + 1), (half, 2 * index)):
                if rounding:
                    part = fmpz_poly([(c + (1 << degree - 1)) >> degree for c in part.coeffs()])
                pending.append((part, place, depth + 1))
            continue
        if rounding:
            # Each rounding moves a Bernstein coefficient by at most 1 for each term.
            doubt = (step ** max(degree, 0) * ((depth + 1) * len(coefficients) << 32)).coeffs()
            if any(abs(c) < least for c, least in zip_longest(scaled, doubt, fillvalue=fmpz(0))):
                return None
        if most:
            found.append((fmpq(index, 1 << depth), fmpq(index + 1, 1 << depth), most == 1))
    return found
