"""`check_formulas`: judge each claim of a text, explain those that fail, and try to mend them."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from derive.errors import DeadbeatError, excerpt, require_choice, require_flag
from derive.reading.assumptions import Assume
from derive.reading.files import FilePath, read_text
from derive.reading.formulas.equations import Word, parse_chain
from derive.reading.formulas.statements import Kind
from derive.reading.settings import read_values
from derive.text.plain import exact_text
from verify.formulas import papers
from verify.formulas.algebra import terms
from verify.formulas.algebra.points import point_text
from verify.formulas.deciding.cancellation import cautions
from verify.formulas.deciding.decision import ELSEWHERE, Decision, Verdict, untested
from verify.formulas.deciding.judge import judge
from verify.formulas.deciding.sequences import sides_of
from verify.formulas.limits import (
    FEW_EDITS,
    FILE_SECONDS,
    MAX_EDITS,
    MAX_FILE_BYTES,
    MEND_SECONDS,
    time_limit,
)
from verify.formulas.reading.manuscript import Manuscript
from verify.formulas.reading.sheet import Assertion
from verify.formulas.results import DefinedName, FormulaCheck, FormulaClaim, Mend, NoClaim
from verify.formulas.slips.explanation import explained
from verify.formulas.slips.mends import Mender, Repair
from verify.formulas.typeset import equation_latex

_KINDS: dict[str, Kind] = {
    **dict.fromkeys((".tex", ".ltx", ".latex"), "latex"),
    **dict.fromkeys((".md", ".markdown", ".qmd", ".rmd"), "markdown"),
}


def check_formulas(
    source: FilePath,
    *,
    kind: Kind | None = None,
    assume: Assume = None,
    values: Mapping[str, object] | None = None,
    strict: bool = False,
) -> FormulaCheck:
    """Prove each claim in a file or a text of formulas, or find values at which it fails.

    `source` is a path, or the statements themselves, one to a line. `kind` is "text", "latex" or
    "markdown"; by default a file's ending tells. `assume` has statements such as "a < b", and
    `values` gives symbols their values. If `strict`, what is untested or unread fails the check.

    A claim has `line`, `label`, `text`, `verdict`, `basis`, `point`, `mend`, `conditions`, `notes`,
    `cautions`, `second_route`, and `rests_on`: the lines of earlier failures that put one of its
    definitions in doubt. `document()` has these under "claims", beside "passed", "unread",
    "definitions" and "assumptions".

    The closed forms of `zoh` and its like are those of `derive`. Their values at points come from a
    matrix exponential instead, and `verify.reference` computes those again if they are real. A mend
    is sought among small edits of the claim and its definitions: a sign, a digit, an exponent, one
    name for another, a dropped or added factor, and an added term. Its `rivals` are edits of
    the same kind in other statements that do as well.

    >>> check = check_formulas("zoh(1/s^2) = T^2 (z - 1)/(2 (z - 1)^2)")
    >>> check.passed, check.claims[0].mend.text
    (False, 'zoh(1/s^2) = T^2 (z + 1)/(2 (z - 1)^2)')
    """
    strict, settings = require_flag("strict", strict), read_values(values)
    text, file = _text_of(source)
    kind = kind or _kind_of(text, file)
    require_choice("kind of text", kind, ("text", "latex", "markdown"))
    with time_limit(FILE_SECONDS):
        manuscript = Manuscript(text, kind, assume, settings)
        settings.asked |= manuscript.sheet.names.symbols | _implied_period(manuscript)
        settings.require_used()
        judged = [(part, _decisions(part.manuscript)) for part in papers.parts(manuscript)]
    with time_limit(FILE_SECONDS):
        claims = tuple(claim for each in judged for claim in _claims_of_part(*each))
    sheets = [part.manuscript.sheet for part, _ in judged]
    defined = [(sheet.definitions.values(), sheet.unused()) for sheet in sheets]
    used = {(d.link.line, d.name) for own, unused in defined for d in own if d not in unused}
    names = dict.fromkeys((d.link.line, d.name) for own, _ in defined for d in own)
    unread = dict.fromkeys(each for sheet in sheets for each in sheet.unread)
    check = FormulaCheck(
        claims,
        tuple(DefinedName(*name, name in used) for name in names),
        tuple(sorted(unread, key=lambda unread: unread.line)),
        _assumed([part.manuscript for part, _ in judged]),
        file,
        strict,
    )
    if not claims:
        raise NoClaim(check)
    return check


def _text_of(source: object) -> tuple[str, str | None]:
    if not isinstance(source, str | os.PathLike):
        raise DeadbeatError(f"Expected statements or the path of a file, not {excerpt(source)}.")
    if isinstance(source, str) and is_typed(source):
        return re.sub(r"\r\n?", "\n", source.removeprefix("\ufeff")), None
    return read_text(source, max_bytes=MAX_FILE_BYTES), os.fspath(source)


def is_typed(source: str) -> bool:
    """Whether this is a statement, and not the name of a file."""
    is_path = re.search(r"\.[A-Za-z]{2,8}$", source) and "\n" not in source and " = " not in source
    return (
        bool(re.search(r"[=\n≈]|\\approx", source)) and not is_path and not os.path.exists(source)
    )


def _kind_of(text: str, file: str | None) -> Kind:
    if file and (suffix := Path(file).suffix.lower()) in _KINDS:
        return _KINDS[suffix]
    if re.search(r"^\s*(\\documentclass|\\begin\{(equation|align|gather|document))", text, re.M):
        return "latex"
    return "text"


def _implied_period(manuscript: Manuscript) -> set[str]:
    sampling = r"\b(zoh|foh|tustin|matched|ztrans)\b"
    return (
        {"T"} if any(re.search(sampling, each.text) for each in manuscript.sheet.written) else set()
    )


def _decisions(manuscript: Manuscript) -> list[Decision]:
    """An equation that would define a name by itself is a claim if it is true, and else unread."""
    sheet, expander, domain = manuscript.sheet, manuscript.expander, manuscript.domain
    for claim in [claim for claim in sheet.claims if claim.circular]:
        if judge(claim, expander, domain).verdict != "confirmed":
            sheet.claims.remove(claim)
            name = str(claim.circular).replace("[]", "[k]")
            reason = f"It defines {name} by itself. Solve it for {name}, or write == to check it."
            sheet.set_aside(sheet.written[claim.link.statement], reason, [name])
    return [judge(claim, expander, domain) for claim in sheet.claims]


def _claims_of_part(part: papers.Part, decisions: Sequence[Decision]) -> list[FormulaClaim]:
    """A paper's claim that is not confirmed is judged again with the values in its running text."""
    manuscript, claims = part.manuscript, part.manuscript.sheet.claims
    own = {n: decisions[n] for n, claim in enumerate(claims) if claim.link.line >= part.start}
    groups: dict[frozenset[tuple[int, str]], list[int]] = defaultdict(list)
    for place, decision in own.items():
        is_open = manuscript.kind != "text" and decision.verdict != "confirmed"
        groups[papers.values_in_prose(claims[place], part) if is_open else frozenset()].append(
            place
        )
    found: dict[int, FormulaClaim] = {}
    for prose, places in groups.items():
        other = manuscript.within(replace(manuscript.scope, prose=prose)) if prose else manuscript
        links = {claims[place].link: place for place in places}
        stated = [f"{each.text} (line {each.line})" for each in other.from_prose]
        again = [ELSEWHERE] * len(other.sheet.claims)
        for n, claim in enumerate(other.sheet.claims):
            if claim.link in links:
                made = (
                    judge(claim, other.expander, other.domain) if prose else own[links[claim.link]]
                )
                again[n] = replace(made, conditions=(*stated, *made.conditions))
        results = zip(other.sheet.claims, _claims(other, again), strict=True)
        found |= {links[claim.link]: result for claim, result in results if claim.link in links}
    ordered = [found[place] for place in sorted(found)]
    if part.reason:
        written, reason = part.reason
        new = FormulaClaim(written.line, written.label, written.source, "untested", notes=(reason,))
        ordered = sorted([new, *ordered], key=lambda claim: claim.line)
    return ordered


