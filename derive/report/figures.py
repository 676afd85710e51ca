"""Figures that belong to no window, and so change no global state of Matplotlib."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy

from derive.designs.record import DesignRecord
from derive.errors import DeadbeatError, excerpt
from derive.reading.files import FilePath

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def new_figure(width: float, height: float) -> "Figure":
    """The size is in inches."""
    from derive.report.notebook_figure import NotebookFigure  # Matplotlib is slow to import.

    return NotebookFigure(figsize=(width, height), layout="constrained")


def entitle(figure: "Figure", shown: str, design: DesignRecord, *, as_run: bool = False) -> None:
    """What is `shown`, of which design, and whether its loop fails. `as_run` is with hardware."""
    parts = [] if design.method == "given" else [design.method]
    parts.append(f"period {float(design.period):.4g} s")
    if as_run and design.hardware.limited:
        parts.append("limited input")
    failure = ""
    if design.stable is False:
        failure = " (UNSTABLE)"
    elif as_run and design.run and not design.run.recovers:
        failure = " (not seen to recover)"
    figure.suptitle(f"{shown}: {', '.join(parts)}{failure}", fontsize=11, parse_math=False)


def image_format(path: FilePath) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise DeadbeatError(
            f"The name of the plot, '{excerpt(path)}', must end in .png, .svg, .pdf or .jpg."
        )
    return kind


def image(figure: "Figure", kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=100)
    return buffer.getvalue()


def spans_decades(values: numpy.ndarray) -> bool:
    return bool(len(values) and values.min() > 0 and values.max() >= 20 * values.min())


def label_plainly(axis: "Axis", values: numpy.ndarray) -> None:
    """Matplotlib's own labels run into each other on a logarithmic axis of a decade or two."""
    from matplotlib.ticker import LogLocator, NullFormatter

    if values.max() < 1000 * values.min():
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def time_unit(seconds: float) -> tuple[float, str]:
    return (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
