"""What a design is asked to do, beyond settling."""

from dataclasses import dataclass, fields

import sympy

from derive.arithmetic.symbols import expression_sign
from derive.designs.problem import Problem
from derive.designs.requirements.varied import VariedPlant
from derive.errors import DeadbeatError, require_numeric
from derive.model.references import Reference
from derive.reading.values import exact
from derive.spelling import option
from derive.text.plain import exact_text
from derive.text.words import listed

# The corners and the grids of a box grow as a power of this.
MAX_RANGES = 4

_WORDS = {
    "max_input": "the input within {}",
    "max_noise_gain": "the noise gain within {}",
    "max_overshoot": "the overshoot within {}%",
    "max_sensitivity": "the peak sensitivity within {}",
}


@dataclass(frozen=True)
class Limits:
    """They hold on the nominal plant. The input and the overshoot are those of a unit step."""

    max_input: sympy.Expr | None = None
    max_noise_gain: sympy.Expr | None = None
    max_overshoot: sympy.Expr | None = None
    max_sensitivity: sympy.Expr | None = None

    @property
    def given(self) -> dict[str, sympy.Expr]:
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def only(self, *names: str) -> "Limits":
        return Limits(**{name: value for name, value in self.given.items() if name in names})

    def __str__(self) -> str:
        parts = [_WORDS[name].format(exact_text(v)) for name, v in self.given.items()]
        return listed(parts) if parts else ""


# In the order in which `read_limits` takes them.
LIMIT_NAMES = tuple(entry.name for entry in fields(Limits))


def read_limits(
    problem: Problem,
    peak: object,
    noise_gain: object,
    overshoot: object,
    sensitivity: object = None,
) -> Limits:
    return Limits(
        None if peak is None else problem.positive(peak, "the input limit"),
        None if noise_gain is None else problem.positive(noise_gain, "the noise gain limit"),
        None if overshoot is None else _percent(problem, overshoot),
        None if sensitivity is None else _sensitivity(problem, sensitivity),
    )


def _sensitivity(problem: Problem, given: object) -> sympy.Expr:
    limit = exact(given, "the sensitivity limit", problem.settings)
    if expression_sign(limit - 1) in (-1, 0):
        raise DeadbeatError(
            f"The sensitivity limit is {exact_text(limit)}, and must be above 1: feedback that "
            "reduces a disturbance at one frequency amplifies it at another. Give a ratio, not "
            "decibels; 1.4 to 2 is usual."
        )
    return limit


def _percent(problem: Problem, given: object) -> sympy.Expr:
    written = given.strip().removesuffix("%") if isinstance(given, str) else given
    limit = exact(written, "the overshoot limit", problem.settings)
    if expression_sign(limit) == -1:
        raise DeadbeatError(
            f"The overshoot limit is {exact_text(limit)}%, and cannot be negative. Give 0 for none."
        )
    return limit


def require_step(limits: Limits, reference: Reference) -> None:
    if reference.integrators:
        return
    if limits.max_input is not None:
        raise DeadbeatError(
            "The input limit is for a unit step, and the reference has only sinusoids. Add step "
            f"to the reference, or state the actuator's limits with {option('limits')}."
        )
    if limits.max_overshoot is not None:
        raise DeadbeatError(
            "The overshoot is that of a step, and the reference has only sinusoids. Add step to "
            "the reference, or leave the limit out."
        )


def require_searchable(
    problem: Problem, reference: Reference, limits: Limits, varied: VariedPlant | None
) -> None:
    if varied:
        _require_ranges(varied)
    what = "A range" if varied else "A limit on the noise gain, the overshoot or the sensitivity"
    inputs = problem.period, *limits.given.values(), *reference.frequencies
    require_numeric(problem.recipe(id, *inputs).symbols, what)
    if problem.sampling != "zoh":
        raise DeadbeatError(
            f"{what} is met on the exactly sampled plant, and a design on the "
            f"{problem.model_name} model is not deadbeat there. Design on the exact model."
        )


def _require_ranges(varied: VariedPlant) -> None:
    if len(varied.ranges) > MAX_RANGES:
        raise DeadbeatError(
            f"{len(varied.ranges)} ranges are given; the limit is {MAX_RANGES}. Leave out those "
            "that matter least, or join parameters that act only as a product."
        )
    for name in varied.symbols:
        if not varied.ranges:
            raise DeadbeatError(f"Give the range to tolerate, as {name}=FROM:TO.")
        if varied.nominal_value(name) is None:
            raise DeadbeatError(
                f"{name} has a range but no nominal value. Give the value to design for, with "
                f"{option(values={name: ...})}."
            )
