"""Assignments as one Python or C function."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from derive.codegen.assignments import (
    Assignment,
    Factor,
    infix,
    is_polynomial,
    names_read,
    python_factor,
)
from derive.codegen.tokens import C_TYPES, c_literal, comment, nearest, require_identifier
from derive.model.errors import DeadbeatError, require_choice

_CALL = re.compile(r"\b([a-z]\w*)\(")


@dataclass(frozen=True)
class Signature:
    """Arrays and results are named lists of symbols. The symbol `nonzero` must not be zero."""

    arrays: Mapping[str, tuple[str, ...]]
    scalars: tuple[str, ...]
    results: Mapping[str, tuple[str, ...]]
    nonzero: str | None = None


def python_source(
    assignments: Sequence[Assignment], signature: Signature, description: Sequence[str], name: str
) -> str:
    _require_names(name, signature, "Python")
    write = _with_formulas(python_factor, _python_formula)
    body = [f"{assignment.name} = {infix(assignment, write)}" for assignment in assignments]
    if signature.nonzero:
        body[:0] = [
            f"if {signature.nonzero} == 0:",
            f'    raise ValueError("{signature.nonzero} must not be 0")',
        ]
    unpacking = [f"[{', '.join(names)}] = {array}" for array, names in signature.arrays.items()]
    results = ", ".join(f"[{', '.join(names)}]" for names in signature.results.values())
    statements = "".join(f"    {line}\n" for line in [*unpacking, *body, f"return {results}"])
    uses_math = "math." in statements
    if uses_math and "math" in (name, *signature.scalars):
        raise DeadbeatError("The name 'math' would hide the math module. Choose another.")
    return (
        comment(
            [*description, "", f"Returns the lists {' and '.join(signature.results)}."], "Python"
        )
        + ("\n\nimport math" if uses_math else "")
        + f"\n\n\ndef {name}({', '.join([*signature.arrays, *signature.scalars])}):\n{statements}"
    )


def c_source(
    assignments: Sequence[Assignment],
    signature: Signature,
    description: Sequence[str],
    name: str,
    c_type: str,
) -> str:
    require_choice("C type", c_type, C_TYPES)
    _require_names(name, signature, "C")
    write = _with_formulas(lambda part: _c_polynomial(part, c_type), _c_printer(c_type))
    values = {assignment.name: infix(assignment, write) for assignment in assignments}
    arithmetic = "\n".join(values.values())
    arrays = {array: names for array, names in signature.arrays.items() if names}
    parameters = [
        *(f"const {c_type} {array}[{len(names)}]" for array, names in arrays.items()),
        *(f"{c_type} {scalar}" for scalar in signature.scalars),
        *(f"{c_type} {array}[{len(names)}]" for array, names in signature.results.items()),
    ]
    body = _c_unpacking(arrays, signature.scalars, names_read(assignments), c_type)
    outcome = f"Fills {' and '.join(signature.results)} and returns 0."
    if signature.nonzero:
        body.append(f"if ({signature.nonzero} == 0) return 1;")
        outcome += f" If {signature.nonzero} is 0 it writes nothing and returns 1."
    body += ["", *(f"const {c_type} {target} = {value};" for target, value in values.items()), ""]
    for array, names in signature.results.items():
        body += [f"{array}[{index}] = {result};" for index, result in enumerate(names)]
    statements = "".join(f"    {line}".rstrip() + "\n" for line in [*body, "return 0;"])
    head = f"int {name}({', '.join(parameters)})"
    return (
        comment([*description, "", outcome, f"Each call: {operation_count(arithmetic)}."], "C")
        + ("\n\n#include <math.h>" if _CALL.search(arithmetic) else "")
        + f"\n\n{head};\n\n{head}\n{{\n{statements}}}\n"
    )


def operation_count(expressions: str) -> str:
    """The operations in C expressions that have a space on each side of a binary + or -.

    >>> operation_count("(r - 1e-05*y0 + -2.0*x1)/k1")
    '2 multiplications, 2 additions or subtractions, 1 division'
    """
    additions = expressions.count(" + ") + expressions.count(" - ")
    counts = [
        (expressions.count("*"), "multiplication", "multiplications"),
        (additions, "addition or subtraction", "additions or subtractions"),
        (expressions.count("/"), "division", "divisions"),
        (len(_CALL.findall(expressions)), "call to math.h", "calls to math.h"),
    ]
    return ", ".join(f"{n} {one if n == 1 else many}" for n, one, many in counts if n)


def _require_names(name: str, signature: Signature, language: str) -> None:
    require_identifier(name, language)
    for scalar in signature.scalars:
        require_identifier(scalar, language, what="symbol")
        if scalar in signature.arrays or (language == "C" and scalar in signature.results):
            raise DeadbeatError(
                f"The symbol {scalar} has the name of an argument of the generated function. "
                "Rename it, or give it a value."
            )


def _c_unpacking(
    arrays: Mapping[str, tuple[str, ...]], scalars: Sequence[str], read: set[str], c_type: str
) -> list[str]:
    lines = [f"(void){scalar};" for scalar in scalars if scalar not in read]
    for array, names in arrays.items():
        used = [f"{name} = {array}[{index}]" for index, name in enumerate(names) if name in read]
        rows = [", ".join(used[start : start + 6]) for start in range(0, len(used), 6)]
        lines += [f"const {c_type} {row};" for row in rows] or [f"(void){array};"]
    return lines


def _with_formulas(
    write: Callable[[Factor], str], write_formula: Callable[[Any], str]
) -> Callable[[Factor], str]:
    return lambda factor: (
        write(factor) if isinstance(factor, str) or is_polynomial(factor) else write_formula(factor)
    )


def _python_formula(formula: Any) -> str:
    from sympy.printing.pycode import pycode

    if not formula.is_Number:
        return pycode(formula)
    _require_in_range(formula, "double")
    return python_factor(formula)


def _require_in_range(number: Any, c_type: str) -> Fraction:
    exact = Fraction(number.p, number.q) if number.is_Rational else str(number)
    if number and not nearest(exact, c_type):
        raise DeadbeatError(f"The coefficient {number.evalf(3)} is too small for a {c_type}.")
    return Fraction(exact)


def _c_polynomial(factor: Factor, c_type: str) -> str:
    if isinstance(factor, str) and factor.isidentifier():
        return factor
    text = re.sub(r"(\w+)\^(\d+)", lambda power: "*".join([power[1]] * int(power[2])), str(factor))
    # A long whole number would overflow an int, or lose digits in an implicit conversion.
    return re.sub(r"\b\d{8,}", lambda whole: c_literal(whole[0], c_type), text)


def _c_printer(c_type: str) -> Callable[[Any], str]:
    def write(formula: Any) -> str:
        import sympy
        from sympy.codegen.ast import float32, float64, real

        # Strict C99 has no M_PI, so every constant becomes a literal, by way of a symbol's name.
        def literal(number: Any) -> Any:
            exact = _require_in_range(number if number.is_Number else number.evalf(30), c_type)
            return sympy.Symbol(c_literal(abs(exact), c_type)) * sympy.sign(number)

        constants = formula.atoms(sympy.Float, sympy.NumberSymbol) | {
            number for number in formula.atoms(sympy.Rational) if max(abs(number.p), number.q) > 9
        }
        if formula.is_Number:
            constants = {formula}
        return sympy.ccode(
            formula.xreplace({number: literal(number) for number in constants}),
            standard="c99",
            math_macros={},
            type_aliases={real: float32 if c_type == "float" else float64},
        )

    return write
