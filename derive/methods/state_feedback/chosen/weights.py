"""The few numbers that the search chooses, and the gains that Riccati's equation gives for them.

Each is a horizon in samples, or a ratio of two. A horizon becomes a weight through the size of the
plant's own response over that time, so the same numbers suit any units and any period.
"""

import math
import warnings
from dataclasses import dataclass, replace

import numpy

from derive.analysis.float_plant import Array
from derive.caching import cached_property
from derive.methods.state_feedback.chosen.float_loop import FloatModel
from derive.methods.state_feedback.chosen.reshaping import Shares, directions
from derive.model.laws import StateFeedbackLaw
from derive.model.references import Reference

LONGEST_DOUBLING = 14
# The gains are short decimals, so that the last bits of a solver do not reach the law.
_GAIN_DIGITS, _ROUND_OFF = 8, 1e-11
# Below one sample, a weight falls as this power of its horizon.
_STEEPNESS = 4
# The weight of an output that is only measured, so that a mode which it alone shows is damped.
_UNTRACKED = 1e-4
# The rate at which an untracked sensor's offset is learnt, beside that of a load.
_OFFSET_RATE = 0.3


@dataclass(frozen=True)
class ControlWeights:
    """K minimises the sum of y^2, of (damping * horizon * the change in y)^2, and of a weighed u^2.

    The weight is such that the response takes about `horizon` samples. An internal model learns its
    first integral in that time, and all else `lag` times more slowly, so that a step overshoots
    less. Any `shares` then move K to where no such sum leads.
    """

    horizon: float
    damping: float = 0.0
    lag: float = 1.0
    shares: Shares = ()


@dataclass(frozen=True)
class ObserverWeights:
    """Those of a Kalman filter that learns a load in about `horizon` samples.

    `noise` is the size of white noise at the plant's input, beside the load's drift in that time.
    Any `shares` then move its gain as they do K.
    """

    horizon: float
    noise: float = 1.0
    shares: Shares = ()


@dataclass(frozen=True)
class Weights:
    """The outcome of a search. None places the poles that were given, or else deadbeat ones."""

    control: ControlWeights | None
    observer: ObserverWeights | None


class NoGain(ArithmeticError):
    """Floats do not solve Riccati's equation for these weights."""


@dataclass(frozen=True, eq=False)
class _RiccatiGain:
    """With the matrix of the loop that it closes, and that loop's input matrix."""

    K: Array
    closed: Array
    B: Array

    @cached_property
    def _directions(self) -> list[Array]:
        return directions(self.K, self.closed, _summed(self.B @ self.B.T, self.closed.T))

    def reshaped(self, shares: Shares) -> Array:
        if not shares:
            return self.K
        return sum(map(numpy.multiply, shares, self._directions), self.K)


