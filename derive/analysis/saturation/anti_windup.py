"""Model-recovery anti-windup: a copy of the plant runs on the input that the limits took away.

    v = law(r, y - C x - D (u - v))      u = clamp(v - K x)      x' = A x + B (u - v)

The law sees the loop as it would be without limits, and x stays zero until one is reached.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy

from derive.analysis.float_plant import Array, FloatPlant
from derive.arithmetic.balls import ball
from derive.arithmetic.exact import exactly
from derive.arithmetic.field import Element, Matrix
from derive.codegen.realisation import (
    Combination,
    Realisation,
    Signal,
    Signals,
    Sum,
    channels,
    copies,
    numbered,
    products,
    renamed,
    run_sums,
    shifted,
    weighted,
)
from derive.codegen.timing import following
from derive.documents.records.typed_values import read_count
from derive.errors import DeadbeatError, require_choice, require_count

# These gains recover from every step, by a proof, if the plant is stable.
_PROVED = ("lyapunov", "zero")
GAINS = ("riccati", *_PROVED, "other")
_LONGEST_DELAY = 100_000

Weight = Callable[[float], Element]


@dataclass(frozen=True, eq=False)
class AntiWindup:
    """The plant's `copy`, and the gain K that brings it back to rest. It suits any law."""

    copy: FloatPlant
    K: Array
    gain: str
    # The input's weight, for a gain from Riccati's equation. A document does not keep it.
    weight: float | None = None

    @property
    def proved(self) -> bool:
        return self.gain in _PROVED and self.copy.stable

    def entries(self) -> dict[str, object]:
        """The scheme as a document holds it. The numbers read back as the same doubles."""
        parts = {name: vars(self.copy)[name] for name in "FBCD"} | {"K": self.K}
        texts = {name: [list(map(repr, row)) for row in M.tolist()] for name, M in parts.items()}
        return {**texts, "delay": self.copy.delay, "gain": self.gain}

    def around(self, law: Realisation, weight: Weight = exactly) -> Realisation:
        """The law with this anti-windup, to be clamped. `weight` rounds each new coefficient."""
        solved = self.without_algebraic_loop(law)
        return Wrapping(solved, law, weight, self.fast_states).realisation()

    @property
    def fast_states(self) -> list[bool]:
        """For each state of the copy, whether it loses at least half of itself in a sample."""
        return [bool(change <= -0.5) for change in self.copy.F.diagonal()]

    def without_algebraic_loop(self, law: Realisation) -> "AntiWindup":
        """If law and plant both pass their input through, u - v returns to v within the sample.

        That is linear, so its solution goes into B, D and K.
        """
        if not self.copy.has_feedthrough:
            return self
        echo = numpy.eye(len(law.inputs)) - direct_gain(law) @ self.copy.D
        B, D = (M @ numpy.linalg.pinv(echo) for M in (self.copy.B, self.copy.D))
        return replace(self, copy=replace(self.copy, B=B, D=D), K=echo @ self.K)


def read_anti_windup(entries: object, outputs: int, inputs: int) -> AntiWindup:
    """The inverse of `AntiWindup.entries`."""
    fault = DeadbeatError(
        "The document's anti-windup needs the matrices F, B, C, D and K, of finite numbers and in "
        "the plant's sizes. Make the design again."
    )
    if not isinstance(entries, Mapping):
        raise fault
    try:
        n = len(entries["F"])
        shapes = (n, n), (n, inputs), (outputs, n), (outputs, inputs), (inputs, n)
        F, B, C, D, K = (
            numpy.array(entries[name], float).reshape(shape)
            for name, shape in zip("FBCDK", shapes, strict=True)
        )
    except (KeyError, TypeError, ValueError):
        raise fault from None
    if not all(numpy.isfinite(M).all() for M in (F, B, C, D, K)):
        raise fault
    written = read_count("anti-windup's delay", entries.get("delay", 0))
    delay = require_count("anti-windup's delay", written, 0, _LONGEST_DELAY)
    require_choice("gain of the anti-windup", gain := entries.get("gain", GAINS[0]), GAINS)
    return AntiWindup(FloatPlant(F, B, C, D, delay), K, gain)


