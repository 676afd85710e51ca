"""Ripple-free and minimum-time control: all the poles that are not cancelled go to zero."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic import polynomials
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Field, Polynomial
from derive.controllers.polynomial import Shown
from derive.designs.advice import Advice, Caution
from derive.designs.method import Method
from derive.designs.problem import Problem
from derive.designs.request import CommonOptions, Request, designed, with_options_of
from derive.designs.requirements.stated import LIMIT_NAMES, read_limits, require_step
from derive.designs.requirements.varied import read_varied
from derive.designs.result import Design, Solution, finish
from derive.designs.verdict.sinusoids import with_sinusoids
from derive.errors import require_flag
from derive.methods.deadbeat.constrained.design import constrained_solution
from derive.methods.deadbeat.constrained.least_peak import limited_feedforward
from derive.methods.deadbeat.record import (
    MINIMUM_TIME,
    RIPPLE_FREE,
    MinimumTimeOptions,
    RippleFreeOptions,
)
from derive.methods.polynomial import diophantine
from derive.methods.polynomial.complex_plant import as_one_signal, require_real
from derive.methods.polynomial.following import followed_reference
from derive.methods.shared_options import RequirementOptions
from derive.model.laws import PolynomialLaw
from derive.model.references import Reference
from derive.reading.builders import Given


class _RippleFreeKeywords(RippleFreeOptions, CommonOptions, total=False):
    pass


@with_options_of(RIPPLE_FREE)
def ripple_free(
    plant: object,
    period: object = None,
    *,
    values: Given = None,
    **options: Unpack[_RippleFreeKeywords],
) -> Design[PolynomialLaw[Shown]]:
    """The fewest samples after which the output is on target between the samples too.

    It is the textbook law. It cancels no zero, and suits unstable and non-minimum-phase plants. For
    the sampled plant B/A it solves Ab D R1 + B S1 = 1, where Ab holds the poles that are not
    cancelled and D the law's integrators and resonators. The law is R u = T r - S y, with R = D R1
    and S = S1 A/Ab.

    `max_input` is the largest input allowed for a unit step, and costs samples. `integral` puts an
    integrator in the law even if the plant has one, which rejects a constant disturbance at the
    plant's input too.

    `reference` is "step", "ramp", "parabola", a sinusoid such as "sine:50Hz", or a list of those.
    Where a held input follows one at the samples only, the design says so.

    `model` is "exact", or "cascade" to design on Barrett's approximation.

    `tolerate` is "L=0.5mH:4mH", a list of such ranges, or {"L": (0.5e-3, 4e-3)}: the loop stays
    stable over them, and is deadbeat at the nominal `values`. `max_noise_gain`, `max_sensitivity`
    and `max_overshoot`, in percent, are limits on the nominal loop. Each costs samples, as few as a
    search finds.

    >>> design = ripple_free("1/(s(s+1))", 1)
    >>> design.controller_at(4)
    PolynomialLaw(R=(1, 0.4180), S=(1.582, -0.5820), T=(1.582, -0.5820))
    >>> design.settling_samples
    2
    """
    return designed(RIPPLE_FREE, plant, period, values, options)


def solve_ripple_free(request: Request[RippleFreeOptions]) -> Design[PolynomialLaw[Shown]]:
    asked, varied = request.options, None
    if (tolerate := asked["tolerate"]) is not None:
        varied = read_varied(request.plant, request.period, tolerate, request.values, "tolerate")
        varied.require_single_loop()
    problem = as_one_signal(request.posed())
    require_real(problem, {name: asked.get(name) for name in RequirementOptions.__annotations__})
    followed = followed_reference(problem, asked["reference"])
    limits = read_limits(problem, *map(asked.get, LIMIT_NAMES))
    require_step(limits, followed)
    if not varied and limits == limits.only("max_input"):
        return _deadbeat(problem, RIPPLE_FREE, followed, asked["integral"], limits.max_input)
    integral, notes = require_flag("integral", asked["integral"]), problem.hidden_notes()
    solution, advice = constrained_solution(problem, followed, limits, varied, integral=integral)
    ranges = varied and {span.name: (span.low, span.high) for span in varied.ranges}
    options = {"reference": followed.text, "integral": integral, **limits.given, "tolerate": ranges}
    advice = with_sinusoids(advice, followed)
    return finish(problem, RIPPLE_FREE, options, solution, notes, advice)


class _MinimumTimeKeywords(MinimumTimeOptions, CommonOptions, total=False):
    pass


@with_options_of(MINIMUM_TIME)
def minimum_time(
    plant: object,
    period: object = None,
    *,
    values: Given = None,
    **options: Unpack[_MinimumTimeKeywords],
) -> Design[PolynomialLaw[Shown]]:
    """The fewest samples after which the output is on target at the samples.

    It solves Ab D R1 + Bb S1 = 1, as `ripple_free` does, but Bb holds only the delay and the zeros
    on or outside the unit circle. The other zeros are cancelled, and a negative one makes the
    output ring between the samples. Choose `ripple_free` unless the sample or two that this saves
    matter.

    `reference`, `integral` and `model` are as in `ripple_free`.

    >>> minimum_time("exp(-2s)/(s+1)", 1).controller_at(5).R
    (1, 0, 0, -1)
    """
    return designed(MINIMUM_TIME, plant, period, values, options)


def solve_minimum_time(request: Request[MinimumTimeOptions]) -> Design[PolynomialLaw[Shown]]:
    problem, asked = as_one_signal(request.posed()), request.options
    followed = followed_reference(problem, asked["reference"])
    return _deadbeat(problem, MINIMUM_TIME, followed, asked["integral"], cancel_zeros=True)


def _deadbeat(
    problem: Problem,
    method: Method,
    reference: Reference,
    integral: bool,
    limit: sympy.Expr | None = None,
    *,
    cancel_zeros: bool = False,
) -> Design[PolynomialLaw[Shown]]:
    integral, notes = require_flag("integral", integral), problem.hidden_notes()
    notes += diophantine.kept_pole_notes(problem)
    limited = limit and limited_feedforward(problem, limit, reference)

    def compute(field: Field) -> Solution:
        parts = diophantine.split(field, problem, poles=True, zeros=cancel_zeros)
        count = diophantine.needed_integrators(parts, reference, integral=integral)
        law, details = diophantine.place(
            field, parts, [field.one], integrators=count, reference=reference
        )
        if limited and isinstance(field, Balls):
            details["T1"] = limited(field)
            law = _with_feedforward(field, law, parts, count, reference, details)
        return Solution(law, parts.cancelled, details)

    def cautions(loop: ClosedLoop) -> Iterator[Caution]:
        modelled = problem.sampling != "zoh" or not loop.plant.is_same(problem.plant)
        if limit and modelled and loop.assess(6).peak_input > limit:
            text = (
                f"The input limit holds on the {problem.model_name} model that it was designed on,"
            )
            yield Caution("input limit", f"{text} but not on the real plant.")
        yield from diophantine.tracking_cautions(loop, reference)

    options = {"reference": reference.text, "integral": integral, "max_input": limit}
    solution = problem.recipe(compute, *reference.inputs)
    advice = Advice(cautions=cautions, algebraic=limit is None)
    advice = with_sinusoids(advice, reference)
    is_real = not problem.plant.is_one_complex_signal
    return finish(problem, method, options, solution, notes, advice, places_poles=is_real)


def _with_feedforward(
    field: Field,
    law: PolynomialLaw[Polynomial],
    parts: diophantine.Split,
    integrators: int,
    reference: Reference,
    details: dict[str, Polynomial],
) -> PolynomialLaw[Polynomial]:
    """The law whose closed loop is B Q. Where it can, it acts on the error alone."""
    Q = details["T1"]
    T = polynomials.multiply(parts.Ag, Q)
    D = diophantine.internal_model(field, parts, integrators, reference)
    if not diophantine.acts_on_error(field, parts, D, reference):
        return replace(law, T=T)
    # 1 - B Q has the annihilator, which plant and law share, so S1 = Q solves the same equation.
    error = polynomials.subtract([field.one], polynomials.multiply(parts.Bb, Q))
    R = polynomials.quotient(error, parts.Ab)
    details.update(S1=Q, R1=polynomials.quotient(R, D))
    return PolynomialLaw(polynomials.normalised(field, R), T, T)
