"""What the integer export of a bare filter says of itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from derive.arithmetic.exact import as_fraction
from derive.arithmetic.field import Element
from derive.codegen.integer.sums import TWO, last_place
from derive.firmware.fixed_point.report import IntegerReport, parts_text
from derive.firmware.fixed_point.scales import fraction

_JOINED = {"series": "the product of its sections", "parallel": "the sum of its sections"}


@dataclass(frozen=True)
class Shifted:
    """Each of the `integers` stands for itself over 2^shift."""

    integers: tuple[int, ...]
    shift: int

    def __str__(self) -> str:
        return f"[{', '.join(map(str, self.integers))}] with shift {self.shift}"


def with_shift(weights: Sequence[Element]) -> Shifted:
    """Binary fractions, with the least shift that makes them all whole.

    >>> from flint import fmpq
    >>> print(with_shift([fmpq(1), fmpq(-3, 4)]))
    [4, -3] with shift 2
    """
    exact = list(map(as_fraction, weights))
    shift = max([0, *(-last_place(weight) for weight in exact if weight)])
    return Shifted(tuple(int(weight * TWO**shift) for weight in exact), shift)


@dataclass(frozen=True)
class IntegerSection:
    """b / a^power, ascending in z^-1."""

    b: Shifted
    a: Shifted
    power: int

    def __str__(self) -> str:
        if len(self.a.integers) == 1:
            return f"b = {self.b}"
        repeated = f", to the power {self.power}" if self.power > 1 else ""
        return f"b = {self.b}, a = {self.a}{repeated}"

    def entries(self) -> dict[str, object]:
        b, a = self.b, self.a
        return {
            "b": list(b.integers),
            "b_shift": b.shift,
            "a": list(a.integers),
            "a_shift": a.shift,
            "power": self.power,
        }


@dataclass(frozen=True)
class FilterReport(IntegerReport):
    """The integer code of a bare filter, and its error.

    The `sections` multiply in the series structure, and add in the parallel one.

    In JSON each has the integers `b` and `a`, over 2 to the power of `b_shift` and `a_shift`, with
    `a` raised to `power`. There `output_gain` is an integer too, with an `output_shift`.

    Times `output_gain`, which is the ratio of the full scales, they take the counts of x to those
    of y. `free_reference` is a size of x. `no_bound` says why there is no bound, if there is none.
    If the filter integrates, rounding in its sums acts like at most `input_offset` counts of x.
    """

    structure: str
    sections: Sequence[IntegerSection]
    output_gain: Shifted
    no_bound: str | None
    input_offset: float | None

    @property
    def may_saturate(self) -> bool:
        """False if it is proved that no input can set the flag saturated."""
        return self.free_reference < float(fraction(self.full_scale["x"]))

    def entries(self) -> dict[str, object]:
        return super().entries() | {
            "structure": self.structure,
            "sections": [section.entries() for section in self.sections],
            "output_gain": self.output_gain.integers[0],
            "output_shift": self.output_gain.shift,
            "may_saturate": self.may_saturate,
            "no_bound": self.no_bound,
            "input_offset": None if self.input_offset is None else f"{self.input_offset:g}",
        }

    def verdicts(self) -> Iterator[str]:
        yield from self._coefficients()
        if self.bound is None:
            yield f"There is NO BOUND on the error: {self.no_bound}"
            yield (
                "No sum wraps around: a signal that would leave its range saturates there, and "
                "sets the flag saturated."
            )
            if self.input_offset:
                yield (
                    "In the long run, rounding in the sums moves y no faster than an offset of "
                    f"{self.input_offset:g} counts in x would."
                )
            return
        yield (
            f"Error bound: y stays within {self.bound.total:g} of the unrounded filter's. The "
            f"parts are: {parts_text(self.bound)}."
        )
        yield (
            "The bound is proved from rest, for any x within its full scale that is rounded to "
            f"the nearest count, as long as nothing saturates. {self._saturation()}"
        )

    def _coefficients(self) -> Iterator[str]:
        whole = _JOINED.get(self.structure, "b/a")
        yield (
            f"Integer coefficients of {self.coefficient_bits} bits, in the {self.structure} "
            f"structure. The filter is {whole}, in ascending powers of z^-1, and each integer "
            "stands for itself over 2^shift."
        )
        for index, section in enumerate(self.sections, 1):
            yield f"Section {index}: {section}" if self.structure in _JOINED else str(section)
        (gain,), shift = self.output_gain.integers, self.output_gain.shift
        if (gain, shift) != (1, 0):
            yield f"The ratio of the full scales then multiplies it: {gain} with shift {shift}."

    def _saturation(self) -> str:
        if not self.may_saturate:
            return "No input can make anything saturate."
        when = f"No x within +-{self.free_reference:g} can cause that, but a larger one may."
        if not self.free_reference:
            when = "Even the smallest x may cause that."
        return (
            f"{when} It sets the flag saturated. Once nothing saturates any more, the error comes "
            "back within the bound, as the transient dies away."
        )
