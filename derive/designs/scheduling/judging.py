"""The interpolated loop over a table's range: its stability, worst figures and requirements."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import sympy

from derive.analysis.plant_families.box import prove_stable
from derive.analysis.plant_families.domain import Range
from derive.analysis.plant_families.family import Family
from derive.arithmetic.precision import Recipe
from derive.controllers.law import Law
from derive.designs.requirements.outcome import LIMITED_FIGURES
from derive.designs.requirements.varied import place_text, read_varied
from derive.designs.scheduling.loops import LoopAt, loop_at
from derive.documents.laws import read_formulas
from derive.documents.records.schedule_tables import ScheduleEntry, WorstFigureEntry
from derive.documents.schedules import FIGURE_DIGITS, FIGURES, LIMITED, Schedule, blended, joined
from derive.errors import DeadbeatError
from derive.limits import MAX_PROOF_WORK
from derive.reading.settings import Settings
from derive.text.plain import exact_text

# How often the search for a limited figure's peak halves its steps.
_HALVINGS = 3
# Figures are compared with their limits to this many digits, of which the table has more.
_COMPARED_DIGITS = 9
# A figure below this is the rounding of the table's last digit.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Breach:
    """A requirement that fails `at` a value. A tolerance has no `limit`, nor `excess` over it."""

    name: str
    at: sympy.Rational
    text: str
    limit: float | None = None
    excess: float = 0.0


@dataclass(frozen=True)
class RangeJudge:
    schedule: Schedule
    _loops: dict[sympy.Rational, LoopAt] = field(default_factory=dict)
    # Where the search for each limited figure's peak has looked.
    _searched: dict[str, list[sympy.Rational]] = field(default_factory=dict)
    # Whether each proof of the tolerance has ended in time.
    _tolerance_proofs: list[bool] = field(default_factory=list)

    def _at(self, value: sympy.Rational) -> LoopAt:
        if value not in self._loops:
            self._loops[value] = loop_at(self.schedule, value)
            if not self._loops[value].loop.stable:
                raise self._unstable(value)
        return self._loops[value]

    def _unstable(self, value: sympy.Expr) -> DeadbeatError:
        return DeadbeatError(
            f"With interpolated coefficients the loop is UNSTABLE at {self.schedule.place(value)}, "
            "though it is stable at the nodes. A pole that the law cancels may reach the unit "
            "circle there, or the input lose its hold on a mode. Keep that value out of the range."
        )

    def _figure(self, name: str, value: sympy.Rational) -> float | None:
        loop = self._at(value).loop
        if name == "peak_sensitivity":
            # It needs no step response, which takes long where the law leaves a slow mode.
            found = loop.peak_sensitivity.evaluate(_COMPARED_DIGITS)
        else:
            found = getattr(loop.assess(_COMPARED_DIGITS), name)
        if found is None:
            return math.inf if name == "band_settling_samples" else None
        size = abs(float(found))
        return size if size > _NEGLIGIBLE else 0.0

    def _limit(self, requirement: str, value: sympy.Rational) -> float:
        return float(self.schedule.interpolated("requirements", value)[requirement])

    def _excess(self, requirement: str, value: sympy.Rational) -> float:
        figure = self._figure(LIMITED[requirement], value) or 0.0
        return figure - self._limit(requirement, value) * (1 + 10 ** (2 - _COMPARED_DIGITS))

    def _peak(self, requirement: str) -> sympy.Rational:
        """The value at which its figure comes nearest to the limit, or goes furthest beyond."""
        values = self.schedule.points

        def worst() -> sympy.Rational:
            return max(values, key=lambda value: self._excess(requirement, value))

        for _ in range(_HALVINGS):
            index = values.index(worst())
            around = pairwise(values[max(index - 1, 0) : index + 2])
            values = sorted([*values, *((low + high) / 2 for low, high in around)])
        self._searched[LIMITED[requirement]] = values
        return worst()

    def breaches(self) -> Iterator[Breach]:
        asked = self.schedule.rows[0].requirements or {}
        for requirement in (name for name in asked if name in LIMITED):
            value = self._peak(requirement)
            if (excess := self._excess(requirement, value)) > 0:
                limit = self._limit(requirement, value)
                text = LIMITED_FIGURES[requirement].format(f"{limit + excess:.6g}", f"{limit:.6g}")
                yield Breach(requirement, value, text, limit, excess)
        if "tolerate" in asked:
            yield from self._intolerance()

    def _intolerance(self) -> Iterator[Breach]:
        """At each point, over the whole of the tolerated ranges."""
        schedule, points = self.schedule, self.schedule.points
        for value in points:
            stated = schedule.surroundings(value)
            ranges = schedule.interpolated("requirements", value)["tolerate"]
            plant = {**vars(stated), "plant": schedule.entry.tolerated_plant}
            plant["period"] = exact_text(self._at(value).loop.plant.period)
            source = {key: plant[key] for key in ("plant", "period", "values")}
            varied = read_varied(source, None, ranges, None)
            family = varied.family(self._at(value).loop.law)
            proof = prove_stable(family, varied.ranges, work=MAX_PROOF_WORK / len(points))
            if proof.at is not None:
                text = f"the loop is unstable with {place_text(varied.ranges, proof.at)}"
                yield Breach("tolerate", value, text)
                return
            self._tolerance_proofs.append(bool(proof.holds))

    def _line(self, index: int, symbol: sympy.Symbol, shape: tuple[int, int]) -> Recipe[Law]:
        """The law from this node to the next, as formulas in the parameter."""
        schedule = self.schedule
        start, stop = schedule.nodes[index : index + 2]
        one, other = (row.controller for row in schedule.rows[index : index + 2])
        first, second = (
            read_formulas(blended(one, other, end, 2 * schedule.digits), *shape, Settings())
            for end in (sympy.S.Zero, sympy.S.One)
        )
        share = (symbol - start) / (stop - start)
        law = joined([first, second], lambda low, high: low + share * (high - low))
        return Recipe(lambda field: law.converted(field.number), [symbol])

    def _is_proved(self) -> bool:
        """Between two nodes the law is linear in the parameter, so the loop is one `Family`."""
        schedule, name = self.schedule, self.schedule.parameter
        source = {"plant": schedule.entry.plant, "period": schedule.entry.period}
        varied = read_varied(source, None, name, None)
        symbol, proofs = varied.symbols[name], []
        ends = [schedule.low, *schedule.nodes[1:-1], schedule.high]
        for index, (low, high) in enumerate(pairwise(ends)):
            recipe = self._line(index, symbol, varied.free.shape)
            proof = None
            with suppress(DeadbeatError):
                family, work = Family(varied.free, (symbol,), recipe), MAX_PROOF_WORK / len(ends)
                proof = prove_stable(family, [Range(name, low, high)], work=work)
            if proof and proof.at is not None:
                raise self._unstable(proof.at[0])
            proofs.append(proof is not None and bool(proof.holds))
        return all(proofs)

    def _worst(self, name: str) -> Iterator[WorstFigureEntry]:
        values = self._searched.get(name, self.schedule.points)
        found = {v: f for v in values if (f := self._figure(name, v)) is not None}
        if found:
            value = (max if FIGURES[name] else min)(found, key=found.__getitem__)
            size = found[value]
            text = None if math.isinf(size) else f"{size:.{FIGURE_DIGITS}g}"
            yield WorstFigureEntry(figure=name, value=text, at=exact_text(value))

    def judged(self) -> Schedule:
        """The schedule with its claims."""
        worst = [entry for name in FIGURES for entry in self._worst(name)]
        claims = ScheduleEntry(proved=self._is_proved(), worst=worst)
        if self._tolerance_proofs:
            claims |= ScheduleEntry(tolerance_proved=all(self._tolerance_proofs))
        return replace(self.schedule, entry=self.schedule.entry | claims)
