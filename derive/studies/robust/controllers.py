"""The controller of a loop whose parameters vary: designed here, or read from elsewhere."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy

from derive.arithmetic.conditions import Signed
from derive.arithmetic.precision import Recipe
from derive.controllers.law import Law
from derive.designs.requirements.varied import VariedPlant
from derive.designs.result import Design, without_warning
from derive.documents.loops import read_loop, read_symbolic
from derive.documents.records.kinds import LoopRecord, PlantRecord
from derive.documents.schedules import read_schedule
from derive.documents.written_laws import (
    NeedsSampling,
    opened_controller,
    read_written_law,
    require_no_sampling,
)
from derive.errors import DeadbeatError, require_numeric
from derive.methods.by_name import design, require_options
from derive.methods.catalogue import LoopOptions
from derive.methods.saved import LoadedDesign, load
from derive.reading.assumptions import Assume, read_assumptions
from derive.reading.settings import Settings
from derive.reading.values import duration
from derive.spelling import option, task
from derive.studies.robust.given import is_single, mentions, own_period
from derive.text.plain import exact_text
from derive.text.words import listed

_DIGITS = 30


@dataclass(frozen=True)
class StudiedLaw:
    """`origin` says where it is from. One that is `algebraic` may have a closed form.

    A name that varies in it has the same symbol as in the varied plant. `assumed` is what its
    formulas rest on. If it is `written_in_z`, its symbols are coefficients of either sign.
    """

    recipe: Recipe[Law]
    origin: str
    algebraic: bool = False
    notes: tuple[str, ...] = ()
    assumed: tuple[sympy.Basic, ...] = ()
    written_in_z: bool = False

    def exact(self) -> Law | None:
        """In SymPy expressions without rounding, if it can be had so."""
        shown: Law = self.recipe.evaluate(_DIGITS)
        numbers = _coefficients(shown)
        if self.recipe.symbols or all(number.is_Rational for number in numbers):
            return shown
        if not self.algebraic:
            return None
        closed: Law = self.recipe.closed_form
        formulas = _coefficients(closed)
        same = len(formulas) == len(numbers) and all(
            abs(formula.evalf(_DIGITS) - number) <= 1e-25 * max(map(abs, numbers))
            for formula, number in zip(formulas, numbers, strict=True)
        )
        return closed if same else None

    def with_values(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> "StudiedLaw":
        """Its recipe then has just the symbols that are left in its formulas."""
        if not self.recipe.symbols:
            return self
        formulas: Law = self.recipe.closed_form.converted(lambda entry: entry.xreplace(values))
        entries = _coefficients(formulas)
        assumed = [each.xreplace(values) for each in (*self.assumed, *self.recipe.conditions)]
        if sympy.false in assumed or any(e.has(sympy.nan, sympy.zoo, sympy.I) for e in entries):
            raise DeadbeatError(
                "The design in symbols does not hold at these values. Design with them as values=."
            )
        return replace(
            self,
            recipe=Recipe(lambda field: formulas.converted(field.number), entries),
            algebraic=True,
            assumed=tuple(c for c in assumed if c is not sympy.true and not isinstance(c, Signed)),
        )


def _coefficients(law: Law) -> list[sympy.Expr]:
    found: list[sympy.Expr] = []
    law.converted(found.append)
    return found


def designed_law(
    varied: VariedPlant,
    method: str,
    options: LoopOptions,
    *,
    retune: bool = False,
    assume: Assume = None,
) -> StudiedLaw:
    """Designed at the nominal values; but in symbols for a name that is to vary in it."""
    require_options(method, options)
    for name in varied.symbols.keys() - varied.plant_names - varied.period_names:
        if not mentions([*options.values()], name):
            raise varied.unknown_name(name)
    moving = _moving_names(varied, retune=retune, follows_period=False)
    held = {name: varied.nominal_value(name) for name in varied.symbols if name not in moving}
    if varied.ranges:
        if missing := [name for name, value in held.items() if value is None]:
            raise DeadbeatError(
                f"Give the value to design for, with {option(values={missing[0]: ...})}. Or "
                f"design again at every value, with {option(retune=True)}."
            )
        others = varied.free.given.symbols | varied.free.period.free_symbols
        require_numeric(others - {*varied.symbols.values()}, "A range")
    values = varied.settings_with(moving) if moving else varied.given
    assumed = _statements_about(assume, {*moving, *map(str, varied.nominal.sampled.symbols)})
    try:
        with without_warning():
            made = design(
                varied.source,
                varied.period,
                method=method,
                values=values,
                assume=assumed,
                **options,
            )
    except DeadbeatError as error:
        # Such a refusal would ask for the value of a symbol that the user never typed.
        if not (blamed := [name for name in moving if varied.symbols[name].name in str(error)]):
            raise
        raise DeadbeatError(
            f"The method {method} has no formula in {listed(blamed)} here, so it cannot be "
            "designed again at every value. Design at one value, and vary the plant alone."
        ) from None
    places = [
        f"{name} = {exact_text(varied.model_symbol(name) if value is None else value)}"
        for name, value in held.items()
    ]
    places += (f"each {name}" for name in moving)
    origin = f"{method}, designed for {', '.join(places)}"
    return StudiedLaw(made.loop.law, origin, made.advice.algebraic).with_values({})


def _statements_about(assume: Assume, names: set[str]) -> list[str]:
    """The statements about these symbols alone. The others are about the range that is studied."""
    return [
        text for text in read_assumptions(assume).texts if read_assumptions(text).names <= names
    ]


def _moving_names(varied: VariedPlant, *, retune: bool, follows_period: bool) -> list[str]:
    """Those that vary in the controller, if it has them."""
    held = varied.plant_names | varied.period_names
    held -= varied.period_names if follows_period else set()
    return [name for name in varied.symbols if retune or name not in held]


def given_law(
    controller: object, varied: VariedPlant, *, retune: bool = False, sampled_by: object = None
) -> StudiedLaw:
    """A Design; or a document, a formula or a system, with its coefficients as written.

    A formula follows a period that varies. A design stays as it was made, unless it is retuned.
    """
    if isinstance(controller, Design | LoopRecord) and controller.schedule:
        return _one_of_schedule(controller, varied, retune=retune)
    saved = read_symbolic(controller) if isinstance(controller, PlantRecord) else None
    is_design = bool(saved) or isinstance(controller, Design)
    moving = _moving_names(varied, retune=retune, follows_period=not is_design)
    law = _read(controller, varied, moving, sampled_by)
    has: Collection[str] = ()
    if saved:
        has = saved.symbols
    elif held := [name for name in varied.symbols if name not in moving]:
        with suppress(DeadbeatError):
            symbols = _read(controller, varied, [*varied.symbols], sampled_by).recipe.symbols
            has = [name for name in held if varied.symbols[name] in symbols]
    return _with_held_names(
        law, varied, [n for n in varied.symbols if n in has and n not in moving]
    )


def _one_of_schedule(
    controller: Design[Law] | LoopRecord, varied: VariedPlant, *, retune: bool
) -> StudiedLaw:
    """Its law at the parameter's nominal value. Varying that shows what a wrong reading costs."""
    schedule = controller.schedule if isinstance(controller, Design) else read_schedule(controller)
    assert schedule is not None
    if retune:
        raise DeadbeatError(
            f"The controller is scheduled, and its own verdict covers {schedule.span_text}. Leave "
            f"{option(retune=True)} out, to hold its law at one value while the plant varies."
        )
    name, given = schedule.parameter, varied.nominal_value(schedule.parameter)
    value = schedule.nominal if given is None else schedule.value_in({name: given})
    varied.settings.asked.add(name)
    law = _read(load(schedule.loop_at(value)), varied, [], None)
    note = f"{schedule.held_note(value)} It stays there while the plant varies."
    return replace(law, origin=f"as scheduled for {schedule.place(value)}", notes=(note,))


