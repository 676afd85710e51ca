"""A structure with rounded coefficients, as the program that is shipped and run."""

from dataclasses import dataclass
from typing import Protocol

import numpy

from derive.analysis.float_plant import FloatPlant
from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.held_limits import held_limits, type_sizes
from derive.analysis.saturation.running import Simulator
from derive.arithmetic.balls import ball
from derive.arithmetic.exact import exactly
from derive.arithmetic.field import Element
from derive.codegen.control import FADED, Control, kept
from derive.codegen.execution import NumberType
from derive.codegen.realisation import Realisation, weighted
from derive.codegen.takeover import takeover
from derive.codegen.timing import hoisted
from derive.codegen.tokens import nearest
from derive.reading.hardware import Hardware

NUMBER_TYPES: dict[str, NumberType] = {"double": float, "float": numpy.float32}


class Shippable(Protocol):
    def control(self, scheme: AntiWindup | None, *, with_start: bool = False) -> Control: ...


@dataclass(frozen=True)
class Shipped:
    """`law` has the weights that the `c_type` holds."""

    law: Realisation
    hardware: Hardware
    c_type: str

    def control(self, scheme: AntiWindup | None, *, with_start: bool = False) -> Control:
        law = hoisted(self.law)
        bounds = held_limits(self.hardware, len(law.inputs), self.c_type)
        start = None
        if with_start:
            start = [
                weighted(line.target, [(self._held(weight), name) for weight, name in line.terms])
                for line in takeover(self.law, tuple(map(kept, law.inputs)))
            ]
        whole = scheme.around(law, self._held) if scheme else law
        return Control(whole, bounds, start, FADED[self.c_type])

    def simulator(self, plant: FloatPlant, scheme: AntiWindup | None) -> Simulator:
        return Simulator(self.control(scheme), NUMBER_TYPES[self.c_type], plant, self.hardware)

    def _held(self, weight: Element | float) -> Element:
        return held_weight(weight, self.c_type)


def held_weight(weight: Element | float, c_type: str) -> Element:
    """A weight that would be denormal is dropped: many processors take those slowly."""
    value = nearest(weight if isinstance(weight, float) else float(ball(weight)), c_type)
    smallest = type_sizes(c_type).tiny
    return exactly(value if abs(value) >= float(smallest) else 0)
