"""`deadbeat export`."""

import os
import sys
from typing import Annotated, Literal

import typer

from deadbeat_cli import choices, hardware, inputs, output
from deadbeat_cli.firmware.options import Source, Structure, Values
from derive.text.words import Paragraph

_INTEGERS = "With --c-type int16 or int32"
_SUFFIXES = {".c": "c", ".py": "python"}


def run(
    design: Source,
    file: Annotated[
        str | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write the source here, not print it."),
    ] = None,
    language: Annotated[
        choices.Language | None, typer.Option(help="Default: by the suffix of FILE, else C.")
    ] = None,
    header: Annotated[
        str | None, typer.Option(metavar="FILE", help="Put the C declarations in this header.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The prefix in C, or the class in Python."),
    ] = None,
    c_type: Annotated[choices.ExportType, typer.Option(help="The number type.")] = "double",
    full_scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SIGNAL=VALUE",
            help="What 2^15 or 2^31 counts stand for. Give y=Y, and again u=U. For a bare "
            "filter, x=X is its input and y=Y its output.",
            rich_help_panel=_INTEGERS,
        ),
    ] = None,
    tolerance: Annotated[
        str | None,
        typer.Option(
            metavar="E", help="Refuse an error bound above this.", rich_help_panel=_INTEGERS
        ),
    ] = None,
    structure: Structure = None,
    max_input: Annotated[
        str | None, typer.Option(metavar="U", help="The same as --limits -U:U.")
    ] = None,
    limits: hardware.Limits = None,
    max_norm: hardware.MaxNorm = None,
    step: hardware.Step = None,
    resolution: hardware.Resolution = None,
    noise: hardware.Noise = None,
    anti_windup: hardware.AntiWindup = None,
    settings: Values = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Export even a loop that is unstable or does not recover."),
    ] = False,
    format: Annotated[
        Literal["text", "c", "python", "json"],
        typer.Option(help="The source as it is, or in one JSON document."),
    ] = "text",
) -> int:
    """Write a design as C99 or Python, and judge it by running that code.

    The code of a symbolic design works out its own coefficients, in NAME_tune.
    """
    from deadbeat_cli.firmware import report
    from derive.analysis.saturation.run_text import findings
    from derive.firmware.controller import read_for_export
    from derive.firmware.description import FIGURE_DIGITS
    from derive.firmware.export import RefusedExport, export
    from derive.reading.files import write_whole

    inputs.require_distinct(design, file, header)
    chosen = _language(language, format, file)
    content: dict[str, object] = {"language": chosen}
    values = inputs.values(settings)
    loaded = read_for_export(design.strip(), values)
    content["plant_read"] = loaded.plant_read
    try:
        result = export(
            loaded,
            language=chosen,
            name=name,
            c_type=c_type,
            structure=structure,
            max_input=max_input,
            limits=limits,
            max_norm=max_norm,
            step=step,
            resolution=resolution,
            noise=noise,
            anti_windup=anti_windup,
            header=None if header is None else os.path.basename(header),
            force=force,
            values=values,
            full_scale=full_scale,
            tolerance=tolerance,
        )
    except RefusedExport as refusal:
        print(f"Not exported. {refusal}", file=sys.stderr)
        if format == "json":
            content |= report.check_entries(refusal.loop, refusal.run, FIGURE_DIGITS)
            output.document(content | {"source": None, "written": [], "notes": [str(refusal)]})
        return 1
    texts = ((file, result.source), (header, result.header))
    files = {path: text or "" for path, text in texts if path is not None}
    write_whole(files)
    if format == "json":
        content |= report.check_entries(result.loop, result.run, FIGURE_DIGITS) | vars(result.cost)
        content["hardware"] = result.hardware and result.hardware.entries()
        content["anti_windup"] = result.anti_windup and result.anti_windup.entries()
        content |= {"symbols": result.symbols} if result.symbols else {}
        content |= {"tune_size": result.tune_size.entries()} if result.tune_size else {}
        content |= result.integer.entries() if result.integer else {}
        content |= {"source": result.source, "header": result.header}
        output.document(content | {"written": list(files), "notes": result.notes})
        return 0
    if file is None:
        print(result.source, end="")
        if result.tune_size:
            print(result.tune_size, file=sys.stderr)
    else:
        if result.run and result.run.recovers and result.hardware:
            found = findings(result.run, result.hardware)
            output.paragraph(" ".join(["The code was run around the plant.", *found]))
        output.reading(loaded.plant_read)
        output.written(files)
        for verdict in result.integer.verdicts() if result.integer else ():
            output.paragraph(verdict)
        if result.tune_size:
            output.paragraph(str(result.tune_size))
    for note in result.notes:
        print(Paragraph(note, "Note: ").filled(output.width()), file=sys.stderr)
    return 0


def _language(language: str | None, format: str, file: str | None) -> str:
    from derive import DeadbeatError

    suffix = os.path.splitext(file or "")[1].lower()
    named = {language, format, _SUFFIXES.get(suffix)} & {"c", "python"}
    if len(named) > 1:
        raise DeadbeatError(
            "Both C and Python are asked for. Make --language, --format and the suffix of the "
            "output file agree."
        )
    return "python" if "python" in named else "c"
