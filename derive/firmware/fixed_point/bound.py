"""How far rounding can take the loop's output from that of the unrounded loop.

While nothing saturates, the integer loop is the linear loop with rounded coefficients, driven by r
and by one bounded error for each rounding. An error of at most e moves y by at most e times the
sum of the magnitudes of its pulse response. The coefficients act through the difference between
the two linear loops, which is driven by r.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

from flint import arb

from derive.arithmetic.balls import Balls, ball
from derive.arithmetic.field import Element, Matrix
from derive.codegen.integer.limits import Disc
from derive.codegen.realisation import Realisation, Signal, Sum
from derive.firmware.fixed_point.arithmetic import Arithmetic, every_sum, exact
from derive.firmware.fixed_point.loop import ScaledLoop, added_to, by_source
from derive.firmware.fixed_point.pulse_sums import pulse_sums, steady_gains
from derive.firmware.fixed_point.scales import fraction

PARTS = ("sensor", "reference", "actuator", "coefficients", "arithmetic")
_DIGITS = 4


@dataclass(frozen=True)
class ErrorBound:
    """A bound in units of y, from rest, for any r within the full scale, until a limit acts.

    `parts` says what each kind of rounding adds, the largest first. Of the arithmetic's part, no
    more than `dead_band` can stay as a constant offset. The parts are those of the output with the
    largest total, and `most_from_coefficients` holds for every output.
    """

    total: float
    parts: Mapping[str, float]
    dead_band: float
    most_from_coefficients: float


def outwards(value: arb, rounding: str = ROUND_CEILING) -> float:
    """A short decimal on the safe side of a ball."""
    end = (value.upper() if rounding == ROUND_CEILING else value.lower()).fmpq()
    return float(Context(_DIGITS, rounding).divide(int(end.p), int(end.q)))


@dataclass(frozen=True)
class Roundings:
    """The integer program as a linear `loop`, in which each error is a source of size 1."""

    loop: ScaledLoop
    kinds: Mapping[Signal, str]


def roundings(
    field: Balls, plant: Sequence[Matrix], arithmetic: Arithmetic, *, after_limit: bool = False
) -> Roundings:
    """Once a limit has acted, the anti-windup's sums are no longer zero, and they round too."""
    scales, wiring = arithmetic.scales, arithmetic.wiring
    active = wiring.law if after_limit else wiring.quiet
    Y, U, half = scales.full("y"), scales.full("u"), scales.count("y") / 2
    resolution = arithmetic.hardware.resolution
    sensed = half + (0 if resolution is None else fraction(resolution) / 2)
    sources = {added_to(x): ("reference", half) for x in active.references}
    # The program sees a disturbance as its share of the full scale, in the units of y.
    sources |= {added_to(x): ("sensor", half) for x in active.disturbances}
    sources |= {added_to(y): ("sensor", sensed) for y in active.measurements}
    for u, line in zip(active.inputs, arithmetic.outputs, strict=True):
        sources[added_to(u)] = "actuator", arithmetic.lower(line).error * U
    # The accumulator's scale is that of the whole sum, even where some terms are zero for now.
    errors: dict[Signal, Fraction] = {}
    live = {str(name) for line in every_sum(active) for _, name in line.terms}
    for line in every_sum(wiring.law):
        error = arithmetic.lower(line, live).error
        errors[line.target] = max(errors.get(line.target, error), error)

    def disturbed(line: Sum) -> Sum:
        if not errors[line.target]:
            return line
        name = Signal(f"rounding {len(sources)}")
        sources[name] = "arithmetic", errors[line.target] * Y
        return Sum(line.target, (*line.terms, (1, name)))

    *phases, update = (tuple(map(disturbed, sums)) for sums in (*active.phases, active.update))
    law = replace(active, phases=tuple(phases), update=update)
    sizes = {name: exact(size) for name, (_, size) in sources.items()}
    loop = ScaledLoop(field, plant, law, sizes, exact(wiring.ratio * U / Y))
    return Roundings(loop, {name: kind for name, (kind, _) in sources.items()})


