"""The predictor's kernel, beside other compilers that are given the same compact recursion.

Our time includes the checks of the input and a new array for the result. The others get their
inputs laid out as they like them, and both sides are held to one core. At order 3 our side is
limited by reading memory. A first call derives the law, compiles it and runs it in a new process,
with nothing cached on disk. `lambdify` has the expanded form, in a process that has freed a large
array first, which makes temporary arrays cheapest.
"""

from functools import partial
from importlib.util import find_spec
from typing import Any

from benchmarks.rows import Row, Side, Work, faster, require, within


def rows(tiny: bool) -> list[Row]:
    plants = 20 if tiny else 200_000
    lambdified = Row(
        "kernel-lambdify",
        f"NumPy kernel, order 3, {plants:,} plants",
        "SymPy `lambdify(cse=True)`",
        (Side(partial(_kernel, "numpy", 3, plants)), Side(partial(_lambdified, 3, plants))),
        _check_equal,
    )
    if tiny and not (find_spec("symengine") and find_spec("jax")):
        return [lambdified]
    return [
        *(row for order in ([3] if tiny else [3, 8]) for row in _rows(order, plants)),
        lambdified,
    ]


def _rows(order: int, plants: int) -> list[Row]:
    def sides(ours: Any, theirs: Any, count: int | None) -> tuple[Side, ...]:
        return tuple(Side(partial(side, order, count), one_core=True) for side in (ours, theirs))

    numba = partial(_kernel, "numba")
    peers = {"symengine": ("SymEngine, LLVM", _symengine), "jax": ("`jax.jit`", _jax)}
    return [
        *(
            Row(
                f"kernel-{order}-{name}",
                f"Numba kernel, order {order}, {plants:,} plants, one core",
                beside,
                sides(numba, peer, plants),
                _check_equal,
                faster(1.5),
            )
            for name, (beside, peer) in peers.items()
        ),
        Row(
            f"kernel-{order}-one-plant",
            f"Numba kernel, order {order}, one plant",
            "SymEngine, LLVM",
            sides(numba, _symengine, None),
            _check_equal,
            within(1),
        ),
        Row(
            f"kernel-{order}-first-call",
            f"First call of the Numba kernel, order {order}, {plants:,} plants",
            "First call of `jax.jit`",
            sides(_first_call, _jax, plants),
            _check_equal,
            within(1),
            cold=True,
        ),
    ]


def _inputs(order: int, plants: int | None = None) -> list[Any]:
    """g, k, y, x and r for a law of delay 1, with k1 well away from zero."""
    import numpy

    draw = partial(numpy.random.default_rng(1).uniform, -1, 1)
    cases = () if plants is None else (plants,)
    g, k, y, x = (draw((count, *cases)) for count in (order, order, order, order - 1))
    k[0] += 3
    return [g, k, y, x, draw(plants)]


def _symbol_rows(order: int, plants: int | None) -> list[Any]:
    *groups, r = _inputs(order, plants)
    return [*(row for group in groups for row in group), r]


def _recursion(order: int) -> tuple[list[Any], list[Any], list[str]]:
    """The symbols, the compact equations and the names of the results."""
    import derive

    law = derive.predictor(order, delay=1)
    *groups, r = law.symbols
    symbols = [*(symbol for group in groups for symbol in group), r]
    return symbols, list(law.equations("compact")), list(law.names("U"))


def _kernel(backend: str, order: int, plants: int | None) -> Work:
    import derive

    plan = derive.predictor(order, delay=1).kernel(backend)
    return Work(partial(plan, *_inputs(order, plants)))


def _first_call(order: int, plants: int) -> Work:
    import numba  # noqa: F401  Imports are not timed.

    from derive import predictor

    inputs = _inputs(order, plants)
    return Work(lambda: predictor(order, delay=1).kernel("numba")(*inputs))


def _symengine(order: int, plants: int | None) -> Work:
    import numpy
    import symengine

    symbols, equations, results = _recursion(order)
    known: dict[Any, Any] = {}
    for equation in equations:
        known[symengine.sympify(equation.lhs)] = symengine.sympify(equation.rhs).xreplace(known)
    planned = [known[symengine.Symbol(name)] for name in results]
    plan = symengine.Lambdify(symbols, planned, backend="llvm", cse=True)
    by_plant = numpy.array(_symbol_rows(order, plants)).T.copy()
    return Work(partial(plan, by_plant), answer=numpy.transpose)


def _jax(order: int, plants: int) -> Work:
    import jax
    import numpy
    import sympy

    jax.config.update("jax_enable_x64", True)
    inputs = jax.block_until_ready(jax.device_put(_symbol_rows(order, plants)))
    symbols, equations, results = _recursion(order)
    steps = [(equation.lhs, equation.rhs) for equation in equations]
    recursion = sympy.lambdify(symbols, sympy.symbols(results), "jax", cse=lambda out: (steps, out))
    plan = jax.jit(recursion)
    return Work(lambda: jax.block_until_ready(plan(*inputs)), answer=numpy.array)


def _lambdified(order: int, plants: int) -> Work:
    import numpy
    import sympy

    import derive

    # Once it has freed a block, glibc keeps up to twice as much at hand. That is the best case for
    # the many temporary arrays of `lambdify`.
    numpy.empty(4_000_000)
    law = derive.predictor(order, delay=1)
    known: dict[Any, Any] = {}
    for equation in law.equations("expanded"):
        known[equation.lhs] = equation.rhs.xreplace(known)
    planned = [known[sympy.Symbol(f"U{j}")] for j in range(order)]
    plan = sympy.lambdify(list(law.symbols), planned, "numpy", cse=True)
    return Work(partial(plan, *_inputs(order, plants)), answer=numpy.array)


def _check_equal(ours: Any, theirs: Any) -> None:
    import numpy

    from verify.reference.designs.predictor import Recursion

    g, k, y, x, r = _inputs(*ours.shape)
    reached = numpy.array(Recursion(g, k, delay=1).reached(ours, y, x))
    require(abs(reached - r).max() < 1e-12, "The planned inputs miss the target.")
    require(abs(ours - theirs).max() < 1e-12 * abs(ours).max(), "The peer plans other inputs.")
