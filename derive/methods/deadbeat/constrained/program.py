"""The linear program over the laws of one length. Its answers are only proposals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy

from derive.designs.requirements.stated import Limits
from derive.methods.deadbeat.constrained.candidates import Floats, Signals
from derive.methods.deadbeat.constrained.linear import SolverFailure, minimise
from derive.methods.deadbeat.constrained.sensitivity import Tangents

# Of the many rows for times and frequencies, this many are tried first, or added in one round.
_ROWS_AT_ONCE = 400
_MOST_ROUNDS = 30
_VIOLATION = 1e-7
# The sensitivity's tangents need only settle the load to this share of its distance from 1. Where
# the load is held at 1, they are drawn in by the second share, so that a few rounds suffice.
_LOAD_DOUBT, _DRAWN_IN = 0.05, 2e-3


@dataclass(frozen=True)
class Proposal:
    """`load` is the greatest of the peak input, noise gain and sensitivity, each over its limit."""

    x: Floats
    load: float
    margin: float


def convolved(polynomial: Floats, table: Floats) -> Floats:
    """The polynomial times each column."""
    product = numpy.zeros((len(polynomial) + len(table) - 1, *table.shape[1:]))
    for power in numpy.flatnonzero(polynomial):
        product[power : power + len(table)] += polynomial[power] * table
    return product


class LinearProgram:
    """Its unknowns are x, the load, the margin, and the magnitudes that sum to the noise gain.

    Every row is at most zero when multiplied by (1, unknowns). `outputs` is B at offsets into the
    period, and `spare` the share of each limit that is left unused. Where the solver fails there is
    no proposal, and the failure is added to `failures`, under the length.
    """

    def __init__(
        self,
        signals: Signals,
        limits: Limits,
        outputs: Sequence[Floats],
        spare: float,
        failures: dict[int, SolverFailure],
    ) -> None:
        self.signals, self._spare, self._failures = signals, spare, failures
        noise = limits.max_noise_gain
        if limits.given.keys() == {"max_overshoot"}:
            # Many laws may meet that limit alone. A load, with room to spare, picks a calm one.
            self._calmest: float | None = float(abs(signals.changes[:, 0]).sum())
        else:
            self._calmest = None
        scale = self._calmest if noise is None else float(noise)
        self._load = signals.length + 1
        self._width = self._load + 2 + (len(signals.changes) if scale else 0)
        self._rows = [self._widened(numpy.zeros((0, self._load)))]
        if limits.max_input is not None:
            self._limit_input(signals.changes.cumsum(axis=0) / float(limits.max_input))
        if scale:
            self._limit_noise(signals.changes / scale)
        self._times = self._rows[0]
        if limits.max_overshoot is not None:
            self._times = self._overshoots(outputs, float(limits.max_overshoot) / 100)
        self._tangents = None
        if limits.max_sensitivity is not None:
            is_alone = limits.max_input is None and noise is None
            table = signals.sensitivity / float(limits.max_sensitivity)
            self._tangents = Tangents(table, is_alone=is_alone)

    def _widened(self, rows: Floats) -> Floats:
        return numpy.pad(rows, ((0, 0), (0, self._width - rows.shape[1])))

    def _limit_input(self, inputs: Floats) -> None:
        rows = self._widened(numpy.vstack([inputs, -inputs]))
        rows[:, self._load] = -1
        self._rows.append(rows)

    def _limit_noise(self, pulse: Floats) -> None:
        for sign in (1, -1):
            rows = self._widened(sign * pulse)
            rows[:, self._load + 2 :] = -numpy.eye(len(pulse))
            self._rows.append(rows)
        total = numpy.zeros((1, self._width))
        total[0, self._load], total[0, self._load + 2 :] = -1, 1
        self._rows.append(total)

    def _overshoots(self, outputs: Sequence[Floats], limit: float) -> Floats:
        # y - 1 is minus what is still to come, which stays accurate as the output comes to rest.
        tails = (convolved(B, self.signals.Q)[:0:-1].cumsum(axis=0) for B in outputs)
        rows = -numpy.vstack(list(tails))
        rows[:, 0] -= limit
        sizes = abs(rows).max(axis=1)
        rows = rows[sizes > 0] / numpy.minimum(sizes[sizes > 0], 1)[:, None]
        rows[:, 0] += self._spare
        return self._widened(rows)

    def least_load(self) -> Proposal | None:
        """None if the overshoot cannot be met. The other limits are, if the load is at most 1."""
        found = self._solve(self._load, 1, self._times, None)
        return Proposal(found.x, 0, 0) if found and self._calmest else found

    def widest_margin(self, heights: Floats) -> Proposal | None:
        """Within the limits, the x that makes the least of `heights` times (1, x) greatest."""
        rows = self._widened(-heights)
        rows[:, self._load + 1] = 1
        most = None if self._calmest else 1 - self._spare
        return self._solve(self._load + 1, -1, numpy.vstack([self._times, rows]), most)

    def _solve(self, goal: int, sign: int, many: Floats, most: float | None) -> Proposal | None:
        cost = numpy.zeros(self._width)
        cost[goal] = sign
        bounds: list[tuple[float | None, float | None]] = [(None, None)] * self.signals.length
        bounds += [(0, most), (None, 1), *[(0, None)] * (self._width - self._load - 2)]
        at_once = max(_ROWS_AT_ONCE, 2 * self.signals.length)
        used = numpy.arange(len(many)) % (len(many) // at_once + 1) == 0
        for _ in range(_MOST_ROUNDS):
            rows = numpy.vstack([*self._rows, many[used], *self._tangent_rows(most)])
            try:
                vertex = minimise(cost[1:], bounds, rows)
            except SolverFailure as failure:
                self._failures[self.signals.length] = failure
                return None
            if vertex is None:
                return None
            point = numpy.array([1, *vertex])
            excess = numpy.where(used, 0, many @ point)
            beside = numpy.pad(excess, 1)
            summits = (excess > _VIOLATION) & (excess >= beside[:-2]) & (excess >= beside[2:])
            x, load = point[1 : self._load], point[self._load]
            allowed = most or load + max(_VIOLATION, _LOAD_DOUBT * abs(load - 1))
            peak = self._tangents.cut(x, most or load) if self._tangents else 0
            if not summits.any() and peak <= allowed:
                break
            used[numpy.argsort(-excess * summits)[: min(summits.sum(), at_once)]] = True
        return Proposal(x, max(load, peak), point[self._load + 1])

    def _tangent_rows(self, most: float | None) -> list[Floats]:
        if not self._tangents:
            return []
        rows = self._widened(self._tangents.rows * (1 + _DRAWN_IN if most else 1))
        rows[:, self._load] = -1
        return [rows]
