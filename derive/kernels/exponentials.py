"""The integral of exp(x t) over one unit of time, by a Taylor series and doubling.

With G that integral, exp(x) - 1 is x G. Neither is found by a subtraction, and no root of anything
is taken, so short periods, equal poles and poles at zero are not special.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import count
from math import factorial

from flint import arb, arb_mat

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Element, Matrix, Polynomial
from derive.kernels.tape import Tape, Value, apply, labelled, value_of

# The series is summed where no pole times the step is above 1 / _REACH.
_REACH = 4
_REACH_MEANING = "The period is halved until so many times a pole times it is at most 1."
_LEAST_HALVINGS, _MOST_HALVINGS = 8, 32

Product = Callable[[Polynomial, Polynomial], Polynomial]


def remainder(tape: Tape, polynomial: Polynomial, monic: Polynomial) -> Polynomial:
    rest, degree = list(polynomial), len(monic) - 1
    while len(rest) > degree:
        excess = polynomials.scale(monic[:-1], rest.pop())
        rest = polynomials.subtract(rest, polynomials.delayed(tape, excess, len(rest) - degree))
    return polynomials.padded(tape, rest, degree)


def multiples(tape: Tape, polynomial: Polynomial, monic: Polynomial) -> Matrix:
    """The rows p, x p, x^2 p, ... modulo `monic`: the matrix that multiplies by p."""
    rows = [remainder(tape, polynomial, monic)]
    while len(rows) < len(monic) - 1:
        rows.append(remainder(tape, [tape.zero, *rows[-1]], monic))
    return rows


def polynomial_integral(tape: Tape, monic: Polynomial, time: Element = 1) -> Polynomial:
    """The integral up to `time`, as a polynomial in x modulo `monic`."""

    def product(left: Polynomial, right: Polynomial) -> Polynomial:
        return remainder(tape, polynomials.multiply(left, right), monic)

    if len(monic) == 1:
        return []
    key = tuple(tape.place(value_of(entry)) for entry in [time, *monic])
    if key in tape.integrals:
        return list(tape.integrals[key])
    x, unit = (remainder(tape, p, monic) for p in ([tape.zero, tape.one], [tape.one]))
    with tape.roughly():
        sizes: Polynomial = [apply("absolute", c) for c in monic[-2::-1]]
    witness = _exact_integral(tape, multiples(tape, x, monic), time)[0]
    # Beside slow poles, a fast one is held by terms that cancel: its power len(x) - 1 times over.
    # Doubling diverges once that takes all the bits, so the loop stops short of it.
    safe = 2 + (tape.working_bits - 10) // (len(x) - 1) if len(x) > 1 else _MOST_HALVINGS
    halvings = min(max(safe, _LEAST_HALVINGS), _MOST_HALVINGS)
    tape.integrals[key] = _integral(tape, x, unit, product, sizes, time, witness, halvings)
    return list(tape.integrals[key])


def matrix_integral(tape: Tape, A: Matrix, time: Element = 1) -> Matrix:
    def square(entries: Polynomial) -> Matrix:
        return [entries[start : start + len(A)] for start in range(0, len(entries), len(A))]

    def product(left: Polynomial, right: Polynomial) -> Polynomial:
        return _flat(tape.product(square(left), square(right)))

    if not A:
        return []
    with tape.roughly():
        # Unlike a norm, these traces do not depend on the units of the states.
        powers: list[Matrix] = [[[apply("absolute", entry) for entry in row] for row in A]]
        while len(powers) < len(A):
            powers.append(tape.product(powers[-1], powers[0]))
        sizes: Polynomial = [sum(row[i] for i, row in enumerate(power)) for power in powers]
    witness = [ball for row in _exact_integral(tape, A, time) for ball in row]
    unit = _flat(matrices.identity(tape, len(A)))
    return square(_integral(tape, _flat(A), unit, product, sizes, time, witness))


def _flat(matrix: Matrix) -> Polynomial:
    return [entry for row in matrix for entry in row]


def _exact_integral(tape: Tape, A: Matrix, time: Element) -> list[list[arb]]:
    """The witnesses, which must not have the error of a truncated series."""
    size = len(A)
    held = matrices.beside(A, matrices.identity(tape, size)) + matrices.zeros(tape, size, 2 * size)
    generator = arb_mat([[_ball(entry) * _ball(time) for entry in row] for row in held])
    if any(value_of(entry).tape for entry in [time, *_flat(A)]):
        coefficients = generator.charpoly().coeffs()[-2::-1]
        for power, coefficient in enumerate(coefficients, 1):
            if not coefficient.contains(0):
                tape.admit(float(abs(coefficient).root(power)))
    return [row[size:] for row in generator.exp().tolist()[:size]]


def _ball(element: Element) -> arb:
    witness = value_of(element).witness
    if witness is None:
        raise ArithmeticError("The point is outside the domain of the plant's formula.")
    return witness


def _integral(
    tape: Tape,
    x: Polynomial,
    unit: Polynomial,
    product: Product,
    sizes: Polynomial,
    time: Element,
    witness: list[arb],
    halvings: int = _MOST_HALVINGS,
) -> Polynomial:
    """`sizes[k - 1]` bounds the k-th power of the largest pole."""
    if not any(value_of(entry).tape for entry in [time, *x, *sizes]):
        return [tape.zero if ball.contains(0) else Value(ball) for ball in witness]
    share, step = _halved(tape, sizes, time, halvings)
    # Entries that are zero for every plant stay out of the loops.
    live = [index for index, ball in enumerate(witness) if not ball.contains(0)]

    def spread(values: Polynomial) -> Polynomial:
        given = dict(zip(live, values, strict=False))
        return [given.get(index, tape.zero) for index in range(len(witness))]

    def horner(values: Polynomial) -> Polynomial:
        moved = polynomials.scale(product(x, spread(values)), step / (values[-1] + 1))
        with tape.roughly():
            left = values[-1] - 1
        return [*(unit[index] + moved[index] for index in live), left]

    def doubling(values: Polynomial) -> Polynomial:
        G = spread(values)
        twice = product(G, polynomials.add(polynomials.scale(unit, 2), product(x, G)))
        with tape.roughly():
            done = 2 * values[-2]
            return [*(twice[index] for index in live), done, 1 - done]

    terms = _terms(tape) + len(sizes) - 1
    last = labelled(terms, "last_term", "Where the series of an exponential is cut off.")
    series = tape.loop([*(unit[index] for index in live), last], horner, terms, "terms")
    with tape.roughly():
        left = 1 - share
    start = [*polynomials.scale(series[:-1], step), share, left]
    whole = spread(tape.loop(start, doubling, halvings, "halvings"))
    return [tape.witnessed(*pair) for pair in zip(whole, witness, strict=True)]


def _halved(tape: Tape, sizes: Polynomial, time: Element, most: int) -> tuple[Element, Element]:
    """A power of one half that is short enough for the series, and that share of the time."""

    def excess(share: Element) -> Element:
        reach = labelled(_REACH, "series_reach", _REACH_MEANING)
        return polynomials.value_at([-1, *sizes], share * reach * apply("absolute", time))

    def halving(values: Polynomial) -> Polynomial:
        half = values[0] * Fraction(1, 2)
        return [half, excess(half)]

    with tape.roughly():
        share, left = tape.loop([1, excess(1)], halving, most, "halvings")
    tape.require(tape.rounding - left, "a pole times the period is too large, or not finite")
    return share, share * time


def _terms(tape: Tape) -> int:
    return next(n for n in count(1) if _REACH**n * factorial(n + 1) > 2**tape.working_bits)
