"""The shortest free polynomial that floats can find, and that the exact checks then accept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy
from flint import fmpq

from derive.analysis.assessment import ClosedLoop
from derive.analysis.intersample import HeldOutput
from derive.analysis.plant_families.domain import as_rational
from derive.analysis.real_plant import RealPlant
from derive.arithmetic.balls import Balls
from derive.caching import cached_property
from derive.designs.problem import Problem
from derive.designs.requirements.judging import Tolerance, judge_ranges, keeps_limits
from derive.designs.requirements.stated import Limits
from derive.designs.requirements.varied import VariedPlant, ranges_text
from derive.errors import DeadbeatError
from derive.limits import MAX_DESIGN_ORDER
from derive.methods.deadbeat.constrained.candidates import Affine, Floats, as_floats
from derive.methods.deadbeat.constrained.gain_margin import require_gain_margin
from derive.methods.deadbeat.constrained.laws import DeadbeatLaws
from derive.methods.deadbeat.constrained.linear import SolverFailure, shortest
from derive.methods.deadbeat.constrained.plants import TrialPlants
from derive.methods.deadbeat.constrained.program import LinearProgram, Proposal
from derive.methods.deadbeat.constrained.stabilising import Stabiliser, peak_sensitivity

# The samples that a range may add. Each trial finds roots, and the proof grows with the order too.
MAX_TOLERANCE_SAMPLES = 96
# Those that a limit on the sensitivity may add. Its rows are dense, and take several rounds.
MAX_SENSITIVITY_SAMPLES = 128

# The share of each limit that is left unused. It grows whenever the exact check finds one broken.
_SPARES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
# At first a limit may be just reached, since with round numbers it can be met exactly.
_TIE = 1e-9
_MOST_REPAIRS = 16
_STEPS_IN_CELL = 4


@dataclass(frozen=True)
class Found:
    """`for_limits` is the number of terms that the limits alone need.

    `sensitivity` is the highest peak among the trial plants, and where that is.
    """

    free: Sequence[fmpq] = ()
    for_limits: int = 0
    tolerance: Tolerance | None = None
    sensitivity: tuple[float, str] = (1, "")


def output_numerators(field: Balls, problem: Problem) -> list[Floats]:
    """B, for the output at many offsets into the period."""
    if not problem.plant.is_continuous:
        return [as_floats(problem.polynomials(field)[0])]
    output = HeldOutput(field, RealPlant(problem.reduced, problem.period), 0)
    found = []
    for piece in output.pieces:
        offsets = [
            start + (stop - start) * step / _STEPS_IN_CELL
            for start, stop in pairwise(piece.grid)
            for step in range(_STEPS_IN_CELL)
        ]
        found += [as_floats(output.ratios(piece, t)[0][0]) for t in (*offsets, piece.grid[-1])]
    return found


class Search:
    """Q is the laws' S1 or T1, and `close` gives the exact loop for its free polynomial."""

    def __init__(
        self,
        laws: DeadbeatLaws,
        Q: Affine,
        limits: Limits,
        varied: VariedPlant | None,
        outputs: Sequence[Floats],
    ) -> None:
        self._laws, self._limits, self._varied, self._outputs = laws, limits, varied, outputs
        self._candidates = laws.candidates(Q, by_input=limits != limits.only("max_sensitivity"))
        self._samples = laws.samples(Q)
        self._most = max(MAX_DESIGN_ORDER - self._samples, 0)
        self._repairs = 0
        self._solver_failures: dict[int, SolverFailure] = {}
        self._loads: dict[tuple[int, Limits, int], Proposal | None] = {}

    def run(self, close: Callable[[Sequence[fmpq]], ClosedLoop]) -> Found:
        if self._varied:
            self._require_steady_sign()
            require_gain_margin(self._stabiliser.plants)
        plain = close(())
        if keeps_limits(plain, self._limits):
            verdict = judge_ranges(plain, self._varied) if self._varied else None
            if not isinstance(verdict, tuple):
                return Found((), 0, verdict, self._sensitivity(plain))
            for_limits, x = 0, None
        else:
            x = self._within_limits(self._least_for_sensitivity())
            for_limits = len(x)
        for _ in range(_MOST_REPAIRS):
            if self._varied:
                x = self._within_ranges(1 if x is None else len(x), for_limits)
            assert x is not None
            free = self._candidates.exact(x)
            loop = close(free)
            if not keeps_limits(loop, self._limits):
                self._repairs += 1
                x = self._within_limits(len(x))
                continue
            verdict = judge_ranges(loop, self._varied) if self._varied else None
            if not isinstance(verdict, tuple):
                return Found(free, for_limits, verdict, self._sensitivity(loop))
            self._stabiliser.plants.add(tuple(map(as_rational, verdict)))
        raise DeadbeatError(
            f"No design was found that keeps {self._aims(self._limits)}: each of {_MOST_REPAIRS} "
            "that floats proposed failed the exact check. Use a longer period, or ask for less."
        )

    @cached_property
    def _stabiliser(self) -> Stabiliser:
        assert self._varied
        return Stabiliser(TrialPlants(self._varied), as_floats(self._laws.parts.Ag))

    def _sensitivity(self, loop: ClosedLoop) -> tuple[float, str]:
        if not self._varied:
            return Found.sensitivity
        sides = loop.evaluate(lambda field: loop.law(field).polynomials(field)[0][:2], 17)
        R, S = (numpy.array(side, dtype=float) for side in sides)
        plants = self._stabiliser.plants
        peak, point = max((peak_sensitivity(each, R, S), each.point) for each in plants.every)
        return peak, plants.place(point)

    def _program(self, length: int, limits: Limits) -> LinearProgram:
        spare = _SPARES[min(self._repairs, len(_SPARES) - 1)]
        return LinearProgram(
            self._candidates.signals(length), limits, self._outputs, spare, self._solver_failures
        )

    def _least_load(self, length: int, limits: Limits) -> Proposal | None:
        if (key := (length, limits, self._repairs)) not in self._loads:
            self._loads[key] = self._program(length, limits).least_load()
        return self._loads[key]

    def _meeting(self, length: int, limits: Limits) -> Floats | None:
        found = self._least_load(length, limits)
        most = 1 - _SPARES[0] * 10 ** (self._repairs - 1) if self._repairs else 1 + _TIE
        return found.x if found and found.load <= most else None

    def _least_for_sensitivity(self) -> int:
        alone, most = self._limits.only("max_sensitivity"), min(self._most, MAX_SENSITIVITY_SAMPLES)
        if not alone.given:
            return 1
        if (x := shortest(lambda length: self._meeting(length, alone), 1, most)) is None:
            raise self._out_of_reach(most, alone)
        return len(x)

    def _within_limits(self, least: int) -> Floats:
        x = shortest(lambda length: self._meeting(length, self._limits), least, self._most)
        if x is not None:
            return x
        nearest = self._least_load(self._most, self._limits)
        if nearest and nearest.load <= 1 + _SPARES[0]:
            raise DeadbeatError(
                f"It is too close to decide whether a design keeps {self._limits}: the best that "
                "floats find just reaches a limit, and fails the exact check. Raise it a little."
            )
        # The sensitivity alone has been met already.
        parts = (part for part in self._subsets() if part != part.only("max_sensitivity"))
        unmet = (part for part in parts if self._meeting(self._most, part) is None)
        raise self._out_of_reach(self._most, next(unmet, self._limits))

    def _out_of_reach(self, most: int, binding: Limits) -> DeadbeatError:
        way_out = "They conflict only when taken together. Raise one"
        found = self._least_load(most, binding)
        if len(binding.given) == 1:
            (limit,) = binding.given.values()
            least_found = f"The least found is {found.load * float(limit):.5g}. " if found else ""
            way_out = f"{least_found}Raise that limit"
        elif found and binding.max_sensitivity is not None:
            scaled = binding.only("max_input", "max_noise_gain", "max_sensitivity").given.items()
            best = Limits(**{name: (found.load * limit).evalf(5) for name, limit in scaled})
            way_out = f"The nearest found keeps {best}. {way_out}"
        return self._not_found(most, str(binding), f"{way_out}, or change the period.")

    def _subsets(self) -> list[Limits]:
        """The smallest first."""
        names = self._limits.given
        sizes = range(1, len(names) + 1)
        return [self._limits.only(*part) for size in sizes for part in combinations(names, size)]

    def _within_ranges(self, least: int, for_limits: int) -> Floats:
        stabiliser, most = self._stabiliser, min(for_limits + MAX_TOLERANCE_SAMPLES, self._most)

        def stabilised(limits: Limits, first: int) -> Floats | None:
            return shortest(lambda n: stabiliser.stabilise(self._program(n, limits)), first, most)

        if (x := stabilised(self._limits, least)) is not None:
            best = stabiliser.stabilise(self._program(len(x), self._limits), fully=True)
            return x if best is None else best
        if self._limits.given and (alone := stabilised(Limits(), 1)) is not None:
            binding = next(
                part
                for part in self._subsets()
                if part == self._limits or stabiliser.stabilise(self._program(most, part)) is None
            )
            way_out = f"The range alone takes {self._samples + len(alone)} samples."
            raise self._not_found(
                most, self._aims(binding), f"{way_out} Raise a limit, or narrow the range."
            )
        nearest = ""
        if stabiliser.last:
            plant, radius = stabiliser.worst(stabiliser.last)
            place = stabiliser.plants.place(plant.point)
            nearest = f"The last law tried has a pole at |z| = {radius:.5g} for {place}. "
        way_out = "Narrow the range, move the nominal value, or change the period."
        raise self._not_found(most, self._aims(Limits()), nearest + way_out)

    def _require_steady_sign(self) -> None:
        """With an integrator in the loop, the sign of its polynomial at z = 1 is that of b(1)."""
        plants, nominal = self._stabiliser.plants, as_floats(self._laws.parts.Bb).sum()
        for plant in plants.every:
            integrates = self._laws.integrators or abs(plant.a.sum()) < 1e-15
            if integrates and plant.b.sum() * numpy.sign(nominal) <= 0:
                raise DeadbeatError(
                    f"The range cannot be tolerated: at {plants.place(plant.point)} the plant's "
                    "gain is zero or has changed sign, so a loop with an integrator cannot be "
                    "stable both there and at the nominal value. Narrow the range."
                )

    def _aims(self, limits: Limits) -> str:
        ranges = [f"the loop stable for {ranges_text(self._varied.ranges)}"] if self._varied else []
        return ", with ".join(filter(None, [*ranges, str(limits)]))

    def _not_found(self, most: int, aims: str, way_out: str) -> DeadbeatError:
        """Nothing is known if the solver failed on the longest design, which includes the rest."""
        return self._solver_failures.get(most) or DeadbeatError(
            f"No deadbeat design of up to {self._samples + most} samples was found that keeps "
            f"{aims}. {way_out}"
        )
