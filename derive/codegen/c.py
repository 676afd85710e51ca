"""A program as C99, without the heap, and with no library but <math.h>."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import sympy
from flint import fmpz_mpoly

from derive.codegen.assignments import (
    Assignment,
    Constant,
    ConstantArray,
    Factor,
    Item,
    Numeral,
    infix,
)
from derive.codegen.c_helpers import ProductError, finite_test, product_error
from derive.codegen.operations import math_calls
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
    statements,
)
from derive.codegen.scopes import scopes
from derive.codegen.tokens import WIDTH, c_literal, coefficient_literal, comment, indented
from derive.text.plain import number_text

_MARK = 9876543
_MARK_MEANING = "Stands for true in a flag that reset keeps. Unset memory is unlikely to hold it."


@dataclass(frozen=True)
class CWriter:
    program: Program
    real: str

    def source(self, header: str | None = None) -> str:
        """The C file. It holds the declarations, unless they are in a `header` of that name."""
        functions = self.program.functions
        calls = any(map(math_calls, (f for each in functions for f in factors(each.body))))
        declarations = f'#include "{header}"' if header else self._declarations()
        helpers = self._helpers()
        parts = [
            comment(self.program.description, "C"),
            *_includes([declarations, *helpers], calls_math=calls),
            declarations,
            *self._constants(),
            *helpers,
            *(f"{_remark(f.purpose)}{self._head(f)};" for f in functions if f.private),
            *("\n".join([self._head(f), "{", *indented(self._body(f)), "}"]) for f in functions),
        ]
        return "\n\n".join(parts) + "\n"

    def _constants(self) -> Iterator[str]:
        program = self.program
        if program.marks:
            mark = f"static const uint32_t {program.name}_MARK = UINT32_C({_MARK});"
            yield _remark(_MARK_MEANING) + mark
        if program.phases:
            last = f"static const unsigned {program.name}_LAST_PHASE = {program.phases - 1}u;"
            yield _remark("The law goes through its phases in turn, one to a sample.") + last
        for meaning, constants in program.constants_by_meaning().items():
            yield _remark(meaning) + "\n".join(map(self._declared, constants))
        if program.lookup:
            yield from program.lookup.c_definitions(program.name, self.real, self.factor)

    def _declared(self, constant: Constant | ConstantArray) -> str:
        name = f"{self.program.name}_{constant.name}"
        if isinstance(constant, ConstantArray):
            values = [self.factor(x) for x in constant.values if isinstance(x, Fraction)]
            return array_definition(f"{self.real} {name}", values)
        if isinstance(constant.value, int):
            return f"static const int {name} = {constant.value};"
        return f"static const {self.real} {name} = {self.factor(constant)};"

    def _helpers(self) -> list[str]:
        lines = (line for each in self.program.functions for line in statements(each.body))
        guards = any(isinstance(s, When) and isinstance(s.condition, NotFinite) for s in lines)
        used = (factor for each in self.program.functions for factor in factors(each.body))
        helpers = [finite_test] if guards else []
        if any(isinstance(factor, ProductError) for factor in used):
            helpers.append(product_error)
        return [helper(self.program.name, self.real) for helper in helpers]

    def _result(self, name: str) -> str:
        return self.factor(name)

    def header(self) -> str:
        guard = f"DEADBEAT_{self.program.name}_H"
        opening, closing = (f"#ifdef __cplusplus\n{line}\n#endif" for line in ('extern "C" {', "}"))
        top = [comment(self.program.description, "C"), f"#ifndef {guard}\n#define {guard}"]
        declarations = self._declarations()
        top += _includes([declarations])
        return "\n\n".join([*top, opening, declarations, closing, "#endif\n"])

    def _declarations(self) -> str:
        program = self.program
        public = (function for function in program.functions if not function.private)
        heads = [f"{_remark(function.purpose)}{self._head(function)};" for function in public]
        if program.state is None:
            return heads[0]
        members = [f"int {name}; /* {meaning} */" for name, meaning in program.flags.items()]
        members += [f"uint32_t {name}; /* {meaning} */" for name, meaning in program.marks.items()]
        members += [f"{self.real} {name};" for name in program.state]
        if program.lookup:
            members.append(program.lookup.c_member(program.name, self.real))
        if program.phases:
            members.append("unsigned phase;")
        inside = indented(members or ["char unused; /* C has no empty structure. */"])
        structure = "\n".join(["typedef struct {", *inside, f"}} {program.name}_state;"])
        counts = [program.lookup.c_count(program.name)] if program.lookup else []
        return "\n\n".join([*counts, structure, *heads])

    def _head(self, function: Function) -> str:
        real, name, parameters = self.real, self.program.name, []
        if self.program.state is not None:
            name, parameters = f"{name}_{function.name}", [f"{name}_state *state"]
        for port, items in function.arguments.items():
            if items is None or items:  # C has no empty array.
                array = f"const {real} {_array(port, items)}[{len(items)}]" if items else None
                parameters.append(array or f"{real} {port}")
        parameters += [f"{real} {port}[{len(v)}]" for port, v in function.results.items() if v]
        returns = real if None in function.results.values() else "void"
        head = f"{'int' if function.status else returns} {name}({', '.join(parameters)})"
        return f"static {head}" if function.private else head

    def _body(self, function: Function) -> Iterator[str]:
        if self.program.forwards(function):
            yield from self._block(function.body, set(), function, {})
            yield from (f"return {port};" for port, v in function.results.items() if v is None)
            return
        state, read = self.program.state, names_read(function.body)
        written = Counter(line.name for line in assignments(function.body))
        returned = [port for port, items in function.results.items() if items is None]
        outermost = (line.name for line in function.body if isinstance(line, Assignment))
        constants = {name for name in outermost if written[name] == 1} - {*returned, *(state or ())}
        variables = [name for name in written if name not in (*constants, *(state or ()))]
        results = [x for port, items in function.results.items() for x in items or [port]]
        own, inner = scopes(function.body, [name for name in variables if name not in results])
        yield from self._variables([name for name in variables if name in (*own, *results)])
        for port, items in function.arguments.items():
            port = _array(port, items or ())
            used = [f"{name} = {port}[{i}]" for i, name in enumerate(items or ()) if name in read]
            for start in range(0, len(used), 6):
                yield f"const {self.real} {', '.join(used[start : start + 6])};"
            if not used and port not in read and (items is None or items):
                yield f"(void){port};"
        if self.program.phases and function is self.program.functions[0]:
            yield "state->phase = 0u;"
        elif state is not None and not self.program.flags and read.union(written).isdisjoint(state):
            yield "(void)state;"
        yield from self._block(function.body, constants, function, inner)
        for port, items in function.results.items():
            yield from (f"{port}[{i}] = {self._result(x)};" for i, x in enumerate(items or ()))
        values = ["0"] if function.status else map(self._result, returned)
        yield from (f"return {value};" for value in values)

    def _variables(self, names: Sequence[str]) -> list[str]:
        declaration = f"{self.real} {', '.join(names)};" if names else ""
        return textwrap.wrap(declaration, WIDTH - 4, subsequent_indent="    ")

    def _nested(self, block: Block, within: Function, variables: Sequence[str]) -> list[str]:
        own, inner = scopes(block, variables)
        return [*self._variables(own), *self._block(block, set(), within, inner)]

    def _block(
        self, block: Block, constants: set[str], within: Function, inner: Mapping[int, list[str]]
    ) -> Iterator[str]:
        """`inner` has the variables to declare inside a statement, by its index."""
        for place, statement in enumerate(block):
            nested = partial(self._nested, within=within, variables=inner.get(place, []))
            match statement:
                case Assignment(name):
                    left = f"const {self.real} {name}" if name in constants else self.factor(name)
                    whole = f"{left} = {infix(statement, self.factor, ' * ')};"
                    if len(whole) > WIDTH - 4:
                        whole = f"{left} = " + infix(statement, self.factor, " * ", "\n    ") + ";"
                    yield from whole.splitlines()
                case Store(item, value):
                    yield f"{self.factor(item)} = {self.factor(value)};"
                case If(left, comparison, right, then):
                    test = f"if ({self.factor(left)} {comparison} {self.factor(right)})"
                    yield from _compound(test, nested(then))
                case Repeat(i, count, body):
                    count = int(count.value) if isinstance(count, Constant) else count
                    loop = f"for (int {i} = 0; {i} < {count}; {i}++)"
                    yield from _compound(loop, nested(body))
                case Cycle(blocks, advances):
                    last = len(blocks) - 1
                    yield "switch (state->phase) {"
                    for index, phase in enumerate(blocks):
                        yield f"case {index}:" if index < last else "default:"
                        yield from indented([*nested(phase), "break;"])
                    yield "}"
                    if advances:
                        more = f"state->phase < {self.program.name}_LAST_PHASE"
                        yield f"state->phase = {more} ? state->phase + 1u : 0u;"
                case Refuse():
                    yield "return 1;"
                case Flag(name, True) if name in self.program.marks:
                    yield f"state->{name} = {self.program.name}_MARK;"
                case Flag(name, value):
                    yield f"state->{name} = {int(value)};"
                case When(condition, then):
                    test = f"if ({self._condition(condition)})"
                    yield from _compound(test, nested(then))
                case Leave(values):
                    yield from self._leave(values, within)
                case Interpolate(value):
                    yield f"{self.program.name}_interpolate(state, {self.factor(value)});"
                case Call(name):
                    yield self._call(self.program.function(name))

    def _condition(self, condition: Condition) -> str:
        match condition:
            case Flag(name, value) if name in self.program.marks:
                return f"state->{name} {'==' if value else '!='} {self.program.name}_MARK"
            case Flag(name, value):
                return f"state->{name}" if value else f"!state->{name}"
            case Tiny(name, bound):
                x, size = self.factor(name), self.factor(bound)
                return f"{x} > -{size} && {x} < {size}"
            case NotPositive(name):
                return f"!({self.factor(name)} > {self.factor(Fraction(0))})"
            case NotFinite(names):
                tests = [f"!{self.program.name}_finite({self.factor(name)})" for name in names]
                is_short = len(" || ".join(tests)) <= WIDTH - 10
                return (" || " if is_short else "\n    || ").join(tests)

    def _leave(self, values: Sequence[Factor], within: Function) -> list[str]:
        if None in within.results.values():
            return [f"return {self.factor(values[0])};"]
        filled = ((port, i, value) for port in within.results for i, value in enumerate(values))
        return [*(f"{port}[{i}] = {self.factor(value)};" for port, i, value in filled), "return;"]

    def _call(self, called: Function) -> str:
        passed = ["state", *(_array(port, v or ()) for port, v in called.arguments.items())]
        passed += [port for port, items in called.results.items() if items]
        kept = (f"const {self.real} {port} = " for port, v in called.results.items() if v is None)
        return f"{''.join(kept)}{self.program.name}_{called.name}({', '.join(passed)});"

    def factor(self, factor: Factor) -> str:
        if isinstance(factor, str):
            if self.program.lookup and factor in self.program.lookup.rows:
                return f"state->c[{self.program.name}_{factor}]"
            return f"state->{factor}" if factor in (self.program.state or ()) else factor
        if isinstance(factor, Constant):
            return self.factor(factor.number)
        if isinstance(factor, Item):
            return self.factor(factor.array) + "".join(f"[{index}]" for index in factor.indices)
        if isinstance(factor, Numeral | Fraction):
            return coefficient_literal(factor, self.real)
        if not isinstance(factor, fmpz_mpoly):
            return self._formula(factor)
        text = re.sub(r"(\w+)\^(\d+)", lambda n: "*".join([n[1]] * int(n[2])), str(factor))
        # A long whole number would overflow an int, or lose digits in an implicit conversion.
        return re.sub(r"\b\d{8,}", lambda whole: c_literal(whole[0], self.real), text)

    def _formula(self, formula: sympy.Expr) -> str:
        from sympy.codegen.ast import float32, float64, real

        # Strict C99 has no M_PI, so constants become literals, which SymPy prints as if they were
        # names. Small fractions stay, for it to recognise a square root.
        fractions = {part for part in formula.atoms(sympy.Rational) if max(abs(part.p), part.q) > 9}
        spelt = {
            part: sympy.sign(part) * sympy.Symbol(self.factor(Numeral(number_text(abs(part), 30))))
            for part in fractions | formula.atoms(sympy.NumberSymbol)
        }
        spelt |= {name: sympy.Symbol(self.factor(name.name)) for name in formula.free_symbols}
        aliases = {real: float32 if self.real == "float" else float64}
        own = {ProductError.__name__: f"{self.program.name}_product_error"}
        return str(
            sympy.ccode(
                formula.xreplace(spelt), math_macros={}, type_aliases=aliases, user_functions=own
            )
        )


def _includes(parts: Sequence[str], *, calls_math: bool = False) -> list[str]:
    """The standard headers that these parts of a file need, as one paragraph or none."""
    text = "\n".join(parts)
    needed = {
        "float": "DBL_MANT_DIG" in text,
        "math": calls_math,
        "stdint": bool(re.search(r"\bu?int\d+_t\b", text)),
    }
    lines = [f"#include <{name}.h>" for name, is_needed in needed.items() if is_needed]
    return ["\n".join(lines)] if lines else []


def _remark(text: str) -> str:
    lines = textwrap.wrap(text, WIDTH - 3)
    return "/* " + "\n * ".join(lines) + " */\n" if lines else ""


def array_definition(typed_name: str, values: Sequence[str]) -> str:
    """A constant array, on one line if that is short enough. No value is broken."""
    head = f"static const {typed_name}[] = {{"
    if len(whole := f"{head}{', '.join(values)}}};") <= WIDTH:
        return whole
    lines = [f"{values[0]},"]
    for value in values[1:]:
        if len(lines[-1]) + len(value) < WIDTH - 6:
            lines[-1] += f" {value},"
        else:
            lines.append(f"{value},")
    return "\n".join([head, *indented(lines), "};"])


def _array(port: str, items: Sequence[str]) -> str:
    """C cannot give an array and its only item the same name."""
    return f"{port}_in" if port in items else port


def _compound(head: str, lines: list[str]) -> list[str]:
    if len(lines) == 1 and len(head) + len(lines[0]) < WIDTH - 4:
        return [f"{head} {lines[0]}"]
    return [*f"{head} {{".splitlines(), *indented(lines), "}"]
