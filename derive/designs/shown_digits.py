"""How few digits of a law a report can show, so that a person who types them gets the same loop."""

from decimal import Decimal
from functools import partial

from flint import acb, acb_poly, arb

from derive.analysis.assessment import ClosedLoop
from derive.analysis.loop import Loop, close
from derive.analysis.stability import is_stable
from derive.arithmetic.balls import Balls, NeedPrecision, ball, complex_ball
from derive.arithmetic.field import Polynomial
from derive.controllers.law import Law
from derive.designs.digits import default_digits
from derive.text.plain import number_text

FEWEST_DIGITS = 6
_READABLE = (FEWEST_DIGITS, 9, 12, 15)
# What rounding may change: the gain from r to y, and the characteristic polynomial as a share.
_RESPONSE_CHANGE, _POLE_CHANGE = 1e-3, 1e-2
_EVEN_POINTS = 16


def readable_digits(loop: ClosedLoop) -> int:
    """Six digits if the loop survives them, else more, up to those of the saved design."""
    enough = (digits for digits in _READABLE if not is_spoilt(loop, digits))
    return next(enough, None) or default_digits(loop)


def is_spoilt(loop: ClosedLoop, digits: int) -> bool:
    """Whether the law as printed makes a stable loop unstable, or visibly changes it.

    Stability is decided exactly. The change is estimated at points of the unit circle.
    """
    if loop.symbolic or not loop.stable:
        return False
    printed = loop.law_at(digits).converted(lambda value: Decimal(number_text(value, digits)))
    return bool(loop.evaluate(partial(_differs, loop, printed), digits))


def _differs(loop: ClosedLoop, printed: Law, field: Balls) -> bool:
    exact, rounded = loop.loop(field), close(field, loop.plant, printed.converted(field.number))
    points = _points(loop, field)

    def values(polynomial: Polynomial) -> list[acb]:
        return list(map(acb_poly([*map(ball, polynomial)]), points))

    def gains(closed: Loop, below: list[acb]) -> list[acb]:
        above = (values(output) for outputs in closed.numerators[0] for output in outputs)
        return [n / d / closed.stride for each in above for n, d in zip(each, below, strict=True)]

    before, after = (values(each.spread(each.characteristic)) for each in (exact, rounded))
    if _exceeds([new / old - 1 for old, new in zip(before, after, strict=True)], _POLE_CHANGE):
        return True
    pairs = zip(gains(exact, before), gains(rounded, after), strict=True)
    if _exceeds([new - old for old, new in pairs], _RESPONSE_CHANGE):
        return True
    return not is_stable(field, rounded.characteristic)


def _points(loop: ClosedLoop, field: Balls) -> list[acb]:
    """Even ones from z = 1 to -1, and one beside each pole, where a change shows most."""
    poles, stride = loop.poles(field), loop.loop(field).stride
    roots = (mode.root for mode in poles.hidden + poles.visible if mode.root is not None)
    angles = {float(complex_ball(root).mid().arg()) / stride for root in roots}
    angles |= {float(arb.pi()) * k / _EVEN_POINTS for k in range(_EVEN_POINTS + 1)}
    return [acb(0, angle).exp() for angle in sorted(angles)]


def _exceeds(changes: list[acb], allowed: float) -> bool:
    if any(abs(change) > allowed for change in changes):
        return True
    if not all(abs(change) < 2 * allowed for change in changes):
        raise NeedPrecision
    return False
