"""The record of the method multivariable."""

from derive.designs.cures import Cure, Cures, Remedy
from derive.designs.method import Method
from derive.methods.shared_options import ModelOption
from derive.text.recommended import FOR_STATES


class MultivariableOptions(ModelOption, total=False):
    pass


MULTIVARIABLE = Method(
    "multivariable",
    __package__,
    MultivariableOptions,
    kernel="kernel:record",
    cures=Cures(
        unstable=Remedy((Cure({"method": FOR_STATES}),), "moves the poles and cancels none")
    ),
    purpose="Deadbeat for a stable plant with several inputs.",
)
