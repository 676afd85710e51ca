"""State feedback, from an observer or from the measured state."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import sympy

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Field, Matrix, Mode, Polynomial
from derive.arithmetic.symbols import Symbols
from derive.codegen.realisation import (
    Realisation,
    Signals,
    Sum,
    channels,
    copies,
    numbered,
    products,
    times,
    weighted,
)
from derive.controllers.entries import LawEntries
from derive.controllers.internal_model import augmented
from derive.controllers.law import Law, Rounding
from derive.controllers.state_equations import equations, meanings
from derive.errors import DeadbeatError, require_choice
from derive.limits import MAX_CHANNELS, MAX_DESIGN_ORDER
from derive.text.latex import Row, Typeset, matrix_entries, matrix_rows
from derive.text.plain import text_tree
from derive.text.statements import Letters
from derive.text.tables import matrices_lines

COMMANDS = ("state", "error")
# A document has these only where the law does.
OPTIONAL = ("Lx", "Ny", "Cr", "Ai", "Bi", "Nr", "Nd", "Bd", "Dd", "Aw", "Li", "Nv")
_MODEL = (*"ABCD", "Bd", "Dd")
_ROWS_BY_STATE = ("A", "B", "L", "Lx", "Nx", "Bd")

M = TypeVar("M")


@dataclass(frozen=True)
class StateFeedbackLaw(Law, Generic[M]):
    """u = -K x, where an observer with the gain L runs the sampled model A, B, C, D to get x.

    With `reference` "state", r enters through Nx and Nu. With "error", the observer sees y - r.
    docs/formats.md has the equations of the other parts, which are None where a law lacks them.
    """

    K: M
    L: M | None
    Nx: M | None
    Nu: M | None
    A: M
    B: M
    C: M
    D: M
    reference: str
    # A current observer corrects x by this gain before it is used, and L is A Lx.
    Lx: M | None = None
    # The measured state is Ny y, but for the past inputs, whose rows are zero. That is x, unless
    # there is an observer too.
    Ny: M | None = None
    # Picks the tracked outputs.
    Cr: M | None = None
    # An internal model, whose states K weighs last. A law that has one has no Nx and Nu.
    Ai: M | None = None
    Bi: M | None = None
    # The whole gain on r, with an internal model or without an observer.
    Nr: M | None = None
    # The gain on the measured disturbances, and their place in the model.
    Nd: M | None = None
    Bd: M | None = None
    Dd: M | None = None
    # The last block of A, if the model ends with states for loads. K cancels their estimates.
    Aw: M | None = None
    # What the internal model takes in of the innovation; and what u does, with a current observer.
    Li: M | None = None
    Nv: M | None = None

    key = "K"

    @classmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> Law:
        reference = entries.get("reference", "state")
        require_choice("reference of the controller", reference, COMMANDS)
        shapes = _shapes(entries, outputs, inputs, on_error=reference == "error")
        parts = {name: entries.matrix(name, *shape) for name, shape in shapes.items()}
        if "Lx" in parts and any(map(any, parts["D"])):
            raise DeadbeatError("A controller with a current observer, Lx, needs D to be zero.")
        K, A, B, C, D = (parts.pop(name) for name in "KABCD")
        L, Nx, Nu = (parts.pop(name, None) for name in ("L", "Nx", "Nu"))
        return StateFeedbackLaw(K, L, Nx, Nu, A, B, C, D, str(reference), **parts)

    @property
    def settles_by_degree(self: "StateFeedbackLaw[Matrix]") -> bool:
        return self.Nx is not None and self.L is not None and len(self.K) == len(self.C) == 1

    @property
    def reads_disturbances(self) -> bool:
        return self.Nd is not None

    @property
    def reads_state(self) -> bool:
        return self.Ny is not None

    def entries(self) -> dict[str, object]:
        return {n: part for n, part in vars(self).items() if part is not None or n not in OPTIONAL}

    def _matrices(self) -> dict[str, M]:
        return {name: part for name, part in vars(self).items() if not isinstance(part, str | None)}

    def for_users(self) -> Self:
        return replace(self, **{n: sympy.ImmutableMatrix(M) for n, M in self._matrices().items()})

    def rounded(self: "StateFeedbackLaw[Matrix]", rounding: Rounding) -> Law:
        held = {name: rounding.matrix(name, rows) for name, rows in self._matrices().items()}
        parts = {**vars(self), **held}
        return StateFeedbackLaw(**parts)

    def gains(self, order: Sequence[int]) -> dict[str, sympy.ImmutableMatrix]:
        held = {n: sympy.ImmutableMatrix(M) for n, M in self._shown().items()}
        states = [*order, *range(len(order), held["K"].cols)]
        for name, matrix in held.items():
            rows = states[: matrix.rows] if name in _ROWS_BY_STATE else range(matrix.rows)
            columns = states[: matrix.cols] if name in ("K", "A", "C") else range(matrix.cols)
            held[name] = matrix.extract([*rows], [*columns])
        return held

    def realisation(self: "StateFeedbackLaw[Matrix]") -> Realisation:
        r, y = channels("r", len(self.Cr or self.C)), channels("y", len(self.C))
        u, d = channels("u", len(self.K)), channels("d", len(self.Nd[0]) if self.Nd else 0)
        x, xi = numbered("x", len(self.A)), numbered("xi", len(self.Ai or ()))
        now, before, kept, update = self._observed(r, y, u, d) if self.L else self._measured(y, u)
        load = [(self.Nd, d)] if self.Nd else []
        if self.Nr or self.Nx is None or self.Nu is None:
            forward = [(self.Nr, r)] if self.Nr else []
            forward += [(self.Nv, channels("v", len(y)))] if self.Nv else []
            output = products(u, (matrices.scale(self.K, -1), now + xi), *forward, *load)
        else:
            gap = numbered("gap", len(x))
            output = [weighted(g, times(self.Nx[i], r), [(-1, now[i])]) for i, g in enumerate(gap)]
            output += products(u, (self.K, gap), (self.Nu, r), *load)
        if self.Ai and self.Bi and self.Cr:
            e, ahead = channels("e", len(r)), numbered("xi_next", len(xi))
            update += [weighted(e[i], [(1, r[i])], times(c, y, -1)) for i, c in enumerate(self.Cr)]
            spared = [(self.Li, channels("v", len(y)))] if self.Li else []
            update += products(ahead, (self.Ai, xi), (self.Bi, e), *spared) + copies(xi, ahead)
        phase, estimates = (*before, *output), x if self.L else ()
        return Realisation(r, y, u, kept + xi, (phase,), tuple(update), estimates, d)

    def _observed(
        self: "StateFeedbackLaw[Matrix]", r: Signals, y: Signals, u: Signals, d: Signals
    ) -> tuple[Signals, list[Sum], Signals, list[Sum]]:
        """The state that K weighs and the sums that give it; then the states and their update."""
        assert self.L
        x, now, ahead = (numbered(name, len(self.A)) for name in ("x", "now", "next"))
        innovation, on_error = channels("v", len(y)), self.reference == "error"
        seen = [
            weighted(
                name,
                [(1, y[i]), *([(-1, r[i])] if on_error else [])],
                times(self.C[i], x, -1),
                [] if self.Lx else times(self.D[i], u, -1),
                times(self.Dd[i], d, -1) if self.Dd else [],
            )
            for i, name in enumerate(innovation)
        ]
        load = [(self.Bd, d)] if self.Bd else []
        update = products(ahead, (self.A, x), (self.B, u), (self.L, innovation), *load)
        update += copies(x, ahead)
        if not self.Lx:
            return x, [], x, seen + update
        seen += [weighted(now[i], [(1, x[i])], times(g, innovation)) for i, g in enumerate(self.Lx)]
        return now, seen, x, update

    def _measured(
        self: "StateFeedbackLaw[Matrix]", y: Signals, u: Signals
    ) -> tuple[Signals, list[Sum], Signals, list[Sum]]:
        assert self.Ny
        x, ahead = numbered("x", len(self.A)), numbered("next", len(self.A))
        read = [line for line in products(x, (self.Ny, y)) if line.terms]
        past = [i for i, name in enumerate(x) if all(line.target != name for line in read)]
        moved, kept = products(ahead, (self.A, x), (self.B, u)), tuple(x[i] for i in past)
        return x, read, kept, [moved[i] for i in past] + copies(kept, (ahead[i] for i in past))

    def _driven(self: "StateFeedbackLaw[Matrix]", field: Field) -> list[Matrix]:
        """A and B, with any internal model."""
        A, B = self.A, self.B
        if self.Ai and self.Bi and self.Cr:
            fed = field.product(self.Bi, self.Cr)
            A, B = augmented(field, (A, B, self.C, self.D), self.Ai, fed)
        return [A, B]

    def figures(self: "StateFeedbackLaw[Matrix]", field: Field) -> dict[str, Polynomial]:
        A, B = self._driven(field)
        # No input moves a load, so its states are no part of the feedback's polynomial.
        loads = range(len(self.A) - len(self.Aw or ()), len(self.A))
        moved = [i for i in range(len(A)) if i not in loads]
        A, K = ([[row[i] for i in moved] for row in M] for M in ([A[i] for i in moved], self.K))
        closed = {"control_polynomial": _closed_polynomial(field, A, [B[i] for i in moved], K)}
        if self.L:
            closed["observer_polynomial"] = _closed_polynomial(field, self.A, self.L, self.C)
        return {name: polynomials.trimmed(field, each) for name, each in closed.items()}

    def on_own_model(
        self: "StateFeedbackLaw[Matrix]", field: Field, plant: Callable[[], list[Matrix]] | None
    ) -> tuple[list[Mode], int | None] | None:
        """By the separation principle, the loop has the poles of A - BK and of A - LC."""
        if plant and plant() != [self.A, self.B, self.C, self.D]:
            return None
        figures = self.figures(field)
        modes = [mode for polynomial in figures.values() for mode in field.modes(polynomial)]
        if len(figures["control_polynomial"]) > 1 or self.reference == "error":
            return modes, None
        if len(self.K) == len(self.Cr or self.C) == 1 and self._has_one_gain_on_r():
            # Feedback keeps the plant's numerator B, so y is B r / B(1).
            C, D = (field.product(self.Cr, M) if self.Cr else M for M in (self.C, self.D))
            ((b,),), _ = matrices.transfer_polynomials(field, (self.A, self.B, C, D))
            return modes, len(polynomials.trimmed(field, b)) - 1
        is_wrong = [not matrices.is_zero(field, error) for error in self._step_errors(field)]
        if self.Ai and is_wrong[-1]:
            return modes, None
        return modes, max((k + 1 for k, wrong in enumerate(is_wrong) if wrong), default=0)

    def _has_one_gain_on_r(self: "StateFeedbackLaw[Matrix]") -> bool:
        """Whether r adds no zero to the loop. With an integrator, Nr must cancel that."""
        return not self.Ai or (self.Ai == self.Bi == [[1]] and self.Nr == [[-self.K[0][-1]]])

    def _step_errors(self: "StateFeedbackLaw[Matrix]", field: Field) -> Iterator[Matrix]:
        """Until a deadbeat loop is at rest. From rest the observer makes no error."""
        (A, B), extra = self._driven(field), len(self.Ai or ())
        decay = matrices.subtract(A, field.product(B, self.K))
        C = matrices.beside(self.C, matrices.zeros(field, len(self.C), extra))
        view, D = matrices.subtract(C, field.product(self.D, self.K)), self.D
        if self.Cr:
            view, D = field.product(self.Cr, view), field.product(self.Cr, D)
        if gap := self.Nx:
            for _ in decay:
                yield field.product(view, gap)
                gap = field.product(decay, gap)
        elif self.Nr and self.Bi:
            taken_in = matrices.zeros(field, len(self.A), len(D)) + self.Bi
            drive = matrices.add(field.product(B, self.Nr), taken_in)
            error = matrices.subtract(matrices.identity(field, len(D)), field.product(D, self.Nr))
            for _ in decay:
                yield error
                error = matrices.subtract(error, field.product(view, drive))
                drive = field.product(decay, drive)
            yield error

    def gain_equations(self) -> list[str]:
        return equations(self._matrices(), on_error=self.reference == "error")

    def _shown(self) -> dict[str, M]:
        """The matrices that the equations name."""
        words = set(re.findall(r"\w+", " ".join(self.gain_equations())))
        return {name: part for name, part in self._matrices().items() if name in words}

    def legend(self) -> list[str]:
        rows = sympy.Matrix(self.Ny).tolist() if self.Ny is not None else []
        return meanings(self._matrices(), remembers=not all(map(any, rows)))

    def lines(self, digits: int) -> list[str]:
        return [
            *(f"  {line}" for line in (*self.legend(), *self.gain_equations())),
            *matrices_lines(text_tree(self._shown(), digits)),
        ]

    def statements(self, letters: Letters, digits: int) -> list[Typeset]:
        shown = (letters.matrix(name, M, digits) for name, M in self._shown().items())
        return [*map(letters.equation, self.gain_equations()), *shown]

    def latex_rows(self, digits: int | None = None) -> list[Row]:
        rows = []
        for equation in self.gain_equations():
            text = equation if self.L is None else re.sub(r"\bx(?=c?\[)", r"\\hat x", equation)
            left, right = _subscripted(text).replace("k+1", "k{+}1").split(" = ")
            rows.append((left, right))
        for name, matrix in self._shown().items():
            if name not in _MODEL:
                rows += matrix_rows(_subscripted(name), matrix_entries(matrix, digits))
        return rows


def _subscripted(text: str) -> str:
    return re.sub(r"\b([A-Zx])([a-z])\b", r"\1_\2", text).replace("x_i", r"\xi")


def _shapes(
    entries: LawEntries, outputs: int, inputs: int, *, on_error: bool
) -> dict[str, tuple[int, int]]:
    """The matrices that a document's law must have, given those that mark each of its parts."""

    def count(name: str, most: int) -> int:
        return 0 if entries.get(name) is None else len(entries.items(name, most))

    n, model = len(entries.items("A", MAX_DESIGN_ORDER)), count("Ai", MAX_DESIGN_ORDER)
    tracked, reads_state = count("Cr", outputs), count("Ny", n)
    if on_error and (model or tracked or reads_state):
        raise DeadbeatError('A controller with Ai, Cr or Ny needs the reference "state".')
    shapes = {"K": (inputs, n + model)} | ({"Ny": (n, outputs)} if reads_state else {})
    if not reads_state or entries.get("L") is not None:
        shapes["L"] = n, outputs
    shapes |= {"A": (n, n), "B": (n, inputs), "C": (outputs, n), "D": (outputs, inputs)}
    if "L" in shapes and count("Lx", n):
        shapes["Lx"] = n, outputs
    if "L" in shapes and (size := count("Aw", n)):
        shapes["Aw"] = size, size
    if "L" in shapes and model and count("Li", model):
        shapes["Li"] = model, outputs
    if "Lx" in shapes and model and count("Nv", inputs):
        shapes["Nv"] = inputs, outputs
    if on_error:
        return shapes
    references = tracked or outputs
    if tracked or model:
        shapes["Cr"] = references, outputs
    if model:
        shapes |= {"Ai": (model, model), "Bi": (model, references)}
    else:
        shapes |= {"Nx": (n, references), "Nu": (inputs, references)}
    if model or "L" not in shapes:
        shapes["Nr"] = inputs, references
    if count("Nd", inputs):
        first = entries.items("Nd", inputs)[0]
        loads = min(len(first), 2 * MAX_CHANNELS) if isinstance(first, list) and first else 1
        shapes |= {"Nd": (inputs, loads), "Bd": (n, loads), "Dd": (outputs, loads)}
    for name in {"L", "Nx", "Nu", *OPTIONAL} - shapes.keys():
        if entries.get(name) is not None:
            raise DeadbeatError(f"The controller's {name} does not go with its other matrices.")
    return shapes


def _closed_polynomial(field: Field, A: Matrix, B: Matrix, K: Matrix) -> Polynomial:
    """det(I - (A - BK) z^-1). With one channel it is linear in the gain, so formulas are short."""
    if not (isinstance(field, Symbols) and A and len(K) == 1):
        return field.characteristic(matrices.subtract(A, field.product(B, K)))
    pulse = [field.one, *(term[0][0] for term in field.markov(K, A, B, len(A)))]
    return polynomials.multiply(field.characteristic(A), pulse)[: len(pulse)]
