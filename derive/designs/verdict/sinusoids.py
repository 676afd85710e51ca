"""What a design says of the sinusoids that it follows, whichever method it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy

from derive.analysis import sinusoids
from derive.analysis.assessment import ClosedLoop
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Field
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.precision import Recipe
from derive.arithmetic.rational import if_short
from derive.designs.advice import Advice
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.tables import SinusoidEntry
from derive.model.references import Reference, Sinusoid
from derive.text.plain import exact_text, number_text, text_tree

_DIGITS = 4


@dataclass(frozen=True)
class Followed:
    """One sinusoid of amplitude 1. docs/formats.md defines each figure; symbols leave them None."""

    wave: Sinusoid
    settling_samples: int | None
    steady_error: sympy.Expr | None = None
    between_samples: sympy.Expr | None = None
    input_amplitude: sympy.Expr | None = None


def with_sinusoids(advice: Advice, reference: Reference) -> Advice:
    """The method's advice, with the findings and the document's entry for each sinusoid."""
    if not reference.sinusoids:
        return advice

    def findings(loop: ClosedLoop) -> list[str]:
        return [*sentences(loop, reference), *advice.findings(loop)]

    def entries(loop: ClosedLoop, digits: int) -> LoopRecord:
        listed = [_entry(each, digits) for each in followed(loop, reference, digits)]
        rising = LoopRecord(**text_tree(loop.rising_entries(reference.integrators), digits))
        return rising | LoopRecord(sinusoids=listed or None) | advice.entries(loop, digits)

    return replace(advice, findings=findings, entries=entries, reference=reference)


def followed(loop: ClosedLoop, reference: Reference, digits: int) -> list[Followed]:
    """Right to `digits`. An unstable loop follows nothing."""
    waves = reference.sinusoids
    if loop.stable is False or not waves:
        return []
    counts, steady = _recipes(loop, waves)
    if steady.symbols:
        return list(map(Followed, waves, counts))
    return [
        Followed(wave, count, **vars(state))
        for wave, count, state in zip(waves, counts, steady.evaluate(digits), strict=True)
    ]


@lru_cache(maxsize=4)
def _recipes(
    loop: ClosedLoop, waves: tuple[Sinusoid, ...]
) -> tuple[list[int | None], Recipe[list[sinusoids.SteadyState]]]:
    """The verdict, the report and the document all ask."""

    def settling(field: Field) -> list[int | None]:
        return [sinusoids.settling_samples(loop.loop(field), wave) for wave in waves]

    angles = [wave.angle for wave in waves]
    counts: list[int | None] = [None] * len(waves)
    if loop.law.symbols and worked(loop.law).in_names:
        with if_short():
            counts = worked(loop.law).run(settling)
    if None in counts:
        with if_short():
            counts = list(loop.loop.derived(settling, angles).evaluate(3))

    def steady(field: Balls) -> list[sinusoids.SteadyState]:
        states = sinusoids.steady_states(field, loop.plant, loop.loop(field), waves)
        # An error that ends is known to leave nothing, so no precision is spent on showing it.
        return [
            state if count is None else replace(state, steady_error=field.zero)
            for state, count in zip(states, counts, strict=True)
        ]

    return counts, loop.loop.derived(steady, angles)


def _entry(each: Followed, digits: int) -> SinusoidEntry:
    figures = {name: value for name, value in vars(each).items() if name != "wave"}
    return SinusoidEntry(frequency=exact_text(each.wave.frequency), **text_tree(figures, digits))


def sentences(loop: ClosedLoop, reference: Reference) -> Iterator[str]:
    """A paragraph for each sinusoid."""
    for each in followed(loop, reference, _DIGITS):
        text = f"For the sinusoid of {each.wave.name}, {_at_the_samples(each)}."
        if each.between_samples is not None and each.between_samples != 0:
            left = number_text(each.between_samples, _DIGITS)
            text += f" Between the samples, up to {left} of its amplitude is left for good."
        elif each.between_samples == 0:
            text += " Nothing is left between the samples in the steady state."
        elif loop.plant.is_continuous:
            text += " What is left between the samples is worked out once the symbols have values."
        if each.input_amplitude is not None:
            size = number_text(each.input_amplitude, _DIGITS)
            text += f" The input then swings by {size} for each unit of amplitude."
        yield text


def _at_the_samples(each: Followed) -> str:
    if each.settling_samples is not None:
        return f"the error at the samples is 0 from sample {each.settling_samples}"
    if each.steady_error is None:
        return "no identity shows that the error at the samples ends"
    if each.steady_error == 0:
        return "the error at the samples dies away"
    return f"{number_text(each.steady_error, _DIGITS)} of its amplitude is left at the samples"
