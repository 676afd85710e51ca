"""What discrete systems share. Each remembers how it was made, and so can give more digits."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import sympy

from derive.arithmetic.conditions import Assumed
from derive.arithmetic.field import Field, Mode
from derive.arithmetic.naming.definitions import Definitions
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.precision import DEFAULT_DIGITS, Recipe, map_numbers
from derive.caching import cached_property
from derive.kernels.assumed import assuming
from derive.kernels.derivation import Derivation
from derive.kernels.formulas import evaluated
from derive.kernels.kernel import Kernel
from derive.kernels.tape import Tape
from derive.model.channels import Channels
from derive.model.linear_system import LinearSystem
from derive.model.named_system import typeset_system
from derive.model.poles_zeros import Root, all_roots, locate_modes
from derive.text.latex import formula
from derive.text.named_form import NamedForm, is_short, require_form

_SINGLE = Channels.of_shape(1, 1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DiscreteSystem(LinearSystem):
    period: sympy.Expr
    # Gives (b, a), or (A, B, C, D).
    recipe: Recipe[Any]
    channels: Channels = _SINGLE
    # For a sampled system: the continuous one, the method, and those options that were given.
    origin: LinearSystem | None = None
    method: str | None = None
    prewarp: sympy.Expr | None = None
    extra_zeros: str | None = None
    # The nonzero poles, where the way the system was made gives them without root finding.
    known_modes: Callable[[Field], list[Mode]] | None = None
    # For a sampled system: records it, in either form, by a route that is accurate in floats.
    recorder: Callable[[Any, Tape], object] | None = None
    # For a system given in z: its coefficients or matrices as read, before any arithmetic.
    written: Sequence[Any] = ()

    is_discrete: ClassVar[Literal[True]] = True

    def __post_init__(self) -> None:
        if self.origin is not None and not self.notes:
            object.__setattr__(self, "notes", self.origin.notes)

    def with_tracked(self, outputs: tuple[int, ...]) -> Self:
        return replace(self, channels=replace(self.channels, tracked=outputs))

    def assuming(self, assumed: Assumed) -> Self:
        """The same system, with closed forms for the values that meet the assumptions."""
        return replace(self, recipe=self.recipe.derived(self.recipe, assumed=assumed))

    @property
    def symbols(self) -> frozenset[sympy.Symbol]:
        return self.recipe.symbols

    @property
    def speeds(self) -> frozenset[sympy.Symbol]:
        return self.origin.speeds if self.origin else frozenset()

    @property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What the closed forms assume, beyond that every symbol is positive."""
        return self.recipe.conditions

    @property
    def order(self) -> int:
        """The number of poles, with those at z = 0."""
        return int(self.recipe.derived(self._pole_count).evaluate())

    @cached_property
    def named(self) -> NamedForm[Any]:
        """(b, a) or (A, B, C, D) as a paper would print them: in a few names, defined first."""
        if not self.symbols:
            return self._expanded(DEFAULT_DIGITS)
        form = worked(self.recipe.derived(self._parts)).definitions()
        return typeset_system(form, self.symbols, DEFAULT_DIGITS)

    def kernel(self, backend: str = "numpy", *, digits: int | None = None) -> Kernel:
        """A function from the symbols, as keywords, to arrays (b, a) or (A, B, C, D).

        It leaves out Bd and Dd. They are the B and D of the plant (A, Bd, C, Dd), sampled with no
        input delay and no frame speed. Add a row of zeros to Bd for each delayed input.

        `backend` is "numpy", "numba" or "mpmath", and only the last takes `digits`.
        """
        return Kernel(self.derivation(), backend, digits)

    def derivation(self) -> Derivation:
        """What kernels and source code are made from."""
        record = partial(self.recorder, self) if self.recorder else self._as_given
        return Derivation(assuming(self.recipe.assumed, record), self.symbols, self.period)

    def _as_given(self, tape: Tape) -> object:
        given = self.recipe.evaluate(tape.digits)
        return map_numbers(given, partial(evaluated, tape), (sympy.Expr,))

    def _expanded(self, digits: int) -> NamedForm[Any]:
        form = Definitions((), self.recipe.evaluate(digits), self.conditions)
        return typeset_system(form, self.symbols, digits)

    def _shows_names(self, form: str | None) -> bool:
        """Unless a `form` is asked for, names are shown where the result is long without them."""
        require_form(form)
        if not self.symbols or form:
            return bool(self.symbols) and form == "named"
        entries = [entry for part in self.named.result for entry in part]
        return not (is_short(entries, self.named.where) and is_short(self.recipe.evaluate()))

    def _repr_latex_(self) -> str:
        if self._shows_names(None):
            return self.named._repr_latex_()
        return super()._repr_latex_()

    @abstractmethod
    def _parts(self, field: Field) -> Sequence[object]:
        """(b, a) or (A, B, C, D), to be shown."""

    @abstractmethod
    def modes(self, field: Field) -> list[Mode]: ...

    @abstractmethod
    def _pole_count(self, field: Field) -> int: ...

    @abstractmethod
    def _located_zeros(self, digits: int) -> tuple[Root, ...]: ...

    def roots(self, digits: int = DEFAULT_DIGITS) -> tuple[tuple[Root, ...], tuple[Root, ...]]:
        """The poles and the zeros, each with its place against the unit circle.

        Matrices give no zeros if they hold symbols, or have several inputs or outputs.
        """
        return self._located_poles(digits), self._located_zeros(digits)

    def _located_poles(self, digits: int = DEFAULT_DIGITS) -> tuple[Root, ...]:
        return tuple(self.recipe.derived(self._poles_in).evaluate(digits))

    def _poles_in(self, field: Field) -> list[Root]:
        modes = self.known_modes(field) if self.known_modes else self.modes(field)
        nonzero = sum((len(mode.factor) - 1) * mode.multiplicity for mode in modes)
        return locate_modes(field, modes) + roots_at_origin(
            field, self._pole_count(field) - nonzero
        )

    def poles(self, digits: int = DEFAULT_DIGITS) -> tuple[sympy.Expr, ...]:
        return all_roots(self._located_poles(digits))

    def _period_rows(self) -> list[tuple[str, str]]:
        return [] if str(self.period) == "T" else [("T", formula(self.period))]


def roots_at_origin(field: Field, count: int) -> list[Root]:
    return [Root(field.zero, count, place="inside")] if count > 0 else []
