"""The predictor law of one size, and everything that can be asked of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from derive.model.errors import DeadbeatError
from derive.prediction.derivation import TARGET, Model, planned_inputs
from derive.prediction.shape import ZERO_LEAD, Shape, checked_shape


class Gains(NamedTuple):
    """One planned input: U = y[0] y0 + y[1] y1 + ... + x[0] x1 + x[1] x2 + ... + r r."""

    y: tuple[Any, ...]
    x: tuple[Any, ...]
    r: Any


@dataclass(frozen=True)
class Predictor(Shape):
    """The inputs U0, U1, ... that put y on the target r from `delay` samples ahead."""

    def gains(self, g: Sequence[Any], k: Sequence[Any]) -> tuple[Gains, ...]:
        """Each U's coefficients on the known samples, in the arithmetic of `g` and `k`.

        The values need only + - * / with each other and with ints. A coefficient that is zero
        for every plant is the int 0.

        >>> predictor(order=1).gains([Fraction(1, 2)], [4])
        (Gains(y=(Fraction(-1, 8),), x=(), r=Fraction(1, 4)),)
        """
        self.require_length("g", g)
        self.require_length("k", k)
        # Starting from a one of the values' own kind keeps int / int from becoming a float.
        one = next((value for value in (*k, *g) if not isinstance(value, int)), Fraction(0)) * 0 + 1
        is_zero = getattr(k[0], "is_zero", False)  # SymPy and balls divide by zero in silence.
        try:
            if is_zero() if callable(is_zero) else is_zero:
                raise ZeroDivisionError
            plan = list(islice(planned_inputs(Model(g, k, self.delay), one), self.horizon))
        except ZeroDivisionError:
            raise DeadbeatError(ZERO_LEAD) from None
        return tuple(
            Gains(
                tuple(row.get(sample, 0) for sample in self.known("y")),
                tuple(row.get(sample, 0) for sample in self.known("x")),
                row[TARGET],
            )
            for row in plan
        )


def predictor(
    order: int, *, delay: int | None = None, taps: int | None = None, horizon: int | None = None
) -> Predictor:
    """Derive the deadbeat predictor."""
    return Predictor(*checked_shape(order, delay, taps, horizon))
