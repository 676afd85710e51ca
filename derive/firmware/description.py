"""The comment at the top of exported code. It states only what was checked."""

import json
from collections.abc import Iterator

from derive.analysis.saturation.judging import Judged
from derive.analysis.saturation.run_text import failure, findings
from derive.controllers.law import Law
from derive.designs.complex_law import complex_gains, gains_text, worth_repeating
from derive.designs.result import Design
from derive.firmware.controller import Controller
from derive.firmware.word_length.rounded_loop import RoundedLoop
from derive.reading.hardware import Hardware
from derive.text.plain import exact_text, number_text

FIGURE_DIGITS, _GAIN_DIGITS = 6, 10
NOT_JUDGED = (
    "NOT JUDGED IN A LOOP: there is no plant here, so nothing is known of a loop's stability or "
    "of its recovery from a limit."
)
_SCHEMES = {
    "recovery": "with model-recovery anti-windup",
    "plain": "and the law remembers its output as it was clamped",
}


def design_facts(controller: Controller) -> list[str]:
    design, schedule = controller.design, controller.schedule
    assert design is not None
    plant = schedule.entry.plant if schedule else design.plant.description()
    period = schedule.entry.period if schedule else exact_text(design.period)
    unit = " s" if design.loop.plant.is_continuous else ""
    return [
        f"A digital controller, written by deadbeat. Method: {design.method}",
        f"Plant: {plant if isinstance(plant, str) else json.dumps(plant)}",
        f"Period: {period}{unit}",
        *_signal_facts(design, controller.own_law),
        *([] if schedule else _complex_facts(design)),
    ]


def _signal_facts(design: Design[Law], law: Law) -> Iterator[str]:
    """What the caller must know to connect it."""
    channels = design.plant.channels
    if not channels.tracks_all:
        yield f"The reference r is for {', '.join(f'y[{i}]' for i in channels.tracked)}."
    if waves := design.advice.reference.sinusoids:
        yield f"The law is made for r with sinusoids of {', '.join(each.name for each in waves)}."
    if law.reads_state:
        yield "y has the plant's states in order, and then any tracked output that is not a state."
    if law.reads_disturbances:
        yield "d has this sample's measured disturbances, in the order of the columns of Bd."
    if getattr(design.plant, "frame_speed", None):
        yield (
            "All signals are in the turning frame. Turn the output into the fixed frame by the "
            "angle at which y was measured, whatever the delay: the gains allow for the rest."
        )


def _complex_facts(design: Design[Law]) -> Iterator[str]:
    if design.loop.symbolic or not design.plant.channels.is_complex:
        return
    gains = gains_text(worth_repeating(complex_gains(design, design.controller)), _GAIN_DIGITS)
    shown = (f"{name} = [{'; '.join(map(', '.join, rows))}]" for name, rows in gains.items())
    if gains:
        yield f"Complex gains, on each pair (real, imaginary): {', '.join(shown)}"


def hardware_facts(hardware: Hardware, output: str) -> Iterator[str]:
    if hardware.limited:
        yield f"Limits: {hardware.limits_text(output)}, {_SCHEMES[hardware.anti_windup]}"
    if hardware.noisy:
        yield f"Sensor: {hardware.sensor_text()}"


def stability(loop: RoundedLoop, hardware: Hardware) -> str:
    held = f"With its coefficients in {loop.word}, in the {loop.structure} structure, the loop"
    if loop.fault:
        return f"{held} is UNSTABLE. {loop.fault}"
    stable = "stable while no limit acts" if hardware.limited else "stable"
    state = stable if loop.stable else "UNSTABLE"
    radius = number_text(loop.spectral_radius, FIGURE_DIGITS)
    return f"{held} around the exact plant is {state}: its largest pole has |z| = {radius}."


def run_summary(judged: Judged, hardware: Hardware, c_type: str) -> str:
    if not judged.run.recovers:
        return failure(judged, hardware, c_type)
    stated = {"the limits": hardware.limited, "the sensor": hardware.noisy}
    parts = [part for part, is_stated in stated.items() if is_stated]
    using = f"with {' and '.join(parts)}" if parts else "with no limits and an exact sensor"
    lead = (
        f"This code was run in {c_type}, operation by operation, around the exact plant, {using}."
    )
    return " ".join([lead, *findings(judged.run, hardware)])
