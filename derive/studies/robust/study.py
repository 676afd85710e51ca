"""Where a loop is stable, as parameters of its plant or its controller, or its period, change."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Unpack, cast

from derive.analysis.plant_families.crossing import is_stable_at
from derive.analysis.plant_families.domain import as_rational
from derive.analysis.plant_families.family import Family
from derive.analysis.plant_families.grid import Progress, stability_map
from derive.analysis.plant_families.intervals import stable_intervals
from derive.arithmetic.precision import require_digits
from derive.designs.measured import lost_frame, with_plant_options
from derive.designs.request import with_paragraphs
from derive.designs.requirements.varied import VariedPlant, read_varied, varied_names
from derive.designs.result import Design
from derive.documents.records.kinds import LoopRecord
from derive.documents.written_laws import require_no_sampling
from derive.errors import DeadbeatError, require_count, require_flag
from derive.methods.by_name import PASSED_ON
from derive.methods.catalogue import DEFAULT_METHOD, LoopOptions
from derive.model.systems import System, period_of
from derive.reading.assumptions import Assume
from derive.reading.builders import Given
from derive.reading.entries import read_record
from derive.reading.plant_files import opened
from derive.reading.plants import read_plant
from derive.reading.settings import read_values
from derive.reading.summary import plant_line, symbol_hints
from derive.reading.values import duration
from derive.spelling import option
from derive.studies.robust.controllers import StudiedLaw, designed_law, given_law
from derive.studies.robust.findings import MapSection, Robustness
from derive.studies.robust.given import (
    own_frame_speed,
    own_period,
    read_controller,
    reads_state,
    with_own_values,
)
from derive.studies.robust.in_symbols import SymbolicLoop
from derive.text.plain import formula_text
from derive.text.words import listed

_MOST_POINTS = 500
# Beside a numeric answer, the condition is sought only for a plant with this few poles.
_LOW_ORDER = 2
_PERIOD_NAMES = ("T", "Ts", "T_s", "h", "dt", "period")


@with_paragraphs(PASSED_ON)
def robust(
    plant: object,
    period: object = None,
    *,
    vary: object,
    controller: object = None,
    method: str | None = None,
    values: Given = None,
    retune: bool = False,
    sampled_by: str | Mapping[str, object] | None = None,
    assume: Assume = None,
    digits: int = 10,
    points: int = 41,
    progress: Progress = iter,
    **options: Unpack[LoopOptions],
) -> Robustness:
    """Where a loop is stable, as parameters of its plant or controller, or its period, change.

    `vary` is "L=0.5mH:4mH" or {"L": (0.5e-3, 4e-3)}, or "L=30%" about the nominal value. It gives
    every stable interval, with its edges right to `digits`. Two ranges give a map of `points` by
    `points`, whose rows `progress` may wrap in a progress bar. A name without a range gives the
    condition in symbols, for which `assume` states signs and bounds, as in "a real" or "a < b".

    The controller is designed for the `plant` and `period` at the nominal `values`, by the `method`
    of `design`. Or it is the `controller`: a Design, a file, a dictionary or a formula in z; or one
    in s, if `sampled_by` names a method of `sample`. A Design that has symbols may stand for both
    plant and controller.

    A range may also be "L=70%:110%" or "L=0.7*L:1.1*L". One of periods may start at 0, unless there
    is a fixed dead time. On a map, a range that spans a factor of 20 is spaced logarithmically.

    A name that plant and controller share varies in the plant alone, unless `retune` is set.
    A symbol that `values` sets in terms of the name varies with it. T, Ts, T_s, h, dt or period
    stands for the period, if the plant has no such symbol. Around a complex plant, a controller for
    one loop acts on each axis.

    >>> robust("K/s", 1, values={"K": 1}, vary="K=0.1:5", digits=4).stable_intervals
    ((1/10, 2.000),)
    >>> print(robust("exp(-T s)/(L s)", "T", vary="L").condition)
    0 < L_model/L < 2
    >>> print(robust("1/(s(s+1))", 1, controller="K", vary="K", digits=4).condition)
    0 < K < 2.392
    """
    digits = require_digits(digits)
    points = require_count("number of points", points, 2, _MOST_POINTS)
    if isinstance(plant, Design):
        if controller is not None or not plant.plant.symbols:
            raise DeadbeatError(
                "Give the plant as a formula with its symbols, and the design as controller=."
            )
        plant, controller = plant.plant, plant
    controller = read_controller(controller)
    plant, rest = with_plant_options(opened(plant), options)
    values = with_own_values(controller, varied_names(vary), values)
    period, values = _named_period(plant, period, vary, values, own_period(controller, values))
    whole = rest.get("measure") == "state" or reads_state(controller)
    varied = read_varied(plant, period, vary, values, reads_state=whole)
    if len(varied.ranges) > 2:
        raise DeadbeatError(
            f"{len(varied.ranges)} parameters vary, and a map has two. Give the others values."
        )
    retune = require_flag("retune", retune)
    law = _law(varied, controller, method, cast(LoopOptions, rest), retune, sampled_by, assume)
    result = Robustness(
        nominal={name: varied.nominal_value(name) for name in varied.symbols},
        controller=law.origin,
        plant_read=plant_line(varied.nominal.given, varied.nominal.period),
        notes=tuple(_notes(varied, law, controller, retune)),
        digits=digits,
        has_ranges=bool(varied.ranges),
    )
    loop = SymbolicLoop(varied, law, assume)
    if not varied.ranges:
        return loop.with_condition(result)
    if assume and loop.assumptions:
        note = "The assumptions are not used, since a range says which values count."
        result = replace(result, notes=(*result.notes, note))
    return _over_ranges(result, loop, points, progress)


def _named_period(
    plant: object, period: object, vary: object, values: Given, own: object
) -> tuple[object, Given]:
    """The period and the values, where a name such as T varies and nothing else has that name.

    It then is the period, and one that is given as a number is its nominal value. `own` is the
    controller's period.
    """
    period = own if period is None else period
    names = [name for name in varied_names(vary) if name in _PERIOD_NAMES]
    if not names:
        return period, values
    name, settings = names[0], read_values(dict(values or {}))
    source = (plant.origin or plant) if isinstance(plant, System) else plant
    system, step = read_plant(source, period, settings)
    if step is None and isinstance(plant, System):
        step = period_of(plant)
    nominal = dict.get(settings, name)
    if str(step) == name or (step is None and name not in settings.asked):
        step = None if own is None else duration(own, values=settings)
    elif (
        step is None
        or not step.is_number
        or system.is_discrete
        or name in settings.asked
        or nominal not in (None, step)
    ):
        return period, values
    if nominal is None and step is not None and step.is_number:
        values = {name: step, **(values or {})}
    return name, values


def _law(
    varied: VariedPlant,
    controller: object,
    method: str | None,
    options: LoopOptions,
    retune: bool,
    sampled_by: object,
    assume: Assume,
) -> StudiedLaw:
    if controller is None:
        require_no_sampling(sampled_by)
        return designed_law(varied, method or DEFAULT_METHOD, options, retune=retune, assume=assume)
    if extra := [*options] if method is None else ["method"]:
        raise DeadbeatError(
            f"The controller is given, so the option {extra[0].replace('_', '-')} has nothing to "
            "design. Leave one of them out."
        )
    law = given_law(controller, varied, retune=retune, sampled_by=sampled_by)
    for name, symbol in varied.symbols.items():
        if (
            name not in varied.plant_names | varied.period_names
            and symbol not in law.recipe.symbols
        ):
            raise varied.unknown_name(name, "the plant, the controller or the period")
    varied.settings.require_used()
    return law


def _notes(varied: VariedPlant, law: StudiedLaw, controller: object, retune: bool) -> Iterator[str]:
    plant = varied.nominal.given
    yield from lost_frame(plant, own_frame_speed(controller))
    yield from (*symbol_hints(plant, varied.nominal.period), *plant.notes, *law.notes)
    moved = [name for name, symbol in varied.symbols.items() if symbol in law.recipe.symbols]
    if shared := [name for name in moved if name in varied.plant_names | varied.period_names]:
        yield f"The controller changes with {listed(shared)} too."
    elif retune and not moved:
        yield (
            f"The controller has no {listed([*varied.symbols])}, so {option(retune=True)} changes "
            "nothing."
        )
    elif varied.period_names:
        yield "The controller keeps its coefficients as the period changes."
    if varied.ranges and moved and law.assumed:
        assumed = [formula_text(each.xreplace(varied.own_names)) for each in law.assumed]
        yield f"The controller's formulas serve over all the range. They assume {listed(assumed)}."
    source = varied.source
    if (
        controller is None
        and isinstance(source, Mapping)
        and isinstance(read_record(source), LoopRecord)
    ):
        yield (
            "The file's own controller is not used. To judge it, give the file with "
            f"{option('controller')}."
        )


def _over_ranges(
    result: Robustness, loop: SymbolicLoop, points: int, progress: Progress
) -> Robustness:
    varied, law, digits = loop.varied, loop.law, result.digits
    family = varied.family(law.recipe)
    known = [value for value in result.nominal.values() if value is not None and value.is_number]
    if len(known) == len(result.nominal):
        stable = is_stable_at(family, tuple(map(as_rational, known)))
        result = replace(result, nominal_stable=stable)
    if family.stride > 1:
        note = (
            f"The law repeats every {family.stride} samples, so a frequency is known only up to "
            f"its aliases at multiples of 1/{family.stride} of the sampling frequency."
        )
        result = replace(result, notes=(*result.notes, note))
    if len(varied.ranges) == 2:
        held = [name for name, value in reversed(result.nominal.items()) if value is not None]
        return replace(
            result,
            map=stability_map(family, varied.ranges, points, progress),
            sections=tuple(_section(varied, law, name, digits) for name in held),
        )
    (span,) = varied.ranges
    result = replace(
        result, sections=(MapSection(span, stable_intervals(family, span, digits), family),)
    )
    return loop.with_short_ratio(result) if known and _may_be_short(family) else result


def _may_be_short(family: Family) -> bool:
    """Not if the parameter moves a pole in s, which puts it into an exponential."""
    if not family.is_single or family.plant.model.order > _LOW_ORDER:
        return False
    moved = any(entry.free_symbols for row in family.formulas[0] for entry in row)
    return not (moved and family.plant.is_continuous)


def _section(varied: VariedPlant, law: StudiedLaw, held: str, digits: int) -> MapSection:
    """Along the other parameter, with this one at its nominal value."""
    line = varied.holding(held)
    recipe = law.with_values({varied.symbols[held]: varied.nominal_value(held)}).recipe
    family, (span,) = line.family(recipe), line.ranges
    return MapSection(span, stable_intervals(family, span, digits), family)
