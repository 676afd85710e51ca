"""`deadbeat simulate`."""

from contextlib import suppress
from typing import Annotated

import typer

from deadbeat_cli import hardware, inputs, options, output


def run(
    design: Annotated[
        str,
        typer.Argument(metavar="DESIGN.json", help=options.LOOP_FILE),
    ],
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="By default, enough to see it settle.")
    ] = None,
    plant: Annotated[
        str | None,
        typer.Option("--plant", metavar="PLANT", help="Run the controller around this plant."),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="0, step, ramp, parabola or sine:50Hz, times --step."),
    ] = None,
    disturbance: Annotated[
        str | None,
        typer.Option(
            metavar="SIZES[@K]",
            help="A step in each disturbance input at sample K; with none, a --load.",
        ),
    ] = None,
    load: Annotated[
        str | None,
        typer.Option(
            metavar="SIZES[@K]", help="A step added to each input of the plant, at sample K."
        ),
    ] = None,
    settings: options.Settings = None,
    limits: hardware.Limits = None,
    max_norm: hardware.MaxNorm = None,
    step: hardware.Step = None,
    resolution: hardware.Resolution = None,
    noise: hardware.Noise = None,
    anti_windup: hardware.AntiWindup = None,
    table: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save the run as CSV.",
            rich_help_panel=options.OUTPUT,
        ),
    ] = None,
    plot: options.Plot = None,
    format: options.TextOrJson = "text",
) -> int:
    """Run a design's step response, with its limits and its sensor."""
    import derive
    from derive.documents.records.kinds import LoopRecord
    from derive.documents.records.writer import as_table
    from derive.reading.files import write_whole
    from derive.reading.plants import read_plant
    from derive.reading.settings import read_values
    from derive.report.figures import image, image_format
    from derive.report.plots import table_figure
    from derive.report.step_table import step_table

    inputs.require_distinct(design, plant, table, plot)
    kind = plot and image_format(plot)
    values = read_values(inputs.values(settings))
    if plant is not None:
        # This only marks the values that the other plant uses. `on` reads it at the period.
        with suppress(derive.DeadbeatError):
            read_plant(plant, None, values)
    loop = derive.load(design, values=values).with_hardware(
        limits=limits,
        max_norm=max_norm,
        step=step,
        resolution=resolution,
        noise=noise,
        anti_windup=anti_windup,
    )
    loop = loop if plant is None else loop.on(plant, values=values)
    if reference is None and not loop.advice.reference.integrators:
        reference = loop.advice.reference.text
    response = step_table(loop, samples, reference, disturbance, load)
    files: dict[str, str | bytes] = {}
    if table is not None:
        files[table] = response.csv()
    if plot and kind and (reference or disturbance or load):
        files[plot] = image(table_figure(response), kind)
    elif plot and kind:
        files[plot] = image(derive.plot(loop, samples=len(response.rows)), kind)
    write_whole(files)
    # The cautions of a saved design were given when it was made.
    cautions = loop.cautions if loop.method == "given" else ()
    warnings = [*loop._run_warnings, *(caution.text for caution in cautions)]
    if format == "json":
        facts = {"verdict": loop.verdict, "plant_read": loop.plant_read, "stable": loop.stable}
        setup = as_table(LoopRecord(hardware={}, run=None) | loop._hardware_loop.entries())
        notes = [*loop.reading_notes, *warnings]
        output.document({**facts, **setup, "notes": notes, **response.entries()})
    else:
        opening = [loop.verdict]
        if reference or disturbance or load:
            # A failure comes first, whatever this one run shows.
            apart = f"Apart from this run: {loop.verdict}"
            opening = [loop.verdict, response.summary] if loop._fails else [response.summary, apart]
        for paragraph in (*opening, *warnings):
            output.paragraph(paragraph)
        output.reading(loop.plant_read, loop.reading_notes)
        if not files:
            output.line()
            output.table(response.shown(), header=response.header, right=len(response.header))
        output.written(files)
    return int(loop._fails)
