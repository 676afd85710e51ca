"""The laws that the search chooses among: exactly, and in floats.

The observer also models a load at each input, and the law cancels its estimate. From rest that
observer makes no error, so K alone sets the response to r and may stay deadbeat. The observer sets
the margins, the noise gain and the recovery from a load.
"""

from dataclasses import replace
from decimal import Decimal

import numpy

from derive.analysis.float_plant import Array, as_double
from derive.analysis.real_plant import RealPlant
from derive.arithmetic import matrices
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Field, Matrix
from derive.arithmetic.precision import Recipe, decide
from derive.caching import cached_property
from derive.controllers.internal_model import internal_model
from derive.designs.result import Solution
from derive.errors import DeadbeatError
from derive.methods.state_feedback.asked import AskedLaw
from derive.methods.state_feedback.assembly import (
    Gain,
    assembled,
    model_factors,
    observer_parts,
    placing,
    placing_observer,
)
from derive.methods.state_feedback.chosen.float_loop import FloatModel
from derive.methods.state_feedback.chosen.weights import (
    ControlWeights,
    ObserverWeights,
    Weighing,
    Weights,
    with_model_corrected,
)
from derive.methods.state_feedback.structure import LawStructure, state_rows
from derive.methods.states.hidden_modes import left_modes
from derive.model.laws import StateFeedbackLaw
from derive.model.references import STEP, Reference
from derive.sampling.motion import exact_hold

DIGITS = 30
# The points in a period at which the search looks at the output.
_POINTS = 4

# A law without its observer's gain, and the `best_starts` of an Ai that stands beside loads.
_Feedback = tuple[StateFeedbackLaw[Array], Array | None]


