"""A law with an integrator for each output, and the plant's inverse after them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import sympy

from derive.arithmetic.field import Matrix
from derive.codegen.realisation import Realisation, channels, shifted, times, weighted
from derive.controllers.entries import LawEntries
from derive.controllers.law import Law, Rounding
from derive.errors import DeadbeatError
from derive.limits import MAX_DESIGN_ORDER
from derive.text.latex import Row, Typeset, polynomial_latex
from derive.text.plain import sum_text
from derive.text.statements import page_lines

Rows = TypeVar("Rows")


@dataclass(frozen=True)
class DecouplingLaw(Law, Generic[Rows]):
    """F w = r - y, v[k] = v[k-1] + w[k], and M u = N v.

    Row i of `F` is the polynomial of output i, ascending in z^-1 from 1. `M` and `N` list the
    matrices of the powers of z^-1, and M[0] is the identity. The integrators have no coefficient,
    so no rounding can move them.
    """

    F: Rows
    M: Sequence[Rows]
    N: Sequence[Rows]

    key = "M"
    sees_input = False

    @classmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> Law:
        first = entries.items("F", outputs)[0]
        width = min(len(first), MAX_DESIGN_ORDER) if isinstance(first, list) and first else 1
        F = entries.matrix("F", outputs, width)
        M, N = entries.matrices("M", inputs, inputs), entries.matrices("N", inputs, outputs)
        identity = [[int(i == j) for j in range(inputs)] for i in range(inputs)]
        if M[0] != identity or any(row[0] != 1 for row in F):
            raise DeadbeatError(
                "The controller's M must start with the identity matrix, and each row of F with 1."
            )
        return DecouplingLaw(F, M, N)

    def for_users(self) -> Self:
        matrix = sympy.ImmutableMatrix
        return type(self)(matrix(self.F), tuple(map(matrix, self.M)), tuple(map(matrix, self.N)))

    def rounded(self: "DecouplingLaw[Matrix]", rounding: Rounding) -> Law:
        return DecouplingLaw(
            rounding.matrix("F", self.F),
            [rounding.matrix(f"M({k})", M) for k, M in enumerate(self.M)],
            [rounding.matrix(f"N({k})", N) for k, N in enumerate(self.N)],
        )

    def realisation(self: "DecouplingLaw[Matrix]") -> Realisation:
        r, y = (channels(letter, len(self.F)) for letter in "ry")
        w = [name.history(len(self.F[0]) - 1) for name in channels("w", len(self.F))]
        v = [name.history(max(len(self.N) - 1, 1)) for name in channels("v", len(self.F))]
        u = [name.history(len(self.M) - 1) for name in channels("u", len(self.M[0]))]
        output = []
        for i, F in enumerate(self.F):
            output.append(weighted(w[i][0], [(1, r[i]), (-1, y[i])], times(F[1:], w[i][1:], -1)))
            output.append(weighted(v[i][0], [(1, v[i][1]), (1, w[i][0])]))
        for j, history in enumerate(u):
            forward = (times(N[j], [each[k] for each in v]) for k, N in enumerate(self.N))
            back = (times(M[j], [each[k] for each in u], -1) for k, M in enumerate(self.M) if k)
            output.append(weighted(history[0], *forward, *back))
        histories = (*w, *v, *u)
        states = tuple(name for history in histories for name in history[1:])
        update = tuple(step for history in histories for step in shifted(history))
        inputs = tuple(history[0] for history in u)
        return Realisation(r, y, inputs, states, (tuple(output),), update).pruned()

    def _polynomials(self) -> Iterator[tuple[str, str, list[sympy.Expr]]]:
        """The letter, the place counted from 1, and the coefficients of each that is not zero."""
        F, M, N = vars(self.converted(sympy.sympify)).values()
        named = [("F", str(i), row) for i, row in enumerate(F, 1)]
        for letter, terms in (("M", M), ("N", N)):
            for i, rows in enumerate(zip(*terms, strict=True), 1):
                entries = enumerate(zip(*rows, strict=True), 1)
                named += [(letter, f"{i},{j}", list(entry)) for j, entry in entries]
        for letter, place, values in named:
            if used := [k for k, value in enumerate(values) if value != 0]:
                yield letter, place, values[: used[-1] + 1]

    def lines(self, digits: int) -> list[str]:
        lines = [
            "  F w = r - y, then v[k] = v[k-1] + w[k], then M u = N v",
            "  F has a polynomial in z^-1 for each output. M and N are matrices of them.",
        ]
        named = (
            Typeset((), f"{letter}[{place}] = {_in_z(values, digits)}")
            for letter, place, values in self._polynomials()
        )
        return lines + page_lines(named, packed=True)

    def latex_rows(self, digits: int | None = None) -> list[Row]:
        rows = [(r"F\,w", "r - y"), ("v[k]", "v[k-1] + w[k]"), (r"M\,u", r"N\,v")]
        for letter, place, values in self._polynomials():
            powers = range(0, -len(values), -1)
            rows.append((f"{letter}_{{{place}}}", polynomial_latex(values, "z", powers, digits)))
        return rows


def _in_z(values: Sequence[sympy.Expr], digits: int) -> str:
    return sum_text(((c, f"z^-{k}" if k else "") for k, c in enumerate(values)), digits)
