"""Where no law was found: the requirement that binds, and the best value that the search saw."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

from derive.designs.requirements.varied import ranges_text
from derive.errors import DeadbeatError
from derive.methods.state_feedback.chosen.search import TOLERATE, EstimatedLaw, WeightSearch
from derive.methods.state_feedback.chosen.specification import Specification
from derive.spelling import option
from derive.text.words import listed

# An estimate is raised by this before it is rounded up, so that a limit of that value is met.
_ROOM = 1.012


def refusal(wanted: Specification, search: WeightSearch, misses: Sequence[str]) -> DeadbeatError:
    """`misses` says what was wrong with each law that was judged exactly."""
    names = "poles", "observer_poles"
    given = [option(name) for name, own in zip(names, wanted.laws.asked.poles, strict=True) if own]
    freer = f" Or leave out {listed(given)}." if given else ""
    # A gain that was turned down for its step has no observer, and so lacks the other figures.
    whole = [each for each in search.tried if "max_sensitivity" in each.figures]
    if misses or (search.lost_to_limits and not whole):
        return DeadbeatError(_not_recovered(wanted, misses) + freer)
    if not search.tried:
        return DeadbeatError(
            "No stable loop was found. Any given pole must lie inside the unit circle, and the "
            f"plant must be fit for floats at this period. Try another period.{freer}"
        )
    return DeadbeatError(_binding(wanted, search, whole or search.tried) + freer)


def _not_recovered(wanted: Specification, misses: Sequence[str]) -> str:
    hardware = wanted.hardware
    if misses and not all("recover" in miss for miss in misses):
        return (
            f"No law was found that meets the requirements: judged exactly, the best one "
            f"{misses[0]}. Ease the requirements, or try another period."
        )
    fault = f"the best one {misses[0]}" if misses else "none recovers from the judged step"
    under = f" under the limits ({hardware.limits_text()})" if hardware.limited else ""
    return (
        f"No law was found that recovers{under}: of those that were tried, {fault}. Give a "
        f"smaller {option('step')}, wider limits or a better sensor."
    )


def _binding(wanted: Specification, search: WeightSearch, tried: Sequence[EstimatedLaw]) -> str:
    def excesses(candidate: EstimatedLaw) -> dict[str, float]:
        figures = candidate.figures.items()
        return {name: search.excess(name, x) for name, x in figures if name in search.limits}

    # Best of all is one that misses a single requirement, since easing that one is a way out.
    best = min(tried, key=lambda each: (sum(map(bool, excesses(each).values())), each.excess))
    missed = {name: excess for name, excess in excesses(best).items() if excess}
    name = max(missed, key=missed.__getitem__)
    others = [option(other) for other in search.limits if other not in missed]
    others = others if "max_sensitivity" in best.figures else []
    beside = f" that meets {listed(others)}" if others else ""
    also = [option(other) for other in missed if other != name]
    rest = f" That law misses {listed(also)} too." if also else ""
    if name == TOLERATE:
        assert wanted.varied
        return (
            f"No law was found that is stable for {ranges_text(wanted.varied.ranges)}. The best "
            f"one{beside} has a pole there with |z| = {best.figures[name]:.5g}.{rest} Narrow the "
            f"range of {option(TOLERATE)}."
        )
    least = float(Context(3, ROUND_CEILING).create_decimal(best.figures[name] * _ROOM))
    return (
        f"No law was found that keeps {wanted.limits.only(name)}. The best one{beside} has about "
        f"{best.figures[name]:.4g}.{rest} Ease that, as in {option(**{name: least})}, or try "
        "another period."
    )
