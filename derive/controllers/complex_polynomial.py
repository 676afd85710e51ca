"""The law R u = T r - S y for one complex signal, such as a current in the dq frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy
import sympy

from derive.arithmetic.complex_field import imaginary_parts, paired, real_parts
from derive.arithmetic.field import Field, Polynomial
from derive.codegen.realisation import Realisation, Terms, channels, shifted, times, weighted
from derive.controllers.entries import LawEntries
from derive.controllers.law import Law, Polynomials, Rounding
from derive.controllers.polynomial import PolynomialLaw, Shown
from derive.errors import DeadbeatError
from derive.text.latex import Row, Typeset
from derive.text.statements import Letters

P = TypeVar("P")
KEYS = tuple(f"{letter}_{part}" for letter in "RST" for part in ("real", "imag"))


@dataclass(frozen=True)
class ComplexPolynomialLaw(Law, Generic[P]):
    """R u = T r - S y, where each signal is a pair (real, imaginary).

    The parts of each polynomial ascend in z^-1. `R`, `S` and `T` give them as complex numbers.
    """

    R_real: P
    R_imag: P
    S_real: P
    S_imag: P
    T_real: P
    T_imag: P

    key = "R_real"
    is_complex = True

    @staticmethod
    def of(law: PolynomialLaw[Polynomial]) -> "ComplexPolynomialLaw[Polynomial]":
        """From a law that was worked out in a `Complex` field."""
        parts = real_parts, imaginary_parts
        return ComplexPolynomialLaw(*(part(side) for side in vars(law).values() for part in parts))

    @classmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> Law:
        if (outputs, inputs) != (2, 2):
            raise DeadbeatError(
                "A complex law reads a pair (real, imaginary) and gives one. This plant has "
                f"{outputs} output(s) and {inputs} input(s)."
            )
        parts = [entries.polynomial(name) for name in KEYS]
        for letter, real, imaginary in zip("RST", parts[::2], parts[1::2], strict=True):
            if len(real) != len(imaginary):
                raise DeadbeatError(
                    f"The controller's {letter}_real has {len(real)} terms, and its {letter}_imag "
                    f"has {len(imaginary)}. Give both parts of each term."
                )
        if parts[0][0] != 1 or parts[1][0] != 0:
            raise DeadbeatError("A complex law needs R[0] = 1. Divide R, S and T by it.")
        return ComplexPolynomialLaw(*parts)

    def _joined(self, letter: str) -> Any:
        """An array from a kernel, and otherwise SymPy's numbers."""
        real, imaginary = vars(self)[f"{letter}_real"], vars(self)[f"{letter}_imag"]
        if isinstance(real, numpy.ndarray):
            return real + 1j * imaginary
        return tuple(a + sympy.I * b for a, b in zip(real, imaginary, strict=True))

    @property
    def R(self) -> P:
        found: P = self._joined("R")
        return found

    @property
    def S(self) -> P:
        found: P = self._joined("S")
        return found

    @property
    def T(self) -> P:
        found: P = self._joined("T")
        return found

    def polynomials(
        self: "ComplexPolynomialLaw[Polynomial]", field: Field
    ) -> Sequence[Polynomials]:
        R, S = paired(self.R_real, self.R_imag), paired(self.S_real, self.S_imag)
        return [(R, S, paired(self.T_real, self.T_imag))]

    def realisation(self: "ComplexPolynomialLaw[Polynomial]") -> Realisation:
        """Direct form I. What it remembers of u is the clamped value."""
        r, y, u = (
            [signal.history(len(side) - 1) for signal in channels(letter, 2)]
            for letter, side in (("r", self.T_real), ("y", self.S_real), ("u", self.R_real))
        )
        products = (
            (self.T_real, self.T_imag, r, 1),
            (self.S_real, self.S_imag, y, -1),
            (self.R_real[1:], self.R_imag[1:], [past[1:] for past in u], -1),
        )

        def terms(part: int) -> Iterator[Terms]:
            for real, imaginary, signal, sign in products:
                yield times(real, signal[part], sign)
                yield times(imaginary, signal[1 - part], sign if part else -sign)

        output = tuple(weighted(u[part][0], *terms(part)) for part in (0, 1))
        histories = (*r, *y, *u)
        states = tuple(name for history in histories for name in history[1:])
        update = tuple(step for history in histories for step in shifted(history))
        newest = (tuple(history[0] for history in signal) for signal in (r, y, u))
        return Realisation(next(newest), next(newest), next(newest), states, (output,), update)

    def rounded(self: "ComplexPolynomialLaw[Polynomial]", rounding: Rounding) -> Law:
        """A root at z = 1 is a root of both parts, so each keeps it as a real law does."""
        R_real = rounding.polynomial("R_real", self.R_real, monic=True)
        R_imag = self.R_imag[:1] + rounding.polynomial("R_imag", self.R_imag[1:])
        S_real, T_real = rounding.pair(self.S_real, self.T_real, "_real")
        S_imag, T_imag = rounding.pair(self.S_imag, self.T_imag, "_imag")
        return ComplexPolynomialLaw(R_real, R_imag, S_real, S_imag, T_real, T_imag)

    def legend(self) -> list[str]:
        return ["r, y and u are complex. The real part of each is its first channel, such as d."]

    def lines(self: "ComplexPolynomialLaw[Shown]", digits: int) -> list[str]:
        return [f"  {self.legend()[0]}", *self._shown().lines(digits)]

    def equation_lines(self: "ComplexPolynomialLaw[Shown]", digits: int) -> list[str]:
        return self._shown().equation_lines(digits)

    def statements(
        self: "ComplexPolynomialLaw[Shown]", letters: Letters, digits: int
    ) -> list[Typeset]:
        return self._shown().statements(letters, digits)

    def as_fraction(
        self: "ComplexPolynomialLaw[Shown]", letters: Letters, digits: int
    ) -> list[Typeset]:
        return self._shown().as_fraction(letters, digits)

    def latex_rows(self: "ComplexPolynomialLaw[Shown]", digits: int | None = None) -> list[Row]:
        return self._shown().latex_rows(digits)

    def _shown(self: "ComplexPolynomialLaw[Shown]") -> PolynomialLaw[Shown]:
        return PolynomialLaw(self.R, self.S, self.T)
