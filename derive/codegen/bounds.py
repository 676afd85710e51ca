"""The statements that hold a controller's outputs within an actuator's limits."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from derive.codegen.assignments import Assignment, Factor, Term, copied
from derive.codegen.program import Block, If, Statement


@dataclass(frozen=True)
class Box:
    """The lowest and the highest value of each input. None leaves that side open.

    `largest` is the largest number of the program's type, for code that must store an open side.
    `is_norm` is for a single input whose range -U:U was stated as a norm.
    """

    sides: Sequence[tuple[Factor | None, Factor | None]]
    largest: Fraction = Fraction(sys.float_info.max)
    is_norm: bool = False

    def hold(self, names: Sequence[str], also: Block = ()) -> Block:
        """`also` runs whenever a limit acts."""
        tests: list[Statement] = []
        for u, (low, high) in zip(names, self.sides, strict=True):
            tests += [] if high is None else [If(u, ">", high, [copied(u, high), *also])]
            tests += [] if low is None else [If(u, "<", low, [copied(u, low), *also])]
        return tests


@dataclass(frozen=True)
class Circle:
    """Shortens the vector of inputs to the `radius`, and keeps its direction.

    The radius is a `share` of the actuator's limit, which leaves room for rounding.
    """

    radius: Factor
    radius_squared: Factor
    share: Fraction = Fraction(1)

    def hold(self, names: Sequence[str], also: Block = ()) -> Block:
        shorten = [
            Assignment("size", (Term((self.radius,)),), sympy.sqrt(sympy.Symbol("size"))),
            *(Assignment(u, (Term(("size", u)),)) for u in names),
        ]
        square = Assignment("size", tuple(Term((u, u)) for u in names))
        return [square, If("size", ">", self.radius_squared, [*shorten, *also])]


Bounds = Box | Circle
