"""What the C and the Python writer spell differently in a program of whole numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.caching import cached_property
from derive.codegen.assignments import Constant, ConstantArray, Factor, Gain, Scaled
from derive.codegen.c import CWriter, array_definition
from derive.codegen.program import Function, Program, factors
from derive.codegen.python import PythonWriter

_DOWN = """\
/* x / 2^n, rounded down. C leaves >> of a negative number to the compiler, and this avoids it. */
static inline {real} {name}_down({real} x, int n)
{{
    return x < 0 ? ~(~x >> n) : x >> n;
}}"""

_GAIN = """\
/* The number multiplier / 2^shift. */
typedef struct {{
    {real} multiplier;
    int shift;
}} {name}_gain;"""

_TIMES = """\
/* gain * x, rounded down. The scales are such that the product fits. */
#define {name}_TIMES(gain, x) {name}_down((gain).multiplier * (x), (gain).shift)"""

_NEAREST = """\
/* x / 2^n, rounded to the nearest, so that errors do not all add up one way. */
static inline {real} {name}_nearest({real} x, int n)
{{
    if (n == 0) return x;
    const {real} halves = {name}_down(x, n - 1);
    return halves - {name}_down(halves, 1);
}}

/* gain * x, rounded to the nearest. The scales are such that the product fits. */
#define {name}_NEAREST(gain, x) {name}_nearest((gain).multiplier * (x), (gain).shift)"""

_HALVES = """\
/* A wide number is multiplied in halves: x = HIGH(x) * 2^HALF_BITS + LOW(x). */
#define {name}_HALF_BITS {half}
#define {name}_HIGH(x) {name}_down(x, {name}_HALF_BITS)
#define {name}_LOW(x) (({real})(uint{half}_t)(x))"""

_PYTHON_HALVES = """\
# A wide number is multiplied in halves: x = (x >> HALF_BITS) * 2^HALF_BITS + (x & LOW_HALF).
HALF_BITS = {half}
LOW_HALF = (1 << HALF_BITS) - 1
"""

_PYTHON_TIMES = """\
def _times(self, gain, x):
    multiplier, shift = gain
    return multiplier * x >> shift
"""

_PYTHON_NEAREST = """\
def _nearest(self, gain, x):
    multiplier, shift = gain
    return ((2 * multiplier * x >> shift) + 1) >> 1
"""


def _scaled(program: Program) -> list[Scaled]:
    used = (factor for function in program.functions for factor in factors(function.body))
    return [factor for factor in used if isinstance(factor, Scaled)]


def _half_bits(program: Program) -> int:
    """The length of a half, or 0 if no number is split."""
    return max((part.half for part in _scaled(program)), default=0)


@dataclass(frozen=True)
class IntegerCWriter(CWriter):
    """Arguments and results have the type `word`, and all the work is done in `real`."""

    word: str

    @cached_property
    def _words(self) -> set[str]:
        """The single arguments, which are widened before they meet anything.

        `start` takes u as a word, where the other functions have a wide variable of that name.
        """
        ports = (port for each in self.program.functions for port in each.arguments.items())
        return {port for port, items in ports if items is None}

    def _filled(self, template: str) -> str:
        return template.format(
            real=self.real, name=self.program.name, half=_half_bits(self.program)
        )

    def _constants(self) -> Iterator[str]:
        if any(part.declared for part in _scaled(self.program)):
            yield self._filled(_GAIN)
        yield from super()._constants()

    def _declared(self, constant: Constant | ConstantArray) -> str:
        values = constant.values if isinstance(constant, ConstantArray) else ()
        if gains := [f"{{{x.multiplier}, {x.shift}}}" for x in values if isinstance(x, Gain)]:
            name = self.program.name
            return array_definition(f"{name}_gain {name}_{constant.name}", gains)
        return super()._declared(constant)

    def _helpers(self) -> list[str]:
        parts = _scaled(self.program)
        needed = {
            _DOWN: any(part.shift or part.declared or part.part == "high" for part in parts),
            _TIMES: any(part.declared and not part.nearest for part in parts),
            _NEAREST: any(part.nearest and (part.shift or part.declared) for part in parts),
            _HALVES: any(part.half for part in parts),
        }
        return [self._filled(helper) for helper, is_needed in needed.items() if is_needed]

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
        x, name = super().factor(factor.name), self.program.name
        x = f"({self.real}){x}" if factor.name in self._words else x
        if factor.part != "whole":
            x = f"{name}_{factor.part.upper()}({x})"
        if factor.declared:
            return f"{name}_{'NEAREST' if factor.nearest else 'TIMES'}({factor.declared}, {x})"
        x = x if factor.multiplier == 1 else f"{factor.multiplier} * {x}"
        shifted = f"{name}_nearest" if factor.nearest else f"{name}_down"
        return f"{shifted}({x}, {factor.shift})" if factor.shift else x


def c_writer(program: Program, bits: int) -> IntegerCWriter:
    return IntegerCWriter(program, f"int{2 * bits}_t", f"int{bits}_t")


class IntegerPythonWriter(PythonWriter):
    """Python's own integers are exact, and its >> rounds down."""

    def _constants(self) -> Iterator[str]:
        yield from super()._constants()
        if self.program.constants and (half := _half_bits(self.program)):
            yield from _PYTHON_HALVES.format(half=half).split("\n")
        for nearest in sorted({part.nearest for part in _scaled(self.program) if part.declared}):
            yield from (_PYTHON_NEAREST if nearest else _PYTHON_TIMES).split("\n")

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
        named = bool(self.program.constants)
        if factor.part == "high":
            x = f"({x} >> {'self.HALF_BITS' if named else factor.half})"
        elif factor.part == "low":
            x = f"({x} & {'self.LOW_HALF' if named else hex(2**factor.half - 1)})"
        if factor.declared:
            return f"self.{'_nearest' if factor.nearest else '_times'}({factor.declared}, {x})"
        x = x if factor.multiplier == 1 else f"{factor.multiplier} * {x}"
        if factor.nearest and factor.shift:
            return f"(({x} + {2 ** (factor.shift - 1)}) >> {factor.shift})"
        return f"({x} >> {factor.shift})" if factor.shift else x