@dataclass(frozen=True, eq=False)
class Weighing:
    """`law` has every part but its gains. Its observer models `loads`, and its Ai `followed`."""

    plant: FloatModel
    law: StateFeedbackLaw[Array]
    followed: Reference | None
    loads: Reference | None

    @cached_property
    def _picks(self) -> Array:
        return numpy.eye(len(self.plant.C)) if self.law.Cr is None else self.law.Cr

    @cached_property
    def _tame(self) -> Array:
        """A without its growth, which would swamp every size."""
        tame: Array = self.plant.A / max(abs(numpy.linalg.eigvals(self.plant.A)).max(), 1)
        return tame

    @cached_property
    def _units(self) -> tuple[Array, Array]:
        """Of the inputs and the outputs, such that each path's early response is about 1."""
        plant = self.plant
        squares, moved = plant.D**2, plant.B
        for _ in range(2 * len(plant.A)):
            squares, moved = squares + (plant.C @ moved) ** 2, self._tame @ moved
        inputs = 1 / _root((self._picks @ squares).sum(0))
        return inputs, _root(squares @ inputs**2)

    @cached_property
    def _log_sizes(self) -> Array:
        """For N = 1, 2, 4, ... samples past any delay: about the plant's gain at 1/N radians."""
        plant, (inputs, outputs) = self.plant, self._units
        B, C = plant.B * inputs, self._picks @ (plant.C / outputs[:, None])
        through = ((self._picks @ (plant.D / outputs[:, None]) * inputs) ** 2).sum()
        for _ in plant.A:
            B = B if through or (C @ B).any() else self._tame @ B
        spread, power, squares = B @ B.T, self._tame, []
        for doubling in range(LONGEST_DOUBLING + 1):
            squares.append(2**doubling * (numpy.trace(C @ spread @ C.T) + through) / len(C))
            spread, power = spread + power @ spread @ power.T, power @ power
        sizes: Array = numpy.log(numpy.fmax.accumulate(squares)) / 2
        return sizes

    def _size(self, horizon: float) -> float:
        doublings = numpy.arange(len(self._log_sizes))
        size = math.exp(numpy.interp(math.log2(horizon), doublings, self._log_sizes))
        return size * min(horizon, 1) ** _STEEPNESS

    def control_gain(self, weights: ControlWeights) -> Array:
        """For the plant's states, and then those of any internal model."""
        return self._gain(weights)

    def observer_gain(self, weights: ObserverWeights) -> Array:
        """Lx of a current observer, and else L."""
        return self._gain(weights).T

    @cached_property
    def _solved(self) -> dict[ControlWeights | ObserverWeights, _RiccatiGain]:
        """A search tries many shares on one gain."""
        return {}

    def _gain(self, weights: ControlWeights | ObserverWeights) -> Array:
        plain = replace(weights, shares=())
        if plain not in self._solved:
            self._solved[plain] = (
                _least_cost(*self._control_problem(plain))
                if isinstance(plain, ControlWeights)
                else _least_cost(*self._dual_problem(plain), is_current=self.law.Lx is not None)
            )
        return _shortened(self._solved[plain].reshaped(weights.shares))

    def best_starts(self, K: Array, weights: ControlWeights | None) -> Array:
        """The internal model's state that costs least under this gain, for each of the plant's."""
        order = len(self.plant.A)
        update, cost = self._control_problem(weights or ControlWeights(1.0))
        closing = numpy.vstack([numpy.eye(len(update)), -K])
        # What the internal model holds is no cost here, and those are the last rows.
        power, seen = update @ closing, cost[: order - len(update)] @ closing
        P = _summed(seen.T @ seen, power)
        units = 1 / _root(P.diagonal()[order:, None])
        own, mixed = units * P[order:, order:] * units.T, units * P[order:, :order]
        starts: Array = -units * numpy.linalg.lstsq(own, mixed, _ROUND_OFF)[0]
        return starts

    def _control_problem(self, weights: ControlWeights) -> tuple[Array, Array]:
        """The update and the cost, as `_least_cost` takes them."""
        plant, law, (inputs, outputs) = self.plant, self.law, self._units
        order, horizon = len(plant.A), weights.horizon
        update, y = numpy.hstack([plant.A, plant.B]), numpy.hstack([plant.C, plant.D])
        change = plant.C @ (update - numpy.eye(*update.shape))
        u = numpy.eye(update.shape[1])[order:] / inputs[:, None]
        tracked = self._picks / outputs
        costs = [tracked @ y, weights.damping * horizon * tracked @ change]
        costs += [_UNTRACKED * y / outputs[:, None], self._size(horizon) * u]
        cost = numpy.vstack(costs)
        if self.followed:
            assert law.Ai is not None and law.Bi is not None
            places = [order] * len(law.Ai)
            errors = numpy.insert(-law.Bi @ self._picks @ y, places, law.Ai, 1)
            update = numpy.vstack([numpy.insert(update, places, 0, 1), errors])
            sums = numpy.kron(_model_costs(self.followed, weights), numpy.diag(tracked.sum(1)))
            summed = sums @ numpy.eye(update.shape[1])[order : len(update)]
            cost = numpy.vstack([numpy.insert(cost, places, 0, 1), summed])
        return update, cost

    def _dual_problem(self, weights: ObserverWeights) -> tuple[Array, Array]:
        """The control problem whose gain is the transpose of the observer's."""
        law, (inputs, outputs), order = self.law, self._units, len(self.plant.A)
        inputs = inputs / self._size(weights.horizon)
        sources = [law.B * inputs * weights.noise]
        if self.loads:
            at_inputs, at_outputs = law.K[:, order : len(law.A)], law.C[:, order:]
            sizes = inputs @ at_inputs
            offsets = _OFFSET_RATE * min(weights.horizon, 1) * (outputs @ at_outputs)
            sizes = numpy.where(sizes > 0, sizes, offsets)
            count = len(sizes) // self.loads.degree
            drift = sizes * _rates(self.loads, weights.horizon, count)
            sources.append(numpy.eye(len(law.A))[:, order:] * drift)
        from scipy.linalg import block_diag

        noises = block_diag(numpy.hstack(sources).T, numpy.diag(outputs))
        return numpy.hstack([law.A.T, law.C.T]), noises


