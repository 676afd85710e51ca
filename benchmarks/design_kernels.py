"""A symbolic design's kernel, beside designing each plant by itself in floats.

Both find R and S for random a, w and zeta. The other side is `c2d` and A/(B(1) - B), timed for a
fiftieth of the plants and scaled up.
"""

from functools import partial
from typing import Any

from benchmarks.rows import Row, Side, Work, faster, require

_PLANT, _PERIOD = "a w^2/((s+a)(s^2+2 zeta w s+w^2))", 0.005


def rows(tiny: bool) -> list[Row]:
    plants, repeats = (20, 2) if tiny else (100_000, 50)
    return [
        Row(
            f"design-kernel-{backend.lower()}",
            f"{backend} kernel of a ripple-free design, order 3, {plants:,} plants",
            "python-control `c2d` and the formula, in a loop",
            (
                Side(partial(_kernel, backend.lower(), plants)),
                Side(partial(_loop, plants // repeats), repeats=repeats),
            ),
            _check,
            faster(times),
        )
        for backend, times in {"Numba": 1000, "NumPy": 100}.items()
    ]


def _parameters(plants: int) -> Any:
    """a, w and zeta, by rows. A shorter list is the start of a longer one."""
    import numpy

    return numpy.random.default_rng(1).uniform([5, 50, 0.1], [20, 200, 2], (plants, 3)).T.copy()


def _kernel(backend: str, plants: int) -> Work:
    import numpy

    import derive

    kernel = derive.design(_PLANT, "T").kernel(backend)
    a, w, zeta = _parameters(plants)
    return Work(
        partial(kernel, T=_PERIOD, a=a, w=w, zeta=zeta),
        answer=lambda law: numpy.concatenate([law.R, law.S]),
    )


def _loop(plants: int) -> Work:
    import control
    import numpy

    def law(a: float, w: float, zeta: float) -> Any:
        plant = control.tf(a * w * w, numpy.convolve([1, a], [1, 2 * zeta * w, w * w]))
        held = control.c2d(plant, _PERIOD)
        b, gain = held.num[0][0], sum(held.num[0][0])
        return numpy.concatenate([[1], -b / gain, held.den[0][0] / gain])

    parameters = _parameters(plants).T.tolist()
    return Work(lambda: [law(*plant) for plant in parameters], answer=numpy.transpose)


def _check(ours: Any, theirs: Any) -> None:
    error = abs(ours[:, : theirs.shape[1]] - theirs).max(axis=0) / abs(theirs).max(axis=0)
    require(error.max() < 1e-9, "The loop finds other controllers.")
