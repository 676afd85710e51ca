"""Ripple-free designs, their simulation, and the check of a table of their response.

`loop` has a new target every ten samples, and python-control gets the same loop, joined beforehand
in state space. `growth-table` runs from reading both files to the verdict. `growth-design` makes a
document with every figure: at order 5, trying the cures for its caution takes half of the time, and
at order 50 none is tried.
"""

from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.plants import PERIOD, lowpass, reference_hold
from benchmarks.rows import Row, Side, Work, each, faster, growth, require, without_sympy_cache

_PLANT = lowpass(3)


def rows(tiny: bool) -> list[Row]:
    samples, few, order = (50, 10, 1) if tiny else (100_000, 2000, 5)

    def sizes(prepare: Any, size: int) -> tuple[Side, Side]:
        return Side(partial(prepare, 10 * size)), Side(partial(prepare, size))

    return [
        Row(
            "loop",
            f"Closed loop in Numba, order 3, {samples:,} samples",
            "python-control `forced_response`",
            (Side(partial(_simulation, "numba", samples)), Side(partial(_forced, samples))),
            each(_check_response),
            faster(200),
        ),
        *(
            Row(
                f"growth-{backend}",
                f"Closed loop, backend `{backend}`, {10 * size:,} samples",
                f"{size:,} samples",
                sizes(partial(_simulation, backend), size),
                each(_check_response),
                growth(1),
            )
            for backend, size in (("numba", samples), ("precise", few))
        ),
        Row(
            "growth-table",
            f"Table check, {10 * few:,} rows",
            f"{few:,} rows",
            sizes(_table_check, few),
            each(_check_table),
            growth(1),
        ),
        Row(
            "growth-design",
            f"Design with its assessment, order {10 * order}",
            f"order {order}",
            sizes(_assessed_design, order),
            each(check_controller),
        ),
    ]


def _design(order: int = 3) -> Any:
    import derive

    return derive.design(derive.transfer_function(*lowpass(order)), PERIOD)


def _reference(samples: int) -> Any:
    """A new whole-number target every ten samples."""
    import numpy

    return numpy.random.default_rng(1).integers(-9, 10, samples // 10).repeat(10).astype(float)


def _exact_response(samples: int) -> list[Any]:
    """y = B r / B(1) and u = A r / B(1), as in every ripple-free loop around a stable plant."""
    import numpy

    b, a = reference_hold(_PLANT)
    taps = ([float(entry / sum(b)) for entry in side] for side in (b, a))
    return [numpy.convolve(_reference(samples), side)[:samples] for side in taps]


def _simulation(backend: str, samples: int) -> Work:
    reference = _reference(samples)
    return Work(
        lambda design: design.simulate(samples, reference=reference, backend=backend),
        lambda: (_design(),),
        lambda response: (response.output, response.input),
    )


def _forced(samples: int) -> Work:
    import control
    import numpy

    period = float(PERIOD)
    plant = control.c2d(control.tf(*_PLANT), period)
    b, a = plant.num[0][0], plant.den[0][0]
    blocks = [
        control.ss(plant, inputs="u", outputs="y"),
        control.ss(control.tf(a, [sum(b), *-b], period), inputs="e", outputs="u"),
        control.summing_junction(["r", "-y"], "e", dt=period),
    ]
    loop = control.interconnect(blocks, inputs="r", outputs=["y", "u"])
    time, reference = numpy.arange(samples) * period, _reference(samples)
    return Work(
        partial(control.forced_response, loop, time, reference),
        answer=lambda response: tuple(response.outputs),
    )


def _check_response(signals: tuple[Any, Any]) -> None:
    for name, found, exact in zip("yu", signals, _exact_response(len(signals[0])), strict=True):
        require(abs(found - exact).max() < 1e-9 * abs(exact).max(), f"The signal {name} is wrong.")


def _table_check(samples: int) -> Work:
    import verify

    columns = zip(range(samples), _reference(samples), *_exact_response(samples), strict=True)
    lines = [f"{k},{r:.0f},{y:.6f},{u:.3f}\n" for k, r, y, u in columns]
    table = Path(f"{samples}.csv")
    table.write_text("".join(["k,r,y,u\n", *lines]))
    _design().save("design.json")
    return Work(
        partial(verify.check_table, "design.json", table), answer=lambda check: (samples, check)
    )


def _check_table(answer: tuple[int, Any]) -> None:
    samples, check = answer
    require(check.passed, f"A right table fails: {check.first_departure}.")
    require(check.cells - check.untested == 2 * samples, "Some cells were not tested.")


def _assessed_design(order: int) -> Work:
    return Work(
        lambda: _design(order).document(),
        without_sympy_cache,
        lambda document: (order, document),
    )


def check_controller(answer: tuple[int, dict[str, Any]]) -> None:
    order, document = answer
    check_law(order, document["controller"])
    require(document["settling_samples"] == order, "The loop does not settle in time.")


def check_law(order: int, law: dict[str, Any]) -> None:
    """The textbook controller of a stable plant is A / (B(1) - B)."""
    b, a = reference_hold(lowpass(order))
    gain = sum(b)
    exact = {"R": [1, *(-entry / gain for entry in b[1:])], "S": [entry / gain for entry in a]}
    for name, side in exact.items():
        found = map(gain.context.mpf, law[name])
        errors = (abs(value / right - 1) for value, right in zip(found, side, strict=True))
        require(max(errors) < 1e-16, f"The controller's {name} is wrong.")
