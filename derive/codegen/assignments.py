"""Sums of products, and the syntax for them that text, Python and C share.

A law can have millions of terms, too many to pass through SymPy, so a factor stays what it was made
as: a name, a number, an item of an array, a FLINT polynomial in names, or a SymPy expression.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

import sympy
from flint import fmpz_mpoly

from derive.text.plain import formula_text
from derive.text.sums import joined, with_sign

# Python's compiler recurses once for each term of a sum, so longer ones are bracketed in parts.
_LONGEST_SUM = 200
_BEFORE_SIGN = re.compile(r" (?=[+-] )")


@dataclass(frozen=True)
class Numeral:
    """A decimal, with the digits that it is to be shown with."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Item:
    array: str
    indices: tuple[str | int, ...]

    def __str__(self) -> str:
        return f"{self.array}[{', '.join(map(str, self.indices))}]"


@dataclass(frozen=True)
class Constant:
    """A number with a name, which exported code declares. An int is a count, and not a signal."""

    name: str
    value: Fraction | int
    meaning: str
    negated: bool = False

    def __neg__(self) -> "Constant":
        return replace(self, negated=not self.negated)

    @property
    def number(self) -> Fraction:
        return Fraction(-self.value if self.negated else self.value)


class Gain(NamedTuple):
    """multiplier / 2^shift"""

    multiplier: int
    shift: int


@dataclass(frozen=True)
class ConstantArray:
    """Numbers with one name, which exported code declares as an array."""

    name: str
    values: tuple[Fraction, ...] | tuple[Gain, ...]
    meaning: str


@dataclass(frozen=True)
class Scaled:
    """A whole number: `multiplier` times a `part` of a variable, over 2^shift, rounded down.

    A variable is 2^half times its high part, plus its low part, which is never negative.
    `declared` is how the source refers to the `gain`, once that has a name.
    """

    name: str
    multiplier: int = 1
    shift: int = 0
    part: Literal["whole", "high", "low"] = "whole"
    half: int = 0
    # Rounded to the nearest instead, and a tie upwards.
    nearest: bool = False
    declared: str | None = None

    @property
    def gain(self) -> Gain:
        return Gain(self.multiplier, self.shift)


ONE = Numeral("1")

# A Fraction is a number that the program's own number type holds.
Factor: TypeAlias = str | Numeral | Fraction | Constant | Item | Scaled | fmpz_mpoly | sympy.Expr
Write = Callable[[Factor], str]


class Term(NamedTuple):
    factors: tuple[Factor, ...]
    negative: bool = False


class Assignment(NamedTuple):
    """name = (sum of terms) / divisor"""

    name: str
    terms: tuple[Term, ...]
    divisor: Factor | None = None

    def factors(self) -> Iterator[Factor]:
        yield from (factor for term in self.terms for factor in term.factors)
        yield from () if self.divisor is None else (self.divisor,)


def copied(name: str, value: Factor, *, negative: bool = False) -> Assignment:
    return Assignment(name, (Term((value,), negative),))


def product(coefficient: Factor, name: str, *, negative: bool = False) -> list[Term]:
    """coefficient * name as people write it: no term for 0, no factor for 1, the sign in front."""
    size: Factor = coefficient
    flip = False
    if isinstance(coefficient, Numeral):
        size = Numeral(coefficient.text.removeprefix("-"))
        flip = size != coefficient
    elif isinstance(coefficient, fmpz_mpoly | Fraction | sympy.Expr):
        flip = _leads_with_minus(coefficient)
        size = -coefficient if flip else coefficient
    if size in (0, Numeral("0")):
        return []
    return [Term((name,) if size in (1, ONE) else (size, name), negative != flip)]


def _leads_with_minus(value: fmpz_mpoly | Fraction | sympy.Expr) -> bool:
    if isinstance(value, fmpz_mpoly):
        return value.leading_coefficient() < 0
    return value < 0 if isinstance(value, Fraction) else value.could_extract_minus_sign()


