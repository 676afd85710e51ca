"""The function of a controller that changes its limits while it runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.codegen.assignments import Assignment, Constant, Factor, Term, copied
from derive.codegen.bounds import Bounds, Box, Circle
from derive.codegen.program import Block, Call, Flag, Function, If, NotFinite, Ports, Refuse, When

# A state of all zeros is at rest without a reset, so zero must stand for the exported limits.
_HAS_LIMITS = "has_limits"
HAS_LIMITS_FLAG = {_HAS_LIMITS: "True once the limits below are filled in."}
RESTORE = Call("restore_limits")
ENSURE_LIMITS = When(Flag(_HAS_LIMITS, False), [RESTORE])
REFUSE: Block = (Refuse("These limits cannot be taken."),)

_RADIUS, _SQUARE = "u_radius", "u_radius_squared"
_EXPORTED = "The exported limits."
_OPEN = "For a side that was exported with no limit."
_WIDER = (
    "Wider limits than the exported ones are taken too, but whatever the top of this file says was "
    "judged with the exported ones only."
)


@dataclass(frozen=True)
class Limiting:
    """The limits are members of the state, which start with their `exported` values.

    `body` reads the `arguments`, and either refuses or assigns those members.
    `sets` and `refuses` are for the caller: what the function does, and when it does not.
    """

    exported: Mapping[str, Factor]
    arguments: Ports
    body: Block
    sets: str
    refuses: str
    caveat: str

    def restore(self) -> Function:
        body: Block = [*map(copied, self.exported, self.exported.values()), Flag(_HAS_LIMITS, True)]
        return Function(RESTORE.function, body, purpose="Takes the exported limits.", private=True)

    def by_norm(self, refuses: str) -> "Limiting":
        """For a single input: the argument U stands for `low` = -U and `high` = U."""
        # The copy is negated, since it is wide enough for that whatever the integer U.
        sides = [copied("high", "U"), Assignment("low", (Term(("high",), negative=True),))]
        body, sets = [*sides, *self.body], "Holds the output from -U to U,"
        return replace(self, arguments={"U": None}, body=body, sets=sets, refuses=refuses)

    def function(self, afterwards: Block) -> Function:
        purpose = (
            f"{self.sets} and returns 0. If {self.refuses}, it returns 1 and changes nothing. "
            "The limits act from the next output on, until reset or start brings back the exported "
            f"ones. It must not interrupt the other functions, nor they it. {self.caveat}"
        )
        body = [*self.body, Flag(_HAS_LIMITS, True), *afterwards]
        return Function("limit", body, self.arguments, purpose=purpose, status=True)


def side_arguments(inputs: int) -> tuple[Ports, list[tuple[str, str]]]:
    """`low` and `high`, which are arrays for several inputs; and each input's two variables."""
    if inputs == 1:
        return {"low": None, "high": None}, [("low", "high")]
    lows, highs = ([f"{side}{i}" for i in range(inputs)] for side in ("low", "high"))
    return {"low": lows, "high": highs}, list(zip(lows, highs, strict=True))


@dataclass(frozen=True)
class Sides:
    """The exported limits of the signal with this `name`."""

    name: str
    low: Constant
    high: Constant

    @property
    def members(self) -> tuple[str, str]:
        """Where the state has its present limits."""
        return _members(self.name)


def _members(name: str) -> tuple[str, str]:
    return f"{name}_low", f"{name}_high"


def named_sides(box: Box, names: Sequence[str], meaning: str) -> list[Sides]:
    """An open side becomes a number that no other exceeds."""
    largest = Constant("no_limit", box.largest, _OPEN)

    def named(member: str, side: Factor | None, if_open: Constant) -> Constant:
        return Constant(member, side, meaning) if isinstance(side, Fraction) else if_open

    return [
        Sides(name, *map(named, _members(name), sides, (-largest, largest)))
        for name, sides in zip(names, box.sides, strict=True)
    ]


def by_member(limits: Iterable[Sides]) -> dict[str, Constant]:
    pairs = (zip(each.members, (each.low, each.high), strict=True) for each in limits)
    return {member: side for pair in pairs for member, side in pair}


def bounds_in_state(bounds: Bounds, names: Sequence[str]) -> Bounds:
    """The same kind of limits on these signals, read from the state."""
    return Box(list(map(_members, names))) if isinstance(bounds, Box) else Circle(_RADIUS, _SQUARE)


def float_limiting(bounds: Bounds, inputs: Sequence[str]) -> Limiting:
    if isinstance(bounds, Circle):
        return _circle(bounds)
    sides = _box(bounds, inputs)
    return sides.by_norm("U is negative or not finite") if bounds.is_norm else sides


def _box(box: Box, inputs: Sequence[str]) -> Limiting:
    arguments, pairs = side_arguments(len(inputs))
    given = [name for pair in pairs for name in pair]
    exported = by_member(named_sides(box, inputs, _EXPORTED))
    body: Block = [
        When(NotFinite(given), REFUSE),
        *(If(low, ">", high, REFUSE) for low, high in pairs),
        *map(copied, exported, given),
    ]
    sets = f"Holds {'the' if len(inputs) == 1 else 'each'} output from low to high,"
    return Limiting(exported, arguments, body, sets, "a value is not finite, or low > high", _WIDER)


def _circle(circle: Circle) -> Limiting:
    assert isinstance(circle.radius, Fraction) and isinstance(circle.radius_squared, Fraction)
    meaning = "The exported limit on the length of u, less room for rounding; and its square."
    exported = {
        _RADIUS: Constant(_RADIUS, circle.radius, meaning),
        _SQUARE: Constant(_SQUARE, circle.radius_squared, meaning),
    }
    share = Constant("radius_per_norm", circle.share, "Leaves room for rounding below a limit U.")
    body: Block = [
        Assignment("radius", (Term((share, "U")),)),
        Assignment("square", (Term(("radius", "radius")),)),
        When(NotFinite(["U", "square"]), REFUSE),
        If("U", "<", Fraction(0), REFUSE),
        *map(copied, exported, ("radius", "square")),
    ]
    return Limiting(
        exported,
        {"U": None},
        body,
        "Holds the length of the vector of outputs within U,",
        "U is negative, or it or its square is not finite",
        _WIDER,
    )
