"""The shortest ripple-free law, and the longer ones that free polynomials make of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Element, Field, Polynomial
from derive.arithmetic.polynomials import multiply
from derive.designs.problem import Problem
from derive.designs.result import Solution
from derive.methods.deadbeat.constrained.candidates import Affine, Candidates, as_floats
from derive.methods.polynomial import diophantine
from derive.model.laws import PolynomialLaw
from derive.model.references import Reference

# A coefficient below this share of the largest is what floats have left of a zero.
_ROUNDING_RESIDUE = 1e-10
# Making such coefficients zero costs the cube of the free terms, at each precision.
_MOST_ZEROED = 60


@dataclass(frozen=True)
class DeadbeatLaws:
    """X lengthens the feedback, and Y the path from r. A law `on_error` has T = S, and no Y."""

    field: Field
    parts: diophantine.Split
    integrators: int
    D: Polynomial
    on_error: bool
    R1: Affine
    S1: Affine
    T1: Affine

    def _at(self, part: Affine, free: Sequence[Element]) -> Polynomial:
        if not free:
            return part.base
        return polynomials.trimmed(
            self.field, polynomials.add(part.base, multiply(part.direction, free))
        )

    def nearly_zero(self, Q: Affine, free: Sequence[fmpq]) -> list[int]:
        """The terms of Ag Q, which is S or T, that floats meant to be zero and that can be."""
        if not 0 < len(free) <= _MOST_ZEROED:
            return []
        whole = _times(self.parts.Ag, Q)
        before = as_floats(self._at(whole, free))
        tiny = _ROUNDING_RESIDUE * abs(before).max()
        if not before[abs(before) < tiny].any():
            return []
        terms = [power for power, term in enumerate(before) if abs(term) < tiny]
        zeroed = self.zeroing(Q, free, terms)
        change = polynomials.subtract(self._at(whole, zeroed), self._at(whole, free))
        return terms if 0 < abs(as_floats(change)).max() < 100 * tiny else []

    def zeroing(self, Q: Affine, free: Sequence[fmpq], terms: Sequence[int]) -> Sequence[Element]:
        """The nearest free polynomial that makes those terms of Ag Q exactly zero, if one does."""
        if not terms:
            return free
        field, whole = self.field, _times(self.parts.Ag, Q)
        left = self._at(whole, free)
        slope = polynomials.padded(field, whole.direction, len(left))
        rows = [[slope[k - j] if j <= k else field.zero for j in range(len(free))] for k in terms]
        change = matrices.least_norm(field, rows, [[left[k]] for k in terms])
        return free if change is None else [x - dx for x, (dx,) in zip(free, change, strict=True)]

    def solution(self, X: Sequence[Element], Y: Sequence[Element]) -> Solution:
        parts, R1, S1 = self.parts, self._at(self.R1, X), self._at(self.S1, X)
        T1 = S1 if self.on_error else self._at(self.T1, Y)
        R = multiply(self.D, R1)
        law = PolynomialLaw(
            polynomials.normalised(self.field, R), multiply(parts.Ag, S1), multiply(parts.Ag, T1)
        )
        details = {"Ag": parts.Ag, "Ab": parts.Ab, "Bg": parts.Bg, "Bb": parts.Bb}
        return Solution(law, parts.cancelled, details | {"R1": R1, "S1": S1, "T1": T1})

    def samples(self, Q: Affine) -> int:
        """The samples of the shortest response: to r for T1, and to a step at the output for S1."""
        return len(self.parts.Bb) + len(Q.base) - 2

    def candidates(self, Q: Affine, *, by_input: bool) -> Candidates:
        """Q is S1 or T1. The candidates are scaled `by_input` where that is what must be small."""
        Ag, A = self.parts.Ag, multiply(self.parts.Ag, self.parts.Ab)
        R = _times(self.D, self.R1)
        signals = [Q, _times(A, Q), R, _times(Ag, Q), _times(self.parts.Ab, R)]
        return Candidates(signals, A if by_input else [self.field.one], self.parts.Bb)


def _times(factor: Polynomial, part: Affine) -> Affine:
    return Affine(multiply(factor, part.base), multiply(factor, part.direction))


def deadbeat_laws(
    field: Field, problem: Problem, reference: Reference, *, integral: bool
) -> DeadbeatLaws:
    parts = diophantine.split(field, problem, poles=True, zeros=False)
    count = diophantine.needed_integrators(parts, reference, integral=integral)
    _, least = diophantine.place(field, parts, [field.one], integrators=count, reference=reference)
    wait = 0 if field.is_zero(parts.Bb[0]) else 1
    D = diophantine.internal_model(field, parts, count, reference)
    kept = multiply(parts.Ab, D)
    return DeadbeatLaws(
        field,
        parts,
        count,
        D,
        diophantine.acts_on_error(field, parts, D, reference),
        Affine(least["R1"], polynomials.delayed(field, [-c for c in parts.Bb], wait)),
        Affine(least["S1"], polynomials.delayed(field, kept, wait)),
        Affine(least["T1"], reference.annihilator(field)),
    )
