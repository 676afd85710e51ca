"""The kernel of a design: its method's recording on a tape."""

from collections.abc import Mapping
from functools import partial
from pkgutil import resolve_name
from typing import Any

from derive.controllers.law import Law
from derive.designs.problem import Problem, pose
from derive.designs.record import DesignRecord
from derive.errors import DeadbeatError
from derive.kernels.assumed import assuming
from derive.kernels.derivation import Derivation
from derive.kernels.formulas import evaluated
from derive.kernels.kernel import Kernel
from derive.kernels.tape import Tape
from derive.prediction.for_plant import MODELS
from derive.spelling import task


def design_kernel(
    design: DesignRecord, backend: str = "numpy", *, digits: int | None = None
) -> Kernel:
    """A function from the symbols, as keywords, to the law with arrays for its coefficients.

    `backend` is "numpy", "numba" or "mpmath", and only the last takes `digits`.
    """
    return Kernel(design_derivation(design), backend, digits)


def design_derivation(design: DesignRecord) -> Derivation:
    if design.schedule:
        raise DeadbeatError(
            f"A scheduled design has a table of coefficients, and no formulas for them. Use "
            f"{task('export')}, whose code interpolates it."
        )
    symbols = design.loop.law.symbols
    if symbols and design.model not in MODELS:
        raise DeadbeatError(
            f"A kernel repeats a design on the exact or the cascade model, and this law's model is "
            f"'{design.model}'. Take the kernel of a design on the plant itself."
        )
    record, method = closed_form, design._made_by
    if symbols:
        if method is None or method.kernel is None:
            raise DeadbeatError(
                f"The method {design.method} has no kernel. Give the symbols values."
            )
        record = resolve_name(f"{method.folder}.{method.kernel}")
    recorder = assuming(design.loop.law.assumed, partial(record, design=design))
    return Derivation(recorder, symbols, design.period)


def closed_form(tape: Tape, design: DesignRecord) -> Law:
    """The law's formulas as they stand, which suits those that lose no digits in floats."""
    return design.loop.law_at(tape.digits).converted(partial(evaluated, tape))


def as_posed(design: DesignRecord) -> tuple[Problem, Mapping[str, Any]]:
    """The problem and the saved options, for a method to repeat itself on a tape."""
    problem = pose(design.plant, design.period, design.model, None, design.assumptions)
    return problem, design.options
