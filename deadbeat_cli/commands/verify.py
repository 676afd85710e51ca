"""`deadbeat verify`"""

from typing import Annotated

import typer

from deadbeat_cli import output
from deadbeat_cli.options import Digits, TextOrJson


def run(
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Check only this source, such as barrett.")
    ] = None,
    every_entry: Annotated[bool, typer.Option("--all", help="List every entry.")] = False,
    order: Annotated[
        int | None, typer.Option(metavar="N", help="Check the predictor of this order instead.")
    ] = None,
    digits: Digits = 50,
    format: TextOrJson = "text",
) -> int:
    """Recompute the published numbers, or check the predictor at any order."""
    import verify
    from deadbeat_cli import audit_report
    from derive import DeadbeatError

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
    else:
        audit_report.show_audit(audit, every_entry=every_entry)
    return int(not audit.passed)
