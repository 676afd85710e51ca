"""A delay in seconds as whole samples and a remainder."""

from dataclasses import dataclass

import sympy

from derive.model.builders import require_delay_samples
from derive.model.errors import DeadbeatError
from derive.model.field import Field
from derive.model.printing import exact_text
from derive.model.symbols import Symbols


@dataclass(frozen=True)
class Lag:
    """A delay of `samples` periods less `offset` seconds, with the offset below one period."""

    samples: int
    offset: sympy.Expr
    condition: sympy.Basic = sympy.true

    def record(self, field: Field) -> None:
        if isinstance(field, Symbols):
            field.assume(self.condition)


def split_delay(delay: sympy.Expr, period: sympy.Expr) -> Lag:
    """Where a symbol hides how many periods fit, the unknown part is taken as at most one."""
    ratio = delay / period
    whole, rest = (ratio, 0) if ratio.is_number else sympy.expand(ratio).as_coeff_Add()
    require_delay_samples(whole)
    samples = int(sympy.ceiling(whole)) if rest == 0 else max(int(sympy.floor(whole)), 0) + 1
    offset = sympy.expand(samples * period - delay) if ratio != samples else sympy.S.Zero
    return Lag(samples, offset, sympy.true if rest == 0 else delay <= samples * period)


def whole_samples(delay: sympy.Expr, period: sympy.Expr, method: str) -> int:
    lag = split_delay(delay, period)
    if lag.offset:
        raise DeadbeatError(
            f"The delay {exact_text(delay)} is not a whole number of periods of "
            f"{exact_text(period)}, and {method} cannot hold a fraction. Use zoh, which is exact "
            "for any delay."
        )
    return lag.samples
