"""What a program must pass before it is exported: in its loop, or as a bare filter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from derive.analysis.float_plant import float_plant
from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.judging import Judged, Run, judge, untried
from derive.analysis.saturation.recovery_gain import with_checked_proof
from derive.analysis.saturation.run_text import sinusoid_findings, warnings
from derive.analysis.stability import is_stable
from derive.analysis.step import MOST_SAMPLES
from derive.arithmetic.balls import Balls
from derive.codegen.realisation import Realisation, system_of
from derive.designs.hardware import saved_setup
from derive.designs.record import DesignRecord
from derive.designs.verdict.cautions import clipped_sinusoids
from derive.designs.verdict.fragility import fragility_notes
from derive.errors import DeadbeatError, excerpt, require_numeric
from derive.firmware import description, integrators
from derive.firmware.controller import Controller
from derive.firmware.description import FIGURE_DIGITS
from derive.firmware.shipped import Shippable, Shipped
from derive.firmware.structures.forms import Form
from derive.firmware.word_length.number_formats import read_word
from derive.firmware.word_length.rounded_loop import RoundedLoop, RoundingCheck
from derive.firmware.word_length.rounding import Overflow
from derive.firmware.word_length.wordlength import (
    DEFAULT_TOLERANCE,
    digits_caution,
    vanished_text,
)
from derive.reading.hardware import Hardware
from derive.spelling import option, task


class RefusedExport(DeadbeatError):
    """The code would not work. `loop` and `run` are the checks, as far as they got."""

    def __init__(self, message: str, loop: RoundedLoop | None, run: Run | None = None) -> None:
        super().__init__(message)
        self.loop, self.run = loop, run


class UnstableExport(RefusedExport):
    """The loop is unstable with the coefficients as they would be shipped."""


@dataclass(frozen=True)
class Checked:
    """A program, with what the top of its source says before and after its structure."""

    shipped: Shippable
    structure: str
    facts: list[str]
    verdicts: list[str]
    notes: list[str]
    loop: RoundedLoop | None = None
    run: Run | None = None
    anti_windup: AntiWindup | None = None
    # The arguments of `tune`.
    symbols: Sequence[str] = ()


def _held(controller: Controller, kind: str, c_type: str, plain: bool) -> tuple[Form, list[str]]:
    try:
        return controller.held(kind, read_word(c_type), clamped=plain)
    except Overflow as error:
        cure = "Use double, or rescale" if c_type == "float" else "Rescale"
        raise DeadbeatError(f"{error} {cure} the plant's units.") from None


def check_in_loop(
    controller: Controller, hardware: Hardware, structure: str | None, c_type: str, force: bool
) -> Checked:
    controller.require_loop("An export")
    plain = hardware.limited and not hardware.uses_recovery
    kind = controller.require(structure, clamped=plain)
    form = _held(controller, kind, c_type, plain)[0]
    shipped = Shipped(form.realisation(clamped=plain), hardware, c_type)
    saved = saved_scheme(controller, hardware)
    try:
        checked = judged_in_loop(controller, shipped, kind, force and not saved, saved)
    except RefusedExport as refusal:
        if not saved or (isinstance(refusal, UnstableExport) and not force):
            raise
        checked = judged_in_loop(controller, shipped, kind, force)
        return replace(checked, notes=[*checked.notes, _other_scheme_note()])
    return checked


def saved_scheme(controller: Controller, hardware: Hardware) -> AntiWindup | None:
    """The design's own, if the limits are those that it was chosen for."""
    assert controller.design is not None
    scheme = saved_setup(controller.stated, controller.design.plant.shape).scheme_for(hardware)
    return scheme and with_checked_proof(scheme, float_plant(controller.design.loop.plant))


def judged_in_loop(
    controller: Controller,
    shipped: Shipped,
    kind: str,
    force: bool,
    given: AntiWindup | None = None,
) -> Checked:
    """The linear loop with the held coefficients, and then the runs. K is chosen unless `given`."""
    design, hardware, c_type = (
        controller.require_loop("An export"),
        shipped.hardware,
        shipped.c_type,
    )
    plain = hardware.limited and not hardware.uses_recovery
    form, vanished = _held(controller, kind, c_type, plain)
    check = RoundingCheck(controller, design.loop.plant, controller.settling_samples())
    loop = check.judge(kind, read_word(c_type), FIGURE_DIGITS)
    stability = description.stability(loop, hardware)
    if not loop.stable and not force:
        raise UnstableExport(f"{stability} {_cure(check, c_type)}", loop)
    if plain:
        controller.decide(lambda field: controller.require_no_windup(field, shipped.law, kind))
    notes = [*fragility_notes(design.loop), *_cautions(check, loop, hardware, vanished)]
    checked = Checked(shipped, kind, description.design_facts(controller), [stability], notes, loop)
    if not loop.stable:
        scheme = given or untried(check.plant, hardware)
        return replace(checked, notes=[stability, *notes], anti_windup=scheme)
    free = check.free_loop(form)
    waves = design.advice.reference.sinusoids
    judged = judge(
        free, hardware, lambda scheme: shipped.simulator(free.plant, scheme), given, waves
    )
    run, summary = judged.run, description.run_summary(judged, hardware, c_type)
    if design.plant.channels.disturbance_inputs:
        summary += " The disturbances were 0 in every run."
    if not run.recovers and not force:
        raise RefusedExport(" ".join([summary, *warnings(run), how_to_force()]), loop, run)
    failure = [] if run.recovers else [summary]
    checked = replace(
        checked,
        verdicts=[stability, summary],
        notes=[*failure, *warnings(run), *_rounding(run, hardware), *notes],
        run=run,
        anti_windup=judged.anti_windup,
    )
    return with_sinusoid_runs(checked, design, judged, hardware)


