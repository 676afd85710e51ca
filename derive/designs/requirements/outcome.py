"""What a design achieves of its requirements, and what they cost: in words and for its document."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.analysis.plant_families.domain import Range
from derive.analysis.step import MOST_SAMPLES
from derive.designs.advice import Caution
from derive.designs.requirements.judging import Tolerance, limited_figures
from derive.designs.requirements.stated import Limits
from derive.designs.requirements.varied import place_text, ranges_text
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.tables import RequirementsEntry, ToleranceEntry, WorstCaseEntry
from derive.model.references import Reference
from derive.spelling import option
from derive.text.plain import exact_text, number_text
from derive.text.words import listed

LIMITED_FIGURES = {
    "max_input": "the input peaks at {} (limit {})",
    "max_noise_gain": "the noise gain is {} (limit {})",
    "max_overshoot": "the overshoot is {}% (limit {}%)",
    "max_sensitivity": "the peak sensitivity is {} (limit {})",
}
_NAMES = {
    "max_input": "the input",
    "max_noise_gain": "the noise gain",
    "max_overshoot": "the overshoot",
    "max_sensitivity": "the sensitivity",
}
# A worst case is called slow if it decays this many times slower than the nominal loop's slowest
# mode, and loses less than this share in a sample.
_SLOWER, _LEAST_DECAY = 10, 0.01
# Far past the usual 2, since the end of a range is an extreme case.
MOST_WORST_SENSITIVITY = 10


@dataclass(frozen=True)
class SampleCost:
    """Samples to settle: without requirements, within the limits, and with the ranges too."""

    plain: int
    limited: int
    whole: int
    limits: Limits = field(compare=False)

    def text(self, *, has_ranges: bool) -> str:
        if not self.extra:
            return "no extra samples"
        shares = {}
        if names := [_NAMES[name] for name in self.limits.given]:
            noun = "limit" if len(names) == 1 else "limits"
            shares[f"the {noun} on {listed(names)}"] = self.limited - self.plain
        if has_ranges:
            shares["the tolerance"] = self.whole - self.limited
        costs = listed(
            [
                f"{n or 'no'} {'sample' if n == 1 else 'samples'} for {what}"
                for what, n in shares.items()
            ]
        )
        return f"{costs} ({self.whole} in place of {self.plain})"

    @property
    def extra(self) -> int:
        return self.whole - self.plain


@dataclass(frozen=True)
class Tolerated:
    """`plant` describes it with the varied symbols, whose `nominal` values give the design's."""

    plant: object
    nominal: Mapping[str, sympy.Expr]
    ranges: tuple[Range, ...]
    found: Tolerance
    sensitivity: tuple[float, str]

    @property
    def _worst(self) -> str:
        return place_text(self.ranges, self.found.worst.values)

    def sentences(self) -> Iterator[str]:
        spans, bound = ranges_text(self.ranges), self.found.bound
        if bound is None:
            yield f"Stable at every point tried for {spans}, but NOT PROVED: the proof is too long."
        else:
            yield f"Proved stable for {spans}."
        yield (
            f"The worst case found is at {self._worst}, where the largest pole has |z| = "
            f"{self.found.worst.spectral_radius:.5f}"
            + ("." if bound in (None, 1) else f"; none in the range reaches {exact_text(bound)}.")
        )

    def entries(self) -> ToleranceEntry:
        worst = self.found.worst
        at = {span.name: exact_text(v) for span, v in zip(self.ranges, worst.values, strict=True)}
        return ToleranceEntry(
            plant=self.plant,
            nominal={name: exact_text(value) for name, value in self.nominal.items()},
            proved=self.found.bound is not None,
            worst_case=WorstCaseEntry(at=at, spectral_radius=f"{worst.spectral_radius:.5f}"),
        )

    def cautions(self, loop: ClosedLoop) -> Iterator[Caution]:
        for span in self.ranges:
            if not span.low <= (value := self.nominal[span.name]) <= span.high:
                yield Caution(
                    "nominal value",
                    f"The nominal {span.name} = {exact_text(value)} lies outside its range, and "
                    "nothing is claimed for the values between them. Check the units.",
                )
        decay, (peak, place) = 1 - self.found.worst.spectral_radius, self.sensitivity
        if peak > MOST_WORST_SENSITIVITY:
            yield Caution(
                "worst case",
                f"At {place} the loop is only just stable: it amplifies a disturbance at one "
                f"frequency about {float(f'{peak:.2g}'):g} times. {_more_margin()}",
                severe=True,
            )
        elif decay < min(_LEAST_DECAY, (1 - float(loop.spectral_radius(6))) / _SLOWER):
            yield Caution(
                "worst case",
                f"At {self._worst} the loop is stable but slow: an error takes about "
                f"{1 / decay:.0f} samples to fall to a third. {_more_margin()}",
            )


@dataclass(frozen=True)
class Outcome:
    """`step` is the cost after a step in r, and `recovery` after a step added to the output."""

    limits: Limits
    step: SampleCost
    recovery: SampleCost
    tolerated: Tolerated | None
    reference: Reference

    def findings(self, loop: ClosedLoop) -> Iterator[str]:
        yield from achieved(loop, self.limits, self.tolerated)
        step, recovery = (
            cost.text(has_ranges=bool(self.tolerated)) for cost in (self.step, self.recovery)
        )
        text = f"Cost: {step}."
        if self.recovery.extra and self.recovery != self.step:
            signal = "step" if self.reference.integrators else "sinusoid"
            text = f"Cost after a {signal} in r: {step}. "
            text += f"After a {signal} added to the output: {recovery}."
        is_longer = self.step.extra or self.recovery.extra
        yield f"{text} This is the shortest design found." if is_longer else text

    def entries(self, _loop: ClosedLoop, _digits: int) -> LoopRecord:
        costs = RequirementsEntry(
            extra_samples=self.step.extra, extra_recovery_samples=self.recovery.extra
        )
        record = LoopRecord(requirements=costs)
        return record | LoopRecord(tolerance=self.tolerated.entries()) if self.tolerated else record


def achieved(loop: ClosedLoop, limits: Limits, tolerated: Tolerated | None) -> Iterator[str]:
    if tolerated:
        yield " ".join(tolerated.sentences())
    if given := limits.given:
        figures = loop.evaluate(lambda balls: limited_figures(balls, loop, limits), 6)
        parts = [
            LIMITED_FIGURES[name].format(number_text(figures[name], 6), exact_text(limit))
            for name, limit in given.items()
        ]
        yield f"On the {'nominal' if tolerated else 'real'} plant {listed(parts)}."
    if limits.max_noise_gain is not None and not loop.noise_gain(6).complete:
        yield (
            f"The limit on the noise gain is NOT PROVED: that sum ends after {MOST_SAMPLES} "
            "samples, and a slow mode may add to it."
        )


def _more_margin() -> str:
    return (
        f"Untried, for more margin: a wider range or a lower {option('max_noise_gain')}, either "
        "of which adds samples."
    )
