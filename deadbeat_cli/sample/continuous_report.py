"""A system that was taken back to continuous time, for a person."""

from collections.abc import Iterator

import sympy

import derive
from deadbeat_cli import output
from derive.arithmetic.balls import NEGLIGIBLE
from derive.arithmetic.precision import require_digits
from derive.documents.restored_systems import require_no_w_plane, restored_paths
from derive.model.continuous import delayed_ratio_latex
from derive.model.inverse.reconstructed import Restored
from derive.model.systems import System, period_of
from derive.model.transfer_matrix import TransferMatrix
from derive.reading.plants import read_plant
from derive.reading.settings import read_values
from derive.reading.summary import plant_line
from derive.sampling.sample import SCIPY_NAMES
from derive.text.latex import comment, formula, page_environment
from derive.text.plain import number_text, text_tree
from derive.text.tables import matrices_lines

_UNDONE = {
    "zoh": "the zero-order hold",
    "tustin": "Tustin's approximation",
    "forward": "the forward difference",
    "backward": "the backward difference",
    "matched": "the matching of poles and zeros",
}


def given_plant(plant: object, period: str | None, values: dict[str, str]) -> System:
    return read_plant(plant, period, read_values(values))[0]


def write(
    given: System, system: Restored, method: str, digits: int, format: str, *, w_plane: bool
) -> None:
    require_no_w_plane(w_plane)
    digits, method = require_digits(digits), SCIPY_NAMES.get(method, method)
    title = f"Back to continuous time, undoing {_UNDONE[method]}."
    read = plant_line(given, period_of(given))
    if format == "latex":
        output.lines(map(comment, (title, read, *system.notes)))
        output.line(page_environment(list(_latex_rows(system, digits))))
    elif format == "text":
        lines = list(_lines(system, digits))
        output.paragraph(title)
        output.reading(read, system.notes)
        output.lines([*lines, ""])
        if not system.symbols:
            output.paragraph(
                f"Each number is an enclosure rounded to {digits} digits; a shorter one is exact. "
                f"A 0 is exact or below {NEGLIGIBLE}."
            )
    else:
        raise derive.DeadbeatError(
            f"A continuous system is not written as {format}. Use --format text, json or latex."
        )


def _lines(system: Restored, digits: int) -> Iterator[str]:
    if system.has_states:
        yield "\ndx/dt = A x + B u,  y = C x + D u"
        named = dict(zip("ABCD", system.closed_form(), strict=True))
        yield from matrices_lines(text_tree(named, digits))
        if any(system.delays):
            yield f"  delays: {', '.join(text_tree(system.delays, digits))}"
    else:
        for i, row in enumerate(restored_paths(system)):
            for j, entry in enumerate(row):
                path = "" if system.is_single_ratio else f" from input {j} to output {i}"
                yield f"\nCoefficients{path}, in descending powers of s"
                yield f"  numerator:   {', '.join(text_tree(entry.numerator, digits))}"
                yield f"  denominator: {', '.join(text_tree(entry.denominator, digits))}"
                if entry.delay:
                    yield f"  delay:       {number_text(entry.delay, digits)}"
    if not (system.symbols or isinstance(system, TransferMatrix)):
        yield from _root_lines("Poles", system.poles(digits), digits)
        if system.is_single_ratio and any(system.numerator):
            yield from _root_lines("Zeros", system.zeros(digits), digits)


def _root_lines(name: str, roots: tuple[sympy.Expr, ...], digits: int) -> Iterator[str]:
    yield f"\n{name}" + ("" if roots else ": none")
    yield from (f"  {number_text(root, digits)}" for root in roots)


def _latex_rows(system: Restored, digits: int) -> Iterator[tuple[str, str]]:
    if system.has_states:
        for name, matrix in zip("ABCD", system.closed_form(), strict=True):
            yield name, formula(matrix, digits)
        if any(system.delays):
            yield r"\text{delays}", formula(system.delays, digits)
        return
    for i, row in enumerate(restored_paths(system), 1):
        for j, entry in enumerate(row, 1):
            name = "G(s)" if system.is_single_ratio else f"G_{{{i},{j}}}(s)"
            yield name, delayed_ratio_latex(entry, digits)
