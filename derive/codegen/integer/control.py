"""The program of a controller in whole numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from derive.codegen.assignments import copied
from derive.codegen.bounds import Box
from derive.codegen.control import Control
from derive.codegen.integer.limits import Disc
from derive.codegen.integer.sums import SATURATED, Format, Formats, lowered
from derive.codegen.program import Block, Call, Flag, Function, Ports, When
from derive.codegen.realisation import Sum
from derive.codegen.takeover import resting


@dataclass(frozen=True, kw_only=True)
class IntegerControl(Control):
    """The law's inputs are finer than the word, and the `actuator` holds them within the limits.

    The `outputs` then round them to the word, in the actuator's own full scale, and `bounds` has
    the limits in its counts. `applied` goes the other way, for `start`.
    """

    bits: int
    formats: Formats
    actuator: Box | Disc
    outputs: Sequence[Sum]
    applied: Sequence[Sum]

    @property
    def _counts(self) -> list[str]:
        return [str(line.target) for line in self.outputs]

    @property
    def _results(self) -> Ports:
        return {self._counts[0]: None} if self._scalar else {"out": self._counts}

    @property
    def _flags(self) -> dict[str, str]:
        meaning = "True if the last step held the output or a state at a limit. For the caller."
        return super()._flags | {"saturated": meaning}

    def _sums(self, sums: Iterable[Sum]) -> Block:
        return [statement for line in sums for statement in self._lowered(line)]

    def _lowered(self, line: Sum) -> Block:
        if line.target in self.law.inputs:
            # A plain copy in the same scale, which the actuator's limits bring into range.
            return [copied(str(line.target), str(line.terms[0][1]))]
        if line in self.applied:
            words = {name: Format(1 - self.bits, 2 ** (self.bits - 1)) for _, name in line.terms}
            return lowered(line, {**self.formats, **words}, self.bits).block
        nearest = line in self.outputs or line.target in map(resting, self._eased)
        return lowered(line, self.formats, self.bits, nearest=nearest).block

    def _restart(self) -> Block:
        """Nothing overflows."""
        return []

    def _start(self, takeover: Sequence[Sum]) -> Function:
        body = [
            Call("reset"),
            *self._sums(self.applied),
            *self.actuator.hold(self._held),
            *self._take_over(takeover),
        ]
        groups = [*self._groups, tuple(line.target for line in self.outputs)]
        return Function("start", body, self._ports(groups), purpose=self._start_purpose)

    def _finish(self) -> Function:
        assert self.bounds is not None
        body = [
            # First, so that a caller who leaves `prepare` to this function sees its clamps too.
            Flag("saturated", False),
            When(Flag("pending", True), [Call("prepare")]),
            *self._references_seen(),
            *self._output(),
            *self.actuator.hold(list(map(str, self.law.inputs)), SATURATED),
            *self._sums(self.outputs),
            *self.bounds.hold(self._counts, SATURATED),
            *self._keep_sample(),
            Flag("pending", True),
        ]
        purpose = "In place of step, for the least delay: call it, apply the output, then prepare."
        return Function("finish", body, self._arguments, self._results, purpose)

    def _step(self) -> Function:
        what = "Returns the plant's input" if self._scalar else "Gives the plant's inputs"
        what = f"with the reference r and the measurement y. {what}"
        if not self.law.measurements:
            what = "with the input x. Returns the output y"
        purpose = f"Call once a period, {what}. All are in counts, and any count is safe."
        return replace(super()._step(), purpose=purpose)
