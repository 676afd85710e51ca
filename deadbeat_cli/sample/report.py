"""A sampled system, for a person or as source code."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import dropwhile

import sympy

import derive
from deadbeat_cli import output
from deadbeat_cli.sample import extras
from derive.arithmetic.balls import NEGLIGIBLE
from derive.arithmetic.conditions import Signed, named_roots
from derive.arithmetic.field import Field
from derive.arithmetic.naming.definitions import Definitions, replaced
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.precision import require_digits
from derive.documents.sampled_systems import (
    is_complex,
    located_roots,
    system_notes,
    w_plane_sides,
)
from derive.kernels.source import source
from derive.model.complex_form import typed
from derive.model.discrete import DiscreteTransferFunction
from derive.model.named_system import typeset_system
from derive.model.poles_zeros import Root
from derive.model.systems import Discrete
from derive.reading.summary import plant_line, symbol_hints
from derive.sampling.substitution import to_w
from derive.text.book_form import book_form
from derive.text.latex import comment, formula, page_environment
from derive.text.named_form import beyond_positivity, listed, style_for
from derive.text.plain import exact_text, number_text, style_of
from derive.text.printers import as_text
from derive.text.tables import coefficient_lines, matrices_lines

_TITLES = {
    "zoh": "Zero-order hold, exact",
    "foh": "First-order (triangle) hold, exact",
    "tustin": "Tustin's approximation",
    "forward": "Forward difference, an approximation",
    "backward": "Backward difference, an approximation",
    "matched": "Matched poles and zeros, an approximation",
    "cascade": "Barrett's cascade of held sections, an approximation (zoh is the exact hold)",
    "impulse": "Impulse invariance",
    None: "Discrete as given",
}
# Operations in a number that is still given as a formula, beside others that have symbols.
_LONGEST_EXACT = 20
_MARKS = {"on": "on the unit circle", "outside": "outside the unit circle"}


def shows_names(system: Discrete, form: str | None) -> bool:
    return bool(form or not system.sampled_entries) and system._shows_names(form)


def _signs(system: Discrete, conditions: Sequence[sympy.Basic]) -> str:
    assumed = system.recipe.assumed
    names = map(str, (*system.speeds, *named_roots(conditions)))
    signed = ", ".join(sorted({*names, *(assumed.signed if assumed else ())}))
    return f"every symbol but {signed} is positive" if signed else "every symbol is positive"


def _assumptions(system: Discrete, conditions: Sequence[sympy.Basic]) -> str:
    """The signs are said once."""
    others = [c for c in beyond_positivity(conditions) if not isinstance(c, Signed)]
    parts = [_signs(system, conditions), *(part.text for part in listed(others))]
    return f"Assumes: {'; '.join(parts)}."


def _title(system: Discrete) -> str:
    return f"{_TITLES[system.method]}, with the period {exact_text(system.period)}."


def _show_opening(system: Discrete) -> None:
    output.paragraph(_title(system))
    output.reading(plant_line(system, system.period), system_notes(system))


def _show_roots(located: dict[str, Sequence[Root]], text: Callable[[sympy.Expr], str]) -> None:
    for name, roots in located.items():
        output.line(f"\n{name.capitalize()}" + ("" if roots else ": none"))
        output.table(_root_row(root, text) for root in roots)


def _show_w_plane(
    sides: dict[str, Sequence[sympy.Expr]], text: Callable[[sympy.Expr], str]
) -> None:
    if sides:
        output.line("\nIn the w-plane, z = (1 + wT/2)/(1 - wT/2), in descending powers of w")
    for name, coefficients in sides.items():
        output.line(f"  {name}: {', '.join(map(text, coefficients))}")


def _in_names(system: Discrete, *, w_plane: bool) -> Definitions:
    """The system, its roots and its w-plane form, all in the same names."""

    def compute(field: Field) -> tuple[object, ...]:
        parts, roots, in_w = system._parts(field), {"poles": system._poles_in(field)}, {}
        if not system.has_states:
            roots["zeros"] = system._zeros_in(field)
        if w_plane:
            sides = to_w(field, *system.transfer_function().polynomials(field), system.period)
            in_w = {"numerator": sides[0][::-1], "denominator": sides[1][::-1]}
        return parts, roots, in_w

    return worked(system.recipe.derived(compute, [system.period])).definitions()


def show_named(system: Discrete, digits: int, *, w_plane: bool) -> None:
    if is_complex(system) and not w_plane:
        form = system.complex_form(require_digits(digits), named=True)
        _show_opening(system)
        shown = typeset_system(replaced(form, {sympy.I: typed(sympy.I)}), system.symbols, digits)
        output.line(f"\n{shown.text()}")
        extras.show_channels(system, digits)
        _show_assumptions(system, form)
        return
    form = _in_names(system, w_plane=w_plane)
    parts, roots, in_w = form.result
    shown = typeset_system(replace(form, result=parts), system.symbols, require_digits(digits))
    _show_opening(system)
    output.line(f"\n{shown.text()}")
    extras.show_channels(system, digits)
    text = partial(number_text, digits=style_for(replace(form, result=parts)))
    _show_roots(roots, text)
    _show_w_plane(in_w, text)
    _show_assumptions(system, form)


def _show_assumptions(system: Discrete, form: Definitions) -> None:
    output.line()
    output.paragraph(_assumptions(system, form.conditions))


def latex(system: Discrete, digits: int, form: str | None, *, w_plane: bool) -> str:
    in_w: dict[str, Sequence[sympy.Expr]]
    if is_complex(system) and not w_plane:
        whole = system.complex_form(digits, named=system._shows_names(form))
        shown, in_w = typeset_system(whole, system.symbols, digits), {}
    elif system._shows_names(form):
        named = _in_names(system, w_plane=w_plane) if w_plane else None
        shown, in_w = system.named, {}
        if named:
            parts, _, in_w = named.result
            shown = typeset_system(replace(named, result=parts), system.symbols, digits)
    else:
        shown, in_w = system._expanded(digits), w_plane_sides(system, digits) if w_plane else {}
    remarks = (_title(system), plant_line(system, system.period), *system_notes(system))
    lines = [*map(comment, remarks), shown.latex()]
    if further := extras.latex_rows(system, digits):
        lines.append(page_environment(further))
    if in_w:
        rows = [(rf"\text{{{name}}}", formula(side, digits)) for name, side in in_w.items()]
        lines += ["In descending powers of $w$:", page_environment(rows)]
    return "\n".join(lines)


def as_source(system: Discrete, language: str, name: str, c_type: str, *, w_plane: bool) -> str:
    """A function from the symbols to the coefficients."""
    if w_plane:
        raise derive.DeadbeatError("Source gives the system in z only. Leave --w-plane out.")
    about = [
        f"{_TITLES[system.method]}, written by deadbeat. Polynomials ascend in z^-1.",
        plant_line(system, system.period),
        *(f"Note: {note}" for note in (*symbol_hints(system, system.period), *system.notes)),
    ]
    if system.channels.disturbance_inputs:
        about.append("Note: This gives A, B, C and D. Bd and Dd are in --format json.")
    return source(system.derivation(), language, name, c_type, about).rstrip()


def show(system: Discrete, digits: int, *, w_plane: bool, verbose: bool) -> None:
    # All that can be refused comes before the first line.
    result, located = system.recipe.evaluate(digits), located_roots(system, digits)
    b = [*dropwhile(lambda c: c == 0, result[0])]
    if system.symbols and not system.has_states and len(b) == 2 and b[1] != 0:
        located["zeros"] = [_as_ratio(zero, b) for zero in located["zeros"]]
    in_w = w_plane_sides(system, digits) if w_plane else {}
    long_roots = sorted(sympy.Tuple(*sympy.flatten(result)).atoms(sympy.CRootOf), key=str)
    names = {root: f"root{index}" for index, root in enumerate(long_roots, 1)}
    style = style_of(sympy.flatten(result)) if system.symbols and not long_roots else digits

    def short(value: sympy.Expr) -> str:
        is_long_number = value.is_number and sympy.count_ops(value) > _LONGEST_EXACT
        shown = digits if is_long_number else style
        text = (
            extras.complex_text(value, shown) if is_complex(system) else number_text(value, shown)
        )
        for root, name in names.items():
            text = text.replace(as_text(root), name)
        return text if shown == style else f"about {text}"

    _show_opening(system)
    if system.has_states and system.sampled_entries:
        extras.show_entries(system, digits)
    elif system.has_states:
        whole = system.complex_matrices(digits) if is_complex(system) else system.matrices(digits)
        output.line("\nx[k+1] = A x[k] + B u[k],  y[k] = C x[k] + D u[k]")
        cells = ([[*map(short, row)] for row in matrix.tolist()] for matrix in whole)
        output.lines(matrices_lines(dict(zip("ABCD", cells, strict=True))))
        extras.show_channels(system, digits)
    else:
        output.line("\nCoefficients of a y = b u, in ascending powers of z^-1")
        for name, side in zip("ba", system.coefficients(digits), strict=True):
            output.lines(coefficient_lines(name, [*map(short, side)]))
    _show_roots(located, short)
    if not system.has_states:
        output.line(f"\nDifference equation\n  {_equation(system, digits)}")
    _show_w_plane(in_w, short)
    if names or system.symbols or verbose:
        output.line()
    for root, name in names.items():
        output.line(f"{name} = {number_text(root, digits)} is a root of {as_text(root.expr)}")
    if system.symbols:
        output.paragraph(_assumptions(system, system.conditions))
    elif verbose:
        output.paragraph(
            f"Each number is an enclosure rounded to {digits} digits; a shorter one is exact. "
            f"A 0 is exact or below {NEGLIGIBLE}."
        )


def _as_ratio(zero: Root, b: Sequence[sympy.Expr]) -> Root:
    """The zero of b0 + b1 z^-1 is -b1/b0, which may be far shorter than its factors."""
    if not isinstance(zero.value, sympy.Expr) or zero.value == 0:
        return zero
    return replace(zero, value=min(zero.value, book_form(-b[1] / b[0]), key=sympy.count_ops))


def _equation(system: DiscreteTransferFunction, digits: int) -> str:
    if not system.symbols:
        return system.difference_equation(digits)
    b, a = (
        [c if c in (0, 1) else f"{name}{k}" for k, c in enumerate(side)]
        for name, side in zip("ba", system.coefficients(digits), strict=True)
    )
    return derive.discrete_transfer_function(b, a).difference_equation()


def _root_row(root: Root, text: Callable[[sympy.Expr], str]) -> list[str]:
    value, unit = "no short closed form", "roots"
    if root.paired and isinstance(root.value, sympy.Expr) and root.value.is_Number:
        # Sampling has folded the pair onto the real axis.
        root = replace(root, multiplicity=2 * root.multiplicity, paired=False)
    if root.value is not None:
        value, unit = text(root.value) + (" and its conjugate" if root.paired else ""), "times"
    times = f"{root.multiplicity} {unit}" if root.multiplicity > 1 else ""
    return [value, ", ".join(filter(None, (times, _MARKS.get(root.place or ""))))]
