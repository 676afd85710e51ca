"""The weights of `start`, recorded on a tape. No value of the symbols makes these refuse."""

from collections.abc import Sequence
from fractions import Fraction

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Element, Matrix, Polynomial
from derive.codegen.realisation import INPUT, Combination, Signal
from derive.codegen.takeover import Residuals
from derive.kernels.tape import Tape, apply, labelled, value_of

_SMALLEST = labelled(Fraction(1, 2**120), "too_small", "Nothing is divided by a size below this.")


def inverse(tape: Tape, size: Element, floor: Element = _SMALLEST) -> Element:
    """1 / size, or else zero if the size is not above the floor."""
    size = value_of(size)
    if size.tape is None:
        return tape.zero if size == 0 else 1 / size
    with tape.roughly():
        margin = size - floor
    divisor = tape.witnessed(apply("pick", margin, size, 1), None)
    witness = None if size.witness is None else 1 / size.witness
    return tape.witnessed(apply("pick", margin, 1 / divisor, 0), witness)


def total_size(entries: Sequence[Element]) -> Element:
    return sum(apply("absolute", entry) for entry in entries)


def starting_weights(tape: Tape, residuals: Residuals) -> tuple[Matrix, Matrix]:
    """The weights of the states, and of the errors at which the law is at rest."""
    weights = _state_weights(tape, residuals)
    errors, given = residuals.errors, residuals.given
    left = [_gap(tape, row, residuals, weights) for row in (*residuals.outputs, *residuals.changes)]
    # The normal equations make least of what the states leave.
    normal: list[Combination] = [
        dict(zip(given, tape.product([[row[i] for row in left]], left)[0], strict=True))
        for i in range(len(errors))
    ]
    least = Residuals([], normal, [], errors, given[len(errors) :], [])
    return weights, _projected(tape, least, [(normal, errors)])


def _state_weights(tape: Tape, residuals: Residuals) -> Matrix:
    """The state at rest, and then the least change of it that gives the applied input.

    That change goes into an integrator or an observer, if the law has one.
    """
    states, summed = residuals.unknowns, INPUT.history(1)[-1]
    summing = residuals.outputs[0].get(summed) == 1
    lasting = [x for x in states if not x.lag or (summing and x == summed)]
    aims = (residuals.changes, states), (residuals.outputs, lasting), (residuals.outputs, states)
    return _projected(tape, residuals, aims) if states else []


def _projected(
    tape: Tape,
    residuals: Residuals,
    aims: Sequence[tuple[Sequence[Combination], Sequence[Signal]]],
) -> Matrix:
    """Each aim in turn makes its rows zero, by the least change of its movable unknowns."""
    unknowns = residuals.unknowns
    weights = matrices.zeros(tape, len(unknowns), len(residuals.given))
    for rows, movable in aims:
        met: list[tuple[Polynomial, Element]] = []
        for row in rows:
            left: Polynomial = [value_of(row.get(x, 0)) for x in unknowns]
            gap = _gap(tape, row, residuals, weights)
            direction = _direction(tape, left, unknowns, movable, met)
            weights = matrices.subtract(weights, [polynomials.scale(gap, d) for d in direction])
    return weights


def _gap(tape: Tape, row: Combination, residuals: Residuals, weights: Matrix) -> Polynomial:
    """The row in what is given alone, once the unknowns have these weights."""
    left: Polynomial = [value_of(row.get(x, 0)) for x in residuals.unknowns]
    right: Polynomial = [value_of(row.get(x, 0)) for x in residuals.given]
    return polynomials.add(tape.product([left], weights)[0], right) if left else right


def _direction(
    tape: Tape,
    row: Polynomial,
    states: Sequence[Signal],
    movable: Sequence[Signal],
    met: list[tuple[Polynomial, Element]],
) -> Polynomial:
    """The change that adds 1 to this row, and nothing to those that are `met`, which it joins."""
    row = [weight if x in movable else tape.zero for x, weight in zip(states, row, strict=True)]
    scale = inverse(tape, total_size(row))
    rest = polynomials.scale(row, scale)
    for other, share in met:
        rest = polynomials.subtract(
            rest, polynomials.scale(other, matrices.dot(rest, other) * share)
        )
    share = inverse(tape, matrices.dot(rest, rest), tape.rounding**3)
    met.append((rest, share))
    return polynomials.scale(rest, share * scale)
