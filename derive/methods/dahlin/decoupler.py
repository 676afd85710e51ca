"""Dahlin's law for a square plant: each output follows its own reference, and no other.

The plant is kept as M^-1 N, with polynomial matrices, inverted: G^-1 = M^-1 N. Each delay and each
zero that must not be cancelled is a root of det M. Row operations move such roots out of M one at
a time, and a column of N that cannot spare the factor is multiplied by it. What a column has
gathered in the end is the least that the target of its output must hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.balls import NeedPrecision, magnitude
from derive.arithmetic.field import Field, Matrix, Mode, Polynomial
from derive.arithmetic.polynomials import multiply, of_modes
from derive.controllers.decoupling import DecouplingLaw
from derive.designs.problem import Problem, describe_modes
from derive.errors import DeadbeatError
from derive.methods.dahlin.target import Target, Zeros, rings
from derive.spelling import option
from derive.text.recommended import FOR_STATES

# A determinant of polynomials takes 2^n minors.
MAX_OUTPUTS = 8
# Counting samples of delay. The law is quick to find, but judging such a loop takes a minute.
MAX_STATES = 150

Row = list[Polynomial]


@dataclass(frozen=True)
class Inverse:
    """G^-1 diag(z^-delay kept dropped) = M^-1 N is causal and stable. `rows` are those of [M N]."""

    rows: list[Row]
    delays: list[int]
    # By output. All of them list the same cancelled zeros, which are the roots of det M.
    zeros: list[Zeros]


def require_decouplable(problem: Problem, symbols: Sequence[object]) -> None:
    outputs, inputs = problem.plant.shape
    channels = problem.plant.sampled.channels
    if len(channels.tracked) == outputs and not channels.tracks_all:
        raise DeadbeatError(
            "The method dahlin gives each output the reference of the same number, and track = "
            f"{channels.entries()['track']} lists them in another order. Leave track out and "
            f"reorder the plant's outputs, or use the method {FOR_STATES}."
        )
    if not channels.tracks_all:
        raise DeadbeatError(
            "The method dahlin makes every output follow a reference, and the plant tracks only "
            f"some. Leave the others out of the plant, or use the method {FOR_STATES}."
        )
    if outputs != inputs:
        raise DeadbeatError(
            f"The method dahlin pairs each output with an input, and the plant has {inputs} "
            f"input(s) and {outputs} output(s). Leave some out, or use the method {FOR_STATES}."
        )
    if outputs > MAX_OUTPUTS:
        raise DeadbeatError(
            f"The plant has {outputs} outputs, and the method dahlin decouples up to "
            f"{MAX_OUTPUTS}. Use the method {FOR_STATES}."
        )
    if symbols:
        raise DeadbeatError(
            "A decoupler depends on where the plant's zeros are, so it needs numbers. Give "
            f"{', '.join(sorted(map(str, symbols)))} values with {option('values')}."
        )
    if problem.sampling != "zoh":
        raise DeadbeatError(
            f"A decoupler is designed on the exact model, not on the {problem.model_name} model."
        )
    if (states := problem.plant.sampled.order) > MAX_STATES:
        raise DeadbeatError(
            f"The plant has {states} states, counting samples of delay; a decoupler takes up to "
            f"{MAX_STATES}. Use a longer period."
        )


def invert(field: Field, problem: Problem, *, no_ringing: bool) -> Inverse:
    if lasting := [mode for mode in problem.plant.sampled.modes(field) if not mode.inside]:
        raise DeadbeatError(
            f"The plant has a pole at {describe_modes(field, lasting, problem)}, which does not "
            "decay. A decoupler cancels the plant's poles, so it needs a stable plant. Use the "
            f"method {FOR_STATES}, which moves them."
        )
    rows = _coprime_rows(field, problem)
    determinant = _checked_determinant(field, rows)
    lead, shift = polynomials.leading_zeros(field, determinant), [field.zero, field.one]
    delays, cancelled = [0] * len(rows), list[Mode]()
    zeros = [Zeros(cancelled, [], []) for _ in rows]
    for _ in range(lead):
        for output in _move_out(field, rows, shift):
            delays[output] += 1
    for mode in field.modes(determinant[lead:]):
        if mode.inside and not (no_ringing and rings(field, mode)):
            cancelled.append(mode)
            continue
        for _ in range(mode.multiplicity):
            for output in _move_out(field, rows, mode.factor):
                own = zeros[output].dropped if mode.inside else zeros[output].kept
                own.append(replace(mode, multiplicity=1))
    # With feedthrough an output could follow at once, but only by an infinite gain.
    for output in (i for i, delay in enumerate(delays) if not delay):
        _multiply_column(rows, output, shift)
    return Inverse(rows, [max(delay, 1) for delay in delays], zeros)


def targets_of(field: Field, inverse: Inverse, lags: Sequence[Polynomial]) -> list[Target]:
    return [
        Target(field, lag, delay, of_modes(field, zeros.kept), of_modes(field, zeros.dropped))
        for lag, delay, zeros in zip(lags, inverse.delays, inverse.zeros, strict=True)
    ]


def law_of(field: Field, inverse: Inverse, targets: Sequence[Target]) -> DecouplingLaw[Matrix]:
    """u = G^-1 diag(target / (1 - target)) (r - y)."""
    size = len(targets)
    gains = [sum(t.lag) / sum(t.kept) / sum(t.dropped) for t in targets]
    rows = [[*row[:size], *map(polynomials.scale, row[size:], gains)] for row in inverse.rows]
    terms = [
        [[entry[k] if k < len(entry) else field.zero for entry in row] for row in rows]
        for k in range(max(len(entry) for row in rows for entry in row))
    ]
    first = matrices.columns(terms[0], 0, size)
    scale = matrices.solve_consistent(field, first, matrices.identity(field, size))
    terms = [[_cleaned(field, row) for row in field.product(scale, term)] for term in terms]
    M, N = ([matrices.columns(term, start, start + size) for term in terms] for start in (0, size))
    for side in (M, N):
        while matrices.is_zero(field, side[-1]):
            side.pop()
    filters = [target.without_integrator for target in targets]
    F = [polynomials.padded(field, _cleaned(field, f), max(map(len, filters))) for f in filters]
    return DecouplingLaw(F, [matrices.identity(field, size), *M[1:]], N)


def _cleaned(field: Field, values: Polynomial) -> Polynomial:
    """An exact zero costs the law no product."""
    return [field.zero if field.is_zero(value) else value for value in values]


def _coprime_rows(field: Field, problem: Problem) -> list[Row]:
    """Each row of the plant over its own common denominator, without the factors they share."""
    rows, poles, entries = [], list[Mode](), problem.plant.sampled_entries
    for output, paths in enumerate(entries):
        ratios = [path.polynomials(field) for path in paths]
        modes: list[Mode] = []
        for path, (b, _) in zip(paths, ratios, strict=True):
            modes = _least_multiple(field, modes, path.modes(field) if b else [])
        common = of_modes(field, modes)
        row = [b and multiply(b, polynomials.quotient(common, a)) for b, a in ratios]
        rows.append(row + [common if i == output else [] for i in range(len(entries))])
        poles += modes
    for mode in _least_multiple(field, [], poles):
        while (shared := _divisible_row(field, rows, mode.factor, 2 * len(rows))) is not None:
            rows[shared] = [_divided(field, entry, mode.factor) for entry in rows[shared]]
    return rows


def _least_multiple(field: Field, modes: list[Mode], others: list[Mode]) -> list[Mode]:
    joined = list(modes)
    for other in others:
        gaps = (polynomials.subtract(mode.factor, other.factor) for mode in joined)
        same = next((k for k, gap in enumerate(gaps) if field.pivot(gap) is None), None)
        if same is None:
            joined.append(other)
        elif other.multiplicity > joined[same].multiplicity:
            joined[same] = other
    return joined


def determinant_of(field: Field, rows: list[Row]) -> Polynomial:
    """The determinant of the leading square: as many columns as there are rows."""

    @cache
    def minor(columns: tuple[int, ...]) -> Polynomial:
        total: Polynomial = [] if columns else [field.one]
        for k, column in enumerate(columns):
            term = multiply(rows[-len(columns)][column], minor(columns[:k] + columns[k + 1 :]))
            total = (polynomials.subtract if k % 2 else polynomials.add)(total, term)
        return _cleaned(field, total)

    return polynomials.trimmed(field, minor(tuple(range(len(rows)))))


def _checked_determinant(field: Field, rows: list[Row]) -> Polynomial:
    determinant = determinant_of(field, rows)
    if field.is_zero(sum(determinant)):
        what = "matrix of steady gains" if determinant else "transfer matrix"
        raise DeadbeatError(
            f"The plant's {what} is singular, so no inputs can hold its outputs at independent "
            "targets. Control fewer outputs, or choose other inputs."
        )
    return determinant


def _move_out(field: Field, rows: list[Row], factor: Polynomial) -> list[int]:
    """Takes a factor of det M out of M. Returns the outputs whose targets must hold it."""
    size = len(rows)
    index = _divisible_row(field, rows, factor, size)
    if index is None:
        raise NeedPrecision
    remainders = (_remainder(field, entry, factor) for entry in rows[index][size:])
    needing = [i for i, rest in enumerate(remainders) if field.pivot(rest) is not None]
    for output in needing:
        _multiply_column(rows, output, factor)
    rows[index] = [_divided(field, entry, factor) for entry in rows[index]]
    return needing


def _multiply_column(rows: list[Row], output: int, factor: Polynomial) -> None:
    for row in rows:
        row[len(rows) + output] = multiply(row[len(rows) + output], factor)


def _divisible_row(field: Field, rows: list[Row], factor: Polynomial, width: int) -> int | None:
    """Adds multiples of the other rows to one, until the factor divides `width` of its entries."""
    powers = range(len(factor) - 1)

    def residue(row: Row, power: int) -> Polynomial:
        shifted = (polynomials.delayed(field, entry, power) for entry in row[:width])
        return [c for entry in shifted for c in _remainder(field, entry, factor)]

    residues = {(i, n): residue(row, n) for i, row in enumerate(rows) for n in powers}
    choices = []
    for index in range(len(rows)):
        others = [key for key in residues if key[0] != index]
        left = matrices.transpose([residues[key] for key in others])
        if solved := matrices.solve(field, left, [[-c] for c in residues[index, 0]]):
            weights = _cleaned(field, [weight for (weight,) in solved])
            # Small multiples lose the fewest digits. Rounded, they rank alike at any precision.
            size = float(f"{max(float(magnitude(weight)) for weight in weights):.3g}")
            choices.append((size, index, dict(zip(others, weights, strict=True))))
    if not choices:
        return None
    _, index, multiples = min(choices, key=lambda choice: choice[:2])
    for (other, power), weight in multiples.items():
        added = (multiply(polynomials.delayed(field, [weight], power), e) for e in rows[other])
        rows[index] = list(map(polynomials.add, rows[index], added))
    return index


def _remainder(field: Field, polynomial: Polynomial, factor: Polynomial) -> Polynomial:
    whole = multiply(polynomials.quotient(polynomial[::-1], factor[::-1])[::-1], factor)
    return polynomials.padded(field, polynomials.subtract(polynomial, whole), len(factor) - 1)


def _divided(field: Field, polynomial: Polynomial, factor: Polynomial) -> Polynomial:
    found = polynomials.quotient(polynomial[::-1], factor[::-1])[::-1]
    return polynomials.trimmed(field, _cleaned(field, found))
