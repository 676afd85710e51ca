"""What every kind of law can do. docs/formats.md gives the equations of each.

Inside the package a law's entries are elements of a field, in lists. Users get SymPy numbers, in
tuples for polynomials and SymPy matrices for matrices. A law as written in a file has Decimals.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import sympy

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Field, Matrix, Mode, Polynomial
from derive.codegen.realisation import Realisation, system_of
from derive.controllers.entries import LawEntries
from derive.text.latex import Row, Typeset, aligned, displayed
from derive.text.statements import Letters

# R, S and T.
Polynomials = tuple[Polynomial, Polynomial, Polynomial]


class Rounding(Protocol):
    """Rounds named groups of coefficients to a word."""

    def matrix(self, name: str, rows: Matrix) -> Matrix: ...
    def polynomial(self, name: str, values: Polynomial, *, monic: bool = False) -> Polynomial: ...
    def pair(
        self, S: Polynomial, T: Polynomial, part: str = ""
    ) -> tuple[Polynomial, Polynomial]: ...


@dataclass(frozen=True)
class Law(ABC):
    # The entry of a document's controller that marks this kind.
    key: ClassVar[str]
    # Whether its own equations are matrices, and not a direct form.
    in_matrices: ClassVar[bool] = True
    # Whether its states follow the input as a clamp leaves it.
    sees_input: ClassVar[bool] = True
    # Whether its `polynomials` are complex, for signals that are pairs (real, imaginary).
    is_complex: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> "Law": ...

    @abstractmethod
    def realisation(self) -> Realisation:
        """Its own equations, as they stand."""

    @abstractmethod
    def rounded(self, rounding: Rounding) -> "Law": ...

    @abstractmethod
    def lines(self, digits: int) -> list[str]:
        """For a terminal."""

    @abstractmethod
    def latex_rows(self, digits: int | None = None) -> list[Row]: ...

    def statements(self, letters: Letters, digits: int) -> list[Typeset]:
        """Its equations, in letters that no symbol in them has."""
        return [Typeset(tuple(self.latex_rows(digits)), "\n".join(self.lines(digits)))]

    def as_fraction(self, letters: Letters, digits: int) -> list[Typeset]:
        """Its equation, and then C(z) and any other polynomial, if it has that form."""
        return []

    @property
    def stride(self) -> int:
        """The samples after which a law that varies with time repeats."""
        return 1

    @property
    def reads_disturbances(self) -> bool:
        return False

    @property
    def reads_state(self) -> bool:
        """Whether its measurements are the plant's state, whatever outputs the plant names."""
        return False

    @property
    def settles_by_degree(self) -> bool:
        """Whether the degrees of its loop's polynomials show in which sample it settles."""
        return self.stride == 1

    def legend(self) -> list[str]:
        """What the signals in its equations are, unless they are just r, y and u."""
        return []

    def equation_lines(self, digits: int) -> list[str]:
        """A law in numbers as its difference equation, unless `lines` gives that."""
        return []

    def entries(self) -> dict[str, object]:
        """The controller of a document."""
        return dict(vars(self))

    def figures(self, field: Field) -> dict[str, Polynomial]:
        """What else a document says of this kind."""
        return {}

    def for_users(self) -> Self:
        """An evaluated law with its rows as SymPy matrices."""
        return self

    def gains(self, order: Sequence[int]) -> dict[str, sympy.ImmutableMatrix]:
        """The matrices that are shown of it, with the plant's states in this `order`."""
        return {}

    def gain_equations(self) -> list[str]:
        """Its equations, if they name no matrices but its `gains`."""
        return []

    def normalised(self) -> "Law":
        return self

    def polynomials(self, field: Field) -> Sequence[Polynomials]:
        """With one input and one output: R u = T r - S y at each place in the stride."""
        system = system_of(field, self.realisation())
        ((T, feedback, *_),), R = matrices.transfer_polynomials(field, system)
        return [(R, polynomials.scale(feedback, -1), T)]

    def on_own_model(
        self, field: Field, plant: Callable[[], list[Matrix]] | None
    ) -> tuple[list[Mode], int | None] | None:
        """The loop's poles and settling samples, if the law has a shorter way to them.

        `plant` gives the plant's matrices, and is None where they are known to be the law's own.
        """
        return None

    # The type of the entries changes, which a type variable cannot follow.
    def converted(self, convert: Callable[[Any], object]) -> Self:
        """The same law in nested lists, with each entry converted."""

        def walk(part: object) -> Any:
            if isinstance(part, Law):
                return replace(part, **{name: walk(value) for name, value in vars(part).items()})
            part = part.tolist() if isinstance(part, sympy.MatrixBase) else part
            if isinstance(part, list | tuple):
                return list(map(walk, part))
            return part if part is None or isinstance(part, str) else convert(part)

        return walk(self)

    def _repr_latex_(self) -> str:
        return displayed(aligned(self.latex_rows()))
