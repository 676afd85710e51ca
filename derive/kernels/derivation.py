"""What a kernel is made from, and the point at which it is recorded."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy
from flint import arb

from derive.arithmetic.lock import working_precision
from derive.errors import DeadbeatError
from derive.kernels.formulas import evaluated
from derive.kernels.tape import Tape, Value, apply, labelled

# The largest number in floats and in doubles, by the bits of their significands.
LARGEST_NUMBER = {24: 2**127, 53: 2**1023}

_TRIED_POINTS = 12
# A witness must tell exp(-exponent), and its first powers, from zero.
_EXPONENTS = 128, 1000, 5000
_BITS_FOR_EACH = 16

Point = dict[str, arb]


@dataclass(frozen=True)
class Derivation:
    """`record` gives a law, or a system's arrays, in the values of a tape."""

    record: Callable[[Tape], object]
    parameters: frozenset[sympy.Symbol]
    period: sympy.Expr

    @property
    def symbols(self) -> tuple[str, ...]:
        """The arguments, in their order."""
        return tuple(sorted({symbol.name for symbol in self.parameters | self.period.free_symbols}))


def recording(derivation: Derivation, bits: int) -> tuple[Tape, object, int]:
    """The tape, what was recorded on it, and the precision of the witnesses."""
    for largest in _EXPONENTS:
        for point in _points(derivation):
            with suppress(ArithmeticError):
                return _recorded(derivation, bits, point, largest)
    raise DeadbeatError(
        "A kernel is worked out at trial values of the symbols, and none were found at which the "
        f"plant is real and each pole times the period is below {_EXPONENTS[-1]}. Make the "
        "period or the fastest pole a symbol."
    )


def _points(derivation: Derivation) -> Iterator[Point]:
    """Trial points, with ever shorter periods and the other symbols ever further from 1."""
    chance, timing = random.Random(0), {symbol.name for symbol in derivation.period.free_symbols}
    for reach in range(_TRIED_POINTS):
        powers = {
            name: -reach if name in timing else chance.randint(-reach, reach)
            for name in derivation.symbols
        }
        yield {name: arb(chance.uniform(0.3, 0.9) * 16.0**power) for name, power in powers.items()}


def _recorded(
    derivation: Derivation, bits: int, point: Point, exponent: int
) -> tuple[Tape, object, int]:
    tape, precision = Tape(point, bits, exponent), 8 * bits + _BITS_FOR_EACH * exponent
    with working_precision(precision):
        for name, value in tape.symbols.items():
            reason = f"{name} is negative or not finite"
            require_finite(tape, [value], reason)
            tape.refuse_negative(name, reason)
        tape.require(evaluated(tape, derivation.period), "the period is not positive")
        return tape, derivation.record(tape), precision


def require_finite(tape: Tape, values: Sequence[Value], reason: str) -> None:
    with tape.roughly():
        total = sum(apply("absolute", value) for value in dict.fromkeys(values))
        largest = LARGEST_NUMBER.get(tape.bits, 2**10_000)
        meaning = "A value this large is taken to have overflowed."
        tape.require(labelled(largest, "too_large", meaning) - total, reason)
