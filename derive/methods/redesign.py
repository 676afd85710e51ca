"""The design that a document holds, made again by its own method, and compared with it."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeGuard

import sympy

from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.controllers.law import Law
from derive.designs.document import named_entry
from derive.designs.method import Saved
from derive.designs.record import ANOTHER_PLANT, AS_WRITTEN
from derive.designs.request import designed
from derive.designs.result import Design, without_warning
from derive.documents.evaluation import NoValue, Point
from derive.documents.loops import (
    LoopDocument,
    SymbolicDocument,
    read_loop,
    read_symbolic,
)
from derive.documents.records.kinds import LoopRecord, PlantRecord, ResultRecord
from derive.documents.records.tables import ToleranceEntry
from derive.errors import DeadbeatError, excerpt
from derive.methods.catalogue import METHODS
from derive.prediction.for_plant import MODELS
from derive.reading.builders import Given
from derive.reading.entries import DocumentSource, plant_of, read_record
from derive.reading.hardware import as_options
from derive.reading.plants import read_plant
from derive.reading.settings import read_values
from derive.sampling.sample import sample
from derive.spelling import option, task
from derive.text.plain import formula_text

_DIGITS = 30
# Powers of ten either side of 1 that each point's values are drawn from.
_RANGES = (0.3, 1, 3)
_DRAWS = 20
# A formula whose terms cancel to less than this may be evaluated as zero.
_LOST = 1e-100


class NotItsDesign(DeadbeatError):
    """A document's method and options do not give the controller that it holds."""


@dataclass(frozen=True)
class SavedRequest:
    """What a design was asked for, as its document writes it. `plant` has the period too."""

    plant: Mapping[str, object]
    method: str
    model: str
    options: Mapping[str, object]
    # A design for a range needs the plant with its symbols.
    tolerance: ToleranceEntry | None = None
    assume: tuple[str, ...] = ()
    # The actuator and the sensor, if the method chose its law by how it runs with them.
    hardware: object = None

    @property
    def varied_plant(self) -> Mapping[str, object]:
        if self.tolerance is None:
            return self.plant
        stated, nominal = self.tolerance.plant, self.tolerance.nominal
        return {"plant": stated, "period": self.plant.get("period"), "values": nominal}

    def design(self, values: Given = None) -> Design[Law]:
        method = METHODS[self.method]
        keywords: dict[str, object] = {"assume": self.assume}
        for name, value in self.options.items():
            if (keyword := method.keywords.get(name, name)) not in method.keywords.values():
                raise NotItsDesign(
                    f"The document has the option '{excerpt(name)}', and the method {self.method} "
                    f"has none such in this version. {_how_to_remake()}"
                )
            keywords[keyword] = value if keyword == name else Saved(value)
        if isinstance(self.hardware, Mapping) and method.searches(self.options):
            keywords |= as_options(self.hardware)
        plant: object = self.varied_plant if "tolerate" in keywords else self.plant
        settings = read_values(values)
        if self.model in MODELS and "model" in method.declared:
            keywords["model"] = self.model
        elif self.model != "exact":
            plant = sample(*read_plant(plant, None, settings), method=self.model)
        with without_warning():
            return designed(method, plant, None, settings, keywords)


def names_its_method(record: PlantRecord) -> TypeGuard[LoopRecord]:
    """Whether a method of this package made the controller, for this very plant."""
    return (
        isinstance(record, LoopRecord)
        and record.method in METHODS
        and record.options is not None
        and record.model not in (ANOTHER_PLANT, AS_WRITTEN)
    )


def read_request(record: PlantRecord) -> SavedRequest:
    if not names_its_method(record):
        reason = "It does not name a method and its options, as a saved design does"
        if isinstance(record, LoopRecord) and record.model in (ANOTHER_PLANT, AS_WRITTEN):
            reason = "Its controller was loaded, or moved from another plant, and then saved"
        elif isinstance(record, ResultRecord) and record.method not in (None, *METHODS):
            reason = f"Its method, '{excerpt(record.method)}', is none of {', '.join(METHODS)}"
        raise NotItsDesign(
            f"This document's controller cannot be derived again. {reason}. Check the loop with "
            f"{task('verify')}, or make a design with: {task('save a design')}"
        )
    asked = {str(name): value for name, value in (record.options or {}).items()}
    plant, model = vars(plant_of(record)), record.model or "exact"
    return SavedRequest(
        plant,
        str(record.method),
        model,
        asked,
        record.tolerance,
        record.assumptions,
        record.hardware,
    )


