"""A scheduled design as a program, judged across its range as its own tune sets it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy
import sympy

from derive.analysis.float_plant import float_plant
from derive.analysis.saturation.judging import Run
from derive.analysis.saturation.running import Simulator
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Element
from derive.arithmetic.precision import map_numbers
from derive.caching import cached_property
from derive.codegen.execution import executable
from derive.controllers.law import Law
from derive.designs.result import Design
from derive.designs.scheduling.equipping import equipped, run_values, scheme_at
from derive.designs.scheduling.loops import plant_at
from derive.documents.schedules import Schedule
from derive.errors import DeadbeatError
from derive.firmware import description
from derive.firmware.checks import Checked, RefusedExport, judged_in_loop
from derive.firmware.controller import Controller
from derive.firmware.retuning.checks import AtValues, Tunable, tunable_structure
from derive.firmware.scheduling.columns import Column
from derive.firmware.scheduling.program import ScheduledProgram, scheduled_program
from derive.firmware.shipped import NUMBER_TYPES
from derive.firmware.structures.forms import AsDesigned
from derive.methods.saved import load
from derive.reading.builders import Given
from derive.reading.hardware import Hardware
from derive.spelling import option
from derive.text.words import listed


def fixed_for_integers(controller: Controller, values: Given) -> Controller:
    """Integer code has one law, so the parameter needs a value."""
    schedule = controller.schedule
    assert schedule is not None and controller.design is not None
    if not values:
        raise DeadbeatError(
            "A schedule is exported in float or double, since the scales and the error bound of "
            f"integer code hold for one law only. Use {option(c_type='float')}, or export the law "
            f"at one value with {option(values={schedule.parameter: ...})}."
        )
    design = load(controller.design, values=values)
    return Controller(design.loop.law, design.plant_read, design.reading_notes, design)


def check_scheduled(
    controller: Controller,
    hardware: Hardware,
    structure: str | None,
    c_type: str,
    force: bool,
    language: str,
    values: Given,
) -> Checked:
    """`values` may give the parameter another nominal value."""
    design, table = controller.design, controller.schedule
    assert design is not None and table is not None
    kind = _structure(controller, structure, hardware)
    schedule = equipped(table, hardware, design.plant.shape[1])[0]
    if values:
        schedule = schedule.with_nominal(schedule.value_in(values))
    program = scheduled_program(schedule, design.plant.shape, hardware, c_type, language)
    trials = _Trials(schedule, program, hardware, c_type, kind)
    tried = [*dict.fromkeys([schedule.nominal, *run_values(schedule)])]
    found = {value: trials.judged(value, force) for value in tried}
    failing = [value for value, each in found.items() if not (each.run and each.run.recovers)]
    shown = (failing or tried)[0]
    facts = [
        *description.design_facts(controller),
        f"Coefficients: interpolated by tune, for {schedule.span_text}, in a table of "
        f"{len(program.names.names)} by {program.nodes} nodes",
    ]
    first, *rest = found[shown].verdicts
    verdicts = [f"At {schedule.place(shown)}: {first}", *rest]
    places = listed(map(schedule.place, failing)) if failing else ""
    summary = f"The code FAILS its runs at {places}." if failing else trials.summary(found)
    return replace(
        found[shown],
        facts=facts,
        verdicts=[summary, *verdicts],
        notes=[summary, *found[shown].notes],
        symbols=[schedule.parameter],
    )


def _structure(controller: Controller, structure: str | None, hardware: Hardware) -> str:
    own = controller.structures[0]
    if structure not in (None, own):
        raise DeadbeatError(
            "A schedule is judged with its own coefficients interpolated, so this one has only "
            f"the {own} structure. Leave {option('structure')} out."
        )
    return tunable_structure(controller, own, hardware)


@dataclass(frozen=True)
class _Trials:
    schedule: Schedule
    program: ScheduledProgram
    hardware: Hardware
    c_type: str
    structure: str

    def _design_at(self, value: sympy.Rational) -> Design[Law]:
        return load(self.schedule.loop_at(value))

    @cached_property
    def _tuner(self) -> Any:
        return executable(self.program.control.program("Tuner"), NUMBER_TYPES[self.c_type])()

    def judged(self, value: sympy.Rational, force: bool) -> Checked:
        """As any export is, with the weights that the program's own tune gives at this value."""
        program, exact = self.program, self._design_at(value)
        self._tuner.tune(NUMBER_TYPES[self.c_type](float(value)))
        numbers = {name: float(number) for name, number in self._tuner.c.items()}

        def weight(entry: Element) -> Element:
            return program.names.value(entry, numbers)

        form = map_numbers(program.form, weight, (Column,))
        law = form.converted(lambda x: x) if isinstance(form, Law) else form.law(Balls(64))
        tuned = AtValues(exact.loop.law, exact.plant_read, (), exact, tuned=AsDesigned(law))
        sums = program.control.law.converted(weight)
        shipped = Tunable(sums, self.hardware, self.c_type, program.control)
        scheme = scheme_at(self.schedule, value, exact.loop.plant)
        try:
            return judged_in_loop(tuned, shipped, self.structure, force, scheme)
        except RefusedExport as refusal:
            text = f"At {self.schedule.place(value)}: {refusal}"
            raise type(refusal)(text, refusal.loop, refusal.run) from None

    def _bump(self, value: sympy.Rational, run: Run) -> float | None:
        """How far y moves, as a share of the step, when the loop at rest is tuned elsewhere."""
        others = (node for node in self.schedule.nodes if node != value)
        nearest = min(others, key=lambda node: abs(node - value))
        plant, number = float_plant(plant_at(self.schedule, value)), NUMBER_TYPES[self.c_type]
        if plant.has_feedthrough:
            return None  # A run solves the algebraic loop once, for one set of coefficients.
        hardware = self.hardware.with_exact_sensor()
        running = Simulator(self.program.control, number, plant, hardware).start()
        reference = run.step * numpy.array(run.direction)
        running.tune(float(value))
        before = running.follow(reference, 2 * run.step_samples).y[-1]
        running.tune(float((value + nearest) / 2))
        after = running.follow(reference, run.step_samples).y
        return float(abs(after - before).max() / abs(run.step))

    def summary(self, found: dict[sympy.Rational, Checked]) -> str:
        schedule, name = self.schedule, self.schedule.parameter
        radii = {v: float(each.loop.spectral_radius or 0) for v, each in found.items() if each.loop}
        worst = max(radii, key=radii.__getitem__)
        text = (
            f"tune was run in {self.c_type} at {len(found)} values of {name}: the nominal one, "
            "the ends, and some between nodes. With the coefficients that it gave, the loop around "
            "the exact plant is stable at each, and passes its runs. Its largest pole has "
            f"|z| = {radii[worst]:.6g}, at {schedule.place(worst)}. All this takes {name} as "
            "constant: nothing is claimed of how fast it may change."
        )
        bumps = (self._bump(value, each.run) for value, each in found.items() if each.run)
        if (bump := max((each for each in bumps if each is not None), default=None)) is None:
            return text
        return (
            f"{text} With the loop at rest and the plant unchanged, a tune halfway to the nearest "
            f"node moved y by up to {bump:.2g} of the step."
        )
