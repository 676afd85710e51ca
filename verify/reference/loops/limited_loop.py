"""The loop with its actuator's limits, its anti-windup and its sensor, one sample at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from verify.reference.algebra.context import Context, Real
from verify.reference.algebra.matrices import Matrix, apply
from verify.reference.loops.equations import Signal
from verify.reference.loops.loop import Loop, Values

Vector = list[Real]


@dataclass(frozen=True)
class Recovery:
    """The copy x' = x + F x + B w, whose output C x + D w is `delay` samples late, and its gain."""

    F: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    K: Matrix
    delay: int


@dataclass(frozen=True)
class Devices:
    """`box` has (low, high) for each input, and `radius` limits the length of their vector.

    Without `recovery`, the law remembers the limited input. `noise` starts the sensor's noise anew.
    """

    box: Sequence[tuple[Real, Real]] = ()
    radius: Real | None = None
    recovery: Recovery | None = None
    count: Real = 0
    noise: Callable[[], Iterator[Vector]] | None = None

    def limit(self, ctx: Context, u: Vector) -> Vector:
        if self.radius is not None and (length := ctx.sqrt(ctx.fdot(u, u))) > self.radius:
            return [each * self.radius / length for each in u]
        if not self.box:
            return u
        return [min(max(each, low), high) for each, (low, high) in zip(u, self.box, strict=True)]

    def excess(self, ctx: Context, u: Vector) -> Real:
        """How far u is beyond the limits. It is negative within them."""
        if self.radius is not None:
            return ctx.sqrt(ctx.fdot(u, u)) - self.radius
        sides = zip(u, self.box, strict=False)
        return max((max(low - each, each - high) for each, (low, high) in sides), default=-ctx.inf)


@dataclass(frozen=True)
class Sample:
    """The plant's true output, its input, and how far the input asked for was beyond the limits."""

    y: Vector
    u: Vector
    excess: Real


@dataclass
class LimitedLoop:
    """The equations of a `loop` in motion, cut open at the sensor and at the actuator.

    `nearest_tie` is how close a measurement has come to the edge of a count, in counts.
    """

    loop: Loop
    devices: Devices
    nearest_tie: Real = field(default=1, init=False)

    def __post_init__(self) -> None:
        loop, copy = self.loop, self.devices.recovery
        self._ctx = ctx = loop.ctx
        size = max((term.lag for *_, term in loop.terms), default=0) + 1
        self._past = {signal: deque([ctx.zero] * size, size) for signal in loop.signals}
        outside = {*loop.references, *loop.states, *loop.outputs, *loop.applied}
        outside |= {signal for signal in loop.signals if signal[0] == "d"}
        self._law_signals = [signal for signal in loop.signals if signal not in outside]
        self._passes_through = any(not t.lag and t.source in loop.applied for *_, t in loop.terms)
        self._x = [ctx.zero] * len(copy.F if copy else ())
        self._line = deque([[ctx.zero] * len(loop.outputs)] * (copy.delay if copy else 0))
        self._noise = self.devices.noise() if self.devices.noise else None
        self._time = 0
        self._added: Values = {}

    def follow(self, injections: Iterable[Values]) -> Iterator[Sample]:
        """Each has the references, and may add to the plant's applied inputs and to its outputs."""
        for added in injections:
            self._added = added
            for signal, past in self._past.items():
                past.appendleft(added.get(signal, self._ctx.zero))
            yield self._sample()
            self._time += 1

    def _evaluate(self, signals: Sequence[Signal]) -> Vector:
        equations, past = self.loop.cycle[self._time % len(self.loop.cycle)], self._past
        for signal in signals:
            pairs = [(t.weight, past[t.source][t.lag]) for t in equations[signal]]
            past[signal][0] = self._ctx.fdot(pairs)
        return [past[signal][0] for signal in signals]

    def _set(self, signals: Sequence[Signal], values: Vector) -> None:
        for signal, value in zip(signals, values, strict=True):
            self._past[signal][0] = value

    def _with_added(self, signals: Sequence[Signal], values: Vector) -> Vector:
        pairs = zip(signals, values, strict=True)
        return [x + self._added[s] if s in self._added else x for s, x in pairs]

    def _apply(self, u: Vector) -> None:
        self._set(self.loop.applied, self._with_added(self.loop.applied, u))

    def _output(self, u: Vector) -> Vector:
        self._apply(u)
        return self._with_added(self.loop.outputs, self._evaluate(self.loop.outputs))

    def _law(self, seen: Vector) -> Vector:
        self._set(self.loop.outputs, seen)
        self._evaluate(self._law_signals)
        return [self._past[signal][0] for signal in self.loop.inputs]

    def _measure(self, y: Vector, noise: Vector | None) -> Vector:
        y, count = _plus(y, noise) if noise else y, self.devices.count
        if not count:
            return y
        counts = [each / count + 0.5 for each in y]
        self.nearest_tie = min(self.nearest_tie, *(abs(c - self._ctx.nint(c)) for c in counts))
        return [self._ctx.floor(each) * count for each in counts]

    def _sample(self) -> Sample:
        ctx, loop, devices, copy = self._ctx, self.loop, self.devices, self.devices.recovery
        rest, noise = [ctx.zero] * len(loop.inputs), next(self._noise) if self._noise else None
        self._evaluate(loop.states)
        y, back, lost = self._output(rest), rest, [ctx.zero] * len(loop.outputs)
        if copy:
            back = apply(ctx, copy.K, self._x)
            lost = self._line.popleft() if copy.delay else apply(ctx, copy.C, self._x)
        seen = _minus(self._measure(y, noise), lost)
        v = self._solved(seen) if self._passes_through else self._law(seen)
        wanted = _minus(v, back)
        u = devices.limit(ctx, wanted)
        w = _minus(u, v)
        if self._passes_through:
            y = self._output(u)
            seen = _minus(self._measure(y, noise), lost)
            self._law(_minus(seen, apply(ctx, copy.D, w)) if copy else seen)
        self._apply(u)
        if copy:
            self._advance(copy, w)
        else:
            self._set(loop.inputs, u)
        return Sample(y, u, devices.excess(ctx, wanted))

    def _solved(self, seen: Vector) -> Vector:
        """The v with v = law(seen + D v), where the plant passes its input through."""
        size = len(self.loop.inputs)
        units = [[self._ctx.mpf(i == j) for i in range(size)] for j in range(size)]
        base, asked = self._output([self._ctx.zero] * size), self._law(seen)
        echoes = [
            _minus(self._law(_plus(seen, _minus(self._output(e), base))), asked) for e in units
        ]
        rows = [[(i == j) - echoes[j][i] for j in range(size)] for i in range(size)]
        return list(self._ctx.lu_solve(rows, asked))

    def _advance(self, copy: Recovery, w: Vector) -> None:
        ctx, x = self._ctx, self._x
        if copy.delay:
            self._line.append(_plus(apply(ctx, copy.C, x), apply(ctx, copy.D, w)))
        self._x = [
            old + ctx.fdot(f + b, x + w) for old, f, b in zip(x, copy.F, copy.B, strict=True)
        ]


def _plus(left: Vector, right: Vector) -> Vector:
    return [a + b for a, b in zip(left, right, strict=True)]


def _minus(left: Vector, right: Vector) -> Vector:
    return [a - b for a, b in zip(left, right, strict=True)]
