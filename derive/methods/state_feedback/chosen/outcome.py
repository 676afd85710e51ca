"""What a law that chose its own poles achieves, and what that cost beside a deadbeat one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from derive.analysis.assessment import ClosedLoop
from derive.analysis.loop import longest
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.advice import Caution
from derive.designs.request import designed
from derive.designs.requirements.outcome import Tolerated, achieved
from derive.designs.requirements.stated import Limits
from derive.designs.result import Design, without_warning
from derive.designs.verdict.sinusoids import followed
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.tables import RequirementsEntry
from derive.methods.state_feedback.record import STATE_FEEDBACK
from derive.model.references import Reference
from derive.model.systems import System

_DIGITS = 6
# The saved options that make a law's structure.
_STRUCTURE = ("command", "measure", "observer", "integral", "reference")


def deadbeat_samples(
    plant: System, period: object, options: Mapping[str, object]
) -> tuple[int | None, int | None]:
    """With every pole at zero: the samples to settle after a step in r, and after a load."""
    plain = _deadbeat_design(plant, period, options)
    return plain.settling_samples, _load_samples(plain.loop) if options.get("integral") else None


def _deadbeat_design(plant: System, period: object, options: Mapping[str, object]) -> Design[Law]:
    keywords = {name: options[name] for name in _STRUCTURE if options.get(name) is not None}
    with without_warning():
        return designed(STATE_FEEDBACK, plant, period, None, keywords)


def _sinusoid_samples(loop: ClosedLoop, reference: Reference) -> int | None:
    """Until the error has ended for every sinusoid. None if one only dies away."""
    return longest(each.settling_samples for each in followed(loop, reference, _DIGITS))


def _load_samples(loop: ClosedLoop) -> int | None:
    counts = [each.band_settling_samples for each in loop.load_responses(_DIGITS)]
    return longest(counts) if counts else None


@dataclass(frozen=True, eq=False)
class ChosenOutcome:
    """`options` are as the document holds them."""

    plant: System
    period: object
    options: Mapping[str, object]
    reference: Reference
    limits: Limits
    tolerated: Tolerated | None

    @cached_property
    def _deadbeat(self) -> tuple[int | None, int | None]:
        return deadbeat_samples(self.plant, self.period, self.options)

    def _costs(self, loop: ClosedLoop) -> RequirementsEntry:
        (step, load), entry = self._deadbeat, RequirementsEntry()
        own = loop.step_figures(_DIGITS).band_settling_samples
        if step is not None and own is not None:
            entry |= RequirementsEntry(deadbeat_samples=step, extra_samples=max(own - step, 0))
        if load is not None and (own := _load_samples(loop)) is not None:
            extra = max(own - load, 0)
            entry |= RequirementsEntry(deadbeat_load_samples=load, extra_load_samples=extra)
        return entry

    def cautions(self, loop: ClosedLoop) -> Iterator[Caution]:
        if self.tolerated:
            yield from self.tolerated.cautions(loop)

    def findings(self, loop: ClosedLoop) -> Iterator[str]:
        yield from achieved(loop, self.limits, self.tolerated)
        costs = self._costs(loop)
        pairs = {
            "a step in r": (costs.extra_samples, costs.deadbeat_samples),
            "a load": (costs.extra_load_samples, costs.deadbeat_load_samples),
        }
        parts = [
            f"{_extra_text(extra, plain)} after {cause}"
            for cause, (extra, plain) in pairs.items()
            if extra is not None and plain is not None
        ]
        parts += self._sinusoid_cost(loop)
        if parts:
            yield f"Cost, beside a law with every pole at zero: {', and '.join(parts)}."

    def _sinusoid_cost(self, loop: ClosedLoop) -> Iterator[str]:
        """For a reference of sinusoids alone. Beside a step, the step's cost stands for theirs."""
        if self.reference.integrators:
            return
        deadbeat = _deadbeat_design(self.plant, self.period, self.options).loop.tracked_only
        own, plain = (_sinusoid_samples(each, self.reference) for each in (loop, deadbeat))
        if plain is not None and own is None:
            yield f"a sinusoid's error dies away, and does not end at sample {plain}"
        elif plain is not None and own is not None:
            yield f"{_extra_text(max(own - plain, 0), plain)} for a sinusoid in r"

    def entries(self, loop: ClosedLoop, _digits: int) -> LoopRecord:
        costs = self._costs(loop)
        record = LoopRecord(requirements=costs) if vars(costs) else LoopRecord()
        return record | LoopRecord(tolerance=self.tolerated.entries()) if self.tolerated else record


def _extra_text(extra: int, plain: int) -> str:
    if not extra:
        return "no extra samples"
    return f"{extra} {'sample' if extra == 1 else 'samples'} ({plain + extra} in place of {plain})"
