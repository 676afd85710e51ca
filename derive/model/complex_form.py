"""Complex matrices and their real equivalents, in which a + jb is the block [a, -b; b, a]."""

from collections.abc import Sequence

import sympy

from derive.arithmetic.complex_field import Pair, imaginary_parts, paired, real_parts
from derive.arithmetic.field import Matrix, Polynomial
from derive.arithmetic.naming.named import Named
from derive.arithmetic.rational import RationalFunction
from derive.arithmetic.symbols import Symbols
from derive.text.plain import exact_text

# Prints as the reader reads the imaginary unit. SymPy's I would read back as a symbol.
_TYPED_UNIT = sympy.Symbol("1j")


def conjugate(value: sympy.Expr) -> sympy.Expr:
    """The complex conjugate, given that every symbol is real."""
    return value.xreplace({sympy.I: -sympy.I})


def parts(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The real and the imaginary part of a rational function of the imaginary unit."""
    if not value.has(sympy.I):
        return value, sympy.S.Zero
    top, bottom = sympy.fraction(sympy.together(value))
    if bottom.has(sympy.I):
        top, bottom = top * conjugate(bottom), sympy.expand(bottom * conjugate(bottom))
    top, field = sympy.expand(top), Symbols()
    real, imaginary = (
        field.expression(field.number(top.coeff(sympy.I, power) / bottom)) for power in (0, 1)
    )
    return real, imaginary


def as_real(matrix: sympy.MatrixBase) -> sympy.ImmutableMatrix:
    real = sympy.zeros(2 * matrix.rows, 2 * matrix.cols)
    for (i, j), entry in matrix.todok().items():
        a, b = parts(entry)
        real[2 * i : 2 * i + 2, 2 * j : 2 * j + 2] = [[a, -b], [b, a]]
    return sympy.ImmutableMatrix(real)


def as_complex(matrix: sympy.MatrixBase) -> sympy.ImmutableMatrix:
    """For a real matrix that `is_complex_linear`."""
    return sympy.ImmutableMatrix(
        matrix.rows // 2,
        matrix.cols // 2,
        lambda i, j: matrix[2 * i, 2 * j] + sympy.I * matrix[2 * i + 1, 2 * j],
    )


def paired_rows(system: Sequence[Matrix], order: Sequence[int]) -> list[Matrix]:
    """A, B, C, D of a real equivalent, in `Pair`s. `order` puts the states' parts side by side."""
    states, signal = order or range(len(system[0])), range(2)
    picks = (states, states), (states, signal), (signal, states), (signal, signal)
    return [
        [
            [Pair(M[real][j], M[imaginary][j]) for j in columns[::2]]
            for real, imaginary in zip(rows[::2], rows[1::2], strict=True)
        ]
        for M, (rows, columns) in zip(system, picks, strict=True)
    ]


def with_named_parts(field: Named, b: Polynomial) -> Polynomial:
    """A sampled numerator over plain symbols, since a law in its closed forms would fill pages."""

    def named(stem: str, part: Polynomial) -> Polynomial:
        values = (field.with_names(field.expression(c)) for c in part)
        return [field.number(field.define(stem, value, k)) for k, value in enumerate(values)]

    return paired(named("b_re", real_parts(b)), named("b_im", imaginary_parts(b)))


def is_complex_linear(matrix: sympy.MatrixBase) -> bool:
    """Whether every block, as it is written, has the form of a complex number."""

    def same(a: sympy.Expr, b: sympy.Expr) -> bool:
        # One of a pair may be an exact 1, and the other a rounded 1.00000.
        return bool(a == b or (a.is_Number and b.is_Number and (a - b).is_zero))

    return not (matrix.rows % 2 or matrix.cols % 2) and all(
        same(matrix[i, j], matrix[i + 1, j + 1]) and same(matrix[i, j + 1], -matrix[i + 1, j])
        for i in range(0, matrix.rows, 2)
        for j in range(0, matrix.cols, 2)
    )


def typed(value: sympy.Expr) -> sympy.Expr:
    """For printing: a formula shows the imaginary unit as 1j."""
    return value.xreplace({sympy.I: _TYPED_UNIT})


def complex_text(matrices: Sequence[sympy.MatrixBase]) -> list[list[list[str]]]:
    """Real equivalents as the text of complex matrices, which reads back as a complex plant."""
    whole = [as_complex(matrix) for matrix in matrices]
    text = [[[exact_text(typed(entry)) for entry in row] for row in M.tolist()] for M in whole]
    if not any(matrix.has(sympy.I) for matrix in whole):
        text[0][0][0] += " + 0j"
    return text


def in_turning_form(value: sympy.Expr, period: sympy.Expr) -> sympy.Expr:
    """As `in_exponentials`, but (R - jwL)/(R^2 + w^2 L^2) cancels too.

    A closed form in a turning frame is a real function of jw, and the field can cancel in that.
    """
    angles = sympy.Tuple(*(wave.args[0] for wave in value.atoms(sympy.cos, sympy.sin)))
    for speed in sorted(angles.free_symbols - period.free_symbols, key=str):
        turned = value.xreplace({speed: -sympy.I * speed})
        real = _cancelled(turned.rewrite([sympy.cosh, sympy.sinh], sympy.exp))
        if not real.has(sympy.I):
            return real.xreplace({speed: sympy.I * speed})
    return in_exponentials(value)


def _cancelled(value: sympy.Expr) -> sympy.Expr:
    field = Symbols()
    # The field does not know that j^2 is -1. SymPy does, once the products are multiplied out.
    ratio = RationalFunction.of(field.number(value))
    top, bottom = (field.expanded(side) for side in (ratio.top, ratio.bottom))
    return field.expression(field.number(top) / field.number(bottom))


def in_exponentials(value: sympy.Expr) -> sympy.Expr:
    """A complex closed form in factors, with exp(-jx) in place of cos(x) and sin(x)."""
    waves = {}
    for wave in value.atoms(sympy.cos, sympy.sin):
        turn = sympy.exp(-sympy.I * wave.args[0], evaluate=False)
        is_cosine = isinstance(wave, sympy.cos)
        waves[wave] = (turn + 1 / turn) / 2 if is_cosine else sympy.I * (turn - 1 / turn) / 2
    shorter = sympy.powsimp(_cancelled(value.xreplace(waves)))
    return min(shorter, value, key=sympy.count_ops)
