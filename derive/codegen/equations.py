"""A list of assignments with its arguments and results, and the ways to write it out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from derive.codegen.assignments import Assignment, infix, sympy_value
from derive.codegen.c import CWriter
from derive.codegen.latex import align_environment, latex_rows
from derive.codegen.operations import operations
from derive.codegen.program import Block, Function, If, Program, Refuse
from derive.codegen.python import PythonWriter
from derive.codegen.tokens import C_TYPES, require_identifier
from derive.errors import DeadbeatError, require_choice
from derive.text.latex import Typeset
from derive.text.linebreaks import SCREEN


@dataclass(frozen=True)
class Signature:
    """Arrays and results are named lists of symbols. The symbol `nonzero` must not be zero."""

    arrays: Mapping[str, tuple[str, ...]]
    scalars: tuple[str, ...]
    results: Mapping[str, tuple[str, ...]]
    nonzero: str | None = None


@dataclass(frozen=True, repr=False)
class Equations:
    """Assignments to evaluate in order. Iterating gives them as SymPy equations."""

    assignments: tuple[Assignment, ...]
    _signature: Signature
    description: tuple[str, ...]
    form: str
    size: Mapping[str, int]

    def __len__(self) -> int:
        return len(self.assignments)

    def __iter__(self) -> Iterator[sympy.Eq]:
        for assignment in self.assignments:
            yield sympy.Eq(sympy.Symbol(assignment.name), sympy_value(assignment), evaluate=False)

    def __getitem__(self, name: str) -> sympy.Expr:
        """The right-hand side of one equation, such as "C0", as a SymPy expression."""
        return sympy_value({assignment.name: assignment for assignment in self.assignments}[name])

    def strings(self) -> Mapping[str, str]:
        """Each name, in order, with its right-hand side in Python syntax."""
        return {assignment.name: infix(assignment) for assignment in self.assignments}

    def lines(self) -> Iterator[str]:
        return (f"{assignment.name} = {infix(assignment)}" for assignment in self.assignments)

    def text(self) -> str:
        return "\n".join(self.lines())

    def latex(self) -> str:
        """An align* environment, which needs amsmath."""
        return align_environment(self.assignments)

    def show(self, *letters: str) -> Typeset:
        """For Jupyter: the equations whose names start with these letters, or all of them."""
        for letter in letters:
            require_choice("letter", letter, tuple("gkpCwU"))
        chosen = [a for a in self.assignments if a.name[0] in letters or not letters]
        return Typeset(latex_rows(chosen, SCREEN), replace(self, assignments=tuple(chosen)).text())

    def python(self, *, name: str = "predictor") -> str:
        """A module with one function of this `name`, and no dependencies."""
        returns = f"Returns the lists {' and '.join(self._signature.results)}."
        return PythonWriter(self._program(name, "Python", [returns])).source()

    def c(self, *, name: str = "predictor", c_type: str = "double") -> str:
        """A C99 file with one function of this `name`, and no heap or I/O.

        `c_type` is "double" or "float".
        """
        require_choice("C type", c_type, C_TYPES)
        outcome = f"Fills {' and '.join(self._signature.results)} and returns 0."
        if nonzero := self._signature.nonzero:
            outcome += f" If {nonzero} is 0 it writes nothing and returns 1."
        cost = f"Each call: {operations(self.assignments)}."
        return CWriter(self._program(name, "C", [outcome, cost]), c_type).source()

    def _program(self, name: str, language: str, remarks: list[str]) -> Program:
        arrays, scalars, results, nonzero = vars(self._signature).values()
        require_identifier(name, language)
        for scalar in scalars:
            require_identifier(scalar, language, what="symbol")
            if scalar in arrays or (language == "C" and scalar in results):
                raise DeadbeatError(
                    f"The symbol {scalar} has the name of an argument of the generated function. "
                    "Rename it, or give it a value."
                )
        guard: Block = [If(nonzero, "==", Fraction(0), [Refuse(f"{nonzero} must not be 0")])]
        body: Block = [*(guard if nonzero else []), *self.assignments]
        function = Function(name, body, arrays | dict.fromkeys(scalars), results, status=True)
        return Program(name, [*self.description, "", *remarks], [function])

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return self.show()._repr_latex_()
