"""The options that mean the same in several methods."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal, TypedDict

from derive.designs.method import Number, Option, Saved, flag, number

Roots = Number | complex | Iterable[Number | complex] | Saved
Plane = Literal["z", "s"]


class ModelOption(TypedDict, total=False):
    model: Annotated[
        Literal["exact", "cascade"],
        Option("Design on the exact hold (default), or on Barrett's cascade.", default="exact"),
    ]


class ReferenceOptions(TypedDict, total=False):
    reference: Annotated[
        str | Sequence[str],
        Option(
            "What to follow: step (default), ramp, parabola, sine:50Hz, or a list.",
            "LIST",
            default="step",
            repeated=True,
        ),
    ]
    integral: Annotated[bool, flag("Add an integrator.")]


class RequirementOptions(TypedDict, total=False):
    max_input: Annotated[
        Number | None, number("U", "Keep |u| <= U for a unit step. For a clamp, use --limits.")
    ]
    tolerate: Annotated[
        str | Sequence[str] | Mapping[str, str | Sequence[Number]] | None,
        Option(
            "Stay stable over this range of a symbol that --set gives. May be repeated.",
            "NAME=FROM:TO",
            repeated=True,
            saved="formulas",
        ),
    ]
    max_noise_gain: Annotated[
        Number | None, number("G", "A sensor error of e may move u by at most G times e.")
    ]
    max_overshoot: Annotated[
        Number | None, number("PERCENT", "The most overshoot allowed, between samples too.")
    ]
    max_sensitivity: Annotated[
        Number | None, number("MS", "The most that the loop may amplify a disturbance; 2 is usual.")
    ]


class PoleOptions(TypedDict, total=False):
    poles: Annotated[
        Roots | None,
        Option(
            'The closed-loop poles, such as "0.5, 0.78+-0.18j".',
            "LIST",
            saved="formulas",
            saved_as="factors",
        ),
    ]
    plane: Annotated[Plane, Option("Where the poles are given; z by default.", default="z")]
