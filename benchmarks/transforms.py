"""The z-transform and its inverse, beside Lcapy's.

The time runs from the typed formulas to SymPy expressions, with their conditions. Each is checked
against its series and must be in real form; together they must be no longer than Lcapy's. Lcapy
runs `ZT` and `IZT(causal=True)` on the same text, with its own cache cleared.
"""

from functools import partial
from typing import Any

from benchmarks.rows import Row, Side, Work, faster, require

_SEQUENCES = (
    "k**2*a**k",
    "exp(-a*k)*sin(w*k)",
    "a**k*cos(w*k)",
    "k*sin(w*k)",
    "1 - exp(-a*k)",
    "sin(w*k + b)",
    "k**3",
    "(-1)**k + k/2**k",
)
_FUNCTIONS = (
    "z/(z - a)**3",
    "z**2/(z**2 - z + 1/2)**2",
    "z*(z - a*cos(w))/(z**2 - 2*a*z*cos(w) + a**2)",
    "z/(z**3 - z/2 - 1/4)",
    "z/((z - a)*(z - b))",
    "z/(z**2 - z - 1)",
    "1/(z**3*(z - 1/2))",
    "z*(z + 1)/((z - 1)*(z**2 - z + 1/2))",
)
_POINT = {"a": "7/10", "b": "2/5", "w": "11/10"}
# At this z, so many samples give the sum of f[k] z^-k to well within the tolerance.
_FAR, _SAMPLES, _TOLERANCE = 20, 24, 1e-20


def rows(tiny: bool) -> list[Row]:
    sets = {"forward": ("The z-transform", _SEQUENCES), "inverse": ("Its inverse", _FUNCTIONS)}
    return [
        Row(
            f"transform-{name}",
            f"{work}, {len(formulas := every[: 1 if tiny else None])} formulas",
            "Lcapy",
            (Side(partial(_ours, formulas)), Side(partial(_lcapy, formulas))),
            partial(_check, formulas),
            faster(2),
        )
        for name, (work, every) in sets.items()
    ]


def _without_caches() -> tuple[()]:
    """Lcapy remembers every transform, and SymPy every root that it has isolated."""
    import sys

    import sympy

    sympy.core.cache.clear_cache()
    sympy.CRootOf.clear_cache()
    if "lcapy" in sys.modules:
        sys.modules["lcapy.ztransform"].ztransformer.clear_cache()
        sys.modules["lcapy.inverse_ztransform"].inverse_ztransformer.clear_cache()
    return ()


def _ours(formulas: tuple[str, ...]) -> Work:
    import derive

    def run() -> list[Any]:
        return [derive.transform(formula).result for formula in formulas]

    return Work(run, _without_caches, lambda results: [*map(str, results)])


def _lcapy(formulas: tuple[str, ...]) -> Work:
    import lcapy

    def one(formula: str) -> Any:
        if "z" in formula:
            return lcapy.expr(formula).IZT(causal=True)
        return lcapy.expr(formula.replace("k", "n")).ZT()

    return Work(
        lambda: [*map(one, formulas)],
        _without_caches,
        lambda results: [str(result.sympy) for result in results],
    )


def _is_pair(given: str, result: str) -> bool:
    import sympy

    k, z = sympy.symbols("k z")
    names = {name: sympy.Rational(value) for name, value in _POINT.items()}
    names |= {"n": k, "UnitImpulse": lambda x: sympy.KroneckerDelta(x, 0)}
    names |= {"UnitStep": lambda x: sympy.Heaviside(x, 1)}
    pair = [sympy.sympify(text, dict(names)) for text in (given, result)]
    sequence, function = pair[::-1] if "z" in given else pair
    sequence = sequence.xreplace({r: r.eval_approx(40) for r in sequence.atoms(sympy.CRootOf)})
    series = sum(sequence.subs(k, n).evalf(40) / _FAR**n for n in range(_SAMPLES))
    return bool(abs(series - function.subs(z, _FAR).evalf(40)) < _TOLERANCE)


def _check(formulas: tuple[str, ...], ours: list[str], theirs: list[str]) -> str:
    import re

    def is_real(text: str) -> bool:
        return not re.search(r"\b(I|arg|Abs)\b", text)

    for given, result in zip(formulas, ours, strict=True):
        require(_is_pair(given, result), f"The transform of {given} is wrong.")
        require(is_real(result), f"The transform of {given} is not in real form.")
    lengths = [sum(map(len, results)) for results in (ours, theirs)]
    require(lengths[0] <= lengths[1], "The formulas are longer than Lcapy's.")
    wrong = sum(not _is_pair(*pair) for pair in zip(formulas, theirs, strict=True))
    faults = {"wrong": wrong, "with j, `arg` or `Abs`": sum(not is_real(text) for text in theirs)}
    remarks = [f"{count} of Lcapy's {fault}" for fault, count in faults.items() if count]
    return "; ".join([f"{lengths[0]} characters against {lengths[1]}", *remarks])
