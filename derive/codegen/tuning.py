"""The function of a controller that sets its coefficients: by computing them, or from a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from derive.codegen.assignments import Assignment, Constant, Factor, Term, copied
from derive.codegen.lookup import Lookup
from derive.codegen.program import (
    Block,
    Call,
    Flag,
    Function,
    If,
    Interpolate,
    Leave,
    NotFinite,
    Refuse,
    When,
)
from derive.codegen.realisation import Signal, Signals

_TUNED = "tuned"
TUNED_MARK = {_TUNED: "Holds the mark once the coefficients are set."}
RETUNED = "retuned"
RETUNED_MEANING = "True from a tune to the next prepare."
_FIND_STEADY = Call("find_steady")
_DONE: Block = (Flag(_TUNED, True), Flag(RETUNED, True))
_NO_INTERRUPT = "It must not interrupt the other functions, nor they it."


@dataclass(frozen=True)
class Tuning:
    """`body` reads the `arguments`, and either refuses or ends by assigning the `coefficients`."""

    arguments: Sequence[str]
    body: Block
    coefficients: Sequence[str]

    lookup: ClassVar[None] = None
    # The signals whose newest values it needs the state to keep.
    reads: ClassVar[Signals] = ()
    on_reset: ClassVar[Block] = ()
    start_remarks: ClassVar[Sequence[str]] = ("Call tune first.",)

    @property
    def members(self) -> list[str]:
        return list(self.coefficients)

    def on_start(self) -> Block:
        return [When(Flag(_TUNED, False), [Leave()])]

    def on_finish(self, last_output: Sequence[Factor]) -> Block:
        return [When(Flag(_TUNED, False), [Leave(last_output)])]

    def function(self) -> Function:
        guard = When(NotFinite(self.arguments), [Refuse("A value is not finite.")])
        purpose = (
            "Works out the coefficients and returns 0. If a value is not finite, or is negative "
            "and not a frame's speed, or there is no such design, it returns 1 and changes "
            "nothing. Call it before or after reset, and again whenever the values change: the "
            f"law keeps its memory. {_NO_INTERRUPT} Until it has succeeded, step only repeats the "
            "last output."
        )
        body = [guard, *self.body, *_DONE]
        return Function("tune", body, dict.fromkeys(self.arguments), purpose=purpose, status=True)

    def functions(self) -> list[Function]:
        return [self.function()]


def steady(state: Signal) -> Signal:
    """The member that holds what a state would be, at rest with the newest sample."""
    return Signal(f"{state}_steady")


@dataclass(frozen=True)
class Interpolation:
    """A `tune` that takes the coefficients from the `lookup`. Until then they are the `nominal`'s.

    The `moving` states have a value at rest that depends on the parameter. `steady_sums` works that
    out from the newest u and the signals that it `reads`. When the coefficients change, each such
    state keeps its distance from rest, and so the output does not jump.
    """

    argument: str
    lookup: Lookup
    lowest: Constant
    highest: Constant
    nominal: Constant
    moving: Signals
    steady_sums: Block
    reads: Signals

    start_remarks: ClassVar[Sequence[str]] = ("It keeps the coefficients.",)

    @property
    def members(self) -> list[str]:
        return [str(steady(x)) for x in self.moving]

    @property
    def variables(self) -> list[str]:
        """The local variables of `tune`."""
        return [f"{x}_before" for x in self.moving]

    @property
    def on_reset(self) -> Block:
        return [When(Flag(_TUNED, False), [Interpolate(self.nominal), Flag(_TUNED, True)])]

    def on_start(self) -> Block:
        return [_FIND_STEADY] if self.moving else []

    def on_finish(self, last_output: Sequence[Factor]) -> Block:
        """A state of all zeros is at rest without a reset."""
        return self.on_reset

    def _change(self) -> Block:
        change = Interpolate(self.argument)
        if not self.moving:
            return [change]
        moves = zip(map(str, self.moving), self.members, self.variables, strict=True)
        running: Block = [
            When(Flag("pending", True), [Call("prepare")]),
            _FIND_STEADY,
            *map(copied, self.variables, self.members),
            change,
            _FIND_STEADY,
            *(
                Assignment(x, (Term((after,)), Term((before,), negative=True), Term((x,))))
                for x, after, before in moves
            ),
        ]
        return [When(Flag(_TUNED, True), running), When(Flag(_TUNED, False), [change])]

    def functions(self) -> list[Function]:
        value, refuse = self.argument, [Refuse("The value is outside the range.")]
        body: Block = [
            When(NotFinite([value]), refuse),
            If(value, "<", self.lowest, refuse),
            If(value, ">", self.highest, refuse),
            *self._change(),
            *_DONE,
        ]
        purpose = (
            f"Interpolates the coefficients for this {value}, and returns 0. Outside the range, or "
            "for a NaN, it returns 1 and changes nothing. Call it as often as every period, before "
            "step: a law with an integrator that is at rest stays at rest. Until the first call, "
            f"the coefficients are those of the nominal value. {_NO_INTERRUPT}"
        )
        tune = Function("tune", body, {value: None}, purpose=purpose, status=True)
        purpose = "Works out what the states would be at rest, with the newest y and u."
        helper = Function(_FIND_STEADY.function, self.steady_sums, purpose=purpose, private=True)
        return [helper, tune] if self.moving else [tune]