class WeightedLaws:
    """For one plant. The law for given `Weights` varies smoothly with the plant."""

    def __init__(self, asked: AskedLaw) -> None:
        self.asked = asked
        self._controls: dict[ControlWeights | None, _Feedback] = {}
        self._observers: dict[ObserverWeights | None, tuple[Array | None, Array | None]] = {}

    @property
    def _system(self) -> Recipe[list[Matrix]]:
        return self.asked.problem.matrices

    @cached_property
    def plant(self) -> FloatModel:
        return float_model(self.asked.problem.plant, self._system, between_samples=True)

    @cached_property
    def _counts(self) -> list[int]:
        return [sum(len(factor) - 1 for factor in factors) for factors in self.asked.poles]

    @cached_property
    def loads(self) -> Reference | None:
        """What the observer models. Given poles that are too few for it leave that to Ai."""
        is_too_few = 0 < self._counts[1] <= len(self.plant.A)
        return None if is_too_few else self.asked.structure.modelled

    @cached_property
    def structure(self) -> LawStructure:
        """Without the observer's loads. Beside those, a step has an Ai only for given poles."""
        asked = self.asked.structure
        observer = asked.observer or ("predicting" if self.plant.D.any() else "current")
        has_integrator = asked.integral and (
            asked.reference != STEP or not self.loads or self._counts[0] > len(self.plant.A)
        )
        return replace(asked, observer=observer, integral=has_integrator)

    def solution(self, weights: Weights) -> Recipe[Solution]:
        """Raises `NoGain` if floats find none for the weights."""
        # The recipe keeps only what it needs, since a design may be pickled.
        asked, structure, loads = self.asked, self.structure, self.loads
        problem, (control, observer) = asked.problem, asked.poles
        floats = self.in_floats(weights)
        assert floats.L is not None
        K = numpy.delete(floats.K, slice(len(self.plant.A), len(floats.A)), 1).tolist()
        L = (floats.L if floats.Lx is None else floats.Lx).tolist()
        Li, Nv = (None if M is None else M.tolist() for M in (floats.Li, floats.Nv))

        def compute(field: Field) -> Solution:
            gain = _given(field, K) if weights.control else placing(field, control)
            estimate = _given(field, L) if weights.observer else placing_observer(field, observer)
            left = [mode for modes in left_modes(field, problem).values() for mode in modes]
            law = _law(field, asked, structure, loads, gain, estimate)
            law = replace(law, Li=Li and _exactly(field, Li), Nv=Nv and _exactly(field, Nv))
            return Solution(law, problem.state_hidden_modes(field) + left, {})

        return self._system.derived(compute)

    def any_law(self, field: Field) -> StateFeedbackLaw[Matrix]:
        """One of the right shape, whose gains are zero."""
        gains = _no_gain(field), _no_observer(field)
        return _law(field, self.asked, self.structure, self.loads, *gains)

    def _converted(self, *, control: bool, observer: bool) -> StateFeedbackLaw[Array]:
        """With the poles placed that are asked for here, and zeros for the other gain."""
        asked = self.asked

        def compute(field: Balls) -> StateFeedbackLaw[Array]:
            gain = placing(field, asked.poles[0]) if control else _no_gain(field)
            estimate = placing_observer(field, asked.poles[1]) if observer else _no_observer(field)
            law = _law(field, asked, self.structure, self.loads, gain, estimate)
            arrays = {n: _floats(part) for n, part in vars(law).items() if isinstance(part, list)}
            return StateFeedbackLaw(**{**vars(law), **arrays})

        return decide(compute, DIGITS, self._system.lost_bits)

    @cached_property
    def _weighing(self) -> Weighing:
        bare = self._converted(control=False, observer=False)
        return Weighing(self.plant, bare, self.structure.modelled, self.loads)

    @property
    def gain_sizes(self) -> tuple[int, int]:
        """The states that a chosen K acts on, and those that the observer estimates."""
        law = self._weighing.law
        return len(self.plant.A) + law.K.shape[1] - len(law.A), len(law.A)

    @cached_property
    def _placed(self) -> StateFeedbackLaw[Array]:
        return self._converted(control=True, observer=bool(self.asked.poles[1]))

    def in_floats(self, weights: Weights) -> StateFeedbackLaw[Array]:
        """Its Nr is the whole gain on r. Raises `NoGain` if floats find none for the weights."""
        if weights.control not in self._controls:
            self._controls[weights.control] = self._control(weights.control)
        if weights.observer not in self._observers:
            self._observers[weights.observer] = self._observer(weights.observer)
        (law, starts), (L, Lx) = self._controls[weights.control], self._observers[weights.observer]
        law = replace(law, L=L, Lx=Lx)
        return law if starts is None else with_model_corrected(law, starts)

    def _control(self, weights: ControlWeights | None) -> _Feedback:
        law, order = self._weighing.law, len(self.plant.A)
        loads = slice(order, len(law.A))
        if weights:
            gain = self._weighing.control_gain(weights)
            K = numpy.hstack([gain[:, :order], law.K[:, loads], gain[:, order:]])
        else:
            K = self._placed.K
        if law.Ai is None or law.Bi is None:
            return replace(law, K=K, Nr=None if law.Nx is None else K @ law.Nx + law.Nu), None
        law = replace(law, K=K, Nr=-K[:, len(law.A) :] @ numpy.linalg.solve(law.Ai, law.Bi))
        if not self.loads:
            return law, None
        return law, self._weighing.best_starts(numpy.delete(K, loads, 1), weights)

    def _observer(self, weights: ObserverWeights | None) -> tuple[Array | None, Array | None]:
        """L and Lx."""
        if weights is None:
            return self._placed.L, self._placed.Lx
        law, gain = self._weighing.law, self._weighing.observer_gain(weights)
        return (gain, None) if law.Lx is None else (law.A @ gain, gain)


def float_model(
    plant: RealPlant, system: Recipe[list[Matrix]], *, between_samples: bool = False
) -> FloatModel:
    """`system` has the plant's sampled matrices."""

    def compute(field: Balls) -> FloatModel:
        A, B, C, D = system(field)
        views = [C[i] + D[i] for i in plant.tracked]
        # The search needs the hold's own states to look between the samples.
        if between_samples and plant.is_continuous and not plant.model.output_delays:
            hold = exact_hold(field, plant.sampling.paths, plant.period)
            for k in range(1, _POINTS) if hold.size == len(A) else ():
                within = hold.outputs(plant.period * k / _POINTS)
                views += [within[i] for i in plant.tracked]
        return FloatModel(*map(_floats, (A, B, C, D, views)))

    return decide(compute, DIGITS, system.lost_bits)


