"""State feedback, with an observer or from the measured state."""

from typing import Unpack

import sympy

from derive.arithmetic.field import Field, Matrix
from derive.arithmetic.symbols import Symbols
from derive.designs.advice import Advice
from derive.designs.request import CommonOptions, Request, designed, with_options_of
from derive.designs.result import Design, Solution, finish
from derive.designs.verdict.sinusoids import with_sinusoids
from derive.methods.state_feedback.asked import read_asked
from derive.methods.state_feedback.assembly import assembled, placing, placing_observer
from derive.methods.state_feedback.chosen.design import chosen_design
from derive.methods.state_feedback.chosen.specification import specification
from derive.methods.state_feedback.modal import LawOnModes, modes_of
from derive.methods.state_feedback.record import STATE_FEEDBACK, StateFeedbackOptions
from derive.methods.states.hidden_modes import left_mode_notes, left_modes
from derive.methods.stepwise import with_plain_entries
from derive.model.laws import StateFeedbackLaw
from derive.reading.builders import Given


class _StateFeedbackKeywords(StateFeedbackOptions, CommonOptions, total=False):
    pass


@with_options_of(STATE_FEEDBACK)
def state_feedback(
    plant: object,
    period: object = None,
    *,
    values: Given = None,
    **options: Unpack[_StateFeedbackKeywords],
) -> Design[StateFeedbackLaw[sympy.ImmutableMatrix]]:
    """u = -K x, with x from an observer of gain L. Both are deadbeat by default.

    Choose it for several inputs or outputs, an unstable plant, or a measured state or load. K gives
    A - B K the `poles`, and the L of a predicting observer gives A - L C the `observer_poles`,
    where A, B and C are the sampled plant.

    Poles may repeat; those of a delay's states, if left out, go to zero. The "state" `command`
    feeds r in through Nx and Nu and does not excite the observer. The "error" command feeds the
    observer y - r. Source: Franklin et al., Feedback Control of Dynamic Systems, appendix W.8.

    The `observer` is "predicting", or "current" to use this sample's measurement. With `measure`
    "state" there is none. `integral` adds an integrator of r - y, and a `reference` such as "ramp"
    or "step,sine:50Hz" adds its internal model. `feedforward` reads the disturbance inputs.

    With any of `max_sensitivity`, `tolerate`, `max_noise_gain`, `max_input` and `max_overshoot`,
    the poles that are not given are chosen: for the fewest samples after a step in r, and then
    for the quickest recovery from a load, that meet those and recover under the stated limits.

    The poles are in the `plane` "z" or "s". `model` is "exact", or "cascade" to design on
    Barrett's approximation.

    >>> state_feedback("1/s^2", "T").controller.K
    Matrix([[T**(-2), 3/(2*T)]])
    """
    return designed(STATE_FEEDBACK, plant, period, values, options)


def solve(
    request: Request[StateFeedbackOptions],
) -> Design[StateFeedbackLaw[sympy.ImmutableMatrix]]:
    if STATE_FEEDBACK.searches(request.options):
        return chosen_design([specification(request)])[0]
    asked = read_asked(request)
    problem, structure, control, estimate = asked.problem, asked.structure, *asked.poles
    followed, notes = structure.reference, [*asked.notes]

    def placed(field: Field, system: list[Matrix], *, in_steps: bool) -> StateFeedbackLaw[Matrix]:
        gain = placing(field, control, in_steps=in_steps)
        observer_gain = placing_observer(field, estimate, in_steps=in_steps)
        return assembled(field, problem, system, structure, gain, observer_gain)

    def compute(field: Field) -> Solution:
        if modal := modes_of(field, problem, structure):
            law = placed(field, modal.system(), in_steps=False)
            return Solution(modal.in_states(law), [], {}, on_modes=LawOnModes(**vars(law)))
        left = [mode for modes in left_modes(field, problem).values() for mode in modes]
        system = with_plain_entries(field, problem.matrices(field), "abcd")
        law = placed(field, system, in_steps=True)
        return Solution(law, problem.state_hidden_modes(field) + left, {})

    symbols = [value for factor in control + estimate for value in factor]
    recipe = problem.recipe(compute, *symbols, *followed.inputs)
    if not (recipe.symbols and modes_of(Symbols(problem.assumed), problem, structure)):
        notes += left_mode_notes(problem)
    advice = with_sinusoids(Advice(algebraic=True), followed)
    return finish(problem, STATE_FEEDBACK, asked.options(), recipe, notes, advice)
