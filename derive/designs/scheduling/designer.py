"""One request, designed at any value of the scheduled parameter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace

import sympy

from derive.analysis.plant_families.domain import Range
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.method import Method
from derive.designs.problem import pose
from derive.designs.requirements.stated import Limits, read_limits
from derive.designs.requirements.varied import VariedPlant, read_varied, varied_names
from derive.designs.result import Design, without_warning
from derive.designs.scheduling.loops import naming
from derive.designs.verdict.sentences import cause
from derive.documents.records.schedule_tables import ScheduleEntry
from derive.documents.schedules import as_node
from derive.errors import DeadbeatError, require_numeric
from derive.model.references import Reference
from derive.reading.builders import Given
from derive.reading.references import read_reference
from derive.reading.settings import Settings
from derive.spelling import option
from derive.text.plain import exact_text, number_text

# From values and a method's keywords to its design.
Make = Callable[[Given, Mapping[str, object]], Design[Law]]

_REQUIREMENT_DIGITS = 17


@dataclass(frozen=True)
class ScheduleRequest:
    """`keywords` are the `method`'s own, and `asked` is the option schedule as it was typed."""

    method: Method
    make: Make
    plant: object
    period: object
    values: Given
    keywords: Mapping[str, object]
    asked: object

    @cached_property
    def _varied(self) -> VariedPlant:
        varied = self._with_free(self.asked, reads_state=False)
        if len(varied.symbols) > 1:
            raise DeadbeatError(
                f"A schedule follows one parameter, and {len(varied.symbols)} are given. Schedule "
                f"the one that is measured, and give the others to {option('tolerate')}."
            )
        if not varied.ranges:
            (name,) = varied.symbols
            raise DeadbeatError(f"Give the range to schedule over, as {name}=FROM:TO.")
        return varied

    def _with_free(self, names: object, *, reads_state: bool) -> VariedPlant:
        return read_varied(
            self.plant, self.period, names, self.values, "schedule", reads_state=reads_state
        )

    @cached_property
    def span(self) -> Range:
        (span,) = self._varied.ranges
        return Range(span.name, as_node(span.low), as_node(span.high))

    @property
    def middle(self) -> sympy.Rational:
        return (self.span.low + self.span.high) / 2

    @property
    def nominal(self) -> sympy.Rational:
        """The value that the parameter was given, or the nearest in the range; else the middle."""
        given = self._varied.nominal_value(self.span.name)
        if given is None or not given.is_number or not given.is_real:
            return self.middle
        return min(max(as_node(given), self.span.low), self.span.high)

    def place(self, value: sympy.Expr) -> str:
        return f"{self.span.name} = {number_text(value, 6)}"

    def settings_at(self, value: sympy.Expr) -> Settings:
        """A value that is given in terms of the parameter follows it."""
        settings = Settings()
        settings[self.span.name] = value
        settings.add(self._varied.given)
        return settings

    def design_at(self, value: sympy.Rational, changed: Mapping[str, object]) -> Design[Law]:
        """A stable design in numbers, with some keywords `changed`."""
        values = {self.span.name: value} | {
            name: given for name, given in self._varied.given.items() if name != self.span.name
        }
        with naming(self.place(value)), without_warning():
            design = self.make(values, {**self.keywords, **changed})
            require_numeric(design.loop.symbols | design.period.free_symbols, "A schedule")
            if not design.stable:
                raise DeadbeatError(f"The design is UNSTABLE on the real plant. {cause(design)}")
        return design

    def requirements_at(self, value: sympy.Rational) -> dict[str, object]:
        """As a node holds them. They may be given in terms of the parameter, as 20% of it is."""
        settings, keywords = self.settings_at(value), self.keywords
        problem = pose(self.plant, self.period, "exact", settings)
        limits = read_limits(problem, *(keywords.get(each.name) for each in fields(Limits)))
        found: dict[str, object] = {name: _text(limit) for name, limit in limits.given.items()}
        if (tolerate := keywords.get("tolerate")) is not None:
            ranges = read_varied(self.plant, self.period, tolerate, dict(settings)).ranges
            found["tolerate"] = {r.name: [_text(r.low), _text(r.high)] for r in ranges}
        return found

    def frame(self, *, reads_state: bool) -> ScheduleEntry:
        """A schedule without its nodes."""
        name = self.span.name
        varied = self._with_free(self.asked, reads_state=reads_state)
        entry = ScheduleEntry(
            parameter=name,
            range=[exact_text(self.span.low), exact_text(self.span.high)],
            nominal=exact_text(self.nominal),
            plant=varied.description(),
            period=exact_text(varied.free.period.xreplace(varied.own_names)),
        )
        if (followed := self.keywords.get("reference")) is not None:
            entry |= ScheduleEntry(reference=self._reference(followed).text)
        if (tolerate := self.keywords.get("tolerate")) is not None:
            names = [*dict.fromkeys([name, *varied_names(tolerate)])]
            free = self._with_free(names, reads_state=reads_state)
            entry |= ScheduleEntry(tolerated_plant=free.description())
        return entry

    def _reference(self, followed: object) -> Reference:
        """Its frequencies may follow the parameter."""
        name = self.span.name
        symbol = sympy.Symbol(self._varied.symbols[name].name, positive=True)
        settings = self.settings_at(symbol)
        period = pose(self.plant, self.period, "exact", settings).period
        found, own = read_reference(followed, period, settings), {symbol: sympy.Symbol(name)}
        waves = (replace(each, frequency=each.frequency.xreplace(own)) for each in found.sinusoids)
        return replace(found, sinusoids=tuple(waves))

    def require_parameter(self) -> None:
        """It belongs to the plant, the period or an option of the method."""
        name, varied = self.span.name, self._varied
        in_options = any(name in str(value) for value in self.keywords.values())
        if name not in varied.plant_names | varied.period_names and not in_options:
            raise varied.unknown_name(name)


def _text(value: sympy.Expr) -> str:
    return number_text(value, _REQUIREMENT_DIGITS)


@dataclass(frozen=True)
class Designer:
    """Meets the requirements with room to spare, where interpolation has been seen to need it.

    `room` is the share by which each limit is lowered, or each tolerated range widened. A method
    that searches does so once, at the `anchor`, so that its coefficients vary smoothly.
    """

    request: ScheduleRequest
    anchor: sympy.Rational
    room: Mapping[str, float] = field(default_factory=dict)

    def _stricter(self, value: sympy.Rational) -> dict[str, object]:
        stated = self.request.requirements_at(value) if self.room else {}
        changed: dict[str, object] = {}
        for name, share in self.room.items():
            if isinstance(asked := stated[name], Mapping):
                changed[name] = {n: _widened(*ends, share) for n, ends in asked.items()}
            else:
                changed[name] = f"{float(str(asked)) * (1 - share):.6g}"
        return changed

    @cached_property
    def first(self) -> Design[Law]:
        return self.request.design_at(self.anchor, self._stricter(self.anchor))

    def at(self, value: sympy.Rational) -> Design[Law]:
        if value == self.anchor:
            return self.first
        return self.request.design_at(value, self._stricter(value))


def _widened(low: str, high: str, share: float) -> tuple[str, str]:
    """An end never moves across zero."""
    ends = float(low), float(high)
    steps = [share * min((ends[1] - ends[0]) / 2, abs(end)) for end in ends]
    return f"{ends[0] - steps[0]:.9g}", f"{ends[1] + steps[1]:.9g}"
