"""Every kind of controller in a design document, as one list of difference equations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from verify.reference.bounds import Ball, dot
from verify.reference.context import Context, Real, number

# A name and an index: "r", "y" and "u", and whatever a controller keeps for itself.
Signal = tuple[str, int]

# How far the true value may lie from a coefficient as it is written.
Rounding = Callable[[Any], Real]


@dataclass(frozen=True)
class Term:
    """weight * source[k - lag], where the unrounded weight is within `radius` of this one."""

    source: Signal
    lag: int
    weight: Real
    radius: Real = 0


# Each signal is the sum of its terms. They are evaluated in order.
Equations = dict[Signal, list[Term]]


@dataclass(frozen=True)
class Reader:
    """Terms from coefficients as they are written."""

    ctx: Context
    rounding: Rounding = lambda _: 0

    def ball(self, written: Any) -> Ball:
        return Ball(number(self.ctx, written), self.rounding(written))

    def balls(self, rows: Sequence[Sequence[Any]]) -> list[list[Ball]]:
        return [list(map(self.ball, row)) for row in rows]

    def term(self, source: Signal, lag: int, written: Any, factor: Real = 1) -> Term:
        weight = number(self.ctx, written) * factor
        return Term(source, lag, weight, self.rounding(written) * abs(factor))

    def row(self, name: str, lag: int, row: Sequence[Any], factor: Real = 1) -> Iterator[Term]:
        return (self.term((name, j), lag, entry, factor) for j, entry in enumerate(row))

    def taps(self, name: str, taps: Sequence[Any], factor: Real) -> list[Term]:
        return [self.term((name, 0), lag, tap, factor) for lag, tap in enumerate(taps)]

    def error(self, index: int, lag: int = 0, sign: int = 1) -> list[Term]:
        return [self.term(("r", index), lag, sign), self.term(("y", index), lag, -sign)]


def law(read: Reader, controller: Mapping[str, Any]) -> list[Equations]:
    """The `controller` entry of a design document. Sample k uses equations number k mod H."""
    if "K" in controller:
        return [_state_feedback(read, controller)]
    if "P" in controller:
        return [_multivariable(read, controller)]
    return [_polynomial(read, each) for each in controller.get("plan") or [controller]]


def _polynomial(read: Reader, controller: Mapping[str, Any]) -> Equations:
    R, S, T = controller["R"], controller["S"], controller.get("T", controller["S"])
    scale = 1 / number(read.ctx, R[0])
    memory = read.taps("u", R, -scale)[1:]
    if list(S) == list(T):  # One set of coefficients, rounded once.
        return {("e", 0): read.error(0), ("u", 0): memory + read.taps("e", S, scale)}
    return {("u", 0): memory + read.taps("r", T, scale) + read.taps("y", S, -scale)}


def _state_feedback(read: Reader, controller: Mapping[str, Any]) -> Equations:
    K, L, A, B, C, D = (controller[name] for name in "KLABCD")
    on_error = controller["reference"] == "error"
    equations: Equations = {}
    for i in range(len(C)):
        measured = read.error(i, 1, -1) if on_error else [read.term(("y", i), 1, 1)]
        expected = [*read.row("estimate", 1, C[i], -1), *read.row("u", 1, D[i], -1)]
        equations["surprise", i] = measured + expected
    for i in range(len(A)):
        model = [*read.row("estimate", 1, A[i]), *read.row("u", 1, B[i])]
        equations["estimate", i] = [*model, *read.row("surprise", 0, L[i])]
    for i, gains in enumerate(K):
        feedforward = []
        for j in range(0 if on_error else len(C)):
            states = [read.ball(row[j]) for row in controller["Nx"]]
            gain = read.ball(controller["Nu"][i][j]) + dot(list(map(read.ball, gains)), states)
            feedforward.append(Term(("r", j), 0, gain.value, gain.radius))
        equations["u", i] = [*read.row("estimate", 0, gains, -1), *feedforward]
    return equations


def _multivariable(read: Reader, controller: Mapping[str, Any]) -> Equations:
    P, E = controller["P"], controller["E"]
    N = len(P) - 1
    equations: Equations = {}
    for i in range(len(P[0][0])):
        past = [term for lag in range(1, N) for term in read.row("w", lag, E[lag][i], -1)]
        equations["w", i] = read.error(i) + past
    for i, row in enumerate(controller["hold_input"]):
        equations["v", i] = [read.term(("v", i), 1, 1), *read.row("w", N, row)]
    for i in range(len(P[0])):
        terms = [term for lag in range(N) for term in read.row("w", lag, P[lag][i])]
        if controller["hold_input"]:
            terms += read.row("v", 0, controller["hold_gain"][i])
        equations["u", i] = terms
    return equations
