"""The program of a controller in whole numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.caching import cached_property
from derive.codegen.assignments import copied
from derive.codegen.bounds import Bounds, Box
from derive.codegen.control import Control
from derive.codegen.integer.limiting import Output, bad_norm, box_limiting, disc_limiting
from derive.codegen.integer.limits import Disc
from derive.codegen.integer.sums import SATURATED, Format, Formats, lowered
from derive.codegen.limiting import ENSURE_LIMITS, Limiting, Sides, bounds_in_state, named_sides
from derive.codegen.program import Block, Call, Flag, Function, Ports, When
from derive.codegen.realisation import Sum
from derive.codegen.takeover import resting

_IN_COUNTS = "The limits of the output, in counts."
_FINER = "The limits of the output in the law's finer scale, rounded outwards."


@dataclass(frozen=True, kw_only=True)
class IntegerControl(Control):
    """The law's inputs are finer than the word, and the `actuator` holds them within the limits.

    The `outputs` then round them to the word, in the actuator's own full scale, and `bounds` has
    the limits in its counts. `applied` goes the other way, for `start`. One `count` is so much
    in the law's units. `limited` says that limits were stated, besides the ends of the word.
    With `unbiased`, the products are rounded to the nearest.
    """

    bits: int
    formats: Formats
    actuator: Box | Disc
    outputs: Sequence[Sum]
    applied: Sequence[Sum]
    count: Fraction
    limited: bool
    unbiased: bool

    @property
    def _counts(self) -> list[str]:
        return [str(line.target) for line in self.outputs]

    @property
    def _output_letter(self) -> str:
        return self.outputs[0].target.letter

    @property
    def _fine(self) -> list[str]:
        return list(map(str, self.law.inputs))

    @property
    def _count_sides(self) -> list[Sides]:
        assert isinstance(self.bounds, Box)
        return named_sides(self.bounds, self._counts, _IN_COUNTS)

    @cached_property
    def _limiting(self) -> Limiting | None:
        if not self.limited or self.takeover is None:
            return None
        if isinstance(self.actuator, Disc):
            return disc_limiting(self.actuator)
        fine = named_sides(self.actuator, self._fine, _FINER)
        steps = (self.count / self.formats[u].step for u in self.law.inputs)
        sides = box_limiting(list(map(Output, self._count_sides, fine, steps)), self.bits)
        if self.actuator.is_norm:
            return sides.by_norm(bad_norm(int(self._count_sides[0].high.number)))
        return sides

    @property
    def _present_actuator(self) -> Bounds | Disc:
        if isinstance(self.actuator, Disc):
            return replace(self.actuator, in_state=self._limiting is not None)
        if self._limiting:
            return bounds_in_state(self.actuator, self._fine)
        return _fixed(named_sides(self.actuator, self._fine, _FINER))

    @property
    def _present_bounds(self) -> Bounds:
        if self._limiting and self.bounds and isinstance(self.actuator, Box):
            return bounds_in_state(self.bounds, self._counts)
        return _fixed(self._count_sides)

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
        return lowered(line, self.formats, self.bits, nearest=nearest, unbiased=self.unbiased).block

    def _restart(self) -> Block:
        """Nothing overflows."""
        return []

    def _hold_last(self) -> Block:
        """No sample is bad, so no output is repeated."""
        return []

    def _limit(self) -> list[Function]:
        return [self._limiting.function([])] if self._limiting else []

    def _start(self, takeover: Sequence[Sum]) -> Function:
        body = [
            Call("reset"),
            *self._sums(self.applied),
            *self._present_actuator.hold(self._held),
            *self._take_over(takeover),
        ]
        groups = [*self._groups, tuple(line.target for line in self.outputs)]
        return Function("start", body, self._ports(groups), purpose=self._start_purpose)

    def _finish(self) -> Function:
        body = [
            *([ENSURE_LIMITS] if self._limiting else ()),
            # First, so that a caller who leaves `prepare` to this function sees its clamps too.
            Flag("saturated", False),
            When(Flag("pending", True), [Call("prepare")]),
            *self._references_seen(),
            *self._output(),
            *self._present_actuator.hold(self._fine, SATURATED),
            *self._sums(self.outputs),
            *self._present_bounds.hold(self._counts, SATURATED),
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


def _fixed(limits: Iterable[Sides]) -> Box:
    return Box([(each.low, each.high) for each in limits])
