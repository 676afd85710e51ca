"""A law closed around a sampled plant, as polynomials in z^-1."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from operator import mul

from flint import arb

from derive.analysis.real_plant import RealPlant
from derive.analysis.return_difference import ReturnDifference
from derive.analysis.saturation.plant_sums import ILL_POSED, plant_sums
from derive.arithmetic import hessenberg, matrices, polynomials
from derive.arithmetic.complex_field import (
    Complex,
    imaginary_parts,
    norm,
    real_parts,
    times_conjugate,
)
from derive.arithmetic.field import Element, Field, Matrix, Polynomial
from derive.arithmetic.polynomials import multiply
from derive.caching import cached_property
from derive.codegen.realisation import Combination, Realisation, Signal, Sum, as_rows, run_sums
from derive.controllers.law import Law, Polynomials
from derive.errors import DeadbeatError

_MANY_STATES = 20
_NOTHING = Signal("nothing")

# By reference, then by output or input.
Numerators = list[list[Polynomial]]


class Loop(ABC):
    """After a unit step, each signal is its numerator over `denominator`.

    A law that repeats every `stride` samples has its `characteristic` in z^-stride. Hidden modes
    are in it too.
    """

    field: Field
    stride: int
    characteristic: Polynomial

    @property
    @abstractmethod
    def numerators(self) -> tuple[Numerators, Numerators]:
        """Those of the tracked outputs, and those of the inputs."""

    @abstractmethod
    def openings(self) -> list[tuple[Polynomial, Polynomial]]:
        """The loop gain N/D at each plant input, with the others closed."""

    def spread(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial in z^-stride as one in z^-1."""
        spread = [self.field.zero] * (self.stride * (len(polynomial) - 1) + 1)
        spread[:: self.stride] = polynomial
        return spread

    @cached_property
    def denominator(self) -> Polynomial:
        return self.spread(multiply(self.characteristic, polynomials.difference(self.field)))

    def error(self, reference: int, output: int) -> Polynomial:
        """The numerator of r - y."""
        wanted = [self.field.one] * self.stride if output == reference else []
        return polynomials.subtract(
            multiply(wanted, self.spread(self.characteristic)),
            self.numerators[0][reference][output],
        )

    def errors(self) -> list[Polynomial]:
        count = len(self.numerators[0])
        return [self.error(i, j) for i in range(count) for j in range(count)]

    def limits(self, numerator: Polynomial) -> list[Element]:
        """Where a signal of a stable loop ends up, at each place in the stride."""
        total = sum(self.characteristic)
        return [sum(numerator[phase :: self.stride]) / total for phase in range(self.stride)]

    def duration(self, numerator: Polynomial) -> int | None:
        """The number of samples after which a signal is zero for good, if it ever is."""
        # The denominator may end in zeros that no ball can prove, so its degree is not used.
        room = [self.field.zero] * (len(self.denominator) - 1)
        dividend = polynomials.trimmed(self.field, numerator) + room
        sequence = polynomials.exact_quotient(self.field, dividend, self.denominator)
        return None if sequence is None else len(polynomials.trimmed(self.field, sequence))

    def settling_samples(self) -> int | None:
        return longest(map(self.duration, self.errors()))

    def rising_settling_samples(self, power: int) -> int | None:
        """For r[k] = k or k^2: a step times z^-1 (1 + z^-1)^(power - 1) / (1 - z^-1)^power."""
        field, durations = self.field, []
        for error in self.errors():
            summed = polynomials.exact_quotient(field, error, polynomials.difference(field, power))
            if summed is None:
                return None
            durations.append(self.duration(multiply([field.zero, *[field.one] * power], summed)))
        return longest(durations)


