"""What is to be put into firmware: a design, a saved document, or a plain transfer function."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import sympy

from derive.analysis.stability import is_stable
from derive.analysis.step import MOST_SAMPLES
from derive.arithmetic import precision
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Field
from derive.arithmetic.precision import Recipe
from derive.caching import cached_property
from derive.codegen.realisation import Realisation, system_of
from derive.controllers.law import Law
from derive.designs.result import Design
from derive.designs.verdict.cautions import CLIPPED
from derive.designs.verdict.sensor import NOISE
from derive.documents.loops import NeedsValues
from derive.documents.records.kinds import LoopRecord
from derive.documents.schedules import Schedule
from derive.errors import DeadbeatError, require_choice, require_count, require_numeric
from derive.firmware.printed_law import PrintedLaw, Restored
from derive.firmware.structures.filters import FILTER_INPUT, Filter, law_filter, snapped, tidy
from derive.firmware.structures.forms import AsDesigned, Direct, Form, Standard
from derive.firmware.structures.parallel import parallel
from derive.firmware.structures.series import series
from derive.firmware.word_length.number_formats import NumberFormat
from derive.firmware.word_length.rounding import Rounder
from derive.methods.saved import LoadedDesign, load
from derive.model.continuous import TransferFunction
from derive.model.systems import single_model
from derive.reading.builders import Given, discrete_ratio
from derive.reading.containers import as_sequence
from derive.reading.plant_files import opened_record
from derive.reading.plants import plant
from derive.reading.summary import plant_line
from derive.spelling import option, task

FILTERS = ("direct", "standard", "series", "parallel")
STRUCTURES = (*FILTERS, "matrix")

Result = TypeVar("Result")


@dataclass(frozen=True)
class Controller:
    """`design` is None for a plain transfer function, whose `recipe` gives b and a."""

    recipe: Recipe[Any]
    # How the plant, or the plain transfer function, was read.
    plant_read: str
    reading_notes: Sequence[str]
    design: Design[Law] | None = None
    # The method that made a plain transfer function from a continuous one.
    sampled_by: str | None = None
    # The document that a symbolic design was derived again from.
    document: LoopRecord | None = None
    _forms: dict[tuple[str, bool], Recipe[Form]] = field(default_factory=dict)

    @property
    def saved(self) -> LoopRecord | None:
        """The document of a law that is only its printed numbers."""
        return self.design.saved.record if isinstance(self.design, LoadedDesign) else None

    @property
    def stated(self) -> LoopRecord:
        """Where to look for the design's own limits and anti-windup."""
        if self.document or self.design is None:
            return self.document or LoopRecord()
        scheme = self.design.anti_windup
        return LoopRecord(hardware=self.design.hardware, anti_windup=scheme and scheme.entries())

    @property
    def is_tunable(self) -> bool:
        return self.design is not None and bool(self.design.loop.symbols or self.recipe.symbols)

    @property
    def schedule(self) -> Schedule | None:
        return self.design.schedule if self.design else None

    @property
    def own_law(self) -> Law:
        """The law, to ask what kind it is. A symbolic one is short only in its named form."""
        assert self.design is not None
        return self.design.named.result if self.recipe.symbols else self.design.controller

    @cached_property
    def structures(self) -> tuple[str, ...]:
        """The structures that can hold the law. The first is the plainest."""
        if self.design is None:
            return FILTERS
        law = self.own_law
        own = "matrix" if law.in_matrices else "direct"
        has_ratio = self.design.plant.shape == (1, 1) and law.stride == 1
        has_ratio = has_ratio and not law.reads_disturbances
        return tuple(dict.fromkeys((own, *FILTERS * has_ratio)))

    def require(self, structure: str | None, *, clamped: bool = False) -> str:
        if structure is None:
            return self.chosen(None, clamped=clamped)[0]
        require_choice("structure", structure, STRUCTURES)
        if structure in self.structures:
            return structure
        if self.structures == FILTERS:
            reason = "it is for state feedback and multivariable laws"
        elif self.own_law.reads_disturbances:
            reason = "it has no place for the feedforward of the measured disturbances"
        elif self.structures == ("direct",):
            reason = "a plan that is applied whole varies with time, so it has no transfer function"
        else:
            reason = "it has one input and one output, and this plant has more"
        raise DeadbeatError(
            f"The {structure} structure cannot hold this law: {reason}. "
            f"Use {' or '.join(self.structures)}."
        )

    def chosen(self, structures: object, *, clamped: bool = False) -> tuple[str, ...]:
        """The structures that are named, or else all that suit the law."""
        if named := split_names(structures):
            return tuple(dict.fromkeys(map(self.require, named)))
        blind = clamped and self.design and not self.own_law.sees_input
        return FILTERS if blind and "direct" in self.structures else self.structures

    def require_no_windup(self, field: Field, realisation: Realisation, structure: str) -> None:
        """While u is held at the limit, every state must settle by itself."""
        # These structures keep only past r, y and clamped u, whatever their coefficients.
        if structure in ("direct", "standard", "series"):
            return
        modes = field.characteristic(system_of(field, realisation, clamped=True)[0])
        if is_stable(field, modes) if isinstance(field, Balls) else not field.is_zero(sum(modes)):
            return
        cure = "the structure direct, which remembers"
        if "direct" not in self.structures:
            cure = "the method state-feedback with a stable observer, which sees"
        raise DeadbeatError(
            f"In the {structure} structure this law would wind up against a clamp. Use {cure} the "
            f"clamped input. Or export it with {option(anti_windup='recovery')}, which suits any "
            "law."
        )

    @cached_property
    def _restored(self) -> Recipe[Restored] | None:
        if isinstance(self.design, LoadedDesign) and self.design.plant.shape == (1, 1):
            return self.recipe.derived(
                PrintedLaw(self.design.saved, self.design.loop.plant).restored
            )
        return None

    @cached_property
    def notes(self) -> tuple[str, ...]:
        restored = self._restored
        return (
            *(note for note in self.reading_notes if note not in self.law_notes),
            *([self.schedule.held_note()] if self.schedule else ()),
            *(self.decide(lambda f: restored(f).notes) if restored else ()),
        )

    @property
    def law_notes(self) -> tuple[str, ...]:
        """How a law that was written by hand has been read."""
        return self.design.saved.notes if isinstance(self.design, LoadedDesign) else ()

    @property
    def cautions(self) -> list[str]:
        """The design's cautions before any rounding, which a document only states.

        Those on the sensor and the limits are left out, since an export may have other hardware.
        """
        source = self.saved or self.design
        stated = (source.cautions if source else None) or ()
        return [str(each.text) for each in stated if each.kind not in (CLIPPED, NOISE)]

    def _law(self, field: Field) -> Law:
        law: Law = self._restored(field).law if self._restored else self.recipe(field)
        return law

    def filter(self, field: Field) -> Filter:
        if self.design:
            return law_filter(field, self._law(field).polynomials(field)[0])
        b, a = self.recipe(field)
        return Filter(tidy(field, a), {FILTER_INPUT: tidy(field, b)})

    def form(self, structure: str, *, clamped: bool = False) -> Recipe[Form]:
        def compute(field: Field) -> Form:
            if len(self.structures) == 1 or structure == "matrix":
                law: Law = (self.recipe if structure == "matrix" else self._law)(field)
                return AsDesigned(law.converted(lambda value: snapped(field, value)))
            if structure == "parallel":
                return parallel(field, self.filter(field), clamped=clamped)
            if structure == "series":
                return series(field, self.filter(field))
            return (Direct if structure == "direct" else Standard)(self.filter(field))

        return self._forms.setdefault((structure, clamped), self.recipe.derived(compute))

    def held(
        self, structure: str, word: NumberFormat, *, clamped: bool = False
    ) -> tuple[Form, list[str]]:
        """The exact coefficients that the word holds, and where one has become zero."""

        def compute(field: Balls) -> tuple[Form, list[str]]:
            rounder = Rounder(field, word)
            return self.form(structure, clamped=clamped)(field).rounded(rounder), rounder.vanished

        return self.decide(compute)

    def option(self, name: str) -> object:
        """One that the design was made with."""
        source = self.saved if self.saved and self.saved.options is not None else self.design
        return (source.options or {}).get(name) if source else None

    def decide(self, compute: Callable[[Balls], Result]) -> Result:
        return precision.decide(compute, 3, self.recipe.lost_bits)

    def require_loop(self, what: str) -> Design[Law]:
        if self.design is None:
            raise DeadbeatError(
                f"{what} needs a controller with its plant. Make one with: {task('save a design')}"
            )
        require_numeric(self.design.loop.symbols, what)
        return self.design

    def settling_samples(self) -> int | None:
        """The design's settling before any rounding, which a document only claims."""
        if self.saved is None:
            return self.design.settling_samples if self.design else None
        self.saved.require_well_formed("settling_samples")
        claimed = self.saved.settling_samples
        return None if claimed is None else require_settling(claimed)


