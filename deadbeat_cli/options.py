"""Arguments that several commands share."""

from typing import Annotated, Literal

import typer

# The heading in --help of the options that say what is written, and how.
LOOP_FILE = "A saved design, or a JSON or TOML file with a plant, a period and a controller."
OUTPUT = "Output"

Plant = Annotated[
    str,
    typer.Argument(
        metavar="PLANT", help='A formula in s or z, such as "1/(s(s+1))", or a JSON or TOML file.'
    ),
]
OptionalPlant = Annotated[
    str | None,
    typer.Option("--plant", metavar="PLANT", help="A formula in s or z, or a JSON or TOML file."),
]
Period = Annotated[
    str | None,
    typer.Option(
        "-T", "--period", metavar="PERIOD", help="Sampling period: 0.02, 20ms, 50Hz, 1/3 or T."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a symbol a value. May be repeated."),
]
Assume = Annotated[
    list[str] | None,
    typer.Option(
        "--assume",
        metavar="STATEMENT",
        help='Such as "a < b", "a real" or stable. Else symbols are positive. May be repeated.',
    ),
]
Digits = Annotated[
    int,
    typer.Option(
        metavar="N", help="Significant digits, all of them right.", rich_help_panel=OUTPUT
    ),
]
Plot = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Draw a plot, as PNG, SVG or PDF.", rich_help_panel=OUTPUT),
]
TextOrJson = Annotated[
    Literal["text", "json"],
    typer.Option("--format", help="A report, or one JSON document.", rich_help_panel=OUTPUT),
]
Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose", help="Report everything, with what it rests on.", rich_help_panel=OUTPUT
    ),
]
