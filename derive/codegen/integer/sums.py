"""Weighted sums in fixed point. Each is in range by construction, or else saturates.

With a word of W bits, variables and accumulators have 2W bits, and every product is one of two
numbers that are short enough for the processor's own multiplication. A longer variable is
multiplied in two halves, and a longer weight in parts of W - 1 bits.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.arithmetic.exact import as_fraction
from derive.codegen.assignments import Assignment, Constant, Scaled, Term, copied
from derive.codegen.bounds import Box
from derive.codegen.program import Block, Flag
from derive.codegen.realisation import Signal, Sum

WORD_BITS = {"int16": 16, "int32": 32}
TWO = Fraction(2)
SATURATED: Block = (Flag("saturated", True),)
_RANGE = "The largest size of each variable, in its own scale. It is held there."
_ROUNDING = "Half of the step that a sum is then shifted to, so that it rounds to the nearest."


@dataclass(frozen=True)
class Format:
    """A whole number n stands for n * 2^exponent, and |n| never exceeds `largest`."""

    exponent: int
    largest: int

    @property
    def step(self) -> Fraction:
        return TWO**self.exponent


Formats = Mapping[Signal, Format]


@dataclass(frozen=True)
class Lowered:
    """The result is within `error` of the exact sum, unless it saturates at the `limit`."""

    block: Block
    error: Fraction
    limit: Fraction | None = None


def ceiling_log(value: Fraction) -> int:
    """The least e for which value <= 2^e.

    >>> [ceiling_log(Fraction(n, 8)) for n in (1, 3, 8, 9)]
    [-3, -1, 0, 1]
    """
    guess = value.numerator.bit_length() - value.denominator.bit_length()
    return guess + (value > TWO**guess)


def last_place(weight: Fraction) -> int:
    """The exponent of the lowest bit of a binary fraction."""
    lowest = weight.numerator & -weight.numerator
    return lowest.bit_length() - weight.denominator.bit_length()


def to_bits(value: Fraction, bits: int) -> Fraction:
    """The nearest number with a significand of so many bits."""
    step = TWO ** (ceiling_log(abs(value)) - bits) if value else Fraction(1)
    return round(value / step) * step


@dataclass(frozen=True)
class _Product:
    """sign * factor * 2^exponent, where the factor is at most `largest` in size."""

    factor: Scaled
    negative: bool
    exponent: int
    largest: int
    # A term's leading product is never left out, so that equal terms of opposite sign cancel.
    leads: bool

    def size(self, exponent: int) -> Fraction:
        return self.largest * TWO ** (self.exponent - exponent)

    def is_kept(self, exponent: int) -> bool:
        return self.leads or self.size(exponent) >= 1


def _products(weight: Fraction, name: str, held: Format, bits: int) -> Iterator[_Product]:
    rest, leads = abs(weight), True
    while rest and held.largest:
        place = max(last_place(rest), ceiling_log(rest + TWO ** last_place(rest)) - bits + 1)
        multiplier = math.floor(rest / TWO**place)
        rest -= multiplier * TWO**place
        whole = Scaled(name, multiplier)
        parts = [(whole, 0, held.largest)]
        if multiplier * held.largest >= 2 ** (2 * bits - 1):
            parts = [
                (replace(whole, part="high", half=bits), bits, (held.largest >> bits) + 1),
                (replace(whole, part="low", half=bits), 0, 2**bits - 1),
            ]
        for factor, raised, largest in parts:
            exponent = place + held.exponent + raised
            yield _Product(factor, weight < 0, exponent, multiplier * largest, leads)
            leads = False


def _terms(products: Sequence[_Product], exponent: int, bits: int, unbiased: bool) -> list[Term]:
    """The terms of the sum, counted in steps of 2^exponent."""
    terms = []
    for each in products:
        shift = exponent - each.exponent
        if each.is_kept(exponent):
            multiplier = each.factor.multiplier << max(-shift, 0)
            # Any longer shift would give the same 0 or -1, and be undefined in C.
            held = min(max(shift, 0), 2 * bits if unbiased else 2 * bits - 1)
            factor = replace(each.factor, multiplier=multiplier, shift=held, nearest=unbiased)
            terms.append(Term((factor,), each.negative))
    return terms


def _error(products: Sequence[_Product], exponent: int, unbiased: bool) -> Fraction:
    """A shift rounds down by less than a step, so added and subtracted products err oppositely."""
    signs = [x.negative for x in products if x.exponent < exponent and x.is_kept(exponent)]
    left_out = sum(x.size(exponent) for x in products if not x.is_kept(exponent))
    steps = Fraction(len(signs), 2) if unbiased else max(signs.count(True), signs.count(False))
    return (steps + left_out) * TWO**exponent


def lowered(
    line: Sum,
    formats: Formats,
    bits: int,
    *,
    nearest: bool = False,
    unbiased: bool = False,
    live: Collection[str] | None = None,
) -> Lowered:
    """The weights are binary fractions. With `nearest`, the sum is rounded once, at its end.

    Otherwise each product is rounded down, or to the nearest if the sum is to be `unbiased`.
    The error is that for a sample in which only the `live` signals differ from zero.
    """
    unbiased = unbiased and not nearest
    name, target = str(line.target), formats[line.target]
    terms = [(as_fraction(weight), str(signal), formats[signal]) for weight, signal in line.terms]
    products = [each for term in terms for each in _products(*term, bits)]
    if not products:
        return Lowered([copied(name, Fraction(0))], Fraction(0))
    finest = min(each.exponent for each in products)
    exponent = min(max(finest, target.exponent - bits), target.exponent)
    exponent = exponent if nearest else target.exponent
    # No order of the additions can overflow, since the sizes of all the products fit together.
    room = 2 ** (2 * bits - 1) - 1 - nearest * 2**bits
    while sum(math.ceil(each.size(exponent)) for each in products) > room:
        exponent += 1
    parts, finer = _terms(products, exponent, bits, unbiased), target.exponent - exponent
    error = _error(
        [x for x in products if live is None or x.factor.name in live], exponent, unbiased
    )
    if finer > 0:
        parts.append(Term((Constant(f"{name}_rounding", TWO ** (finer - 1), _ROUNDING),)))
        error += target.step / 2
    block = [Assignment(name, tuple(parts))]
    if finer > 0:
        block.append(copied(name, Scaled(name, shift=finer)))
    reach = sum(abs(weight) * held.largest * held.step for weight, _, held in terms) + error
    coarser = max(-finer, 0)
    most = target.largest >> coarser
    limit = (most << coarser) * target.step
    saturates = reach >= limit + target.step * 2**coarser
    limits = clamp(name, most, SATURATED) if saturates else []
    widen = [copied(name, Scaled(name, 2**coarser if most else 0))] if coarser > 0 else []
    return Lowered([*block, *limits, *widen], error, limit if saturates else None)


def clamp(name: str, most: int, also: Block = (), *, called: str = "range") -> Block:
    """Holds a variable within `most` of zero. `called` ends the name of that constant."""
    limit = Constant(f"{name}_{called}", Fraction(most), _RANGE)
    return Box([(-limit, limit)]).hold([name], also)
