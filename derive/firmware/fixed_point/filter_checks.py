"""What a bare filter in integers must pass before it is exported."""

from collections.abc import Iterator
from dataclasses import replace

from derive.codegen.integer.sums import WORD_BITS
from derive.firmware import description
from derive.firmware.checks import (
    Checked,
    RefusedExport,
    UnstableExport,
    bare_facts,
    how_to_force,
    require_bare,
)
from derive.firmware.controller import Controller
from derive.firmware.fixed_point.arithmetic import exact
from derive.firmware.fixed_point.bound import ErrorBound
from derive.firmware.fixed_point.checks import integer_report, read_tolerance
from derive.firmware.fixed_point.choice import Candidate
from derive.firmware.fixed_point.filter_report import FilterReport, IntegerSection, with_shift
from derive.firmware.fixed_point.filter_search import CircleSide, FilterSearch, PoleLayout, Rounded
from derive.firmware.fixed_point.scales import FILTER, read_scales
from derive.firmware.word_length.wordlength import DEFAULT_TOLERANCE
from derive.reading.hardware import Hardware
from derive.spelling import option

# The bound takes x for a loop's reference, and y for its actuator.
_PARTS = {"reference": "input", "actuator": "output"}


def check_integer_filter(
    controller: Controller,
    hardware: Hardware,
    structure: str | None,
    c_type: str,
    force: bool,
    full_scale: object,
    tolerance: object,
) -> tuple[Checked, FilterReport]:
    require_bare(controller, hardware)
    scales = read_scales(full_scale, WORD_BITS[c_type], hardware, FILTER)
    allowed = read_tolerance(tolerance, scales.full("u"))
    search = FilterSearch(controller, hardware, scales, allowed)
    tried = search.candidates(search.worth_trying(structure), None)
    chosen, held = tried[0], search.rounded(tried[0])
    notes = list(_rounding_notes(search, chosen, held, structure))
    if held.poles.worse_than(search.poles) and not force:
        raise UnstableExport(f"{notes[0]} {how_to_force()}", None)
    shared, longer = integer_report(search, tried, allowed)
    free = min(shared.free_reference, float(scales.full("y")))
    shared = replace(shared, bound=_renamed(shared.bound), free_reference=free)
    report = FilterReport(
        **vars(shared),
        structure=chosen.structure,
        sections=[
            IntegerSection(with_shift(each.numerator), with_shift(each.denominator), each.power)
            for each in controller.decide(chosen.form.sections)
        ],
        output_gain=with_shift([exact(chosen.arithmetic.wiring.ratio)]),
        no_bound=None if chosen.bound else _why_no_bound(search.poles, held.poles),
        input_offset=search.offset(chosen) if search.integrates else None,
    )
    shortfall = report.shortfall(_renamed(longer))
    if tolerance is not None and not report.meets_tolerance and not force:
        cause = shortfall or f"No tolerance can be promised: {report.no_bound}"
        raise RefusedExport(f"{cause} {how_to_force()}", None)
    facts = [*bare_facts(controller), *report.scale_facts()]
    verdicts = [description.NOT_JUDGED, *report.verdicts()]
    notes = [description.NOT_JUDGED, *notes, *filter(None, [shortfall])]
    return Checked(chosen.arithmetic, chosen.structure, facts, verdicts, notes), report


def _renamed(bound: ErrorBound | None) -> ErrorBound | None:
    if bound is None:
        return None
    parts = {_PARTS.get(kind, kind): x for kind, x in bound.parts.items() if kind != "sensor"}
    return replace(bound, parts=parts)


def _rounding_notes(
    search: FilterSearch, chosen: Candidate, held: Rounded, structure: str | None
) -> Iterator[str]:
    cure = "Try int32" if search.scales.bits < 32 else "Try a longer period"
    cure += f", or leave out {option('structure')}." if structure else "."
    head = f"With coefficients of {chosen.word.bits} bits, in the {chosen.structure} structure,"
    if held.poles.worse_than(search.poles):
        yield f"{head} rounding makes this filter UNSTABLE: it has {_worst(held.poles)}. {cure}"
    elif not search.poles.stable and held.poles != search.poles:
        yield f"{head} rounding moves a pole to the inside of the unit circle. {cure}"
    elif not chosen.bound and held.drift > float(DEFAULT_TOLERANCE):
        yield (
            f"{head} rounding changes the numerator or the denominator at low frequency by "
            f"{100 * held.drift:.2g}%. {cure}"
        )
    if not chosen.bound and (step := search.output_step(chosen)) > 1:
        yield f"{head} the sums are so large that y moves in steps of {step:.3g} counts. {cure}"
    if search.integrates and (offset := search.offset(chosen)) > 1:
        yield f"{head} rounding in the sums can act like {offset:g} counts of x. {cure}"
    if search.cancels_integrator:
        yield (
            "Numerator and denominator share the factor 1 - z^-1, so an error from rounding or "
            "saturation stays for good. Cancel that factor."
        )


def _worst(poles: PoleLayout) -> str:
    if poles.others == CircleSide.OUTSIDE:
        return "a pole outside the unit circle"
    if poles.others == CircleSide.ON:
        return "a pole on the unit circle"
    return "a pole at z = 1" if poles.integrators == 1 else f"{poles.integrators} poles at z = 1"


def _why_no_bound(given: PoleLayout, held: PoleLayout) -> str:
    if given.stable and held.stable:
        return "a mode of the filter dies away too slowly."
    if given.stable:
        return f"rounding gives the filter {_worst(held)}."
    kept = ""
    if given.integrators and held.integrators == given.integrators:
        kept = " Rounding keeps it exactly there."
        if given.integrators > 1 or given.others != CircleSide.INSIDE:
            kept = " Rounding keeps each pole at z = 1 exactly there."
    return (
        f"the filter has {_worst(given)}, so it is not stable, and errors can add up without end."
        f"{kept} Its states follow y as it is clamped, so they do not wind up. For "
        "a bound, export it with the plant that it controls."
    )
