"""Chun and Park's law for several inputs and outputs (MIMO)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import sympy

from derive.arithmetic.field import Matrix
from derive.codegen.realisation import (
    Realisation,
    channels,
    numbered,
    products,
    shifted,
    times,
    weighted,
)
from derive.controllers.entries import LawEntries
from derive.controllers.law import Law, Rounding
from derive.errors import DeadbeatError
from derive.text.latex import Row, Typeset, matrix_entries, matrix_rows
from derive.text.plain import text_tree
from derive.text.statements import Letters
from derive.text.sums import lagged
from derive.text.tables import matrices_lines

M = TypeVar("M")


@dataclass(frozen=True)
class MultivariableLaw(Law, Generic[M]):
    """Chun and Park's D(z): a step r gets the inputs P[k] r, and leaves the errors E[k] r.

    `hold_gain` times `hold_input` is the last P, which the integrators hold.
    """

    P: Sequence[M]
    E: Sequence[M]
    hold_gain: M
    hold_input: M

    key = "P"
    sees_input = False

    @classmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> Law:
        P, E = entries.matrices("P", inputs, outputs), entries.matrices("E", outputs, outputs)
        if len(P) != len(E) + 1:
            raise DeadbeatError(
                f"The controller has {len(P)} matrices P, and so needs {len(P) - 1} E."
            )
        if entries.get("hold_input") == [] and not entries.get("hold_gain"):
            return MultivariableLaw(P, E, [], [])
        rank = len(entries.items("hold_input", outputs))
        gain = entries.matrix("hold_gain", inputs, rank)
        return MultivariableLaw(P, E, gain, entries.matrix("hold_input", rank, outputs))

    def for_users(self) -> Self:
        matrix = sympy.ImmutableMatrix
        P, E = tuple(map(matrix, self.P)), tuple(map(matrix, self.E))
        return type(self)(P, E, matrix(self.hold_gain), matrix(self.hold_input))

    def gains(self, order: Sequence[int]) -> dict[str, sympy.ImmutableMatrix]:
        return {f"P({k})": sympy.ImmutableMatrix(P) for k, P in enumerate(self.P)}

    def rounded(self: "MultivariableLaw[Matrix]", rounding: Rounding) -> Law:
        # The last P is never stored: the hold factors stand for it.
        return replace(
            self,
            P=[*(rounding.matrix(f"P({k})", P) for k, P in enumerate(self.P[:-1])), self.P[-1]],
            E=[rounding.matrix(f"E({k})", E) for k, E in enumerate(self.E)],
            hold_gain=rounding.matrix("hold_gain", self.hold_gain),
            hold_input=rounding.matrix("hold_input", self.hold_input),
        )

    def realisation(self: "MultivariableLaw[Matrix]") -> Realisation:
        steps = len(self.E)
        r, y, w = (channels(letter, len(self.E[0])) for letter in "ryw")
        u, held = channels("u", len(self.P[0])), numbered("v", len(self.hold_input))
        histories = [name.history(steps - 1) for name in w]
        past = list(zip(*histories, strict=True))
        output = [
            weighted(
                name,
                [(1, r[i]), (-1, y[i])],
                *(times(self.E[k][i], past[k], -1) for k in range(1, steps)),
            )
            for i, name in enumerate(w)
        ]
        hold = [(self.hold_gain, held)] if held else []
        output += products(u, *zip(self.P, past, strict=False), *hold)
        update = [
            weighted(name, [(1, name)], times(row, past[-1]))
            for name, row in zip(held, self.hold_input, strict=True)
        ]
        update += [step for history in histories for step in shifted(history)]
        states = (*(name for history in histories for name in history[1:]), *held)
        return Realisation(r, y, u, states, (tuple(output),), tuple(update))

    def lines(self, digits: int) -> list[str]:
        steps, holds = len(self.E), bool(sympy.Matrix(self.hold_input))
        inputs = [f"P({k}) {lagged('w', k)}" for k in range(steps)]
        held = []
        if holds:
            inputs.append("hold_gain v[k]")
            held.append(f"  v[k] = v[k-1] + hold_input w[k-{steps}]")
        errors = [f"E({k}) {lagged('w', k)}" for k in range(1, steps)]
        lines = [
            f"  u[k] = {' + '.join(inputs)}",
            f"  w[k] = {' - '.join(['r[k]', 'y[k]', *errors])}",
            *held,
            f"  A step r gets the inputs P(0) r to P({steps}) r. The last is held.",
        ]
        shown = {f"P({k})": P for k, P in enumerate(self.P)}
        shown |= {f"E({k})": E for k, E in enumerate(self.E) if k}
        if holds:
            shown |= {"hold_gain": self.hold_gain, "hold_input": self.hold_input}
        return lines + matrices_lines(text_tree(shown, digits))

    def statements(self, letters: Letters, digits: int) -> list[Typeset]:
        law, remark = letters.equation("u[k] = P(k) r"), "after a step, and the last is held"
        ((left, right),) = law.rows
        law = Typeset(((left, rf"{right} \quad \text{{{remark}}}"),), f"{law.text} {remark}")
        return [law, *(letters.matrix("P", M, digits, f"({k})") for k, M in enumerate(self.P))]

    def latex_rows(self, digits: int | None = None) -> list[Row]:
        rows = [("u[k]", r"P(k)\,r \quad \text{for a step } r \text{, and the last is held}")]
        for k, matrix in enumerate(self.P):
            rows += matrix_rows(f"P({k})", matrix_entries(matrix, digits))
        return rows
