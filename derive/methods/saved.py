"""A saved design, or a loop from another tool, as a `Design`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from derive.arithmetic.field import Field
from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.advice import Advice
from derive.designs.hardware import saved_setup
from derive.designs.method import Method
from derive.designs.problem import pose
from derive.designs.record import ANOTHER_PLANT, AS_WRITTEN
from derive.designs.result import Design, Solution, closed
from derive.designs.verdict.diagnosis import rounding_cautions
from derive.documents.loops import LoopDocument, NeedsValues, read_loop, read_loop_record
from derive.documents.records.kinds import LoopRecord
from derive.documents.schedules import at_values, read_schedule
from derive.errors import DeadbeatError
from derive.methods.catalogue import METHODS
from derive.methods.redesign import names_its_method, redesign
from derive.model.references import STEP, Reference
from derive.prediction.for_plant import MODELS
from derive.reading.builders import Given
from derive.reading.containers import as_sequence
from derive.reading.entries import DocumentSource
from derive.reading.references import read_reference
from derive.reading.settings import Settings, read_values
from derive.reading.values import exact


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LoadedDesign(Design[Law]):
    """A design that remembers its document: its digits, and what was claimed before rounding."""

    saved: LoopDocument
    # The document with its formulas, if it has any, and the values of their symbols.
    _source: LoopRecord
    _values: Given = None

    @property
    def reading_notes(self) -> list[str]:
        return [*super().reading_notes, *self.saved.notes]

    def details(self, digits: int = DEFAULT_DIGITS) -> dict[str, Any]:
        """Those of the design behind the document. Empty if its method does not give this law."""
        return self._original.details(digits) if self._original else {}

    def _method_entries(self, digits: int) -> LoopRecord:
        """A design for a range is derived again from its tolerance, so that is saved again."""
        if self._source.tolerance is None or self.model != AS_WRITTEN or not self._original:
            return LoopRecord()
        return LoopRecord(tolerance=self._original._method_entries(digits).tolerance)

    @cached_property
    def _original(self) -> Design[Law] | None:
        sources = [self._source]
        if self._source.model == AS_WRITTEN:
            # Saved again, it names no model, and may state more digits than its law was given.
            digits = min(self._source.digits or DEFAULT_DIGITS, DEFAULT_DIGITS)
            sources = [self._source | LoopRecord(model=model, digits=digits) for model in MODELS]
        for source in sources:
            with suppress(DeadbeatError):
                return redesign(source, self._values)
        return None


def load(source: DocumentSource | Design[Law], *, values: Given = None) -> Design[Law]:
    """A saved design, or a loop from another tool, with its coefficients exactly as written.

    Rounded coefficients leave a tiny error for good, so `settling_samples` is None as a rule.
    The options, the limits, the sensor and the anti-windup that the document states come with it,
    and `details()` derives the design again.

    `values` gives numbers to the symbols of a symbolic design. If any symbol is left, the design
    is derived again by its own method, and must agree with the document. For a scheduled design
    it gives the parameter a value, and the result is the interpolated law around the plant there.

    >>> load({"plant": "1/s", "period": 1, "R": [1], "S": [0.5]}).assess(3).spectral_radius
    1/2
    """
    record = read_loop_record(source.document() if isinstance(source, Design) else source)
    if interpolated := at_values(record, values):
        design = load(interpolated)
        assert isinstance(design, LoadedDesign)
        saved = replace(design.saved, notes=tuple(interpolated.notes or ()))
        # The anti-windup's copy is interpolated too, so it is not exactly this plant.
        model = ANOTHER_PLANT if interpolated.anti_windup else AS_WRITTEN
        return replace(design, saved=saved, model=model)
    try:
        loaded = as_design(read_loop(record, values), values)
        design = replace(loaded, _source=record, _table=read_schedule(record))
    except NeedsValues:
        if not names_its_method(record):
            raise
        design = redesign(record, values)
    return replace(design, _setup=saved_setup(record, design.plant.shape))


def as_design(saved: LoopDocument, values: Given = None) -> LoadedDesign:
    plant = pose(saved.plant, saved.period, "exact", None).plant

    def solve(field: Field) -> Solution:
        law = saved.exact(field) if saved.exact else saved.law.converted(field.number)
        return Solution(law.normalised(), [], {})

    solution = plant.sampled.recipe.derived(solve)
    method = saved.record.method
    name = method if method and re.fullmatch(r"[\w -]{1,40}", method) else "given"
    loop = closed(plant, solution)
    options = saved.record.options or {}
    known = METHODS.get(name) or Method(name)
    advice = Advice(reference=_made_for(saved, options, values), cures=known.cures)
    if name == "given":
        advice = replace(advice, cautions=partial(rounding_cautions, saved.record.controller))
    kept = _read_options(known, options, values)
    return LoadedDesign(
        name,
        AS_WRITTEN,
        kept,
        loop,
        advice,
        solution,
        saved=saved,
        _source=saved.record,
        _values=values,
    )


def _read_options(
    method: Method, options: Mapping[str, object], values: Given
) -> dict[str, object]:
    """As the design had them. They only describe the law, so one that is unreadable is left out."""
    settings, kept = read_values(values), {}
    for key, keyword in method.keywords.items():
        if (written := options.get(key)) is not None:
            with suppress(DeadbeatError):
                is_plain = method.declared[keyword].saved == "plain"
                kept[key] = written if is_plain else _exact_values(written, key, settings)
    return kept


def _exact_values(written: object, what: str, settings: Settings) -> object:
    if isinstance(written, Mapping):
        ranges = ((name, as_sequence(ends) or ()) for name, ends in written.items())
        return {name: tuple(exact(end, what, settings) for end in ends) for name, ends in ranges}
    if isinstance(written, list | tuple):
        return [_exact_values(part, what, settings) for part in written]
    return exact(written, what, settings)


def _made_for(saved: LoopDocument, options: Mapping[str, object], values: Given) -> Reference:
    """The options only describe the law, so it loads without them. `verify` judges them."""
    with suppress(DeadbeatError):
        found = read_reference(options.get("reference"), saved.period, read_values(values))
        return STEP if any(each.free_symbols for each in found.frequencies) else found
    return STEP