def _with_held_names(law: StudiedLaw, varied: VariedPlant, held: list[str]) -> StudiedLaw:
    """Says which names the controller has, and keeps while they vary in the rest of the loop."""
    if not held:
        return law
    values = {name: varied.nominal_value(name) for name in held}
    if varied.ranges and (missing := [name for name, value in values.items() if value is None]):
        raise DeadbeatError(
            f"The controller has {missing[0]} too. Give the value that it keeps, with "
            f"{option(values={missing[0]: ...})}. Or vary it there as well, with "
            f"{option(retune=True)}."
        )
    place = ", ".join(
        f"{name} = {exact_text(varied.model_symbol(name) if value is None else value)}"
        for name, value in values.items()
    )
    note = (
        f"The controller stays at {place}, while the rest of the loop varies. To vary "
        f"{listed(held)} in the controller too, add {option(retune=True)}."
    )
    return replace(law, origin=f"{law.origin}, with {place}", notes=(note, *law.notes))


def _read(
    controller: object, varied: VariedPlant, moving: list[str], sampled_by: object
) -> StudiedLaw:
    settings = varied.settings_with(moving)
    period = _law_period(controller, varied, settings, moving)
    shape = varied.nominal.shape
    is_complex = varied.nominal.given.channels.is_complex
    on_each_axis = is_complex and shape == (2, 2) and is_single(controller)
    if on_each_axis and not varied.ranges:
        raise DeadbeatError(
            "A controller on each axis of a complex plant has no condition in symbols. Give a "
            f"range, as in {option(vary={'NAME': 'FROM:TO'})}."
        )
    shape = (1, 1) if on_each_axis else shape
    is_saved = isinstance(controller, LoopRecord) and controller.is_saved_design
    if isinstance(controller, PlantRecord) and (saved := read_symbolic(controller)):
        is_moved = any(settings[n].free_symbols for n in saved.symbols if n in settings)
        if is_moved or not varied.ranges:
            controller = load(controller)
        else:
            controller = LoopRecord(controller=read_loop(controller, settings).record.controller)
    if isinstance(controller, Design):
        require_no_sampling(sampled_by)
        found = _of_design(controller, shape, settings)
    else:
        found = _as_written(controller, shape, period, settings, sampled_by, varied)
        found = replace(found, notes=(), written_in_z=False) if is_saved else found
    varied.settings.asked |= settings.asked
    return replace(found, origin=f"{found.origin}, on each axis") if on_each_axis else found


