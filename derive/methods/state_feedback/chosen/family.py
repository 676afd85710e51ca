"""One choice of weights for a family of plants, so that the law varies smoothly across it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

from derive.designs.advice import Advice
from derive.designs.request import Request, solver_of
from derive.designs.result import finish
from derive.designs.verdict.sinusoids import with_sinusoids
from derive.errors import DeadbeatError
from derive.methods.state_feedback.chosen.design import ChosenDesign, chosen_design
from derive.methods.state_feedback.chosen.specification import specification
from derive.methods.state_feedback.chosen.weights import NoGain
from derive.methods.state_feedback.record import STATE_FEEDBACK, StateFeedbackOptions

Asked = Request[StateFeedbackOptions]


def solver_for(requests: Sequence[Asked]) -> Callable[[Asked], ChosenDesign]:
    """It searches once, for all the `requests`. The caller judges the laws that it then gives."""
    if not STATE_FEEDBACK.searches(requests[0].options):
        return solver_of(STATE_FEEDBACK)
    weights = chosen_design([*map(specification, requests)])[1]

    def solve(request: Asked) -> ChosenDesign:
        plain = {**request.options, **dict.fromkeys(STATE_FEEDBACK.searches_with)}
        laws = specification(replace(request, options=cast(StateFeedbackOptions, plain))).laws
        asked = laws.asked
        try:
            solution = laws.solution(weights)
        except NoGain:
            raise DeadbeatError(
                "No gain was found with the weights that suit the rest of the range. The input "
                "may lose its hold on a mode there. Schedule a narrower range."
            ) from None
        options = asked.options() | {"observer": asked.structure.observer}
        advice = with_sinusoids(Advice(), asked.structure.reference)
        return finish(asked.problem, STATE_FEEDBACK, options, solution, [*asked.notes], advice)

    return solve
