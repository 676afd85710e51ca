"""What `robust` finds, in words, as JSON and for Jupyter."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import sympy

from derive.analysis.plant_families.conditions import StabilityCondition
from derive.analysis.plant_families.domain import Range
from derive.analysis.plant_families.family import Family
from derive.analysis.plant_families.grid import StabilityMap
from derive.analysis.plant_families.intervals import Edge, Interval, Intervals
from derive.designs.display import escaped
from derive.errors import DeadbeatError
from derive.text.latex import displayed
from derive.text.plain import exact_text, formula_text, number_text, text_tree

_PROOF = (
    "Ball arithmetic shows that no pole reaches the unit circle anywhere but at the edges, so no "
    "gap or island is missed."
)
_LISTED = "Stable if and only if each of these holds:"


@dataclass(frozen=True)
class MapSection:
    """The stable intervals of one parameter, with any other at its nominal value."""

    span: Range
    intervals: Intervals
    family: Family

    @property
    def proved(self) -> bool:
        return not self.intervals.unproved

    def text(self, value: sympy.Expr, digits: int) -> str:
        """An end of the range is shown as it was given."""
        is_end = value.is_Rational and value in (self.span.low, self.span.high)
        exact = exact_text(value) if is_end else ""
        return exact if exact and "/" not in exact else number_text(value, digits)

    def spans(self, intervals: tuple[Interval, ...], digits: int) -> str:
        pairs = ([self.text(end, digits) for end in interval] for interval in intervals)
        texts = (f"at {a}" if a == b else f"from {a} to {b}" for a, b in pairs)
        return ", and ".join(dict.fromkeys(texts))

    def verdict(self, digits: int) -> str:
        name, whole = self.span.name, ((self.span.low, self.span.high),)
        if self.intervals.stable in ((), whole):
            state = "Stable" if self.intervals.stable else "Unstable"
            ends = tuple((edge.value, edge.value) for edge in self.intervals.edges)
            but = f", except {self.spans(ends, digits)}" if ends else ""
            return f"{state} for the whole range of {name}, {self.spans(whole, digits)}{but}."
        return (
            f"Stable for {name} {self.spans(self.intervals.stable, digits)}. Unstable in the rest "
            f"of the range {self.spans(whole, digits)}."
        )

    def basis(self, digits: int) -> str:
        if self.proved:
            return f"Proved. {_PROOF}"
        doubts = self.intervals.unproved
        whole = doubts == ((self.span.low, self.span.high),)
        more, rest = ", and more" if doubts[5:] else "", "" if whole else " The rest is proved."
        return (
            f"Not proved for {self.span.name} {self.spans(doubts[:5], min(digits, 6))}{more}. "
            "There the loop was only tested at points, so a narrow gap or island could be "
            f"missed.{rest}"
        )

    def document(self, digits: int) -> dict[str, object]:
        def texts(intervals: tuple[Interval, ...]) -> list[list[str | None]]:
            return [
                [None if end.is_infinite else self.text(end, digits) for end in interval]
                for interval in intervals
            ]

        return {
            "parameter": self.span.name,
            "range": texts(((self.span.low, self.span.high),))[0],
            "stable_intervals": texts(self.intervals.stable),
            "edges": [text_tree(vars(edge), digits) for edge in self.intervals.edges],
            "proved": self.proved,
            "unproved": texts(self.intervals.unproved),
            "basis": self.basis(digits),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Robustness:
    """Where a loop is stable.

    One range gives `stable_intervals`, `edges` and `proved`. Two give a `map`, and `sections`
    through the nominal point. `condition` is the condition in symbols, where there is one. If
    that could be solved for a name without a range, it has intervals too, whose ends may be
    infinite. A solution holds only where its `proviso` does.
    """

    nominal: dict[str, sympy.Expr | None]
    controller: str
    plant_read: str
    notes: tuple[str, ...]
    digits: int
    nominal_stable: bool | None = None
    sections: tuple[MapSection, ...] = ()
    map: StabilityMap | None = None
    condition: StabilityCondition | None = None
    has_ranges: bool = True
    proviso: str = ""

    @property
    def _section(self) -> MapSection:
        if self.map or not self.sections:
            instead = "map and sections" if self.map else "condition"
            raise DeadbeatError(f"Intervals belong to one range. Read this result's {instead}.")
        return self.sections[0]

    @property
    def stable_intervals(self) -> tuple[Interval, ...]:
        """The (low, high) of each. An end of the range is exact, and an edge is rounded."""
        return self._section.intervals.stable

    @property
    def edges(self) -> tuple[Edge, ...]:
        """Each `value` at which the loop turns unstable, with the `frequency` there in rad/s."""
        return self._section.intervals.edges

    @property
    def proved(self) -> bool:
        """Whether no gap or island can have been missed. A map is only a grid."""
        return not self.map and all(section.proved for section in self.sections)

    @property
    def verdict(self) -> str:
        if self.map:
            stable = [radius < 1 for row in self.map.spectral_radius for radius in row]
            names = " and ".join(self.nominal)
            return f"Stable at {sum(stable)} of the {len(stable)} points of a grid of {names}."
        if self.has_ranges:
            return self._section.verdict(self.digits)
        assert self.condition is not None
        end = f", provided that {self.proviso}." if self.proviso else "."
        if not self.condition.parts:
            return f"{'Unstable' if self.condition.solved else 'Stable'} for all values{end}"
        if self.condition.solved:
            return f"Stable if and only if {self.condition}{end}"
        return _LISTED

    @property
    def basis(self) -> str:
        if self.map:
            return "The map tests only its points, so it could miss a narrow gap or island."
        if self.sections:
            return self._section.basis(self.digits)
        return "Jury's test on the loop's polynomial, in exact arithmetic."

    @property
    def nominal_line(self) -> str:
        if self.nominal_stable is None:
            return ""
        state = "stable" if self.nominal_stable else "UNSTABLE"
        values = (f"{n} = {number_text(v, self.digits)}" for n, v in self.nominal.items())
        return f"At the nominal {', '.join(values)} the loop is {state}."

    def document(self) -> dict[str, object]:
        """The result as JSON data, with its numbers as text.

        - `stable_intervals`: the [low, high] of each, in rising order. An open end is null.
        - `edges`: the `value` of each, and its `frequency` in rad/s. That is null where the poles
          jump, as when the dead time of a plant with feedthrough passes a whole sample. For a law
          that plans several inputs, it is known only up to its aliases.
        - `proved`, `unproved` and `basis`: whether all is proved, the spans that are not, and the
          same in words.
        - `nominal` and `nominal_stable`: the given values, and whether the loop is stable there.
        - `condition`: in symbols, as `text`, and with more digits as a formula `expr`.
        - `map`: its `parameters` and their `values`. `stable` and `spectral_radius` have a row for
          each value of the first, and a column for each of the second.
        - `sections`: with a map, the intervals for each parameter, with the other one nominal.
        """
        found: dict[str, object] = {"verdict": self.verdict, "proved": self.proved}
        if self.map:
            found |= {
                "map": _map_document(self.map, self.digits),
                "sections": [section.document(self.digits) for section in self.sections],
            }
        elif self.sections:
            found |= self._section.document(self.digits)
        condition = self.condition and {
            "text": str(self.condition),
            "expr": formula_text(self.condition.expression),
        }
        return found | {
            "nominal": text_tree(self.nominal, self.digits),
            "nominal_stable": self.nominal_stable,
            "condition": condition,
            "controller_used": self.controller,
            "digits": self.digits,
            "basis": self.basis,
            "notes": list(self.notes),
            "plant_read": self.plant_read,
        }

    def __repr__(self) -> str:
        listed = f" {self.condition}" if self.verdict == _LISTED else ""
        return f"<Robustness: {self.verdict}{listed}>"

    def _repr_markdown_(self) -> str:
        in_symbols = self.condition is not None and self.condition.parts and not self.has_ranges
        lead = f"Provided that {self.proviso}, stable" if self.proviso else "Stable"
        parts = [f"**{escaped(f'{lead} if and only if' if in_symbols else self.verdict)}**"]
        if self.condition and self.condition.parts:
            parts += map(displayed, self.condition.latex_lines())
        for section in self.sections:
            if self.map:
                parts.append(escaped(f"Through the nominal point: {section.verdict(self.digits)}"))
            elif section.intervals.edges:
                rows = [
                    (f"edge of {escaped(section.span.name)}", "frequency (rad/s)"),
                    ("--:",) * 2,
                ]
                rows += [edge_cells(edge, self.digits) for edge in section.intervals.edges]
                parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        lines = [self.nominal_line, self.plant_read, f"Controller: {self.controller}."]
        lines += [*(f"Note: {note}" for note in self.notes), f"Basis: {self.basis}"]
        return "\n\n".join([*parts, *map(escaped, filter(None, lines))])


def edge_cells(edge: Edge, digits: int) -> tuple[str, str]:
    speed = "-" if edge.frequency is None else number_text(edge.frequency, digits)
    return number_text(edge.value, digits), speed


def _map_document(grid: StabilityMap, digits: int) -> dict[str, object]:
    def each(convert: Callable[[float], object]) -> list[list[object]]:
        return [
            [None if math.isnan(r) else convert(r) for r in row] for row in grid.spectral_radius
        ]

    return {
        "parameters": [span.name for span in grid.ranges],
        "values": text_tree(grid.values, max(digits, 17)),
        "stable": each(lambda radius: radius < 1),
        "spectral_radius": each(lambda r: f"{r:.4f}" if r < 10 else f"{r:.5g}"),
    }
