"""The integer program, run here: around the plant, and for test vectors."""

import copy
import random
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, cast

from derive.analysis.saturation.running import Simulator
from derive.caching import cached_property
from derive.codegen.integer.writers import IntegerPythonWriter
from derive.codegen.program import Program
from derive.codegen.python import defined
from derive.codegen.tokens import WIDTH
from derive.firmware.fixed_point.scales import Scales

_VECTORS, _SEED = 96, 1
Counts = int | list[int]


class Stepping(Protocol):
    saturated: bool

    def step(self, *signals: Counts) -> Counts: ...


def _class_of(program: Program) -> Callable[[], Stepping]:
    source = IntegerPythonWriter(program).source(imports=False)
    return cast(Callable[[], Stepping], defined(program.name, source))


@dataclass
class _Converted:
    """The program between its converters, so that it takes and gives the plant's units."""

    code: Stepping
    scales: Scales

    @property
    def saturated(self) -> bool:
        return self.code.saturated

    def step(self, *signals: float | Sequence[float]) -> float | list[float]:
        to_counts, count = self.scales.to_counts, float(self.scales.count("u"))
        given: list[Counts] = [
            [to_counts(letter, v) for v in x] if isinstance(x, Sequence) else to_counts(letter, x)
            for letter, x in zip("ryd", signals, strict=False)
        ]
        u = self.code.step(*given)
        return [each * count for each in u] if isinstance(u, list) else u * count

    def preview(self, *signals: float | Sequence[float]) -> float | list[float]:
        return _Converted(copy.copy(self.code), self.scales).step(*signals)


@dataclass(frozen=True, eq=False)
class IntegerSimulator(Simulator):
    scales: Scales

    @cached_property
    def controller(self) -> Callable[[], _Converted]:
        made = _class_of(self.control.program("Controller"))
        return lambda: _Converted(made(), self.scales)


def vectors(program: Program, bits: int) -> list[list[int]]:
    """The arguments and then the results of successive steps from rest.

    The arguments grow from one count to the full scale, and end at the extremes of the word.
    """
    ports = program.function("step").arguments.values()
    code, chance, end = _class_of(program)(), random.Random(_SEED), 2 ** (bits - 1)

    def draw(k: int) -> int:
        size = 2 ** (k * 6 * bits // (5 * _VECTORS))
        return chance.randrange(-size, size) if size <= end else chance.choice((-end, end - 1))

    rows = []
    for k in range(_VECTORS):
        given: list[Counts] = [[draw(k) for _ in items] if items else draw(k) for items in ports]
        signals = [*given, code.step(*given)]
        rows.append([n for x in signals for n in (x if isinstance(x, list) else [x])])
    return rows


_SELF_TEST = """
#ifdef {name}_SELF_TEST
/* Returns 0 if this target computes what deadbeat did, or else the first step that differs. */
int {name}_self_test(void);

int {name}_self_test(void)
{{
    /* The arguments and then the results of each step. */
    enum {{ steps = {count}, columns = {width} }};
    static const int{bits}_t vectors[steps][columns] = {{
{rows}
    }};
    {name}_state state;
    {name}_reset(&state);
    for (int k = 0; k < steps; k++) {{
        const int{bits}_t *row = vectors[k];
{check}
    }}
    return 0;
}}
#endif
"""


def self_test(program: Program, bits: int) -> str:
    """C that is compiled only if NAME_SELF_TEST is defined."""
    rows, step, name = vectors(program, bits), program.function("step"), program.name
    passed, place = ["&state"], 0
    for items in step.arguments.values():
        passed.append(f"&row[{place}]" if items else f"row[{place}]")
        place += len(items or "x")
    call, results = f"{name}_step({', '.join(passed)}", len(rows[0]) - place
    check = [f"if ({call}) != row[{place}]) return k + 1;"]
    if None not in step.results.values():
        check = [f"int{bits}_t out[{results}];", f"{call}, out);"]
        check += [f"if (out[{i}] != row[{place + i}]) return k + 1;" for i in range(results)]
    listed = " ".join("{" + ",".join(map(str, row)) + "}," for row in rows)
    lines = textwrap.wrap(listed, WIDTH - 8, break_long_words=False, break_on_hyphens=False)
    table, test = (textwrap.indent("\n".join(part), " " * 8) for part in (lines, check))
    sizes = {"count": len(rows), "width": len(rows[0])}
    return _SELF_TEST.format(name=name, bits=bits, rows=table, check=test, **sizes)