def redesign(source: DocumentSource, values: Given = None) -> Design[Law]:
    """The exact design behind a document, in its symbols but for those that `values` sets.

    It must be the document's controller: to the document's digits, or at seeded values of symbols.

    >>> from derive import rst
    >>> redesign(rst("1/s", "T", poles="p").document(), {"p": 0.5}).controller.S
    (1/(2*T),)
    """
    record = read_record(source)
    request = read_request(record)
    symbolic = read_symbolic(record)
    saved = symbolic or read_loop(record, values)
    design = request.design()
    if isinstance(saved, SymbolicDocument):
        wrong = next(_differing_formulas(saved, design), None)
    else:
        wrong = next(_differing_numbers(saved, design), None)
    if wrong and isinstance(record, LoopRecord) and record.schedule:
        raise NotItsDesign(
            "This design is scheduled, and its law was chosen for the whole range, so the method "
            "does not give it again for one value. To derive the law for one value, design without "
            f"{option('schedule')}."
        )
    if wrong:
        raise NotItsDesign(
            f"The document's {wrong} is not what the method {request.method} gives for its plant "
            f"and options, so the file was edited or made in another way. {_how_to_remake()}"
        )
    return request.design(symbolic.given(values)) if symbolic and values else design


def places(tree: object, name: str = "") -> dict[str, object]:
    """Each number of a controller, by a name such as S[1] or plan[0].R[2]."""
    tree = tree.entries() if isinstance(tree, Law) else tree
    tree = tree.tolist() if isinstance(tree, sympy.MatrixBase) else tree
    if isinstance(tree, Mapping):
        parts = [(f"{name}.{key}".lstrip("."), part) for key, part in tree.items()]
    elif isinstance(tree, list | tuple):
        parts = [(f"{name}[{index}]", part) for index, part in enumerate(tree)]
    else:
        return {} if tree is None or isinstance(tree, str) else {name: tree}
    return {place: leaf for key, part in parts for place, leaf in places(part, key).items()}


def differing(written: object, derived: object, digits: int, lost: float = 0) -> Iterator[str]:
    """The places that differ by more than a unit in the last of `digits` digits.

    A zero stands for any value below `lost`.
    """
    theirs, ours = places(written), places(derived)
    for place in {**theirs, **ours}:
        one, other = (sympy.Float(str(side.get(place, 0)), digits + 10) for side in (theirs, ours))
        if (one * other).is_zero and abs(one - other) < lost:
            continue
        if abs(one - other) * 10 ** (digits - 1) > abs(other):
            yield excerpt(place)


def _differing_numbers(saved: LoopDocument, design: Design[Law]) -> Iterator[str]:
    digits = saved.digits or DEFAULT_DIGITS
    law = design.controller_at(digits).converted(lambda value: sympy.N(value, digits + 5))
    return differing(saved.law, law, digits)


def _differing_formulas(saved: SymbolicDocument, design: Design[Law]) -> Iterator[str]:
    named = design.named
    conditions = [*map(formula_text, named.conditions)]
    entry = named_entry(named, DEFAULT_DIGITS)
    again = LoopRecord(controller=None, named=entry, digits=DEFAULT_DIGITS, conditions=conditions)
    ours = read_symbolic(saved.record | again)
    assert ours is not None
    digits = min(trusted_digits(saved), trusted_digits(ours))
    for point, derived in _points(ours):
        for name, form in saved.forms.items():
            try:
                found = saved.values(form, point, _DIGITS + 5)
            except NoValue:
                yield f"{name} form"
                continue
            wrong = differing(found, derived, digits, _LOST)
            yield from (f"{at}, in the {name} form," for at in wrong)


def trusted_digits(document: SymbolicDocument) -> int:
    """A rounded number inside a formula may cost the result some digits."""
    if not document.roundings(document.forms):
        return _DIGITS
    return max(min(document.record.digits or 0, DEFAULT_DIGITS) - 4, 1)


def _points(document: SymbolicDocument) -> Iterator[tuple[Point, object]]:
    """Seeded values, and the law there. Two forms are equal even where a condition fails."""
    draw, count = random.Random(0), 0
    for width in _RANGES:
        for _ in range(_DRAWS):
            sizes = (10 ** draw.uniform(-width, width) for _ in document.symbols)
            point = {
                n: sympy.Rational(f"{x:.5e}") for n, x in zip(document.symbols, sizes, strict=True)
            }
            point = document.as_assumed(point, draw)
            try:
                law = document.values(document.forms["named"], point, _DIGITS + 5)
            except NoValue:
                continue
            count += 1
            yield point, law
            break
    if not count:
        raise DeadbeatError(
            "The design's formulas have no real value at any of the points tried, so they cannot "
            "be compared with the document. Design again with numbers for some of the symbols."
        )


def _how_to_remake() -> str:
    return f"Make it again with: {task('save a design')}"
