"""What a sampled system has beside real A, B, C and D: complex form, disturbances and entries."""

from collections.abc import Iterable

import sympy

from deadbeat_cli import output
from derive.documents.sampled_systems import as_typed
from derive.model.continuous import disturbance_rows
from derive.model.discrete import DiscreteStateSpace, DiscreteTransferFunction
from derive.model.systems import Discrete
from derive.text.latex import Row, polynomial_latex, ratio_latex
from derive.text.plain import number_text, polynomial_text, style_of
from derive.text.tables import matrices_lines


def complex_text(value: sympy.Expr, digits: int) -> str:
    return number_text(as_typed(value), digits)


def _shown(system: Discrete, values: Iterable[sympy.Expr], digits: int) -> int:
    return style_of(values) if system.symbols else digits


def show_channels(system: Discrete, digits: int) -> None:
    if system.has_states and system.disturbance:
        output.line(
            "\nA disturbance d[k], held over the sample, adds Bd d[k] to x[k+1] and Dd d[k] to y[k]"
        )
        cells = {}
        for name, matrix in zip(("Bd", "Dd"), system.shown_disturbance(digits), strict=True):
            shown = _shown(system, matrix, digits)
            cells[name] = [[complex_text(entry, shown) for entry in row] for row in matrix.tolist()]
        output.lines(matrices_lines(cells))


def show_entries(system: DiscreteStateSpace, digits: int) -> None:
    output.line("\nEach entry G[output,input], sampled with its own delay")
    for i, row in enumerate(system.sampled_entries, 1):
        for j, entry in enumerate(row, 1):
            delay, b, a = _factors(entry, digits)
            shown = _shown(system, (*b, *a), digits)
            top, bottom = (polynomial_text(p, "z", range(0, -len(p), -1), shown) for p in (b, a))
            text = (f"z^-{delay} " if delay else "") + f"({top})/({bottom})"
            output.line(f"  G[{i},{j}] = {text if any(b) else 0}")
    output.line("\nThe matrices of the whole plant are in --format json.")


def latex_rows(system: Discrete, digits: int) -> list[Row]:
    if not system.has_states:
        return []
    rows = disturbance_rows(system.shown_disturbance(digits), digits)
    for i, entries in enumerate(system.sampled_entries, 1):
        for j, entry in enumerate(entries, 1):
            delay, b, a = _factors(entry, digits)
            shown = _shown(system, (*b, *a), digits)
            top, bottom = (polynomial_latex(p, "z", range(0, -len(p), -1), shown) for p in (b, a))
            lag = f"z^{{-{delay}}}" if delay else ""
            rows.append((f"G_{{{i},{j}}}", lag + ratio_latex(top, bottom) if any(b) else "0"))
    return rows


def _factors(
    entry: DiscreteTransferFunction, digits: int
) -> tuple[int, tuple[sympy.Expr, ...], tuple[sympy.Expr, ...]]:
    """d, b and a of z^-d b/a, where b keeps the one sample that any hold takes."""
    b, a = entry.coefficients(digits)
    delay = max(next((k for k, c in enumerate(b) if c != 0), 0) - 1, 0)
    return delay, b[delay:], a
