"""The record of the method predictor."""

from typing import Annotated

from derive.designs.cures import Cure, Cures, Remedy
from derive.designs.method import Method, Option, flag
from derive.methods.shared_options import ModelOption
from derive.text.recommended import FOR_ANY_SINGLE_LOOP


class PredictorOptions(ModelOption, total=False):
    replan: Annotated[bool, flag("Make a new plan at each sample.")]
    horizon: Annotated[int | None, Option("The inputs in a plan; the order by default.", "H")]


PREDICTOR = Method(
    "predictor",
    __package__,
    PredictorOptions,
    kernel="kernel:record",
    cures=Cures(unstable=Remedy((Cure({"method": FOR_ANY_SINGLE_LOOP}),), "cancels no zero")),
    purpose="Barrett's law, which plans several inputs ahead.",
)
