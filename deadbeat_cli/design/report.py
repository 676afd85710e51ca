"""A design in the format that was asked for."""

import json

from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.controllers.law import Law
from derive.designs.digits import default_digits
from derive.designs.kernel import design_derivation
from derive.designs.result import Design
from derive.kernels.source import source


def formatted(design: Design[Law], format: str, form: str | None, digits: int | None) -> str:
    """As JSON or as LaTeX, which has the digits of the document."""
    if format == "json":
        return json.dumps(design.document(digits), indent=2)
    if digits is None:
        digits = DEFAULT_DIGITS if design.loop.symbolic else default_digits(design.loop)
    return design.latex(form=form, digits=digits)


def as_source(design: Design[Law], language: str, name: str, c_type: str) -> str:
    """A function from the symbols to the law's coefficients."""
    about = [
        f"The coefficients of a {design.method} controller, written by deadbeat. Polynomials "
        "ascend in z^-1. For the controller itself, use deadbeat export.",
        design.plant_read,
        design.verdict,
        *(f"Note: {note}" for note in design.notes),
    ]
    return source(design_derivation(design), language, name, c_type, about).rstrip()
