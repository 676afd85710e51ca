"""The picture of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy

from derive.report.figures import label_plainly, new_figure, spans_decades
from derive.studies.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sweep_figure(sweep: Sweep) -> Figure:
    figure = new_figure(8, 7)
    effort, settling, radius = axes = figure.subplots(3, sharex=True)
    values = numpy.array([float(point.value) for point in sweep.points])

    def column(name: str) -> numpy.ndarray:
        entries = (getattr(point, name) for point in sweep.points)
        return numpy.array([numpy.nan if entry is None else float(entry) for entry in entries])

    for axis, name, label in (
        (effort, "peak_input", "peak input (per unit step)"),
        (settling, "settling_time", "settling time (s)"),
        (radius, "spectral_radius", "largest pole |z| (per sample)"),
    ):
        heights = column(name)
        axis.plot(values, heights, "o-", markersize=4)
        axis.set_ylabel(label)
        known = heights[numpy.isfinite(heights)]
        if spans_decades(known):
            axis.set_yscale("log")
            label_plainly(axis.yaxis, known)
        elif not len(known):
            axis.set_yticks([])
            why = "none at any point" if any(p.stable for p in sweep.points) else "no stable loop"
            axis.text(0.5, 0.5, why, ha="center", color="0.4", transform=axis.transAxes)
        axis.grid(alpha=0.3)
    radius.axhline(1, color="0.4", linestyle="--", linewidth=1, label="limit of stability")
    unstable = numpy.array([point.stable is False for point in sweep.points])
    if unstable.any():
        radius.plot(
            values[unstable],
            column("spectral_radius")[unstable],
            "X",
            color="C3",
            markersize=8,
            label="unstable",
        )
        for axis in axes:
            axis.vlines(
                values[unstable],
                0,
                1,
                "C3",
                alpha=0.15,
                linewidth=8,
                transform=axis.get_xaxis_transform(),
            )
    radius.legend(fontsize=8)
    name = "sampling period (s)" if sweep.parameter == "period" else sweep.parameter
    radius.set_xlabel(name, parse_math=False)
    if spans_decades(values):
        radius.set_xscale("log")
        label_plainly(radius.xaxis, values)
    how = "one controller, on a changing plant" if sweep.fixed else "designed anew at each point"
    varied = "the period" if sweep.parameter == "period" else sweep.parameter
    figure.suptitle(f"Sweep of {varied}: {sweep.method}, {how}", fontsize=11, parse_math=False)
    return figure
