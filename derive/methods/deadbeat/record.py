"""The records of the methods ripple-free and minimum-time."""

from derive.designs.method import Method
from derive.methods.shared_options import ModelOption, ReferenceOptions, RequirementOptions


class MinimumTimeOptions(ReferenceOptions, ModelOption, total=False):
    pass


class RippleFreeOptions(ReferenceOptions, RequirementOptions, ModelOption, total=False):
    pass


RIPPLE_FREE = Method(
    "ripple-free",
    __package__,
    RippleFreeOptions,
    solver="design:solve_ripple_free",
    kernel="kernel:record_ripple_free",
    notebook="ripple_free.md",
    purpose="Fewest samples with no ripple between them.",
)
MINIMUM_TIME = Method(
    "minimum-time",
    __package__,
    MinimumTimeOptions,
    solver="design:solve_minimum_time",
    kernel="kernel:record_minimum_time",
    notebook="minimum_time.md",
    purpose="Fewer samples still; the output ripples.",
)
