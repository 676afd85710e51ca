"""What makes a stable loop unfit to build, whichever method it came from."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy
import sympy

from derive.analysis.assessment import Assessment, ClosedLoop, Figure
from derive.analysis.step import BAND, MOST_SAMPLES
from derive.designs.advice import Caution, Fault
from derive.designs.cures import Cure, Remedy
from derive.designs.record import AS_WRITTEN, DesignRecord
from derive.designs.verdict.conditions import unmet_conditions
from derive.designs.verdict.fragility import fatal_error
from derive.designs.verdict.sensor import coarse_sensor
from derive.designs.verdict.sentences import follows_steps, samples_text
from derive.designs.verdict.sinusoids import followed
from derive.designs.verdict.trials import WayOut, loop_order, untried, way_out
from derive.model.poles_zeros import Root, roots_text
from derive.reading.hardware import Hardware
from derive.reading.values import exact
from derive.text.recommended import FOR_CHOSEN_POLES, FOR_STATES

# An overshoot in percent, far past the usual 20 so that a caution is rare enough to be read.
_MOST_OVERSHOOT = 50
# A cancelled mode is worth a caution if it lasts so many samples, and so many times the step.
_LINGERING, _RINGING = (50, 10), (10, 3)
_ROOT_DIGITS = 12
CLIPPED = "clipped sinusoid"
# Where a candidate's poles may go, if those at 0 ask too much; and how many of them at most.
_SLOWER_POLES, _MOST_POLES = (0.5, 0.8), 6
_USUAL_SENSITIVITY = 2
# Past this order, a loop with an integrator and every pole at 0 is as a rule fragile.
_MOST_DEADBEAT_ORDER = 2


def cautions(design: DesignRecord) -> Iterator[Caution]:
    found = list(_faults(design))
    for each in found:
        if isinstance(each, Fault):
            yield _with(
                each, way_out(design, each.remedy, partial(_objection, design, each, found))
            )
        else:
            yield each


def without_trial(fault: Fault) -> Caution:
    return _with(fault, untried(fault.remedy))


def _with(fault: Fault, way: WayOut) -> Caution:
    return Caution(fault.kind, f"{fault.text} {way.text}", fault.severe, way.cure)


def _objection(
    design: DesignRecord, fault: Fault, before: list[Caution], trial: DesignRecord
) -> str | None:
    """A cure removes its fault, and brings no new one that is as grave.

    So each cure leaves fewer severe cautions, or no more of those and fewer of the others, and
    no chain of cures can lead back to where it began.
    """
    known = {(each.kind, each.severe) for each in before}
    if design.model == AS_WRITTEN:  # It was loaded, without the cautions of its method's own.
        known |= {(each.kind, each.severe) for each in trial.advice.cautions(trial.loop)}
    # Thin margins are the usual objection, and cost far less to find than the step's figures.
    for each in chain(_thin_margins(trial), _faults(trial)):
        if each.kind == fault.kind:
            return "still gets this caution"
        if (each.kind, each.severe) not in known and each.severe >= fault.severe:
            return f'gets the caution "{each.kind}"'
    return None


def _faults(design: DesignRecord) -> Iterator[Caution]:
    """The runs come last, since a trial stops at its first objection."""
    loop = design.loop
    if loop.symbolic:
        yield from unmet_conditions(design)
    if loop.symbolic or not loop.stable:
        return
    figures = loop.assess(6, with_margins=False)
    if not (figures.complete and loop.noise_gain(6).complete):
        text = f"The response is still moving after {MOST_SAMPLES} samples. The figures end there."
        yield Caution("unfinished", text)
    own = list(design.advice.cautions(loop))
    yield from own
    overshoot = _size(figures.overshoot_percent)
    if overshoot > _MOST_OVERSHOOT and follows_steps(design, figures):
        yield Caution("overshoot", f"The output overshoots by {overshoot:.4g}%.", severe=True)
    yield from _thin_margins(design)
    yield from coarse_sensor(loop, design.hardware)
    said = {caution.kind for caution in own}
    yield from (each for each in _cancelled_modes(design, figures) if each.kind not in said)
    if design.run:
        yield from clipped_sinusoids(design, design.hardware, design.run.step)


def _size(figure: Figure) -> float:
    return math.inf if figure is None else abs(float(figure))


def _thin_margins(design: DesignRecord) -> Iterator[Caution]:
    if not (error := fatal_error(design.loop)):
        return
    loads = design.loop.load_responses(_ROOT_DIGITS)
    removes_loads = all(each.band_settling_samples is not None for each in loads)
    needs_integral = removes_loads and design.method != FOR_STATES
    candidates = [_from_requirements(design, integral=needs_integral)]
    # A method that cancels no pole places them all, and needs its own number of them.
    if design.plant.shape == (1, 1) and design.advice.cures.slow_pole:
        candidates += _with_slower_poles(design, Cure({"method": FOR_CHOSEN_POLES}))
    remedy = Remedy(tuple(candidates), "gives wider margins", "another period")
    text = f"The margins are thin: {error} makes the loop unstable."
    yield Fault("margins", text, severe=True, remedy=remedy)


def _from_requirements(design: DesignRecord, *, integral: bool) -> Cure:
    """State feedback that chooses its own poles. A stricter limit that was asked for is kept."""
    options: dict[str, str | float] = {"method": FOR_STATES}
    if integral and not design.options.get("integral"):
        options["integral"] = True
    most = min(_USUAL_SENSITIVITY, _sensitivity_limit(design))
    return Cure(options | {"max_sensitivity": most}, ("poles", "observer_poles"))


def _sensitivity_limit(design: DesignRecord) -> float:
    limit = design.options.get("max_sensitivity")
    return math.inf if limit is None else float(exact(limit, "the sensitivity limit"))


def _with_slower_poles(design: DesignRecord, cure: Cure) -> tuple[Cure, ...]:
    count = min(loop_order(design) + design.advice.reference.degree, _MOST_POLES)
    lists = (",".join([str(pole)] * count) for pole in _SLOWER_POLES)
    return tuple(replace(cure, options={**cure.options, "poles": each}) for each in lists)


def clipped_sinusoids(design: DesignRecord, hardware: Hardware, step: float) -> Iterator[Caution]:
    """A sinusoid that the limits would clip is run at a smaller amplitude, so it gets this."""
    if not hardware.limited:
        return
    low, high = hardware.box(design.plant.shape[1])
    room, size = max(float(numpy.minimum(-low, high).max()), 0), abs(step)
    for each in followed(design.loop.tracked_only, design.advice.reference, 6):
        swing = _size(each.input_amplitude)
        if size * swing > room:
            yield Caution(
                CLIPPED,
                f"A sinusoid of {each.wave.name} with the step's amplitude, {size:g}, needs an "
                f"input that swings by {size * swing:.4g} about zero, which the limits clip. "
                f"They allow an amplitude of at most {room / swing:.4g}.",
                severe=True,
            )


def _cancelled_modes(design: DesignRecord, figures: Assessment) -> Iterator[Caution]:
    """The loop's poles that are the plant's own poles or zeros, and so do not show in a step."""
    loop, settling = design.loop, figures.band_settling_samples
    if settling is None or not _size(figures.spectral_radius):
        return
    if loop.evaluate(lambda field: loop.loop(field).stride) > 1:
        return
    poles = [root for part in loop.located_poles(_ROOT_DIGITS) for root in part]
    slow = _lasting(poles, settling, *_LINGERING)
    if slow and (root := _slowest_among(slow, loop.plant.sampled.poles(_ROOT_DIGITS))):
        yield from _lingering(design, root)
    alternating = [root for root in _lasting(poles, settling, *_RINGING) if _value(root).real < 0]
    if not alternating or loop.plant.shape != (1, 1):
        return
    if root := _slowest_among(alternating, loop.plant.sampled.zeros(_ROOT_DIGITS)):
        yield Fault(
            "ringing",
            f"The input rings: the law cancels the plant's zero at z = {_named(root)}, and that "
            f"swing takes {samples_text(design, _duration(root))} to fall to {BAND:.0%}.",
            remedy=Remedy((design.advice.cures.ringing,), "leaves the zero alone"),
        )


def _lingering(design: DesignRecord, root: Root) -> Iterator[Caution]:
    cure = design.advice.cures.slow_pole
    if cure is None or not _is_reached(design.loop, root):
        return
    candidates = [_from_requirements(design, integral=True)]
    if design.plant.shape == (1, 1):
        candidates += _with_slower_poles(design, cure)
        # The method's own cure needs no search, so its trial takes a tenth of the time.
        if "poles" not in cure.options or _may_be_deadbeat(design):
            candidates.insert(0, cure)
    yield Fault(
        "slow pole",
        f"The law cancels the plant's slow pole at z = {_named(root)}, so a disturbance at the "
        f"input lingers: that mode takes {samples_text(design, _duration(root))} to fall to "
        f"{BAND:.0%}.",
        remedy=Remedy(tuple(candidates), "moves the pole, at the cost of noise gain or speed"),
    )


def _may_be_deadbeat(design: DesignRecord) -> bool:
    return loop_order(design) <= _MOST_DEADBEAT_ORDER and _sensitivity_limit(design) == math.inf


def _is_reached(loop: ClosedLoop, root: Root) -> bool:
    """No law moves a mode that the plant itself hides behind a zero."""
    zeros = loop.plant.sampled.zeros(_ROOT_DIGITS) if loop.plant.shape == (1, 1) else ()
    return _slowest_among([root], zeros) is None


def _value(root: Root) -> complex:
    return complex(sympy.S(root.value))


def _named(root: Root) -> str:
    digits = max(4, 2 - math.floor(math.log10(1 - abs(_value(root)))))
    return roots_text([root], digits)


def _duration(root: Root) -> int:
    size = abs(_value(root))
    return math.ceil(math.log(BAND) / math.log(size)) if 0 < size < 1 else 0


def _lasting(roots: list[Root], settling: int, samples: int, times: int) -> list[Root]:
    return [root for root in roots if _duration(root) >= max(samples, times * settling)]


def _slowest_among(roots: list[Root], places: Iterable[sympy.Expr]) -> Root | None:
    """A law with rounded coefficients cancels only nearly."""
    points = list(map(complex, places))
    near = [
        root
        for root in roots
        if any(abs(point - _value(root)) < 1e-3 * (1 - abs(_value(root))) for point in points)
    ]
    return max(near, key=_duration, default=None)
