"""Exports with limits, of every kind, each with the Python of the same program."""

import itertools
import os
from dataclasses import dataclass
from functools import cache
from unittest import mock

import pytest

import derive
from derive.firmware import export as exporting
from derive.firmware.controller import read_controller
from tests.firmware.bench import loop_of
from tests.firmware.conftest import DESIGNS, _design, _document

FULL_SCALE = {"y": 4, "u": 7}
VALUES = {"a": 2, "T": "0.25"}
LIMITS = {
    "box": {"limits": "-2:3"},
    "open": {"limits": "-2:"},
    "plain": {"limits": "-2:3", "anti_windup": "plain"},
    "norm": {"max_norm": 3},
}
TUNED = {
    "tuned": ("a/(s+a)", {"integral": True}),
    "tuned observer": ("[a/(s+a), 1/(s+1)]", {"method": "state-feedback"}),
}


@dataclass(frozen=True)
class Kind:
    design: str
    limits: str
    c_type: str
    structure: str | None = None

    def __str__(self):
        return "-".join(filter(None, vars(self).values()))


@dataclass(frozen=True)
class Written:
    """`document` is the loop in numbers. In C the prefix is `c`."""

    export: exporting.Export
    python: str
    document: dict
    shape: tuple


@cache
def written(kind):
    options = LIMITS[kind.limits] | {"structure": kind.structure, "c_type": kind.c_type}
    if kind.design in TUNED:
        plant, method = TUNED[kind.design]
        source, design = (derive.design(plant, "T", **method, values=v) for v in (None, VALUES))
        document, options = loop_of(design), options | {"values": VALUES}
    else:
        design, document = _design(kind.design), _document(kind.design)
        source = document
    if kind.c_type.startswith("int"):
        options |= {"full_scale": FULL_SCALE}
    with mock.patch.object(exporting, "_written", wraps=exporting._written) as writing:
        # A loop that does not recover must follow its limits too.
        export = derive.export(source, name="c", step=0.5, force=True, **options)
    if kind.design in TUNED:
        # The Python of tune has its own steps for the error of a product.
        options |= {"c_type": "double", "values": None}
        python = derive.export(source, language="python", step=0.5, **options).source
        return Written(export, python, document, design.plant.shape)
    python = exporting._written(writing.call_args_list[0].args[0], "python", kind.c_type, None)[0]
    return Written(
        export, python.replace("class c:", "class Controller:"), document, design.plant.shape
    )


QUICK = [
    Kind("pi", "box", "float"),
    Kind("pi", "plain", "int16", "parallel"),
    Kind("two inputs", "norm", "double"),
    Kind("two inputs", "norm", "int32"),
    Kind("tuned", "box", "float"),
]
SLOW = [
    Kind("plan", "open", "double"),
    Kind("minimum-time", "box", "int32", "series"),
    Kind("observer", "plain", "double"),
    Kind("observer 2x2", "box", "int16"),
    Kind("multivariable 2x2", "box", "float"),
    Kind("rst", "plain", "double", "standard"),
    Kind("tuned observer", "norm", "double"),
]


def _every():
    """Each design in each structure, with the limits and the types in turn."""
    turns = itertools.cycle(itertools.product(("double", "int32", "float"), LIMITS))
    for name in DESIGNS:
        controller = read_controller(_document(name))
        for structure in controller.structures:
            c_type, limits = next(turns)
            # The reference has no plain clamp for a law that does not read its own output.
            if limits == "plain" and not controller.own_law.sees_input:
                limits = "box"
            if limits == "norm" and _design(name).plant.shape[1] == 1:
                limits = "box"
            yield Kind(name, limits, c_type, structure)


KINDS = [*QUICK, *(pytest.param(kind, marks=pytest.mark.slow) for kind in SLOW)]
if os.environ.get("DEADBEAT_EVERY_LIMIT"):
    KINDS += _every()
