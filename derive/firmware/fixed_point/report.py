"""What an integer export says of itself. It states only what was found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy

from derive.codegen.integer.sums import WORD_BITS
from derive.firmware.fixed_point.bound import ErrorBound
from derive.text.plain import exact_text

_NAMES = {
    "sensor": "the sensor's counts",
    "reference": "the reference's counts",
    "actuator": "the actuator's counts",
    "input": "the input's counts",
    "output": "the output's counts",
    "coefficients": "the coefficients",
    "arithmetic": "the arithmetic",
}
_CURES = {
    "sensor": "a finer sensor, a smaller full scale of y, or a gentler design",
    "reference": "a smaller full scale of y",
    "actuator": "a smaller full scale of u",
    "input": "a smaller full scale of x",
    "output": "a smaller full scale of y",
}


def parts_text(bound: ErrorBound) -> str:
    return ", ".join(f"{_NAMES[kind]} {x:g}" for kind, x in bound.parts.items())


@dataclass(frozen=True)
class IntegerReport:
    """The scales of a loop's integer code, and the bound on its error.

    `bound` is None where the loop is not stable. `structures` has the bound of each one tried.

    No reference up to `free_reference` in size can make a limit act. Once the limits stop acting,
    the error comes back within `bound_after_limit`. `sufficient_type` is the shortest word from
    this one on whose bound is within the `tolerance`, if there is one.

    The command's JSON has the same names, beside `full_scale`, `coefficient_bits` and
    `meets_tolerance`. There the bound is `error_bound`, its parts are `error_parts`, and
    `structures` is `structure_bounds`. `dead_band` is the largest constant offset that rounding in
    the arithmetic can leave.
    """

    c_type: str
    full_scale: Mapping[str, sympy.Expr]
    coefficient_bits: int
    bound: ErrorBound | None
    free_reference: float
    bound_after_limit: float | None
    structures: Mapping[str, float | None]
    tolerance: float
    sufficient_type: str | None

    @property
    def meets_tolerance(self) -> bool:
        return self.sufficient_type == self.c_type

    def entries(self) -> dict[str, object]:
        """The entries of a document, which gives every real number as text."""
        bound = self.bound
        return {
            "error_bound": bound and f"{bound.total:g}",
            "error_parts": bound and {kind: f"{x:g}" for kind, x in bound.parts.items()},
            "dead_band": bound and f"{bound.dead_band:g}",
            "free_reference": bound and f"{self.free_reference:g}",
            "bound_after_limit": self.bound_after_limit and f"{self.bound_after_limit:g}",
            "structure_bounds": {k: x and f"{x:g}" for k, x in self.structures.items()},
            "full_scale": {letter: exact_text(x) for letter, x in self.full_scale.items()},
            "coefficient_bits": self.coefficient_bits,
            "tolerance": f"{self.tolerance:g}",
            "meets_tolerance": self.meets_tolerance,
            "sufficient_type": self.sufficient_type,
        }

    def scale_facts(self) -> Iterator[str]:
        end = 2 ** (WORD_BITS[self.c_type] - 1)
        for letter, value in self.full_scale.items():
            names = "r and y" if letter == "y" and "u" in self.full_scale else letter
            yield f"Full scale of {names}: {end} counts stand for {exact_text(value)}"

    def verdicts(self) -> Iterator[str]:
        if self.bound is None:
            yield "There is NO BOUND on the error, because the loop was not shown to be stable."
            return
        safe = f"No reference within +-{self.free_reference:g} can set it, however it moves."
        if not self.free_reference:
            safe = "A limit is at or near u = 0, so that may happen at once."
        after = "Nothing is proved for the time after that."
        if self.bound_after_limit is not None:
            after = (
                "Once nothing saturates any more, the error comes back within "
                f"{self.bound_after_limit:g}, as the transient dies away."
            )
        yield (
            f"Error bound: at the samples, y stays within {self.bound.total:g} of the unrounded "
            f"loop's. The parts are: {parts_text(self.bound)}."
        )
        yield (
            "The bound is proved for the exact plant, from rest, without noise or disturbances, "
            "and for any reference within the full scale. It holds until y leaves its full scale "
            f"or the flag saturated is first set. {safe} {after}"
        )

    def shortfall(self, longer: ErrorBound | None) -> str:
        """What to say if the word is too short. `longer` is the bound in the longest word."""
        if self.bound is None or self.meets_tolerance:
            return ""
        head = (
            f"{self.c_type} is too short for a tolerance of {self.tolerance:g}: its bound is "
            f"{self.bound.total:g}, mostly from {_NAMES[next(iter(self.bound.parts))]}."
        )
        if longer and self.sufficient_type:
            return f"{head} {self.sufficient_type} will do, with a bound of {longer.total:g}."
        cause = next(iter((longer or self.bound).parts))
        cure = _CURES.get(cause, "another structure, a longer period, or double")
        return f"{head} No integer word will do; use {cure}."
