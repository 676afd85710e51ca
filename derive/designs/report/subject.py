"""What both reports of a design are written from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.advice import Caution
from derive.designs.complex_law import Gains, shown_gains
from derive.designs.display import digits_or_style
from derive.designs.record import DesignRecord
from derive.designs.shown_digits import is_spoilt, readable_digits
from derive.spelling import option
from derive.text.named_form import NamedForm, listed
from derive.text.plain import FRACTIONS
from derive.text.words import Paragraph

# An equation is a plain string, and is never filled to the page's width.
Line = str | Paragraph


@dataclass(frozen=True)
class Subject:
    """`named` is the law in names, if it is shown so. `asked` is the digits that were asked for."""

    design: DesignRecord
    named: NamedForm[Law] | None
    asked: int | None
    cautions: Sequence[Caution]
    notes: Sequence[str]
    details: Callable[[int], Mapping[str, object]]

    @cached_property
    def digits(self) -> int:
        loop = self.design.loop
        return self.asked or (DEFAULT_DIGITS if loop.symbolic else readable_digits(loop))

    @cached_property
    def law(self) -> Law:
        return self.named.result if self.named else self.design.loop.law_at(self.digits)

    @property
    def style(self) -> int:
        """What the law's numbers are shown in."""
        return FRACTIONS if self.named else digits_or_style(self.design, self.law, self.digits)

    @property
    def complex_gains(self) -> Gains:
        return shown_gains(self.design, self.law if self.named else None, self.digits)

    @property
    def conditions(self) -> list[str]:
        return [part.text for part in listed((self.named or self.design).conditions)]

    @property
    def spoilt_remark(self) -> str | None:
        if self.asked is None or not is_spoilt(self.design.loop, self.asked):
            return None
        return (
            f"Rounding the law to {self.asked} digits changes the loop, and the verdict is for "
            f"the unrounded law. Leave out {option('digits')} to get enough of them."
        )

    def severe_cautions(self) -> Iterator[Paragraph]:
        return (Paragraph(each.text, "Caution: ") for each in self.cautions if each.severe)

    def reading_notes(self) -> Iterator[Paragraph]:
        return (Paragraph(note, "Note: ") for note in self.design.reading_notes)

    def closing(self, notes: Sequence[str]) -> Iterator[Paragraph]:
        """Those of the `notes` that are neither of the above, which stand near the top."""
        said = [*(each.text for each in self.cautions if each.severe), *self.design.reading_notes]
        return (Paragraph(note, "Note: ") for note in notes if note not in said)
