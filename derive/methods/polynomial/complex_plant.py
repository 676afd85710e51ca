"""A complex plant as one signal, on which the polynomial methods work as on a real one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import cast

import sympy

from derive.arithmetic.complex_field import (
    Complex,
    imaginary_parts,
    real_modes,
    real_parts,
    reals_of,
)
from derive.arithmetic.field import Field, Mode, Polynomial
from derive.arithmetic.precision import Recipe, Result
from derive.arithmetic.symbols import Symbols
from derive.controllers.complex_polynomial import ComplexPolynomialLaw
from derive.controllers.law import Law
from derive.controllers.polynomial import PolynomialLaw
from derive.designs.problem import Problem, no_steady_gain
from derive.designs.result import Solution
from derive.errors import DeadbeatError
from derive.limits import MAX_DESIGN_STATES, MAX_SYMBOLIC_STATES
from derive.spelling import option
from derive.text.recommended import FOR_STATES


@dataclass(frozen=True)
class ComplexProblem(Problem):
    """Its recipes work in a `Complex` field, and give a solution for the real equivalent."""

    def recipe(self, compute: Callable[..., Result], *inputs: sympy.Expr) -> Recipe[Result]:
        def in_pairs(field: Field) -> Result:
            found = compute(Complex(field))
            return cast(Result, _for_pairs(found)) if isinstance(found, Solution) else found

        return super().recipe(in_pairs, *inputs)

    def polynomials(self, field: Field) -> tuple[Polynomial, Polynomial]:
        poles = self.plant.model.order if self.plant.is_continuous else 0
        if isinstance(reals_of(field), Symbols) and poles > MAX_SYMBOLIC_STATES:
            raise DeadbeatError(
                f"With symbols, a complex plant is limited to {MAX_SYMBOLIC_STATES // 2} poles, "
                f"and this one has {poles // 2}. Give the symbols values with {option('values')}."
            )
        if (states := len(self.plant.rows(reals_of(field))[0])) > MAX_DESIGN_STATES:
            raise DeadbeatError(
                f"The complex plant's order and samples of delay add up to {states // 2}; the "
                f"limit for a design is {MAX_DESIGN_STATES // 2}. Use a longer period."
            )
        b, a = self.plant.complex_ratio(reals_of(field))
        if not b:
            raise DeadbeatError("The plant is zero: its input has no effect on its output.")
        if field.is_zero(sum(b)):
            raise no_steady_gain("z = 1")
        return b, a

    def modes(self, field: Field) -> list[Mode]:
        assert isinstance(field, Complex)
        return field.shares(self.polynomials(field)[1], self.plant.states.modes(field.reals))

    def keeps_zero(self, field: Field, zero: Mode) -> bool:
        return False

    def hidden_modes(self, field: Field) -> list[Mode]:
        return []

    def hidden_notes(self) -> list[str]:
        return []


def as_one_signal(problem: Problem) -> Problem:
    """Any other than a complex plant with one input and one output stays as it is."""
    if not problem.plant.is_one_complex_signal:
        return problem
    if problem.sampling != "zoh":
        raise DeadbeatError(
            f"The {problem.model_name} model is for a real plant, and this one is complex. Use the "
            f"exact model, by leaving {option('model')} out."
        )
    return ComplexProblem(**{name: vars(problem)[name] for name in problem.__dataclass_fields__})


def law_for(problem: Problem, law: PolynomialLaw[Polynomial]) -> Law:
    """A complex plant's law is one for the pairs (real, imaginary)."""
    return ComplexPolynomialLaw.of(law) if problem.plant.is_one_complex_signal else law


def require_real(problem: Problem, requirements: Mapping[str, object]) -> None:
    """The searches for a law that meets requirements are over real polynomials."""
    given = [name for name, value in requirements.items() if value is not None]
    if given and isinstance(problem, ComplexProblem):
        raise DeadbeatError(
            f"With this method, {option(given[0])} is for a real plant, and this one is complex. "
            f"Use {option(method=FOR_STATES, integral=True)}, which takes the same requirements."
        )


def _for_pairs(solution: Solution) -> Solution:
    """Each detail is a polynomial, and is given as its two parts."""
    details = {
        name: {"real": real_parts(side), "imag": imaginary_parts(side)}
        for name, side in cast(Mapping[str, Polynomial], solution.details).items()
    }
    law = ComplexPolynomialLaw.of(cast(PolynomialLaw[Polynomial], solution.law))
    return Solution(law, real_modes(solution.cancelled), details)