def _floats(rows: Matrix) -> Array:
    array = numpy.array([[as_double(entry) for entry in row] for row in rows])
    if not numpy.isfinite(array).all():
        raise DeadbeatError("The sampled plant overflows a double. Rescale the plant's units.")
    return array


def _exactly(field: Field, rows: list[list[float]]) -> Matrix:
    return [[field.number(Decimal(repr(entry))) for entry in row] for row in rows]


def _given(field: Field, gain: list[list[float]]) -> Gain:
    return lambda _A, _B: _exactly(field, gain)


def _no_gain(field: Field) -> Gain:
    return lambda A, B: matrices.zeros(field, len(B[0]), len(A))


def _no_observer(field: Field) -> Gain:
    return lambda A, C: matrices.zeros(field, len(A), len(C))


def _law(
    field: Field,
    asked: AskedLaw,
    structure: LawStructure,
    loads: Reference | None,
    gain: Gain,
    observer_gain: Gain,
) -> StateFeedbackLaw[Matrix]:
    problem = asked.problem
    law = assembled(field, problem, problem.matrices(field), structure, gain, _no_observer(field))
    if loads:
        law = _with_loads(field, law, loads, problem.plant.tracked)
    if asked.structure.observer is None:
        law = replace(law, Ny=state_rows(field, problem, len(law.A)))
    model = [law.A, law.B, law.C, law.D]
    parts = observer_parts(field, model, str(structure.observer), observer_gain)
    return replace(law, L=parts["L"], Lx=parts.get("Lx"))


def _with_loads(
    field: Field, law: StateFeedbackLaw[Matrix], loads: Reference, tracked: tuple[int, ...]
) -> StateFeedbackLaw[Matrix]:
    """The model gains states for the loads, and K cancels those that act at the inputs."""
    order, inputs = len(law.A), len(law.K)
    places = _load_places(field, law, loads, tracked)
    Aw, Bw = internal_model(field, model_factors(field, loads), len(places[0]))
    acting = field.product(places, matrices.transpose(Bw))
    at_inputs, at_outputs = acting[:inputs], acting[inputs:]

    def longer(rows: Matrix) -> Matrix:
        return rows + matrices.zeros(field, len(Aw), len(rows[0]))

    A = matrices.beside(longer(law.A), field.product(law.B, at_inputs) + Aw)
    C = matrices.beside(law.C, matrices.add(field.product(law.D, at_inputs), at_outputs))
    K = [row[:order] + own + row[order:] for row, own in zip(law.K, at_inputs, strict=True)]
    Nx, Bd = (rows and longer(rows) for rows in (law.Nx, law.Bd))
    return replace(law, K=K, A=A, B=longer(law.B), C=C, Nx=Nx, Bd=Bd, Aw=Aw)


def _load_places(
    field: Field, law: StateFeedbackLaw[Matrix], loads: Reference, tracked: tuple[int, ...]
) -> Matrix:
    """A column for each load, with a 1 in the row of its input, or of its output after those.

    Only with a load for each measurement does the innovation die away on any other plant too, and
    the error with it. So an output that is not tracked gets an offset of its own.
    """
    order, (outputs, inputs) = len(law.A), (len(law.C), len(law.K))
    # Loads must be told from the state at z = 1. For sinusoids, a point that is nothing special.
    z = field.one if loads.integrators else field.one * 22 / 7
    moved = matrices.subtract(law.A, matrices.scale(matrices.identity(field, order), z))
    offsets = [j for j in range(outputs) if j not in tracked]
    units = matrices.identity(field, order + outputs)
    effects = matrices.transpose(moved + law.C) + [units[order + j] for j in offsets]
    effects += matrices.transpose(law.B + law.D)
    rows = [*(inputs + j for j in offsets), *range(inputs)]
    kept = sorted(rows[i - order] for i in matrices.independent_rows(field, effects) if i >= order)
    return [[row[i] for i in kept] for row in matrices.identity(field, inputs + outputs)]
