"""A law that is too sensitive for its sensor, and the quieter ones to try in its place."""

import math
from collections.abc import Iterator
from decimal import ROUND_FLOOR, Context

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.analysis.saturation.trials import span
from derive.designs.advice import Fault
from derive.designs.cures import Cure, Remedy
from derive.reading.hardware import Hardware
from derive.text.recommended import FOR_ANY_SINGLE_LOOP

NOISE = "noise"
# The share of the input's range that one count of the sensor may move it by.
_MOST_PER_COUNT = 0.2
# Each candidate's noise gain is the last one's over this.
_QUIETER = 4


def coarse_sensor(loop: ClosedLoop, hardware: Hardware) -> Iterator[Fault]:
    if not hardware.noisy or loop.symbolic or not loop.stable:
        return
    count, noise = float(hardware.resolution or 0), float(hardware.noise or 0)
    moved, room = max(count, noise) * _noise_gain(loop), _room(loop, hardware)
    if moved > _MOST_PER_COUNT * room > 0:
        error = "One count of the sensor" if count >= noise else "An error of the noise's RMS"
        share = f"{moved / room:.0%} of" if moved < 2 * room else f"{moved / room:.3g} times"
        whole = "its range" if hardware.limited else "its peak in the step"
        yield Fault(
            NOISE,
            f"{error} can move the input by {moved:.3g}, which is {share} {whole}.",
            severe=True,
            remedy=quieter(loop, hardware),
        )


def quiet_enough(hardware: Hardware, inputs: int) -> float:
    """The most noise gain that earns no caution. It is endless without limits or a sensor."""
    if not (hardware.noisy and hardware.limited):
        return math.inf
    error = float(max(hardware.resolution or 0, hardware.noise or 0))
    return _MOST_PER_COUNT * float(span(hardware, inputs).min()) / error


def quieter(loop: ClosedLoop, hardware: Hardware) -> Remedy:
    """For a stable loop with a noisy sensor."""
    if loop.plant.shape != (1, 1):
        return Remedy(otherwise="a better sensor, a longer period, or slower poles")
    error = float(max(hardware.resolution or 0, hardware.noise or 0))
    most = min(_MOST_PER_COUNT * _room(loop, hardware) / error, _noise_gain(loop) / 2)
    gains = (float(Context(1, ROUND_FLOOR).create_decimal(x)) for x in (most, most / _QUIETER))
    # No law with an integrator is quieter than its steady gain, and the search near that is long.
    least = 2 * _steady_input(loop)
    cures = (Cure({"method": FOR_ANY_SINGLE_LOOP, "max_noise_gain": g}) for g in gains if g > least)
    return Remedy(tuple(cures), "costs some samples", "a better sensor or a longer period")


def _noise_gain(loop: ClosedLoop) -> float:
    return float(sympy.S(loop.noise_gain(6).gain))


def _steady_input(loop: ClosedLoop) -> float:
    """The size of the input that holds the output at 1."""
    b, a = loop.evaluate(lambda field: [*map(sum, loop.plant.ratio.polynomials(field))])
    return abs(float(a / b)) if b else math.inf


def _room(loop: ClosedLoop, hardware: Hardware) -> float:
    """The input's range. Without limits, it is that of the input in the judged step."""
    if hardware.limited:
        return float(span(hardware, loop.plant.shape[1]).min())
    peak = loop.assess(6, with_margins=False).peak_input
    return abs(float(sympy.oo if peak is None else peak) * float(hardware.step or 1))
