"""Each kind of controller in a design document: its equations, and what its parts must satisfy.

A new kind is a subclass of `Law`, and a line in `law`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from verify.reference.algebra.bounds import (
    ZERO,
    Ball,
    Pairs,
    Polynomial,
    dot,
    may_divide,
    paired,
    trimmed,
)
from verify.reference.algebra.context import Number, Real, number
from verify.reference.loops.equations import Equations, Reader, Term
from verify.reference.plants.plant import Sampled

# The `controller` entry of a document. The reader has checked its keys and their shapes.
Controller = Mapping[str, Any]
Rows = Sequence[Sequence[Number]]


@dataclass(frozen=True)
class Surroundings:
    """What a law's parts are held against. `errors(n)` is r - y by reference, sample and output."""

    plant: Sampled
    noise: Real
    designed_on_plant: bool
    poles: Callable[[Equations], Polynomial]
    errors: Callable[[int], list[list[list[Ball]]]]


@dataclass(frozen=True)
class Identity:
    """Pairs of numbers that are equal in the unrounded design."""

    name: str
    pairs: Pairs
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class Law(ABC):
    read: Reader
    parts: Controller

    @abstractmethod
    def cycle(self) -> list[Equations]:
        """Sample k uses equations number k mod H."""

    def identities(self, around: Surroundings) -> Iterator[Identity]:
        yield from ()

    def reading(self, order: Sequence[int]) -> "Law":
        """The same law, for a plant whose output i was output order[i]."""
        return _Renumbered(self.read, self.parts, self, order)

    def inner_loops(self) -> dict[str, Equations]:
        """Those whose characteristic polynomials a document may state, by their keys in it."""
        return {}

    def forward(self, stated: Mapping[str, Polynomial]) -> Polynomial | None:
        """The T of the law as R u = T r - S y, up to a factor, if its degree is known."""
        return None

    def listed_errors(self) -> int | None:
        """For how many samples there is an error, if the law lists them to full precision."""
        return None


def law(read: Reader, controller: Controller) -> Law:
    if "K" in controller:
        return _StateFeedback(read, controller)
    if "P" in controller:
        return _Multivariable(read, controller)
    if "M" in controller:
        return _Decoupling(read, controller)
    if "R_real" in controller:
        return _ComplexPolynomials(read, controller)
    return (_Plan if controller.get("plan") else _Polynomials)(read, controller)


@dataclass(frozen=True)
class _Renumbered(Law):
    original: Law
    order: Sequence[int]

    def cycle(self) -> list[Equations]:
        names = {("y", old): ("y", new) for new, old in enumerate(self.order)}
        return [
            {
                s: [replace(t, source=names.get(t.source, t.source)) for t in terms]
                for s, terms in each.items()
            }
            for each in self.original.cycle()
        ]


class _Polynomials(Law):
    def cycle(self) -> list[Equations]:
        read, R, S = self.read, self.parts["R"], self.parts["S"]
        T, scale = self.parts.get("T", S), 1 / number(read.ctx, R[0])
        memory = read.taps("u", R, -scale)[1:]
        if list(S) == list(T):  # One set of coefficients, rounded once.
            return [{("e", 0): read.error(0), ("u", 0): memory + read.taps("e", S, scale)}]
        return [{("u", 0): memory + read.taps("r", T, scale) + read.taps("y", S, -scale)}]

    def forward(self, stated: Mapping[str, Polynomial]) -> Polynomial:
        return trimmed(self.read.balls([self.parts["T"]])[0])


class _ComplexPolynomials(Law):
    """(a + jb) (x + jy) is a x - b y + j (a y + b x). R starts with 1."""

    def cycle(self) -> list[Equations]:
        equations: Equations = {("u", 0): [], ("u", 1): []}
        for letter, signal, sign, first in (("T", "r", 1, 0), ("S", "y", -1, 0), ("R", "u", -1, 1)):
            taps = zip(self.parts[f"{letter}_real"], self.parts[f"{letter}_imag"], strict=True)
            for lag, (a, b) in [*enumerate(taps)][first:]:
                x, y, term = (signal, 0), (signal, 1), self.read.term
                equations["u", 0] += [term(x, lag, a, sign), term(y, lag, b, -sign)]
                equations["u", 1] += [term(y, lag, a, sign), term(x, lag, b, sign)]
        return [equations]


