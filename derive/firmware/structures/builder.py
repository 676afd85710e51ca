"""Building the sums of a realisation from delay lines and sections."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from derive.arithmetic.field import Polynomial
from derive.codegen.realisation import (
    ERROR,
    INPUT,
    OUTPUT,
    REFERENCE,
    Realisation,
    Signal,
    Signals,
    Sum,
    Terms,
    shifted,
    times,
    weighted,
)
from derive.firmware.structures.filters import FILTER_INPUT, change

# What the clamp has added to the unclamped output v. R u = T r - S y + CUT then always holds.
CUT = Signal("cut")


@dataclass
class Builder:
    """The sums so far of a filter whose inputs are the `signals`."""

    signals: Signals
    output: list[Sum] = field(default_factory=list)
    update: list[Sum] = field(default_factory=list)
    _states: list[Signal] = field(default_factory=list)
    _lines: dict[Signal, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if ERROR in self.signals:
            self.assign(ERROR, [(1, REFERENCE), (-1, OUTPUT)])
        for order in range(max(signal.differences for signal in self.signals)):
            self.assign(change(order + 1), self.taps([1, -1], change(order)))

    @property
    def result(self) -> Signal:
        """The signal that leaves: y of a plain transfer function, and u of a law."""
        return OUTPUT if FILTER_INPUT in self.signals else INPUT

    def assign(self, target: Signal, *groups: Terms) -> Signal:
        self.output.append(weighted(target, *groups))
        return target

    def taps(self, weights: Polynomial, signal: Signal) -> Terms:
        self._lines[signal] = max(self._lines.get(signal, 0), len(weights) - 1)
        return times(weights, signal.history(len(weights) - 1))

    def feedback(self, denominator: Polynomial, signal: Signal) -> Terms:
        return self.taps([0, *(-weight for weight in denominator[1:])], signal)

    def transposed(
        self, denominator: Polynomial, numerators: Mapping[Signal, Polynomial], fed_back: Signal
    ) -> Terms:
        """Transposed direct form II, with any number of inputs. Returns its output."""
        order = max(map(len, (denominator, *numerators.values()))) - 1
        states = [Signal("s", len(self._states) + index) for index in range(1, order + 1)]
        self._states += states

        def stage(lag: int) -> Terms:
            forward = [(p[lag], name) for name, p in numerators.items() if lag < len(p)]
            back = times(denominator[lag : lag + 1] if lag else [], [fed_back], -1)
            return [*forward, *back, *times([1], states[lag:])]

        self.update += [weighted(state, stage(lag)) for lag, state in enumerate(states, 1)]
        return stage(0)

    def clamp(self, wanted: Terms) -> None:
        """Ends the output with the `result`, and starts the update with the CUT."""
        unclamped = self.assign(Signal("v"), wanted)
        self.assign(self.result, [(1, unclamped)])
        self.update.insert(0, weighted(CUT, [(1, self.result), (-1, unclamped)]))

    def finish(self) -> Realisation:
        lines = [signal.history(length) for signal, length in self._lines.items()]
        update = (*self.update, *(step for line in lines for step in shifted(line)))
        states = (*self._states, *(name for line in lines for name in line[1:]))
        r, y = ((FILTER_INPUT,), ()) if self.result == OUTPUT else ((REFERENCE,), (OUTPUT,))
        return Realisation(r, y, (self.result,), states, (tuple(self.output),), update).pruned()
