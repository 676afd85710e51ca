"""The exactly sampled plant in float64, in coordinates that keep their digits at short periods."""

import math
from dataclasses import dataclass, replace

import numpy
from flint import arb

from derive.analysis.real_plant import RealPlant
from derive.arithmetic import matrices, polynomials, precision
from derive.arithmetic.balls import Balls, NeedPrecision, ball
from derive.arithmetic.field import Element, Matrix, Polynomial
from derive.caching import cached_property
from derive.errors import DeadbeatError
from derive.model.discrete import DiscreteTransferFunction
from derive.model.paths import Paths
from derive.sampling.motion import exact_hold

Array = numpy.ndarray

_DIGITS = 40
# A pole this near the unit circle counts as on it, and poles this close count as one.
_MARGINAL, _REPEATED = 1e-9, 1e-4


@dataclass(frozen=True, eq=False)
class FloatPlant:
    """x[k+1] = x[k] + F x[k] + B u[k], and y[k + delay] = C x[k] + D u[k].

    F is A - I. At a short period A is close to I, and rounding it would move the poles.
    """

    F: Array
    B: Array
    C: Array
    D: Array
    delay: int = 0
    # The outputs that follow a reference, unless all do.
    tracked: tuple[int, ...] = ()

    @property
    def followers(self) -> list[int]:
        return list(self.tracked or range(len(self.C)))

    @property
    def A(self) -> Array:
        return self.F + numpy.eye(len(self.F))

    @property
    def has_feedthrough(self) -> bool:
        return self.delay == 0 and bool(self.D.any())

    @cached_property
    def _growth(self) -> Array:
        """log |z| of each pole."""
        shift = numpy.linalg.eigvals(self.F)
        # Rounding scatters a repeated pole, and leaves the mean of its copies in place.
        near = abs(shift - shift[:, None]) <= _REPEATED * abs(shift[:, None])
        shift = near @ shift / near.sum(1)
        return numpy.log1p(numpy.maximum(2 * shift.real + abs(shift) ** 2, _MARGINAL - 1)) / 2

    @property
    def stable(self) -> bool:
        return bool((self._growth < -_MARGINAL).all())

    @property
    def unstable(self) -> bool:
        """Whether a mode grows exponentially. An integrator is neither stable nor unstable."""
        return bool((self._growth > _MARGINAL).any())

    @property
    def slowest(self) -> float:
        """The longest time constant of a stable pole, in samples."""
        return float((-1 / self._growth[self._growth < -_MARGINAL]).max(initial=0))

    def balanced(self, like: "FloatPlant | None" = None) -> "FloatPlant":
        """With its states scaled by powers of two, to about the size of the output.

        The scales are those that suit the plant it is `like`, if there is one.
        """
        like = like or self
        if not like.C.any():
            return self
        from scipy.linalg.lapack import dgebal

        scales = dgebal(like.F, scale=1)[3]
        scales = scales / 2.0 ** round(math.log2(abs(like.C * scales).max()))
        rows = scales[:, None]
        return replace(self, F=self.F * scales / rows, B=self.B / rows, C=self.C * scales)


def as_double(value: Element) -> float:
    """Inside a recipe, with digits to spare: a ball about zero is zero."""
    if not isinstance(value, arb):
        return float(ball(value))
    if value.contains(0) and value.rad() < 1e-45:
        return 0.0
    if value.rel_accuracy_bits() < 55:
        raise NeedPrecision
    return float(value)


def float_plant(plant: RealPlant, centre: int | None = None) -> FloatPlant:
    """A ratio in z is realised in powers of z - `centre`, by default the mean of its poles."""

    def compute(field: Balls) -> FloatPlant:
        (A, B, C, D), delay = _undelayed(field, plant, centre)
        F = matrices.subtract(A, matrices.identity(field, len(A)))
        n, (p, m) = len(A), plant.shape
        arrays = [
            numpy.array([[as_double(x) for x in row] for row in rows]).reshape(shape)
            for rows, shape in ((F, (n, n)), (B, (n, m)), (C, (p, n)), (D, (p, m)))
        ]
        if not all(numpy.isfinite(array).all() for array in arrays):
            raise DeadbeatError("The sampled plant overflows a double. Rescale the plant's units.")
        return FloatPlant(arrays[0], arrays[1], arrays[2], arrays[3], delay, plant.tracked)

    return precision.decide(compute, _DIGITS, plant.sampled.recipe.lost_bits)


def _undelayed(field: Balls, plant: RealPlant, centre: int | None) -> tuple[list[Matrix], int]:
    """A, B, C, D without the whole samples of delay that all inputs share, and their number."""
    model = plant.model
    if isinstance(model, DiscreteTransferFunction):
        b, a = model.polynomials(field)
        delay = polynomials.leading_zeros(field, b)
        delay = max(min(delay, len(b) - len(a)), 0)
        return _from_ratio(field, b[delay:], a, centre), delay
    if not plant.is_plain:
        return plant.states.rows(field), 0
    system = model.state_space()
    if system.is_discrete:
        return system.rows(field), 0
    delay = min(lag.samples - bool(lag.offset) for lag in plant.lags)
    rest = tuple(seconds - delay * plant.period for seconds in system.delays)
    return exact_hold(field, Paths.of(replace(system, delays=rest)), plant.period).sampled(), delay


def _from_ratio(field: Balls, b: Polynomial, a: Polynomial, given: int | None) -> list[Matrix]:
    """A companion form in z - c, where c is near the poles. In z, close poles would blur.

    The terms of b beyond the order of a go through a delay line in front.
    """
    n, extra = len(a) - 1, max(len(b) - len(a), 0)
    taps = polynomials.series(b, a, extra) if extra else []
    rest = polynomials.subtract(b, polynomials.multiply(taps, a))[extra:] if extra else b
    mean = field.one * round(-8 * float(ball(a[1])) / n) / 8 if n else field.zero
    centre = mean if given is None else field.one * given
    top, bottom = (
        polynomials.taylor(polynomials.padded(field, p, n + 1)[::-1], centre, n + 1)
        for p in (rest, a)
    )
    A, B, C, D = matrices.companion(field, top, bottom)
    A = matrices.add(A, matrices.scale(matrices.identity(field, n), centre))
    if not extra:
        return [A, B, C, D]
    line = matrices.identity(field, n + extra + 1)
    A = matrices.beside(A, matrices.zeros(field, n, extra - 1), B)
    A += [row[:-1] for row in (line[-1], *line[n : n + extra - 1])]
    B = [[row[n]] for row in line[:-1]]
    return [A, B, [[*C[0], *taps[1:], *D[0]]], [taps[:1]]]
