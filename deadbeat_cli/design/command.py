"""`deadbeat design`."""

import os
from typing import Annotated, Any

import typer

from deadbeat_cli import forms, hardware, inputs, options, output
from deadbeat_cli.design import options as design_options
from derive.methods.catalogue import DEFAULT_METHOD

_NOT_JSON = {".tex": "For LaTeX, add --format latex."} | dict.fromkeys(
    (".c", ".h", ".py"), "For code, save the design as .json and give that to deadbeat export."
)


@design_options.with_method_options
def run(
    plant: options.Plant,
    period: options.Period = None,
    method: design_options.MethodName = DEFAULT_METHOD,
    settings: options.Settings = None,
    assume: options.Assume = None,
    schedule: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FROM:TO",
            help="Design over this range of a parameter. The exported code interpolates.",
        ),
    ] = None,
    digits: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Significant digits. By default 6 in the report and 17 in JSON, or more if the "
            "loop needs them.",
            rich_help_panel=options.OUTPUT,
        ),
    ] = None,
    verbose: options.Verbose = False,
    format: forms.Format = "text",
    form: forms.Form = None,
    name: forms.Name = "coefficients",
    c_type: forms.CType = "double",
    document: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save the design as JSON, or the LaTeX or code that --format asks for.",
            rich_help_panel=options.OUTPUT,
        ),
    ] = None,
    plot: options.Plot = None,
    bode: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Draw the loop's Bode and Nyquist plots.",
            rich_help_panel=options.OUTPUT,
        ),
    ] = None,
    limits: hardware.Limits = None,
    max_norm: hardware.MaxNorm = None,
    step: hardware.Step = None,
    resolution: hardware.Resolution = None,
    noise: hardware.Noise = None,
    anti_windup: hardware.AntiWindup = None,
    **method_options: Any,
) -> int:
    """Design a controller, and judge it on the real plant."""
    import derive
    from deadbeat_cli.design import report
    from derive.arithmetic.precision import require_digits
    from derive.designs.result import without_warning
    from derive.methods import by_name
    from derive.reading.files import write_whole
    from derive.report.figures import image, image_format

    inputs.require_distinct(plant, document, plot, bode)
    plots = [(f, kind, image_format(f)) for f, kind in ((plot, "step"), (bode, "margins")) if f]
    if digits is not None:
        require_digits(digits)
    with without_warning():
        # The name `derive.design` would load the whole package, which a report does not need.
        design = by_name.design(
            plant,
            period,
            method=method,
            values=inputs.values(settings),
            assume=assume,
            schedule=schedule or None,
            limits=limits,
            max_norm=max_norm,
            step=step,
            resolution=resolution,
            noise=noise,
            anti_windup=anti_windup,
            **design_options.given(method_options),
        )
    suffix = os.path.splitext(document or "")[1].lower()
    saves_text = document is not None and format not in ("text", "json") and suffix != ".json"
    if format == "text":
        text = design.report(verbose=verbose, form=form, digits=digits, width=output.width())
    elif format in forms.LANGUAGES:
        text = report.as_source(design, forms.LANGUAGES[format], name, c_type)
    else:
        text = report.formatted(design, format, form, digits)
    files: dict[str, str | bytes] = {}
    if document is not None:
        is_text = saves_text or format == "json"
        files[document] = f"{text if is_text else report.formatted(design, 'json', form, digits)}\n"
    for path, kind, picture in plots:
        files[path] = image(derive.plot(design, kind=kind), picture)
    write_whole(files)
    if saves_text:
        output.paragraph(design.verdict)
        output.written(files)
    else:
        output.line(text)
    if format == "text":
        output.written(files)
        if suffix in _NOT_JSON:
            output.paragraph(f"{document} holds JSON. {_NOT_JSON[suffix]}", bullet="Note: ")
    return int(design._fails)
