"""A PI controller from a bandwidth, or from an overshoot and a settling time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic.balls import ball, complex_ball
from derive.arithmetic.field import Element, Field, Polynomial
from derive.arithmetic.naming.named import Named
from derive.arithmetic.symbols import expression_sign
from derive.controllers.polynomial import Shown
from derive.designs.advice import Advice, Caution, listed_steps
from derive.designs.problem import Problem
from derive.designs.request import CommonOptions, Request, designed, with_options_of
from derive.designs.result import Design, Solution, finish
from derive.errors import DeadbeatError, require_numeric
from derive.methods.gains import (
    ParallelGains,
    crossover_findings,
    read_bandwidth,
    warped,
    with_gains,
)
from derive.methods.pi.bandwidth import cancelling_gains
from derive.methods.pi.record import PI, PiOptions
from derive.model.continuous import TransferFunction
from derive.model.laws import PolynomialLaw
from derive.reading.builders import Given
from derive.reading.values import duration
from derive.sampling import substitution
from derive.sampling.algebraic import Algebraic
from derive.spelling import option
from derive.text.plain import exact_text, number_text
from derive.text.recommended import FOR_CHOSEN_POLES

# exp(-4.6) is 1%: the usual rule for the settling time of a second-order loop.
_TIME_CONSTANTS = sympy.Rational(46, 10)


class _PiKeywords(PiOptions, CommonOptions, total=False):
    pass


@with_options_of(PI)
def pi_controller(
    plant: object, period: object = None, *, values: Given = None, **options: Unpack[_PiKeywords]
) -> Design[PolynomialLaw[Shown]]:
    """kp + ki/s for a `bandwidth`, or for a wanted pair of poles, sampled by Tustin's rule.

    Choose it for a familiar law on a plant G with one dominant pole. With `bandwidth`, in rad/s or
    as "200Hz", the zero cancels the slowest real pole and the continuous loop's gain is 1 there.
    For 1/(L s + R) that gives kp = L w and ki = R w.

    Otherwise it solves 1 + (kp + ki/p) G(p) = 0, where p is one pole of the pair. That has the
    damping ratio that gives the `overshoot`, in percent, unless `damping` is given, and it decays
    to 1% in `settling_time`. The controller's zero and the plant's other poles change the response,
    so read the figures reached. A plant in z is designed in w.

    >>> gains = pi_controller("1/(L s + R)", "T", bandwidth="w").details()
    >>> gains["kp"], gains["ki"]
    (L*w, R*w)
    >>> design = pi_controller("1/(1000s+100)", 0.1, damping=0.7, settling_time=8)
    >>> design.details()["kp"]
    1050
    """
    return designed(PI, plant, period, values, options)


def solve(request: Request[PiOptions]) -> Design[PolynomialLaw[Shown]]:
    problem, asked = request.posed(), request.options
    settling_time, overshoot, damping = asked["settling_time"], asked["overshoot"], asked["damping"]
    if asked["bandwidth"] is not None:
        for name, value in asked.items():
            if name != "bandwidth" and value is not None:
                raise DeadbeatError(
                    f"{option('bandwidth')} fixes both gains, so {option(name)} has "
                    "nothing to set. Leave one of them out."
                )
        return _for_bandwidth(problem, read_bandwidth(problem, asked["bandwidth"]))
    if settling_time is None or (overshoot is None and damping is None):
        raise DeadbeatError(
            f"The method pi needs {option('settling_time')}, and {option('overshoot')} in percent "
            f"or {option('damping')}; or else {option('bandwidth')}."
        )
    return _for_pair(problem, settling_time, overshoot, damping)


def _for_bandwidth(problem: Problem, bandwidth: sympy.Expr) -> Design[PolynomialLaw[Shown]]:
    notes = problem.hidden_notes()
    is_in_s = isinstance(problem.reduced, TransferFunction)
    crossover = bandwidth if is_in_s else warped(bandwidth, problem.period)

    def compute(field: Field) -> ParallelGains:
        ki, kp = cancelling_gains(field, _in_s_or_w(field, problem), crossover)
        return ParallelGains(kp, ki, field.zero, field.zero)

    gains = problem.recipe(compute, bandwidth, problem.period)
    recipe = gains.derived(lambda field: _solution(field, problem, gains(field), {}))
    advice = Advice(
        f"Untried: a lower bandwidth, a shorter period, or the method {FOR_CHOSEN_POLES}.",
        settings=("kp", "ki"),
        steps=listed_steps("kp", "ki"),
        findings=crossover_findings,
        algebraic=True,
    )
    return finish(problem, PI, {"bandwidth": bandwidth}, recipe, notes, with_gains(advice, gains))


def _for_pair(
    problem: Problem, settling_time: object, overshoot: object, damping: object
) -> Design[PolynomialLaw[Shown]]:
    time = duration(settling_time, "the settling time", problem.settings)
    percent = None if overshoot is None else _percent(problem, overshoot)
    decrement = None if percent is None else sympy.log(100 / percent)
    least = None if decrement is None else decrement / sympy.sqrt(sympy.pi**2 + decrement**2)
    zeta = least if damping is None else problem.positive(damping, "the damping ratio")
    rate = _TIME_CONSTANTS / time
    notes = problem.hidden_notes()

    def placed(field: Field) -> ParallelGains:
        pair = [field.number((rate / zeta) ** 2), field.number(2 * rate), field.one]
        ki, kp = _gains(field, problem, pair)
        return ParallelGains(kp, ki, field.zero, field.zero)

    gains = problem.recipe(placed, zeta, time, least or zeta, problem.period)

    def compute(field: Field) -> Solution:
        details = {"damping": field.number(zeta), "natural_frequency": field.number(rate / zeta)}
        if least is not None:
            details["least_damping"] = field.number(least)
        return _solution(field, problem, gains(field), details)

    options = {
        "overshoot": percent,
        "settling_time": time,
        "damping": None if damping is None else zeta,
    }
    recipe = gains.derived(compute)
    if any(problem.reduced.dead_times):
        require_numeric(recipe.symbols, "A PI design for a plant with a delay")
    advice = Advice(
        f"Untried: a longer settling time, a shorter period, or the method {FOR_CHOSEN_POLES}.",
        cautions=lambda loop: _missed_requests(loop, percent, time),
        settings=("kp", "ki"),
        steps=listed_steps("kp", "ki", "damping", "natural_frequency"),
    )
    return finish(problem, PI, options, recipe, notes, with_gains(advice, gains))


def _solution(
    field: Field, problem: Problem, gains: ParallelGains, details: dict[str, Element]
) -> Solution:
    law = gains.law(field, problem.period)
    if isinstance(field, Named):
        ki = field.number(field.define("k_i", field.written(gains.ki)))
        kp = field.number(field.define("k_p", field.written(gains.kp)))
        in_names = replace(gains, kp=kp, ki=ki).law(field, problem.period)
        field.spell(law.S, [*map(field.written, in_names.S)])
    return Solution(law, problem.hidden_modes(field), {"kp": gains.kp, "ki": gains.ki, **details})


def _in_s_or_w(field: Field, problem: Problem) -> tuple[Polynomial, Polynomial]:
    """The plant without its delay. One in z has w in place of s."""
    b, a = problem.polynomials(field)
    if isinstance(problem.reduced, TransferFunction):
        return problem.reduced.polynomials(field)
    return substitution.to_w(field, b, a, problem.period)


def _missed_requests(
    loop: ClosedLoop, percent: sympy.Expr | None, time: sympy.Expr
) -> Iterator[Caution]:
    figures = loop.assess(4, with_margins=False)
    if percent and figures.overshoot_percent > percent:
        yield Caution(
            "missed request",
            f"The overshoot reached is {number_text(figures.overshoot_percent, 4)}%, above the "
            f"{exact_text(percent)}% asked for. Untried: a larger {option('damping')}.",
        )
    if (band := figures.band_settling_samples) is None or band * loop.plant.period > time:
        text = f"The output does not settle in the {exact_text(time)} s asked for."
        yield Caution("missed request", text)


def _percent(problem: Problem, overshoot: object) -> sympy.Expr:
    given = overshoot.strip().removesuffix("%") if isinstance(overshoot, str) else overshoot
    percent = problem.positive(given, "the overshoot")
    if expression_sign(100 - percent) in (0, -1):
        raise DeadbeatError(f"The overshoot is {exact_text(percent)}%; it must be below 100%.")
    return percent


def _gains(field: Field, problem: Problem, pair: Polynomial) -> Polynomial:
    """ki and kp, from ki + kp s = -s / G(s) at both roots of the pair."""
    plant, (top, bottom) = problem.reduced, _in_s_or_w(field, problem)
    s = Algebraic.root_of(field, pair)
    numerator, denominator = (s.substituted_in(side) for side in (top, bottom))
    c0, c1 = numerator.coefficients
    if field.is_zero(c0 * c0 - c0 * c1 * pair[1] + c1 * c1 * pair[0]):
        raise DeadbeatError("A wanted pole lies on a zero of the plant. Change the settling time.")
    gains = s * denominator * -1 / numerator
    if any(plant.dead_times):
        gains = gains * Algebraic(field, pair, _advance(pair, field.number(plant.delay)))
    return gains.coefficients


def _advance(pair: Polynomial, delay: Element) -> Polynomial:
    """c0 + c1 s that equals exp(delay s) at both roots, be they complex, double or real."""
    centre = -pair[1] / 2
    angle = complex_ball(pair[0] - centre * centre).sqrt() * ball(delay)
    level = ball(centre * delay).exp()
    slope = level * ball(delay) * angle.sinc().real
    return [level * angle.cos().real - centre * slope, slope]
