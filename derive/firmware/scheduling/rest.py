"""The states of a scheduled law at rest, by which `start` and `tune` avoid a bump.

They solve the interpolated law's equations, so they curve between its nodes. The law's gain would
turn the error of a straight line into a bump.
"""

from fractions import Fraction

import numpy

from derive.analysis.float_plant import Array, as_double
from derive.arithmetic.exact import exactly
from derive.codegen.control import kept
from derive.codegen.realisation import (
    Combination,
    Realisation,
    Signal,
    Signals,
    Sum,
    run_sums,
    weighted,
)
from derive.codegen.takeover import resting, takeover
from derive.firmware.scheduling.columns import Column, curved

# A weight this far below the largest in its sum is only the table's rounding.
_NEGLIGIBLE = 1e-11
# Halfway across an interval, a cubic may miss by this share of the largest weight of its kind.
_TOLERANCE = 1e-4


def law_at(law: Realisation, place: Fraction) -> Realisation:
    """`place` counts nodes, so 3/2 is halfway from the second to the third."""
    return law.converted(lambda w: exactly(w.at(place)) if isinstance(w, Column) else w)


def _given(law: Realisation) -> Signals:
    return (*law.references, *law.measurements, *law.disturbances, *map(kept, law.inputs))


def _weights(law: Realisation, place: Fraction) -> dict[Signal, Array]:
    """The weights of the `_given` signals, in each resting reference and each state."""
    known: dict[Signal, Combination] = {name: {name: 1} for name in _given(law)}
    run_sums(takeover(law_at(law, place), tuple(map(kept, law.inputs))), known)
    return {
        target: numpy.array([as_double(known[target].get(name, 0)) for name in _given(law)])
        for target in (*map(resting, law.references), *law.states)
        if target in known
    }


def at_rest(law: Realisation, intervals: int) -> list[Sum]:
    """The sums of `start`, each straight from y, d and the applied input."""
    found = [_weights(law, Fraction(third, 3)) for third in range(3 * intervals + 1)]

    def line(target: Signal) -> Sum:
        weights = numpy.array([each[target] for each in found]).T
        weights[abs(weights) < _NEGLIGIBLE * abs(weights).max()] = 0
        return weighted(target, zip((curved(*row) for row in weights), _given(law), strict=True))

    return [*map(line, found[0])]


def is_too_wide(law: Realisation, sums: list[Sum], interval: int) -> bool:
    """Whether the cubics in these sums miss the states at rest, halfway across an interval."""
    place, given = interval + Fraction(1, 2), _given(law)
    exact = _weights(law, place)
    for line in sums:
        wanted = dict(zip(given, exact[line.target], strict=True))
        for weight, name in line.terms:
            size = max(abs(wanted[other]) for other in given if other.letter[0] == name.letter[0])
            miss = abs(weight.at(place) - wanted[name]) if isinstance(weight, Column) else 0
            if miss > _TOLERANCE * size + _NEGLIGIBLE * abs(exact[line.target]).max():
                return True
    return False
