"""What the C and the Python writer spell differently in a program of whole numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.caching import cached_property
from derive.codegen.assignments import Factor, Scaled
from derive.codegen.c import CWriter
from derive.codegen.program import Function, Program, factors
from derive.codegen.python import PythonWriter

_DOWN = """\
/* x / 2^n, rounded down. C leaves >> of a negative number to the compiler, and this avoids it. */
static inline {real} {name}_down({real} x, int n)
{{
    return x < 0 ? ~(~x >> n) : x >> n;
}}"""


@dataclass(frozen=True)
class IntegerCWriter(CWriter):
    """Arguments and results have the type `word`, and all the work is done in `real`."""

    word: str

    @cached_property
    def _words(self) -> set[str]:
        """The arguments of a step and of `start`, which are widened before they meet anything.

        `start` takes the output as a word, where the others have a wide variable of that name.
        """
        step = self.program.function("step")
        return {port for port, items in {**step.arguments, **step.results}.items() if items is None}

    def _helpers(self) -> list[str]:
        used = (factor for function in self.program.functions for factor in factors(function.body))
        shifts = any(isinstance(f, Scaled) and (f.shift or f.part == "high") for f in used)
        return [_DOWN.format(real=self.real, name=self.program.name)] if shifts else []

    def _declarations(self) -> str:
        return f"#include <stdint.h>\n\n{super()._declarations()}"

    def _head(self, function: Function) -> str:
        return CWriter._head(replace(self, real=self.word), function)

    def _call(self, called: Function) -> str:
        return CWriter._call(replace(self, real=self.word), called)

    def _result(self, name: str) -> str:
        """The program has clamped it, so the conversion keeps its value."""
        return f"({self.word}){name}"

    def factor(self, factor: Factor) -> str:
        if isinstance(factor, Fraction):
            return str(factor)
        if not isinstance(factor, Scaled):
            return super().factor(factor)
        x, down = super().factor(factor.name), f"{self.program.name}_down"
        x = f"({self.real}){x}" if factor.name in self._words else x
        if factor.part == "high":
            x = f"{down}({x}, {factor.half})"
        elif factor.part == "low":
            x = f"({self.real})(uint{factor.half}_t){x}"
        x = x if factor.multiplier == 1 else f"{factor.multiplier} * {x}"
        return f"{down}({x}, {factor.shift})" if factor.shift else x


def c_writer(program: Program, bits: int) -> IntegerCWriter:
    return IntegerCWriter(program, f"int{2 * bits}_t", f"int{bits}_t")


class IntegerPythonWriter(PythonWriter):
    """Python's own integers are exact, and its >> rounds down."""

    def _received(self, function: Function) -> Iterator[str]:
        """NumPy's integers would wrap around, so each argument becomes one of Python's."""
        yield from super()._received(function)
        for port, items in function.arguments.items():
            yield from (f"{x} = {x}.__index__()" for x in ([port] if items is None else items))

    def factor(self, factor: Factor) -> str:
        if isinstance(factor, Fraction):
            return str(factor)
        if not isinstance(factor, Scaled):
            return super().factor(factor)
        x = super().factor(factor.name)
        if factor.part == "high":
            x = f"({x} >> {factor.half})"
        elif factor.part == "low":
            x = f"({x} & {2**factor.half - 1:#x})"
        x = x if factor.multiplier == 1 else f"{factor.multiplier} * {x}"
        return f"({x} >> {factor.shift})" if factor.shift else x
