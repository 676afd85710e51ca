"""A controller's program, run in its own number type around the plant and through the sensor."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy

from derive.analysis.float_plant import Array, FloatPlant
from derive.analysis.saturation.anti_windup import direct_gain
from derive.arithmetic.exact import as_fraction, exactly
from derive.arithmetic.field import Matrix
from derive.caching import cached_property
from derive.codegen.control import Control
from derive.codegen.execution import NumberType, executable
from derive.codegen.program import Function, Program
from derive.codegen.python import PythonWriter, defined
from derive.codegen.realisation import as_assignments, numbered, products
from derive.reading.hardware import Hardware

_SEED = 1

Vector = Sequence[float] | Array


def noise_source(hardware: Hardware, outputs: int) -> Callable[[int], Array]:
    """Gives the next samples of the sensor's noise. They are the same in every run."""
    generator, size = numpy.random.default_rng(_SEED), float(hardware.noise or 0)
    if not size:
        return lambda count: numpy.broadcast_to(0.0, (count, outputs))
    return lambda count: size * generator.standard_normal((count, outputs))


def clipping(hardware: Hardware, inputs: int) -> Callable[[Array], Array]:
    """The limits in float64, for inputs along the last axis."""
    low, high = hardware.box(inputs)
    if hardware.max_norm is None:
        return lambda u: numpy.minimum(numpy.maximum(u, low), high)
    return lambda u: u * (high / numpy.maximum(numpy.sqrt((u * u).sum(-1, keepdims=True)), high))


@dataclass(frozen=True)
class Trace:
    """By sample and channel: the tracked outputs, what the sensors read, and the input."""

    y: Array
    measured: Array
    u: Array
    saturated: Array

    def then(self, later: "Trace") -> "Trace":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Trace(*(numpy.concatenate(pair) for pair in pairs))


@dataclass(frozen=True, eq=False)
class Simulator:
    """What it takes to run a loop. Each `start` begins from rest."""

    control: Control
    number: NumberType
    plant: FloatPlant
    hardware: Hardware

    @cached_property
    def controller(self) -> Callable[[], Any]:
        program = self.control.program("Controller")
        if self.plant.has_feedthrough:
            program = replace(program, functions=[*program.functions, self.control.preview()])
        return executable(program, self.number)

    @cached_property
    def advance(self) -> Callable[..., Any]:
        """From x and u to the next x, then C x + D u, and then the next C x."""
        plant = self.plant
        (p, m), n = plant.D.shape, len(plant.F)
        x, new, u = numbered("x", n), numbered("new", n), numbered("u", m)
        y, ahead = numbered("y", p), numbered("ahead", p)
        matrices = plant.F, plant.B, plant.C, plant.D, numpy.eye(n)
        exact: list[Matrix] = [[list(map(exactly, row)) for row in M] for M in matrices]
        F, B, C, D, same = exact
        sums = products(new, (F, x), (B, u), (same, x))
        sums += products(y, (C, x), (D, u)) + products(ahead, (C, new))
        ports = {"x": x, "u": u}, {"new": new, "y": y, "ahead": ahead}
        given, results = ({k: list(map(str, v)) for k, v in each.items()} for each in ports)
        function = Function("advance", as_assignments(sums, as_fraction), given, results)
        return defined("advance", PythonWriter(Program("advance", [], [function])).source())

    def start(self) -> "Running":
        return Running(self)


class Running:
    """A loop in motion."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._law = simulator, simulator.controller()
        outputs, inputs = simulator.plant.D.shape
        loads = len(simulator.control.law.disturbances)
        self._scalar = outputs == inputs == 1 and loads < 2
        # A law that reads disturbances is told that there are none.
        zero = simulator.number(0.0)
        self._loads = [zero if self._scalar else [zero] * loads] if loads else []
        self._x, self._y = [0.0] * len(simulator.plant.F), [0.0] * outputs
        self._line = deque([self._y] * simulator.plant.delay)
        self._noise = noise_source(simulator.hardware, outputs)
        self._count = float(simulator.hardware.resolution or 0)
        if simulator.plant.has_feedthrough:
            echo = direct_gain(simulator.control.law) @ simulator.plant.D
            self._solved = numpy.linalg.pinv(numpy.eye(inputs) - echo)
            self._clip = clipping(simulator.hardware, inputs)

    def tune(self, value: float) -> None:
        """For a program that has that function, with one argument."""
        self._law.tune(self._simulator.number(value))

    def follow(self, reference: Vector, samples: int, noise: Array | None = None) -> Trace:
        """Run on with a constant reference. `noise` replaces the sensor's own."""
        return self.track(numpy.tile(numpy.array(reference, float), (samples, 1)), noise)

    def track(self, references: Array, noise: Array | None = None) -> Trace:
        """Run on, for a sample to each row of `references`."""
        samples = len(references)
        simulator, law, line, x, ahead = self._simulator, self._law, self._line, self._x, self._y
        advance, step, loads = simulator.advance, law.step, self._loads
        through, scalar = simulator.plant.has_feedthrough, self._scalar
        limited, sense = simulator.control.bounds is not None, self._sensor()
        rows: list[float] = []
        with numpy.errstate(all="ignore"):
            errors = (self._noise(samples) if noise is None else noise).tolist()
            for levels, added in zip(references.tolist(), errors, strict=True):
                r = [*map(simulator.number, levels)]
                y = line.popleft() if line else ahead
                if through:
                    y = self._with_feedthrough(r, y, sense(y, added))
                measured = sense(y, added)
                if scalar:
                    u = [float(step(r[0], measured[0], *loads))]
                else:
                    u = [*map(float, step(r, measured, *loads))]
                x, now, ahead = advance(x, u)
                if simulator.plant.delay:
                    line.append(now)
                rows += (*y, *measured, *u, limited and law.saturated)
        self._x, self._y = x, ahead
        table, p = numpy.array(rows, float).reshape(samples, -1), len(ahead)
        tracked = table[:, simulator.plant.followers]
        return Trace(tracked, table[:, p : 2 * p], table[:, 2 * p : -1], table[:, -1] > 0)

    def _sensor(self) -> Callable[[Vector, Vector], list[Any]]:
        number, count = self._simulator.number, self._count
        if count:
            return lambda y, added: [
                number(((a + b) / count + 0.5) // 1 * count) for a, b in zip(y, added, strict=True)
            ]
        if self._scalar:
            return lambda y, added: [number(y[0] + added[0])]
        return lambda y, added: [number(a + b) for a, b in zip(y, added, strict=True)]

    def _with_feedthrough(self, r: Vector, y: Vector, measured: Vector) -> list[float]:
        """The output, once the input that it will bring about has passed through the plant."""
        given = (r[0], measured[0]) if self._scalar else (r, measured)
        wanted = numpy.array(self._law.preview(*given, *self._loads), float).reshape(-1)
        whole: list[float] = (
            y + self._simulator.plant.D @ self._clip(self._solved @ wanted)
        ).tolist()
        return whole
