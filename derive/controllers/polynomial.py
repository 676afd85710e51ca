"""The law R u = T r - S y."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

import sympy

from derive.arithmetic.field import Field, Polynomial
from derive.codegen.realisation import (
    INPUT,
    OUTPUT,
    REFERENCE,
    Realisation,
    shifted,
    times,
    weighted,
)
from derive.controllers.entries import LawEntries, Written
from derive.controllers.law import Law, Polynomials, Rounding
from derive.errors import DeadbeatError
from derive.text.latex import Row, Typeset, polynomial_latex
from derive.text.plain import number_text, sum_text
from derive.text.statements import Letters, page_lines
from derive.text.sums import lagged
from derive.text.tables import WIDEST, coefficient_lines

# Up to this length an equation stays on one line, ready to be copied.
_LONGEST_EQUATION = 200

P = TypeVar("P")
Shown: TypeAlias = tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class PolynomialLaw(Law, Generic[P]):
    """R u = T r - S y, with each polynomial ascending in z^-1."""

    R: P
    S: P
    T: P

    key = "R"
    in_matrices = False

    @classmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> "PolynomialLaw[Written]":
        R, S = entries.polynomial("R"), entries.polynomial("S")
        if not R[0]:
            raise DeadbeatError("R[0] is zero, so the law does not give u[k]. R ascends in z^-1.")
        if (outputs, inputs) != (1, 1):
            raise DeadbeatError(
                "R, S and T are for one input and one output, and this plant has more."
            )
        return PolynomialLaw(R, S, S if entries.get("T", S) is S else entries.polynomial("T"))

    def polynomials(self: "PolynomialLaw[Polynomial]", field: Field) -> Sequence[Polynomials]:
        return [(self.R, self.S, self.T)]

    def normalised(self: "PolynomialLaw[Polynomial]") -> "PolynomialLaw[Polynomial]":
        return self.converted(lambda value: value / self.R[0])

    def realisation(self: "PolynomialLaw[Polynomial]") -> Realisation:
        return direct_form([self])

    def rounded(
        self: "PolynomialLaw[Polynomial]", rounding: Rounding
    ) -> "PolynomialLaw[Polynomial]":
        R = rounding.polynomial("R", self.R, monic=True)
        return PolynomialLaw(R, *rounding.pair(self.S, self.T))

    def terms(self: "PolynomialLaw[Shown]", age: int = 0) -> list[tuple[sympy.Expr, str]]:
        """Those of u[k + age], where the law reads nothing newer than sample k."""
        sides = (("r", 1, self.T, 0), ("y", -1, self.S, 0), ("u", -1, self.R, 1))
        return [
            (sign * weight, lagged(name, lag))
            for name, sign, side, first in sides
            for lag, weight in enumerate(side[age + first :], first)
        ]

    def lines(self: "PolynomialLaw[Shown]", digits: int) -> list[str]:
        on_error = self.S == self.T
        lines = page_lines([Letters().ratio(self.S, self.R, digits)]) if on_error else []
        lines += [
            f"  R u = {'S (r - y)' if on_error else 'T r - S y'}, in ascending powers of z^-1"
        ]
        for name in "RS" if on_error else "RST":
            lines += coefficient_lines(name, [number_text(c, digits) for c in vars(self)[name]])
        return lines

    def equation_lines(self: "PolynomialLaw[Shown]", digits: int) -> list[str]:
        terms, on_error = self.terms(), self.S == self.T
        if on_error:
            terms[: 2 * len(self.S)] = [(c, lagged("e", lag)) for lag, c in enumerate(self.S)]
        equation = f"  u[k] = {sum_text(terms, digits)}"
        lines = [equation]
        if len(equation) > _LONGEST_EQUATION:
            # Lines break only before a sign.
            words = re.sub(r" (?![-+] )", "\0", equation)
            wrapped = textwrap.wrap(
                words,
                WIDEST,
                subsequent_indent=" " * 7,
                break_long_words=False,
                break_on_hyphens=False,
            )
            lines = [line.replace("\0", " ") for line in wrapped]
        if on_error:
            lines.append("  where e = r - y")
        return [*lines, ""]

    def statements(self: "PolynomialLaw[Shown]", letters: Letters, digits: int) -> list[Typeset]:
        on_error = self.S == self.T
        law = letters.equation(f"R(z) u = {'S(z) (r - y)' if on_error else 'T(z) r - S(z) y'}")
        names = "RS" if on_error else "RST"
        sides = [letters.polynomial(name, vars(self)[name], digits) for name in names]
        return [law, *sides, letters.ratio(self.S, self.R, digits)] if on_error else [law, *sides]

    def as_fraction(self: "PolynomialLaw[Shown]", letters: Letters, digits: int) -> list[Typeset]:
        on_error = self.S == self.T
        fraction = letters.fraction(self.S, self.R, digits, named=not on_error)
        if on_error:
            return [letters.equation("u = C(z) (r - y)"), *fraction]
        law = letters.equation("R(z) u = T(z) r - S(z) y")
        return [law, *fraction, letters.polynomial("T", self.T, digits)]

    def latex_rows(self: "PolynomialLaw[Shown]", digits: int | None = None) -> list[Row]:
        on_error = self.S == self.T
        rows = [(r"R\,u", r"S\,(r - y)" if on_error else r"T\,r - S\,y")]
        for name in "RS" if on_error else "RST":
            side = vars(self)[name]
            rows.append((name, polynomial_latex(side, "z", range(0, -len(side), -1), digits)))
        if on_error:
            rows += Letters().ratio(self.S, self.R, digits or 0).rows
        return rows


def direct_form(laws: Sequence[PolynomialLaw[Polynomial]]) -> Realisation:
    """Direct form I of laws that take turns. What it remembers of u is the clamped value."""
    r, y, u = (
        signal.history(max(len(vars(law)[name]) for law in laws) - 1)
        for signal, name in ((REFERENCE, "T"), (OUTPUT, "S"), (INPUT, "R"))
    )
    phases = tuple(
        (weighted(INPUT, times(law.T, r), times(law.S, y, -1), times(law.R[1:], u[1:], -1)),)
        for law in laws
    )
    update = (*shifted(r), *shifted(y), *shifted(u))
    return Realisation((r[0],), (y[0],), (u[0],), (*r[1:], *y[1:], *u[1:]), phases, update)
