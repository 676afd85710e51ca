"""The gains of a complex plant's law as complex numbers, where they have that form."""

from collections.abc import Iterable

import sympy

from derive.analysis.loop import is_complex_loop
from derive.arithmetic.complex_field import Complex, Pair
from derive.arithmetic.field import Field, Polynomial
from derive.arithmetic.naming.definitions import Definition, Definitions, is_free
from derive.arithmetic.naming.named import Named
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.symbols import Symbols
from derive.controllers.law import Law
from derive.controllers.polynomial import PolynomialLaw
from derive.designs.record import DesignRecord
from derive.documents.records.kinds import LoopRecord
from derive.model.complex_form import in_turning_form, is_complex_linear, typed
from derive.model.discrete_complex import complex_entries, with_exponentials_named
from derive.text.plain import text_tree

HEADING = "The same gains as complex numbers, on each pair (real, imaginary)"

_LONGEST_GAIN = 90
# Operations in the real and imaginary part of a coefficient that is still rewritten as one.
_LONGEST_IN_PARTS = 1500

Gains = dict[str, sympy.ImmutableMatrix]


def complex_gains(design: DesignRecord, law: Law) -> Gains:
    """`law` is the design's, as users get it. Nothing unless every gain has that form."""
    if not design.plant.channels.is_complex:
        return {}
    real = law.gains(design.loop.plant.states.pairing)
    if not all(map(is_complex_linear, real.values())):
        return {}
    return {name: complex_entries(matrix) for name, matrix in real.items()}


def shown_gains(design: DesignRecord, named: Law | None, digits: int) -> Gains:
    """For the `named` law, if that is shown. Short formulas are clearer without its names."""
    if not design.plant.channels.is_complex:
        return {}
    if named is None or worked(design.loop.law).can_expand:
        gains = complex_gains(design, design.loop.law_at(digits))
        texts = (
            text for rows in gains_text(gains, digits).values() for row in rows for text in row
        )
        if named is None or 0 < max(map(len, texts), default=0) <= _LONGEST_GAIN:
            return gains
    return complex_gains(design, named)


def in_complex_names(design: DesignRecord) -> Definitions | None:
    """A complex law in symbols as a paper prints it, if it is short: alpha decays and rho turns."""
    work, plant = worked(design.loop.law), design.loop.plant
    if not (work.in_names and is_complex_loop(plant, work.result)):
        return None

    def compute(_: Field) -> Definitions | None:
        field = work.field
        whole, names = _whole_coefficients(design, field, plant.complex_ratio(field)[0])
        sides = work.result.polynomials(field)[0]
        rows = [[Complex(field).expression(c).xreplace(whole) for c in side] for side in sides]
        rows = [[*map(field.meaning, row)] for row in (*rows, names.values())]
        if max(sympy.count_ops(entry) for row in rows for entry in row) > _LONGEST_IN_PARTS:
            return None
        short = [sympy.Matrix([[in_turning_form(c, plant.period) for c in row]]) for row in rows]
        form = with_exponentials_named(short, (), {*design.loop.symbols, *names})
        R, S, T, values = ([entry for row in M for entry in row] for M in form.result)
        where = (*form.where, *zip(names, map(_in_factors, values), strict=True))
        return _with_gain_named(where, [R, S, T], design.loop.symbols)

    found: Definitions | None = work.run(compute)
    return found


def _in_factors(value: sympy.Expr) -> sympy.Expr:
    field = Symbols()
    return field.expression(field.number(value))


def _with_gain_named(
    where: tuple[Definition, ...], sides: list[list[sympy.Expr]], taken: Iterable[sympy.Symbol]
) -> Definitions:
    """q0 is the first coefficient of T, and is taken out of each that it shortens."""
    name, gain = sympy.Symbol("q0"), _in_factors(sides[-1][0])
    is_named = bool(gain.free_symbols) and not gain.is_Atom and is_free("q0", [*map(str, taken)])

    def shortest(value: sympy.Expr) -> sympy.Expr:
        multiples = [name * _in_factors(value / gain)] if is_named else []
        return min([*multiples, _in_factors(value)], key=sympy.count_ops)

    law = PolynomialLaw(*(tuple(map(shortest, side)) for side in sides))
    return Definitions((*where, (name, gain)) if is_named else where, law)


def _whole_coefficients(
    design: DesignRecord, field: Named, b: Polynomial
) -> tuple[dict[sympy.Expr, sympy.Expr], dict[sympy.Symbol, sympy.Expr]]:
    """What to put for the named parts of b, and what the new names mean.

    The law is analytic in each coefficient. So where both its parts are plain symbols, the whole
    coefficient may stand for the real part, and 0 for the other.
    """
    terms = {k: Pair.of(c) for k, c in enumerate(b) if c != 0}
    parts = {k: [*map(field.expression, vars(c).values())] for k, c in terms.items()}
    symbols = {k: sympy.Symbol(f"b{k}") for k in terms}
    taken = [*map(str, design.loop.symbols)]
    plain = {part for pair in parts.values() for part in pair if part in field.quantities}
    if len(plain) < 2 * len(terms) or not all(is_free(b.name, taken) for b in symbols.values()):
        return {}, {}
    whole = {real: symbols[k] for k, (real, _) in parts.items()}
    whole |= {imaginary: sympy.S.Zero for _, imaginary in parts.values()}
    return whole, {symbols[k]: x + sympy.I * y for k, (x, y) in parts.items()}


def worth_repeating(gains: Gains) -> Gains:
    """Those that pick the tracked outputs and hold the internal model are always real."""
    return {name: matrix for name, matrix in gains.items() if name not in ("Cr", "Ai", "Bi")}


def gains_text(gains: Gains, digits: int) -> dict[str, list[list[str]]]:
    return {
        name: text_tree(matrix.applyfunc(lambda x: typed(x) if x.free_symbols else x), digits)
        for name, matrix in gains.items()
    }


def complex_entry(design: DesignRecord, digits: int) -> LoopRecord:
    """For the document of a design in numbers."""
    if design.loop.symbolic or not design.plant.channels.is_complex:
        return LoopRecord()
    gains = gains_text(complex_gains(design, design.loop.law_at(digits)), digits)
    order = {"state_order": [*design.loop.plant.states.pairing]} if "K" in gains else {}
    return LoopRecord(complex={**gains, **order}) if gains else LoopRecord()
