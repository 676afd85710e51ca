"""The record of the method pid."""

from typing import Annotated, TypedDict

from derive.designs.method import Method, Number, number


class PidOptions(TypedDict, total=False):
    bandwidth: Annotated[
        Number | None, number("W", "The sampled loop's crossover, in rad/s or as 200Hz.")
    ]
    phase_margin: Annotated[
        Number | None, number("DEGREES", "The margin at the crossover; 60 by default.", 60)
    ]


PID = Method(
    "pid",
    __package__,
    PidOptions,
    example=(
        "Tune a PID controller for a crossover and a phase margin",
        '"1/(s+1)^3" -T 0.05 --method pid --bandwidth 1 --phase-margin 50',
    ),
    purpose="A PID law for a crossover and a phase margin.",
)
