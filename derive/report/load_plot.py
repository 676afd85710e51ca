"""The response to a load step, as a panel of a design's picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy

from derive.designs.result import Design
from derive.designs.verdict.disturbances import load_text
from derive.report.figures import time_unit
from derive.report.scenario import samples_to_recover

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 150
# One for each of the first inputs.
_STYLES = ("-", "--", "-.", ":")


def draw_loads(design: Design, axis: Axes) -> None:
    """It has a time axis of its own, since it may last far longer than the step response."""
    loop, period = design.loop, float(design.period)
    curves = loop.load_curves(samples_to_recover(design))
    scale, unit = time_unit(curves.samples[-1] * period)
    time = scale * period * numpy.array(curves.samples)
    marker = "o" if len(time) <= _MOST_MARKERS else ""
    outputs, inputs = design.plant.shape
    for j, (style, signals) in enumerate(zip(_STYLES, curves.outputs, strict=False), 1):
        for i, signal in zip(loop.plant.tracked, signals, strict=False):
            label = f"y{i + 1}" if outputs > 1 else "y"
            label += f", load at u{j}" if inputs > 1 else " at the samples"
            axis.plot(time, signal, style, color=f"C{i}", marker=marker, markersize=3, label=label)
    axis.axhline(0, color="0.5", linestyle="--", linewidth=1, zorder=1)
    ideal = ", without limits" if design.hardware.limited else ""
    axis.set_title(f"unit load step at the input{ideal}: {load_text(loop, 4)}", fontsize=10)
    axis.set(xlabel=f"time ({unit})", ylabel="output")
    axis.grid(alpha=0.3)
    if any(curves.outputs):
        axis.legend(fontsize=8, ncols=min(inputs, len(_STYLES)))
