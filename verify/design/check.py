"""Recheck every claim of a design document, or report on a loop from another tool."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

from derive.arithmetic.precision import require_digits
from derive.designs.hardware import HardwareOptions
from derive.designs.record import ANOTHER_PLANT
from derive.documents.loops import NeedsValues
from derive.documents.records.keys import keys_of
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.remarks import is_remark
from derive.documents.records.writer import as_table
from derive.documents.schedules import at_values
from derive.documents.symbolic import SymbolicDocument
from derive.documents.symbolic_entries import read_symbolic
from derive.errors import excerpt
from derive.limits import MAX_DIGITS
from derive.reading.assumptions import Assume
from derive.reading.builders import Given
from derive.reading.plant_assumptions import assumed_of
from derive.reading.settings import read_values
from derive.reading.summary import plant_line
from derive.spelling import option
from verify.design.claims import NO_CLAIMS, Claim
from verify.design.complex_claims import complex_claims
from verify.design.crossover_claims import crossover_claims
from verify.design.disturbance_claims import disturbance_claims, load_claims
from verify.design.document import DesignDocument, DesignSource, read_saved, source_record
from verify.design.gain_claims import gain_claims
from verify.design.loop_claims import loop_claims
from verify.design.overrides import with_hardware
from verify.design.recomputed import RecomputedLoop
from verify.design.requirement_claims import requirement_claims
from verify.design.run_claims import run_claims
from verify.design.sensitivity_claims import sensitivity_claims
from verify.design.sinusoid_claims import sinusoid_claims
from verify.design.unchecked import unchecked
from verify.reference.algebra.context import Real
from verify.reference.loops.laws import Surroundings
from verify.reference.loops.printed_loop import PrintedLoop
from verify.schedule.claims import RECOVERS, schedule_claims
from verify.symbolic.check import check_symbolic
from verify.symbolic.points import Coverage

Figures = dict[str, str | int | None]

_MUST_HOLD = ("stable", "run.recovers", RECOVERS)


@dataclass(frozen=True)
class DesignCheck:
    """The verdicts on the `claims` of a design, or the figures of another tool's loop.

    `stable` and `figures` describe the loop with its coefficients as printed.
    `figures` has the keys and the notation of a design document. With symbols, `coverage` says
    at which points the claims were tested, and there are figures only if all have values. Until
    then `stable` is false only if the document calls the loop stable and it is not, or unstable.
    `unchecked` lists the document's keys that no claim covers, such as `tolerance.proved`.
    """

    stable: bool
    claims: tuple[Claim, ...]
    figures: Figures
    notes: tuple[str, ...]
    digits: int | None
    strict: bool = False
    plant_read: str = ""
    coverage: Coverage | None = None
    unchecked: tuple[str, ...] = ()

    @property
    def untested(self) -> tuple[str, ...]:
        """The names of the claims that are neither confirmed nor refuted."""
        return tuple(claim.name for claim in self.claims if claim.verdict == "untested")

    @property
    def passed(self) -> bool:
        """No claim fails, and the loop is stable, both as printed and by its own account.

        With limits or a sensor it must also recover.
        A strict check also needs every claim to be tested.
        """
        if self.strict and self.untested:
            return False
        admitted = any(c.name in _MUST_HOLD and c.claimed == "false" for c in self.claims)
        return self.stable and not admitted and all(c.verdict != "fails" for c in self.claims)


def check_design(
    design: DesignSource,
    *,
    digits: int = 12,
    strict: bool = False,
    values: Given = None,
    assume: Assume = None,
    **hardware: Unpack[HardwareOptions],
) -> DesignCheck:
    """Check a design document, given as a path or a dictionary.

    `digits` is for the figures that are reported. Claims are tested to the document's own digits.
    With `strict`, a claim that could not be tested fails the check.

    A document with symbols is tested at seeded points, to `digits` digits and at least 30. `values`
    fixes some or all of its symbols, or those of a loop from another tool. The points meet the
    document's assumptions, and any that `assume` adds. A schedule is tested at its nodes and
    between them, unless `values` picks the one loop at a value of its parameter.

    `limits`, `max_norm`, `step`, `resolution`, `noise` and `anti_windup` replace the saved
    hardware, as in `Design.with_hardware`. That loop is then judged as `design` would judge it, and
    those findings are checked.

    A controller in s is sampled by `derive`, and not by the second route. The causes that the
    command gives for an unstable loop come from `derive` too.

    A claim is confirmed only if the check could see a small error in it: one sample in a count, a
    hundredth of the spectral radius, and a thousandth of any other figure, or a tenth if the
    document has under 12 digits. A change that is smaller than the rounding of the other
    coefficients can go unseen. `unchecked` lists the keys that no claim covers, which do not fail
    `strict`.

    >>> loop = {"plant": "1/s", "period": 0.5, "controller": {"R": [1], "S": [2]}}
    >>> check = check_design(loop)
    >>> check.passed, check.figures["settling_samples"], check.figures["phase_margin_deg"]
    (True, 1, '60')
    >>> [claim.verdict for claim in check_design(loop | {"peak_input": "2.1"}).claims]
    ['fails']
    """
    written, digits = source_record(design), require_digits(digits)
    written.require_well_formed(*keys_of(type(written), "claim"))
    if isinstance(written, LoopRecord) and (interpolated := at_values(written, values)):
        written, values = interpolated | LoopRecord(model=ANOTHER_PLANT, notes=None), None
    equipped = partial(with_hardware, source=written, values=values, **hardware)
    # A repeated pole shows only a share of the digits that its law has.
    worked = min(2 * digits + 36, MAX_DIGITS)

    def in_numbers(saved: DesignDocument) -> DesignCheck:
        if assumed := assumed_of(saved.plant, saved.period, assume, read_values(values)):
            assumed.require_known(())
        return _check_numbers(equipped(saved), digits, strict)

    if not values and isinstance(written, LoopRecord) and written.controller is not None:
        with suppress(NeedsValues):
            return in_numbers(read_saved(written, None, worked))
    if symbolic := read_symbolic(written, assume):
        if any(each is not None for each in hardware.values()):
            read_saved(written, values)  # Limits are judged in numbers, so this asks for values.
        return _check_symbols(symbolic, values, digits, strict, equipped)
    return in_numbers(read_saved(written, values, worked))


def _check_symbols(
    document: SymbolicDocument,
    values: Given,
    digits: int,
    strict: bool,
    equipped: Callable[[DesignDocument], DesignDocument],
) -> DesignCheck:
    given = document.given(values)
    claims, coverage = check_symbolic(document, given, digits)
    record = document.record
    claimed = record.stable if isinstance(record, LoopRecord) else None
    stable = claimed is None or coverage.stable_points == coverage.points
    plant = record.plant_read or ""
    if document.plant is not None:
        plant = plant_line(document.plant, document.period)
    notes = document.plant.notes if document.plant else ()
    left = (
        unchecked(record, claims, plant, in_symbols=True) if isinstance(record, LoopRecord) else ()
    )
    check = DesignCheck(stable, claims, {}, notes, None, strict, plant, coverage, left)
    if not isinstance(record, LoopRecord) or len(given) < len(document.symbols):
        return check
    if any(claim.name == "formulas" for claim in claims):
        return replace(check, stable=False)
    saved = read_saved(record, values, digits + 10)
    rounding = (
        f"The figures are those of the law rounded to {saved.digits} digits. Rounding moves a "
        "repeated pole far more, so even a deadbeat loop shows a small spectral radius."
    )
    loop = _check_numbers(equipped(replace(saved, record=LoopRecord())), digits, strict)
    claims += tuple(c for c in loop.claims if c.name.startswith(("run.", "anti-windup")))
    return replace(
        check,
        claims=claims,
        unchecked=unchecked(record, claims, plant, in_symbols=True),
        stable=loop.stable,
        figures=loop.figures,
        notes=(*loop.notes, rounding),
        plant_read=loop.plant_read,
    )


def _check_numbers(document: DesignDocument, digits: int, strict: bool) -> DesignCheck:
    def check(printed: PrintedLoop) -> DesignCheck:
        found = RecomputedLoop(document, printed, digits)
        claims = (*_own_claims(found), *schedule_claims(found, _claims_and_figures))
        claims += tuple(_unknown_claims(found, {claim.name for claim in claims}))
        figures, notes = _figures(found), (*_notes(found), *document.law_notes)
        plant = plant_line(document.plant, document.period)
        result = DesignCheck(found.stable, claims, figures, notes, document.digits, strict, plant)
        left = unchecked(document.record, claims, plant, in_symbols=False)
        return replace(result, unchecked=left)

    return document.examine(check, resolve=digits)


def _own_claims(found: RecomputedLoop) -> tuple[Claim, ...]:
    claims = (*loop_claims(found), *sensitivity_claims(found), *requirement_claims(found))
    claims += tuple(sinusoid_claims(found.tracked_first()))
    claims += (*_controller_claims(found), *run_claims(found))
    claims += (*disturbance_claims(found), *complex_claims(found), *gain_claims(found))
    claims += (*crossover_claims(found), *load_claims(found))
    return claims


def _claims_and_figures(found: RecomputedLoop) -> tuple[tuple[Claim, ...], Figures]:
    return _own_claims(found), _figures(found)


def _controller_claims(found: RecomputedLoop) -> Iterator[Claim]:
    printed, judge, entries = found.printed, found.judge, vars(found.record)
    for name, equations in printed.law.inner_loops().items():
        if entries.get(name) is not None:
            yield judge.polynomial(name, entries[name], printed.poles(equations))
    if judge.digits:  # Numbers from another tool are no claim to be exact.
        on_plant = found.record.model in (None, "exact")
        around = Surroundings(printed.plant, printed.noise, on_plant, printed.poles, printed.errors)
        yield from (judge.equal(i.name, i.pairs, i.labels) for i in printed.law.identities(around))


def _unknown_claims(found: RecomputedLoop, checked: set[str]) -> Iterator[Claim]:
    """Every other entry, unless it is only a remark."""
    # The claims on these tables are named after their parts.
    known = checked | NO_CLAIMS | {"disturbance_response", "load_response", "run", "anti_windup"}
    for name, value in as_table(found.record).items():
        if name not in known and value is not None and not is_remark(name, value):
            yield Claim(excerpt(name), "untested", excerpt(value), "-", "verify has no test for it")


def _figures(found: RecomputedLoop) -> Figures:
    ctx = found.ctx

    def text(value: Real) -> str | None:
        if ctx.isinf(value):
            return None
        if abs(value) < 1000 * found.accuracy:
            return "0"
        return str(ctx.nstr(value, found.reported)).replace(".0e", "e").removesuffix(".0")

    radius = found.spectral_radius(ctx.mpf(10) ** -(found.reported + 3))
    figures: Figures = {"spectral_radius": text(radius)}
    if not found.stable or found.record.stable is False:
        return figures
    step, band = found.step, found.step.band_settling.value
    figures |= {
        "settling_samples": found.settling.first,
        "band_settling_samples": None if ctx.isinf(band) else int(band),
        "steady_error": text(found.steady_error().value),
        "peak_input": text(step.peak_input.value),
        "overshoot_percent": text(step.overshoot_percent.value),
        "ripple": text(step.ripple.value) if step.ripple else None,
    }
    for name, margin in found.margins.items():
        figures[name] = text(-margin.value if name.startswith("lower") else margin.value)
    if found.opening:
        figures["delay_margin"] = text(found.delay_margins[0].value)
    if found.has_sensitivity:
        figures["peak_sensitivity"] = text(found.peak_sensitivity.value)
    figures["noise_gain"] = text(found.noise_gain[0].value)
    return figures


def _notes(found: RecomputedLoop) -> Iterator[str]:
    yield from found.document.plant.notes
    if found.side_as_written == "unknown":
        yield "A closed-loop pole is on the unit circle, or cannot be told from it."
    if found.stable and found.record.stable is False and found.side == "unknown":
        yield (
            "The document calls the loop unstable. Rounding alone can have moved its pole inside "
            "the unit circle, so the loop does not pass."
        )
        return
    if not found.stable:
        if found.document.digits and found.side == "unknown" and found.record.stable:
            yield (
                f"Rounding to {found.document.digits} digits is enough to make this loop "
                f"unstable. Save the design with more {option('digits')}."
            )
        return
    if near := found.nearly_settled:
        yield (
            f"From sample {near.first} the error is about {found.judge.within(near.residual)}, "
            "which the last digits of the coefficients can explain. Ripple counts from there."
        )
    if (cut_at := found.noise_gain[1]) and not found.step.cut_at:
        yield f"The noise gain is the sum of the first {cut_at} samples, and may be larger."
    if found.step.cut_at:
        yield (
            f"The response is still moving after {found.step.cut_at} samples, the limit. Its "
            "settling, peak and overshoot are those seen so far, and may be larger."
        )
