"""Robustness for a person: where the loop is stable, then its edges or its map."""

import math

import sympy

from deadbeat_cli import output
from derive.analysis.plant_families.grid import StabilityMap
from derive.studies.robust.findings import MapSection, Robustness, edge_cells
from derive.text.plain import number_text

_MOST_ROWS, _BRIEF_ROWS, _MOST_COLUMNS = 21, 11, 81
_LABEL_DIGITS = 4


def show(result: Robustness, *, verbose: bool) -> None:
    output.paragraph(result.verdict)
    if result.condition and result.has_ranges:
        output.line(f"In symbols: {result.condition}")
    elif result.condition and result.condition.parts and not result.condition.solved:
        output.lines(f"  {line}" for line in result.condition.lines())
        if result.condition.where:
            output.line("where")
            output.lines(f"  {line}" for line in result.condition.definitions())
    if result.nominal_line:
        output.paragraph(result.nominal_line)
    if result.map:
        _show_map(result.map, result, _MOST_ROWS if verbose else _BRIEF_ROWS)
        for section in result.sections:
            _show_through_nominal(section, result.digits, verbose=verbose)
    else:
        for section in result.sections:
            _show_edges(section, result.digits)
    output.line()
    output.paragraph(f"{result.controller}.", bullet="Controller: ")
    output.reading(result.plant_read, result.notes)
    is_brief = result.proved and result.sections and not verbose
    output.paragraph("Proved." if is_brief else result.basis, bullet="Basis: ")


def _show_through_nominal(section: MapSection, digits: int, *, verbose: bool) -> None:
    basis = "Proved." if section.proved else section.basis(digits)
    if verbose:
        output.line()
    output.paragraph(f"{section.verdict(digits)} {basis}", bullet="Through the nominal point: ")
    if verbose:
        _show_edges(section, digits)


def _show_edges(section: MapSection, digits: int) -> None:
    rows = []
    for edge in section.intervals.edges:
        hertz = "-" if edge.frequency is None else _hertz(edge.frequency, digits)
        rows.append([*edge_cells(edge, digits), hertz])
    if rows:
        output.line()
        output.table(
            rows, header=[f"edge of {section.span.name}", "unstable at (rad/s)", "Hz"], right=3
        )


def _hertz(speed: sympy.Expr, digits: int) -> str:
    """To fewer digits, since it comes from a rounded number."""
    return number_text(speed / (2 * sympy.pi), max(min(digits - 2, 6), 1))


def _show_map(grid: StabilityMap, result: Robustness, rows: int) -> None:
    """The first parameter runs to the right, and the second upwards."""
    across, up = (
        _chosen(len(values), most)
        for values, most in zip(grid.values, (_MOST_COLUMNS, rows), strict=True)
    )
    marked = [
        min(chosen, key=lambda index: abs(values[index] - value))
        for chosen, values, value in zip(
            (across, up), grid.values, result.nominal.values(), strict=True
        )
        if value is not None and value.is_number and values[0] <= value <= values[-1]
    ]
    labels = [number_text(grid.values[1][j], _LABEL_DIGITS) for j in up]
    width = max(map(len, labels))
    output.line(f"\n  {grid.ranges[1].name:>{width}}")
    for j, label in reversed(list(zip(up, labels, strict=True))):
        marks = ("N" if [i, j] == marked else _mark(grid.spectral_radius[i][j]) for i in across)
        output.line(f"  {label:>{width}} |{''.join(marks)}|")
    first, last = (number_text(grid.values[0][end], _LABEL_DIGITS) for end in (0, -1))
    gap = " " * max(len(across) + 2 - len(first) - len(last), 1)
    output.line(f"  {'':{width}} {first}{gap}{last}  {grid.ranges[0].name}")
    output.paragraph(
        "A digit is a stable loop, and the tenths of its largest pole: 7 is |z| from 0.7 to 0.8. "
        "A dot is an unstable loop." + (" N is the nominal point." if len(marked) == 2 else "")
    )


def _chosen(count: int, most: int) -> list[int]:
    shown = min(count, most)
    return [round(k * (count - 1) / (shown - 1)) for k in range(shown)]


def _mark(radius: float) -> str:
    return " " if math.isnan(radius) else str(int(10 * radius)) if radius < 1 else "."
