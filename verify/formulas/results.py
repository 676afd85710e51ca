"""What `check_formulas` returns, as JSON and as a report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from derive.errors import DeadbeatError, excerpt
from derive.reading.formulas.statements import Unread
from derive.text.words import counted, listed
from verify.formulas.deciding.decision import Basis, Verdict
from verify.formulas.typeset import typeset_rows

_BASES = {"identity": "as an identity", "points": "at points", "digits": "to the printed digits"}
_LONGEST_QUOTE = 160


@dataclass(frozen=True)
class Mend:
    """A whole line of the file, corrected. `cures` and `breaks` are the lines of claims.

    Any one of the `rivals` would do as well in its place.
    """

    line: int
    text: str
    cures: tuple[int, ...] = ()
    breaks: tuple[int, ...] = ()
    latex: str = field(default="", repr=False)
    rivals: tuple["Mend", ...] = ()

    def document(self) -> dict[str, object]:
        rivals = {"rivals": [each.document() for each in self.rivals]} if self.rivals else {}
        return {"line": self.line, "text": self.text, **rivals}


@dataclass(frozen=True)
class FormulaClaim:
    """`point` has values at which it fails. `rests_on` has the lines of earlier claims that do."""

    line: int
    label: str | None
    text: str
    verdict: Verdict
    basis: Basis | None = None
    point: Mapping[str, str] | None = None
    mend: Mend | None = None
    conditions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    rests_on: tuple[int, ...] = ()
    # The functions whose values the second route confirmed at points.
    second_route: tuple[str, ...] = ()
    latex: str = field(default="", repr=False)

    @property
    def heading(self) -> str:
        if self.verdict == "confirmed" and self.basis:
            words = f"confirmed {_BASES[self.basis]}"
        else:
            words = "FAILS" if self.verdict == "fails" else "untested"
        words += f" ({excerpt(self.label)})" if self.label else ""
        return words + (f", where {listed(self.conditions)}" if self.conditions else "")

    @property
    def remarks(self) -> list[str]:
        remarks = [*self.notes, *(f"Caution: {caution}" for caution in self.cautions)]
        if self.rests_on:
            remarks.append(f"It rests on {_lines(self.rests_on)}, which failed.")
        return remarks


@dataclass(frozen=True)
class DefinedName:
    line: int
    name: str
    used: bool


@dataclass(frozen=True, repr=False)
class FormulaCheck:
    """The verdicts on a text of formulas. `file` is its path, if it has one."""

    claims: tuple[FormulaClaim, ...]
    definitions: tuple[DefinedName, ...]
    unread: tuple[Unread, ...]
    assumptions: tuple[str, ...]
    file: str | None = None
    strict: bool = False

    @property
    def passed(self) -> bool:
        """No claim fails. If `strict`, nothing is untested or unread either."""
        verdicts = {claim.verdict for claim in self.claims}
        is_whole = verdicts == {"confirmed"} and not self.unread
        return is_whole if self.strict else bool(verdicts) and "fails" not in verdicts

    def document(self) -> dict[str, object]:
        """The result as JSON's types."""
        return {
            "passed": self.passed,
            "claims": [
                {
                    "line": claim.line,
                    "label": claim.label,
                    "text": claim.text,
                    "verdict": claim.verdict,
                    "basis": claim.basis,
                    "point": None if claim.point is None else dict(claim.point),
                    "mend": claim.mend and claim.mend.document(),
                    "conditions": list(claim.conditions),
                    "notes": list(claim.notes),
                    "cautions": list(claim.cautions),
                    "rests_on": list(claim.rests_on),
                    "second_route": list(claim.second_route),
                }
                for claim in self.claims
            ],
            "unread": [{"line": u.line, "text": u.text, "reason": u.reason} for u in self.unread],
            "definitions": [vars(definition).copy() for definition in self.definitions],
            "assumptions": list(self.assumptions),
        }

    def _at(self, line: int) -> str:
        return f"{self.file}:{line}:" if self.file else f"line {line}:"

    def _entries(self) -> Iterator[tuple[int, list[str]]]:
        mended = set()
        for claim in self.claims:
            quote = [] if claim.verdict == "confirmed" else [excerpt(claim.text, _LONGEST_QUOTE)]
            lines = [f"{self._at(claim.line)} {claim.heading}"]
            lines += [f"    {line}" for line in (*quote, *claim.remarks)]
            if (mend := claim.mend) and mend in mended:
                lines.append(f"    The mend of line {mend.line} cures this too.")
            elif mend:
                mended.add(mend)
                for choice in (mend, *mend.rivals):
                    lead = "mend" if choice is mend else "or mend"
                    text = excerpt(choice.text.strip(), 20_000)
                    lines.append(f"{self._at(choice.line)} {lead}: {text}")
                if mend.breaks:
                    lines.append(f"    Then {_lines(mend.breaks)} must change too.")
            yield claim.line, lines
        for each in self.unread:
            quote = [f"    {excerpt(each.text, _LONGEST_QUOTE)}"]
            yield each.line, [f"{self._at(each.line)} not read: {each.reason}", *quote]
        for definition in self.definitions:
            if not definition.used:
                text = f"{definition.name} is defined here, and no claim uses it."
                yield definition.line, [f"{self._at(definition.line)} {text}"]

    def findings(self) -> list[str]:
        """The lines about each statement, which start as an editor can follow them."""
        return [line for _, lines in sorted(self._entries(), key=lambda e: e[0]) for line in lines]

    def summary(self) -> list[str]:
        sentences = []
        if self.definitions:
            names = listed(definition.name for definition in self.definitions)
            sentences.append(f"Taken as definitions: {names}. To check one, write == for its =.")
        if self.assumptions:
            sentences.append(f"Assumed: {'; '.join(self.assumptions)}.")
        if names := listed_routes(self.claims):
            sentences.append(f"At points, the second route gives the same values for {names}.")
        verdicts = [claim.verdict for claim in self.claims]
        counts = [f"{verdicts.count('confirmed')} confirmed", f"{verdicts.count('fails')} failed"]
        counts += [f"{verdicts.count('untested')} untested"] if "untested" in verdicts else []
        unread = f" {counted(len(self.unread), 'statement')} not read." if self.unread else ""
        outcome = (
            "FAILED" if not self.passed else "PASSED" if "confirmed" in verdicts else "NOT TESTED"
        )
        tally = f"{counted(len(verdicts), 'claim')}: {', '.join(counts)}.{unread}"
        return [*sentences, f"{outcome}. {tally}"]

    def __repr__(self) -> str:
        return "\n".join([*self.findings(), "", *self.summary()])

    def _repr_latex_(self) -> str:
        rows: list[tuple[str, str]] = []
        for claim in self.claims:
            rows += [(f"Line {claim.line}: {claim.heading}", ""), ("", claim.latex)]
            rows += [(remark, "") for remark in claim.remarks]
            if claim.mend:
                rows += [(f"Mend line {claim.mend.line} to read:", ""), ("", claim.mend.latex)]
                for rival in claim.mend.rivals:
                    rows += [(f"Or mend line {rival.line} to read:", ""), ("", rival.latex)]
        rows += [(f"Line {each.line} was not read: {each.reason}", "") for each in self.unread]
        rows += [(f"No claim uses {d.name}.", "") for d in self.definitions if not d.used]
        return typeset_rows([*rows, *((sentence, "") for sentence in self.summary())])


class NoClaim(DeadbeatError):
    """There is nothing to check. `check` has the definitions, and what was not read."""

    def __init__(self, check: FormulaCheck) -> None:
        problem = (
            f"There is no claim{f' in {check.file}' if check.file else ''}. NAME = ... defines a "
            "new name, so look for a misspelt one, or write == to check it."
        )
        super().__init__("\n".join([problem, *check.findings()]))
        self.check = check


def listed_routes(claims: tuple[FormulaClaim, ...]) -> str:
    names = [name for claim in claims for name in claim.second_route]
    return listed(names) if names else ""


def _lines(numbers: tuple[int, ...]) -> str:
    return f"{'line' if len(set(numbers)) == 1 else 'lines'} {listed(numbers)}"
