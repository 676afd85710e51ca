"""`plot`, and the picture of a design's step response."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, SupportsComplex

import numpy

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic.field import Field
from derive.arithmetic.polynomials import trimmed
from derive.designs.hardware import HardwareSetup
from derive.designs.result import Design
from derive.errors import DeadbeatError, require_choice, require_numeric
from derive.model.poles_zeros import all_roots
from derive.report.figures import entitle, new_figure, time_unit
from derive.report.limit_plots import draw_free, draw_limits
from derive.report.load_plot import draw_loads
from derive.report.loop_plots import LOOP_KINDS, loop_figure
from derive.report.robustness_plots import robustness_figure
from derive.report.step_table import StepTable, samples_to_show
from derive.report.sweep_plot import sweep_figure
from derive.studies.robust.findings import Robustness
from derive.studies.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKERS, _FINE_POINTS = 150, 1200
# Sampling zeros can lie thousands of radii away, and would shrink the unit circle to a dot.
_FARTHEST = 4.0
_MOST_REFERENCES = 4
# Beyond this growth, a linear axis shows only the last sample of an unstable loop.
_MOST_GROWTH = 1e3


def plot(
    result: Design | Sweep | Robustness, *, samples: int | None = None, kind: str = "step"
) -> Figure:
    """A Matplotlib figure. Of a design: output, input, poles and zeros, and a load step.

    `samples` is the length of the response, by default enough to see it settle. With several
    outputs, each of the first four references steps in turn, in a column of its own. The `kind`
    "bode" or "nyquist" draws the loop gain with its margins instead, and "margins" draws both.

    Of a sweep: the peak input, the settling time and the largest pole. Of what `robust` finds: the
    largest pole against one parameter, or the map of two.
    """
    require_choice("kind of plot", kind, ("step", *LOOP_KINDS))
    if kind != "step":
        if not isinstance(result, Design):
            raise DeadbeatError(f"A plot of the kind {kind} is of a design. Leave the kind out.")
        return loop_figure(result, kind)
    if isinstance(result, Sweep):
        return sweep_figure(result)
    if isinstance(result, Robustness):
        return robustness_figure(result)
    require_numeric(result.loop.symbols, "A plot")
    references = range(min(len(result.loop.plant.tracked), _MOST_REFERENCES))
    width = 10 + 3 * references[-1]
    rows: list[Any] = [[*(f"{signal}{index}" for index in references), "map"] for signal in "yu"]
    if result.stable:
        rows.append(["load"] * len(rows[0]))
    figure = new_figure(width, 0.4 + 2.4 * len(rows))
    axes = figure.subplot_mosaic(
        rows,
        width_ratios=[*((width - 4) / len(references) for _ in references), 4],
    )
    samples = samples or samples_to_show(result)
    for index in references:
        _draw_response(result, axes[f"y{index}"], axes[f"u{index}"], samples, index)
    _draw_map(result, axes["map"])
    if result.stable:
        draw_loads(result, axes["load"])
    entitle(figure, "Step response", result, as_run=True)
    return figure


def _reference(design: Design, stepped: int) -> list[float]:
    """One reference steps, unless the limits hold them only together. A failed step is shown."""
    run = design.run
    size = run.step if run else float(design.hardware.step or 1)
    if run and not run.recovers and run.failed_step and len(run.direction) == 1:
        size = run.failed_step
    if run and sum(map(bool, run.direction)) > 1 and not stepped:
        return [size * share for share in run.direction]
    return [size * (index == stepped) for index in range(len(design.loop.plant.tracked))]


def _draw_response(design: Design, above: Axes, below: Axes, samples: int, stepped: int) -> None:
    r, points = _reference(design, stepped), min(max(_FINE_POINTS // samples, 1), 40)
    response = design.simulate(samples, reference=[r], points=points)
    period = float(design.period)
    scale, unit = time_unit(samples * period)
    outputs, fine, inputs = (
        signal.reshape(len(signal), -1).T
        for signal in (response.output, response.fine_output, response.input)
    )
    several, tracked = len(outputs) > 1, design.loop.plant.tracked
    moved = [index for index, level in enumerate(r) if level]
    names = ", ".join(f"r{index + 1}" if len(r) > 1 else "r" for index in moved)
    for index in moved:
        target = f"target {names}" if index == moved[0] else None
        above.axhline(r[index], color="0.5", linestyle="--", linewidth=1, label=target)
    if len(r) > 1:
        above.set_title(f"a step in {names}" + (" alone" if len(moved) == 1 else ""), fontsize=10)
    continuous = design.loop.plant.is_continuous
    for index, (dots, curve) in enumerate(zip(outputs, fine, strict=True)):
        if index not in tracked:  # It has units of its own.
            continue
        name, color = f"y{index + 1}" if several else "y", f"C{index}"
        if continuous or samples > _MOST_MARKERS:
            above.plot(scale * response.fine_time, curve, color=color, label=f"{name}(t)")
        if samples <= _MOST_MARKERS:
            above.plot(
                scale * response.time,
                dots,
                "o",
                color=color,
                markersize=4,
                label=None if several and continuous else f"{name} at the samples",
            )
    edges = scale * period * numpy.arange(samples + 1)
    for index, steps in enumerate(inputs):
        label = f"u{index + 1}" if len(inputs) > 1 else "u, held"
        below.stairs(
            steps,
            edges,
            baseline=None,
            color=f"C{index + len(outputs)}",
            linewidth=1.5,
            label=label,
        )
    draw_limits(design, below, edges, inputs)
    if design.hardware.limited and design.stable:
        free = replace(design, _setup=HardwareSetup())
        response = free.simulate(samples, reference=[r], points=points)
        draw_free(response, [*tracked], above, below, scale, edges)
    below.sharex(above)
    is_linear = not design._hardware_loop.is_stated
    above.set(ylabel="output (unit step = 1)" if is_linear else "output")
    below.set(xlabel=f"time ({unit})", ylabel="input (per unit step)" if is_linear else "input")
    for axis, signal in ((above, fine[[*tracked]]), (below, inputs)):
        if design._fails:
            _show_growth(axis, signal, start=1 if axis is above else abs(inputs[:, 0]).max())
        axis.grid(alpha=0.3)
        axis.legend(fontsize=8)


def table_figure(table: StepTable) -> Figure:
    """A run at its samples: a panel for r and y, one for u, and one for any d or load."""
    columns = dict(zip(table.header, numpy.array(table.rows, float).T, strict=True))
    scale, unit = time_unit(columns["t"][-1])
    groups = [[n for n in columns if n[0] in letters] for letters in ("ry", "u", "dl")]
    figure = new_figure(10, 2.4 * sum(map(bool, groups)))
    axes = figure.subplots(sum(map(bool, groups)), sharex=True)
    for axis, names in zip(axes, groups, strict=False):
        for name in names:
            style = {"r": "--", "y": ".-"}.get(name[0], "-")
            held = "default" if name[0] in "ry" else "steps-post"
            axis.plot(scale * columns["t"], columns[name], style, drawstyle=held, label=name)
        axis.grid(alpha=0.3)
        axis.legend(fontsize=8)
    axes[-1].set(xlabel=f"time ({unit})")
    return figure


def _show_growth(axis: Axes, signal: numpy.ndarray, start: float) -> None:
    """Make the axis logarithmic beyond the signal's first size, if it outgrows that by far."""
    if start > 0 and _MOST_GROWTH * start < abs(signal).max() < math.inf:
        axis.set_yscale("symlog", linthresh=10.0 ** math.ceil(math.log10(start)), linscale=2)
        axis.locator_params("y", numticks=7)
        axis.autoscale(axis="y")


