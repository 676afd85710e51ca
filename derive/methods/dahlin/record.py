"""The record of the method dahlin."""

from collections.abc import Iterable
from typing import Annotated

from derive.designs.method import Method, Number, flag, number
from derive.methods.shared_options import ModelOption


class DahlinOptions(ModelOption, total=False):
    time_constant: Annotated[
        Number | Iterable[Number] | None,
        number("TAU", "The closed loop's, or one for each output; 0 or more."),
    ]
    no_ringing: Annotated[bool, flag("Replace the law's ringing poles by their steady gain.")]


DAHLIN = Method(
    "dahlin",
    __package__,
    DahlinOptions,
    kernel="kernel:record",
    for_schedules="family:solver_for",
    example=(
        "Control a process with dead time",
        '"2exp(-3s)/(10s+1)" -T 1 --method dahlin --time-constant 4',
    ),
    purpose="A process with dead time, or decoupling of several.",
)
