"""The proved interval of a resonance's frequency, beside a grid of poles in floats.

Our side includes the design, and gives the interval to 12 digits.
"""

from functools import partial
from typing import Any

from benchmarks.rows import Row, Side, Work, faster, require, without_sympy_cache

_PLANT = "10 w^2/((s+10)(s^2+0.5 w s+w^2))"
_PERIOD, _NOMINAL, _RANGE = 0.005, 100, (60, 160)


def rows(tiny: bool) -> list[Row]:
    points = 10 if tiny else 200
    return [
        Row(
            "robust",
            "Design and proved stable interval, order 3",
            f"{points} points by python-control `c2d`, `feedback`, `poles`",
            (Side(_interval), Side(partial(_grid, points))),
            _check,
            faster(1),
        )
    ]


def _interval() -> Work:
    import numpy

    import derive

    return Work(
        lambda: derive.robust(
            _PLANT, _PERIOD, values={"w": _NOMINAL}, vary={"w": _RANGE}, digits=12
        ),
        without_sympy_cache,
        lambda result: (numpy.array(result.stable_intervals, dtype=float), result.proved),
    )


def _held(w: float) -> Any:
    import control
    import numpy

    return control.c2d(control.tf(10 * w * w, numpy.convolve([1, 10], [1, w / 2, w * w])), _PERIOD)


def _controller() -> Any:
    """The ripple-free controller of a stable plant is A / (B(1) - B)."""
    import control

    plant = _held(_NOMINAL)
    b, a = plant.num[0][0], plant.den[0][0]
    return control.tf(a, [sum(b), *-b], _PERIOD)


def _is_stable(controller: Any, w: float) -> bool:
    import control

    return bool(abs(control.feedback(controller * _held(w)).poles()).max() < 1)


def _grid(points: int) -> Work:
    import numpy

    controller, values = _controller(), numpy.linspace(*_RANGE, points)
    return Work(lambda: [(w, _is_stable(controller, w)) for w in values])


def _check(ours: tuple[Any, bool], theirs: list[tuple[float, bool]]) -> None:
    ((low, high),), proved = ours
    require(proved, "The interval is not proved.")
    require(all((low < w < high) == stable for w, stable in theirs), "The grid disagrees.")
    near = [edge * (1 + side * 5e-9) for edge in (low, high) for side in (-1, 1)]
    found = [_is_stable(_controller(), w) for w in near]
    require(found == [False, True, True, False], "An edge is not where stability ends.")
