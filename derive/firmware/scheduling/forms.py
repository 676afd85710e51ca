"""A schedule's laws as one form, whose coefficients are columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from flint import arb

from derive.arithmetic import polynomials, precision
from derive.arithmetic.balls import Balls, ball
from derive.arithmetic.complex_field import Complex, Pair
from derive.arithmetic.field import Element, Field, Polynomial
from derive.codegen.realisation import Realisation, Signal, Signals, Sum, weighted
from derive.controllers.complex_polynomial import ComplexPolynomialLaw
from derive.controllers.law import Law
from derive.documents.laws import read_law
from derive.documents.schedules import Schedule, joined
from derive.firmware import integrators
from derive.firmware.retuning.incremental import Incremental, IntegratorCounts, in_increments
from derive.firmware.scheduling.columns import column, curved, thirds
from derive.firmware.structures.filters import Filter
from derive.model.laws import PolynomialLaw


@dataclass(frozen=True)
class ComplexIncremental:
    """An `Incremental` form whose weights are `Pair`s, for signals (real, imaginary)."""

    form: Incremental

    def law(self, field: Field) -> Law:
        law = self.form.law(Complex(field))
        sides: list[Polynomial] = [[*map(Pair.of, vars(law)[name])] for name in "RST"]
        return ComplexPolynomialLaw.of(PolynomialLaw(*sides))

    def realisation(self) -> Realisation:
        single = self.form.realisation()
        signals = single.references, single.measurements, single.inputs, single.states
        r, y, u, states = map(_both_parts, signals)
        phases = tuple(tuple(_in_parts(phase)) for phase in single.phases)
        return Realisation(r, y, u, states, phases, tuple(_in_parts(single.update)))


def _both_parts(signals: Sequence[Signal]) -> Signals:
    return tuple(replace(signal, index=part) for signal in signals for part in (0, 1))


def _in_parts(sums: Sequence[Sum]) -> Iterator[Sum]:
    """(a + jb) (x + jy) is a x - b y + j (a y + b x)."""
    for line in sums:
        terms = [(Pair.of(weight), _both_parts([name])) for weight, name in line.terms]
        real, imaginary = _both_parts([line.target])
        yield weighted(real, *([(w.real, x), (-w.imaginary, y)] for w, (x, y) in terms))
        yield weighted(imaginary, *([(w.real, y), (w.imaginary, x)] for w, (x, y) in terms))


ScheduledForm = Incremental | ComplexIncremental | Law


def scheduled_form(schedule: Schedule, shape: tuple[int, int]) -> ScheduledForm:
    """Polynomials get the incremental form, so that no interpolation can move an integrator."""
    laws = [read_law(row.controller or {}, *shape) for row in schedule.rows]
    if laws[0].in_matrices and not laws[0].is_complex:
        tables = map(schedule.law_at, thirds(schedule.nodes))
        return joined([read_law(table, *shape) for table in tables], curved)

    def compute(reals: Balls) -> Incremental:
        exact = [law.converted(reals.number).normalised() for law in laws]
        counts = _counts(reals, exact, schedule.digits)
        field = Complex(reals) if exact[0].is_complex else reals
        return _merged([in_increments(field, law.polynomials(reals), counts) for law in exact])

    form = precision.decide(compute, schedule.digits, 0)
    return ComplexIncremental(form) if laws[0].is_complex else form


def _counts(field: Balls, laws: Sequence[Law], digits: int) -> IntegratorCounts:
    """The roots at z = 1 that every node has, to the digits of the table."""

    def parts(polynomial: Polynomial) -> Iterator[Polynomial]:
        for part in zip(*(vars(Pair.of(c)).values() for c in polynomial), strict=True):
            yield [ball(c) * arb(1, 10.0 ** (1 - min(digits, 300))) for c in part]

    turns = [turn for law in laws for turn in law.polynomials(field)]
    order = min(integrators.possible(field, part) for R, _, _ in turns for part in parts(R))
    gaps = [
        polynomials.subtract(forward, feedback)
        for _, S, T in turns
        if any(term != 0 for term in polynomials.subtract(T, S))
        for forward, feedback in zip(parts(T), parts(S), strict=True)
    ]
    roots = (integrators.possible(field, gap) for gap in gaps)
    return IntegratorCounts(order, min(roots, default=None))


def _merged(forms: Sequence[Incremental]) -> Incremental:
    def entry(values: Sequence[Element]) -> Element:
        if not any(isinstance(value, Pair) for value in values):
            return column(*values)
        pairs = [*map(Pair.of, values)]
        return Pair(column(*(p.real for p in pairs)), column(*(p.imaginary for p in pairs)))

    def polynomial(sides: Iterator[Polynomial]) -> Polynomial:
        return [*map(entry, zip_longest(*sides, fillvalue=0))]

    def merged(filters: Sequence[Filter]) -> Filter:
        numerators = {
            signal: polynomial(each.numerators[signal] for each in filters)
            for signal in filters[0].numerators
        }
        return Filter(polynomial(each.denominator for each in filters), numerators)

    turns = zip(*(form.filters for form in forms), strict=True)
    return Incremental([*map(merged, turns)], forms[0].order)
