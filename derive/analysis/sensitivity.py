"""The peak of the largest singular value of a stable loop's sensitivity S, for several inputs.

A peak is climbed to full precision. The frequencies at which a singular value reaches a level g are
the roots of det(g^2 I - S* S), so a level just above the peak either proves it the highest, or
shows where to climb next. That is the iteration of Boyd and Balakrishnan, and it needs no grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq

from derive.analysis.loop import Loop
from derive.analysis.margins import axis_parts, bilinear
from derive.arithmetic.balls import NeedPrecision, ball, complex_ball
from derive.arithmetic.field import Element, Polynomial
from derive.arithmetic.real_roots import points_between_roots

# No frequency has a singular value whose square is above the peak's by this share.
_GAP_BITS = 68


@dataclass(frozen=True)
class _Point:
    """The square of the largest singular value at the angle wT, and its slope with the angle."""

    angle: arb
    height: arb
    slope: arb


def peak_singular_value(loaded: Loop) -> Element:
    """`loaded` has a load at each input for its references."""
    sensitivity = _Sensitivity(loaded.numerators[1], loaded.characteristic)
    best = sensitivity.summit(sensitivity.highest_sample())
    while angles := sensitivity.angles_above(best.height.mid() * (1 + arb(2) ** -_GAP_BITS)):
        start = max(map(sensitivity.at, angles), key=lambda point: point.height.mid())
        if not start.height > best.height:
            raise NeedPrecision
        best = sensitivity.summit(start)
    return (best.height * arb(1, 16 * _tolerance())).sqrt()


def _tolerance() -> arb:
    return arb(2) ** -(ctx.prec * 5 // 8)


class _Sensitivity:
    """A square matrix of numerators over one denominator, all ascending in z^-1."""

    def __init__(self, numerators: Sequence[Sequence[Polynomial]], denominator: Polynomial) -> None:
        self._size = len(numerators)
        sides = [*(top for row in numerators for top in row), denominator]
        self._degree = max(map(len, sides)) - 1
        self._sides = [acb_poly([+complex_ball(c) for c in side]) for side in sides]
        self._rates = [side.derivative() for side in self._sides]
        # Even samples of the circle, enough to fix a wave of that degree. The other half mirrors.
        self._count = 2 ** (2 * self._degree + 1).bit_length()
        padded = (side.coeffs() + [acb(0)] * (self._count - len(side)) for side in self._sides)
        samples = [*zip(*map(acb.dft, padded), strict=True)][: self._count // 2 + 1]
        self._weights = [abs(bottom) ** 2 for *_, bottom in samples]
        self._squares = [_square(self._matrix(tops) / bottom) for *tops, bottom in samples]

    def _matrix(self, entries: Sequence[acb]) -> acb_mat:
        return acb_mat(self._size, self._size, entries)

    def highest_sample(self) -> _Point:
        sizes = [square.trace().real.mid() for square in self._squares]
        return self.at((2 * arb.pi() * sizes.index(max(sizes)) / self._count).mid())

    def at(self, angle: arb) -> _Point:
        delay = acb(0, -angle).exp()
        *tops, bottom = (side(delay) for side in self._sides)
        *top_rates, bottom_rate = (rate(delay) * delay * acb(0, -1) for rate in self._rates)
        S = self._matrix(tops) / bottom
        rate = (self._matrix(top_rates) - S * bottom_rate) / bottom
        square = _square(S)
        if not square.trace().rel_accuracy_bits() > ctx.prec * 11 // 16:
            raise NeedPrecision
        direction = _strongest_direction(square)
        slope = 2 * (S.conjugate().transpose() * rate * direction).trace().real
        return _Point(angle, (square * direction).trace().real, slope.mid())

    def summit(self, here: _Point) -> _Point:
        """Uphill, by the secant of the slope where the curve bends down."""
        step = arb(1) / self._count
        while abs(here.slope) * step > _tolerance() * here.height:
            there = self.at((here.angle + step * here.slope.sgn()).mid())
            kept = (there.slope / here.slope).mid()
            if there.height.mid() > here.height.mid():
                here, step = there, step * (abs(kept) / (1 - kept) if kept < 0.9 else 4)
            else:
                step *= (1 / (1 - kept)).min(arb(0.5)) if kept < 0 else 0.25
            step = step.mid()
        return here

    def angles_above(self, level: arb) -> list[arb]:
        """An angle from each stretch where S* S has an eigenvalue above the level, and others.

        Every minor of S has the loop's denominator, only once. So the determinant, times the
        squared size of that, is a sum of cosines of no higher degree than the loop's.
        """
        unit = acb_mat(self._size, self._size, level.mid())
        pairs = zip(self._weights, self._squares, strict=True)
        half = [acb(weight * (unit - square).det().real) for weight, square in pairs]
        terms = [c.real for c in acb.dft(half + half[-2:0:-1])[: self._degree + 1]]
        # Lowered by the errors of all its terms, it is a lower bound with exact coefficients.
        lower = [c.mid() for c in terms]
        lower[0] = (lower[0] - 2 * sum(c.rad() for c in terms)).lower()
        if not all(c.is_finite() for c in lower):
            raise NeedPrecision
        with ctx.workprec(2 * ctx.prec + 2 * self._degree):
            wave, _ = axis_parts(bilinear(lower[:0:-1] + lower).coeffs())
        shares = points_between_roots(wave.coeffs(), _GAP_BITS)
        if not shares and sum(lower[1:], lower[0] / 2) > 0:
            return []
        return [_angle(share) for share in shares or [fmpq(0)]]


def _angle(share: fmpq) -> arb:
    """From v^2/(1 + v^2), with v = tan(wT/2)."""
    return (2 * arb.atan2(ball(share).sqrt(), ball(1 - share).sqrt())).mid()


def _square(matrix: acb_mat) -> acb_mat:
    return matrix.conjugate().transpose() * matrix


def _strongest_direction(square: acb_mat) -> acb_mat:
    """The projection on the largest eigenvalue, of trace 1. Squaring suits a repeated one."""
    power = (square / square.trace()).mid()
    for _ in range(ctx.prec):
        squared = power * power
        power, earlier = (squared / squared.trace()).mid(), power
        if all(abs(change) < _tolerance() for change in (power - earlier).entries()):
            break
    return power
