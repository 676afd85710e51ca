"""A ripple-free design that meets requirements: search, assemble, and say what it cost."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Field
from derive.arithmetic.lock import working_precision
from derive.arithmetic.precision import Recipe, decide
from derive.designs.advice import Advice, Caution
from derive.designs.problem import Problem
from derive.designs.requirements.outcome import Outcome, SampleCost, Tolerated
from derive.designs.requirements.stated import Limits, require_searchable
from derive.designs.requirements.varied import VariedPlant
from derive.designs.result import Solution, closed
from derive.methods.deadbeat.constrained.candidates import BITS, Floats
from derive.methods.deadbeat.constrained.laws import DeadbeatLaws, deadbeat_laws
from derive.methods.deadbeat.constrained.least_peak import require_steady_input
from derive.methods.deadbeat.constrained.search import Found, Search, output_numerators
from derive.methods.polynomial import diophantine
from derive.model.references import Reference


def constrained_solution(
    problem: Problem,
    reference: Reference,
    limits: Limits,
    varied: VariedPlant | None,
    *,
    integral: bool,
) -> tuple[Recipe[Solution], Advice]:
    require_searchable(problem, reference, limits, varied)
    problem.settings.require_used()
    if limits.max_input is not None:
        require_steady_input(problem, limits.max_input)
    every = problem.recipe(lambda f: deadbeat_laws(f, problem, reference, integral=integral))

    def solution(X: Sequence[fmpq], Y: Sequence[fmpq]) -> Recipe[Solution]:
        def nearly_zero(field: Balls) -> tuple[list[int], list[int]]:
            own = every(field)
            return own.nearly_zero(own.S1, X), own.nearly_zero(own.T1, Y)

        in_S, in_T = decide(nearly_zero, BITS // 4, every.lost_bits)

        def compute(field: Field) -> Solution:
            own = every(field)
            return own.solution(own.zeroing(own.S1, X, in_S), own.zeroing(own.T1, Y, in_T))

        return every.derived(compute)

    def prepared(field: Balls) -> tuple[DeadbeatLaws, list[Floats]]:
        between = [] if limits.max_overshoot is None else output_numerators(field, problem)
        return every(field), between

    laws, outputs = decide(prepared, BITS // 4, every.lost_bits)
    # Where T is not S, only T shapes the step response, and only R and S the rest.
    on_feedback = limits if laws.on_error else limits.only("max_noise_gain", "max_sensitivity")
    on_step = limits if laws.on_error else limits.only("max_input", "max_overshoot")
    with working_precision(BITS):
        searches = [
            Search(laws, laws.S1, on_feedback, varied, outputs),
            Search(laws, laws.T1, on_step, None, outputs),
        ]
    feedback = forward = searches[0].run(lambda X: closed(problem.plant, solution(X, ())))
    if not laws.on_error:
        forward = searches[1].run(lambda Y: closed(problem.plant, solution((), Y)))
    tolerated = None
    if varied and feedback.tolerance:
        nominal = {name: varied.nominal_value(name) for name in varied.symbols}
        found = feedback.tolerance, feedback.sensitivity
        tolerated = Tolerated(varied.description(), nominal, varied.ranges, *found)
    costs = (
        _cost(laws.samples(laws.T1), forward, on_step),
        _cost(laws.samples(laws.S1), feedback, on_feedback),
    )
    advice = _advice(Outcome(limits, *costs, tolerated, reference), reference)
    return solution(feedback.free, forward.free), advice


def _cost(plain: int, found: Found, limits: Limits) -> SampleCost:
    extra = max((power + 1 for power, term in enumerate(found.free) if term), default=0)
    limited = min(found.for_limits, extra) if found.tolerance else extra
    return SampleCost(plain, plain + limited, plain + extra, limits)


def _advice(outcome: Outcome, reference: Reference) -> Advice:
    def cautions(loop: ClosedLoop) -> Iterator[Caution]:
        yield from diophantine.tracking_cautions(loop, reference)
        if outcome.tolerated:
            yield from outcome.tolerated.cautions(loop)

    return Advice(cautions=cautions, findings=outcome.findings, entries=outcome.entries)