def needed_for(results: Iterable[str], assignments: Sequence[Assignment]) -> list[Assignment]:
    """The assignments without which the results cannot be had."""
    needed, kept = set(results), []
    for assignment in reversed(assignments):
        if assignment.name in needed:
            kept.append(assignment)
            needed |= names_in(assignment.factors())
    return kept[::-1]


def names_in(factors: Iterable[Factor]) -> set[str]:
    names: set[str] = set()
    for factor in factors:
        if isinstance(factor, str | Item):
            names.add(factor if isinstance(factor, str) else factor.array)
        elif isinstance(factor, Scaled):
            names.add(factor.name)
        elif isinstance(factor, fmpz_mpoly):
            degrees = zip(factor.context().names(), factor.degrees(), strict=True)
            names.update(name for name, degree in degrees if degree > 0)
        elif isinstance(factor, sympy.Expr):
            names.update(map(str, factor.free_symbols))
    return names


def signed_terms(assignment: Assignment, write: Write, times: str) -> list[str]:
    """The terms as ["+ a*b", "- c"], given how a language writes a factor."""
    alone = len(assignment.terms) == 1 and assignment.divisor is None
    parts = []
    for factors, negative in assignment.terms:
        bare = alone and len(factors) == 1 and not negative
        written = [f"({write(f)})" if _is_sum(f) and not bare else write(f) for f in factors]
        parts.append(with_sign(negative, times.join(written)))
    return parts


def _is_sum(factor: Factor) -> bool:
    return len(factor) > 1 if isinstance(factor, fmpz_mpoly) else isinstance(factor, sympy.Add)


def _grouped(parts: Sequence[str], between: str = " ") -> str:
    while len(parts) > _LONGEST_SUM:
        starts = range(0, len(parts), _LONGEST_SUM)
        parts = [f"+ ({joined(parts[start : start + _LONGEST_SUM])})" for start in starts]
    return between.join([joined(parts[:1]), *parts[1:]])


def plain_factor(factor: Factor) -> str:
    if not isinstance(factor, fmpz_mpoly):
        return formula_text(factor) if isinstance(factor, sympy.Expr) else str(factor)
    text = str(factor).replace("^", "**")
    if len(factor) <= _LONGEST_SUM:
        return text
    return _grouped(_BEFORE_SIGN.split("- " + text[1:] if text[0] == "-" else "+ " + text))


def infix(
    assignment: Assignment, write: Write = plain_factor, times: str = "*", between: str = " "
) -> str:
    """The right-hand side, with `between` between its terms."""
    total = _grouped(signed_terms(assignment, write, times), between)
    if assignment.divisor is None:
        return total
    divisor = write(assignment.divisor)
    if not re.fullmatch(r"[\w.]+(\*\*\d+|e[+-]\d+f?)?", divisor):
        divisor = f"({divisor})"
    return f"({total})/{divisor}" if len(assignment.terms) > 1 else f"{total}/{divisor}"


def sympy_value(assignment: Assignment) -> sympy.Expr:
    """The right-hand side as a SymPy expression, collected as it is written."""
    total = sympy.Add(
        *(
            sympy.Mul(-1 if negative else 1, *map(sympy_factor, factors))
            for factors, negative in assignment.terms
        )
    )
    return total if assignment.divisor is None else total / sympy_factor(assignment.divisor)


def sympy_factor(factor: Factor) -> sympy.Expr:
    if isinstance(factor, str):
        return sympy.Symbol(factor)
    if isinstance(factor, Numeral):
        return (sympy.Integer if factor.text.lstrip("-").isdigit() else sympy.Float)(factor.text)
    if not isinstance(factor, fmpz_mpoly):
        return sympy.S(factor)
    symbols = [sympy.Symbol(name) for name in factor.context().names()]
    return sympy.Add(
        *(
            sympy.Mul(int(count), *(s ** int(p) for s, p in zip(symbols, powers, strict=True) if p))
            for powers, count in factor.terms()
        )
    )
