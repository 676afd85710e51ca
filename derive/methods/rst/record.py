"""The record of the method rst."""

from collections.abc import Iterable
from typing import Annotated, Literal

from derive.designs.cures import Cure, Cures
from derive.designs.method import Method, Number, Option
from derive.methods.shared_options import ModelOption, PoleOptions, ReferenceOptions

Cancel = Literal["both", "poles", "zeros", "none"]


class RstOptions(PoleOptions, ReferenceOptions, ModelOption, total=False):
    # A document holds it as the one factor of the poles.
    polynomial: Annotated[
        Number | Iterable[Number] | None,
        Option('The poles as a polynomial, such as "z^2-1.5z+0.7".', "FORMULA"),
    ]
    cancel: Annotated[
        Cancel, Option("The stable roots to cancel; both by default.", default="both")
    ]


RST = Method(
    "rst",
    __package__,
    RstOptions,
    kernel="kernel:record",
    cures=Cures(slow_pole=Cure({"cancel": "none"}), ringing=Cure({"cancel": "poles"})),
    purpose="Poles of your choice, for a single loop.",
)
