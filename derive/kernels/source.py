"""A derivation as statements, and as a function in C or Python."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile
from typing import Any

import numpy
import sympy

from derive.codegen.assignments import Assignment, Constant, Factor, Term, copied
from derive.codegen.c import CWriter
from derive.codegen.c_helpers import ProductError
from derive.codegen.program import (
    Block,
    Function,
    If,
    NotPositive,
    Program,
    Refuse,
    Repeat,
    Statement,
    When,
)
from derive.codegen.python import PythonWriter
from derive.codegen.tokens import C_TYPES, nearest, require_identifier
from derive.errors import require_choice
from derive.kernels.derivation import Derivation
from derive.kernels.identifiers import argument_names
from derive.kernels.joining import joined
from derive.kernels.kernel import DOUBLE_BITS, arranged
from derive.kernels.listing import listing
from derive.kernels.tape import Demand, Step

_BITS = {"double": DOUBLE_BITS, "float": 24}
_ZERO = Fraction(0)
_ROUNDS = "The most rounds that a loop takes."


@dataclass(frozen=True)
class Routine:
    """`body` reads the `arguments`, and either refuses or ends by assigning every coefficient.

    `coefficients` is the law, or a system's tuple, with an array of names for each of its parts.
    """

    arguments: tuple[str, ...]
    body: Block
    coefficients: Any


def routine(
    derivation: Derivation,
    arguments: Sequence[str],
    language: str,
    real: str,
    taken: Collection[str],
) -> Routine:
    """`arguments` names the symbols in the `language`. No variable has a name that is `taken`."""
    require_choice("C type", real, C_TYPES)
    program = listing(derivation, _BITS[real], one_step_errors=language == "C", with_demands=True)
    work, result, counter = (_free(stem, [*taken, *arguments]) for stem in "vci")
    names: list[Factor] = [f"{work}{index}" for index in range(program.registers)]
    names[: len(arguments)] = arguments
    for place, number in program.constants.items():
        held, label = Fraction(nearest(number, real)), program.labels.get(place)
        names[place] = Constant(label.name, held, label.meaning) if label else held
    body = list(_statements(iter(program.steps), names, counter, language == "Python"))
    body += _refusals(program.demands, names)
    body += [copied(f"{result}{n}", names[place]) for n, place in enumerate(program.results)]
    labels = numpy.array([f"{result}{n}" for n in range(len(program.results))], object)
    return Routine(tuple(arguments), joined(body), arranged(program.layout, labels.__getitem__))


def _free(stem: str, taken: Collection[str]) -> str:
    while any(name.rstrip("0123456789") == stem for name in taken):
        stem += "_"
    return stem


def _refusals(demands: Sequence[Demand], names: Sequence[Factor]) -> Iterator[Statement]:
    tested = set()
    for place, reason, or_zero in demands:
        if (place, or_zero) in tested:
            continue
        tested.add((place, or_zero))
        margin, refuse = names[place], Refuse(f"There is no result, because {reason}.")
        if isinstance(margin, str):
            yield (
                If(margin, "<", _ZERO, [refuse]) if or_zero else When(NotPositive(margin), [refuse])
            )
        elif _number(margin) < 0 or (_number(margin) == 0 and not or_zero):
            yield refuse


def _number(constant: Factor) -> Fraction:
    assert isinstance(constant, Constant | Fraction)
    return constant.number if isinstance(constant, Constant) else constant


def _statements(
    steps: Iterator[Step], names: Sequence[Factor], counter: str, raises: bool
) -> Iterator[Statement]:
    """`raises` says that the language stops at a division by zero, where C goes on with NaN."""
    for step in steps:
        target, (first, *others) = str(names[step.target]), [names[p] for p in step.operands]
        match step.operation:
            case "while":
                inside = takewhile(lambda inner: inner.operation != "end", steps)
                body = list(_statements(inside, names, counter, raises))
                rounds = Constant(f"most_{step.counted}", step.rounds, _ROUNDS)
                yield Repeat(counter, rounds, [If(first, ">", _ZERO, body)])
            case "add" | "subtract":
                second = _term(others[0], negative=step.operation == "subtract")
                yield Assignment(target, (_term(first), second))
            case "multiply":
                yield Assignment(target, (Term((first, others[0])),))
            case "divide":
                if raises and isinstance(others[0], str):
                    yield If(
                        others[0], "==", _ZERO, [Refuse("There is no result: a divisor is 0.")]
                    )
                yield Assignment(target, (Term((first,)),), others[0])
            case "copy" | "negative":
                yield Assignment(target, (_term(first, negative=step.operation == "negative"),))
            case "set":
                yield copied(target, others[0])
            case "pick":
                yield copied(target, others[1])
                yield If(first, ">", _ZERO, [copied(target, others[0])])
            case name:
                yield copied(target, _call(name, [first, *others]))


def _term(factor: Factor, *, negative: bool = False) -> Term:
    if isinstance(factor, Fraction) and factor < 0:
        return Term((-factor,), not negative)
    return Term((factor,), negative)


def _call(name: str, operands: list[Factor]) -> Factor:
    functions = {"absolute": sympy.Abs, "sqrt": sympy.sqrt, "log": sympy.log, "sin": sympy.sin}
    given = (sympy.Symbol(x) if isinstance(x, str) else sympy.S(_number(x)) for x in operands)
    call = (functions | {"product_error": ProductError})[name](*given, evaluate=False)
    return call if call.free_symbols else Fraction(float(call.doit()))


def source(
    derivation: Derivation,
    language: str,
    name: str = "coefficients",
    real: str = "double",
    description: Sequence[str] = (),
) -> str:
    """A function of the symbols that gives each polynomial, and each matrix row by row.

    In C it fills arrays and returns 0, or else returns 1 and leaves them as they were. In Python it
    returns lists, or raises a ValueError.
    """
    require_choice("language", language, ("C", "Python"))
    require_identifier(name, language)
    arguments = argument_names(derivation.symbols, language, [name])
    real = real if language == "C" else "double"
    made = routine(derivation, [*arguments.values()], language, real, [name])
    results = {}
    for port, names in _ports(made.coefficients):
        while port in (*made.arguments, name):
            port += "_"
        results[port] = list(names.flat)
    function = Function(name, made.body, dict.fromkeys(made.arguments), results, status=True)
    order = f"Results, with each matrix row by row: {', '.join(results)}."
    renamed = [f"{new} is the symbol {old}." for old, new in arguments.items() if new != old]
    program = Program(name, [*description, *renamed, order], [function])
    return CWriter(program, real).source() if language == "C" else PythonWriter(program).source()


def _ports(coefficients: object) -> Iterator[tuple[str, numpy.ndarray]]:
    if isinstance(coefficients, tuple):
        yield from zip("ba" if len(coefficients) == 2 else "ABCD", coefficients, strict=True)
        return
    for name, part in vars(coefficients).items():
        if isinstance(part, tuple):
            for index, law in enumerate(part):
                yield from ((f"{name}{index}_{port}", names) for port, names in _ports(law))
        elif isinstance(part, numpy.ndarray):
            yield name, part
