"""The record of the method direct."""

from typing import Annotated

from derive.designs.method import Method, Option
from derive.methods.shared_options import ModelOption


class DirectOptions(ModelOption, total=False):
    # Like a plant, it may be any library's system.
    target: Annotated[object, Option("The wanted closed loop, in z or s.", "FORMULA")]


DIRECT = Method(
    "direct",
    __package__,
    DirectOptions,
    kernel="kernel:record",
    purpose="A closed loop that you write down.",
)
