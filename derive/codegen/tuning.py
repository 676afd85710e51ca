"""The function of a controller that computes its coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.codegen.assignments import Factor
from derive.codegen.program import Block, Flag, Function, Leave, NotFinite, Refuse, When

_TUNED = "tuned"
TUNED_MARK = {_TUNED: "Holds the mark once tune has succeeded."}
RETUNED = "retuned"
RETUNED_MEANING = "True from a tune to the next prepare."


@dataclass(frozen=True)
class Tuning:
    """`body` reads the `arguments`, and either refuses or ends by assigning the `coefficients`."""

    arguments: Sequence[str]
    body: Block
    coefficients: Sequence[str]

    @property
    def members(self) -> list[str]:
        return list(self.coefficients)

    def function(self) -> Function:
        guard = When(NotFinite(self.arguments), [Refuse("A value is not finite.")])
        body = [guard, *self.body, Flag(_TUNED, True), Flag(RETUNED, True)]
        purpose = (
            "Works out the coefficients and returns 0. If a value is not finite, or is negative "
            "and not a frame's speed, or there is no such design, it returns 1 and changes "
            "nothing. Call it before or after reset, and again whenever the values change: the "
            "law keeps its memory. It must not interrupt the other functions, nor they it. Until "
            "it has succeeded, step only repeats the last output."
        )
        return Function("tune", body, dict.fromkeys(self.arguments), purpose=purpose, status=True)


def unless_tuned(values: Sequence[Factor] = ()) -> When:
    return When(Flag(_TUNED, False), [Leave(values)])
