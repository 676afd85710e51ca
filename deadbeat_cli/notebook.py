"""`deadbeat notebook`"""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from deadbeat_cli import choices, inputs, options, output

if TYPE_CHECKING:
    from nbformat import NotebookNode


@dataclass(frozen=True)
class _Made:
    notebook: "NotebookNode"
    summary: str
    plant_read: str
    entries: dict[str, object]


def run(
    file: Annotated[
        str, typer.Option("-o", "--output", metavar="FILE.ipynb", help="The notebook to write.")
    ],
    design: Annotated[
        str | None,
        typer.Argument(metavar="[DESIGN.json]", help="A saved design, to derive by its method."),
    ] = None,
    order: Annotated[
        int | None,
        typer.Option(metavar="N", help="From 1 to 20. Without --plant, an example is used."),
    ] = None,
    plant: options.OptionalPlant = None,
    period: options.Period = None,
    settings: options.Settings = None,
    model: Annotated[
        choices.Model | None,
        typer.Option(help="Default: the exact hold with --plant, else Barrett's cascade."),
    ] = None,
    execute: Annotated[
        bool, typer.Option("--execute", help="Run it, and save it with its results.")
    ] = False,
    format: options.TextOrJson = "text",
) -> int:
    """Write a Jupyter notebook that derives a saved design, or the predictor, step by step.

    With a symbolic design, --set gives the values at which its response is plotted.
    """
    from derive.errors import DeadbeatError, excerpt
    from derive.reading.files import write_whole
    from derive.report.notebook import document

    if not file.lower().endswith(".ipynb"):
        raise DeadbeatError(f"The name of the notebook, '{excerpt(file)}', must end in .ipynb.")
    if design is None:
        made = _of_predictor(order, plant, period, inputs.values(settings), model)
    else:
        others = {"--order": order, "--plant": plant, "-T": period, "--model": model}
        if given := [name for name, value in others.items() if value is not None]:
            raise DeadbeatError(
                f"A saved design has its own plant, period and model. Leave {given[0]} out, or "
                "make another design with deadbeat design."
            )
        inputs.require_distinct(design, file)
        made = _of_design(design, inputs.values(settings))
    if execute:
        try:
            document.execute(made.notebook)
        except document.CellError as error:
            print(f"Error: {error} Nothing was written.", file=sys.stderr)
            return 1
    write_whole({file: document.as_text(made.notebook)})
    if format == "json":
        output.document(
            {"file": file, "executed": execute, "plant_read": made.plant_read, **made.entries}
        )
        return 0
    output.written([file])
    output.line(made.summary)
    output.reading(made.plant_read)
    if not execute:
        output.line("Open it in Jupyter and run all cells, or add --execute to save the results.")
    return 0


def _of_design(file: str, values: dict[str, str]) -> _Made:
    from derive.report.notebook.derivation import derivation

    made = derivation(file, values)
    design = made.design
    summary = f"It derives the {design.method} design, on the {design.model} model."
    if made.example:
        example = ", ".join(f"{name} = {value}" for name, value in made.example.items())
        summary += f"\nIt works in symbols, and plots the response at {example}."
    if schedule := made.schedule:
        summary += f"\nThat is the law at {schedule.place(schedule.nominal)}, without its schedule."
    entries = {"method": design.method, "model": design.model, "example": made.example}
    return _Made(made.notebook, summary, design.plant_read, {**entries})


def _of_predictor(
    order: int | None,
    plant: str | None,
    period: str | None,
    values: dict[str, str],
    model: str | None,
) -> _Made:
    from derive.errors import DeadbeatError
    from derive.report.notebook.walkthrough import walkthrough

    if order is None and plant is None:
        raise DeadbeatError("Give --order N, or --plant PLANT -T PERIOD, or a saved DESIGN.json.")
    if values and plant is None:
        raise DeadbeatError("--set gives a value to a symbol of the plant. Add --plant PLANT.")
    made = walkthrough(order, plant=plant, period=period, values=values, model=model)
    sizes = ", ".join(f"{name} {count}" for name, count in made.size.items())
    summary = f"It derives the predictor of {sizes}, on the {made.model} model."
    return _Made(made.notebook, summary, made.plant_read, {"model": made.model, **made.size})