def _doubted(
    manuscript: Manuscript,
    decisions: Sequence[Decision],
    verdict: Verdict,
    doubt: Callable[[Assertion, Manuscript], str | None],
    mended: Collection[int] = (),
) -> list[Decision]:
    """In a paper, a claim with this verdict is untested if there is a reason to `doubt` it."""
    result = list(decisions)
    for place, claim in enumerate(manuscript.sheet.claims if manuscript.kind != "text" else ()):
        is_open = decisions[place].verdict == verdict and place not in mended
        if is_open and (reason := doubt(claim, manuscript)):
            result[place] = untested(reason)
    return result


def _claims(manuscript: Manuscript, decisions: Sequence[Decision]) -> tuple[FormulaClaim, ...]:
    sheet = manuscript.sheet
    decisions = _doubted(manuscript, decisions, "confirmed", papers.needs_entries)
    decisions = _doubted(manuscript, decisions, "fails", papers.lacks_values)
    repairs = _repairs(manuscript, decisions)
    decisions = _doubted(manuscript, decisions, "fails", papers.is_to_be_solved, repairs)
    failing = [n for n, decision in enumerate(decisions) if decision.verdict == "fails"]
    suspects = {n: _suspects(manuscript, sheet.claims[n], repairs.get(n)) for n in failing}
    checked = {n: _suspects(manuscript, sheet.claims[n], None) for n in failing}
    claims = []
    for place, (claim, decision) in enumerate(zip(sheet.claims, decisions, strict=True)):
        used = {definition.link.statement for definition in sheet.used_by(claim)}
        # A name that an earlier claim gave a wrong value may be why this one fails.
        doubted = checked if decision.verdict == "fails" else suspects
        earlier = (n for n in failing if n < place and (suspects[n] | doubted[n]) & used)
        found = FormulaClaim(
            claim.link.line,
            claim.link.label,
            " ".join(sheet.written[claim.link.statement].source.split()),
            decision.verdict,
            decision.basis,
            conditions=decision.conditions,
            notes=decision.notes,
            rests_on=tuple(dict.fromkeys(sheet.claims[n].link.line for n in earlier)),
            second_route=decision.second_route,
            latex=equation_latex(sheet.sides(claim.link)),
        )
        with suppress(DeadbeatError):
            if decision.verdict == "confirmed":
                sides = [side for pair in sides_of(claim, manuscript.expander) for side in pair]
                found = replace(found, cautions=tuple(cautions(sides, manuscript.domain)))
        if decision.point is not None:
            found = replace(
                found,
                point=point_text(decision.point),
                notes=(*explained(claim, decision, manuscript), *decision.notes),
                mend=_mend(manuscript, repairs[place]) if place in repairs else None,
            )
        claims.append(found)
    return tuple(claims)


