"""A program in no particular language. `c` and `python` write it out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from derive.codegen.assignments import Assignment, Constant, ConstantArray, Factor, Item, names_in
from derive.codegen.lookup import Lookup


@dataclass(frozen=True)
class Store:
    item: Item
    value: Factor


@dataclass(frozen=True)
class If:
    left: Factor
    comparison: Literal["<", "<=", ">", "==", "!="]
    right: Factor
    then: "Block"


@dataclass(frozen=True)
class Cycle:
    """Runs one of the `blocks`, and the next one the next time. The state keeps the count."""

    blocks: Sequence["Block"]
    # If False, it leaves the count to another Cycle.
    advances: bool = True


@dataclass(frozen=True)
class Repeat:
    """The `counter` goes from 0 to just below `count`."""

    counter: str
    count: str | int | Constant
    body: "Block"


@dataclass(frozen=True)
class Refuse:
    """Leaves the function with the status 1. A plain function in Python raises a ValueError."""

    reason: str


@dataclass(frozen=True)
class Flag:
    """As a statement it sets one of the program's flags or marks, and as a condition tests one."""

    name: str
    value: bool


@dataclass(frozen=True)
class NotFinite:
    """Whether any of these is a NaN or infinite."""

    names: Sequence[str]


@dataclass(frozen=True)
class Tiny:
    """Whether -bound < name < bound."""

    name: str
    bound: Constant | str


@dataclass(frozen=True)
class NotPositive:
    """Whether it is zero, negative or a NaN."""

    name: str


Condition = Flag | NotFinite | Tiny | NotPositive


@dataclass(frozen=True)
class When:
    condition: Condition
    then: "Block"


@dataclass(frozen=True)
class Leave:
    """Leaves the function early, with these values for its one result."""

    values: Sequence[Factor] = ()


@dataclass(frozen=True)
class Call:
    """Runs another function of the program. Its arguments and results are those of the caller."""

    function: str


@dataclass(frozen=True)
class Interpolate:
    """Sets the coefficients of the program's `lookup` for this value of its parameter."""

    value: Factor


Statement = (
    Assignment | Store | If | Cycle | Repeat | Refuse | Flag | When | Leave | Call | Interpolate
)
Block = Sequence[Statement]
# Arguments or results by name: the variables that an array holds, or None for a single value.
Ports = Mapping[str, Sequence[str] | None]


@dataclass(frozen=True)
class Function:
    """One with a `status` returns 0 in C, unless it refuses. A `private` one is not for users."""

    name: str
    body: Block
    arguments: Ports = field(default_factory=dict)
    results: Ports = field(default_factory=dict)
    purpose: str = ""
    status: bool = False
    private: bool = False


@dataclass(frozen=True)
class Program:
    """Functions that share a `state`: a structure in C, and the attributes of a class in Python.

    The first function starts every `Cycle` anew, and the first public one starts the state. A
    program without a state is a single plain function.
    """

    name: str
    description: Sequence[str]
    functions: Sequence[Function]
    state: Sequence[str] | None = None
    # Members of the state that are true or false, and what each means.
    flags: Mapping[str, str] = field(default_factory=dict)
    # Numbers in the state that starting it leaves as they are.
    lasting: Sequence[str] = ()
    # Flags that last likewise. Nothing clears them, so in C only one unlikely value means true.
    marks: Mapping[str, str] = field(default_factory=dict)
    # What the source declares. Until `with_named_numbers` fills it, writers spell out each number.
    constants: Sequence[Constant | ConstantArray] = ()
    # Coefficients that the state holds for one value of a parameter. Sums read them by name.
    lookup: Lookup | None = None

    def function(self, name: str) -> Function:
        return next(function for function in self.functions if function.name == name)

    def forwards(self, function: Function) -> bool:
        """Whether it hands its arguments to another function, which gives the results."""
        calls = (line for line in function.body if isinstance(line, Call))
        return any(self.function(call.function).results for call in calls)

    @property
    def phases(self) -> int:
        """The length of its cycles, or 0 if it has none."""
        lines = (line for function in self.functions for line in statements(function.body))
        return next((len(line.blocks) for line in lines if isinstance(line, Cycle)), 0)

    def constants_by_meaning(self) -> dict[str, list[Constant | ConstantArray]]:
        groups: dict[str, list[Constant | ConstantArray]] = {}
        for constant in self.constants:
            groups.setdefault(constant.meaning, []).append(constant)
        return groups


def statements(block: Block) -> Iterator[Statement]:
    """Each statement, and those inside it."""
    for statement in block:
        yield statement
        match statement:
            case If(then=inner) | When(then=inner) | Repeat(body=inner):
                yield from statements(inner)
            case Cycle(blocks):
                yield from (inner for each in blocks for inner in statements(each))


def assignments(block: Block) -> list[Assignment]:
    return [statement for statement in statements(block) if isinstance(statement, Assignment)]


def factors(block: Block) -> Iterable[Factor]:
    for statement in statements(block):
        match statement:
            case Assignment():
                yield from statement.factors()
            case If(left, _, right) | Store(left, right):
                yield from (left, right)
            case When(NotFinite(values)) | Leave(values):
                yield from values
            case When(Tiny(name, bound)):
                yield from (name, bound)
            case When(NotPositive(name)):
                yield name
            case Interpolate(value):
                yield value


def names_read(block: Block) -> set[str]:
    return names_in(factors(block))
