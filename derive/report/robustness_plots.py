"""The largest pole against one parameter, and the map of the stable region of two."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy
import sympy

from derive.analysis.plant_families.domain import Range
from derive.analysis.plant_families.grid import StabilityMap, is_logarithmic, radius_curve, spaced
from derive.errors import DeadbeatError
from derive.report.figures import label_plainly, new_figure
from derive.studies.robust.findings import MapSection, Robustness
from derive.text.words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS, _POINTS_BETWEEN_EDGES = 240, 12
_HIGHEST = 2.0
_MOST_LABELS = 8
_STABLE, _EDGE = "C2", "C3"


def robustness_figure(result: Robustness) -> Figure:
    if not (result.map or result.sections):
        raise DeadbeatError("A condition in symbols has no plot. Give a range: NAME=FROM:TO.")
    section = None if result.map else _within_reach(result.sections[0])
    figure = new_figure(8, 6 if result.map else 4.8)
    axis = figure.subplots()
    if section:
        _draw_section(axis, section, *result.nominal.values())
        spans: Sequence[Range] = [section.span]
    else:
        assert result.map is not None
        _draw_map(figure, axis, result.map, result)
        spans = result.map.ranges
    for span, side, scale in zip(
        spans, (axis.xaxis, axis.yaxis), (axis.set_xscale, axis.set_yscale), strict=False
    ):
        side.set_label_text(span.name, parse_math=False)
        if is_logarithmic(span):
            scale("log")
            label_plainly(side, numpy.array([float(span.low), float(span.high)]))
    title = f"Stability against {listed(span.name for span in spans)}: {result.controller}"
    figure.suptitle(textwrap.fill(title, 90, max_lines=2), fontsize=11, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8, frameon=False)
    return figure


def _within_reach(section: MapSection) -> MapSection:
    """A range without an end is drawn to a little beyond its last edge."""
    span, found = section.span, section.intervals
    marks = [edge.value for edge in found.edges] + [e for e in (span.low, span.high) if e.is_finite]
    first, last = (sympy.Rational(end(marks, default=0)) for end in (min, max))
    room = (last - first or abs(last) or sympy.S(2)) / 2
    ends = {-sympy.oo: first - room, sympy.oo: last + room}
    stable = tuple((ends.get(low, low), ends.get(high, high)) for low, high in found.stable)
    shown = Range(span.name, ends.get(span.low, span.low), ends.get(span.high, span.high))
    return MapSection(shown, replace(found, stable=stable), section.family)


def _draw_section(axis: Axes, section: MapSection, nominal: sympy.Expr | None) -> None:
    span, found = section.span, section.intervals
    ends = [span.low, *(sympy.Rational(edge.value) for edge in found.edges), span.high]
    # Points between the edges too, so that the narrowest gap shows.
    shares = [sympy.Rational(k, _POINTS_BETWEEN_EDGES) for k in range(_POINTS_BETWEEN_EDGES)]
    between = (low + (high - low) * share for low, high in pairwise(ends) for share in shares)
    marked = [nominal] if nominal is not None and span.low <= nominal <= span.high else []
    values = sorted({*spaced(span, _POINTS), *between, *marked}, key=float)
    radii = radius_curve(section.family, values)
    axis.plot([float(value) for value in values], radii, label="largest pole")
    axis.axhline(1, color="0.4", linestyle="--", linewidth=1)
    for index, (low, high) in enumerate(found.stable):
        label = None if index else "stable"
        axis.axvspan(float(low), float(high), color=_STABLE, alpha=0.15, label=label)
    for index, edge in enumerate(found.edges):
        axis.plot(float(edge.value), 1, "o", color=_EDGE, label=None if index else "edge")
        if edge.frequency is not None and len(found.edges) <= _MOST_LABELS:
            right = 2 * edge.value > span.low + span.high and not is_logarithmic(span)
            axis.annotate(
                f"{float(edge.frequency):.5g} rad/s",
                (float(edge.value), 1),
                xytext=(-6 if right else 6, 20 if index % 2 else 7),
                textcoords="offset points",
                ha="right" if right else "left",
                fontsize=8,
                color=_EDGE,
                bbox={"color": "w", "alpha": 0.8, "pad": 1},
            )
    for value in marked:
        axis.plot(float(value), radii[values.index(value)], "k*", markersize=11, label="nominal")
    known = radii[numpy.isfinite(radii)]
    if len(known) and known.min() < _HIGHEST < known.max():
        axis.set_ylim(known.min() - 0.05, _HIGHEST)
    axis.set(xlim=(float(span.low), float(span.high)), ylabel="largest pole |z| (per sample)")
    axis.grid(alpha=0.3)


def _draw_map(figure: Figure, axis: Axes, grid: StabilityMap, result: Robustness) -> None:
    from matplotlib.ticker import MaxNLocator

    x, y = (numpy.array(values, dtype=float) for values in grid.values)
    radii = numpy.ma.masked_invalid(numpy.array(grid.spectral_radius).T.clip(max=1e6))
    axis.set_facecolor("0.88")
    if (radii >= 1).any():
        axis.fill([], [], color="0.88", label="unstable")
    if radii.count() and radii.min() < 1:
        top = min(radii.max(), 1)
        levels = numpy.array(MaxNLocator(8).tick_values(min(radii.min(), top - 0.01), top))
        levels = numpy.unique(levels.clip(max=1))
        filled = axis.contourf(x, y, radii, levels, cmap="YlGn_r")
        figure.colorbar(filled, label="largest pole |z| (per sample)")
        if radii.max() > 1:
            axis.contour(x, y, radii, [1], colors=_EDGE, linewidths=2)
            axis.plot([], [], color=_EDGE, linewidth=2, label="limit of stability")
    if outside := [r for r in (1.05, 1.2, 1.5, 2, 5) if radii.min() < r < radii.max()]:
        lines = axis.contour(x, y, radii, outside, colors="0.5", linewidths=0.7)
        axis.clabel(lines, fmt="%g", fontsize=7)
    point = {name: float(value) for name, value in result.nominal.items() if value is not None}
    if len(point) == 2:
        axis.plot(*point.values(), "*", color="w", mec="k", markersize=14, label="nominal")
        edges = [
            (point | {section.span.name: float(edge.value)}).values()
            for section in result.sections
            for edge in section.intervals.edges
        ]
        if edges:
            axis.plot(
                *zip(*edges, strict=True),
                "ko",
                markersize=4,
                label="edges in line with the nominal point",
            )