def _repairs(manuscript: Manuscript, decisions: Sequence[Decision]) -> dict[int, Repair]:
    failing = [n for n, decision in enumerate(decisions) if decision.verdict == "fails"]
    repairs: dict[int, Repair] = {}
    mender = Mender(manuscript, decisions)
    for place in failing:
        if place not in repairs:
            is_doubtful = manuscript.kind != "text" and papers.is_to_be_solved(
                manuscript.sheet.claims[place], manuscript
            )
            with time_limit(min(MEND_SECONDS, 0.7 * FILE_SECONDS / len(failing))):
                if repair := mender.best(place, FEW_EDITS if is_doubtful else MAX_EDITS):
                    repairs = dict.fromkeys(repair.cured, repair) | repairs
    return repairs


def _mend(manuscript: Manuscript, repair: Repair) -> Mend:
    sheet = manuscript.sheet
    cures, breaks = (
        tuple(sheet.claims[n].link.line for n in sorted(claims))
        for claims in (repair.cured, repair.broken)
    )
    chain = sheet.resolved(parse_chain(repair.typed, sheet.names.vocabulary))
    rivals = tuple(_mend(manuscript, rival) for rival in repair.rivals)
    return Mend(repair.line, repair.text, cures, breaks, equation_latex(chain.sides), rivals)


def _suspects(manuscript: Manuscript, claim: Assertion, repair: Repair | None) -> set[int]:
    """The definitions that a failed claim puts in doubt: its mend's, and those that it checks."""
    sheet, own = manuscript.sheet, claim.link.statement
    found = {own} if repair is None else {own, repair.statement}
    if repair is None or repair.statement != own:
        named = (side.text for side in sheet.sides(claim.link) if isinstance(side, Word))
        found |= {sheet.definitions[k].link.statement for k in named if k in sheet.definitions}
    return found


def _assumed(manuscripts: Sequence[Manuscript]) -> tuple[str, ...]:
    """What the verdicts take for granted."""
    positive, assumed = set(), []
    for manuscript in manuscripts:
        sheet, domain, roots = manuscript.sheet, manuscript.domain, []
        for claim in sheet.claims:
            with suppress(DeadbeatError):
                pairs = sides_of(claim, manuscript.expander)
                roots += [manuscript.expander.unrolled(left - right, 0) for left, right in pairs]
        positive |= {v.data for v in terms.variables(roots) if domain.kind(v) == "positive"}
        assumed += [text.replace("**", "^") for text in domain.assumed.texts if text != "stable"]
        assumed += [f"{name} = {exact_text(value)}" for name, value in manuscript.values.items()]
        units = sorted(sheet.names.imaginary & sheet.names.symbols)
        assumed += [f"{name}^2 = -1" for name in units]
        if sheet.names.has_identity and "I" in sheet.names.symbols - sheet.names.keys:
            assumed.append("I is the identity")
    signs = [f"{', '.join(sorted(positive))} > 0"] if positive else []
    return tuple(dict.fromkeys([*signs, *assumed]))
