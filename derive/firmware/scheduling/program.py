"""A schedule as the sums of a controller, and the table that `tune` takes their weights from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain, count, pairwise

import numpy
import sympy

from derive.analysis.float_plant import Array
from derive.analysis.saturation.anti_windup import AntiWindup, Wrapping, read_anti_windup
from derive.analysis.saturation.held_limits import held_limits
from derive.arithmetic.precision import map_numbers
from derive.codegen.assignments import Constant
from derive.codegen.control import FADED, Control, kept
from derive.codegen.realisation import (
    Realisation,
    Sum,
    as_assignments,
    copies,
    renamed,
    weighted,
)
from derive.codegen.timing import hoisted
from derive.codegen.tokens import nearest
from derive.codegen.tuning import Interpolation, steady
from derive.controllers.law import Law
from derive.documents.schedules import Schedule
from derive.errors import DeadbeatError
from derive.firmware.scheduling.columns import Column, ColumnNames, column, held
from derive.firmware.scheduling.forms import ScheduledForm, scheduled_form
from derive.firmware.scheduling.rest import at_rest, is_too_wide, law_at
from derive.kernels.identifiers import argument_names
from derive.limits import MAX_NODES
from derive.reading.hardware import Hardware
from derive.spelling import option
from derive.text.plain import number_text

# How often an interval is halved for the states at rest. The export reports the bump that is left.
_MOST_HALVINGS = 5


@dataclass(frozen=True)
class ScheduledProgram:
    """`form` is the law alone, and `control` has it with its anti-windup, on so many `nodes`."""

    form: ScheduledForm
    control: Control
    names: ColumnNames
    nodes: int


def scheduled_program(
    schedule: Schedule, shape: tuple[int, int], hardware: Hardware, c_type: str, language: str
) -> ScheduledProgram:
    schedule, form, rest = _fine_enough(schedule, shape)
    plain = form.realisation().pruned()
    whole = hoisted(plain)
    if hardware.uses_recovery:
        schemes = [read_anti_windup(row.anti_windup, *shape) for row in schedule.rows]
        at_nodes = [law_at(plain, Fraction(index)) for index in range(len(schemes))]
        whole = _with_recovery(whole, schemes, at_nodes)
    rounded = partial(held, c_type=c_type)
    whole = whole.converted(rounded)
    start = [
        weighted(line.target, [(rounded(weight), name) for weight, name in line.terms])
        for line in rest
    ]
    # The incremental form keeps only past signals, which mean the same at every value.
    moving = [line for line in start if isinstance(form, Law) and _moves(line, whole)]
    sample = (*plain.measurements, *plain.disturbances)
    read = tuple(x for x in sample if any(x == name for line in moving for _, name in line.terms))
    names = ColumnNames()
    names.add(chain(*whole.phases, whole.update, start))
    steady_names = {x: kept(x) for x in read} | {x.target: steady(x.target) for x in moving}
    states = [line.target for line in moving]
    start = [line for line in start if line.target not in states]
    start += copies(states, map(steady, states))
    if not names.names:
        raise DeadbeatError(
            f"In {c_type}, no coefficient of this law changes with {schedule.parameter}, so there "
            f"is nothing to interpolate. Design it without {option('schedule')}."
        )
    lookup = names.lookup(schedule.parameter, _nodes(schedule, c_type))
    lowest, highest, nominal = _range(schedule, c_type)
    sums = as_assignments(renamed(moving, steady_names), names.factor)
    tuning = Interpolation("", lookup, lowest, highest, nominal, tuple(states), sums, read)
    bounds = held_limits(hardware, len(whole.inputs), c_type)
    control = Control(whole, bounds, start, FADED[c_type], names.factor, tuning)
    taken = [*control.members, *tuning.variables]
    (argument,) = argument_names([schedule.parameter], language, taken).values()
    tuning = replace(tuning, argument=argument)
    form = map_numbers(form, rounded, (Column,))
    return ScheduledProgram(form, replace(control, tuning=tuning), names, len(schedule.nodes))


def _fine_enough(
    schedule: Schedule, shape: tuple[int, int]
) -> tuple[Schedule, ScheduledForm, list[Sum]]:
    """The same law with more nodes where its states at rest need them; its form, and those sums."""
    for halvings in count():
        form, intervals = scheduled_form(schedule, shape), len(schedule.midpoints)
        law = form.realisation().pruned()
        rest = at_rest(law, intervals)
        moving = [line for line in rest if isinstance(form, Law) and _moves(line, law)]
        wide = [
            x for i, x in enumerate(schedule.midpoints) if moving and is_too_wide(law, moving, i)
        ]
        if not wide or halvings == _MOST_HALVINGS or intervals + len(wide) >= MAX_NODES:
            break
        schedule = schedule.with_nodes(wide)
    return schedule, form, rest


def _moves(line: Sum, law: Realisation) -> bool:
    """Whether it gives a state whose value at rest depends on the parameter."""
    return line.target in law.states and any(isinstance(w, Column) for w, _ in line.terms)


def _with_recovery(
    law: Realisation, schemes: Sequence[AntiWindup], at_nodes: Sequence[Realisation]
) -> Realisation:
    solved = [each.without_algebraic_loop(own) for each, own in zip(schemes, at_nodes, strict=True)]

    def columns(matrices: Sequence[Array]) -> Array:
        found = numpy.empty(matrices[0].shape, object)
        for place in numpy.ndindex(found.shape):
            found[place] = column(*(matrix[place] for matrix in matrices))
        return found

    F, B, C, D = (columns([vars(each.copy)[name] for each in solved]) for name in "FBCD")
    copy, K = replace(solved[0].copy, F=F, B=B, C=C, D=D), columns([each.K for each in solved])
    fast = numpy.all([each.fast_states for each in solved], 0).tolist()
    return Wrapping(replace(solved[0], copy=copy, K=K), law, lambda w: w, fast).realisation()


def _number(value: sympy.Rational, c_type: str) -> Fraction:
    return Fraction(nearest(number_text(value, 40), c_type))


def _nodes(schedule: Schedule, c_type: str) -> tuple[Fraction, ...]:
    nodes = tuple(_number(schedule.without_nudge(node), c_type) for node in schedule.nodes)
    if any(low >= high for low, high in pairwise(nodes)):
        raise DeadbeatError(
            f"Two nodes of {schedule.parameter} are too close for a {c_type} to tell apart. "
            "Schedule its change from a fixed value, or use double."
        )
    return nodes


def _range(schedule: Schedule, c_type: str) -> list[Constant]:
    meaning = f"The range of {schedule.parameter}, and its value until tune gives another."
    values = {"lowest": schedule.low, "highest": schedule.high, "nominal": schedule.nominal}
    return [Constant(name, _number(value, c_type), meaning) for name, value in values.items()]
