"""Design documents, and loops from other tools."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy

from derive.arithmetic.precision import Recipe
from derive.controllers.law import Law
from derive.controllers.state_feedback import COMMANDS
from derive.documents.closed_forms import ClosedForm
from derive.documents.evaluation import NoValue, Point, Value
from derive.documents.laws import WORKED_DIGITS, NeedsValues, read_law, require_values
from derive.documents.records.kinds import LoopRecord
from derive.documents.schedules import at_values
from derive.documents.symbolic import DECIMAL, SymbolicDocument, mapped
from derive.documents.symbolic_entries import read_symbolic
from derive.documents.written_laws import (
    listed_entries,
    opened_controller,
    read_written_law,
    require_no_sampling,
)
from derive.errors import DeadbeatError, excerpt
from derive.model.systems import System
from derive.reading.entries import DocumentSource, read_record
from derive.reading.plants import read_plant
from derive.reading.settings import Settings, read_values
from derive.spelling import option, task
from derive.text.plain import exact_text

__all__ = [
    "LoopDocument",
    "NeedsValues",
    "SymbolicDocument",
    "read_loop",
    "read_symbolic",
]

_TUNED_DIGITS = 40


@dataclass(frozen=True)
class LoopDocument:
    """`law` holds the coefficients as written, as Decimals. `record` is the whole document.

    Where a formula has no short decimal, `law` has it to `worked_digits`, and `exact` is the law
    without that rounding. `notes` say how a law that was written by hand has been read.
    """

    plant: System
    period: sympy.Expr
    law: Law
    record: LoopRecord
    exact: Recipe[Law] | None = None
    worked_digits: int | None = None
    notes: tuple[str, ...] = ()

    @property
    def digits(self) -> int | None:
        """Those that the coefficients were rounded to. Without them they are exact."""
        return self.record.digits


def read_loop_record(source: DocumentSource) -> LoopRecord:
    if not isinstance(record := read_record(source), LoopRecord):
        raise _no_loop()
    return record


def read_loop(source: DocumentSource, values: object = None, *, digits: int = 0) -> LoopDocument:
    """The plant and the law as they are stated. Only a controller in s is sampled.

    `values` gives every symbol a value. The law of a symbolic design is then worked out to 40
    digits, and any other formula to 60; or to `digits` if that is more.
    """
    record = read_loop_record(source)
    if interpolated := at_values(record, values):
        return replace(read_loop(interpolated), notes=tuple(interpolated.notes or ()))
    symbolic = read_symbolic(record) if values or _may_have_symbols(record) else None
    if symbolic:
        point = symbolic.given(values)
        return _at_values(symbolic, record, point, max(digits, _TUNED_DIGITS))
    if not record.has_plant:
        raise _no_loop()
    settings = read_values(values)
    system, step = read_plant(record, None, settings)
    step = _required_period(step, record)
    require_values(system.symbols | step.free_symbols, "The design")
    loop = _with_law(system, step, record, settings, max(digits, WORKED_DIGITS))
    if values and not settings.asked:
        raise DeadbeatError(
            f"A value is given for {min(settings)}, but this design has no symbols. Leave "
            f"{option('values')} out, or design again with a symbol in place of the number."
        )
    if values:
        settings.require_used()
    return loop


def _no_loop() -> DeadbeatError:
    return DeadbeatError(
        "A design document needs a plant, a period and a controller with R, S and T. Make one "
        f"with: {task('save a design')}"
    )


def _with_law(
    plant: System, period: sympy.Expr, record: LoopRecord, settings: Settings, digits: int
) -> LoopDocument:
    controller = opened_controller(record.law, period, settings)
    listed, sampled_by = listed_entries(controller), record.sampled_by
    law = None if listed is None else read_law(listed, *plant.shape, settings, digits)
    if law and record.is_saved_design:
        require_no_sampling(sampled_by)
        return LoopDocument(plant, period, law, record)
    written = read_written_law(controller, plant.shape, period, settings, sampled_by)
    require_values(written.recipe.symbols, "The controller")
    if law is None:
        ratio = written.recipe.evaluate(digits)
        law = read_law({"R": ratio.R, "S": ratio.S}, 1, 1, digits=digits)
    loop = LoopDocument(plant, period, law, record, notes=written.notes())
    lengths: list[int] = []
    law.converted(lambda value: lengths.append(len(value.as_tuple().digits)))
    is_rounded = digits in lengths and (listed is None or _has_formulas(listed))
    return replace(loop, exact=written.recipe, worked_digits=digits) if is_rounded else loop


def _may_have_symbols(record: LoopRecord) -> bool:
    """A saved design in numbers has only decimals in its law, and need not be read twice."""
    return "named" in record or _has_formulas(record.controller)


def _has_formulas(controller: object) -> bool:
    written: list[object] = []
    mapped(controller, written.append)
    return not all(
        DECIMAL.fullmatch(str(leaf)) for leaf in written if leaf not in (None, *COMMANDS)
    )


def require_law_shapes(document: SymbolicDocument) -> None:
    """Each form is a law for this plant, whatever the values of its formulas."""
    if document.plant is None:
        raise DeadbeatError(f"A design document needs a plant. Make one with: {task('design')}")

    def placeholder(leaf: object) -> object:
        # Some laws need a matrix to be zero.
        return ("0" if leaf.text == "0" else "1") if isinstance(leaf, ClosedForm) else leaf

    for form in document.forms.values():
        read_law(mapped(form, placeholder), *document.plant.shape)


def _at_values(
    document: SymbolicDocument, record: LoopRecord, point: Point, digits: int
) -> LoopDocument:
    left = {symbol.name for value in point.values() for symbol in value.free_symbols}
    require_values({*document.symbols, *left} - point.keys(), "The design")
    require_law_shapes(document)
    system, period = document.plant_at(point)
    form = min(document.forms.values(), key=lambda each: len(document.roundings(each)))
    try:
        numbers = document.values(form, point, digits + 5)
    except NoValue as error:
        raise NoValue(f"{error} The design does not exist at these values. Use others.") from None
    controller = mapped(numbers, lambda x: _decimal(x, digits) if hasattr(x, "_mpf_") else x)
    broken = dict.fromkeys(document.broken_conditions(point))
    notes = (f"The values break the design's condition {excerpt(text)}." for text in broken)
    in_numbers = LoopRecord(
        plant=system.description(),
        period=exact_text(period),
        method=record.method,
        model=record.model,
        options=record.options,
        controller=controller,
        digits=record.digits if document.roundings(form) else digits,
        stable=None if broken else record.stable,
    )
    system = replace(system, notes=(*system.notes, *notes)) if broken else system
    return LoopDocument(system, period, read_law(controller, *system.shape), in_numbers)


def _decimal(value: Value, digits: int) -> str:
    """Short where it ends in many zeros, which marks it as exact."""
    short, full = (value.context.nstr(value, digits, strip_zeros=bare) for bare in (True, False))
    return str(short.removesuffix(".0") if len(full) - len(short) > digits // 2 else full)


def _required_period(step: sympy.Expr | None, record: LoopRecord) -> sympy.Expr:
    if step is None:
        T = record.law.get("T") if isinstance(record.law, Mapping) else None
        is_number = isinstance(T, str | int | float)
        beside = " T beside R and S is the polynomial of the reference." if is_number else ""
        raise DeadbeatError(f'The loop needs a sampling period, such as "period": 0.02.{beside}')
    return step