class _Plan(Law):
    def cycle(self) -> list[Equations]:
        return [_Polynomials(self.read, each).cycle()[0] for each in self.parts["plan"]]

    def identities(self, around: Surroundings) -> Iterator[Identity]:
        pairs, labels = [], []
        for name in "RST":
            laws = self.read.balls([self.parts[name], self.parts["plan"][0][name]])
            each = paired(*([Ball(ball.value) for ball in law] for law in laws))
            pairs += each
            labels += [f"{name}[{k}]" for k in range(len(each))]
        yield Identity("plan law 0", pairs, labels)


class _StateFeedback(Law):
    """Parts that the law lacks are None, or absent."""

    def cycle(self) -> list[Equations]:
        read, part = self.read, self.parts.get
        equations = self._observer() if part("L") else self._measured_state()
        for i, row in enumerate(self.parts["Cr"] if part("Ai") else ()):
            equations["e", i] = [read.term(("r", i), 1, 1), *read.row("y", 1, row, -1)]
        for i, row in enumerate(part("Ai") or ()):
            taken = self._row("Bi", i, "e", 0) + self._row("Li", i, "innovation", 0)
            equations["model", i] = [*read.row("model", 1, row), *taken]
        n, state = len(self.parts["A"]), "now" if part("Lx") else "estimate"
        for i, gains in enumerate(self.parts["K"]):
            fed = [*read.row(state, 0, gains[:n], -1), *read.row("model", 0, gains[n:], -1)]
            fed += self._row("Nv", i, "fresh", 0)
            equations["u", i] = [*fed, *self._from_reference(i), *self._row("Nd", i, "d", 0)]
        return [equations]

    def _row(self, name: str, index: int, source: str, lag: int, sign: int = 1) -> list[Term]:
        rows = self.parts.get(name)
        return list(self.read.row(source, lag, rows[index], sign)) if rows else []

    def _observer(self) -> Equations:
        read, row, equations = self.read, self._row, Equations()
        outputs, states = (range(len(self.parts[name])) for name in "CA")

        def innovation(i: int, lag: int) -> list[Term]:
            on_error = self.parts["reference"] == "error"
            measured = read.error(i, lag, -1) if on_error else [read.term(("y", i), lag, 1)]
            return [*measured, *row("C", i, "estimate", lag, -1), *row("Dd", i, "d", lag, -1)]

        for i in outputs:
            equations["innovation", i] = innovation(i, 1) + row("D", i, "u", 1, -1)
        for i in states:
            model = [*row("A", i, "estimate", 1), *row("B", i, "u", 1), *row("Bd", i, "d", 1)]
            equations["estimate", i] = model + row("L", i, "innovation", 0)
        if self.parts.get("Lx"):
            equations |= {("fresh", i): innovation(i, 0) for i in outputs}
            for i in states:
                equations["now", i] = [read.term(("estimate", i), 0, 1), *row("Lx", i, "fresh", 0)]
        return equations

    def _measured_state(self) -> Equations:
        row = self._row
        return {
            ("estimate", i): row("Ny", i, "y", 0)
            if any(picks)
            else row("A", i, "estimate", 1) + row("B", i, "u", 1)
            for i, picks in enumerate(self.parts["Ny"])
        }

    def _from_reference(self, index: int) -> list[Term]:
        if self.parts.get("Nr") or not self.parts.get("Nx"):
            return self._row("Nr", index, "r", 0)
        return [Term(("r", j), 0, g.value, g.radius) for j, g in enumerate(self._whole_gain(index))]

    def _whole_gain(self, index: int) -> list[Ball]:
        """A row of K Nx + Nu."""
        (gains, direct), Nx = (
            self.read.balls([self.parts[n][index] for n in ("K", "Nu")]),
            self.parts["Nx"],
        )
        columns = zip(*self.read.balls(Nx), strict=True)
        return [own + dot(gains, column) for own, column in zip(direct, columns, strict=True)]

    def inner_loops(self) -> dict[str, Equations]:
        """The law's own model with x for its estimate, and the observer's error."""
        read, row, part = self.read, self._row, self.parts.get
        if part("Aw"):
            error = self._fed(self.parts["L"], self.parts["C"])
            return self._without_loads().inner_loops() | {"observer_polynomial": error}
        n, control = len(self.parts["A"]), self._fed(self.parts["B"], self.parts["K"])
        for j, gains in enumerate(self.parts["K"]):
            control["back", j] = [
                *read.row("state", 0, gains[:n], -1),
                *read.row("model", 0, gains[n:], -1),
            ]
        if part("Ai"):
            seen = {
                ("seen", i): row("C", i, "state", 1) + row("D", i, "back", 1)
                for i in range(len(self.parts["C"]))
            }
            seen |= {("e", i): row("Cr", i, "seen", 0, -1) for i in range(len(self.parts["Cr"]))}
            seen |= {
                ("model", i): row("Ai", i, "model", 1) + row("Bi", i, "e", 0)
                for i in range(len(self.parts["Ai"]))
            }
            control = seen | control
        if not part("L"):
            return {"control_polynomial": control}
        observer = self._fed(self.parts["L"], self.parts["C"])
        return {"control_polynomial": control, "observer_polynomial": observer}

    def _without_loads(self) -> "_StateFeedback":
        """The model and K alone, less the states of Aw."""
        parts, whole = self.parts, len(self.parts["A"])
        n = whole - len(parts.get("Aw") or ())
        cut = {name: [[*row[:n], *row[whole:]] for row in parts[name]] for name in "ACK"}
        cut |= {"A": cut["A"][:n], "B": parts["B"][:n]}
        return replace(self, parts={**parts, **cut, "Aw": None, "L": None})

    def _load_model(self) -> Pairs:
        """The last states of the model run on their own, by Aw."""
        A, B, Aw = (self.read.balls(self.parts[name]) for name in ("A", "B", "Aw"))
        n = len(A) - len(Aw)
        rows = zip(A[n:], B[n:], Aw, strict=True)
        return [pair for a, b, own in rows for pair in paired(a + b, [ZERO] * n + own)]

    def forward(self, stated: Mapping[str, Polynomial]) -> Polynomial | None:
        single = len(self.parts["K"]) == len(self.parts["C"]) == 1
        observer = stated.get("observer_polynomial")
        return trimmed(observer) if observer and single and self.parts["Nu"] else None

    def identities(self, around: Surroundings) -> Iterator[Identity]:
        part, balls = self.parts.get, self.read.balls
        if around.designed_on_plant:
            model = self._without_loads()._observer_model(around)
            yield Identity("observer model" if part("L") else "model", model)
        if part("Aw"):
            yield Identity("load model", self._load_model())
        if part("Nx"):
            yield Identity("Nx and Nu", self._resting_point(around.plant.followers))
        if part("Nx") and part("Nr"):
            rows = enumerate(balls(self.parts["Nr"]))
            yield Identity(
                "Nr", [pair for i, row in rows for pair in paired(row, self._whole_gain(i))]
            )
        if part("Lx"):
            A, L, Lx = (balls(self.parts[name]) for name in ("A", "L", "Lx"))
            moved = [dot(row, column) for row in A for column in zip(*Lx, strict=True)]
            yield Identity("L = A Lx", paired([entry for row in L for entry in row], moved))
        if part("Cr"):
            picks = [
                Ball(int(j == i))
                for i in around.plant.followers
                for j in range(around.plant.outputs)
            ]
            yield Identity(
                "tracked outputs",
                paired([b for row in balls(self.parts["Cr"]) for b in row], picks),
            )

    def _fed(self, B: Rows, K: Rows) -> Equations:
        """The equations of A - B K."""
        read = self.read
        equations: Equations = {
            ("state", i): [*read.row("state", 1, a), *read.row("back", 1, B[i] if K else [])]
            for i, a in enumerate(self.parts["A"])
        }
        return equations | {("back", j): [*read.row("state", 0, k, -1)] for j, k in enumerate(K)}

    def _observer_model(self, around: Surroundings) -> Pairs:
        """The observer's model and the plant have the same poles and the same pulse response.

        That holds in any coordinates, and two models that agree for as many samples as they have
        distinct states between them agree for ever: a pole that they share counts once.
        """
        plant, noise = around.plant, around.noise
        A, B, C, D = (self.read.balls(self.parts[name]) for name in "ABCD")
        poles = around.poles(self._fed([], []))
        own = [Ball(value, noise) for value in plant.polynomials()[1]]
        # A model may leave out the plant's hidden modes.
        reduced = len(trimmed(poles)) < len(trimmed(own)) and may_divide(trimmed(poles), own)
        pairs = [] if reduced else paired(poles, own)
        shared = 0 if reduced else min(len(trimmed(poles)), len(trimmed(own))) - 1
        count = len(A) + len(plant.A) + max(plant.B) + 1 - shared
        used = [[(k, entry) for k, entry in enumerate(row) if entry.value] for row in A]
        for j in range(plant.inputs):
            state, seen = [row[j] for row in B], [[row[j] for row in D]]
            for _ in range(count):
                seen.append([dot(row, state) for row in C])
                state = [sum((entry * state[k] for k, entry in row), ZERO) for row in used]
            for i in range(plant.outputs):
                pulse = plant.pulse_response(count + 1, output=i, input=j)
                pairs += [
                    (model[i], Ball(value, noise * (1 + abs(value))))
                    for model, value in zip(seen, pulse, strict=True)
                ]
        return pairs

    def _resting_point(self, tracked: Sequence[int]) -> Pairs:
        """With the input Nu r the model rests at Nx r, and its tracked outputs are r."""
        A, B, C, D, Nx, Nu = (self.read.balls(self.parts[n]) for n in (*"ABCD", "Nx", "Nu"))
        pairs = []
        for j, point in enumerate(zip(*Nx, *Nu, strict=True)):
            # The two terms of a row may be large and cancel, so one goes on each side.
            rows = zip(A, B, Nx, strict=True)
            pairs += [(dot(a, point), x[j] - dot(b, point[len(A) :])) for a, b, x in rows]
            pairs += [(dot(C[i] + D[i], point), Ball(int(n == j))) for n, i in enumerate(tracked)]
        return pairs