def _law_period(
    controller: object, varied: VariedPlant, settings: Settings, moving: list[str]
) -> sympy.Expr:
    """The one that it is read at. If its own is a symbol without a value, it takes the loop's."""
    period = varied.free.period if varied.period_names & {*moving} else varied.nominal.period
    if (own := own_period(controller, varied.given)) is None:
        return period
    step = duration(own, values=settings)
    if str(step) in (str(period), str(varied.nominal.period)):
        return period
    if not step.is_Symbol:
        raise DeadbeatError(
            f"The controller is for the period {exact_text(step)}, so it cannot run at "
            f"{exact_text(varied.nominal.period)}. Leave the period out."
        )
    settings[step.name] = period
    return period


def _of_design(made: Design[Law], shape: tuple[int, int], settings: Settings) -> StudiedLaw:
    if made.plant.shape != shape:
        raise DeadbeatError(
            "The plant has {} output(s) and {} input(s), and the controller is for "
            "{} and {}.".format(*shape, *made.plant.shape)
        )
    notes = made.saved.notes if isinstance(made, LoadedDesign) else ()
    law = StudiedLaw(made.loop.law, f"the given {made.method} design", made.advice.algebraic, notes)
    return law.with_values(
        {s: settings.get(s.name) for s in law.recipe.symbols if s.name in settings}
    )


def _as_written(
    controller: object,
    shape: tuple[int, int],
    period: sympy.Expr,
    settings: Settings,
    sampled_by: object,
    varied: VariedPlant,
) -> StudiedLaw:
    if isinstance(controller, PlantRecord):
        if not isinstance(controller, LoopRecord):
            raise DeadbeatError(
                "The controller's document holds no controller. Give a saved design, or R and S."
            )
        settings.add_defaults({} if controller.values is None else controller.values)
        sampled_by = controller.sampled_by if sampled_by is None else sampled_by
        controller = opened_controller(controller.law, varied.nominal.period, settings)
    stated = controller.get("period") if isinstance(controller, Mapping) else own_period(controller)
    if stated is not None and duration(stated, values=settings).is_number:
        period = varied.nominal.period  # Its coefficients stay as they were made for that one.
    try:
        written = read_written_law(controller, shape, period, settings, sampled_by)
    except NeedsSampling:
        raise DeadbeatError(
            "The controller is in s, and a loop runs one in z. Say how it is sampled, with "
            f"{option(sampled_by='tustin')} or any other method of {task('sample')}."
        ) from None
    recipe = written.recipe.derived(lambda field: written.recipe(field).normalised())
    origin = f"as given, sampled by {written.sampling}" if written.sampling else "as given"
    law = StudiedLaw(recipe, origin, algebraic=True).with_values({})
    # Not scaled, since the first coefficients are among the signs that R and S are swapped.
    named = StudiedLaw(written.recipe, origin).with_values(varied.own_names)
    has_memory = len(_coefficients(named.recipe.evaluate(3))) > 3
    is_plain_gain = not has_memory and written.listed is None
    notes = () if is_plain_gain else replace(written, recipe=named.recipe).notes()
    return replace(law, notes=notes, written_in_z=has_memory and not written.sampling)
