"""Floats propose weights, and the exact figures accept the law or send the search on."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from derive.designs.advice import Advice
from derive.designs.requirements.judging import Tolerance, judge_ranges, keeps_limits
from derive.designs.requirements.outcome import Tolerated
from derive.designs.requirements.varied import place_text
from derive.designs.result import Design, closed, finish, without_warning
from derive.designs.verdict.sinusoids import with_sinusoids
from derive.methods.state_feedback.chosen.float_loop import FloatLoop
from derive.methods.state_feedback.chosen.outcome import ChosenOutcome
from derive.methods.state_feedback.chosen.refusal import refusal
from derive.methods.state_feedback.chosen.search import EstimatedLaw, WeightSearch
from derive.methods.state_feedback.chosen.specification import Specification
from derive.methods.state_feedback.chosen.weights import Weights
from derive.methods.state_feedback.record import STATE_FEEDBACK
from derive.model.laws import StateFeedbackLaw

ChosenDesign = Design[StateFeedbackLaw[sympy.ImmutableMatrix]]

# The laws that are judged exactly: in all, and with one K.
_MOST_JUDGED, _MOST_RETRIES = 12, 3
# What is left of the noise gain after a law that the sensor kept from recovering.
_QUIETER = 0.6


@dataclass(frozen=True)
class _Miss:
    """Why a law was turned down. With `retry`, the search has learnt how to mend its observer."""

    reason: str
    retry: bool = False


def chosen_design(specifications: Sequence[Specification]) -> tuple[ChosenDesign, Weights]:
    """The design for the first, by weights that the estimates find to suit them all.

    `laws.solution(weights)` of any specification then gives its own law, without a search.
    """
    # SciPy brings a BLAS of its own, which must be loaded before it can be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    # The matrices are small, so more threads only spin: 2.5 times slower on a busy machine.
    with threadpool_limits(1, user_api="blas"):
        return _first_accepted(specifications)


def _first_accepted(specifications: Sequence[Specification]) -> tuple[ChosenDesign, Weights]:
    search, misses = WeightSearch(specifications), list[str]()
    for candidate in search.proposals():
        for _ in range(_MOST_RETRIES):
            outcome = _judged(specifications[0], search, candidate)
            if not isinstance(outcome, _Miss):
                return outcome, candidate.weights
            misses.append(outcome.reason)
            if not outcome.retry or len(misses) >= _MOST_JUDGED:
                break
            again = search.best_observer(candidate.weights.control)
            if again.excess or again.weights == candidate.weights:
                break
            candidate = again
        if len(misses) >= _MOST_JUDGED:
            break
    raise refusal(specifications[0], search, misses)


def _judged(
    wanted: Specification, search: WeightSearch, candidate: EstimatedLaw
) -> ChosenDesign | _Miss:
    asked, varied, weights = wanted.laws.asked, wanted.varied, candidate.weights
    problem, solution, tolerated = asked.problem, wanted.laws.solution(weights), None
    if varied:
        found = judge_ranges(closed(problem.plant, solution), varied)
        if not isinstance(found, Tolerance):
            wanted.add_trial_plant(found)
            return _Miss(f"is unstable at {place_text(varied.ranges, found)}", retry=True)
        nominal = {name: varied.nominal_value(name) for name in varied.symbols}
        peak = _worst_sensitivity(wanted, weights)
        tolerated = Tolerated(varied.description(), nominal, varied.ranges, found, peak)
    options, reference = wanted.options(), asked.structure.reference
    outcome = ChosenOutcome(
        problem.plant.given, problem.period, options, reference, wanted.limits, tolerated
    )
    advice = Advice(cautions=outcome.cautions, findings=outcome.findings, entries=outcome.entries)
    advice = with_sinusoids(advice, reference)
    with without_warning():
        design: ChosenDesign = finish(
            problem, STATE_FEEDBACK, options, solution, [*asked.notes], advice
        )
    if not design.stable:
        return _Miss("is unstable")
    if not keeps_limits(design.loop.tracked_only, wanted.limits):
        return _Miss(f"does not keep {wanted.limits}")
    design = design.with_hardware(**wanted.hardware_options)
    if (run := design.run) is None or run.recovers:
        return design
    if run.cause in ("noise", "resolution"):
        search.most_noise_gain = _QUIETER * candidate.figures["max_noise_gain"]
        return _Miss(f"does not recover with {design.hardware.sensor_text()}", retry=True)
    return _Miss("is not seen to recover")


def _worst_sensitivity(wanted: Specification, weights: Weights) -> tuple[float, str]:
    """An estimate of the highest peak around the trial plants, and where that is."""
    assert wanted.varied
    law, plants = wanted.laws.in_floats(weights), wanted.trial_plants.items()
    peaks = {values: FloatLoop(plant, law).peak_sensitivity() for values, plant in plants}
    worst = max(peaks, key=peaks.__getitem__)
    return peaks[worst], place_text(wanted.varied.ranges, worst)
