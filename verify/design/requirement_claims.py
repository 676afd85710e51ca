"""What a design was asked to meet, and what the document says that this cost."""

from collections.abc import Iterator, Mapping

from derive.documents.records.tables import RequirementsEntry
from derive.errors import excerpt
from derive.methods.state_feedback.chosen.outcome import deadbeat_samples
from derive.reading.references import read_reference
from derive.reading.values import exact_number
from verify.design.claims import TOO_FEW_DIGITS, Claim
from verify.design.recomputed import RecomputedLoop
from verify.design.tolerance_claims import single_law, tolerance_claims
from verify.plants import real
from verify.reference.algebra.bounds import Figure
from verify.reference.algebra.polynomials import lowest_terms
from verify.reference.designs.polynomial import integrators_of, resonates


def requirement_claims(found: RecomputedLoop) -> Iterator[Claim]:
    options = found.options
    yield from tolerance_claims(found, options.get("tolerate"))
    if found.stable and (limit := options.get("max_noise_gain")) is not None:
        yield _within(found, "max_noise_gain", limit, found.noise_gain[0])
    if found.stable and (limit := options.get("max_overshoot")) is not None:
        yield _within(found, "max_overshoot", limit, found.step.overshoot_percent)
    limit = options.get("max_sensitivity")
    if found.stable and found.has_sensitivity and limit is not None:
        yield _within(found, "max_sensitivity", limit, found.peak_sensitivity)
    if found.record.requirements is not None and "K" in found.document.controller:
        yield _cost_of_poles(found, found.record.requirements)
    elif found.record.requirements is not None:
        yield _cost(found, found.record.requirements, options)


def _within(found: RecomputedLoop, name: str, written: object, figure: Figure) -> Claim:
    limit = real(found.ctx, exact_number(written, name))
    words = excerpt(written), found.judge.text(figure.value, figure.high - figure.low)
    if figure.low > limit + found.printed.noise:
        return Claim(name, "fails", *words)
    # A limit of no overshoot is tested against one of a percent.
    if figure.high > limit + found.judge.resolution * (limit or 1):
        return Claim(name, "untested", *words, TOO_FEW_DIGITS)
    return Claim(name, "confirmed", *words)


def _cost_of_poles(found: RecomputedLoop, stated: RequirementsEntry) -> Claim:
    """The loop's own counts are claims of the document too, and are checked as those."""
    document, record = found.document, found.record
    step, load = deadbeat_samples(document.plant, document.period, found.options)
    loads = [each.band_settling_samples for each in record.load_response or ()]
    slowest = max(filter(None, loads), default=0) if loads and None not in loads else None

    def cost(own: int | None, plain: int | None) -> tuple[int | None, int | None]:
        return (None, None) if own is None or plain is None else (plain, max(own - plain, 0))

    claimed = [
        (stated.deadbeat_samples, stated.extra_samples),
        (stated.deadbeat_load_samples, stated.extra_load_samples),
    ]
    costs = [cost(record.band_settling_samples, step), cost(slowest, load)]
    written, due = (
        " and ".join("{} + {}".format(*pair) for pair in each if pair != (None, None))
        for each in (claimed, costs)
    )
    holds = claimed == costs and stated.extra_recovery_samples is None
    basis = "beside the deadbeat law as this package designs it"
    return Claim("requirements", "confirmed" if holds else "fails", written, due, basis)


def _cost(found: RecomputedLoop, stated: RequirementsEntry, options: Mapping[str, object]) -> Claim:
    """The shortest law has as many terms in R as B has powers, and those of its internal model."""
    claimed = [stated.extra_samples, stated.extra_recovery_samples]
    reference = read_reference(options.get("reference", "step"), found.document.period)
    angles = [real(found.ctx, wave.angle) for wave in reference.sinusoids]
    # Every signal that the loop follows settles at the same sample, which is checked elsewhere.
    counts = [each.settling_samples for each in found.record.sinusoids or ()]
    settling = max(count or 0 for count in (found.record.settling_samples, *counts))
    whole, followed = found.printed.transfers[0], reference.degree
    # A very fast pole cannot be told from a factor that cancels.
    models = [lowest_terms(found.ctx, *whole)]
    if found.printed.plant.continuous:
        models.append(whole)
    costs = []
    for b, a in models:
        lacking = reference.integrators - integrators_of(found.ctx, a)
        own = max(lacking, options.get("integral") is True)
        own += 2 * sum(not resonates(found.ctx, a, angle) for angle in angles)
        terms = len(b) - 1 + bool(b[0]) + own
        costs.append([settling - (len(b) + followed - 2), len(single_law(found)[0]) - terms])
    shown = (
        "{} and {} more".format(*c) for c in (claimed, claimed if claimed in costs else costs[0])
    )
    return Claim("requirements", "confirmed" if claimed in costs else "fails", *shown)
