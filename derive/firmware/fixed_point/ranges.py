"""The ranges in which the signals of a recursion are held.

Each is the most that the linear loop can make of it, with the reference and the measurement
anywhere in the sensor's full scale, and a load anywhere in the actuator's. Safety does not rest on
these figures: a signal that goes beyond its range saturates.

A bare filter has no loop to hold its integrators. Its clamp does that, so its input and its clamped
output are both taken to be anywhere in their full scales.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy
from flint import arb

from derive.analysis.float_plant import FloatPlant
from derive.arithmetic.balls import Balls
from derive.arithmetic.exact import exactly
from derive.arithmetic.field import Matrix
from derive.codegen.realisation import Signal
from derive.firmware.fixed_point.arithmetic import Wiring, exact
from derive.firmware.fixed_point.bound import outwards
from derive.firmware.fixed_point.loop import ScaledLoop, added_to
from derive.firmware.fixed_point.pulse_sums import pulse_sums
from derive.firmware.fixed_point.scaling import Ranges

_SPARE = Fraction(9, 8)


def signal_ranges(field: Balls, plant: Sequence[Matrix], wiring: Wiring) -> Ranges | None:
    """The ranges, in full scales of y. None if the loop is not shown to be stable."""
    law, scales = wiring.quiet, wiring.scales
    sizes = {added_to(name): exact(Fraction(1)) for name in wiring.read}
    load = exact(scales.full("u") / scales.full("y"))
    if law.measurements:
        sizes |= {added_to(u): load for u in law.inputs}
    else:
        phases = (tuple(s for s in phase if s.target not in law.inputs) for phase in law.phases)
        law, sizes = replace(law, phases=tuple(phases)), sizes | dict.fromkeys(law.inputs, load)
    rows = _rows(wiring.scheme.copy) if wiring.scheme else plant
    loop = ScaledLoop(field, rows, law, sizes=sizes)
    # The copy in the anti-windup is the plant with limits less the plant without them.
    twins = {Signal("model", x.index): x for x in loop.sums.states}
    names = wiring.saturating
    if not names:
        return {}
    sums = pulse_sums(loop.system([twins.get(name, name) for name in names]))
    if sums is None:
        return None
    peaks = [Fraction(outwards(sum(row, arb(0)))) for row in sums]
    return {
        name: _SPARE * (1 + (name in twins)) * max(peaks[i :: len(names)])
        for i, name in enumerate(names)
    }


def _rows(plant: FloatPlant) -> list[Matrix]:
    """A, B, C, D, with the delay as further states behind the output."""
    A, B, C, D = plant.A, plant.B, plant.C, plant.D
    for _ in range(plant.delay):
        A, B = numpy.pad(numpy.vstack([A, C]), ((0, 0), (0, len(C)))), numpy.vstack([B, D])
        C, D = numpy.eye(len(A))[-len(C) :], 0 * D
    return [[list(map(exactly, row)) for row in M.tolist()] for M in (A, B, C, D)]
