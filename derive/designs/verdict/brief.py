"""A design's outcome in one or two sentences, for the default report."""

import re

from derive.analysis.saturation import run_text
from derive.arithmetic.conditions import named_roots
from derive.designs.record import DesignRecord
from derive.designs.verdict import sentences
from derive.designs.verdict.fragility import fatal_error
from derive.spelling import option
from derive.text.words import listed


def brief_verdict(design: DesignRecord) -> tuple[str, str]:
    """The verdict, and for a loop that fails, its cause and the way out.

    A fragile loop is only called so, since a severe caution has its figures.
    """
    if design.stable is False:
        return _first_and_rest(sentences.verdict(design))
    if design.loop.symbolic:
        return _in_symbols(design), ""
    if design._fails:
        failure, why = _first_and_rest(sentences.with_hardware(design))
        return f"{failure} {sentences.without_hardware(design.hardware)}, it is stable.", why
    figures = design.loop.assess(4, with_margins=False)
    stable = "Stable on the real plant" + (" as a linear loop" if design.run else "")
    if fatal_error(design.loop):
        stable += ", but fragile"
    if not sentences.follows_steps(design, figures):
        stable += "; the law is made for sinusoids, and does not hold a step"
    if run := design.run:
        outcome = f"the loop {sentences.run_outcome(design, run)}"
        if sentences.follows_steps(design, figures):
            outcome += (
                f": a step of {run_text.step_text(run)} {sentences.run_settling(design, run)}"
            )
        return f"{stable}. In runs with {sentences.hardware_text(design)}, {outcome}.", ""
    if not sentences.follows_steps(design, figures):
        return f"{stable}.", ""
    return f"{stable}. The output {sentences.settling(design, figures)}.", ""


def _first_and_rest(text: str) -> tuple[str, str]:
    first, *rest = re.split(r"(?<=\.) ", text, maxsplit=1)
    return first, "".join(rest)


def _in_symbols(design: DesignRecord) -> str:
    stable = "Stable, under the conditions stated" if design.loop.has_conditions else "Stable"
    if design.stable is None:
        values = option("values")
        stable = f"NOT JUDGED: no identity shows that it is stable; give values with {values}"
    later = []
    if (count := design.settling_samples) is not None:
        later.append(f"the output reaches the target in {sentences.samples_text(design, count)}")
    if design._hardware_loop.is_stated:
        hardware = sentences.hardware_text(design)
        later.append(f"the loop with {hardware} is judged once the symbols have values")
    second = "; ".join(later)
    return f"{stable}. {second[0].upper()}{second[1:]}." if second else f"{stable}."


def implied_conditions(design: DesignRecord) -> list[str]:
    """What a closed form takes for granted, beyond the conditions that it lists."""
    roots = sorted(map(str, named_roots(design.conditions)))
    but = f", except the roots {listed(roots)}" if roots else ""
    otherwise = "otherwise " if design.loop.has_conditions or design.assumptions else ""
    return [f"symbols are {otherwise}positive{but}", "no denominator is zero"]
