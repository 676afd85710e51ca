"""Bode and Nyquist plots of a design's loop gain, with the margins marked."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING

import numpy

from derive.analysis.loop_gain import LoopGain, Mark, loop_gain
from derive.arithmetic.precision import decide
from derive.designs.result import Design
from derive.errors import DeadbeatError, require_numeric
from derive.report.figures import entitle, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LOOP_KINDS = ("bode", "nyquist", "margins")

_WIDTHS = {"bode": 7.5, "nyquist": 7.0, "margins": 12.5}
_MOST_DECIBELS = 80
_GAIN, _PHASE, _PEAK = "C1", "C2", "C3"
_GUIDE = "0.5"


def loop_figure(design: Design, kind: str) -> Figure:
    """The loop is opened at the plant's input."""
    require_numeric(design.loop.symbols | design.period.free_symbols, "A plot")
    if design.plant.shape[1] != 1 or design.controller.stride > 1:
        raise DeadbeatError(
            "A Bode or Nyquist plot needs one input, and a law that does not vary with time. "
            "For other loops, vary a gain or a dead time with robust."
        )
    stable, loop = bool(design.stable), design.loop.loop
    gain = decide(
        lambda field: loop_gain(field, loop(field).openings()[0], stable=stable), 6, loop.lost_bits
    )
    period = float(design.period)
    figure = new_figure(_WIDTHS[kind], 6.2)
    columns = {"bode": ("gain", "phase"), "nyquist": ("plane", "plane")}
    shown = [column for name, column in columns.items() if kind in (name, "margins")]
    axes = figure.subplot_mosaic([list(row) for row in zip(*shown, strict=True)])
    if "gain" in axes:
        _draw_bode(gain, period, axes["gain"], axes["phase"])
    if "plane" in axes:
        _draw_nyquist(gain, axes["plane"])
    if stable:
        _list_margins(figure, gain, period)
    entitle(figure, "Loop gain L", design)
    return figure


def _decibels(value: complex) -> float:
    return 20 * math.log10(abs(value))


def _gain_marks(gain: LoopGain) -> list[Mark]:
    return [mark for mark in (gain.upper_gain, gain.lower_gain) if mark]


def _list_margins(figure: Figure, gain: LoopGain, period: float) -> None:
    from matplotlib.lines import Line2D

    def at(mark: Mark) -> str:
        return f"at {mark.angle / period:.5g} rad/s"

    rows = [(_GAIN, "gain margin: no limit")] if gain.upper_gain is None else []
    for mark in _gain_marks(gain):
        way = " downwards" if mark is gain.lower_gain else ""
        rows.append((_GAIN, f"gain margin{way}: {abs(_decibels(mark.value)):.3g} dB {at(mark)}"))
    phase, samples = "no limit", gain.delay_samples
    if gain.phase:
        phase = f"{abs(math.degrees(cmath.phase(-gain.phase.value))):.3g}° {at(gain.phase)}"
    delay = "no limit" if samples is None else f"{samples * period:.3g} s, or {samples:.3g} T"
    rows += [(_PHASE, f"phase margin: {phase}"), ("none", f"delay margin: {delay}")]
    if gain.nearest:
        peak = 1 / abs(1 + gain.nearest.value)
        rows.append((_PEAK, f"peak sensitivity: {peak:.3g} {at(gain.nearest)}"))
    lines = [Line2D([], [], color=color, linewidth=2.5, label=text) for color, text in rows]
    figure.legend(handles=lines, loc="outside lower center", ncols=2, fontsize=9, frameon=False)


def _phases(values: numpy.ndarray) -> numpy.ndarray:
    """In degrees. They fall by 180 through a pole on the circle, and rise through a zero."""
    phases = numpy.unwrap(numpy.nan_to_num(numpy.angle(values, deg=True)), period=360)
    steps = numpy.diff(phases)
    jumps = numpy.where(abs(values[1:]) > 1, -180, 180)
    steps = numpy.where(abs(steps) > 170, jumps, steps)
    return numpy.cumsum([phases[0], *steps])


