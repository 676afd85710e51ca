"""A table of coefficients over one parameter, and the function that interpolates it."""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

from derive.codegen.tokens import WIDTH, comment, indented

_NODES = "The nodes: the values of {} that the table has, in rising order."
_ROWS = "Each coefficient at each node. a_per_b is the weight of b in the sum that gives a."
_BOWS = (
    "These coefficients put the loop at rest, and so cannot be linear between two nodes. Each "
    "interval has a pair a, b, and leaves its line by share * (1 - share) * (a + share * b)."
)
_PURPOSE = "Interpolates each coefficient between the nodes on either side of the value."

_C_FUNCTION = """\
/* {purpose} */
static void {name}_interpolate({name}_state *state, {real} value)
{{
    int low = 0, high = {name}_NODES - 1;
    while (high - low > 1) {{
        const int middle = (low + high) / 2;
        if (value < {name}_nodes[middle]) high = middle;
        else low = middle;
    }}
    const {real} share = (value - {name}_nodes[low]) / ({name}_nodes[high] - {name}_nodes[low]);
    for (int i = 0; i < {name}_COEFFICIENTS; i++) {{
        const {real} *const pair = &{name}_table[i][low];
        state->c[i] = pair[0] + share * (pair[1] - pair[0]);
    }}{curves}
}}"""

_C_CURVES = """
    for (int i = 0; i < {name}_CURVED; i++) {{
        const {real} *const pair = &{name}_bows[i][2 * low];
        state->c[i] += share * (1 - share) * (pair[0] + share * pair[1]);
    }}"""

_PYTHON_FUNCTION = '''\
def _interpolate(self, value):
    """{purpose}"""
    low, high = 0, self.LAST_NODE
    while high - low > 1:
        middle = (low + high) // 2
        if value < self.NODES[middle]:
            high = middle
        else:
            low = middle
    share = (value - self.NODES[low]) / (self.NODES[high] - self.NODES[low])
    self.c = {{
        name: row[low] + share * (row[high] - row[low]) for name, row in self.TABLE.items()
    }}{curves}'''

_PYTHON_CURVES = """
    for name, row in self.BOWS.items():
        self.c[name] += share * (1 - share) * (row[2 * low] + share * row[2 * low + 1])"""

Numbers = tuple[Fraction, ...]
Spell = Callable[[Fraction], str]


@dataclass(frozen=True)
class Lookup:
    """The `rows` have each coefficient at the `nodes`. The state keeps the present ones in `c`.

    One that has `bows`, two for each interval, follows a cubic and not a line.
    """

    parameter: str
    nodes: Numbers
    rows: Mapping[str, Numbers]
    bows: Mapping[str, Numbers]

    def c_count(self, name: str) -> str:
        """What the state's declaration needs."""
        return f"enum {{ {name}_COEFFICIENTS = {len(self.rows)} }};"

    def c_member(self, name: str, real: str) -> str:
        meaning = f"The coefficients for the present {self.parameter}."
        return f"{real} c[{name}_COEFFICIENTS]; /* {meaning} */"

    def c_definitions(self, name: str, real: str, spell: Spell) -> Iterator[str]:
        def table(head: str, rows: Mapping[str, Numbers]) -> list[str]:
            lines = (_listed(f"[{name}_{row}] = {{", x, spell, "},") for row, x in rows.items())
            return [f"static const {real} {name}_{head} = {{", *indented(chain(*lines)), "};"]

        count = f"enum {{ {name}_NODES = {len(self.nodes)} }};"
        nodes = _listed(f"static const {real} {name}_nodes[] = {{", self.nodes, spell, "};")
        yield "\n".join([f"/* {_NODES.format(self.parameter)} */", count, *nodes])
        places = _filled([f"{name}_{row}" for row in {**self.bows, **self.rows}])
        rows = table(f"table[{name}_COEFFICIENTS][{name}_NODES]", self.rows)
        yield "\n".join([f"/* {_ROWS} */", "enum {", *indented(places), "};", *rows])
        if self.bows:
            count = f"enum {{ {name}_CURVED = {len(self.bows)} }};"
            rows = table(f"bows[{name}_CURVED][2 * ({name}_NODES - 1)]", self.bows)
            yield "\n".join([comment([_BOWS], "C"), count, *rows])
        curves = _C_CURVES.format(name=name, real=real) if self.bows else ""
        yield _C_FUNCTION.format(name=name, real=real, purpose=_PURPOSE, curves=curves)

    def python_definitions(self, spell: Spell) -> Iterator[str]:
        def table(name: str, rows: Mapping[str, Numbers], meaning: str) -> list[str]:
            lines = (_listed(f'"{row}": [', x, spell, "],") for row, x in rows.items())
            remark = comment([meaning], "Python").splitlines()
            return [*remark, f"{name} = {{", *indented(chain(*lines)), "}", ""]

        yield f"# {_NODES.format(self.parameter)}"
        yield from _listed("NODES = [", self.nodes, spell, "]")
        yield from (f"LAST_NODE = {len(self.nodes) - 1}", "", *table("TABLE", self.rows, _ROWS))
        yield from table("BOWS", self.bows, _BOWS) if self.bows else ()
        curves = _PYTHON_CURVES if self.bows else ""
        yield from (*_PYTHON_FUNCTION.format(purpose=_PURPOSE, curves=curves).splitlines(), "")


def _listed(opening: str, values: Numbers, spell: Spell, closing: str) -> list[str]:
    items = [*map(spell, values)]
    if len(whole := f"{opening}{', '.join(items)}{closing}") <= WIDTH - 8:
        return [whole]
    return [opening, *indented(_filled(items)), closing]


def _filled(items: list[str]) -> list[str]:
    return textwrap.wrap(", ".join(items), WIDTH - 12, break_on_hyphens=False)
