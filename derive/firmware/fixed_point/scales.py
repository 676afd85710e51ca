"""The full scales of the sensor and the actuator, and the limits in counts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from derive.errors import DeadbeatError, excerpt
from derive.reading.containers import as_sequence
from derive.reading.hardware import Hardware, InputRange
from derive.reading.values import positive_number
from derive.spelling import option
from derive.text.plain import exact_text

_DECADES = 100


@dataclass(frozen=True)
class Naming:
    """What the user calls the signals that have a full scale.

    The keys are a loop's letters: the code reads y and d, and gives u.
    """

    letters: Mapping[str, str]
    meanings: Mapping[str, str]
    remark: str

    @property
    def example(self) -> str:
        return f"as in {option(full_scale={self.letters['y']: 2, self.letters['u']: 10})}"


LOOP = Naming(
    {"y": "y", "u": "u"},
    {"y": "the sensor", "u": "the actuator", "d": "the measured disturbances"},
    "r shares the full scale of y, and all channels share one.",
)
DISTURBED_LOOP = replace(LOOP, letters={**LOOP.letters, "d": "d"})
FILTER = Naming(
    {"y": "x", "u": "y"},
    {"y": "the filter's input", "u": "its output"},
    "This is a filter without a plant: x is its input, and y its output.",
)


def fraction(value: sympy.Expr) -> Fraction:
    """Exact for a rational number, and otherwise right to 60 digits."""
    exact = sympy.Rational(value if value.is_Rational else value.evalf(60))
    return Fraction(int(exact.p), int(exact.q))


@dataclass(frozen=True)
class Scales:
    """A signal's integer is its value times 2^(bits - 1) over its full scale. r shares y's."""

    bits: int
    stated: Mapping[str, sympy.Expr]
    naming: Naming = LOOP

    @property
    def as_named(self) -> dict[str, sympy.Expr]:
        return {self.naming.letters[letter]: value for letter, value in self.stated.items()}

    def full(self, letter: str) -> Fraction:
        return fraction(self.stated["y" if letter == "r" else letter])

    def count(self, letter: str) -> Fraction:
        return self.full(letter) / self.end

    @property
    def end(self) -> int:
        """The counts run from -end to end - 1."""
        return 1 << (self.bits - 1)

    @property
    def c_type(self) -> str:
        return f"int{self.bits}"

    def to_counts(self, letter: str, value: float) -> int:
        """The nearest count, as a converter gives it."""
        counts = value / float(self.stated["y" if letter == "r" else letter]) * self.end
        return round(min(max(counts, -self.end), self.end - 1)) if counts == counts else 0

    def sides(self, hardware: Hardware, inputs: int) -> list[tuple[int, int]]:
        """The lowest and the highest count of each input, within its limits and the word."""
        count, sides = self.count("u"), []
        for each in hardware.limits or (InputRange(None, None),) * inputs:
            low = -self.end if each.low is None else math.ceil(fraction(each.low) / count)
            high = self.end if each.high is None else math.floor(fraction(each.high) / count)
            sides.append((low, min(high, self.end - 1)))
        return sides


def read_scales(given: object, bits: int, hardware: Hardware, naming: Naming) -> Scales:
    """Full scales from a mapping, or from texts such as "y=2", which commas may part."""
    letters, stated = {name: letter for letter, name in naming.letters.items()}, {}
    for name, value in _pairs(given, naming):
        if name not in tuple(letters):
            raise DeadbeatError(
                f"There is no full scale '{excerpt(name)}'. Give {' and '.join(letters)}, "
                f"{naming.example}. {naming.remark}"
            )
        letter = letters[str(name)]
        if letter in stated:
            raise DeadbeatError(f"The full scale of {name} is given twice. Give it once.")
        stated[letter] = positive_number(value, f"the full scale of {name}")
        if not Fraction(1, 10**_DECADES) <= fraction(stated[letter]) <= 10**_DECADES:
            raise DeadbeatError(
                f"The full scale of {name} is {excerpt(value)}. It must be from 1e-{_DECADES} "
                f"to 1e{_DECADES}; rescale the plant's units."
            )
    if missing := [
        f"{naming.meanings[x]} ({name})" for name, x in letters.items() if x not in stated
    ]:
        raise DeadbeatError(
            f"int{bits} needs the full scale of {' and of '.join(missing)}: the value that "
            f"2^{bits - 1} counts stand for, {naming.example}."
        )
    scales = Scales(bits, stated, naming)
    _require_room(scales, hardware)
    return scales


def _pairs(given: object, naming: Naming) -> list[tuple[object, object]]:
    if isinstance(given, Mapping):
        return list(given.items())
    items = as_sequence(() if given is None else given)
    texts = [
        text for item in ([given] if items is None else items) for text in str(item).split(",")
    ]
    if wrong := [text for text in texts if "=" not in text]:
        raise DeadbeatError(
            f"The full scale '{excerpt(wrong[0])}' needs its signal, {naming.example}."
        )
    return [(text.partition("=")[0].strip(), text.partition("=")[2]) for text in texts]


def _require_room(scales: Scales, hardware: Hardware) -> None:
    Y, U = (exact_text(scales.stated[letter]) for letter in "yu")
    u = scales.naming.letters["u"]
    ends = [hardware.max_norm, *(x for each in hardware.limits for x in (each.low, each.high))]
    for limit in (end for end in ends if end is not None):
        if abs(fraction(limit)) > scales.full("u"):
            raise DeadbeatError(
                f"The limit {exact_text(limit)} is beyond the full scale of {u}, which is {U}. "
                "Raise that full scale, or narrow the limits."
            )
    narrow = hardware.max_norm is not None and fraction(hardware.max_norm) < 16 * scales.count("u")
    if narrow or any(low >= high for low, high in scales.sides(hardware, 1)):
        raise DeadbeatError(
            f"One count of {u} is {float(scales.count('u')):.3g}, which is too coarse for the "
            f"limits ({hardware.limits_text(u)}). Lower the full scale of {u}, which is {U}."
        )
    if hardware.step is not None and abs(fraction(hardware.step)) >= scales.full("y"):
        raise DeadbeatError(
            f"The step of {exact_text(hardware.step)} is not within the full scale of y, which is "
            f"{Y}. Raise that full scale, or choose a smaller {option('step')}."
        )
