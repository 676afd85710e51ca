"""A design and its assessment beside python-control, and with many states.

`design-controller` is a ripple-free law to 17 digits, whose loop is not judged. `design-assess`
finds every figure on another plant, with the peaks between samples, the noise gain, the delay
margin and the peak sensitivity; python-control finds the poles, the margins and the step response
at the samples. `design-sweep` reads each plant from text, and finds the poles, the settling and the
peaks between samples to 12 digits, but no margins. The plant with many states is a heated rod.
"""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.commands import python
from benchmarks.loops import check_law
from benchmarks.plants import PERIOD, Ratio, lowpass
from benchmarks.rows import Row, Side, Work, each, require, within, without_sympy_cache

_PLANT, _OTHER = lowpass(2), ([44], [10, 11, 42])
_SWEPT, _NOMINAL = "4/(s^2 + c*s + 4)", {"c": 1}
_LONG_PERIOD = 0.5


def rows(tiny: bool) -> list[Row]:
    points, states = (2, 2) if tiny else (200, 3)
    many = states + 1 if tiny else 10 * states
    return [
        Row(
            "design-controller",
            "`derive.design(...).controller`, order 2",
            "python-control `c2d` and the formula",
            (Side(_controller), Side(_formula)),
            _check_controllers,
            within(2),
        ),
        Row(
            "design-assess",
            "`design.on(plant).assess()`, order 2",
            "python-control `c2d`, `feedback`, `poles`, `margin`, `step_response`",
            (Side(_assessment), Side(partial(_float_loops, [_OTHER]))),
            _check_assessment,
            within(3),
        ),
        Row(
            "design-sweep",
            f"Sweep of one controller, order 2, {points} plants",
            "the same calls of python-control, in a loop",
            (
                Side(partial(_sweep, points)),
                Side(partial(_float_loops, [([4], [1, c, 4]) for c in _dampings(points)])),
            ),
            _check_loops,
            within(3),
        ),
        Row(
            "command-multivariable",
            f"`deadbeat design --method multivariable`, {many} states",
            f"{states} states",
            (Side(partial(_multivariable, many)), Side(partial(_multivariable, states))),
            each(_check_multivariable),
            within(15),
        ),
    ]


def _controller() -> Work:
    import derive

    return Work(
        lambda plant: derive.design(plant, float(PERIOD)).controller,
        lambda: (derive.transfer_function(*_PLANT), *without_sympy_cache()),
        lambda law: {"R": list(map(str, law.R)), "S": list(map(str, law.S))},
    )


def _float_controller(plant: Any) -> Any:
    """A / (B(1) - B)."""
    import control

    held = control.c2d(plant, float(PERIOD))
    b, a = held.num[0][0], held.den[0][0]
    return control.tf(a, [sum(b), *-b], float(PERIOD))


def _formula() -> Work:
    import control

    return Work(
        _float_controller,
        lambda: (control.tf(*_PLANT),),
        lambda law: {"R": law.den[0][0] / law.den[0][0][0], "S": law.num[0][0] / law.den[0][0][0]},
    )


def _check_controllers(ours: Any, theirs: Any) -> None:
    check_law(2, ours)
    for name, side in theirs.items():
        require(_agree(list(map(float, ours[name])), side, 1e-11), f"The formula's {name} differs.")


def _agree(first: Any, second: Any, share: float) -> bool:
    return all(abs(a - b) <= share * abs(b) for a, b in zip(first, second, strict=True))


def _figures(found: Any) -> Any:
    import numpy

    return numpy.array([found.spectral_radius, found.overshoot_percent], float)


def _assessment() -> Work:
    import derive

    def fresh() -> tuple[Any, ...]:
        design = derive.design(derive.transfer_function(*_PLANT), float(PERIOD))
        return design, derive.transfer_function(*_OTHER), *without_sympy_cache()

    return Work(
        lambda design, plant: design.on(plant).assess(),
        fresh,
        lambda found: (_figures(found), float(found.gain_margin_db), float(found.phase_margin_deg)),
    )


def _dampings(points: int) -> list[float]:
    return [round(0.503 + 1.5 * k / points, 4) for k in range(points)]


def _sweep(points: int) -> Work:
    import derive

    options: dict[str, Any] = {"parameter": "c", "fixed": True, "values": _NOMINAL, "digits": 12}
    return Work(
        partial(derive.sweep, _SWEPT, float(PERIOD), over=_dampings(points), **options),
        without_sympy_cache,
        lambda sweep: list(map(_figures, sweep.points)),
    )


def _float_loops(plants: list[Ratio]) -> Work:
    import control
    import numpy

    controller = _float_controller(control.tf(*_PLANT))

    def judged(plant: Any) -> tuple[Any, ...]:
        opened = controller * control.c2d(plant, float(PERIOD))
        closed = control.feedback(opened)
        return closed.poles(), control.margin(opened), control.step_response(closed)

    def figures(poles: Any, margins: Any, response: Any) -> tuple[float, ...]:
        overshoot = 100 * (response.outputs.max() - 1)
        return abs(poles).max(), overshoot, 20 * numpy.log10(margins[0]), margins[1]

    return Work(
        lambda *systems: list(map(judged, systems)),
        lambda: tuple(control.tf(*plant) for plant in plants),
        lambda results: [figures(*result) for result in results],
    )


def _check_loops(ours: Any, theirs: Any) -> None:
    for (radius, overshoot), (largest, at_samples, *_) in zip(ours, theirs, strict=True):
        require(_agree([radius], [largest], 1e-10), "The largest pole differs.")
        # python-control sees only the samples, and the output goes a little higher between them.
        require(-1e-6 < overshoot - at_samples < 2, "The overshoot differs.")


def _check_assessment(ours: Any, theirs: Any) -> None:
    _check_loops(ours[:1], theirs)
    require(_agree(ours[1:], theirs[0][2:], 1e-4), "The margins differ.")


def _command(size: int, *arguments: str) -> Work:
    work = python("-m", "deadbeat_cli", "design", *arguments, "-o", f"{size}.json")

    def document(done: Any) -> tuple[int, Any]:
        require(done.returncode == 0, f"The exit status is {done.returncode}. {done.stderr}")
        return size, json.loads(Path(f"{size}.json").read_text())

    return replace(work, answer=document)


def _rod(states: int) -> dict[str, list[list[int]]]:
    """Heat along a rod of so many cells, with a heater and a sensor at each end."""
    cells = range(states)
    ends = [[int(i == end) for i in cells] for end in (0, states - 1)]
    A = [[{0: -2, 1: 1}.get(abs(i - j), 0) for j in cells] for i in cells]
    return {"A": A, "B": [list(row) for row in zip(*ends, strict=True)], "C": ends}


def _multivariable(states: int) -> Work:
    Path(f"rod{states}.json").write_text(json.dumps(_rod(states)))
    options = "-T", str(_LONG_PERIOD), "--method", "multivariable"
    return _command(states, f"rod{states}.json", *options)


def _check_multivariable(answer: tuple[int, Any]) -> None:
    """The rod's slowest mode stays in the loop, and its two halves share the work."""
    import mpmath

    states, document = answer
    with mpmath.workdps(30):
        slowest = mpmath.exp(_LONG_PERIOD * (2 * mpmath.cos(mpmath.pi / (states + 1)) - 2))
        error = mpmath.mpf(document["spectral_radius"]) / slowest - 1
    require(abs(error) < 1e-16, "The largest pole is not the rod's slowest.")
    require(document["settling_samples"] == (states + 1) // 2, "The loop does not settle in time.")
