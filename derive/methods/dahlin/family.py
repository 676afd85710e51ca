"""A decoupler in the one form that varies smoothly over a family of plants.

M^-1 N is unique, and M and N are not: their row operations follow the plant's poles, and jump
where two of those meet. Over one denominator, det M, nothing is left to choose.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Field, Matrix
from derive.controllers.decoupling import DecouplingLaw
from derive.controllers.law import Law
from derive.designs.request import Request
from derive.designs.result import Design, Solution, closed
from derive.methods.dahlin.decoupler import Row, determinant_of
from derive.methods.dahlin.design import solve
from derive.methods.dahlin.record import DahlinOptions

Asked = Request[DahlinOptions]


def solver_for(_: Sequence[Asked]) -> Callable[[Asked], Design[Law]]:
    return _solve


def _solve(request: Asked) -> Design[Law]:
    design = solve(request)
    if design.plant.shape == (1, 1):
        return design
    own = design._solution

    def compute(field: Field) -> Solution:
        law = cast(DecouplingLaw[Matrix], own(field).law)
        return replace(own(field), law=_over_one_denominator(field, law))

    solution = own.derived(compute)
    return replace(design, loop=closed(design.loop.plant, solution), _solution=solution)


def _over_one_denominator(field: Field, law: DecouplingLaw[Matrix]) -> DecouplingLaw[Matrix]:
    """The same law with det M times the identity for M, by Cramer's rule."""
    channels = range(len(law.F))
    M, N = (
        [[[term[i][j] for term in side] for j in channels] for i in channels]
        for side in (law.M, law.N)
    )

    def with_column(i: int, j: int) -> list[Row]:
        return [[*left[:i], right[j], *left[i + 1 :]] for left, right in zip(M, N, strict=True)]

    tops = [[determinant_of(field, with_column(i, j)) for j in channels] for i in channels]
    length = max(len(top) for row in tops for top in row)
    padded = [[polynomials.padded(field, top, length) for top in row] for row in tops]
    unit = matrices.identity(field, len(law.F))
    bottom = [matrices.scale(unit, c) for c in determinant_of(field, M)[1:]]
    terms = [[[top[k] for top in row] for row in padded] for k in range(length)]
    return DecouplingLaw(law.F, [unit, *bottom], terms)
