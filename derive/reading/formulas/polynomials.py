"""Turn the tree of a formula into polynomials in s or z and a delay, within the stated limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce

import sympy
from flint import fmpq_mpoly

from derive.arithmetic.field import Element
from derive.arithmetic.rational import RING, RationalFunction, bounded_product, by_power
from derive.arithmetic.symbols import Symbols, expression_sign
from derive.errors import DeadbeatError, excerpt
from derive.limits import MAX_DELAY_SAMPLES, MAX_EXPONENT, MAX_NUMBER_BITS, MAX_ORDER, MAX_TERMS
from derive.model.complex_form import parts, typed
from derive.reading.formulas.parser import Node, Tree, symbols_in
from derive.spelling import option

_ONE = RING.constant(1)
_product = partial(bounded_product, most=MAX_TERMS)
_LARGEST_ARGUMENT = 10**6
_LONGEST_ARGUMENT = 400


@dataclass(frozen=True)
class Formula:
    """numerator / denominator * exp(-delay s), ascending in `variable`: "s", "z" or None."""

    numerator: list[sympy.Expr]
    denominator: list[sympy.Expr]
    delay: sympy.Expr
    variable: str | None


@dataclass(frozen=True)
class _Quotient:
    """Products cancel nothing: a pole that a zero hides is still a mode of the plant."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly
    delay: sympy.Expr = sympy.S.Zero


def read_formula(
    tree: Tree, values: Mapping[str, sympy.Expr], variables: tuple[str, ...] = ()
) -> Formula:
    """`variables` are names that may stand for the variable, besides s and z."""
    found = sorted({symbol.name for symbol in symbols_in(tree)} & {"s", "z", *variables})
    if len(found) > 1:
        raise DeadbeatError(
            f"The formula mixes {found[0]} with {found[1]}. Write a continuous plant in s, with "
            "exp(-L*s) for a delay, or a discrete one in z."
        )
    reader = _FormulaReader(next(iter(found), None), values)
    quotient = reader.read(tree)
    numerator, denominator = (
        [reader.field.expanded(part) for part in by_power(polynomial, 0)]
        for polynomial in (quotient.top, quotient.bottom)
    )
    return Formula(numerator, denominator, quotient.delay, reader.variable)


def read_constant(tree: Tree, values: Mapping[str, sympy.Expr]) -> sympy.Expr:
    if isinstance(tree, sympy.Rational) and max(tree.p, tree.q, key=abs).bit_length() < 64:
        return tree
    reader = _FormulaReader(None, values)
    return reader.constant(reader.read(tree), "A value")


