"""A field that records what is done with it.

Each value carries a witness: its ball at one generic point. A sum whose witness holds zero is zero
for every plant, so degrees and ranks are settled while recording, and not as the program runs.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import ClassVar, NamedTuple

import sympy
from flint import arb, fmpq

from derive.arithmetic import matrices
from derive.arithmetic.complex_field import Pair
from derive.arithmetic.conditions import Assumed
from derive.arithmetic.exact import as_fraction
from derive.arithmetic.field import Element, Field, Matrix, Mode, Polynomial
from derive.limits import MAX_DIGITS


class Step(NamedTuple):
    """target = operation(*operands). A `rough` step never needs more than one word.

    "pick" gives its second operand if the first is positive, and else its third. "while" and "end"
    enclose a loop that runs while its operand is positive, `rounds` times at most. Inside it, "set"
    gives the target its second operand if the first is positive. `counted` names those rounds.
    """

    operation: str
    target: int
    operands: tuple[int, ...]
    rough: bool = False
    rounds: int = 0
    counted: str = ""


class Label(NamedTuple):
    """What exported code calls a constant."""

    name: str
    meaning: str


class Demand(NamedTuple):
    """There is no result, for this `reason`, unless the margin in that place is positive."""

    margin: int
    reason: str
    or_zero: bool


class Value:
    """A constant has no tape. Inside a loop a value has no witness."""

    def __init__(self, witness: arb | None, tape: "Tape | None" = None, place: int = -1) -> None:
        self.witness, self.tape, self.place = witness, tape, place
        self.label: Label | None = None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, int):
            return self is other
        return self.tape is None and self.witness is not None and self.witness.contains(other)

    __hash__ = object.__hash__

    def __add__(self, other: object) -> "Value":
        if isinstance(other, Pair):
            return NotImplemented
        other = value_of(other)
        return other if self == 0 else self if other == 0 else apply("add", self, other)

    def __sub__(self, other: object) -> "Value":
        if isinstance(other, Pair):
            return NotImplemented
        other = value_of(other)
        return -other if self == 0 else self if other == 0 else apply("subtract", self, other)

    def __mul__(self, other: object) -> "Value":
        if isinstance(other, Pair):
            return NotImplemented
        other = value_of(other)
        for factor, rest in ((self, other), (other, self)):
            if factor in (0, 1, -1):
                return ZERO if factor == 0 else rest if factor == 1 else -rest
        return apply("multiply", self, other)

    def __truediv__(self, other: object) -> "Value":
        if isinstance(other, Pair):
            return NotImplemented
        other = value_of(other)
        if other.tape is None:
            return self * apply("divide", ONE, other)
        return ZERO if self == 0 else apply("divide", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: object) -> "Value":
        return value_of(other) - self

    def __rtruediv__(self, other: object) -> "Value":
        return value_of(other) / self

    def __neg__(self) -> "Value":
        return apply("negative", self)

    def __pow__(self, exponent: int) -> "Value":
        if exponent < 0:
            return 1 / self**-exponent
        half = self ** (exponent // 2) if exponent > 1 else ONE
        return half * half * (self if exponent % 2 else ONE)


ZERO, ONE = Value(arb(0)), Value(arb(1))

_ON_BALLS: dict[str, Callable[..., arb]] = {
    "add": arb.__add__,
    "subtract": arb.__sub__,
    "multiply": arb.__mul__,
    "divide": arb.__truediv__,
    "negative": arb.__neg__,
    "absolute": abs,
    "sqrt": arb.sqrt,
    "log": arb.log,
    "sin": arb.sin,
    "pick": lambda test, yes, no: yes if test > 0 else no,
}


def value_of(number: object) -> Value:
    if isinstance(number, Value):
        return number
    if isinstance(number, Fraction):
        number = fmpq(number.numerator, number.denominator)
    assert isinstance(number, int | fmpq | arb)
    return Value(arb(number))


def labelled(number: int | Fraction, name: str, meaning: str) -> Value:
    """A constant of an algorithm, such as a threshold, that exported code declares by name."""
    value = value_of(number)
    value.label = Label(name, meaning)
    return value


def apply(operation: str, *operands: Element) -> Value:
    values = [value_of(operand) for operand in operands]
    if operation == "pick" and (values[0].tape is None or values[1] is values[2]):
        return values[1] if values[0].witness is not None and values[0].witness > 0 else values[2]
    balls = [value.witness for value in values]
    witness = None if any(ball is None for ball in balls) else _ON_BALLS[operation](*balls)
    tape = next((value.tape for value in values if value.tape), None)
    if witness is not None and not witness.is_finite() and tape:
        witness = None
    if tape is None:
        return ZERO if witness is not None and witness.contains(0) else Value(witness)
    return tape.recorded(operation, values, witness)


class Tape(Field):
    """`bits` is the precision of a word. Unless `doubled` is turned off, a value has two words."""

    zero: ClassVar[Element] = ZERO
    one: ClassVar[Element] = ONE

    def __init__(self, point: Mapping[str, arb], bits: int, largest_exponent: float) -> None:
        self.bits, self.doubled = bits, True
        self.assumed: Assumed | None = None
        self.steps: list[Step] = []
        self.constants: dict[int, Fraction] = {}
        self.labels: dict[int, Label] = {}
        self.reasons: list[str] = []
        self._required: list[tuple[Element, int, bool]] = []
        self._signs: dict[str, tuple[Element, int, bool]] = {}
        self._largest_exponent = largest_exponent
        self.known: dict[object, Value] = {}
        self.integrals: dict[object, Polynomial] = {}
        self._constant_places: dict[tuple[Fraction, Label | None], int] = {}
        self._places = len(point)
        self._rough = False
        self.symbols = {name: Value(point[name], self, n) for n, name in enumerate(point)}

    @property
    def rounding(self) -> Value:
        """A few units in the last place of a word."""
        meaning = "A share of a number that rounding alone may account for."
        return labelled(Fraction(16, 2**self.bits), "rounding", meaning)

    @property
    def working_bits(self) -> int:
        return self.bits * (2 if self.doubled else 1)

    @property
    def digits(self) -> int:
        """The digits to take of a constant that is given in decimals."""
        return min(self.bits, MAX_DIGITS)

    def admit(self, exponent: float) -> None:
        if exponent > self._largest_exponent:
            raise ArithmeticError("This exponential is too small for the witnesses to tell from 0.")

    def place(self, value: Value) -> int:
        if value.tape:
            return value.place
        assert value.witness is not None
        number = as_fraction(value.witness.mid().fmpq())
        key = number, value.label
        if key not in self._constant_places:
            self._constant_places[key] = self._places
            self.constants[self._places] = number
            if value.label:
                self.labels[self._places] = value.label
            self._places += 1
        return self._constant_places[key]

    def _new(self, operation: str, places: tuple[int, ...], witness: arb | None) -> Value:
        self.steps.append(Step(operation, self._places, places, self._rough))
        self._places += 1
        return Value(witness, self, self._places - 1)

    def recorded(self, operation: str, values: Sequence[Value], witness: arb | None) -> Value:
        places = tuple(map(self.place, values))
        key = operation, places, self._rough
        if key not in self.known:
            self.known[key] = self._new(operation, places, witness)
        # What a choice gives at the witness, it need not give elsewhere.
        if self._rough or operation == "pick":
            return Value(witness, self, self.known[key].place)
        return self.witnessed(self.known[key], witness)

    def witnessed(self, value: Element, witness: arb | None) -> Value:
        """The same value with another witness, or with none."""
        value = value_of(value)
        if witness is not None and (witness.contains(0) or witness.contains(1)):
            return ZERO if witness.contains(0) else ONE
        return Value(witness, self, self.place(value))

    @contextmanager
    def roughly(self) -> Iterator[None]:
        """Record in one word, for sizes and tests, which have no structure to find."""
        before, self._rough = self._rough, True
        yield
        self._rough = before

    def loop(
        self,
        start: Sequence[Element],
        body: Callable[[Polynomial], Polynomial],
        rounds: int,
        counted: str,
    ) -> Polynomial:
        """Replace the values by body(values) for as long as the last of them is positive."""
        carried = [self._new("copy", (self.place(value_of(value)),), None) for value in start]
        test, outside = carried[-1].place, dict(self.known)
        self.steps.append(Step("while", -1, (test,), rounds=rounds, counted=counted))
        for old, new in zip(carried, body(list(carried)), strict=True):
            places = test, self.place(value_of(new))
            self.steps.append(Step("set", old.place, places, self._rough))
        self.steps.append(Step("end", -1, (test,)))
        self.known = outside
        return list(carried)

    def require(self, margin: Element, reason: str, *, or_zero: bool = False) -> None:
        """There is no result unless the margin is positive. The first reason given is reported."""
        if reason not in self.reasons:
            self.reasons.append(reason)
        self._required.append((margin, self.reasons.index(reason) + 1, or_zero))

    def refuse_negative(self, name: str, reason: str) -> None:
        self.require(self.symbols[name], reason, or_zero=True)
        self._signs[name] = self._required[-1]

    def allow_negative(self, name: str) -> None:
        # An argument of generated code may have another name than its symbol.
        own = (key for key, demand in self._signs.items() if demand[0] is self.symbols.get(name))
        if demand := self._signs.pop(next(own, name), None):
            self._required = [each for each in self._required if each is not demand]
            self.reasons[demand[1] - 1] = f"{name} is not finite"

    def demands(self) -> list[Demand]:
        """In the order in which their reasons are reported."""
        return [
            Demand(self.place(value_of(margin)), self.reasons[number - 1], or_zero)
            for margin, number, or_zero in self._required
        ]

    def status(self) -> Value:
        """The number of the first reason that holds, from 1, or else 0."""
        status = ZERO
        with self.roughly():
            for margin, number, or_zero in reversed(self._required):
                sides = (-margin, number, status) if or_zero else (margin, status, number)
                status = apply("pick", *sides)
        return status

    def number(self, value: sympy.Expr | int) -> Element:
        """A rational. `formulas.evaluated` takes any expression."""
        exact = sympy.Rational(value)
        return value_of(Fraction(int(exact.p), int(exact.q)))

    def expression(self, element: Element) -> sympy.Expr:
        raise TypeError("A recorded value has no expression.")

    def modes(self, polynomial: Polynomial) -> list[Mode]:
        raise TypeError("A recorded polynomial has no known factors.")

    def is_zero(self, element: Element) -> bool:
        return element == 0

    def sign(self, element: Element) -> int | None:
        return 0 if element == 0 else None

    def pivot(self, elements: Sequence[Element]) -> int | None:
        return next((index for index, element in enumerate(elements) if element != 0), None)

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        columns = matrices.transpose(right)
        return [[value_of(matrices.dot(row, column)) for column in columns] for row in left]

    def characteristic(self, matrix: Matrix) -> Polynomial:
        # Berkowitz's recurrence: no division, so it holds wherever the entries are finite.
        found = [self.one]
        for size, row in enumerate(matrix):
            weights, column = [self.one, -row[size]], [above[size] for above in matrix[:size]]
            for _ in range(size):
                weights.append(-matrices.dot(row[:size], column))
                column = [matrices.dot(above[:size], column) for above in matrix[:size]]
            found = [
                sum(weights[k - j] * c for j, c in enumerate(found[: k + 1]))
                for k in range(size + 2)
            ]
        return found