def _draw_bode(gain: LoopGain, period: float, above: Axes, below: Axes) -> None:
    speeds = gain.angles / period
    with numpy.errstate(divide="ignore"):
        levels = 20 * numpy.log10(abs(gain.values))
    phases = _phases(gain.values)
    if gain.phase:
        phases -= 360 * round((numpy.interp(gain.phase.angle, gain.angles, phases) + 180) / 360)
    elif phases[0] > 90:
        phases -= 360

    def place(mark: Mark) -> tuple[float, float]:
        """A mark at zero frequency is drawn at the left end."""
        phase = float(numpy.interp(mark.angle, gain.angles, phases))
        return max(mark.angle / period, speeds[0]), phase

    above.semilogx(speeds, levels)
    below.semilogx(speeds, phases)
    above.axhline(0, color=_GUIDE, linewidth=1)
    turns = range(math.ceil((phases.min() - 190) / 360), math.floor((phases.max() - 170) / 360) + 1)
    for level in {-180, *(180 + 360 * turn for turn in turns[-12:])}:
        below.axhline(level, color=_GUIDE, linewidth=1)
    for mark in _gain_marks(gain):
        speed, phase = place(mark)
        above.plot([speed] * 2, [0, _decibels(mark.value)], color=_GAIN, linewidth=2.5)
        below.plot(speed, phase, "o", color=_GAIN)
    if gain.phase:
        speed, phase = place(gain.phase)
        below.plot([speed] * 2, [-180, phase], color=_PHASE, linewidth=2.5)
        above.plot(speed, 0, "o", color=_PHASE)
    if gain.nearest:
        for axis in (above, below):
            axis.axvline(place(gain.nearest)[0], color=_PEAK, linestyle=":", linewidth=1)
    low, high = above.get_ylim()
    above.set_ylim(max(low, min(high, 0) - _MOST_DECIBELS), min(high, 2 * _MOST_DECIBELS))
    below.sharex(above)
    above.set(ylabel="gain (dB)")
    below.set(ylabel="phase (degrees)", xlabel="frequency (rad/s), up to π/T")
    for axis in (above, below):
        axis.margins(x=0.02)
        axis.grid(alpha=0.3, which="both")


def _draw_nyquist(gain: LoopGain, axis: Axes) -> None:
    values, circle = gain.values, numpy.exp(1j * numpy.linspace(0, 2 * numpy.pi, 361))
    marked = [abs(mark.value) for mark in _gain_marks(gain)]
    # The view is of the point -1, so a far crossover is left to the Bode plot.
    reach = max(2.2, 1.3 * abs(values).min(), *(1.2 * size for size in marked if size < 4))
    # A jump through a pole on the circle is no part of the curve.
    curve = numpy.where(abs(values) > 50 * reach, numpy.nan, values)
    axis.plot(circle.real, circle.imag, color=_GUIDE, linewidth=0.8)
    axis.plot(curve.real, curve.imag, color="C0", label="ω from 0 to π/T")
    axis.plot(curve.real, -curve.imag, "--", color="C0", linewidth=0.8, label="its mirror image")
    axis.plot(-1, 0, "k+", markersize=12)
    seen = numpy.flatnonzero(abs(values[:-1]) < 0.9 * reach)
    if len(seen):
        way = numpy.cumsum(abs(numpy.diff(values))[seen].clip(max=reach / 4))
        for index in seen[numpy.searchsorted(way, way[-1] * numpy.array([0.2, 0.7]))]:
            tail, head = ((point.real, point.imag) for point in values[index : index + 2])
            style = {"arrowstyle": "-|>", "color": "C0", "mutation_scale": 16}
            axis.annotate("", head, tail, arrowprops=style)
    for mark in _gain_marks(gain):
        axis.plot([-1, mark.value.real], [0, 0], color=_GAIN, linewidth=2.5)
    if gain.phase:
        arc = -numpy.exp(1j * numpy.linspace(0, cmath.phase(-gain.phase.value), 60))
        axis.plot(arc.real, arc.imag, color=_PHASE, linewidth=2.5)
    if gain.nearest:
        clear = abs(1 + gain.nearest.value) * circle - 1
        axis.plot(clear.real, clear.imag, ":", color=_PEAK)
        axis.plot(gain.nearest.value.real, gain.nearest.value.imag, "o", color=_PEAK, markersize=4)
    axis.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="Re L", ylabel="Im L")
    axis.set_aspect("equal")
    axis.grid(alpha=0.3)
    axis.legend(fontsize=8, loc="upper right")