def error_bound(rounded: Roundings, designed: Realisation, reach: Element) -> ErrorBound | None:
    """The bound for references up to `reach`; None if either loop is not shown to be stable."""
    loop, sources = rounded.loop, list(rounded.kinds)
    system = loop.system(loop.outputs)
    driven = replace(loop, sizes={added_to(r): reach for r in loop.law.references})
    unrounded = replace(driven, law=designed, gain=1)
    errors = pulse_sums(system)
    gaps = errors and pulse_sums(driven.system(loop.outputs).less(unrounded.system(loop.outputs)))
    if errors is None or gaps is None:
        return None
    rows = []
    for row, gap in zip(errors, gaps, strict=True):
        parts = dict.fromkeys(PARTS, arb(0)) | {"coefficients": sum(gap, arb(0))}
        for name, size in by_source(row, sources).items():
            parts[rounded.kinds[name]] += size
        rows.append((outwards(sum(parts.values(), arb(0))), parts))
    total, worst = max(rows, key=lambda row: row[0])
    shown = sorted(((kind, outwards(x)) for kind, x in worst.items()), key=lambda item: -item[1])
    offsets = (by_source([abs(x) for x in row], sources) for row in steady_gains(system))
    own = [name for name in sources if rounded.kinds[name] == "arithmetic"]
    dead_band = max(outwards(sum((row[name] for name in own), arb(0))) for row in offsets)
    most = max(outwards(parts["coefficients"]) for _, parts in rows)
    return ErrorBound(total, dict(shown), dead_band, most)


def bound_after_limit(rounded: Roundings, bound: ErrorBound) -> float | None:
    """What the error comes back to. The coefficients' part stays, as r drives no anti-windup.

    Rounding can leave its copy of a slow plant stuck short of zero, which acts as an offset in y.
    """
    errors = pulse_sums(rounded.loop.system(rounded.loop.outputs))
    if errors is None:
        return None
    return max(
        bound.total, *(outwards(sum(row, arb(bound.most_from_coefficients))) for row in errors)
    )


def free_reference(rounded: Roundings, arithmetic: Arithmetic, most: Fraction) -> float:
    """No reference within this size, up to `most`, takes a signal to a limit, however it moves."""
    rooms, loop = _rooms(arithmetic, rounded.loop), rounded.loop
    references = [added_to(r) for r in loop.law.references]
    systems = loop, replace(loop, sizes=dict.fromkeys(references, 1))
    noise, gains = (pulse_sums(each.system(list(rooms))) or [] for each in systems)
    sizes = [outwards(ball(exact(most)), ROUND_FLOOR)]
    for room, errors, gain in zip(
        [*rooms.values()] * len(loop.law.phases), noise, gains, strict=True
    ):
        left, rate = ball(exact(room)) - sum(errors, arb(0)), sum(gain, arb(0))
        if not left > 0:
            return 0.0
        sizes += [outwards(left / rate, ROUND_FLOOR)] if rate > 0 else []
    return min(sizes)


def _rooms(arithmetic: Arithmetic, loop: ScaledLoop) -> dict[Signal, Fraction]:
    """How large each signal that has a limit may get, in the plant's units."""
    scales, law, formats = arithmetic.scales, loop.law, arithmetic.formats
    Y, live = scales.full("y"), {line.target for line in every_sum(law)} - {*law.inputs}
    lines = (line for line in every_sum(arithmetic.wiring.law) if line.target in live)
    rooms = dict.fromkeys(law.measurements, Y - scales.count("y"))
    for line in lines:
        if (limit := arithmetic.lower(line).limit) is not None:
            rooms[line.target] = min(limit * Y, rooms.get(line.target, limit * Y))
    for u, line, (low, high) in zip(law.inputs, arithmetic.outputs, arithmetic.sides, strict=True):
        share = Fraction(min(-low, high), scales.end) - arithmetic.lower(line).error
        room = min(share / arithmetic.wiring.ratio, formats[u].largest * formats[u].step)
        if isinstance(arithmetic.actuator, Disc):
            root = Fraction(math.isqrt(len(law.inputs) * 10**12 - 1) + 1, 10**6)
            room = min(room, arithmetic.actuator.free_radius / root)
        rooms[u] = room * Y
    return rooms
