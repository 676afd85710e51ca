"""A coefficient at every node of a schedule, and the names under which the code looks it up."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import SupportsFloat, cast

import sympy

from derive.analysis.saturation.held_limits import type_sizes
from derive.arithmetic.exact import as_fraction, exactly
from derive.arithmetic.field import Element
from derive.codegen.assignments import Factor
from derive.codegen.lookup import Lookup
from derive.codegen.realisation import Sum
from derive.errors import DeadbeatError
from derive.firmware.retuning.recording import weight_name
from derive.firmware.shipped import held_weight

# A bow this far below its coefficient is only rounding.
_LEAST_BOW = 1e-12

Numbers = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Column:
    """It equals a number only if it does so at every node.

    So a law of columns has one structure, which keeps each term that any node needs. `bows` are as
    in a `Lookup`, and empty for straight lines.
    """

    values: Numbers
    bows: Numbers = ()

    def __eq__(self, number: object) -> bool:
        return not self.bows and all(value == number for value in self.values)

    def __neg__(self) -> "Column":
        return self * -1

    def __mul__(self, sign: int) -> "Column":
        return Column(*(tuple(sign * x + 0.0 for x in part) for part in astuple(self)))

    __rmul__ = __mul__

    def __add__(self, number: int) -> "Column":
        return Column(tuple(value + number for value in self.values), self.bows)

    def __bool__(self) -> bool:
        return self != 0

    def straightened(self, share: float) -> "Column":
        """Without its bows, if they are below that share of its size."""
        size = max(map(abs, self.values))
        return self if any(abs(bow) > share * size for bow in self.bows) else Column(self.values)

    def at(self, place: Fraction) -> float:
        """The whole part of the `place` is an interval, and the rest a share of that."""
        interval, share = int(place), float(place % 1)
        if not share:
            return self.values[interval]
        low, high = self.values[interval : interval + 2]
        a, b = self.bows[2 * interval : 2 * interval + 2] or (0, 0)
        return low + share * (high - low) + share * (1 - share) * (a + share * b)


def _doubles(values: Iterable[object]) -> Numbers:
    found = tuple(float(cast(SupportsFloat, value)) for value in values)
    if not all(map(math.isfinite, found)):
        raise DeadbeatError("A coefficient of the schedule overflows. Rescale the plant's units.")
    return found


def _as_weight(found: Column) -> Element:
    """It has the few operations by which a law arranges its weights into sums."""
    return cast(Element, found)


def column(*values: Element) -> Element:
    """A weight that is linear between the nodes, from its values there."""
    return _as_weight(Column(_doubles(values)))


def thirds(nodes: Sequence[sympy.Rational]) -> list[sympy.Rational]:
    """The nodes, and the two values that cut each interval in three."""
    cuts = (low + (high - low) * k / 3 for low, high in pairwise(nodes) for k in range(3))
    return [*cuts, nodes[-1]]


def curved(*given: Element) -> Element:
    """A weight that is cubic between the nodes, from its values at the `thirds`."""
    values = _doubles(given)
    bows: list[float] = []
    for start in range(0, len(values) - 1, 3):
        low, first, second, high = values[start : start + 4]
        early, late = first - (2 * low + high) / 3, second - (low + 2 * high) / 3
        bows += 9 * early - 4.5 * late, 13.5 * (late - early)
    return _as_weight(Column(values[::3], tuple(bows)).straightened(_LEAST_BOW))


def held(weight: Element, c_type: str) -> Element:
    """As the type holds it. One that is then the same at every value becomes a plain number."""
    if not isinstance(weight, Column):
        return weight
    parts = (_doubles(held_weight(x, c_type) for x in part) for part in astuple(weight))
    found = Column(*parts).straightened(float(type_sizes(c_type).eps))
    return exactly(found.values[0]) if found == found.values[0] else _as_weight(found)


@dataclass(frozen=True)
class ColumnNames:
    """Each is named for the first sum that has it. Two that differ only in sign share a row."""

    names: dict[tuple[Numbers, ...], str] = field(default_factory=dict)

    def add(self, sums: Iterable[Sum]) -> None:
        for line in sums:
            for weight, signal in line.terms:
                if isinstance(weight, Column) and not self._find(weight):
                    name = weight_name(line.target, signal)
                    if name in self.names.values():
                        name = f"{name}_at{len(self.names)}"
                    self.names[astuple(weight)] = name

    def _find(self, weight: Column) -> tuple[str, int] | None:
        signed = ((self.names.get(astuple(sign * weight)), sign) for sign in (1, -1))
        return next(((name, sign) for name, sign in signed if name), None)

    def lookup(self, parameter: str, nodes: tuple[Fraction, ...]) -> Lookup:
        rows = {name: tuple(map(Fraction, values)) for (values, _), name in self.names.items()}
        bows = {name: tuple(map(Fraction, bow)) for (_, bow), name in self.names.items() if bow}
        return Lookup(parameter, nodes, rows, bows)

    def factor(self, weight: Element) -> Factor:
        if not isinstance(weight, Column):
            return as_fraction(weight)
        found = self._find(weight)
        assert found is not None
        return found[0] if found[1] > 0 else -sympy.Symbol(found[0])

    def value(self, weight: Element, numbers: Mapping[str, float]) -> Element:
        """From the `numbers` that tune gave. One that no sum reads may take any value."""
        if not isinstance(weight, Column):
            return weight
        found = self._find(weight)
        return exactly(numbers[found[0]] * found[1] if found else weight.values[0])
