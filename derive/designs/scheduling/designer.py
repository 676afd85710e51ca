"""One request, designed at any value of the scheduled parameter."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name

import sympy

from derive.analysis.plant_families.domain import Range
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.request import Request, Solver, solver_of
from derive.designs.requirements.stated import LIMIT_NAMES, read_limits
from derive.designs.requirements.varied import VariedPlant, read_varied, varied_names
from derive.designs.result import Design, without_warning
from derive.designs.scheduling.loops import naming
from derive.designs.verdict.sentences import cause
from derive.documents.records.schedule_tables import ScheduleEntry
from derive.documents.schedules import as_node
from derive.errors import DeadbeatError, require_numeric
from derive.model.references import Reference
from derive.reading.builders import Given
from derive.reading.plants import read_plant
from derive.reading.references import read_reference
from derive.reading.settings import Settings
from derive.spelling import option
from derive.text.plain import exact_text, number_text
from derive.text.words import listed

_REQUIREMENT_DIGITS = 17


@dataclass(frozen=True)
class ScheduleRequest:
    """`asked` is the option schedule as it was typed, and `whole` is all the rest."""

    whole: Request[Mapping[str, object]]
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

    @cached_property
    def _values(self) -> Given:
        """A file's own value of the parameter comes first, since a given one may follow it."""
        given, own = self.whole.values, Settings()
        if not isinstance(given, Mapping):
            return given
        with suppress(DeadbeatError):
            read_plant(self.whole.plant, self.whole.period, own)
        names = (name for name in varied_names(self.asked) if name not in map(str, given))
        defaults = {name: own[name] for name in names if name in own}
        return {name: value for name, value in defaults.items() if value.is_number} | {**given}

    def _with_free(self, names: object, *, reads_state: bool) -> VariedPlant:
        plant, period, values = self.whole.plant, self.whole.period, self._values
        return read_varied(plant, period, names, values, "schedule", reads_state=reads_state)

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

    def at(self, value: sympy.Expr, changed: Mapping[str, object]) -> Request[Mapping[str, object]]:
        """With some options `changed`. A value given in terms of the parameter follows it."""
        name, given = self.span.name, self._varied.given
        values = {name: value} | {other: given[other] for other in given if other != name}
        return replace(self.whole, values=values, options={**self.whole.options, **changed})

    def requirements_at(self, value: sympy.Rational) -> dict[str, object]:
        """As a node holds them. They may be given in terms of the parameter, as 20% of it is."""
        request = self.at(value, {})
        limits = read_limits(request.posed(), *map(request.options.get, LIMIT_NAMES))
        found: dict[str, object] = {name: _text(limit) for name, limit in limits.given.items()}
        if (tolerate := request.options.get("tolerate")) is not None:
            ranges = read_varied(request.plant, request.period, tolerate, request.values).ranges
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
        if (followed := self.whole.options.get("reference")) is not None:
            entry |= ScheduleEntry(reference=self._reference(followed).text)
        if (tolerate := self.whole.options.get("tolerate")) is not None:
            names = [*dict.fromkeys([name, *varied_names(tolerate)])]
            free = self._with_free(names, reads_state=reads_state)
            entry |= ScheduleEntry(tolerated_plant=free.description())
        return entry

    def _reference(self, followed: object) -> Reference:
        """Its frequencies may follow the parameter."""
        name = self.span.name
        symbol = sympy.Symbol(self._varied.symbols[name].name, positive=True)
        problem, own = self.at(symbol, {}).posed(), {symbol: sympy.Symbol(name)}
        found = read_reference(followed, problem.period, problem.settings)
        waves = (replace(each, frequency=each.frequency.xreplace(own)) for each in found.sinusoids)
        return replace(found, sinusoids=tuple(waves))

    def require_parameter(self) -> None:
        """It belongs to the plant, the period or an option of the method."""
        name, varied = self.span.name, self._varied
        # Only the method reads its options. It refuses a value that none of them turns out to use.
        in_options = any(name in str(value) for value in self.whole.options.values())
        if name not in varied.plant_names | varied.period_names and not in_options:
            raise varied.unknown_name(name)


def _text(value: sympy.Expr) -> str:
    return number_text(value, _REQUIREMENT_DIGITS)


@dataclass(frozen=True)
class Designer:
    """Meets the requirements with room to spare, where interpolation has been seen to need it.

    `room` is the share by which each limit is lowered, or each tolerated range widened. A method
    that can search once does so for the `anchors`, so that its coefficients vary smoothly.
    """

    request: ScheduleRequest
    anchors: tuple[sympy.Rational, ...]
    room: Mapping[str, float] = field(default_factory=dict)

    def _stricter(self, value: sympy.Rational) -> dict[str, object]:
        stated = self.request.requirements_at(value) if self.room else {}
        changed: dict[str, object] = {}
        for name, share in self.room.items():
            if isinstance(asked := stated[name], Mapping):
                changed[name] = {n: _widened(ends, share) for n, ends in asked.items()}
            else:
                changed[name] = f"{float(str(asked)) * (1 - share):.6g}"
        return changed

    def _request(self, value: sympy.Rational) -> Request[Mapping[str, object]]:
        return self.request.at(value, self._stricter(value))

    @cached_property
    def _solver(self) -> Solver:
        method = self.request.whole.method
        if method.for_schedules is None:
            return solver_of(method)
        search = resolve_name(f"{method.folder}.{method.for_schedules}")
        with naming(listed(map(self.request.place, self.anchors))):
            solver: Solver = search([*map(self._request, self.anchors)])
        return solver

    def at(self, value: sympy.Rational) -> Design[Law]:
        """A stable design in numbers, without the hardware."""
        solve = self._solver
        with naming(self.request.place(value)), without_warning():
            design = solve(self._request(value))
            require_numeric(design.loop.symbols | design.period.free_symbols, "A schedule")
            if not design.stable:
                raise DeadbeatError(f"The design is UNSTABLE on the real plant. {cause(design)}")
        return design


def _widened(written: Sequence[str], share: float) -> tuple[str, str]:
    """An end never moves across zero."""
    ends = [*map(float, written)]
    steps = [share * min((ends[1] - ends[0]) / 2, abs(end)) for end in ends]
    return f"{ends[0] - steps[0]:.9g}", f"{ends[1] + steps[1]:.9g}"
