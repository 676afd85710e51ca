"""A coefficient at every node of a schedule, and the names under which the code looks it up."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from fractions import Fraction
from itertools import pairwise

import sympy

from derive.arithmetic.exact import as_fraction, exactly
from derive.arithmetic.field import Element
from derive.codegen.assignments import Factor
from derive.codegen.lookup import Lookup
from derive.codegen.realisation import Sum
from derive.firmware.retuning.recording import weight_name
from derive.firmware.shipped import held_weight

# A bow this far below its coefficient is only rounding.
_LEAST_BOW = 1e-9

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


def column(*values: Element) -> Column:
    return Column(tuple(map(float, values)))


def curved(values: Sequence[float]) -> Column:
    """From its values at the nodes and halfway between them, in order."""
    nodes = values[::2]
    intervals = zip(values[1::2], pairwise(nodes), strict=True)
    bows = [4 * middle - 2 * (low + high) for middle, (low, high) in intervals]
    is_straight = max(map(abs, bows)) <= _LEAST_BOW * max(map(abs, values))
    return Column(tuple(nodes), () if is_straight else tuple(bows))


def held(weight: Column | Element, c_type: str) -> Column | Element:
    """As the type holds it. One that is then the same at every value becomes a plain number."""
    if not isinstance(weight, Column):
        return weight
    parts = (tuple(float(held_weight(x, c_type)) for x in part) for part in astuple(weight))
    found = Column(*parts)
    return exactly(found.values[0]) if found == found.values[0] else found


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

    def factor(self, weight: Column | Element) -> Factor:
        if not isinstance(weight, Column):
            return as_fraction(weight)
        found = self._find(weight)
        assert found is not None
        return found[0] if found[1] > 0 else -sympy.Symbol(found[0])

    def value(self, weight: Column | Element, numbers: Mapping[str, float]) -> Element:
        """From the `numbers` that tune gave. One that no sum reads may take any value."""
        if not isinstance(weight, Column):
            return weight
        found = self._find(weight)
        return exactly(numbers[found[0]] * found[1] if found else weight.values[0])
