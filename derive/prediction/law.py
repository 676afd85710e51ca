"""The predictor law of one size, and everything that can be asked of it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import sympy

from derive.caching import cached_property
from derive.codegen.assignments import Assignment, sympy_factor, sympy_value
from derive.codegen.equations import Equations, Signature
from derive.errors import DeadbeatError, require_choice, require_count
from derive.prediction import forms
from derive.prediction.derivation import (
    TARGET,
    Coefficient,
    Combination,
    Model,
    Sample,
    planned_inputs,
    predictions,
    shift,
)
from derive.prediction.plans import Plan
from derive.prediction.shape import MAX_SIZE, ZERO_LEAD, Shape, checked_shape, name
from derive.prediction.size import READABLE_TERMS, expansion_terms, require_expandable


class Gains(NamedTuple):
    """One planned input: U = y[0] y0 + y[1] y1 + ... + x[0] x1 + x[1] x2 + ... + r r."""

    y: tuple[Coefficient, ...]
    x: tuple[Coefficient, ...]
    r: Coefficient


class LawSymbols(NamedTuple):
    """The SymPy symbols of a law. Each but `r` is a tuple."""

    g: tuple[sympy.Symbol, ...]
    k: tuple[sympy.Symbol, ...]
    y: tuple[sympy.Symbol, ...]
    x: tuple[sympy.Symbol, ...]
    r: sympy.Symbol


class Substitution(NamedTuple):
    """Two SymPy equations for p{ahead}, the prediction of y[t + ahead].

    `shifted` is the previous prediction one sample later, and holds p1. `collected` has the model
    put in for p1. For p1 itself both are the model.
    """

    ahead: int
    shifted: sympy.Eq
    collected: sympy.Eq


class TriangularSystem(NamedTuple):
    """matrix * inputs = errors, in SymPy matrices: the impulse response, each U, and each r - C."""

    matrix: sympy.Matrix
    inputs: sympy.Matrix
    errors: sympy.Matrix


@dataclass(frozen=True)
class Predictor(Shape):
    """The inputs U0, U1, ... that put y on the target r from `delay` samples ahead.

    Nothing is derived until it is asked for.
    """

    @property
    def symbols(self) -> LawSymbols:
        g, k, y, x = (tuple(map(sympy_factor, self.names(group))) for group in "gkyx")
        return LawSymbols(g, k, y, x, sympy_factor("r"))

    @cached_property
    def C(self) -> Sequence[sympy.Expr]:
        """y[t + delay + j] if no further input is applied, in g, k, y and x."""
        return _Expressions(self, "C")

    @cached_property
    def U(self) -> Sequence[sympy.Expr]:
        """The planned input x[t + j], in g, k, y, x and r."""
        return _Expressions(self, "U")

    def equations(self, form: str | None = None) -> Equations:
        """Assignments that define each C and U.

        `form` is "compact", "expanded" or "explicit". The default is expanded while that is
        readable, and compact beyond.
        """
        if form is None:
            form = "expanded" if expansion_terms(self, "expanded") <= READABLE_TERMS else "compact"
        require_choice("form", form, forms.FORMS)
        if form == "compact":
            assignments = forms.compact(self)
        else:
            require_expandable(self, form)
            rows = forms.polynomial_predictions(self)
            if form == "expanded":
                assignments = forms.expanded(self, rows)
            else:
                assignments = forms.free_responses(self, rows) + forms.polynomial_inputs(self)
        signature = Signature(self.groups("gkyx"), ("r",), self.groups("CU"), nonzero="k1")
        return Equations(tuple(assignments), signature, self.description(form), form, asdict(self))

    def kernel(
        self, backend: str = "numpy", *, returns: str = "U", digits: int | None = None
    ) -> Plan:
        """Compile plan(g, k, y, x, r), which returns an array of each U or each C.

        `returns` is "U" or "C", and `backend` is "numpy", "numba" or "mpmath".
        The first axis of g, k, y, x and the result indexes the symbol; the others, and all of r,
        broadcast. "numpy" and "numba" work in doubles. "mpmath" works with `digits` digits: by
        default 50, or the precision of the mpmath numbers that it is given if that is higher.

        Each operation is rounded, so digits are lost at fast sampling, where 1 - g0 - g1 - ...
        nearly cancels. `plant_equations` with `form="explicit"` gives gains with every digit right.
        "numba" needs the extra `fast`, and uses up to NUMBA_NUM_THREADS threads on a large batch.

        >>> plan = predictor(order=1, horizon=2).kernel()
        >>> plan([0.5], [0.25], [0.0], [], 1.0)
        array([4., 2.])
        """
        return Plan(self, backend, returns, digits)

    def gains(self, g: Sequence[Coefficient], k: Sequence[Coefficient]) -> tuple[Gains, ...]:
        """Each U's coefficients on the known samples, in the arithmetic of `g` and `k`.

        The values need only + - * / with each other and with ints. A coefficient that is zero
        for every plant is the int 0.

        >>> predictor(order=1).gains([Fraction(1, 2)], [4])
        (Gains(y=(Fraction(-1, 8),), x=(), r=Fraction(1, 4)),)
        """
        self.require_length("g", g)
        self.require_length("k", k)
        # Starting from a one of the values' own kind keeps int / int from becoming a float.
        one = next((v for v in (*k, *g) if not isinstance(v, int)), Fraction(0)) * 0 + 1
        is_zero = getattr(k[0], "is_zero", False)  # SymPy and balls divide by zero in silence.
        try:
            if is_zero() if callable(is_zero) else is_zero:
                raise ZeroDivisionError
            plan = list(islice(planned_inputs(Model(g, k, self.delay), one), self.horizon))
        except ZeroDivisionError:
            raise DeadbeatError(ZERO_LEAD) from None
        outputs, inputs = self.known("y"), self.known("x")
        return tuple(
            Gains(
                tuple(row.get(sample, 0) for sample in outputs),
                tuple(row.get(sample, 0) for sample in inputs),
                row[TARGET],
            )
            for row in plan
        )

    def model_equation(self) -> sympy.Eq:
        """The difference equation, as a SymPy equation.

        >>> predictor(order=1).model_equation()
        Eq(y[t], g0*y[t - 1] + k1*x[t - 1])
        """
        t = sympy.Symbol("t", integer=True)
        terms = Model(self.symbols.g, self.symbols.k, self.delay).output(0)
        total = sum(c * sympy.IndexedBase(signal)[t + time] for (signal, time), c in terms.items())
        return sympy.Eq(sympy.IndexedBase("y")[t], total, evaluate=False)

    def substitutions(self, count: int | None = None) -> tuple[Substitution, ...]:
        """The first `count` predictions p1, p2, ..., or all up to the horizon, a step at a time.

        >>> predictor(order=1, horizon=2).substitutions()[1].shifted
        Eq(p2, U1*k1 + g0*p1)
        """

        def equation(ahead: int, row: Combination) -> sympy.Eq:
            left = name(Sample("y", ahead))
            right = sympy_value(Assignment(left, forms.collected(row, row)))
            return sympy.Eq(sympy.Symbol(left), right, evaluate=False)

        if count is None:
            count = self.delay + self.horizon - 1
            require_expandable(self, "expanded")
        else:
            count = require_count("number of predictions", count, 1, MAX_SIZE)
            require_expandable(replace(self, delay=1, horizon=count), "expanded")
        rows = list(islice(predictions(forms.polynomial_model(self)), count))
        shifted = [rows[0], *map(shift, rows[:-1])]
        return tuple(
            Substitution(ahead, equation(ahead, before), equation(ahead, after))
            for ahead, (before, after) in enumerate(zip(shifted, rows, strict=True), 1)
        )

    def triangular_system(self) -> TriangularSystem:
        """The predictions set equal to r, with the known part C moved across."""
        require_expandable(self, "expanded")
        inputs = [Sample("x", index) for index in range(self.horizon)]
        rows = forms.polynomial_predictions(self)
        return TriangularSystem(
            sympy.Matrix(
                [[sympy_factor(row.get(x, sympy.S.Zero)) for x in inputs] for row in rows]
            ),
            sympy.Matrix([sympy.Symbol(name(sample)) for sample in inputs]),
            sympy.Matrix([self.symbols.r - sympy.Symbol(free) for free in self.names("C")]),
        )


class _Expressions(Sequence[sympy.Expr]):
    """Each C or U, expanded and turned into SymPy only when it is asked for."""

    def __init__(self, law: Predictor, group: str) -> None:
        self._law, self._group = law, group
        self._derived: dict[int, sympy.Expr] = {}

    def _item(self, index: int) -> sympy.Expr:
        if index not in self._derived:
            self._derived[index] = self._derive(index)
        return self._derived[index]

    def _derive(self, index: int) -> sympy.Expr:
        shape = replace(self._law, horizon=index + 1)
        if self._group == "U":
            require_expandable(shape, "explicit")
            return sympy_value(forms.polynomial_inputs(shape)[index])
        require_expandable(shape, "expanded")
        return sympy_value(forms.free_responses(shape, forms.polynomial_predictions(shape))[index])

    def __len__(self) -> int:
        return self._law.horizon

    def __getitem__(self, index: int | slice) -> sympy.Expr:
        chosen = range(len(self))[index]
        return [*map(self._item, chosen)] if isinstance(chosen, range) else self._item(chosen)

    def __repr__(self) -> str:
        return f"<{self._group}[0] to {self._group}[{len(self) - 1}] of {self._law}>"


def predictor(
    order: int, *, delay: int | None = None, taps: int | None = None, horizon: int | None = None
) -> Predictor:
    """The deadbeat predictor for y[t] = g0 y[t-1] + ... + k1 x[t-delay] + k2 x[t-delay-1] + ...

    There are `order` coefficients g and `taps` coefficients k, and `horizon` inputs are planned. An
    input first shows in the output `delay` samples later. The defaults are those of Barrett,
    Digital Control of Second and Higher Order Systems: delay = ceil(order / 2), taps = order -
    delay + 1, horizon = order. An exact zero-order hold has delay 1.

    >>> law = predictor(order=2)
    >>> law.C[0]
    g0*y0 + g1*y1 + k2*x1
    >>> law.equations()["U1"]
    (-C1 - U0*(g0*k1 + k2) + r)/k1
    """
    return Predictor(*checked_shape(order, delay, taps, horizon))
