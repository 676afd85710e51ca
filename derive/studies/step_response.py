"""A loop's response to a unit step of the reference, as formulas in k."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic import polynomials
from derive.arithmetic.field import Element, Field, Polynomial
from derive.arithmetic.naming.definitions import substituted
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.precision import DEFAULT_DIGITS, Recipe, require_digits
from derive.controllers.law import Law
from derive.designs.problem import pose
from derive.designs.result import Design
from derive.documents.laws import NeedsValues
from derive.documents.loops import read_loop_record
from derive.documents.records.kinds import LoopRecord
from derive.documents.schedules import read_schedule
from derive.documents.written_laws import opened_controller, read_written_law
from derive.errors import DeadbeatError, excerpt
from derive.methods.redesign import NotItsDesign, names_its_method, redesign
from derive.methods.saved import load
from derive.reading.assumptions import Assume, read_assumptions
from derive.reading.builders import Given
from derive.reading.entries import plant_of
from derive.reading.files import FilePath
from derive.reading.settings import read_values
from derive.text.named_form import beyond_positivity
from derive.transforms.decimals import decimal_sequence
from derive.transforms.inverse import pole_pattern, sequence_of
from derive.transforms.premises import Premises
from derive.transforms.reading import k, z
from derive.transforms.result import Formulas
from derive.transforms.transform import index_for

# Operations in all formulas together that read well enough without names.
_LONGEST_PLAIN = 60


@dataclass(frozen=True, repr=False, kw_only=True)
class StepResponse(Formulas):
    """The output `y` and the input `u`, for every k >= 0.

    With several channels each is a matrix: a row for each signal, a column for each reference.
    """

    shape: tuple[int, int]
    stable: bool | None

    @property
    def y(self) -> sympy.Expr:
        return self._signal("y")

    @property
    def u(self) -> sympy.Expr:
        return self._signal("u")

    def _signal(self, letter: str) -> sympy.Expr:
        found = [self.whole(value) for name, value in self.named.items() if name[0] == letter]
        if self.shape == (1, 1):
            return found[0]
        return sympy.ImmutableMatrix(len(found) // self.shape[0], self.shape[0], found)

    def results(self) -> dict[str, sympy.Expr]:
        return {"y": self.y, "u": self.u}


def step_response(
    design: Design[Law] | FilePath | Mapping[str, object],
    *,
    assume: Assume = None,
    values: Given = None,
    digits: int = DEFAULT_DIGITS,
) -> StepResponse:
    """The unit step response of a design, a saved design or a loop, as formulas in k.

    The loop is that of the real plant, from rest and without limits. In numbers, the formulas are
    right to `digits`. `values` sets symbols of a document, and `assume` is as in `z_transform`.

    A saved design is derived again by its method, so the rounding of its coefficients adds no
    poles. With several channels, `y_2,1` is output 2 after a step of reference 1.

    >>> from derive import ripple_free
    >>> step_response(ripple_free("1/s^2", "T"))
    y[k] = 1 - delta(k) - delta(k - 1)/2
    u[k] = delta(k)/T^2 - delta(k - 1)/T^2
    Assumes: every symbol is positive.
    """
    digits, notes = require_digits(digits), list[str]()
    made = _design(design, values, notes)
    loop = made if isinstance(made, ClosedLoop) else made.loop
    names = {symbol.name for symbol in loop.symbols}
    own = loop.law.assumed
    stated = [*(own.texts if own else ()), *read_assumptions(assume).texts]
    premises = Premises(read_assumptions(stated, names, read_values(values)), names, notes=notes)
    if loop.symbolic:
        rests_on = loop.loop.conditions if isinstance(made, ClosedLoop) else made.conditions
        premises.stated += _unsaid(loop, rests_on)
        return _in_symbols(loop, premises)
    named = {name: decimal_sequence(ratio, k, digits) for name, ratio in _ratios(loop)}
    if loop.stable is False:
        premises.note("The loop is UNSTABLE.")
    return StepResponse(named, k, **premises.entries(), shape=_shape(loop), stable=loop.stable)


def _unsaid(loop: ClosedLoop, conditions: Sequence[sympy.Basic]) -> list[sympy.Basic]:
    """Those that the line of assumptions does not state already."""
    said = loop.law.assumed.conditions if loop.law.assumed else ()
    return [each for each in beyond_positivity(conditions) if each not in said]


def _in_symbols(loop: ClosedLoop, premises: Premises) -> StepResponse:
    """In the names that a design gives to the sampled plant, where that is shorter."""
    index, transforms = index_for(premises), _in_z(loop)
    plain = transforms.closed_form
    named = {name: sequence_of(each, index, premises) for name, each in plain.items()}
    found = StepResponse(named, index, **premises.entries(), shape=_shape(loop), stable=None)
    if found.roots or _length(found) <= _LONGEST_PLAIN:
        return found
    form = worked(transforms).definitions()
    where = tuple((name, value) for name, value in form.where if not value.has(z))
    short = substituted(form.result, [each for each in form.where if each not in where])
    # Names may hide that two poles are equal, or that a zero cancels one.
    if any(pole_pattern(short[name]) != pole_pattern(plain[name]) for name in plain):
        return found
    signed = (name.name for name, value in where if not isinstance(value, sympy.exp))
    in_names = Premises(premises.assumed.with_real(signed), {*premises.taken})
    named = {name: sequence_of(each, index, in_names) for name, each in short.items()}
    divisors = in_names.entries()["conditions"]
    gaps = (substituted(each.lhs - each.rhs, where) for each in divisors)
    needed = (c for c, gap in zip(divisors, gaps, strict=True) if 0 in premises.assumed.signs(gap))
    conditions = dict.fromkeys((*_unsaid(loop, form.conditions), *needed))
    shorter = replace(found, named=named, where=where, conditions=tuple(conditions))
    return shorter if not in_names.named and _length(shorter) < _length(found) else found


def _length(found: StepResponse) -> int:
    return sum(map(sympy.count_ops, (*found.named.values(), *(x for _, x in found.where))))


def _design(source: object, values: Given, notes: list[str]) -> Design[Law] | ClosedLoop:
    """A saved design is derived again, since rounding would leave a deadbeat loop tiny poles."""
    if isinstance(source, Design):
        if values:
            raise DeadbeatError(
                "values is for a document. Give a design its values as you make it."
            )
        return source
    if not isinstance(source, Mapping | str | PathLike):
        raise DeadbeatError(f"Expected a design or its document, not {excerpt(source)}.")
    document = read_loop_record(source)
    if schedule := read_schedule(document):
        notes.append(schedule.held_note(schedule.value_in(values) if values else None))
    if names_its_method(document) and not (schedule and values):
        try:
            return redesign(document, values)
        except NotItsDesign:
            notes.append("The controller is not what its method gives, so it is taken as written.")
    try:
        return load(document, values=values)
    except NeedsValues:
        return _loop_in_symbols(document, values)


def _loop_in_symbols(record: LoopRecord, values: Given) -> ClosedLoop:
    settings = read_values(values)
    problem = pose(plant_of(record), None, "exact", settings)
    controller = opened_controller(record.law, problem.period, settings)
    law = read_written_law(
        controller, problem.plant.shape, problem.period, settings, record.sampled_by
    )
    settings.require_used()
    return ClosedLoop(problem.plant, law.recipe.derived(lambda f: law.recipe(f).normalised()))


def _shape(loop: ClosedLoop) -> tuple[int, int]:
    """The numbers of tracked outputs and of inputs."""
    return loop.tracked_only.plant.shape


def _ratios(loop: ClosedLoop) -> Iterator[tuple[str, Recipe[tuple[Polynomial, Polynomial]]]]:
    def ratio(side: int, signal: int, reference: int) -> Recipe[tuple[Polynomial, Polynomial]]:
        def compute(field: Field) -> tuple[Polynomial, Polynomial]:
            closed = loop.loop(field)
            top = closed.numerators[side][reference][signal]
            if loop.symbolic:  # The inverse cancels in FLINT, which is far quicker.
                return top, closed.denominator
            return polynomials.lowest_terms(field, top, closed.denominator)

        return loop.loop.derived(compute)

    shape = _shape(loop)
    for side, letter in enumerate("yu"):
        for signal in range(shape[side]):
            for reference in range(shape[0]):
                suffix = "" if shape == (1, 1) else f"_{signal + 1},{reference + 1}"
                yield letter + suffix, ratio(side, signal, reference)


def _in_z(loop: ClosedLoop) -> Recipe[dict[str, Element]]:
    def transform(field: Field, ratio: Recipe[tuple[Polynomial, Polynomial]]) -> Element:
        top, bottom = (polynomials.value_at(side, 1 / field.number(z)) for side in ratio(field))
        return top / bottom

    return loop.loop.derived(lambda field: {n: transform(field, r) for n, r in _ratios(loop)})
