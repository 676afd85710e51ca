"""A candidate's loop in float64, and estimates of its figures. They only guide the search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy

from derive.analysis.float_plant import Array
from derive.analysis.step import BAND, MOST_SAMPLES
from derive.caching import cached_property
from derive.model.laws import StateFeedbackLaw

# A pole this near the unit circle counts as on it.
_MARGINAL = 1e-9
# A response is followed until its slowest mode has fallen to this.
_DECAYED = 1e-6
# A negative pole within this dies away too soon to matter.
_RINGING = 0.5
_ANGLES, _FINER = 64, 17


@dataclass(frozen=True, eq=False)
class FloatModel:
    """A sampled plant with its delays as states.

    The rows of `views` weigh x[k] and u[k]. They give the tracked outputs at the sample, and then
    at each of some points within the period.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    views: Array


@dataclass(frozen=True)
class StepEstimate:
    """`samples` has a fraction, which tells apart two responses of the same whole length."""

    samples: float
    peak_input: float
    overshoot_percent: float


class FloatLoop:
    """Each signal is a matrix whose rows weigh the loop's state, then r, a load and the noise.

    `room` is the share of a transient's size by which it may peak unseen, between the points.
    """

    def __init__(self, plant: FloatModel, law: StateFeedbackLaw[Array], room: float = 0) -> None:
        from scipy.linalg.lapack import dgebal

        assert law.L is not None
        self._room = room
        (outputs, inputs), estimates = plant.D.shape, len(law.A)
        self._tracked = outputs if law.Cr is None else len(law.Cr)
        sizes = len(plant.A), estimates, law.K.shape[1] - estimates, self._tracked, inputs, outputs
        ends = numpy.cumsum(sizes)
        x, estimate, xi, r, load, noise = numpy.split(numpy.eye(ends[-1]), ends[:-1])
        self._r, self._load, self._noise = (slice(*ends[i : i + 2]) for i in (2, 3, 4))

        surprise = plant.C @ x + noise - law.C @ estimate - (r if law.reference == "error" else 0)
        corrected = estimate if law.Lx is None else estimate + law.Lx @ surprise
        u = -law.K @ numpy.vstack([corrected, xi]) + (0 if law.Nr is None else law.Nr @ r)
        u += 0 if law.Nv is None else law.Nv @ surprise
        y = plant.C @ x + plant.D @ (u + load)
        innovation = surprise + plant.D @ (u + load) - law.D @ u
        ahead = [plant.A @ x + plant.B @ (u + load)]
        ahead += [law.A @ estimate + law.B @ u + law.L @ innovation]
        if law.Ai is not None:
            assert law.Bi is not None and law.Cr is not None
            spared = 0 if law.Li is None else law.Li @ innovation
            ahead += [law.Ai @ xi + law.Bi @ (r - law.Cr @ (y + noise)) + spared]

        order, update = int(ends[2]), numpy.vstack(ahead)
        units = numpy.ones(ends[-1])
        # At a short period the diagonal is near 1, and would hide the units of the rest.
        units[:order] = dgebal(update[:, :order] - numpy.diag(update.diagonal()), scale=1)[3]
        self._update = update * units / units[:order, None]
        self._A = self._update[:, :order]
        self._u, self._applied = u * units, (u + load) * units
        self._y = y * units
        self._views = plant.views @ numpy.vstack([x, u + load]) * units

    @cached_property
    def _schur(self) -> tuple[Array, Array]:
        from scipy.linalg import schur

        triangle, basis = schur(self._A, output="complex", check_finite=False)
        return triangle, basis

    @cached_property
    def radius(self) -> float:
        return float(abs(self._schur[0].diagonal()).max())

    @property
    def stable(self) -> bool:
        return self.radius < 1 - _MARGINAL

    @property
    def ringing_samples(self) -> float:
        """How long the input changes its sign at each sample, which the output hardly shows."""
        poles = self._schur[0].diagonal()
        size = abs(poles[poles.real < -abs(poles.imag)]).max(initial=0)
        return math.log(BAND) / math.log(size) if size > _RINGING else 0.0

    def peak_sensitivity(self) -> float:
        poles = self._schur[0].diagonal()
        slowest = max(1 - self.radius, _MARGINAL) / 4
        spread = numpy.geomspace(slowest, math.pi, _ANGLES), numpy.linspace(0, math.pi, _ANGLES)
        angles = numpy.unique(numpy.concatenate([*spread, abs(numpy.angle(poles)).round(9)]))
        sizes = self._sensitivity(angles)
        top = int(sizes.argmax())
        around = numpy.linspace(angles[max(top - 2, 0)], angles[top : top + 3][-1], _FINER)
        return float(max(sizes[top], self._sensitivity(around).max()))

    def _sensitivity(self, angles: Array) -> Array:
        """The largest singular value from a load to the plant's input, by back substitution."""
        (triangle, basis), z = self._schur, numpy.exp(1j * angles)
        driven, order = basis.conj().T @ self._update[:, self._load], len(triangle)
        state = numpy.zeros((order, len(z), driven.shape[1]), complex)
        flat, gaps = state.reshape(order, -1), z[:, None] - triangle.diagonal()
        for i in reversed(range(order)):
            coupled = (triangle[i, i + 1 :] @ flat[i + 1 :]).reshape(len(z), -1)
            state[i] = (driven[i] + coupled) / gaps[:, i, None]
        seen = (self._applied[:, :order] @ basis @ flat).reshape(-1, *state.shape[1:])
        whole = seen.swapaxes(0, 1) + self._applied[:, self._load]
        sizes: Array = numpy.linalg.svd(whole, compute_uv=False)[:, 0]
        return sizes

    def noise_gain(self) -> float:
        sizes = abs(self._free_motion(self._u, self._update[:, self._noise]))
        # A slow integrator has most of its sum after the run, where only the slowest mode is left.
        quarter = len(sizes) // 4
        ratio = self.radius**quarter
        rest = sizes[-quarter:].sum(0) * ratio / (1 - ratio)
        return float((abs(self._u[:, self._noise]) + sizes.sum(0) + rest).sum(1).max())

    def steady(self) -> tuple[Array, Array]:
        """The tracked outputs and the inputs after a unit step: by reference, then by channel."""
        signals = self._views[: self._tracked], self._u
        y, u = (self._response(signal, self._r, 0)[0].T for signal in signals)
        return y, u

    def step(self, angles: Sequence[float]) -> StepEstimate:
        """The `angles` are those of the signals to follow, with 0 for a step."""
        samples = max(self._settling(self._response(self._views, self._r, a)[1]) for a in angles)
        steady, transient = self._response(self._u, self._r, 0)
        peak = max(abs(steady + transient).max(), abs(steady).max())
        steady, transient = self._response(self._views, self._r, 0)
        own = numpy.tile(numpy.eye(self._tracked), (len(steady) // self._tracked, 1)) > 0
        unseen = self._room * numpy.maximum.accumulate(abs(transient[::-1]))[::-1]
        highest = (steady + numpy.maximum((transient + unseen).max(0), 0))[own].max()
        return StepEstimate(samples, float(peak), 100 * max(float(highest) - 1, 0))

    def load_samples(self, angles: Sequence[float]) -> float:
        """Until what a load at the worst input starts is within the band of its peak."""
        samples = []
        for angle in angles:
            steady, transient = self._response(self._views[: self._tracked], self._load, angle)
            peaks = abs(transient if angle else steady + transient).max((0, 1))
            samples.append(self._settling(transient / numpy.where(peaks > 0, peaks, 1)))
        return max(samples)

    def _settling(self, transient: Array) -> float:
        """Between the last sample outside the band and the next; past the run, by the radius."""
        sizes = (1 + self._room) * abs(transient).reshape(len(transient), -1).max(1)
        outside = numpy.flatnonzero(~(sizes <= BAND))
        if not len(outside):
            return 0.0
        if (last := int(outside[-1])) == len(sizes) - 1:
            return len(sizes) - math.log(BAND) / (1 - self.radius)
        return last + float((sizes[last] - BAND) / (sizes[last] - sizes[last + 1]))

    def _response(self, signal: Array, source: slice, angle: float) -> tuple[Array, Array]:
        """To exp(j angle k) from rest: the steady amplitude, and the transient by sample."""
        z, order = numpy.exp(1j * angle) if angle else 1.0, len(self._A)
        state = numpy.linalg.solve(z * numpy.eye(order) - self._A, self._update[:, source])
        return signal[:, :order] @ state + signal[:, source], self._free_motion(signal, -state)

    def _free_motion(self, signal: Array, starts: Array) -> Array:
        """C A^k x by sample, row and start. Near rows times far states take few products."""
        order = len(self._A)
        needed = 2 * order + math.log(_DECAYED) / math.log(max(self.radius, 0.1))
        doublings = math.ceil(math.log2(min(needed, MOST_SAMPLES)))
        rows, power = signal[:, :order], self._A
        for _ in range(doublings // 2):
            rows, power = numpy.vstack([rows, rows @ power]), power @ power
        states = starts
        for _ in range(doublings - doublings // 2):
            states, power = numpy.hstack([states, power @ states]), power @ power
        table = (rows @ states).reshape(len(rows), -1, starts.shape[1]).swapaxes(0, 1)
        motion: Array = table.reshape(-1, len(signal), starts.shape[1])
        return motion
