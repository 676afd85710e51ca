"""A design as a JSON document. docs/formats.md describes it."""

from collections.abc import Callable, Iterable

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.precision import DEFAULT_DIGITS, map_numbers, require_digits
from derive.controllers.law import Law
from derive.designs.advice import Caution
from derive.designs.complex_law import complex_entry
from derive.designs.digits import default_digits, digits_for_stability
from derive.designs.record import DesignRecord
from derive.designs.verdict import sentences as verdict
from derive.designs.verdict.disturbances import disturbance_entries
from derive.documents.records.kinds import LoopRecord, PlantRecord
from derive.documents.records.tables import (
    CautionEntry,
    CureEntry,
    DefinitionEntry,
    LoadEntry,
    NamedEntry,
)
from derive.documents.records.writer import Document, written
from derive.model.references import REFERENCES
from derive.reading.values import exact
from derive.spelling import option
from derive.text.named_form import NamedForm
from derive.text.plain import exact_text, formula_text, number_text, text_tree


def as_document(
    design: DesignRecord,
    digits: int | None,
    notes: list[str],
    cautions: Iterable[Caution],
    named: Callable[[], NamedForm[Law]],
) -> Document:
    asked = DEFAULT_DIGITS if digits is None else require_digits(digits)
    stable_at = digits_for_stability(design.loop, asked)
    needed = default_digits(design.loop) if digits is None else stable_at
    if stable_at != asked:
        notes.append(
            f"With its coefficients rounded to {asked} digits, this loop is unstable. "
            + (
                f"They are given to {needed}."
                if digits is None
                else f"Use {option(digits=needed)}."
            )
        )
    digits = needed if digits is None else asked
    record = LoopRecord(plant=design.plant.description(), plant_read=design.plant_read)
    record |= _period_entries(design.period, digits)
    record |= LoopRecord(
        method=design.method,
        model=design.model,
        options=text_tree(map_numbers(design.options, exact_text, (sympy.Expr,)), digits),
    )
    if design.assumptions:
        record |= LoopRecord(assume=[*design.assumptions])
    record |= LoopRecord(
        digits=digits,
        verdict=verdict.verdict(design),
        basis=verdict.basis(design),
        notes=notes,
        cautions=[*map(_caution_entry, cautions)],
        conditions=[formula_text(condition) for condition in design.conditions],
    )
    record |= _figures(design, digits) | law_entries(design.loop, digits)
    if design.loop.symbolic:
        record |= LoopRecord(named=named_entry(named(), digits))
    record |= complex_entry(design, digits)
    record |= disturbance_entries(design.loop, digits)
    record |= design._method_entries(digits) | design._hardware_loop.entries()
    if design.schedule:
        record |= LoopRecord(schedule=design.schedule.entry)
    return written(record)


def _caution_entry(caution: Caution) -> CautionEntry:
    entry = CautionEntry(kind=caution.kind, text=caution.text, severe=caution.severe, cure=None)
    if (cure := caution.cure) is None:
        return entry
    stated = CureEntry(options=dict(cure.options), without=[*cure.without], tried=cure.tried)
    return entry | CautionEntry(cure=stated)


def _figures(design: DesignRecord, digits: int) -> LoopRecord:
    """Each figure of the assessment goes under its own name."""
    loop = design.loop
    figures = {
        name: value for name, value in vars(loop.assess(digits)).items() if name != "complete"
    }
    if figures["noise_gain"] is not None:
        figures["noise_gain"] = number_text(figures["noise_gain"], loop.noise_gain(digits).digits)
    if design.plant.shape[1] > 1:
        del figures["delay_margin"]
    elif design.period.free_symbols and not loop.symbolic:
        del figures["delay_margin"]  # It is in seconds, and null would say that it has no limit.
    record = LoopRecord(**text_tree(figures, digits))
    if not loop.symbolic:
        loads = [LoadEntry(**text_tree(vars(each), digits)) for each in loop.load_responses(digits)]
        record |= LoopRecord(load_response=loads or None)
    if len(loop.plant.tracked) == 1 or not loop.symbolic:
        integrators = REFERENCES.get(str(design.options.get("reference")), 0)
        record |= LoopRecord(**text_tree(loop.rising_entries(integrators), digits))
    return record


def law_entries(loop: ClosedLoop, digits: int) -> LoopRecord:
    if loop.law.symbols and not worked(loop.law).can_expand:
        return LoopRecord(controller=None)
    record = LoopRecord(controller=text_tree(loop.law_at(digits).entries(), digits))
    if not loop.symbolic:
        record |= LoopRecord(
            characteristic=text_tree(loop.characteristic(digits), digits),
            step_inputs=text_tree(loop.step_inputs(digits), digits),
        )
    return record | LoopRecord(**text_tree(loop.law_figures(digits), digits))


def named_entry(form: NamedForm[Law], digits: int) -> NamedEntry:
    where = [DefinitionEntry(**each) for each in form._entries()]
    return NamedEntry(where=where, controller=text_tree(form.result.entries(), digits))


def _period_entries(period: sympy.Expr, digits: int) -> PlantRecord:
    text = text_tree(period, digits)
    if period.free_symbols or exact(text) == period:
        return PlantRecord(period=text)
    return PlantRecord(period=text, exact_period=exact_text(period))
