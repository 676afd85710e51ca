"""The predictor's equations, as text.

`expand` derives every C and U, and writes them as text. SymPy substitutes each prediction into the
model and expands it: only the C, and no text. Delay 1 is that of an exact hold; the default, half
the order, has many more terms.

Ten times the order has 98 times the terms. That leaves `growth-compact` no room, within quadratic
growth, for their longer names or for the garbage collector's passes over them.
"""

import random
import re
from functools import partial
from typing import Any

from benchmarks.rows import Row, Side, Target, Work, faster, growth, require, without_sympy_cache

_INNERMOST = re.compile(r"\(([^()]*)\)")


def rows(tiny: bool) -> list[Row]:
    order, usual = (3, 2) if tiny else (12, 20)
    half = (usual + 1) // 2

    def ours(form: str, order: int, delay: int) -> Side:
        return Side(partial(_text, form, order, delay))

    return [
        Row(
            "expand",
            f"Expanded equations as text, order {order}, delay 1",
            "SymPy, substitute and `expand`",
            (ours("expanded", order, 1), Side(partial(_sympy_expansion, order))),
            _check_expansion,
            faster(300),
        ),
        *(
            Row(
                f"expand-memory-{name}",
                f"Expanded equations as text, order {usual}, delay {delay}",
                "",
                (ours("expanded", usual, delay),),
                _check_texts,
                Target("within 500 MB", lambda cost: cost.megabytes <= 500),
            )
            for name, delay in (("exact", 1), ("cascade", half))
        ),
        Row(
            "growth-compact",
            f"Compact equations as text, order {10 * usual}, delay {10 * half}",
            f"order {usual}, delay {half}",
            (ours("compact", 10 * usual, 10 * half), ours("compact", usual, half)),
            _check_texts,
            growth(2),
        ),
    ]


def _text(form: str, order: int, delay: int) -> Work:
    import derive

    return Work(
        lambda: derive.predictor(order, delay=delay).equations(form).text(),
        answer=lambda text: (order, delay, text),
    )


def _sympy_expansion(order: int) -> Work:
    import sympy

    def run() -> list[Any]:
        g, k, y, x = (sympy.symbols(_names(order, 1)[letter]) for letter in "gkyx")
        for _ in range(order):
            x = [0, *x]
            y = [sympy.expand(sum(a * b for a, b in zip(g + k, y + x, strict=False))), *y[:-1]]
        return y[::-1]

    return Work(run, without_sympy_cache)


def _names(order: int, delay: int) -> dict[str, list[str]]:
    indices = {
        "g": range(order),
        "k": range(1, order - delay + 2),
        "y": range(order),
        "x": range(1, order),
    }
    return {letter: [f"{letter}{i}" for i in numbers] for letter, numbers in indices.items()}


def _checked_values(order: int, delay: int, text: str) -> dict[str, Any]:
    """Every name's exact value at a random point, after comparing each C and U with simulation."""
    from gmpy2 import mpq

    from verify.reference.designs.predictor import Recursion

    draw = partial(random.Random(1).randrange, 2, 1000)
    names = _names(order, delay)
    values = {name: mpq(draw()) for group in (*names.values(), ["r"]) for name in group}
    g, k, y, x = ([values[name] for name in names[letter]] for letter in "gkyx")
    for line in text.splitlines():
        name, expression = line.split(" = ")
        values[name] = _value(expression, values)
    model = Recursion(g, k, delay)
    free, planned = ([values.get(f"{letter}{j}") for j in range(order)] for letter in "CU")
    require(free == model.reached([0] * order, y, x), "A C is not the free response.")
    require(model.reached(planned, y, x) == [values["r"]] * order, "The U miss the target.")
    return values


def _value(expression: str, values: dict[str, Any]) -> Any:
    """A bracket at a time, since Python would need gigabytes to compile the longest lines."""
    known = dict(values)

    def named(bracket: re.Match[str]) -> str:
        name = f"part{len(known)}"
        known[name] = eval(bracket[1], {}, known)
        return name

    while "(" in expression:
        expression = _INNERMOST.sub(named, expression)
    return eval(expression, {}, known)


def _check_texts(*answers: tuple[int, int, str]) -> str:
    for answer in answers:
        _checked_values(*answer)
    sizes = " and ".join(f"{len(text):,}" for _, _, text in answers)
    return f"{sizes} characters"


def _check_expansion(ours: tuple[int, int, str], expansions: list[Any]) -> str:
    import sympy

    values = _checked_values(*ours)
    for j, expansion in enumerate(expansions):
        point = {symbol: sympy.Integer(values[symbol.name]) for symbol in expansion.free_symbols}
        require(int(expansion.xreplace(point)) == values[f"C{j}"], f"SymPy has another C{j}.")
    return f"{sum(len(expansion.args) for expansion in expansions):,} terms in the C"
