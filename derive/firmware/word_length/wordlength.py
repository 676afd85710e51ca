"""How many bits the coefficients of each structure need."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sympy

from derive.analysis.step import MOST_SAMPLES
from derive.arithmetic.precision import require_digits
from derive.firmware.controller import Controller, read_controller, require_settling, split_names
from derive.firmware.structures.equations import Cost, cost_of
from derive.firmware.word_length.number_formats import (
    LEAST_BITS,
    MOST_BITS,
    NumberFormat,
    fixed_point,
    floating_point,
    read_word,
    require_bits,
)
from derive.firmware.word_length.rounded_loop import RoundedLoop, RoundingCheck
from derive.reading.values import positive_number
from derive.spelling import option, task

DEFAULT_TOLERANCE = "0.001"
DEFAULT_BITS = 64
DEFAULT_WORDS = ("float32", "float64")
# Samples. A slower loop is run in fixed point only for a word that is asked for.
_LONGEST_SURVEY = 2**14
UNFINISHED = (
    f"The response is still moving after {MOST_SAMPLES} samples. The error left ends there."
)


@dataclass(frozen=True)
class FewestBits:
    """The word lengths from which all up to the cap meet the tolerance; None where none does.

    `fixed` includes the sign, with automatic scaling. `significand` is for floating point, where
    float32 has 24 and float64 has 53. Both round the coefficients only. `fixed_arithmetic_error`
    is what runs left with the signals in `fixed` bits too.
    """

    structure: str
    cost: Cost
    fixed: int | None
    significand: int | None
    fixed_arithmetic_error: float | None = None


@dataclass(frozen=True)
class WordLengthReport:
    """`settling_samples` is None where the error is measured from the unrounded response."""

    tolerance: sympy.Expr
    settling_samples: int | None
    max_bits: int
    fewest_bits: dict[str, FewestBits]
    loops: tuple[RoundedLoop, ...]
    notes: tuple[str, ...]


def word_length(
    design: object,
    *,
    words: object = DEFAULT_WORDS,
    structures: object = None,
    tolerance: object = DEFAULT_TOLERANCE,
    settling_samples: int | None = None,
    max_bits: int | None = None,
    digits: int = 4,
) -> WordLengthReport:
    """Round a design's coefficients in each structure, and judge the loop on the exact plant.

    `words` are formats such as "float32", "Q3.12" or "fixed16". A word length meets the
    `tolerance` if the loop is stable and a unit step leaves no larger error from the settling
    time on. A design that never settles exactly is held to its unrounded response instead.
    `structures` are those to try, `settling_samples` replaces the design's own, `max_bits` is the
    longest word to try, and the figures are right to `digits`. Those round the coefficients only.
    Each loop's `arithmetic_error` is from runs that round every signal and operation too.

    Those runs are made for words of up to 53 bits. In fixed point each sum is rounded once, and
    each signal is scaled by the power of two that just holds its peak in a unit step.
    `fixed_arithmetic_error` is from such a run with a structure's fewest bits, and is left out if
    the response lasts over 16384 samples. A document without `digits` is taken as exact, except
    that a coefficient of 15 digits or more is taken for a computed double.

    >>> from derive import ripple_free
    >>> report = word_length(ripple_free("1/(s(s+1))", 1), words="Q15", structures="direct")
    >>> report.loops[0].fault
    'A coefficient of S has the size 1.582, which overflows Q15 (16 bits, from -1 to just under 1).'
    """
    controller = read_controller(design)
    plant = controller.require_loop("A word-length report").loop.plant
    formats = list(dict.fromkeys(map(read_word, split_names(words))))
    kinds = controller.chosen(structures)
    bound = positive_number(tolerance, "the tolerance")
    require_digits(digits)
    if settling_samples is None:
        settling = controller.settling_samples()
    else:
        settling = require_settling(settling_samples)
    cap = (
        min(DEFAULT_BITS, _supported_bits(controller))
        if max_bits is None
        else require_bits(max_bits)
    )
    check = RoundingCheck(controller, plant, settling)
    unsure: set[str] = set()

    def fewest(kind: str, family: Callable[[int], NumberFormat]) -> int | None:
        # A short word can be lucky, so the search comes down from the cap to the first failure.
        bits = cap
        while bits >= LEAST_BITS and (met := check.meets(kind, family(bits), bound)):
            bits -= 1
        if met is None:
            unsure.add(kind)
        return None if bits == cap else bits + 1

    def row(kind: str) -> FewestBits:
        cost = controller.decide(
            lambda f: cost_of(controller.form(kind)(f).realisation(clamped=False))
        )
        fixed = fewest(kind, fixed_point)
        error = check.arithmetic_error(kind, fixed_point(fixed), _LONGEST_SURVEY) if fixed else None
        return FewestBits(kind, cost, fixed, fewest(kind, floating_point), error)

    loops = tuple(
        check.with_arithmetic(check.judge(kind, word, digits), word)
        for word in formats
        for kind in kinds
    )
    longest = max([DEFAULT_BITS if max_bits is None else cap, *(word.bits for word in formats)])
    notes = (*controller.notes, *_cautions(check, loops, longest))
    rows = {kind: row(kind) for kind in kinds}
    if unsure:
        names = ", ".join(kind for kind in kinds if kind in unsure)
        notes += (
            f"Fewer bits may do for {names}: at one bit less, {MOST_SAMPLES} samples are too few "
            "to tell.",
        )
    notes += tuple(_hardware_left_out(controller))
    return WordLengthReport(bound, settling, cap, rows, loops, notes)


def _hardware_left_out(controller: Controller) -> Iterator[str]:
    hardware = controller.require_loop("A word-length report").hardware
    stated = {"limits": hardware.limited, "sensor": hardware.noisy}
    if left := [part for part, is_stated in stated.items() if is_stated]:
        yield (
            f"These figures leave out the design's {' and '.join(left)}. {task('export')} runs "
            f"the code with its hardware, in each {option('c_type')} and {option('structure')}."
        )


def _saved_digits(controller: Controller) -> int | None:
    return controller.saved.digits if controller.saved else None


def _supported_bits(controller: Controller) -> int:
    """The most bits that a document's digits always pin down. Exact numbers fill any word."""
    digits = _saved_digits(controller)
    return MOST_BITS if digits is None else max(int((digits - 1) * math.log2(10)), LEAST_BITS)


def digits_caution(controller: Controller, bits: int) -> Iterator[str]:
    if (supported := _supported_bits(controller)) < bits:
        yield (
            f"The document's {_saved_digits(controller)} digits support {supported} bits. A "
            "longer word holds the printed numbers, not the design; save it with more "
            f"{option('digits')} to go further."
        )


def _cautions(check: RoundingCheck, loops: tuple[RoundedLoop, ...], longest: int) -> Iterator[str]:
    if not check.designed_stable:
        yield "The loop is unstable before any rounding to a word."
    yield from digits_caution(check.controller, longest)
    for loop in loops:
        where = f"{loop.structure}, {loop.word}"
        if loop.fault:
            yield f"{where}: {loop.fault}"
        if loop.vanished:
            yield f"{where}: {vanished_text(loop.vanished)}"
    if not all(loop.complete for loop in loops):
        yield UNFINISHED


def vanished_text(names: Sequence[str]) -> str:
    others = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"A coefficient is rounded to zero in {', '.join(names[:3])}{others}."
