"""Whether any values meet the conditions under which a closed form cancels the plant's zeros."""

import random
from collections.abc import Iterator

import sympy

from derive.arithmetic.conditions import has_signed, named_roots
from derive.arithmetic.naming.definitions import Definitions
from derive.arithmetic.naming.worked import worked
from derive.designs.advice import Fault
from derive.designs.cures import Remedy
from derive.designs.record import DesignRecord

UNMET = "unmet conditions"
# Values are drawn from ever more powers of ten about 1. The formulas then lose many digits.
_DRAWS, _WIDEST, _DIGITS = 200, 8, 150


def unmet_conditions(design: DesignRecord) -> Iterator[Fault]:
    """The hold gives some plants a zero outside the circle, whatever the values of their symbols.

    All other conditions are taken as met, which can only hide this fault.
    """
    law = design.loop.law
    if not (law.symbols and design.loop.plant.is_continuous):
        return
    is_users = law.assumed and any(map(_bounds_a_size, law.assumed.conditions))
    if is_users or not any(map(_bounds_a_size, worked(law).conditions)):
        return
    form = worked(law).definitions()
    if has_signed(form.conditions) or named_roots(form.conditions):
        return
    draw, symbols = random.Random(0), sorted(law.symbols, key=str)
    for count in range(1, _DRAWS + 1):
        width = _WIDEST * count / _DRAWS
        point = {x: sympy.Float(10 ** draw.uniform(-width, width), _DIGITS) for x in symbols}
        if _are_met(form, point):
            return
    text = (
        "The law cancels the sampled plant's zeros, which its conditions take to be inside the "
        f"unit circle. At each of {_DRAWS} sets of values that were tried, one is not. So the "
        "conditions may never hold, and the loop is unstable where they do not."
    )
    remedy = Remedy((design.advice.cures.ringing,), "leaves the zeros alone")
    yield Fault(UNMET, text, severe=True, remedy=remedy)


def _bounds_a_size(condition: sympy.Basic) -> bool:
    return isinstance(condition, sympy.Lt) and isinstance(condition.lhs, sympy.Abs)


def _are_met(form: Definitions, point: dict[sympy.Symbol, sympy.Expr]) -> bool:
    for name, formula in form.where:
        point[name] = formula.xreplace(point).n(_DIGITS)
    gaps = (c.rhs - c.lhs.xreplace(point) for c in form.conditions if _bounds_a_size(c))
    return not any(gap.n(_DIGITS).is_nonpositive for gap in gaps)
