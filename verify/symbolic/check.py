"""The claims of a symbolic document, gathered over its points.

At each point the named and the expanded formulas are compared with a design by the reference, with
working digits added until cancellation no longer matters. A design in symbols cancels only roots
that it knows to be stable, so any choice of stable roots that the method allows is accepted. Values
that break a condition are checked all the same, and where a formula is 0/0 its limit is used.
"""

from collections.abc import Iterator

from derive.documents.evaluation import NoValue, Point
from derive.documents.loops import require_law_shapes
from derive.documents.records.keys import keys_of
from derive.documents.records.kinds import SampledRecord
from derive.documents.records.remarks import DESIGN_KEYS, is_remark
from derive.documents.records.writer import as_table
from derive.documents.symbolic import SymbolicDocument
from derive.errors import DeadbeatError, excerpt
from derive.spelling import option
from verify.design.claims import NO_CLAIMS, TOO_FEW_DIGITS, Claim
from verify.symbolic.at_point import SETTLING, Findings, Outcome, examine, has_reference
from verify.symbolic.identities import require_fitting_method
from verify.symbolic.points import DRAWS, Coverage, choose_points, fixed, ranges, text

LEAST_DIGITS = 30

# Where rounded numbers allow a larger relative error than this, a claim counts as untested.
_VAGUE = 1e-3
_SAMPLE_KEYS = {"poles", "zeros", *keys_of(SampledRecord, "given")}


def check_symbolic(
    document: SymbolicDocument, given: Point, digits: int
) -> tuple[tuple[Claim, ...], Coverage]:
    digits = max(digits, LEAST_DIGITS)
    if document.is_design:
        require_law_shapes(document)
        if has_reference(document):
            require_fitting_method(document)
    points = choose_points(document, given)
    if not points:
        raise DeadbeatError(
            f"None of {DRAWS} seeded points meets the document's conditions, "
            f"{excerpt(', '.join(c.text for c in document.conditions), 200)}. Give values that do "
            f"with {option(values={'NAME': ...})}."
        )
    findings = [_findings(document, point, digits) for point in points]
    names = dict.fromkeys(name for found in findings for name in found.outcomes)
    claims = [_claim(document, name, points, findings, digits) for name in names]
    # Where a formula has no value, the claims about its loop fall with it.
    fallen = {"stable", *SETTLING, *document.consequences} if "formulas" in names else set()
    for false in document.broken_conditions({}):
        claims.append(Claim("conditions", "fails", excerpt(false), "false", "nothing can meet it"))
    claims += _untested(document, {*names, *fallen})
    coverage = Coverage(
        len(points),
        digits,
        dict(ranges(points)),
        tuple(condition.text for condition in document.conditions),
        tuple(dict.fromkeys(document.broken_conditions(fixed(given)))),
        sum(bool(found.stable) for found in findings) if document.is_design else None,
    )
    return tuple(claims), coverage


def _findings(document: SymbolicDocument, point: Point, digits: int) -> Findings:
    try:
        return examine(document, point, digits)
    except NoValue as error:
        outcome = Outcome(False, str(error), "no value")
        return Findings({"formulas": outcome}, None, frozenset())


def _claim(
    document: SymbolicDocument,
    name: str,
    points: list[Point],
    findings: list[Findings],
    digits: int,
) -> Claim:
    judged = [
        (p, f.outcomes[name]) for p, f in zip(points, findings, strict=True) if name in f.outcomes
    ]
    for point, outcome in judged:
        if not outcome.holds:
            place = ", ".join(f"{symbol}={text(point[symbol])}" for symbol in sorted(point))
            return Claim(name, "fails", outcome.claimed, outcome.found, f"at {place}")
    stated = vars(document.record).get(name)
    claimed = str(stated).lower() if isinstance(stated, int | str) else "formulas"
    # At special values, such as a pole set to zero, a loop may rightly settle sooner.
    if len(points) > 1 and all(name in found.early for found in findings):
        if any(len({point[symbol] for point in points}) == 1 for symbol in points[0]):
            return Claim(name, "confirmed", claimed, "fewer", "sooner at the values set")
        return Claim(name, "fails", claimed, "fewer", "it settles sooner at every point")
    blur = max(outcome.blur for _, outcome in judged)
    if blur > _VAGUE:
        return Claim(name, "untested", claimed, "-", TOO_FEW_DIGITS)
    if all(name in found.early for found in findings):
        return Claim(name, "confirmed", claimed, "fewer", "sooner at the values set")
    detail = (
        f"within {blur:.1g}: it has rounded numbers"
        if blur > 10**-digits
        else f"to {digits} digits"
    )
    return Claim(name, "confirmed", claimed, "the same", "" if name == "stable" else detail)


def _untested(document: SymbolicDocument, checked: set[str]) -> Iterator[Claim]:
    if not has_reference(document):
        reason = "verify cannot recompute this method, model or option"
        if document.plant is None:
            reason = "the document does not say what was sampled"
        name = "law" if document.is_design else "sampled model"
        yield Claim(name, "untested", excerpt(document.method), "-", reason)
    used = document.reached([document.forms, document.consequences])
    used |= document.reached([condition.difference for condition in document.conditions])
    for name, formula in document.definitions.where.items():
        if name not in used:
            yield Claim(excerpt(name), "untested", excerpt(formula.text), "-", "no result uses it")
    known = checked | NO_CLAIMS | {"named"} | (set() if document.is_design else _SAMPLE_KEYS)
    for name, value in as_table(document.record).items():
        is_claim = name in (*DESIGN_KEYS, "w") or not is_remark(name, value)
        if name not in known and value not in (None, []) and is_claim:
            yield Claim(excerpt(name), "untested", excerpt(value), "-", "verify has no test for it")
