"""Barrett, Digital Control of Second and Higher Order Systems: the equations and seven tables."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy

from derive.prediction.sections import Cascade, sections
from verify.checks import LEAST_RSS_DIGITS, decimal_text, rss_check
from verify.printed import read_printed
from verify.published import barrett_equations as equations
from verify.published import barrett_routes as routes
from verify.published import barrett_tables as tables
from verify.published.results import Entry, Finding, SourceAudit
from verify.published.sources import Example, Source
from verify.published.verdicts import Explanation, agrees, assess, working_context
from verify.reference.context import Context, Real, context

RSS_ROWS = 1000

# What rounding can leave in a spreadsheet, for its size: each prediction sums terms of up to
# twenty times its own size, in doubles, from values that have been through several such sums.
_SPREADSHEET_NOISE = 100 * 2.0**-52


def audit(source: Source, digits: int) -> SourceAudit:
    cascade, ctx = sections(3), working_context(digits)
    entries: list[Entry] = []
    slipped: dict[str, tables.Table] = {}
    for example in source.examples.values():
        derived, reference = _both_routes(cascade, ctx, example)
        found = assess(example, derived, reference, digits=digits)
        if "T" in example.given and any(entry.verdict == "unexplained" for entry in found):
            table = _with_slip(cascade, ctx, example)
            explanations = [_noise(table)]
            if _follows(found, table):
                slipped[example.id] = table
                explanations.append(Explanation("erratum", "alpha", table))
            found = assess(example, derived, reference, explanations, digits=digits)
        entries += found
    rss_digits = max(digits, LEAST_RSS_DIGITS)
    largest = _largest_rss(cascade, context(rss_digits), source.examples["table10.0"])
    checks = [
        *equations.proofs(cascade),
        rss_check(f"The predictor's RSS on each of {RSS_ROWS} rows", largest, rss_digits),
    ]
    findings = [*_slip_finding(entries, slipped), *_table_findings(entries)]
    return SourceAudit(
        source.name,
        source.citation,
        tuple(entries),
        tuple(checks),
        (*findings, equations.misprints(cascade)),
        decimal_text(largest, digits),
    )


def _table(example: Example, route: routes.Route, ctx: Context) -> tables.Table:
    if example.id == "table6.0":
        return tables.model_summary(route)
    if example.id == "table10.0":
        return tables.predictor_validation(route, ctx)
    if example.id == "table11.0":
        return tables.control_validation(route)
    return tables.control_application(route)


def _both_routes(cascade: Cascade, ctx: Context, example: Example) -> list[tables.Table]:
    given = {"tau": 1, **example.given}  # Table 6.0 prints pi, but no block diagram.
    blocks = [
        routes.derived_block_diagram(cascade, ctx, given),
        routes.reference_block_diagram(ctx, given),
    ]
    if "T" not in given:
        return blocks
    both = [routes.derived_route(cascade, ctx, given), routes.reference_route(ctx, given)]
    return [
        {"pi": block["pi"]}
        | {f"block.{name}": value for name, value in block.items()}
        | _table(example, route, ctx)
        for block, route in zip(blocks, both, strict=True)
    ]


def _with_slip(cascade: Cascade, ctx: Context, example: Example) -> tables.Table:
    """The table as it comes out if zeta is left out of alpha, and nothing else is changed."""
    inputs = {name: example.given[name] for name in ("f2", "T")}
    alpha = cascade.resolve(sympy.exp(-sympy.Symbol("omega0") * sympy.Symbol("T")), **inputs)
    return _table(example, routes.derived_route(cascade, ctx, example.given, alpha=alpha), ctx)


def _follows(entries: Sequence[Entry], slip: tables.Table) -> bool:
    """Whether the slip fits most of a table, and better than the truth: one cell may be luck."""
    shared = [entry for entry in entries if entry.quantity in slip]
    with_slip = sum(agrees(entry.printed, slip[entry.quantity]) for entry in shared)
    as_stated = sum(entry.verdict != "unexplained" for entry in shared)
    return with_slip > max(as_stated, len(shared) // 2)


def _noise(table: tables.Table) -> Explanation:
    """An RSS is round-off if it is below what doubles can leave in the largest prediction."""

    def is_below(printed: str, ceiling: Any) -> bool:
        return 0 < read_printed(printed).value < Fraction(str(ceiling))

    rows = [name for name in table if name.startswith("RSS")]
    ceilings = {name: table[name.replace("RSS", "Yp4")] * _SPREADSHEET_NOISE for name in rows}
    return Explanation("round-off", "round-off", ceilings, is_below)


def _largest_rss(cascade: Cascade, ctx: Context, example: Example) -> Real:
    route = routes.derived_route(cascade, ctx, example.given)
    table = tables.predictor_validation(route, ctx, tables.STEP_ROW + RSS_ROWS)
    return max(value for name, value in table.items() if name.startswith("RSS"))


def _slip_finding(entries: Sequence[Entry], slipped: dict[str, tables.Table]) -> list[Finding]:
    errata = [entry for entry in entries if entry.cause == "alpha"]
    if not errata:
        return []
    text = (
        f"One slip explains {len(errata)} entries of {_listed(errata)}: they are reproduced, digit "
        "for digit, by alpha = exp(-w0 T), where equation 5.5 has exp(-zeta w0 T)."
    )
    for quantity in ("alpha", "k1"):
        if entry := next((entry for entry in errata if entry.quantity == quantity), None):
            right = sympy.Float(entry.value, len(str(read_printed(entry.printed).units)))
            text += f" {quantity} is printed as {entry.printed} and is {right}."
    spared = [
        entry
        for entry in entries
        if entry.verdict in ("rounds", "truncates")
        and entry.quantity in slipped.get(entry.example, ())
        and not agrees(entry.printed, slipped[entry.example][entry.quantity])
        and entry.quantity[0] == "g"
    ]
    if spared:
        names = " and ".join(entry.quantity for entry in spared)
        text += f" In {_listed(spared)}, {names} alone are printed without the slip."
    return [Finding("alpha", text)]


def _table_findings(entries: Sequence[Entry]) -> list[Finding]:
    findings = []
    if noise := [entry for entry in entries if entry.verdict == "round-off"]:
        text = f"The RSS column of {_listed(noise)} is floating-point round-off of a true 0."
        findings.append(Finding("round-off", text))
    if cut := [entry for entry in entries if entry.verdict == "truncates"]:
        text = f"{len(cut)} entries of {_listed(cut)} are cut off instead of rounded."
        findings.append(Finding("truncation", text))
    text = 'The column headed "analog" in the last three tables is the discrete model.'
    return [*findings, Finding("analog", text)]


def _listed(entries: Sequence[Entry]) -> str:
    *others, last = dict.fromkeys(entry.example.removeprefix("table") for entry in entries)
    return f"tables {', '.join(others)} and {last}" if others else f"table {last}"