class _Decoupling(Law):
    def cycle(self) -> list[Equations]:
        read, (F, M, N) = self.read, (self.parts[name] for name in "FMN")
        equations: Equations = {}
        for i, taps in enumerate(F):
            past = [read.term(("w", i), lag, tap, -1) for lag, tap in enumerate(taps) if lag]
            equations["w", i] = read.error(i) + past
            equations["v", i] = [read.term(("v", i), 1, 1), read.term(("w", i), 0, 1)]
        for j in range(len(M[0])):
            terms = [term for lag, rows in enumerate(N) for term in read.row("v", lag, rows[j])]
            terms += [
                term for lag in range(1, len(M)) for term in read.row("u", lag, M[lag][j], -1)
            ]
            equations["u", j] = terms
        return [equations]


class _Multivariable(Law):
    def cycle(self) -> list[Equations]:
        read, P, E, held = self.read, self.parts["P"], self.parts["E"], self.parts["hold_input"]
        N = len(P) - 1
        equations: Equations = {}
        for i in range(len(P[0][0])):
            past = [term for lag in range(1, N) for term in read.row("w", lag, E[lag][i], -1)]
            equations["w", i] = read.error(i) + past
        for i, row in enumerate(held):
            equations["v", i] = [read.term(("v", i), 1, 1), *read.row("w", N, row)]
        for i in range(len(P[0])):
            terms = [term for lag in range(N) for term in read.row("w", lag, P[lag][i])]
            equations["u", i] = [*terms, *read.row("v", 0, held and self.parts["hold_gain"][i])]
        return [equations]

    def listed_errors(self) -> int:
        return max(k + 1 for k, E in enumerate(self.parts["E"]) if k == 0 or any(map(any, E)))

    def identities(self, around: Surroundings) -> Iterator[Identity]:
        """Column j of E(k) is the error after a step in r[j], and the hold's factors give P(N)."""
        balls, errors = self.read.balls, around.errors(len(self.parts["E"]))
        listed = [
            (entry, errors[j][k][i])
            for k, matrix in enumerate(self.parts["E"])
            for i, row in enumerate(balls(matrix))
            for j, entry in enumerate(row)
        ]
        yield Identity("error matrices", listed)
        gain, held = balls(self.parts["hold_gain"]), balls(self.parts["hold_input"])
        products = [
            (dot(gain[i], [row[j] for row in held]) if held else ZERO, entry)
            for i, last in enumerate(balls(self.parts["P"][-1]))
            for j, entry in enumerate(last)
        ]
        yield Identity("hold factors", products)