def split_names(given: object) -> list[str]:
    """Names from None, one name, a sequence, or text with commas."""
    items = as_sequence(() if given is None else given)
    pieces = (str(item).split(",") for item in ([given] if items is None else items))
    return [name.strip() for names in pieces for name in names]


def require_settling(samples: object) -> int:
    return require_count("number of settling samples", samples, 0, MOST_SAMPLES // 4)


def read_for_export(source: object, values: Given = None) -> Controller:
    """A design that can be derived again keeps its symbols, and a schedule its parameter.

    Anything else takes the `values`.
    """
    if values and isinstance(source, Controller) and not source.is_tunable:
        return source
    source = source if isinstance(source, Controller | Design) else opened_record(source)
    if values:
        with suppress(NeedsValues):
            if (whole := read_controller(source)).is_tunable:
                return whole
            if whole.schedule:
                return replace(whole, plant_read=read_controller(source, values).plant_read)
    return read_controller(source, values)


def read_controller(source: object, values: Given = None) -> Controller:
    """`values` gives numbers to its symbols."""
    if isinstance(source, Controller):
        return source
    source = source if isinstance(source, Design) else opened_record(source)
    if isinstance(source, Design | LoopRecord):
        design = (
            source if isinstance(source, Design) and not values else load(source, values=values)
        )
        document = source if isinstance(source, LoopRecord) else None
        notes = design.reading_notes
        return Controller(design.loop.law, design.plant_read, notes, design, document=document)
    read = plant(source, values=values)
    read_notes = read.notes
    if isinstance(read, TransferFunction) and _is_plain_gain(read):
        read = discrete_ratio(read.numerator, read.denominator, sympy.S.One)
    system = single_model(read)
    if not system.is_discrete:
        raise DeadbeatError(
            "This system is continuous, and firmware runs a discrete one. Give a design, or a "
            f"formula in z; {task('design')} and {task('sample')} make them."
        )
    ratio = system.transfer_function()
    return Controller(
        ratio.recipe.derived(ratio.polynomials),
        plant_line(read, None, "System"),
        read_notes,
        sampled_by=system.method,
    )


def _is_plain_gain(ratio: TransferFunction) -> bool:
    """A number has no s or z to say which it is, and is the same in both."""
    return len(ratio.numerator) == len(ratio.denominator) == 1 and ratio.delay == 0