def close(field: Field, plant: RealPlant, law: Law, gain: Element = 1) -> Loop:
    """`gain` multiplies the plant."""
    if plant.shape == (1, 1):
        b, a = plant.ratio.polynomials(field)
        b, laws = polynomials.scale(b, gain), law.polynomials(field)
        return (
            PolynomialLoop(field, b, a, *laws) if law.stride == 1 else PlanLoop(field, b, a, laws)
        )
    if is_complex_loop(plant, law):
        b, a = plant.complex_ratio(field)
        return ComplexLoop(field, polynomials.scale(b, gain), a, *law.polynomials(field))
    A, B, C, D = plant.rows(field)
    system = A, matrices.scale(B, gain), C, matrices.scale(D, gain)
    controller = law.realisation()
    require_fit(plant, controller)
    return SteppedLoop(field, system, controller, plant.tracked, plant.characteristic)


def is_complex_loop(plant: RealPlant, law: Law) -> bool:
    """A complex law may also be put around a real plant, such as a salient machine."""
    return law.is_complex and plant.is_one_complex_signal


def require_fit(plant: RealPlant, controller: Realisation) -> None:
    if (count := len(controller.references)) != len(plant.tracked):
        raise DeadbeatError(
            f"The controller follows {count} reference(s), and the plant tracks "
            f"{len(plant.tracked)} output(s). Name those that follow a reference with track."
        )


def require_loads(plant: RealPlant, controller: Realisation) -> None:
    """Before the plant's disturbances are fed to a law that reads some."""
    own, read = plant.given.channels.disturbance_inputs, len(controller.disturbances)
    if read not in (0, own):
        raise DeadbeatError(
            f"The controller reads {read} disturbance(s), and the plant has {own}. Give Bd and Dd "
            "a column for each one that it reads."
        )


class PolynomialLoop(Loop):
    def __init__(self, field: Field, b: Polynomial, a: Polynomial, law: Polynomials) -> None:
        R, S, T = law
        self.field, self.stride = field, 1
        self._opened = multiply(b, S), multiply(a, R)
        whole = polynomials.add(*self._opened)
        if field.is_zero(whole[0]):
            raise DeadbeatError(ILL_POSED)
        self.characteristic = polynomials.normalised(field, whole)
        self._forward = b, a, [coefficient / whole[0] for coefficient in T]

    @cached_property
    def numerators(self) -> tuple[Numerators, Numerators]:
        b, a, T = self._forward
        return [[multiply(b, T)]], [[multiply(a, T)]]

    def openings(self) -> list[tuple[Polynomial, Polynomial]]:
        return [self._opened]


class ComplexLoop(Loop):
    """One complex signal, as its real and imaginary parts: each pole comes with its conjugate."""

    def __init__(self, field: Field, b: Polynomial, a: Polynomial, law: Polynomials) -> None:
        self.field, self.stride = field, 1
        self._whole = PolynomialLoop(Complex(field), b, a, law)
        self.characteristic = norm(self._whole.characteristic)

    @cached_property
    def numerators(self) -> tuple[Numerators, Numerators]:
        def in_parts(numerators: Numerators) -> Numerators:
            top = times_conjugate(numerators[0][0], self._whole.characteristic)
            real, imaginary = real_parts(top), imaginary_parts(top)
            return [[real, imaginary], [polynomials.scale(imaginary, -1), real]]

        outputs, inputs = self._whole.numerators
        return in_parts(outputs), in_parts(inputs)

    def openings(self) -> list[tuple[Polynomial, Polynomial]]:
        """With a gain g at one input, det(I + L) is 1 + Re L + g (Re L + |L|^2)."""
        ((top, bottom),) = self._whole.openings()
        mixed = real_parts(times_conjugate(top, bottom))
        return [(polynomials.add(mixed, norm(top)), polynomials.add(mixed, norm(bottom)))] * 2


