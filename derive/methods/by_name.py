"""A design by the name of its method."""

from collections.abc import Mapping
from typing import Unpack, overload

import sympy

from derive.controllers.law import Law
from derive.controllers.multivariable import MultivariableLaw
from derive.controllers.polynomial import PolynomialLaw, Shown
from derive.controllers.state_feedback import StateFeedbackLaw
from derive.designs.hardware import HardwareOptions
from derive.designs.request import (
    AssumeOption,
    ScheduleOption,
    designed,
    in_backticks,
    with_paragraphs,
)
from derive.designs.result import Design
from derive.errors import require_choice
from derive.methods.catalogue import (
    DEFAULT_METHOD,
    METHODS,
    GivesInputSequence,
    GivesPolynomials,
    GivesStateGains,
    LoopOptions,
)
from derive.reading.builders import Given

# For the docstring of a function that designs by name.
PASSED_ON = f"These options of `design` are passed on: {in_backticks(LoopOptions.__annotations__)}."


class DesignOptions(LoopOptions, HardwareOptions, AssumeOption, ScheduleOption, total=False):
    """Those of `design`."""


# fmt: off
@overload
def design(plant: object, period: object = ..., *, method: GivesPolynomials = ...,
           values: Given = ..., **options: Unpack[DesignOptions]
           ) -> Design[PolynomialLaw[Shown]]: ...
@overload
def design(plant: object, period: object = ..., *, method: GivesStateGains,
           values: Given = ..., **options: Unpack[DesignOptions]
           ) -> Design[StateFeedbackLaw[sympy.ImmutableMatrix]]: ...
@overload
def design(plant: object, period: object = ..., *, method: GivesInputSequence,
           values: Given = ..., **options: Unpack[DesignOptions]
           ) -> Design[MultivariableLaw[sympy.ImmutableMatrix]]: ...
@overload
def design(plant: object, period: object = ..., *, method: str, values: Given = ...,
           **options: Unpack[DesignOptions]) -> Design[Law]: ...
# fmt: on
@with_paragraphs(*(f'- "{name}": {in_backticks(m.declared)}.' for name, m in METHODS.items()))
def design(
    plant: object,
    period: object = None,
    *,
    method: str = DEFAULT_METHOD,
    values: Given = None,
    **options: Unpack[DesignOptions],
) -> Design[Law]:
    """Design by the named `method`, and judge the result on the real plant.

    `plant` is anything that `derive.plant` reads, `period` is in seconds, and `values` gives
    symbols their values. `track`, `frame_speed` and `between_samples` are those of `derive.plant`.
    `limits`, `max_norm`, `step`, `resolution`, `noise` and `anti_windup` state the actuator and the
    sensor to judge the loop with, as in `Design.with_hardware`.

    Symbols are positive unless `assume` says otherwise, as in "a real" or ["a < b", "stable"]. The
    last says that the plant's poles, other than its integrators, are stable.

    `schedule` is "NAME=FROM:TO", to design over that range of one parameter. The verdict is then
    the worst over the range, the table is in `Design.schedule`, and the rest is for the nominal
    value. Exported code interpolates the table.

    `model` is "exact", or "cascade" to design on Barrett's approximation. Each method has a
    function, which explains its other options:

    >>> design("1/(s-1)", 0.1).settling_samples
    1
    """
    common = DesignOptions.__annotations__.keys() - LoopOptions.__annotations__.keys()
    require_options(method, {name: v for name, v in options.items() if name not in common})
    return designed(METHODS[method], plant, period, values, options)


def require_options(method: str, options: Mapping[str, object]) -> None:
    require_choice("method", method, METHODS)
    METHODS[method].require_options(options, METHODS.values())
