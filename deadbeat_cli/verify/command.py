"""`deadbeat verify`"""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from deadbeat_cli import hardware, inputs, options, output

_TABLE, _PUBLISHED = "A table or a log", "The published numbers, when no design is given"
_FORMULAS = 'Or formulas: "LEFT = RIGHT", or a .txt, .tex or .md file of definitions and claims.'


def _text(metavar: str, help: str, heading: str = _TABLE) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=heading)


def run(
    design: Annotated[
        str | None,
        typer.Argument(metavar="DESIGN.json | FORMULAS", help=f"{options.LOOP_FILE} {_FORMULAS}"),
    ] = None,
    settings: options.Settings = None,
    assume: options.Assume = None,
    table: Annotated[str | None, _text("FILE", "A CSV or TSV table of its response.")] = None,
    tolerance: Annotated[
        str | None, _text("X", "Allow each cell this error, in place of its printed precision.")
    ] = None,
    columns: Annotated[
        str | None, _text("NAMES", "The table's columns in order, such as k,y,u or ms,r,-,y.")
    ] = None,
    origin: Annotated[
        str | None, _text("X", "The sample number or time that the table gives to sample 0.")
    ] = None,
    decimal: Annotated[str | None, _text("MARK", "The decimal mark: point or comma.")] = None,
    delimiter: Annotated[
        str | None, _text("NAME", "comma, semicolon, tab, space, bar, or one character.")
    ] = None,
    encoding: Annotated[str | None, _text("NAME", "The table's encoding, such as cp1251.")] = None,
    limits: hardware.Limits = None,
    max_norm: hardware.MaxNorm = None,
    step: hardware.Step = None,
    resolution: hardware.Resolution = None,
    noise: hardware.Noise = None,
    anti_windup: hardware.AntiWindup = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Fail if a claim or a cell could not be read or tested."),
    ] = False,
    source: Annotated[
        str | None, _text("NAME", "Check only this source, such as barrett.", _PUBLISHED)
    ] = None,
    every_entry: Annotated[
        bool, typer.Option("--all", help="List every entry.", rich_help_panel=_PUBLISHED)
    ] = False,
    order: Annotated[
        int | None, _text("N", "Check the predictor of this order instead.", _PUBLISHED)
    ] = None,
    digits: Annotated[
        int | None,
        _text(
            "N",
            "Significant digits. By default 12 for a loop's figures, 30 for formulas, and 50 for "
            "the published numbers.",
            options.OUTPUT,
        ),
    ] = None,
    verbose: options.Verbose = False,
    format: Annotated[
        Literal["text", "json", "markdown"],
        typer.Option(
            help="A report, one JSON document, or the errata page.", rich_help_panel=options.OUTPUT
        ),
    ] = "text",
) -> int:
    """Check formulas, a design, a loop or a table. Without one, the published numbers."""
    import verify
    from deadbeat_cli.verify import audit_report, errata_page, formulas
    from derive import DeadbeatError

    if format == "markdown" and (design, table, order) != (None, None, None):
        raise DeadbeatError("--format markdown is for the published numbers. Use text or json.")
    given = {"tolerance": tolerance, "columns": columns, "origin": origin, "decimal": decimal}
    given |= {"delimiter": delimiter, "encoding": encoding}
    reading = {name: value for name, value in given.items() if value is not None}
    if reading and table is None:
        raise DeadbeatError(f"--{next(iter(reading))} is for a table. Give one with --table FILE.")
    stated = {
        "limits": limits,
        "max_norm": max_norm,
        "step": step,
        "resolution": resolution,
        "noise": noise,
        "anti_windup": anti_windup,
    }
    equipment = {name: value for name, value in stated.items() if value is not None}
    if design is not None and design.lower().endswith((".csv", ".tsv")):
        design, table = None, design
    if design is not None and formulas.are_formulas(design):
        others = {"table": table, "source": source, "order": order, "digits": digits, **equipment}
        others["all"] = every_entry or None
        if flags := [name for name, value in others.items() if value is not None]:
            raise DeadbeatError(
                f"--{flags[0].replace('_', '-')} is not for formulas. Leave it out."
            )
        return formulas.check(design, assume, inputs.values(settings), strict, format)
    if assume and design is None:
        raise DeadbeatError(
            '--assume is for formulas or a design, as in: deadbeat verify "sqrt(a^2) = -a" '
            '--assume "a < 0"'
        )
    if design is not None:
        if source is not None or every_entry or order is not None:
            raise DeadbeatError(
                "A design is checked on its own. Leave out --source, --all and --order."
            )
        return _check_design(
            design,
            table,
            reading,
            digits,
            format,
            strict,
            inputs.values(settings),
            assume,
            equipment,
            verbose,
        )
    if table is not None:
        raise DeadbeatError("A table needs its design: deadbeat verify DESIGN.json --table FILE")
    if settings:
        raise DeadbeatError("--set needs a design: deadbeat verify DESIGN.json --set NAME=VALUE")
    if equipment:
        flag = next(iter(equipment)).replace("_", "-")
        raise DeadbeatError(f"--{flag} needs a design: deadbeat verify DESIGN.json --{flag} ...")
    if strict:
        raise DeadbeatError("--strict needs a design: deadbeat verify DESIGN.json --strict")
    digits = 50 if digits is None else digits
    if order is not None:
        if source is not None or every_entry:
            raise DeadbeatError("--order checks no published source. Leave out --source and --all.")
        result = verify.check_order(order, digits=digits)
        if format == "json":
            output.document(audit_report.order_document(result))
        else:
            audit_report.show_order(result)
        return int(not result.passed)
    audit = verify.audit(source, digits=digits)
    if format == "json":
        output.document(audit_report.audit_document(audit))
    elif format == "markdown":
        output.line(errata_page.errata_page(audit, every_entry=every_entry))
    else:
        audit_report.show_audit(audit, every_entry=every_entry or verbose)
    return int(not audit.passed)


def _diagnosis(document: dict[str, object], values: dict[str, str], *, stable: bool) -> list[str]:
    """The verdict is the second route's own. Only its explanation comes from `derive`."""
    import derive
    from derive.designs.verdict.diagnosis import rounding_cautions
    from derive.designs.verdict.sentences import cause

    with suppress(derive.DeadbeatError):
        loop = derive.load(document, values=values)
        if stable:
            return [each.text for each in rounding_cautions(document.get("controller"), loop.loop)]
        if loop.stable is False:
            return [cause(loop)]
    return []


def _check_design(
    design: str,
    table: str | None,
    reading: dict[str, str],
    digits: int | None,
    format: str,
    strict: bool,
    values: dict[str, str],
    assume: list[str] | None,
    equipment: dict[str, Any],
    verbose: bool,
) -> int:
    import verify
    from deadbeat_cli.verify import document_report
    from derive.reading.files import read_document

    # Read once, so that the design may come through a pipe.
    document = read_document(design)
    cells = (
        None
        if table is None
        else verify.check_table(
            document, table, strict=strict, values=values, **reading, **equipment
        )
    )
    claims = verify.check_design(
        document,
        digits=12 if digits is None else digits,
        strict=strict,
        values=values,
        assume=assume,
        **equipment,
    )
    if not claims.claims and (claims.figures or not claims.stable):
        found = _diagnosis(document, values, stable=claims.stable)
        claims = replace(claims, notes=(*claims.notes, *found))
    report = document_report.check_document(claims, cells)
    if format == "json":
        output.document(report)
    else:
        document_report.show_check(claims, cells, verbose=verbose)
    return int(not report["passed"])