def direct_gain(law: Realisation) -> Array:
    """From y to u within the sample."""
    known: dict[Signal, Combination] = defaultdict(dict, {y: {y: 1} for y in law.measurements})
    run_sums(law.phases[0], known)
    rows = [[float(ball(known[u].get(y, 0))) for y in law.measurements] for u in law.inputs]
    return numpy.array(rows)


@dataclass(frozen=True)
class Wrapping:
    """A law inside a scheme that has no algebraic loop. `fast` marks states of the plant's copy.

    Signals that end in "free" are those of the loop without limits.
    """

    scheme: AntiWindup
    law: Realisation
    weight: Weight
    fast: Sequence[bool]

    def _rows(self, matrix: Array) -> Matrix:
        return [list(map(self.weight, row)) for row in matrix.tolist()]

    def realisation(self) -> Realisation:
        law, copy = self.law, self.scheme.copy
        y, u, x = law.measurements, law.inputs, numbered("model", len(copy.F))
        y_free, y_lost = (channels(name, len(y)) for name in ("y_free", "y_lost"))
        u_free, wanted, push, lost = (
            channels(name, len(u)) for name in ("u_free", "u_wanted", "u_back", "u_lost")
        )
        names = dict(zip((*y, *u), (*y_free, *u_free), strict=True))
        lines = [name.history(copy.delay) for name in y_lost]
        seen, through = (self._rows(copy.C), x), (self._rows(copy.D), lost)
        before = [
            *([] if copy.delay else products(y_lost, seen)),
            *products(push, (self._rows(-self.scheme.K), x)),
            *_added(y_free, (1, y), (-1, tuple(line[-1] for line in lines))),
        ]
        after = [*_added(wanted, (1, u_free), (1, push)), *copies(u, wanted)]
        # In this order, what is lost is exactly -K x while no limit acts, and x dies away.
        update = _added(lost, (1, u), (-1, wanted), (1, push))
        if copy.delay:
            update += products(y_lost, seen, through)
            update += [step for line in lines for step in shifted(line)]
        elif copy.has_feedthrough:
            update += renamed(self._second_look(lost), names)
        update += [*renamed(law.update, names), *self._advance(x, lost)]
        wrapped = replace(
            law,
            states=(*law.states, *x, *(name for line in lines for name in line[1:])),
            phases=tuple((*before, *renamed(phase, names), *after) for phase in law.phases),
            update=tuple(update),
            fading=x,
        ).pruned()
        return replace(wrapped, fading=tuple(name for name in x if name in wrapped.states))

    def _second_look(self, lost: Signals) -> list[Sum]:
        """With feedthrough, y is known in full only once u is. The law's sums then run again."""
        law = self.law
        rest = products(law.measurements, (self._rows(-self.scheme.copy.D), lost))
        touched = following(law.measurements, law)
        again = [line for line in law.phases[0] if line.target in touched]
        corrected = [weighted(line.target, [(1, line.target)], line.terms) for line in rest]
        return corrected + again if len(law.phases) == 1 else corrected

    def _advance(self, x: Signals, lost: Signals) -> list[Sum]:
        """A slow state adds its change, and a fast one is replaced."""
        copy, change = self.scheme.copy, numbered("change", len(x))
        F = copy.F + numpy.diag(numpy.array(self.fast, int))
        sums = products(change, (self._rows(F), x), (self._rows(copy.B), lost))
        steps = zip(x, change, self.fast, strict=True)
        return sums + [weighted(old, [(int(not f), old), (1, new)]) for old, new, f in steps]


def _added(targets: Signals, *parts: tuple[int, Signals]) -> list[Sum]:
    return [
        weighted(target, [(sign, names[i]) for sign, names in parts])
        for i, target in enumerate(targets)
    ]
