"""A circular limit without a root or a division."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from derive.codegen.assignments import Assignment, Constant, Scaled, Term, copied
from derive.codegen.integer.sums import TWO, Format, ceiling_log, clamp
from derive.codegen.program import Block, If, Repeat


@dataclass(frozen=True)
class Disc:
    """Shortens a vector to within the `radius` by bisection, which keeps its direction.

    The radius is the actuator's `norm` less a `spare` part, both in counts of the size `count`.
    `formats` are those of the vector's components, and `bits` is the length of the word. If it is
    `in_state`, a member of the state stands for the `size_limit`, and may be smaller.
    """

    norm: Fraction
    spare: Fraction
    count: Fraction
    formats: Sequence[Format]
    bits: int
    in_state: bool = False

    @property
    def radius(self) -> Fraction:
        return (self.norm - self.spare) * self.count

    @property
    def steps_in_count(self) -> Fraction:
        """The steps are those of the copies whose squares are added."""
        return self.count / TWO**self._exponent

    @property
    def spare_steps(self) -> Fraction:
        """By how much the root of the `size_limit` must stay below the norm."""
        return self.spare * self.steps_in_count + self._slack

    @property
    def size_limit(self) -> Constant:
        meaning = "The limit on the squared length of u, in the scale of the probes."
        return Constant("size_limit", Fraction(self._steps**2), meaning)

    @property
    def _exponent(self) -> int:
        """The exponent of the copies whose squares are added."""
        most = math.isqrt((2 ** (2 * self.bits - 1) - 1) // len(self.formats)) - 2
        return ceiling_log(self.radius / most)

    @property
    def _slack(self) -> int:
        """Rounding the copies changes the length by less than so many of their steps."""
        return math.isqrt(len(self.formats) - 1) + 1

    @property
    def _steps(self) -> int:
        return math.floor(self.radius / TWO**self._exponent) - self._slack

    @property
    def free_radius(self) -> Fraction:
        """No vector within this length is shortened."""
        return (self._steps - self._slack) * TWO**self._exponent

    def _measure(self, names: Sequence[str]) -> Block:
        """`size` exceeds the square of `_steps` if the vector may be outside."""
        block, probes = [], [f"probe{i}" for i in range(len(names))]
        for name, probe, held in zip(names, probes, self.formats, strict=True):
            shift = self._exponent - held.exponent
            factor = 2 ** min(max(-shift, 0), self.bits)
            shorter = Scaled(name, shift=min(max(shift, 0), 2 * self.bits - 1))
            block += [copied(probe, shorter), *clamp(probe, self._steps + 1)]
            if factor > 1:
                most = self._steps // factor + 1
                block += clamp(probe, most, called="coarse_range")
                block += [copied(probe, Scaled(probe, factor)), *clamp(probe, self._steps + 1)]
        return [*block, Assignment("size", tuple(Term((probe, probe)) for probe in probes))]

    def hold(self, names: Sequence[str], also: Block = ()) -> Block:
        shares, tries = ([f"{stem}{i}" for i in range(len(names))] for stem in ("share", "trial"))
        square = self.size_limit.name if self.in_state else self.size_limit
        halve: Block = [
            *(copied(share, Scaled(share, shift=1)) for share in shares),
            *(
                Assignment(trial, (Term((name,)), Term((share,))))
                for trial, name, share in zip(tries, names, shares, strict=True)
            ),
            *self._measure(tries),
            If("size", "<=", square, list(map(copied, names, tries))),
        ]
        length = max(held.largest for held in self.formats).bit_length()
        halvings = Constant("halvings", length, "Rounds of the bisection that shortens u.")
        shorten: Block = [
            *map(copied, shares, names),
            *(copied(name, Fraction(0)) for name in names),
            Repeat("halving", halvings, halve),
        ]
        return [*self._measure(names), If("size", ">", square, [*shorten, *also])]
