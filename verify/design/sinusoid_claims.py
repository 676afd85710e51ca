"""What a document says of the sinusoids that its loop follows. docs/formats.md defines each."""

from collections.abc import Iterator
from typing import TypeVar

from derive.documents.records.tables import SinusoidEntry, SinusoidRunEntry
from derive.documents.records.writer import as_table
from derive.errors import DeadbeatError, excerpt
from derive.model.references import Sinusoid
from derive.reading.references import MAX_SINUSOIDS, read_reference
from derive.reading.values import positive_number
from verify.design.claims import Claim, word
from verify.design.recomputed import RecomputedLoop
from verify.plants import real
from verify.reference.algebra.context import Real
from verify.reference.loops.settling import samples_to_run, settling
from verify.reference.loops.sinusoids import SteadyState, early_errors, steady_state

_NAME = "sinusoids"
# The size against which a figure near zero counts as tested.
_SCALES = {"steady_error": 0.2, "between_samples": 0.001, "input_amplitude": 0.001}

Listed = TypeVar("Listed", SinusoidEntry, SinusoidRunEntry)


def sinusoid_claims(found: RecomputedLoop) -> Iterator[Claim]:
    if found.record.sinusoids is None:
        return
    listed = listed_sinusoids(found.record.sinusoids)
    period = found.document.period
    waves = [Sinusoid(positive_number(e.frequency, "a frequency"), period) for e in listed]
    yield _coverage(found, waves)
    if not found.stable or len(found.printed.loop.cycle) > 1:
        return
    for wave, entry in zip(waves, listed, strict=True):
        yield from _of_one(found, wave, entry)


def listed_sinusoids(tables: list[Listed]) -> list[Listed]:
    if len(tables) > MAX_SINUSOIDS or any(each.frequency is None for each in tables):
        raise DeadbeatError(
            f"The document's sinusoids must be a list of up to {MAX_SINUSOIDS} tables, each with a "
            "frequency in rad/s."
        )
    return tables


def _coverage(found: RecomputedLoop, waves: list[Sinusoid]) -> Claim:
    """The figures are for the sinusoids that were asked for, and the loop can have such figures."""
    given = found.options.get("reference")
    asked = waves if given is None else list(read_reference(given, found.document.period).sinusoids)
    words = [", ".join(wave.name for wave in each) or "none" for each in (waves, asked)]
    if not found.stable:
        return found.unstable_claim(_NAME, words[0])
    if len(found.printed.loop.cycle) > 1:
        return Claim(_NAME, "untested", words[0], "-", "the law varies with time")
    return Claim(_NAME, "confirmed" if waves == asked else "fails", words[0], words[1])


def _of_one(found: RecomputedLoop, wave: Sinusoid, entry: SinusoidEntry) -> Iterator[Claim]:
    angle = real(found.ctx, wave.angle)
    steady = steady_state(found.printed, angle, found.accuracy)
    for key, written in as_table(entry).items():
        name = f"{wave.name}: {excerpt(key)}"
        if key == "settling_samples":
            yield _settling(found, name, entry.settling_samples, angle, steady)
        elif key in _SCALES and (figure := getattr(steady, key)) is not None:
            yield found.judge.figure(name, written, figure, _SCALES[key])
        elif key != "frequency" and written is not None:
            known = key in _SCALES
            reason = "the plant is discrete" if known else "verify has no test for it"
            yield Claim(name, "fails" if known else "untested", excerpt(written), "null", reason)


def _settling(
    found: RecomputedLoop, name: str, count: int | None, angle: Real, steady: SteadyState
) -> Claim:
    """An error that ends does so at the degree of y / r, as after a step."""
    printed = found.printed
    if steady.steady_error.low > 0:
        return Claim(name, "confirmed" if count is None else "fails", word(count), "null")
    errors = early_errors(printed, angle, samples_to_run(printed) + 2)
    return found.judge.settling(name, count, settling(printed, errors, found.poles, found.forward))