class _FormulaReader:
    def __init__(self, variable: str | None, values: Mapping[str, sympy.Expr]) -> None:
        self.variable, self.values = variable, values
        self.field = Symbols()
        self.generator = _quotient(self.field.number(sympy.Dummy())).top

    def read(self, tree: Tree) -> _Quotient:
        if not isinstance(tree, Node):
            return self.leaf(tree)
        operands = [self.read(operand) for operand in tree.operands]
        first = operands[0]
        match tree.operator:
            case "sum":
                return reduce(self.add, operands)
            case "product":
                return self.product(tree, operands)
            case "minus":
                return replace(first, top=-first.top)
            case "over":
                return self.reciprocal(first)
            case "^":
                return self.power(first, self.constant(operands[1], "An exponent"))
            case "sqrt":
                return self.power(first, sympy.S.Half)
            case "exp":
                return self.exponential(first)
        return self.function(
            tree.operator, self.constant(first, f"The argument of {tree.operator}")
        )

    def leaf(self, value: sympy.Expr) -> _Quotient:
        if value.is_Symbol and value.name in ("s", "z", self.variable):
            if self.variable is None:
                raise DeadbeatError(f"{value} is the variable of a plant, and cannot be a value.")
            return _Quotient(self.generator, _ONE)
        named = value.is_Symbol and not value.is_Dummy
        return self.of(self.values.get(value.name, value) if named else value)

    def of(self, value: sympy.Expr) -> _Quotient:
        return self.checked(_quotient(self.field.number(value)))

    def constant(self, quotient: _Quotient, what: str) -> sympy.Expr:
        if quotient.delay != 0 or _degree(quotient) > 0:
            raise DeadbeatError(
                f"{what} depends on {self.variable}. A plant is a ratio of polynomials in s or z, "
                "times exp(-L*s) for a delay."
            )
        ratio = RationalFunction.reduced(quotient.top, quotient.bottom)
        return self.field.expanded(ratio.top) / self.field.expanded(ratio.bottom)

    def checked(self, quotient: _Quotient) -> _Quotient:
        self.require_degree(_degree(quotient))
        weights = quotient.top.coeffs() + quotient.bottom.coeffs()
        if max(weight.height_bits() for weight in weights) > MAX_NUMBER_BITS:
            raise DeadbeatError(
                f"A number grows past the limit of {MAX_NUMBER_BITS * 3 // 10} digits."
            )
        return quotient

    def require_degree(self, degree: int) -> None:
        is_shift = self.variable in ("z", "q")
        if degree > MAX_ORDER + (MAX_DELAY_SAMPLES if is_shift else 0):
            raise DeadbeatError(
                f"The formula reaches order {degree}; the limit on order is {MAX_ORDER}"
                + (f", with {MAX_DELAY_SAMPLES} samples of delay." if is_shift else ".")
            )

    def add(self, left: _Quotient, right: _Quotient) -> _Quotient:
        if left.top.is_zero() or right.top.is_zero():
            return right if left.top.is_zero() else left
        if left.delay != right.delay:
            raise DeadbeatError(
                "The formula adds terms with different delays. A delay must multiply the whole "
                "plant, as in exp(-2s)/(s+1); the zero-order hold is added for you."
            )
        shared = left.bottom.gcd(right.bottom)
        mine, theirs = left.bottom / shared, right.bottom / shared
        top = _product(left.top, theirs) + _product(right.top, mine)
        return self.checked(_Quotient(top, _product(left.bottom, theirs), left.delay))

    def product(self, tree: Node, operands: list[_Quotient]) -> _Quotient:
        result = operands[0]
        for node, operand in zip(tree.operands[1:], operands[1:], strict=True):
            if isinstance(node, Node) and node.operator == "over":
                # Clearing the inner fractions of G/(1 + G) must not invent a mode.
                shared = result.bottom.gcd(operand.top)
                result = replace(result, bottom=result.bottom / shared)
                operand = replace(operand, top=operand.top / shared)
            result = self.multiply(result, operand)
        return result

    def multiply(self, left: _Quotient, right: _Quotient) -> _Quotient:
        top, bottom = _product(left.top, right.top), _product(left.bottom, right.bottom)
        return self.checked(_Quotient(top, bottom, sympy.expand_mul(left.delay + right.delay)))

    def reciprocal(self, quotient: _Quotient) -> _Quotient:
        powers = by_power(quotient.top, 0)
        # SymPy sees what stand-ins hide, such as sqrt(2)^2 - 2.
        values = (self.field.expanded(part) for part in reversed(powers))
        if all(not value.has(sympy.I) and expression_sign(value) == 0 for value in values):
            raise DeadbeatError("The formula divides by zero.")
        return _Quotient(quotient.bottom, quotient.top, -quotient.delay)

    def power(self, base: _Quotient, exponent: sympy.Expr) -> _Quotient:
        if symbols := sorted(map(str, exponent.free_symbols)):
            raise DeadbeatError(
                f"The exponent {excerpt(exponent)} has a symbol, but a system's order and its "
                "delay in samples must be numbers. Give it a value, as in "
                f"{option(values={symbols[0]: 2})}. For a power of a constant, use exp()."
            )
        if not exponent.is_Rational:
            raise DeadbeatError(
                f"The exponent {excerpt(exponent)} is not a rational number. Use exp()."
            )
        if max(abs(exponent.p), exponent.q) > MAX_EXPONENT:
            raise DeadbeatError(
                f"The exponent {excerpt(exponent)} is past the limit of {MAX_EXPONENT}."
            )
        if exponent.q > 1:
            radicand = self.argument(self.constant(base, "A fractional power"))
            if expression_sign(radicand) == -1:
                raise DeadbeatError(f"The root of {excerpt(radicand)} is not a real number.")
            base = self.of(radicand ** sympy.Rational(1, exponent.q))
        self.require_degree(_degree(base) * abs(exponent.p))
        result = _Quotient(_ONE, _ONE)
        for bit in format(abs(exponent.p), "b"):
            result = self.multiply(result, result)
            result = self.multiply(result, base) if bit == "1" else result
        if max(*result.top.degrees(), *result.bottom.degrees()) > MAX_EXPONENT + MAX_ORDER:
            raise DeadbeatError(f"A power of a power is past the limit of {MAX_EXPONENT}.")
        return result if exponent > 0 else self.reciprocal(result)

    def exponential(self, exponent: _Quotient) -> _Quotient:
        if _degree(exponent) == 0 or self.variable != "s":
            return self.function("exp", self.constant(exponent, "The argument of exp"))
        if _degree(exponent) > 1:
            raise DeadbeatError("exp() may hold only a delay, as in exp(-2*s).")
        offset, slope = (
            self.constant(replace(exponent, top=part), "The delay in exp()")
            for part in [*by_power(exponent.top, 0), _ONE][:2]
        )
        if slope.has(sympy.I):
            raise DeadbeatError(f"The delay in exp() is {excerpt(typed(-slope))}; it must be real.")
        return replace(self.function("exp", offset), delay=-slope)

    def function(self, name: str, argument: sympy.Expr) -> _Quotient:
        if name == "exp" and argument.has(sympy.I):
            size, angle = parts(argument)
            sine = self.multiply(self.of(sympy.I), self.function("sin", angle))
            turn = self.add(self.function("cos", angle), sine)
            return self.multiply(self.function("exp", size), turn)
        argument = self.argument(argument)
        if argument.is_number and name != "log" and abs(argument) > _LARGEST_ARGUMENT:
            raise DeadbeatError(f"The argument of {name} is past the limit of {_LARGEST_ARGUMENT}.")
        if name == "log" and expression_sign(argument) in (0, -1):
            raise DeadbeatError(f"The logarithm of {excerpt(argument)} is not a real number.")
        # Left to itself, SymPy would turn exp(1e6*log(9)) into an integer of a million digits.
        value = getattr(sympy, name)(argument, evaluate=not argument.has(sympy.log))
        if value.has(sympy.zoo):
            raise DeadbeatError(f"{name}({excerpt(argument)}) is not a finite number.")
        element = self.field.number(value) if value.is_Rational else self.field.stand_in(value)
        return _quotient(element)

    def argument(self, value: sympy.Expr) -> sympy.Expr:
        if value.has(sympy.I):
            raise DeadbeatError(
                f"Only exp() takes a complex argument, such as {excerpt(typed(value))}. Write the "
                "value in the form a + b*1j."
            )
        if len(str(value)) > _LONGEST_ARGUMENT:
            raise DeadbeatError(
                f"The argument of a function or root is past the limit of {_LONGEST_ARGUMENT} "
                "characters."
            )
        return value


def _quotient(element: Element) -> _Quotient:
    assert isinstance(element, RationalFunction)
    return _Quotient(element.top, element.bottom)


def _degree(quotient: _Quotient) -> int:
    return int(max(quotient.top.degrees()[0], quotient.bottom.degrees()[0]))