def _has_pole_at_zero(loop: ClosedLoop) -> bool:
    """Whether it has more states than other poles. Polynomials in z^-1 do not show these."""

    def compute(field: Field) -> bool:
        law, closed = loop.law(field), loop.loop(field)
        if closed.stride > 1:
            return loop.settling_samples is not None
        if loop.plant.shape == (1, 1):
            ratios = loop.plant.ratio.polynomials(field), law.polynomials(field)[0]
            states = sum(max(len(trimmed(field, p)) for p in sides) - 1 for sides in ratios)
        else:
            states = len(loop.plant.rows(field)[0]) + len(law.realisation().states)
        return states >= len(trimmed(field, closed.characteristic))

    return bool(loop.evaluate(compute))


def _draw_map(design: Design, axis: Axes) -> None:
    angle = numpy.linspace(0, 2 * numpy.pi, 361)
    axis.fill(numpy.cos(angle), numpy.sin(angle), facecolor="0.96", edgecolor="0.5", linewidth=1)
    sampled = design.loop.plant.sampled
    hidden, visible = design.loop.located_poles(6)
    closed = [complex(root) for root in all_roots(hidden + visible)]
    stride = design.loop.evaluate(lambda field: design.loop.loop(field).stride)
    label = "closed-loop poles" + (f", per {stride} samples" if stride > 1 else "")
    groups: list[tuple[Sequence[SupportsComplex], str, dict[str, Any]]] = [
        (sampled.poles(6), "plant poles", {"marker": "x", "color": "C0"}),
        (
            sampled.zeros(6) if sampled.shape == (1, 1) else (),
            "plant zeros",
            {"marker": "o", "color": "C2"},
        ),
        (
            [*closed, 0] if not closed or _has_pole_at_zero(design.loop) else closed,
            label,
            {"marker": "s", "color": "C3", "markersize": 10},
        ),
    ]
    far = []
    for roots, name, style in groups:
        points = numpy.array([complex(root) for root in roots])
        near = points[abs(points) <= _FARTHEST]
        if len(near) < len(points):
            sizes = [f"{size:.4g}" for size in sorted(abs(points))[::-1] if size > _FARTHEST]
            more = ", ..." if len(sizes) > 3 else ""
            far.append(f"{name} at |z| = {', '.join(sizes[:3])}{more}")
        if len(near):
            axis.plot(near.real, near.imag, linestyle="", fillstyle="none", label=name, **style)
    if far:
        text = "\n".join(["Off the map:", *far])
        axis.text(0.02, 0.02, text, fontsize=8, transform=axis.transAxes, in_layout=False)
    axis.set(aspect="equal", adjustable="datalim", xlabel="Re z", ylabel="Im z")
    axis.margins(0.08, 0.3)
    axis.set_title("z-plane and the unit circle", fontsize=10)
    axis.grid(alpha=0.3)
    axis.legend(fontsize=8, loc="upper left")
