"""A PID controller whose sampled loop has a wanted crossover and phase margin."""

import re
from typing import Unpack

import sympy

from derive.arithmetic.balls import Balls, NeedPrecision
from derive.arithmetic.precision import decide
from derive.arithmetic.symbols import expression_sign
from derive.controllers.polynomial import PolynomialLaw, Shown
from derive.designs.advice import Advice, listed_steps
from derive.designs.problem import Problem
from derive.designs.request import CommonOptions, Request, designed, with_options_of
from derive.designs.result import Design, Solution, finish
from derive.errors import DeadbeatError, require_numeric
from derive.methods.gains import ParallelGains, crossover_findings, read_bandwidth, with_gains
from derive.methods.pid.reach import out_of_reach
from derive.methods.pid.record import PID, PidOptions
from derive.methods.pid.shapes import CrossoverAim, best_shape, gains_of
from derive.reading.builders import Given
from derive.spelling import option
from derive.text.plain import exact_text


class _PidKeywords(PidOptions, CommonOptions, total=False):
    pass


@with_options_of(PID)
def pid_controller(
    plant: object, period: object = None, *, values: Given = None, **options: Unpack[_PidKeywords]
) -> Design[PolynomialLaw[Shown]]:
    """Tustin's form of kp + ki/s + kd s/(tf s + 1), for a `bandwidth` and a `phase_margin`.

    The gain of the loop around the exactly sampled plant is 1 at the `bandwidth`, in rad/s or as
    "200Hz", with the `phase_margin` in degrees. The loop is stable, and no other crossover has less
    margin. Where that cannot be had, the refusal says what can.

    Two rules fix the rest: Ti = 4 Td, that is kp^2 = 4 ki kd, and tf is 1/(10 bandwidth) or half a
    period, whichever is longer. If that loop misses the request, crosses 1 again or has a peak
    sensitivity above 2, other ratios and filters are tried. `details()` has what was chosen.

    >>> design = pid_controller("1/(s+1)^3", 0.05, bandwidth=1, phase_margin=50)
    >>> design.assess(6).phase_margin_deg, design.details(4)["tf"]
    (50.0000, 1/10)
    """
    return designed(PID, plant, period, values, options)


def solve(request: Request[PidOptions]) -> Design[PolynomialLaw[Shown]]:
    problem, asked = request.posed(), request.options
    if asked["bandwidth"] is None:
        raise DeadbeatError(
            f"The method pid needs {option('bandwidth')}, the crossover of the loop, in rad/s or "
            "as 200Hz."
        )
    bandwidth = read_bandwidth(problem, asked["bandwidth"])
    margin, notes = _read_margin(problem, asked["phase_margin"]), problem.hidden_notes()

    def aimed(field: Balls) -> CrossoverAim:
        return CrossoverAim(field, *problem.polynomials(field), problem.period, bandwidth, margin)

    aim = problem.recipe(aimed, bandwidth, margin, problem.period)
    problem.settings.require_used()
    require_numeric(aim.symbols, "A PID design")
    shape = decide(lambda field: best_shape(aim(field)), 3, aim.lost_bits)
    if shape is None:
        raise out_of_reach(aim, bandwidth, margin, problem.period)

    def tuned(field: Balls) -> ParallelGains:
        needed = aim(field).needed()
        if needed is None or (found := gains_of(aim(field), shape, needed)) is None:
            raise NeedPrecision  # The shape was chosen for having them.
        return found

    gains = aim.derived(tuned)

    def compute(field: Balls) -> Solution:
        details = {**vars(gains(field)), "Ti/Td": field.number(shape.ratio)}
        return Solution(
            gains(field).law(field, problem.period), problem.hidden_modes(field), details
        )

    advice = Advice(
        steps=listed_steps("kp", "ki", "kd", "tf", "Ti/Td"),
        settings=("kp", "ki", "kd", "tf"),
        findings=crossover_findings,
    )
    options = {"bandwidth": bandwidth, "phase_margin": margin}
    return finish(problem, PID, options, aim.derived(compute), notes, with_gains(advice, gains))


def _read_margin(problem: Problem, given: object) -> sympy.Expr:
    if given is None:
        given = PID.declared["phase_margin"].default
    if isinstance(given, str):
        given = re.sub(r"\s*(°|deg(rees)?)\s*$", "", given)
    margin = problem.positive(given, "the phase margin")
    if expression_sign(180 - margin) in (0, -1):
        raise DeadbeatError(
            f"The phase margin is {exact_text(margin)} degrees; it must be below 180."
        )
    return margin
