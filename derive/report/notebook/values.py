"""The values at which a notebook checks its steps, and the digits that it needs there."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy
import sympy

from derive.arithmetic.naming.definitions import expressions
from derive.controllers.law import Law
from derive.designs.problem import Problem, pose
from derive.designs.result import Design
from derive.documents.loops import SymbolicDocument
from derive.errors import DeadbeatError, excerpt
from derive.limits import MAX_DIGITS
from derive.methods.redesign import SavedRequest
from derive.model.references import Reference, Sinusoid
from derive.reading.references import read_reference
from derive.reading.values import exact
from derive.spelling import option
from derive.text.plain import exact_text

Point = dict[str, str]

_POINTS, _DRAWS, _EXAMPLES = 3, 400, 8
# Powers of ten between 1 and the coefficients at a point that is worth checking at.
_WIDEST_SPREAD = 60
_FEWEST_SAMPLES, _MOST_SAMPLES, _SAMPLES_AT_REST, _LONGEST_CYCLE = 8, 60, 4, 201
_ROUND = ("0.1", "0.2", "0.5", "1", "2", "3", "5")


def checking_points(
    document: SymbolicDocument, request: SavedRequest
) -> list[tuple[Point, Design[Law]]]:
    """Seeded, and of five digits, so that no error vanishes there by chance."""
    draw = random.Random(0)

    def points() -> Iterator[Point]:
        for count in range(_DRAWS):
            width = min(0.4 + count / 25, 8)
            drawn = {n: f"{10 ** draw.uniform(-width, width):.5g}" for n in document.symbols}
            exact = document.as_assumed({n: sympy.Rational(x) for n, x in drawn.items()}, draw)
            yield {name: f"{float(value):.5g}" for name, value in exact.items()}

    lively = (p for p in _valid(document, request, points()) if spread(p[1]) <= _WIDEST_SPREAD)
    found = list(islice(lively, _POINTS))
    if len(found) < _POINTS:
        raise DeadbeatError(
            "No values were found that meet this design's conditions, so its steps cannot be "
            f"checked. Design again with {option('values')} for some of the symbols."
        )
    return found


def example_values(
    document: SymbolicDocument, request: SavedRequest, values: object, fallback: Sequence[Point]
) -> Point:
    """Those given, and round ones for the rest, with a stable loop if there is one among them."""
    given = document.given(values)
    if formulas := [name for name, value in given.items() if value.free_symbols]:
        raise DeadbeatError(f"The value of {formulas[0]} is for a plot, and must be a number.")
    if broken := next(document.broken_conditions(given), None):
        raise DeadbeatError(
            f"The values break the design's condition {excerpt(broken)}, so its formulas do not "
            "hold there. Use others, or design again with these values."
        )
    draw, fixed = random.Random(0), {name: exact_text(value) for name, value in given.items()}
    drawn = [{name: draw.choice(_ROUND) for name in document.symbols} for _ in range(_DRAWS // 4)]
    drawn += [{name: f"{float(x):.1g}" for name, x in point.items()} for point in fallback]
    problem = pose(request.plant, None, "exact", None, request.assume)
    waves = read_reference(request.options.get("reference", "step"), problem.period).sinusoids
    factors = [*wanted_factors(request, "factors"), *wanted_factors(request, "observer_factors")]
    drawn.sort(key=lambda point: _dullness(problem, waves, factors, point | fixed))
    points = {str(point | fixed): point | fixed for point in (*drawn, *fallback)}
    first = None
    for point, design in islice(_valid(document, request, iter(points.values())), _EXAMPLES):
        if design.stable and spread(design) <= _WIDEST_SPREAD:
            return point
        first = first or point
    if first is None:
        raise DeadbeatError(
            f"The design does not exist at these values. Use {option('values')} for each symbol."
        )
    return first


def wanted_factors(request: SavedRequest, name: str) -> list[list[sympy.Expr]]:
    """The coefficients of each factor that this option asks for, starting with 1."""
    given = request.options.get(name)
    rows = (
        [exact(c, "a pole") for c in row] for row in (given if isinstance(given, Sequence) else [])
    )
    return [[c / row[0] for c in row] for row in rows]


def _dullness(
    problem: Problem, waves: Sequence[Sinusoid], factors: list[list[sympy.Expr]], point: Point
) -> float:
    """Least where poles and sinusoids move half a radian in a period, with distinct values near 1.

    A far slower pole makes a huge input, and a far faster one leaves nothing between the samples.
    A delay that the symbols decide is best seen halfway between two samples, and a wanted pole
    halfway to the unit circle.
    """
    values = {sympy.Symbol(name): exact(text, name) for name, text in point.items()}
    repeats = len(point) - len(set(point.values()))
    oddness = (repeats + sum(abs(math.log(abs(x))) for x in values.values() if x)) / 4
    turns = (complex(wave.angle.xreplace(values)) for wave in waves)
    oddness += 3 * sum(abs(math.log(2 * abs(turn))) for turn in turns if turn)
    oddness += 8 * sum(abs(abs(complex(row[-1].xreplace(values))) - 0.5) for row in factors)
    plant = problem.plant.given
    if plant.is_discrete or plant.shape != (1, 1):
        return oddness
    try:
        bottom = [float(c.xreplace(values)) for c in problem.reduced.denominator]
        angles = abs(numpy.roots(bottom)) * float(problem.period.xreplace(values))
        periods = problem.reduced.delay / problem.period
        if periods.free_symbols:
            oddness += 4 * abs(float(periods.xreplace(values)) % 1 - 0.5)
    except (TypeError, numpy.linalg.LinAlgError):  # A coefficient has no real value here.
        return math.inf
    return oddness + sum(abs(math.log(2 * angle)) for angle in angles if angle)


def _valid(
    document: SymbolicDocument, request: SavedRequest, points: Iterator[Point]
) -> Iterator[tuple[Point, Design[Law]]]:
    for point in points:
        try:
            if not any(document.broken_conditions(document.given(point))):
                yield point, request.design(point)
        except DeadbeatError:  # Such as an overshoot of more than 100%.
            continue


def reference_of(design: Design[Law]) -> Reference:
    return read_reference(design.options.get("reference", "step"), design.period)


def samples_to_plot(design: Design[Law], *, loads: bool = False) -> int:
    """Enough to see the response settle, that to `loads` too, and a cycle of each sinusoid."""
    if not design.stable:
        return _FEWEST_SAMPLES
    waves = reference_of(design).sinusoids
    cycles = [min(int(2 * sympy.pi / wave.angle) + 1, _LONGEST_CYCLE) for wave in waves]
    unsettled = _MOST_SAMPLES // 3 if waves else _MOST_SAMPLES
    settling = design.assess(3).band_settling_samples or unsettled
    if loads:
        recoveries = (each.band_settling_samples for each in design.loop.load_responses(3))
        settling = max([settling, *filter(None, recoveries)])
    settled = min(settling + settling // 4 + _SAMPLES_AT_REST, _MOST_SAMPLES)
    return max(_FEWEST_SAMPLES, settled, *cycles)


def spread(design: Design[Law]) -> int:
    """The powers of ten from 1 to the farthest coefficient of the sampled plant or of the law."""
    parts = design.loop.plant.sampled.recipe.evaluate(6), design.loop.law.evaluate(6)
    sizes = (sympy.log(abs(sympy.N(x, 6))) for x in expressions(parts) if x != 0)
    return int(max(map(abs, sizes), default=0) / 2.3)


def working_digits(designs: Sequence[Design[Law]], saved_digits: int | None) -> int:
    """Half of them must tell the smallest product in a derivation from zero."""
    order = min(designs[0].loop.plant.sampled.order, 30)
    needed = 60 + 3 * (saved_digits or 17) + 6 * order
    widest = max(map(spread, designs))
    needed += 4 * widest
    if needed > MAX_DIGITS:
        raise DeadbeatError(
            f"This design's notebook would need {needed} digits; the limit is {MAX_DIGITS}. Save "
            "it with fewer digits, or leave out a pole that is far faster than the period."
        )
    return min(-(-(needed + (2 + order) * widest) // 50) * 50, MAX_DIGITS)
