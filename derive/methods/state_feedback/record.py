"""The record of the method state-feedback."""

from typing import Annotated, Literal

from derive.designs.cures import Cures
from derive.designs.method import Method, Option, flag
from derive.methods.shared_options import (
    ModelOption,
    PoleOptions,
    ReferenceOptions,
    RequirementOptions,
    Roots,
)

Measure = Literal["output", "state"]
Observer = Literal["predicting", "current"]


class StateFeedbackOptions(
    PoleOptions, ReferenceOptions, RequirementOptions, ModelOption, total=False
):
    observer_poles: Annotated[
        Roots | None,
        Option(
            "The observer's poles; deadbeat by default.",
            "LIST",
            saved="formulas",
            saved_as="observer_factors",
        ),
    ]
    command: Annotated[
        Literal["state", "error"] | None, Option("How r enters the law; state by default.")
    ]
    measure: Annotated[
        Measure, Option("With state, the law reads it and has no observer.", default="output")
    ]
    observer: Annotated[Observer | None, Option("A current observer uses this sample's y.")]
    feedforward: Annotated[bool, flag("The law reads the disturbance inputs.")]


STATE_FEEDBACK = Method(
    "state-feedback",
    __package__,
    StateFeedbackOptions,
    kernel="kernel:record",
    cures=Cures(slow_pole=None),
    searches_with=tuple(RequirementOptions.__annotations__),
    for_schedules="chosen.family:solver_for",
    purpose="Several inputs, unstable plants, measured states.",
)
