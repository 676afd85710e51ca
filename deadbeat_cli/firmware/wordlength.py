"""`deadbeat wordlength`."""

from typing import Annotated

import typer

from deadbeat_cli import inputs, options, output
from deadbeat_cli.firmware.options import Document, Structures


def run(
    design: Document,
    words: Annotated[
        list[str] | None,
        typer.Option(
            "--word",
            metavar="FORMAT",
            help="float32, float64, Q15, Q3.12, or fixed16 for automatic scaling. May be repeated. "
            "Default: float32 and float64.",
        ),
    ] = None,
    structures: Structures = None,
    tolerance: Annotated[
        str, typer.Option(metavar="E", help="The error that a unit step may leave.")
    ] = "0.001",
    settling_samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Measure the error from this sample on, not the design's."),
    ] = None,
    max_bits: Annotated[
        int | None,
        typer.Option(metavar="N", help="The longest word to try; 64, or what the digits support."),
    ] = None,
    settings: options.Settings = None,
    digits: options.Digits = 4,
    verbose: options.Verbose = False,
    format: options.TextOrJson = "text",
) -> int:
    """Round a design's coefficients, and find the fewest bits for each structure."""
    import derive
    from deadbeat_cli.firmware import report as firmware_report
    from derive.firmware.word_length.wordlength import DEFAULT_WORDS

    loaded = derive.load(design.strip(), values=inputs.values(settings))
    report = derive.word_length(
        loaded,
        words=words or DEFAULT_WORDS,
        structures=structures,
        tolerance=tolerance,
        settling_samples=settling_samples,
        max_bits=max_bits,
        digits=digits,
    )
    content = firmware_report.word_length_document(report, digits)
    content["plant_read"] = loaded.plant_read
    if format == "json":
        output.document(content)
    else:
        firmware_report.show_word_length(content, verbose=verbose)
        output.reading(loaded.plant_read)
    # The default words are a survey. A word that is named is a check, which may fail.
    judged = all if words else any
    return int(not judged(loop.stable for loop in report.loops))