class PlanLoop(Loop):
    """Polynomial laws that take turns. With u = a x and y = b x, each gives (R a + S b) x = T r.

    That is one recursion for one signal, and where the laws fit the plant it is a short one.
    """

    def __init__(
        self, field: Field, b: Polynomial, a: Polynomial, laws: Sequence[Polynomials]
    ) -> None:
        self.field, self.stride = field, len(laws)
        self._b, self._a, self._laws = b, a, laws
        wholes = [polynomials.add(multiply(R, a), multiply(S, b)) for R, S, _ in laws]
        if any(field.is_zero(whole[0]) for whole in wholes):
            raise DeadbeatError(ILL_POSED)
        self._leads = [whole[0] for whole in wholes]
        self._memories = [
            [-c / whole[0] for c in polynomials.trimmed(field, whole)[1:]] for whole in wholes
        ]
        # The state is the latest values of x, as far back as any law of the stride reads.
        order = max(len(memory) - place for place, memory in enumerate(self._memories))
        latest = matrices.identity(field, order)
        for memory in self._memories if order else ():
            used = polynomials.padded(field, memory, len(latest))
            latest = field.product([used], latest) + latest
        lifted = latest[:order]
        is_large = order >= _MANY_STATES and any(isinstance(entry, arb) for entry in lifted[0])
        found = hessenberg.characteristic(lifted) if is_large else None
        self.characteristic = [field.one, *found[1:]] if found else field.characteristic(lifted)

    def _numerator(self, drive: Polynomial) -> Polynomial:
        """That of x over the characteristic polynomial, if the right side is `drive` and then 0."""
        strides = -(-len(drive) // self.stride) + len(self.characteristic) - 1
        x: Polynomial = []
        for k, value in enumerate(polynomials.padded(self.field, drive, strides * self.stride)):
            memory, lead = self._memories[k % self.stride], self._leads[k % self.stride]
            x.append(sum(map(mul, memory, reversed(x)), value / lead))
        return multiply(self.spread(self.characteristic), x)[: len(x)]

    def _drive(self, taps: Sequence[Polynomial], signal: Polynomial) -> Polynomial:
        """A signal through the taps of the law whose turn it is."""
        each = [multiply(own, signal) for own in taps]
        count = max(map(len, each))
        each = [polynomials.padded(self.field, own, count) for own in each]
        return [each[k % self.stride][k] for k in range(count)]

    @cached_property
    def numerators(self) -> tuple[Numerators, Numerators]:
        # A step is one stride of ones over 1 - z^-stride.
        ones = [self.field.one] * self.stride
        x = self._numerator(self._drive([T for *_, T in self._laws], ones))
        return [[multiply(self._b, x)]], [[multiply(self._a, x)]]

    def noise_numerators(self) -> list[Polynomial]:
        """Those of u over the characteristic polynomial, for a pulse in y at each place."""
        taps = [S for _, S, _ in self._laws]
        pulses = (polynomials.delayed(self.field, [-self.field.one], k) for k in range(self.stride))
        return [multiply(self._a, self._numerator(self._drive(taps, pulse))) for pulse in pulses]

    def openings(self) -> list[tuple[Polynomial, Polynomial]]:
        return []


class SteppedLoop(Loop):
    """Any realisation, by following its sums through one stride."""

    def __init__(
        self,
        field: Field,
        plant: Sequence[Matrix],
        controller: Realisation,
        tracked: Sequence[int] = (),
        poles: Callable[[Field], Polynomial] | None = None,
    ) -> None:
        """`poles` gives the plant's characteristic polynomial, where other loops share it."""
        self._tracked = [controller.measurements[index] for index in tracked] or [
            *controller.measurements
        ]
        self.field, self.stride = field, len(controller.phases)
        self._plant, self._controller = plant_sums(plant, controller.measurements), controller
        self._system, _ = self._lifted()
        A = self._system[0]
        self._cut = None
        if self._is_large():
            own = poles(field) if poles else field.characteristic(plant[0])
            self._cut = self._return_difference(own)
        whole = self._cut.characteristic() if self._cut else field.characteristic(A)
        self.characteristic = polynomials.padded(field, whole, len(A) + 1)

    def _is_large(self) -> bool:
        """Whether cutting the loop is possible, and quicker. Rationals are quick as they are."""
        A = self._system[0]
        return (
            len(A) >= max(_MANY_STATES, 4 * len(self._controller.inputs))
            and self.stride == 1
            and not self._plant.has_feedthrough
            and any(isinstance(entry, arb) for row in A for entry in row)
        )

    def _return_difference(self, poles: Polynomial) -> ReturnDifference:
        field, plant, controller = self.field, self._plant, self._controller
        states = [*plant.states, *controller.states]
        known = {name: {name: field.one} for name in (*states, *plant.drives)}
        known |= {name: {} for name in (*controller.references, *controller.disturbances)}
        run_sums((*plant.output, *controller.phases[0]), known)
        F = as_rows(field, [known[name] for name in controller.inputs], states)
        run_sums((*controller.update, *plant.update), known)
        moved = [known[name] for name in states]
        A, B = (as_rows(field, moved, sources) for sources in (states, plant.drives))
        order, length = len(plant.states), len(self._system[0]) + 1
        opened = multiply(poles, field.characteristic(matrices.columns(A[order:], order)))
        return ReturnDifference(field, A, B, F, polynomials.padded(field, opened, length))

    def _lifted(self, opened: int | None = None) -> tuple[list[Matrix], Element]:
        """A, B, C, D over one stride, from r to the y and u of each sample, and det(I + loop D)."""
        field, plant, controller = self.field, self._plant, self._controller
        states = [*plant.states, *controller.states]
        known = {name: {name: field.one} for name in (*states, *controller.references)}
        known |= {name: {} for name in controller.disturbances}
        # The input that is `opened` is cut off from the plant, which gets an empty sum instead.
        cut = [Sum(_NOTHING, ())]
        sent = tuple(_NOTHING if j == opened else u for j, u in enumerate(controller.inputs))
        seen: list[Combination] = []
        for phase in controller.phases:
            determinant = plant.advance(field, known, [*phase, *cut], sent, controller.update)
            seen += [known[name] for name in (*self._tracked, *controller.inputs)]
        # A state that nothing reads is a pole at zero, and only costs time.
        while unread := set(states).difference(*seen, *(known[name] for name in states)):
            states = [name for name in states if name not in unread]
        moved = [known[name] for name in states]
        sources = (states, controller.references)
        return [as_rows(field, rows, s) for rows in (moved, seen) for s in sources], determinant

    @cached_property
    def numerators(self) -> tuple[Numerators, Numerators]:
        outputs, inputs = len(self._tracked), len(self._controller.inputs)
        lifted, _ = matrices.transfer_polynomials(self.field, self._system, self.characteristic)

        def woven(reference: int, signal: int) -> Polynomial:
            phases = [row[reference] for row in lifted[signal :: outputs + inputs]]
            return [term for terms in zip(*phases, strict=True) for term in terms]

        references = range(len(self._controller.references))
        every = [[woven(i, j) for j in range(outputs + inputs)] for i in references]
        return [row[:outputs] for row in every], [row[outputs:] for row in every]

    def openings(self) -> list[tuple[Polynomial, Polynomial]]:
        if self.stride > 1:
            return []

        def determinant(opened: int | None) -> Polynomial:
            if self._cut:
                return self.characteristic if opened is None else self._cut.characteristic(opened)
            system, lead = self._lifted(opened)
            own = self.characteristic if opened is None else self.field.characteristic(system[0])
            return polynomials.scale(own, lead)

        # The determinant is D + g N in a gain g at one input, so g = 0 and g = 1 give both.
        closed = determinant(None)
        opened = map(determinant, range(len(self._controller.inputs)))
        return [(polynomials.subtract(closed, rest), rest) for rest in opened]


def longest(durations: Iterable[int | None]) -> int | None:
    """None stands for one that never ends.

    >>> longest([2, 5]), longest([2, None]), longest([])
    (5, None, 0)
    """
    counts = list(durations)
    return None if None in counts else max(filter(None, counts), default=0)
