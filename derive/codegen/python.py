"""A program as Python that needs no package."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from derive.codegen.assignments import (
    Assignment,
    Constant,
    ConstantArray,
    Factor,
    Numeral,
    infix,
    plain_factor,
)
from derive.codegen.program import (
    Block,
    Call,
    Condition,
    Cycle,
    Flag,
    Function,
    If,
    Interpolate,
    Leave,
    NotFinite,
    NotPositive,
    Program,
    Refuse,
    Repeat,
    Store,
    Tiny,
    When,
    assignments,
    factors,
    names_read,
)
from derive.codegen.tokens import WIDTH, coefficient_literal, comment, indented
from derive.errors import DeadbeatError

_BUILT_IN = ("abs", "range", "ArithmeticError", "ValueError")


@dataclass(frozen=True)
class PythonWriter:
    """Outside `tune`, a class uses no built-in name, so no choice of its own name can break it."""

    program: Program

    def source(self, *, imports: bool = True) -> str:
        """The module. Without `imports`, whoever runs it supplies the name `math`."""
        program = self.program
        first = next(function for function in program.functions if not function.private)
        if program.state is None:
            lines = list(self._function(first, program.name))
        else:
            start = [f"self.{name} = False" for name in program.marks]
            start += [*(f"self.{name} = 0.0" for name in program.lasting), f"self.{first.name}()"]
            body = [*self._constants(), "def __init__(self):", *indented(start)]
            for function in program.functions:
                body += ["", *self._function(function, _method_name(function))]
            lines = [f"class {program.name}:", *indented(body)]
        top = comment(program.description, "Python")
        if imports and self._needs_math():
            top += "\n\nimport math"
        return "\n".join([top, "", "", *lines, ""])

    def _constants(self) -> Iterator[str]:
        for meaning, constants in self.program.constants_by_meaning().items():
            yield from comment([meaning], "Python").splitlines()
            for constant in constants:
                line = f"{constant.name} = {self._declared(constant)}"
                yield from textwrap.wrap(line, WIDTH - 4, subsequent_indent="    ")
            yield ""
        if lookup := self.program.lookup:
            yield from lookup.python_definitions(self.factor)

    def _declared(self, constant: Constant | ConstantArray) -> str:
        if isinstance(constant, Constant):
            return str(constant.value) if isinstance(constant.value, int) else self.factor(constant)
        values = (
            self.factor(x) if isinstance(x, Fraction) else str((*x,)) for x in constant.values
        )
        return f"[{', '.join(values)}]"

    def _needs_math(self) -> bool:
        block = [statement for function in self.program.functions for statement in function.body]
        formulas = (factor for factor in factors(block) if isinstance(factor, sympy.Expr))
        needed = any("math." in self.factor(formula) for formula in formulas)
        if self.program.lasting and self.program.name in _BUILT_IN:
            raise DeadbeatError(f"The class needs Python's own {self.program.name}. Rename it.")
        if needed and "math" in (self.program.name, *names_read(block)):
            raise DeadbeatError("The name 'math' would hide the math module. Choose another.")
        return needed

    def _function(self, function: Function, name: str) -> Iterator[str]:
        own = [] if self.program.state is None else ["self"]
        yield f"def {name}({', '.join([*own, *function.arguments])}):"
        body = textwrap.wrap(f'"""{function.purpose}"""', WIDTH - 4) if function.purpose else []
        if self.program.forwards(function):
            body += self._block(function.body, function)
            yield from indented([*body, f"return {', '.join(function.results)}"])
            return
        body += self._received(function)
        if self.program.phases and function is self.program.functions[0]:
            body.append(f"{self._phase} = 0")
        lines = list(self._block(function.body, function))
        if function.status and own:
            if _may_raise(function.body):
                failure = ["except (ArithmeticError, ValueError):", "    return 1"]
                lines = ["try:", *indented(lines), *failure]
            lines.append("return 0")
        body += lines
        results = [port if v is None else self._listed(v) for port, v in function.results.items()]
        if results:
            body.append(f"return {', '.join(results)}")
        yield from indented(body)

    def _received(self, function: Function) -> Iterator[str]:
        for port, items in function.arguments.items():
            if items is not None:
                yield f"{self._listed(items)} = {port}"

    @property
    def _phase(self) -> str:
        return "phase" if self.program.state is None else "self.phase"

    def _listed(self, names: Sequence[str]) -> str:
        return f"[{', '.join(map(self.factor, names))}]"

    def _block(self, block: Block, within: Function) -> Iterator[str]:
        for statement in block:
            match statement:
                case Assignment(name):
                    whole = f"{self.factor(name)} = {infix(statement, self.factor, ' * ')}"
                    if len(whole) > WIDTH - 8:
                        terms = infix(statement, self.factor, " * ", "\n    ")
                        whole = f"{self.factor(name)} = (\n    {terms}\n)"
                    yield from whole.splitlines()
                case Store(item, value):
                    yield f"{item} = {self.factor(value)}"
                case If(left, comparison, right, then):
                    yield f"if {self.factor(left)} {comparison} {self.factor(right)}:"
                    yield from indented(self._block(then, within))
                case Repeat(counter, count, body):
                    count = int(count.value) if isinstance(count, Constant) else count
                    yield f"for {counter} in range({count}):"
                    yield from indented(self._block(body, within))
                case Cycle(blocks, advances):
                    for index, inner in enumerate(blocks):
                        yield f"if {self._phase} == {index}:"
                        yield from indented([*self._block(inner, within)] or ["pass"])
                    if advances:
                        yield f"{self._phase} = ({self._phase} + 1) % {len(blocks)}"
                case Refuse() if self.program.state is not None:
                    yield "return 1"
                case Refuse(reason):
                    yield f"raise ValueError({reason!r})"
                case Flag(name, value):
                    yield f"self.{name} = {value}"
                case When(condition, then):
                    yield f"if {self._condition(condition)}:"
                    yield from indented(self._block(then, within))
                case Leave(values):
                    listed = ", ".join(map(self.factor, values))
                    is_array = any(items is not None for items in within.results.values())
                    yield f"return [{listed}]" if is_array else f"return {listed}".rstrip()
                case Interpolate(value):
                    yield f"self._interpolate({self.factor(value)})"
                case Call(name):
                    called = self.program.function(name)
                    kept = "".join(f"{port} = " for port in called.results)
                    yield f"{kept}self.{_method_name(called)}({', '.join(called.arguments)})"

    def _condition(self, condition: Condition) -> str:
        match condition:
            case Flag(name, value):
                return f"self.{name}" if value else f"not self.{name}"
            case Tiny(name, bound):
                return f"-{self.factor(bound)} < {self.factor(name)} < {self.factor(bound)}"
            case NotPositive(name):
                return f"not {self.factor(name)} > 0"
            case NotFinite(names):
                # Only a finite number less itself is zero.
                return " or ".join(f"{x} - {x} != 0" for x in map(self.factor, names))

    def factor(self, factor: Factor) -> str:
        if isinstance(factor, str):
            if self.program.lookup and factor in self.program.lookup.rows:
                return f'self.c["{factor}"]'
            return f"self.{factor}" if factor in (self.program.state or ()) else factor
        if isinstance(factor, Constant):
            return self.factor(factor.number)
        if isinstance(factor, Numeral | Fraction):
            literal = coefficient_literal(factor, "double")
            return factor.text if isinstance(factor, Numeral) else literal
        if isinstance(factor, sympy.Expr):
            spelt = {name: sympy.Symbol(self.factor(name.name)) for name in factor.free_symbols}
            return str(sympy.pycode(factor.xreplace(spelt)))
        return plain_factor(factor)


def _method_name(function: Function) -> str:
    return f"_{function.name}" if function.private else function.name


def _may_raise(block: Block) -> bool:
    """Python stops at a quotient or a function that would be a NaN in C."""
    divides = any(line.divisor is not None for line in assignments(block))
    return divides or any(isinstance(factor, sympy.Expr) for factor in factors(block))


def defined(name: str, source: str, **namespace: object) -> Callable[..., object]:
    """Run a source that holds only names which this package made, and return what it defines."""
    exec(compile(source, f"<deadbeat {name}>", "exec"), namespace)
    definition = namespace[name]
    assert callable(definition)
    return definition
