"""What an integer program must pass before it is exported."""

from dataclasses import replace
from fractions import Fraction

from derive.analysis.saturation.judging import untried
from derive.codegen.integer.sums import WORD_BITS
from derive.designs.verdict.fragility import fragility_notes
from derive.errors import DeadbeatError
from derive.firmware import description
from derive.firmware.checks import Checked, RefusedExport, UnstableExport, how_to_force
from derive.firmware.controller import Controller
from derive.firmware.fixed_point.bound import ErrorBound
from derive.firmware.fixed_point.choice import Candidate, LoopSearch, StructureSearch
from derive.firmware.fixed_point.report import IntegerReport
from derive.firmware.fixed_point.runs import plan_runs
from derive.firmware.fixed_point.scales import DISTURBED_LOOP, LOOP, read_scales
from derive.firmware.word_length.rounded_loop import RoundingCheck
from derive.firmware.word_length.wordlength import DEFAULT_TOLERANCE, digits_caution
from derive.reading.hardware import Hardware
from derive.reading.values import positive_number
from derive.spelling import option

_LONGEST = max(WORD_BITS, key=WORD_BITS.__getitem__)


def check_integer(
    controller: Controller,
    hardware: Hardware,
    structure: str | None,
    c_type: str,
    force: bool,
    full_scale: object,
    tolerance: object,
) -> tuple[Checked, IntegerReport]:
    search = _search(controller, hardware, c_type, full_scale)
    allowed = read_tolerance(tolerance, search.scales.full("y"))
    structures = search.worth_trying(structure)
    check = RoundingCheck(controller, search.plant, controller.settling_samples())
    runs = plan_runs(search, check) if check.designed_stable else None
    scheme = runs.scheme if runs else untried(search.plant, hardware)
    chosen, *others = search.candidates(structures, scheme)
    checked = _in_loop(search, check, chosen, force)
    report, longer = integer_report(search, [chosen, *others], allowed)
    shortfall = report.shortfall(longer)
    if shortfall and tolerance is not None and not force:
        raise RefusedExport(f"{shortfall} {how_to_force()}", checked.loop)
    checked = replace(
        checked,
        facts=[*checked.facts, *report.scale_facts()],
        verdicts=[*checked.verdicts, *report.verdicts()],
        notes=[*checked.notes, shortfall] if shortfall else checked.notes,
    )
    if runs and chosen.bound:
        checked = runs.added_to(checked, chosen, shortfall, force)
    return checked, report


def _search(
    controller: Controller, hardware: Hardware, c_type: str, full_scale: object
) -> LoopSearch:
    assert controller.design is not None
    if symbols := sorted(map(str, controller.design.loop.symbols)):
        raise DeadbeatError(
            f"The scales of {c_type} depend on the coefficients, and this design has the symbols "
            f"{', '.join(symbols)}. Give each a value with {option('values')}, or export it in "
            "float."
        )
    plant = controller.design.loop.plant
    law = controller.form(controller.structures[0])
    disturbed = controller.decide(lambda f: bool(law(f).realisation(clamped=False).disturbances))
    scales = read_scales(
        full_scale, WORD_BITS[c_type], hardware, DISTURBED_LOOP if disturbed else LOOP
    )
    return LoopSearch(controller, hardware, scales, plant)


def _in_loop(search: LoopSearch, check: RoundingCheck, chosen: Candidate, force: bool) -> Checked:
    """The linear loop with the rounded coefficients."""
    controller, scales = search.controller, search.scales
    loop = check.judge(chosen.structure, chosen.word, description.FIGURE_DIGITS)
    held = replace(loop, word=f"{chosen.word.bits} bits and a shift each")
    stability = description.stability(held, search.hardware)
    loop = replace(loop, word=scales.c_type)
    if not (loop.stable and chosen.bound) and not force:
        cure = "Try int32 or another structure."
        if not check.designed_stable:
            cure = "It is unstable before that rounding too, so change the design."
        elif loop.stable:
            cure = "But a mode dies away too slowly, if at all, for a bound on the error."
        raise UnstableExport(f"{stability} {cure} {how_to_force()}", loop)
    notes = [] if loop.stable else [stability]
    notes += fragility_notes(controller.require_loop("An export").loop)
    notes += digits_caution(controller, chosen.word.bits // 2)
    facts = description.design_facts(controller)
    wiring = chosen.arithmetic.wiring
    return Checked(
        chosen.arithmetic, chosen.structure, facts, [stability], notes, loop, None, wiring.scheme
    )


def read_tolerance(given: object, full_scale: Fraction) -> float:
    if given is None:
        return float(DEFAULT_TOLERANCE) * float(full_scale)
    return float(positive_number(given, "the tolerance"))


def integer_report(
    search: StructureSearch, tried: list[Candidate], allowed: float
) -> tuple[IntegerReport, ErrorBound | None]:
    """The report on the first candidate; and its bound in the longest word, if it needs that."""
    chosen, scales, longer = tried[0], search.scales, None
    sufficient = scales.c_type if chosen.error <= allowed else None
    if chosen.bound and not sufficient and scales.c_type != _LONGEST:
        wider = replace(search, scales=replace(scales, bits=WORD_BITS[_LONGEST]))
        longer = wider.candidates([chosen.structure], chosen.arithmetic.wiring.scheme)[0].bound
        sufficient = _LONGEST if longer and longer.total <= allowed else None
    report = IntegerReport(
        scales.c_type,
        scales.as_named,
        chosen.word.bits,
        chosen.bound,
        search.free_reference(chosen),
        search.bound_after_limit(chosen),
        {each.structure: each.bound.total if each.bound else None for each in tried},
        allowed,
        sufficient,
    )
    return report, longer
