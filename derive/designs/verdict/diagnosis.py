"""Why a loop that was written elsewhere misbehaves. Each cure is tried before it is named."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

import sympy
from flint import fmpq

from derive.analysis.assessment import ClosedLoop
from derive.analysis.stability import reciprocal_bound
from derive.arithmetic import polynomials
from derive.arithmetic.balls import Balls
from derive.designs.advice import Caution
from derive.model.poles_zeros import Root, roots_text
from derive.reading.rounded.printed_roots import printing_errors
from derive.text.plain import number_text
from derive.text.words import counted

_DIGITS = 20
# A cancellation by coefficients of four digits leaves the loop's pole about this near the plant's.
_NEAR = 2e-3
_GAIN_DIVISORS = (2, 4, 10, 100)
_MOST_DELAY = 3
# The share of the integral gain that rounding may hide without a caution.
_MOST_BLUR = sympy.Rational(1, 10)
_PAST_ZERO = [sympy.Rational(sign, 10**power) for power in (1, 2, 3) for sign in (1, -1)]
_COPY = "Copy the coefficients again with all their digits."

Side = Sequence[sympy.Expr]


def why_unstable(loop: ClosedLoop, lasting: Sequence[Root]) -> str:
    """Sentences about a law R, S, T in numbers, whose loop has the `lasting` poles; or nothing."""
    R, S = _sides(loop)
    if not any(S):
        return ""
    found = [*_cancellations(loop, R, S, lasting)]
    if rounding := _rounding(loop, R, S):
        return " ".join([*found, rounding])
    return " ".join(found or _cures(loop, R, S))


def _sides(loop: ClosedLoop) -> tuple[Side, Side]:
    """R and S, or nothing for a law that was not written in them."""
    law = loop.law_at(_DIGITS)
    if law.in_matrices or law.stride > 1 or loop.plant.shape != (1, 1):
        return (), ()
    R, S, _ = loop.evaluate(lambda field: loop.law(field).polynomials(field)[0], _DIGITS)
    return R, S


def _cancellations(loop: ClosedLoop, R: Side, S: Side, lasting: Sequence[Root]) -> Iterator[str]:
    plant = loop.plant.sampled
    for own, side, kind, places in (
        ("zero", S, "pole", plant.poles),
        ("pole", R, "zero", plant.zeros),
    ):
        points = [point for point in map(complex, places(6)) if abs(point) > 1 - 1e-5]
        shared = [
            root
            for root in lasting
            if any(_is_shared(complex(sympy.S(root.value)), point, side) for point in points)
        ]
        if shared:
            yield (
                f"A {own} of the controller cancels the plant's {kind} at or near z = "
                f"{roots_text(shared, 4)}, and feedback cannot move a mode that is cancelled."
            )


def _is_shared(pole: complex, point: complex, side: Side) -> bool:
    """By Newton's step, the side has a root near the point, as the loop has."""
    terms = [float(c) / point**power for power, c in enumerate(side)]
    slope = sum(power * term for power, term in enumerate(terms))
    is_root = abs(sum(terms)) <= _NEAR * abs(slope) + 1e-14 * sum(map(abs, terms))
    return is_root and abs(pole - point) < _NEAR * abs(point)


def _rounding(loop: ClosedLoop, R: Side, S: Side) -> str:
    trials = product([R, *_roundings(R, 0)], [S, *_roundings(S, *_PAST_ZERO)])
    if not any(_is_stable(loop, *sides) for sides in trials):
        return ""
    return (
        "Rounding may be the cause: a change of at most half a unit in the coefficients' last "
        f"digits makes the loop stable. {_COPY}"
    )


def _errors(side: Side) -> list[sympy.Expr]:
    terms = [fmpq(c.p, c.q) for c in side if c.is_Rational]
    errors = printing_errors(terms) if len(terms) == len(side) else []
    return [sympy.Rational(str(error)) for error in errors]


def _roundings(side: Side, *offsets: sympy.Expr) -> Iterator[Side]:
    """Sides that print as this one does. Rounding harms most at z = 1, so its sum is moved.

    It goes as far as it can each way, and to the `offsets` from zero, as shares of that distance.
    """
    errors = _errors(side)
    if slack := sum(errors):
        for share in (1, -1, *(offset - sum(side) / slack for offset in offsets)):
            if abs(share) <= 1:
                yield [c + share * error for c, error in zip(side, errors, strict=True)]


def rounding_cautions(typed: object, loop: ClosedLoop) -> Iterator[Caution]:
    """For a stable loop, whose controller was `typed` as that text or those lists."""
    R, S = _sides(loop)
    yield from _lost_integrator(loop, R)
    yield from _blurred_integral_gain(typed, R, S)


def _blurred_integral_gain(typed: object, R: Side, S: Side) -> Iterator[Caution]:
    total, slack = abs(sum(S)), sum(_errors(S))
    if not total or slack <= _MOST_BLUR * total or abs(sum(R)) > sum(_errors(R)):
        return
    # Coefficients that were worked out from gains such as Kp and Ki are exact, however short.
    numerals = {*map(float, re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", str(typed)))}
    if {abs(float(c)) for c in S} <= numerals | {0, 1}:
        yield Caution(
            "blurred integral gain",
            f"The integral gain rests on the sum of S, which is {number_text(sum(S), 4)}. If the "
            f"coefficients were rounded, that may be off by {number_text(slack, 2)}, and the "
            f"figures may differ from those of the tool that printed them. {_COPY}",
        )


def _lost_integrator(loop: ClosedLoop, R: Side) -> Iterator[Caution]:
    if not 0 < abs(sum(R)) <= sum(_errors(R)):
        return
    if error := loop.assess(6).steady_error:
        yield Caution(
            "lost integrator",
            f"R sums to {number_text(sum(R), 4)}, which is zero to within its last digits. If "
            "the law was meant to integrate, rounding has moved that pole off z = 1. A unit step "
            f"leaves an error of {number_text(error, 4)}. {_COPY}",
        )


def _cures(loop: ClosedLoop, R: Side, S: Side) -> Iterator[str]:
    if _is_stable(loop, R, [-c for c in S]):
        yield "With the sign of S reversed it is stable: here the law is R u = T r - S y."
        return
    for samples in range(1, _MOST_DELAY + 1):
        if _is_stable(loop, R, S, samples):
            yield f"With {counted(samples, 'sample')} less of delay it is stable."
            break
    for divisor in _GAIN_DIVISORS:
        if _is_stable(loop, R, [c / divisor for c in S]):
            yield f"With 1/{divisor} of the controller's gain it is stable."
            break


def _is_stable(loop: ClosedLoop, R: Side, S: Side, earlier: int = 0) -> bool:
    """True only where that is proved. The loop's delay is shorter by `earlier` samples."""

    def compute(field: Balls) -> bool:
        b, a = loop.plant.ratio.polynomials(field)
        back = polynomials.multiply(b, [*map(field.number, S)])
        if earlier and polynomials.leading_zeros(field, back) <= earlier:
            return False
        whole = polynomials.add(polynomials.multiply(a, [*map(field.number, R)]), back[earlier:])
        if field.is_zero(whole[0]):
            return False
        return reciprocal_bound(polynomials.normalised(field, whole)) is not None

    return bool(loop.evaluate(compute, _DIGITS))
