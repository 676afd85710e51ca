"""`deadbeat robust`."""

from functools import partial
from typing import Annotated, Any

import typer

from deadbeat_cli import inputs, options, output
from deadbeat_cli.design import options as design_options
from deadbeat_cli.progress import with_bar
from derive.methods.catalogue import METHODS


@design_options.with_method_options
def run(
    plant: options.Plant,
    period: options.Period = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FROM:TO",
            help="A symbol of the plant or the controller, or the period T, as in L=0.5mH:4mH or "
            "L=30%. Twice gives a map. A name alone gives the condition in symbols.",
        ),
    ] = None,
    settings: options.Settings = None,
    controller: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A saved design, another tool's loop, or a formula."),
    ] = None,
    sampled_by: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="For a controller in s: tustin, or another of sample."),
    ] = None,
    retune: Annotated[
        bool,
        typer.Option("--retune", help="Vary a name in the controller too, not only the plant."),
    ] = False,
    assume: options.Assume = None,
    method: Annotated[
        design_options.MethodChoice | None,
        typer.Option(
            metavar="NAME",
            help=f"Design at the --set values: {', '.join(METHODS)}. The first is the default.",
        ),
    ] = None,
    digits: options.Digits = 10,
    points: Annotated[int, typer.Option(metavar="N", help="Along each side of a map.")] = 41,
    verbose: options.Verbose = False,
    format: options.TextOrJson = "text",
    plot: options.Plot = None,
    **method_options: Any,
) -> int:
    """Find for which values of a plant's parameter, a gain or the period a loop is stable."""
    import derive
    from deadbeat_cli.robust import report
    from derive.reading.files import write_whole
    from derive.report.figures import image, image_format

    for source in (plant, controller):
        inputs.require_distinct(source, plot)
    kind = plot and image_format(plot)
    result = derive.robust(
        plant,
        period,
        vary=vary or [],
        controller=controller,
        method=method,
        values=inputs.values(settings),
        retune=retune,
        sampled_by=sampled_by,
        assume=assume,
        digits=digits,
        points=points,
        progress=partial(with_bar, "Mapping"),
        **design_options.given(method_options),
    )
    files: dict[str, str | bytes] = (
        {plot: image(derive.plot(result), kind)} if plot and kind else {}
    )
    write_whole(files)
    if format == "json":
        output.document(result.document())
    else:
        report.show(result, verbose=verbose)
        output.written(files)
    return 0