def with_model_corrected(law: StateFeedbackLaw[Array], starts: Array) -> StateFeedbackLaw[Array]:
    """The internal model follows the estimate of y, and is corrected along with the estimate.

    It then serves the reference, and adds next to nothing to the feedback.
    """
    assert law.L is not None and law.Ai is not None and law.Bi is not None and law.Cr is not None
    fed, order = law.Bi @ law.Cr, starts.shape[1]
    if law.Lx is None:
        return replace(law, Li=_shortened(fed + starts @ law.L[:order]))
    correction = starts @ law.Lx[:order]
    Li = fed + law.Ai @ correction - fed @ law.C @ law.Lx
    return replace(law, Li=_shortened(Li), Nv=_shortened(-law.K[:, len(law.A) :] @ correction))


def _summed(square: Array, power: Array) -> Array:
    """The sum of (A^k)' Q A^k over the longest horizon, where `square` is Q and `power` is A."""
    for _ in range(LONGEST_DOUBLING):
        square, power = square + power.T @ square @ power, power @ power
    if not numpy.isfinite(square).all():
        raise NoGain
    return square


def _shortened(gain: Array) -> Array:
    return numpy.array([[float(f"{entry:.{_GAIN_DIGITS}g}") for entry in row] for row in gain])


def _root(squares: Array) -> Array:
    """With 1 for a size of zero, so that it can be a unit."""
    return numpy.sqrt(numpy.where(squares > 0, squares, 1))


def _rates(model: Reference, horizon: float, channels: int) -> Array:
    """For each state of an internal model: 1 over what its factor sums a signal to in this time."""
    rates = [horizon**-model.integrators] * model.integrators
    for wave in model.sinusoids:
        rates += [2 * abs(math.sin(float(wave.angle))) / horizon] * 2
    return numpy.repeat(rates, channels)


def _model_costs(model: Reference, weights: ControlWeights) -> Array:
    """Rows that weigh one channel's internal model: each integral of the error, each resonator."""
    horizon, count = weights.horizon, model.integrators
    costs = numpy.zeros((model.degree, model.degree))
    # The states are the past values of the last integral, so their differences are the others.
    differences = numpy.ones(1)
    for row, integrals in enumerate(range(count, 0, -1)):
        slower = weights.lag ** math.comb(integrals, 2)
        costs[row, : row + 1] = differences * horizon**-integrals / slower
        differences = numpy.convolve(differences, [1, -1])
    resonators = numpy.arange(count, model.degree, 2)
    costs[resonators, resonators] = _rates(model, horizon, 1)[resonators] / weights.lag
    return costs


def _least_cost(update: Array, cost: Array, *, is_current: bool = False) -> _RiccatiGain:
    """The K of u = -K x for the least sum of |cost [x; u]|^2, where x goes to update [x; u].

    For the dual of a current observer, the gain lacks its last factor A.
    """
    from scipy.linalg import solve_discrete_are

    order = len(update)
    # Each state and input gets the unit in which it costs about 1 over the first samples.
    squares, moved = (cost**2).sum(0), update
    tame = update[:, :order] / max(abs(numpy.linalg.eigvals(update[:, :order])).max(), 1)
    for _ in range(order):
        squares, moved = squares + ((cost[:, :order] @ moved) ** 2).sum(0), tame @ moved
    units = 1 / _root(squares)
    A, B = numpy.hsplit(update * units / units[:order, None], [order])
    by_state, by_input = numpy.hsplit(cost * units, [order])
    R, cross = by_input.T @ by_input, by_state.T @ by_input
    try:
        with warnings.catch_warnings(action="ignore"):  # A poor gain loses in the search.
            P = solve_discrete_are(A, B, by_state.T @ by_state, R, s=cross)
        K = numpy.linalg.solve(R + B.T @ P @ B, B.T @ P if is_current else B.T @ P @ A + cross.T)
    except ValueError:  # LinAlgError is one.
        raise NoGain from None
    if not numpy.isfinite(K).all():
        raise NoGain
    K[abs(K) < _ROUND_OFF * abs(K).max(0)] = 0
    K, (A, B) = K * units[order:, None] / units[:order], numpy.hsplit(update, [order])
    return _RiccatiGain(K, A - B @ (K @ A if is_current else K), B)
