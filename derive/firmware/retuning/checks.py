"""A symbolic design as a program with `tune`, judged at the values that are given."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy

from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.held_limits import held_limits
from derive.arithmetic.balls import Balls
from derive.codegen.control import FADED, Control
from derive.codegen.execution import tuned_numbers
from derive.codegen.program import factors
from derive.codegen.tokens import nearest
from derive.controllers.law import Law
from derive.designs.result import Design
from derive.errors import DeadbeatError
from derive.firmware import description
from derive.firmware.checks import Checked, UnstableExport, how_to_force, judged_in_loop
from derive.firmware.controller import Controller
from derive.firmware.retuning.recording import CodeTarget, Recorded, coefficient, record, symbols_of
from derive.firmware.retuning.values import Point, design_at, point_text, read_point
from derive.firmware.shipped import Shipped
from derive.firmware.structures.forms import AsDesigned, Form
from derive.firmware.word_length.number_formats import NumberFormat
from derive.kernels.identifiers import argument_names
from derive.reading.builders import Given
from derive.reading.hardware import Hardware
from derive.spelling import option, task

_TUNABLE = ("direct", "matrix")
_RECOVERY = (
    "tune also works out the anti-windup's copy of the plant, and its gain. If the plant is "
    "stable, a Lyapunov function proves that this gain recovers from every step that the limits "
    "can hold, given the true values, exact arithmetic and no noise. For any other plant, tune "
    "checks only that it recovers once no limit acts."
)


@dataclass(frozen=True)
class Tunable(Shipped):
    """`law` has the anti-windup in it, and the weights that `tune` gave, if it was run."""

    whole: Control

    def control(self, scheme: AntiWindup | None, *, with_start: bool = False) -> Control:
        """The runs take the weights as numbers. The operations and their order are the same."""
        if with_start:
            return self.whole
        return Control(self.law, self.whole.bounds, None, self.whole.faded)


@dataclass(frozen=True)
class AtValues(Controller):
    """The design at some values, whose rounded coefficients are those that `tune` gave."""

    tuned: Form = field(kw_only=True)

    def held(
        self, structure: str, word: NumberFormat, *, clamped: bool = False
    ) -> tuple[Form, list[str]]:
        return self.tuned, []


def check_tuned(
    controller: Controller,
    hardware: Hardware,
    structure: str | None,
    c_type: str,
    force: bool,
    language: str,
    values: Given,
) -> Checked:
    design = controller.design
    assert design is not None
    symbols = sorted({symbol.name for symbol in symbols_of(design)})
    point = read_point(values, symbols) if values else None
    kind = tunable_structure(controller, structure, hardware)
    target = CodeTarget(language, c_type, kind, hardware, argument_names(symbols, language))
    recorded, control = _program(design, target)
    if {*control.members} & {*target.arguments.values()}:
        target = replace(target, arguments=argument_names(symbols, language, control.members))
        recorded, control = _program(design, target)
    shipped = Tunable(control.law, hardware, c_type, control)
    facts = [*description.design_facts(controller), *_tune_facts(target)]
    scheme = [_RECOVERY] if hardware.uses_recovery else []
    if point is not None:
        checked = _judged(design, target, recorded, shipped, point, force)
        return replace(checked, facts=facts, verdicts=[*scheme, *checked.verdicts], symbols=symbols)
    notes = [_not_judged_note()]
    if design.stable is False:
        notes.insert(0, "The loop is UNSTABLE at any values of the symbols.")
        if not force:
            raise UnstableExport(f"{notes[0]} Change the design. {how_to_force()}", None)
    return Checked(shipped, kind, facts, [*scheme, *notes], notes, symbols=symbols)


def tunable_structure(controller: Controller, structure: str | None, hardware: Hardware) -> str:
    plain = hardware.limited and not hardware.uses_recovery
    own = [each for each in controller.structures if each in _TUNABLE]
    lacking = structure in _TUNABLE and structure not in own
    kind = str(structure) if lacking else controller.require(structure, clamped=plain)
    if kind not in own:
        raise DeadbeatError(
            f"The {kind} structure cannot be tuned for this law. Use {' or '.join(own)}, or give "
            f"the symbols values with {option('values')} of {task('design')}, and export that "
            "design."
        )
    if plain and kind == "matrix" and not controller.own_law.sees_input:
        raise DeadbeatError(
            "In the matrix structure this law would wind up against a clamp. Export it with "
            f"{option(anti_windup='recovery')}, which suits any law."
        )
    return kind


def _program(design: Design[Law], target: CodeTarget) -> tuple[Recorded, Control]:
    recorded = record(design, target)
    sums, start = recorded.parts.sums, recorded.parts.start
    bounds = held_limits(target.hardware, len(sums.inputs), target.c_type)
    faded = FADED[target.c_type]
    return recorded, Control(sums, bounds, start, faded, coefficient, recorded.tuning)


def _tune_facts(target: CodeTarget) -> Iterator[str]:
    names = (name if name == s else f"{name} (for {s})" for s, name in target.arguments.items())
    yield f"Coefficients: worked out by tune, from {', '.join(names)}"
    if target.language == "C":
        yield "Compile without -ffast-math, which breaks tune, and link the math library."


def _judged(
    design: Design[Law],
    target: CodeTarget,
    recorded: Recorded,
    shipped: Tunable,
    point: Point,
    force: bool,
) -> Checked:
    at = point_text(point)
    exact = design_at(design, point)
    given = [nearest(str(sympy.N(value, 40)), target.c_type) for value in point.values()]
    numbers = tuned_numbers(recorded.whole, given, target.c_type)
    if numbers is None:
        causes = ["a number is out of its range", "a pole is too fast"]
        if target.hardware.uses_recovery:
            causes.append("no anti-windup gain was found")
        cures = ["other units", "another period"]
        if target.c_type == "float":
            cures.insert(0, "double")
        raise DeadbeatError(
            f"At {at}, the design exists, but tune refuses in {target.c_type}: "
            f"{', or '.join(causes)}. Try {' or '.join(cures)}, or export a design in numbers."
        )
    parts = recorded.parts.at(numbers)
    form = AsDesigned(parts.law(Balls(64)))
    controller = AtValues(exact.loop.law, exact.plant_read, (), exact, tuned=form)
    scheme = parts.copy.scheme() if parts.copy else None
    shipped = replace(shipped, law=parts.sums)
    checked = judged_in_loop(controller, shipped, target.structure, force, scheme)
    head = (
        f"Judged at {at}: tune was run in {target.c_type}, and what follows holds for the "
        "coefficients that it gave. No other values were judged."
    )
    if any(isinstance(factor, sympy.log) for factor in factors(recorded.tuning.body)):
        head += " It calls log, whose last bit may differ on the target."
    return replace(checked, verdicts=[head, *checked.verdicts])


def _not_judged_note() -> str:
    return (
        "NOT JUDGED: no values were given, so this code has not been run, and tune does not check "
        f"that the loop is stable. Export with {option('values')} for every symbol to judge it at "
        "those values."
    )
