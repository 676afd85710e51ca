"""Gives every number in a program a name, for those who have to review its source."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count

import sympy

from derive.codegen.assignments import (
    Assignment,
    Constant,
    ConstantArray,
    Factor,
    Gain,
    Scaled,
    Term,
)
from derive.codegen.program import (
    Block,
    Cycle,
    Function,
    If,
    Interpolate,
    Leave,
    Program,
    Repeat,
    Statement,
    Store,
    Tiny,
    When,
)

# Nothing, the same, twice and half: a name would say less.
_EVIDENT = (0, 1, 2, Fraction(1, 2))
_COEFFICIENT = "Coefficients. A_PER_B multiplies b in the sum that gives a, where its sign is."
_GAINS = (
    "Coefficients, with the change of scale. A_PER_B multiplies b in the sum that gives a, where "
    "its sign is. It has a multiplier and a shift for each product that it takes."
)
_NUMBERS = "The numbers in the formulas of {}, from the plant, the period and the method."


def with_named_numbers(program: Program, prefix: str) -> Program:
    """The same operations on declared `constants`, whose names the language spells with a `prefix`.

    A `Constant` keeps its own name. A weight is named for the signals that it joins,
    and any other number goes into a table for its function.
    """
    naming = _Declarations(prefix)
    # The sums of a step get the plain names, where `start` has others between the same signals.
    ordered = sorted(program.functions, key=lambda function: function.name == "start")
    named = {function.name: naming.function(function) for function in ordered}
    functions = [named[function.name] for function in program.functions]
    return replace(program, functions=functions, constants=list(naming.declared.values()))


class _Declarations:
    def __init__(self, prefix: str) -> None:
        self.declared: dict[str, Constant | ConstantArray] = {}
        self._prefix = prefix
        self._within = Function("", [])
        self._numbers: dict[Fraction, int] = {}

    def function(self, function: Function) -> Function:
        self._within, self._numbers = function, {}
        body = self._block(function.body)
        if self._numbers:
            meaning = _NUMBERS.format(function.name)
            self._declare(ConstantArray(self._table_name, tuple(self._numbers), meaning))
        return replace(function, body=body)

    @property
    def _table_name(self) -> str:
        return f"{self._within.name}_numbers".upper()

    def _declare(self, constant: Constant | ConstantArray) -> str:
        """How to refer to it. Its name is lengthened if another value has that one."""
        for name in self._names(constant.name.upper()):
            named = replace(constant, name=name)
            if self.declared.setdefault(name, named) == named:
                break
        return self._prefix + name

    def _names(self, name: str) -> Iterator[str]:
        longer = f"{name}_IN_{self._within.name.upper()}"
        yield from (name, longer)
        yield from (f"{longer}_{n}" for n in count(2))

    def _block(self, block: Block) -> Block:
        return list(map(self._statement, block))

    def _statement(self, statement: Statement) -> Statement:
        match statement:
            case Assignment(name, _, divisor):
                divisor = None if divisor is None else self._factor(divisor)
                return Assignment(name, tuple(self._terms(statement)), divisor)
            case If(left, comparison, right, then):
                return If(self._factor(left), comparison, self._factor(right), self._block(then))
            case When(Tiny(name, Constant() as bound), then):
                return When(Tiny(name, self._declare(bound)), self._block(then))
            case When(condition, then):
                return When(condition, self._block(then))
            case Repeat(counter, rounds, body):
                rounds = self._declare(rounds) if isinstance(rounds, Constant) else rounds
                return Repeat(counter, rounds, self._block(body))
            case Cycle(blocks, advances):
                return Cycle(list(map(self._block, blocks)), advances)
            case Store(item, value):
                return Store(item, self._factor(value))
            case Interpolate(value):
                return Interpolate(self._factor(value))
            case Leave(values):
                return Leave(list(map(self._factor, values)))
        return statement

    def _terms(self, line: Assignment) -> Iterator[Term]:
        gains: dict[str, list[Gain]] = {}
        for factor in line.factors():
            if isinstance(factor, Scaled) and not _is_evident(factor):
                gains.setdefault(factor.name, []).append(factor.gain)
        for factors, negative in line.terms:
            match factors:
                case (Scaled() as part,) if not _is_evident(part):
                    name, parts = _weight_name(line.name, part.name), tuple(gains[part.name])
                    if part.name == line.name and len(line.terms) == 1:
                        name = f"{line.name}_rescaling"
                    table = self._declare(ConstantArray(name, parts, _GAINS))
                    factors = (replace(part, declared=f"{table}[{parts.index(part.gain)}]"),)
                # A function that can refuse computes with variables, and not with signals.
                case (Fraction() as w, str(signal)) if not (w in _EVIDENT or self._within.status):
                    weight = Constant(_weight_name(line.name, signal), w, _COEFFICIENT)
                    factors = self._declare(weight), signal
            yield Term(tuple(map(self._factor, factors)), negative)

    def _factor(self, factor: Factor) -> Factor:
        match factor:
            case Constant(negated=negated):
                name = self._declare(replace(factor, negated=False))
                return f"-{name}" if negated else name
            case Fraction() if abs(factor) not in _EVIDENT:
                index = self._numbers.setdefault(factor, len(self._numbers))
                return f"{self._prefix}{self._table_name}[{index}]"
            case sympy.Function():
                return factor.func(*map(self._argument, factor.args), evaluate=False)
        return factor

    def _argument(self, argument: sympy.Expr) -> sympy.Expr:
        if not isinstance(argument, sympy.Rational):
            return argument
        named = self._factor(Fraction(int(argument.p), int(argument.q)))
        return sympy.Symbol(named) if isinstance(named, str) else argument


def _is_evident(part: Scaled) -> bool:
    return part.gain in (Gain(0, 0), Gain(1, 0), Gain(2, 0), Gain(1, 1))


def _weight_name(target: str, signal: str) -> str:
    return f"{target}_per_{signal}"
