"""How many bits the coefficients of each structure need."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from derive.analysis.step import MOST_SAMPLES
from derive.firmware.rounded_loop import Bench, RoundedLoop
from derive.firmware.structures import Cost
from derive.firmware.subject import listed, read_subject, require_settling
from derive.firmware.words import (
    LEAST_BITS,
    Word,
    fixed_point,
    floating_point,
    read_word,
    require_bits,
)
from derive.model.precision import require_digits
from derive.model.values import exact_number, positive

DEFAULT_TOLERANCE = "0.001"
DEFAULT_BITS = 64
DEFAULT_WORDS = ("float32", "float64")
UNFINISHED = (
    f"The response is still moving after {MOST_SAMPLES} samples. The error left ends there."
)
COEFFICIENTS_ONLY = "The check rounds the coefficients only, not the signals or the arithmetic."


@dataclass(frozen=True)
class FewestBits:
    """From these word lengths on, every one up to the cap meets the tolerance; None if none does.

    `fixed` includes the sign, with automatic scaling. `significand` is for floating point, where
    float32 has 24 and float64 has 53.
    """

    structure: str
    cost: Cost
    fixed: int | None
    significand: int | None


@dataclass(frozen=True)
class WordLengthReport:
    """`settling_samples` is None where the error is measured from the unrounded response."""

    tolerance: Any
    settling_samples: int | None
    max_bits: int
    fewest_bits: dict[str, FewestBits]
    loops: tuple[RoundedLoop, ...]
    notes: tuple[str, ...]


def word_length(
    design: Any,
    *,
    words: Any = DEFAULT_WORDS,
    structures: Any = None,
    tolerance: Any = DEFAULT_TOLERANCE,
    settling_samples: int | None = None,
    max_bits: int | None = None,
    digits: int = 4,
) -> WordLengthReport:
    """Round a design's coefficients in each structure, and close the loop round the exact plant.

    `words` are formats such as "float32", "Q3.12" or "fixed16". A word length meets the
    `tolerance` if the loop is stable and a unit step leaves no larger error from the settling
    time on. A design that never settles exactly is held to its unrounded response instead.

    >>> from derive import ripple_free
    >>> report = word_length(ripple_free("1/(s(s+1))", 1), words="Q15", structures="direct")
    >>> report.loops[0].fault
    'A coefficient of S has the size 1.582, which overflows Q15 (16 bits, from -1 to just under 1).'
    """
    subject = read_subject(design)
    plant = subject.require_loop("A word-length report").loop.plant
    formats = list(dict.fromkeys(map(read_word, listed(words))))
    kinds = subject.chosen(structures)
    bound = positive(exact_number(tolerance, "the tolerance"), "the tolerance")
    require_digits(digits)
    given = settling_samples
    settling = subject.settling_samples() if given is None else require_settling(given)
    supported = supported_bits(subject.entries.get("digits"))
    cap = min(DEFAULT_BITS, supported) if max_bits is None else require_bits(max_bits)
    bench = Bench(subject, plant, settling)
    unsure: dict[str, None] = {}

    def fewest(kind: str, family: Callable[[int], Word]) -> int | None:
        # A short word can be lucky, so the search comes down from the cap to the first failure.
        bits = cap
        while bits >= LEAST_BITS and (met := bench.meets(kind, family(bits), bound)):
            bits -= 1
        if met is None:
            unsure[kind] = None
        return None if bits == cap else bits + 1

    def row(kind: str) -> FewestBits:
        cost = subject.decide(lambda f: Cost.of(subject.form(kind)(f).realisation(clamped=False)))
        return FewestBits(kind, cost, fewest(kind, fixed_point), fewest(kind, floating_point))

    loops = tuple(bench.judge(kind, word, digits) for word in formats for kind in kinds)
    longest = max([cap, *(word.bits for word in formats)])
    notes = (*subject.notes, *_cautions(bench, loops, longest, max_bits is None))
    rows = {kind: row(kind) for kind in kinds}
    if unsure:
        notes += (
            f"Fewer bits may do for {', '.join(unsure)}: at one bit less, {MOST_SAMPLES} samples "
            "are too few to tell.",
        )
    return WordLengthReport(bound, settling, cap, rows, loops, notes)


def supported_bits(digits: int | None) -> int:
    """The most bits that this many decimal digits always pin down. Exact numbers have no limit."""
    return 10**9 if digits is None else max(int((digits - 1) * math.log2(10)), LEAST_BITS)


def digits_caution(digits: int) -> str:
    return (
        f"The document's {digits} digits support {supported_bits(digits)} bits. A longer word "
        "holds the printed numbers, not the design; save it with more --digits to go further."
    )


def _cautions(
    bench: Bench, loops: tuple[RoundedLoop, ...], longest: int, default_cap: bool
) -> Iterator[str]:
    if not bench.designed_stable:
        yield "The loop is unstable before any rounding to a word."
    digits = bench.subject.entries.get("digits")
    if digits and supported_bits(digits) < (max(longest, DEFAULT_BITS) if default_cap else longest):
        yield digits_caution(digits)
    for loop in loops:
        where = f"{loop.structure}, {loop.word}"
        if loop.fault:
            yield f"{where}: {loop.fault}"
        if loop.vanished:
            yield f"{where}: {vanished_text(loop.vanished)}"
    if not all(loop.complete for loop in loops):
        yield UNFINISHED


def vanished_text(names: Any) -> str:
    others = f" and {len(names) - 3} more" * (len(names) > 3)
    return f"A coefficient is rounded to zero in {', '.join(names[:3])}{others}."
