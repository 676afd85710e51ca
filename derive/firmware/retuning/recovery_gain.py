"""An anti-windup gain that the firmware works out itself, with no simulation to choose by.

With A'PA - P = -C'C, the input w = -D^-1 B'PA x lowers x'Px if D is at least B'PB. So does what
remains of w within a box, if D is diagonal, or within a circle, if D is a number. For a stable
plant that proves recovery. Another plant has no such P, and gets the sum over the time that its
limits need for the step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import combinations

from derive.analysis.saturation.trials import span
from derive.arithmetic import matrices
from derive.arithmetic.field import Element, Matrix, Polynomial
from derive.firmware.retuning.plant_copy import PlantCopy
from derive.firmware.retuning.starting import inverse, total_size
from derive.kernels.solving import require_inside_circle
from derive.kernels.tape import Tape, apply, labelled, value_of
from derive.reading.hardware import Hardware

_DOUBLINGS = 36
_DECAYED = labelled(
    Fraction(1, 2**12),
    "decayed",
    "The anti-windup's sum over N samples is complete once the entries of A^N add up to less.",
)
_SCALE = labelled(
    Fraction(1, 2**15),
    "output_scale",
    "Scales the output matrix C, so that the anti-windup's sum for slow poles fits in a float.",
)
# A sum that does not converge ends when the input's range has moved y by this share of the step.
_REACHED = Fraction(5, 8)
_SAMPLES_FOR_A_STATE = 2
_DAMPING = labelled(
    8,
    "damping",
    "The anti-windup's gain over the rate of its horizon, which about damps a double integrator.",
)
# 2 would damp a pair critically, which takes half as long again to come within 2%.
_PAIR = labelled(Fraction(5, 4), "pair_damping", "The anti-windup's gain over a pair's frequency.")


def recovery_gain(tape: Tape, copy: PlantCopy, hardware: Hardware) -> Matrix:
    """There is no result unless the gain brings the copy to rest while no limit acts."""
    spans = [Fraction(width) for width in span(hardware, len(copy.D[0])).tolist()]
    if not copy.F:
        return [[] for _ in spans]
    with tape.roughly():
        B, by_input = _normalised(
            tape, [[x * width for x, width in zip(row, spans, strict=True)] for row in copy.B], 1
        )
        C, by_output = _normalised(tape, copy.C, _SCALE)
        step = by_input * by_output * (_REACHED * Fraction(float(hardware.step or 1)))
        P, rate = _Energy(tape, B, step * step).summed(copy.F, C)
        across = tape.product(matrices.transpose(B), P)
        bounds = [total_size(row) for row in tape.product(across, B)]
        if hardware.max_norm is not None:
            bounds = [reduce(_larger, bounds)] * len(bounds)
        share = _share(copy.F, rate) if len(copy.F) > len(spans) else 1
        rows = matrices.add(across, tape.product(across, copy.F))
        K = [
            [x * inverse(tape, bound) * (by_input * width * share) for x in row]
            for row, bound, width in zip(rows, bounds, spans, strict=True)
        ]
    closed = tape.characteristic(matrices.subtract(copy.F, tape.product(copy.B, K)))
    require_inside_circle(tape, closed[::-1], "the anti-windup would not bring the plant back")
    return K


def _normalised(tape: Tape, matrix: Matrix, size: Element) -> tuple[Matrix, Element]:
    factor = inverse(tape, total_size([x for row in matrix for x in row])) * size
    return matrices.scale(matrix, factor), factor


def _larger(one: Element, other: Element) -> Element:
    return apply("pick", one - other, one, other)


def _share(F: Matrix, rate: Element) -> Element:
    """The whole gain would all but freeze a resonance. This share damps a pair to about 0.7."""
    places = range(len(F))
    pairs = sum(F[i][i] * F[j][j] - F[i][j] * F[j][i] for i, j in combinations(places, 2))
    poles = total_size([sum(F[i][i] for i in places)]) + _PAIR * apply("sqrt", total_size([pairs]))
    return -_larger(-(poles + _DAMPING * rate), -1)


@dataclass(frozen=True)
class _Energy:
    """P is the sum of (C A^k)' C A^k over N samples. Each round doubles N, and keeps A^N - I."""

    tape: Tape
    B: Matrix
    reach: Element

    def summed(self, F: Matrix, C: Matrix) -> tuple[Matrix, Element]:
        """The whole sum and 0 if it converges, and else the short one and its 1 / N."""
        P = self._upper(self.tape.product(matrices.transpose(C), C))
        start = [*(x for row in F for x in row), *P, 1, *P, 1, 1]
        values = self.tape.loop(start, self._doubled, _DOUBLINGS, "doublings")
        _, whole, short = self._parts(values)
        *chosen, rate = (
            apply("pick", -values[-1], converged, other)
            for converged, other in zip([*whole[:-1], 0], [*short[:-1], 1 / short[-1]], strict=True)
        )
        return self._symmetric(chosen), rate

    def _doubled(self, values: Polynomial) -> Polynomial:
        (E, (*upper, samples), short), product = self._parts(values), self.tape.product
        unit, P = matrices.identity(self.tape, len(E)), self._symmetric(upper)
        moved = product(matrices.transpose(self.B), product(P, self.B))
        far = self.reach - samples * sum(row[j] for j, row in enumerate(moved))
        is_short = _larger(far, _SAMPLES_FOR_A_STATE * len(E) - samples)
        power = matrices.add(E, unit)
        later = product(matrices.transpose(power), product(P, power))
        whole = [*self._upper(matrices.add(P, later)), 2 * samples]
        E = matrices.add(matrices.scale(E, 2), product(E, E))
        left = total_size([x for row in matrices.add(E, unit) for x in row]) - _DECAYED
        kept = (apply("pick", is_short, *pair) for pair in zip(whole, short, strict=True))
        return [*(x for row in E for x in row), *whole, *kept, left]

    def _parts(self, values: Polynomial) -> tuple[Matrix, Polynomial, Polynomial]:
        """A^N - I, and each sum followed by its N."""
        n = len(self.B)
        sums = values[n * n : -1]
        E = [values[i * n : (i + 1) * n] for i in range(n)]
        return E, sums[: len(sums) // 2], sums[len(sums) // 2 :]

    @staticmethod
    def _upper(P: Matrix) -> Polynomial:
        return [value_of(x) for i, row in enumerate(P) for x in row[i:]]

    def _symmetric(self, upper: Sequence[Element]) -> Matrix:
        places, entries = range(len(self.B)), iter(upper)
        known = {(i, j): next(entries) for i in places for j in places[i:]}
        return [[known[min(i, j), max(i, j)] for j in places] for i in places]
