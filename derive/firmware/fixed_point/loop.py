"""A law around its plant, as one linear system from chosen sources to chosen signals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import arb

from derive.analysis.saturation.plant_sums import PlantSums, plant_sums
from derive.arithmetic.balls import Balls, ball
from derive.arithmetic.field import Element, Matrix
from derive.codegen.realisation import (
    Combination,
    Realisation,
    Signal,
    Signals,
    numbered,
    weighted,
)
from derive.firmware.fixed_point.pulse_sums import Rows, System

# A, B, C, D of what a bare filter drives. It passes on its input, and nothing measures it.
WIRE: list[Matrix] = [[], [], [[]], [[1]]]


def added_to(signal: Signal) -> Signal:
    """The source that is added to a reference, a measurement, or an input as the plant gets it."""
    return Signal(f"added to {signal}")


@dataclass(frozen=True)
class ScaledLoop:
    """The plant's inputs are `gain` times the law's.

    Any signal that the law reads and nothing assigns may be a source. `sizes` multiplies each.
    """

    field: Balls
    plant: Sequence[Matrix]
    law: Realisation
    sizes: Mapping[Signal, Element]
    gain: Element = 1

    @property
    def outputs(self) -> Signals:
        """The plant's own, before the sensor."""
        return numbered("true", len(self.plant[-1]))

    @property
    def sums(self) -> PlantSums:
        return plant_sums(self.plant, self.outputs)

    def system(self, watched: Sequence[Signal]) -> System:
        """A whole plan is one step. Inputs and outputs go by phase, and then in the order given.

        A state is watched as it is at the end of a sample.
        """
        law, plant = self.law, self.sums
        # One idle state, so that no matrix is empty.
        states = (*plant.states, *law.states, Signal("idle"))
        known: dict[Signal, Combination] = defaultdict(dict, {x: {x: 1} for x in states[:-1]})
        sources: list[Signal] = []
        seen: list[Combination] = []
        for index in range(len(law.phases)):
            for name, size in self.sizes.items():
                sources.append(Signal(str(name), lag=index + 1))
                known[name] = {sources[-1]: size}
            self._sample(plant, index, known)
            seen += [known[name] for name in watched]
        ends = [known[name] for name in states]
        A, B, C, D = (_rows(rows, names) for rows in (ends, seen) for names in (states, sources))
        return System(A, B, C, D)

    def _sample(self, plant: PlantSums, index: int, known: dict[Signal, Combination]) -> None:
        law, sent = self.law, numbered("sent", len(self.law.inputs))
        respond = [
            *(weighted(x, [(1, added_to(x))]) for x in (*law.references, *law.disturbances)),
            *(
                weighted(y, [(1, true), (1, added_to(y))])
                for y, true in zip(law.measurements, self.outputs, strict=False)
            ),
            *law.phases[index],
            *(
                weighted(each, [(self.gain, u), (1, added_to(u))])
                for each, u in zip(sent, law.inputs, strict=True)
            ),
        ]
        plant.advance(self.field, known, respond, sent, law.update)


def _rows(combinations: Sequence[Combination], names: Sequence[Signal]) -> Rows:
    return [[ball(row[x]) if x in row else arb(0) for x in names] for row in combinations]


def by_source(row: Sequence[arb], sources: Sequence[Signal]) -> dict[Signal, arb]:
    """An output's figures, with those of each source added over the phases."""
    return {name: sum(row[j :: len(sources)], arb(0)) for j, name in enumerate(sources)}
