"""The record of the method pi."""

from typing import Annotated, TypedDict

from derive.designs.method import Method, Number, number


class PiOptions(TypedDict, total=False):
    bandwidth: Annotated[
        Number | None, number("W", "The continuous loop's crossover, in rad/s or as 200Hz.")
    ]
    overshoot: Annotated[Number | None, number("PERCENT", "Sets the damping of the wanted poles.")]
    damping: Annotated[
        Number | None, number("ZETA", "The damping ratio, in place of an overshoot.")
    ]
    settling_time: Annotated[Number | None, number("TIME", "The time to come within 1%.")]


PI = Method(
    "pi",
    __package__,
    PiOptions,
    kernel="kernel:record",
    purpose="A PI law for a plant with one dominant pole.",
)