def with_sinusoid_runs(
    checked: Checked, design: DesignRecord, judged: Judged, hardware: Hardware
) -> Checked:
    ran = sinusoid_findings(judged, hardware)
    clipped = [each.text for each in clipped_sinusoids(design, hardware, judged.run.step)]
    verdicts, notes = [*checked.verdicts, *ran], [*checked.notes, *ran, *clipped]
    return replace(checked, verdicts=verdicts, notes=notes)


def require_bare(controller: Controller, hardware: Hardware) -> None:
    """Refuses what a filter cannot have without its plant."""
    require_numeric(controller.recipe.symbols, "An export")
    if hardware.noisy or hardware.step is not None or hardware.uses_recovery:
        raise DeadbeatError(
            "A step, a sensor and model recovery need a controller with its plant. Give a design, "
            "or a document with a plant, a period and a controller."
        )


def check_bare(
    controller: Controller, hardware: Hardware, structure: str | None, c_type: str, force: bool
) -> Checked:
    require_bare(controller, hardware)
    kind = controller.require(structure)
    form, vanished = _held(controller, kind, c_type, hardware.limited)
    law = form.realisation(clamped=hardware.limited)
    if hardware.limited:
        controller.decide(lambda field: controller.require_no_windup(field, law, kind))
    notes = [description.NOT_JUDGED, *([vanished_text(vanished)] if vanished else [])]
    if controller.decide(lambda f: _has_lost_stability(f, controller, law)):
        notes.append(
            f"With its coefficients in {c_type}, in the {kind} structure, this stable filter is "
            "UNSTABLE."
        )
        if not force:
            raise UnstableExport(
                f"{notes[-1]} Try {option(structure='series')}. {how_to_force()}", None
            )
    return Checked(Shipped(law, hardware, c_type), kind, bare_facts(controller), notes[:1], notes)


def bare_facts(controller: Controller) -> list[str]:
    facts = ["A digital filter or controller, written by deadbeat.", controller.plant_read]
    if controller.sampled_by:
        facts.append(f"Sampled by: {controller.sampled_by}")
    return facts


def _has_lost_stability(field: Balls, controller: Controller, law: Realisation) -> bool:
    """Whether rounding makes a stable filter unstable. Its integrators are kept exactly."""
    given = controller.filter(field).denominator
    held = field.characteristic(system_of(field, law)[0])
    before, after = (is_stable(field, integrators.split(field, a)[0]) for a in (given, held))
    return before and not (
        after and integrators.count(field, held) <= integrators.count(field, given)
    )


def _cure(check: RoundingCheck, c_type: str) -> str:
    if not check.designed_stable:
        cure = "It is unstable before that rounding too, so change the design"
    else:
        other = "double or another structure" if c_type == "float" else "another structure"
        cure = f"Try {other}; see {task('wordlength')}"
    return f"{cure}. {how_to_force()}"


def _rounding(run: Run, hardware: Hardware) -> Iterator[str]:
    is_rounding_alone = run.recovers and not run.saturates and not hardware.noisy
    if is_rounding_alone and (run.departure or 0) > float(DEFAULT_TOLERANCE):
        yield (
            f"Rounding leaves an error of {run.departure:.2g} of the step. Compare the structures "
            f"with {task('wordlength')}."
        )


def _cautions(
    check: RoundingCheck, loop: RoundedLoop, hardware: Hardware, vanished: list[str]
) -> Iterator[str]:
    if loop.error_left is not None and loop.error_left > float(DEFAULT_TOLERANCE):
        yield (
            f"Rounding the coefficients alone leaves an error of {float(loop.error_left):.6g} "
            f"after a unit step. Compare the structures with {task('wordlength')}."
        )
    if not loop.complete:
        yield f"The check of the coefficients alone ends after {MOST_SAMPLES} samples."
    if vanished:
        yield f"{vanished_text(vanished)} The check allows for it."
    yield from digits_caution(check.controller, read_word(loop.word).bits)
    if not hardware.limited and (peak := check.controller.option("max_input")) is not None:
        yield (
            f"The design keeps a unit step's input within {excerpt(peak)}, but this code has no "
            "clamp, and a larger step or a disturbance asks for more. Add one with "
            f"{option('limits')}."
        )


def how_to_force() -> str:
    return f"To export it all the same, use {option(force=True)}."


def _other_scheme_note() -> str:
    return (
        "The design's own anti-windup did not pass here, so this code has another. Once a limit is "
        f"reached, its log will differ from the design's in {task('verify a table')}."
    )
