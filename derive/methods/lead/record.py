"""The record of the method lead."""

from typing import Annotated

from derive.designs.method import Method, Number, number
from derive.methods.shared_options import ModelOption


class LeadOptions(ModelOption, total=False):
    phase_margin: Annotated[Number | None, number("DEGREES", "The margin to aim for.")]
    error_constant: Annotated[
        Number | None, number("K", "Kp, Kv or Ka, for a plant with 0, 1 or 2 integrators.")
    ]
    allowance: Annotated[
        Number, number("DEGREES", "Extra lead for the shift of the crossover; 8 by default.", 8)
    ]
    lead_angle: Annotated[
        Number | None, number("DEGREES", "The lead itself, in place of a phase margin.")
    ]


LEAD = Method(
    "lead",
    __package__,
    LeadOptions,
    purpose="More phase margin at a given error constant.",
)
