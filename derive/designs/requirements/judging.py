"""The exact verdict on a law that floats have proposed."""

from dataclasses import dataclass

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.analysis.noise_gain import noise_gain
from derive.analysis.plant_families.box import Case, prove_stable, worst_case
from derive.analysis.step import step_figures
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Element
from derive.designs.requirements.stated import Limits
from derive.designs.requirements.varied import VariedPlant
from derive.limits import MAX_PROOF_WORK

# No pole in the range is proved to lie further than this beyond the worst case.
_MOST_GAP = 1e-3
_MOST_SEARCHES = 6


@dataclass(frozen=True)
class Tolerance:
    """Every pole in the ranges is proved to have |z| < `bound`. None if the proof ran too long."""

    worst: Case
    bound: sympy.Expr | None


def limited_figures(field: Balls, loop: ClosedLoop, limits: Limits) -> dict[str, Element]:
    """What each limit bounds, under the limit's name."""
    figures = {}
    if limits.only("max_input", "max_overshoot").given:
        step = step_figures(field, loop.plant, loop.loop(field), loop.settling_samples)
        figures = {"max_input": step.peak_input, "max_overshoot": step.overshoot_percent}
    if limits.max_noise_gain is not None:
        figures["max_noise_gain"] = noise_gain(field, loop.plant, loop.law(field)).gain
    if limits.max_sensitivity is not None and (peak := loop.peak_sensitivity(field)) is not None:
        figures["max_sensitivity"] = peak
    return {name: figures[name] for name in limits.given}


def keeps_limits(loop: ClosedLoop, limits: Limits) -> bool:
    def keeps(field: Balls) -> bool:
        figures = limited_figures(field, loop, limits).items()
        return all(field.sign(v - field.number(limits.given[name])) <= 0 for name, v in figures)

    return bool(loop.evaluate(keeps))


def judge_ranges(loop: ClosedLoop, varied: VariedPlant) -> Tolerance | tuple[sympy.Expr, ...]:
    """Or else the values at which the loop is unstable."""
    family, ranges = varied.family(loop.law), varied.ranges
    worst = worst_case(family, ranges)
    for _ in range(_MOST_SEARCHES):
        if worst.spectral_radius >= 1:
            return worst.values
        bound = _just_above(worst.spectral_radius)
        proof = prove_stable(family, ranges, bound, MAX_PROOF_WORK * len(ranges) / 10)
        if proof.holds:
            return Tolerance(worst, bound)
        if proof.at is None:
            break
        worst = worst_case(family, ranges, proof.at)
    proof = prove_stable(family, ranges)
    return proof.at or Tolerance(worst, sympy.S.One if proof.holds else None)


def _just_above(radius: float) -> sympy.Expr:
    """A short decimal, and at most 1."""
    steps = next((n for n in (10**4, 10**5) if (1 - radius) * n > 100), 10**6)
    return sympy.Rational(min(int(radius * steps) + round(_MOST_GAP * 10**4) - 1, steps), steps)
