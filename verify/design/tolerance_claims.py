"""What a document says of its loop around other plants: the ranges, and the worst case in them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import sympy

from derive.designs.record import ANOTHER_PLANT, AS_WRITTEN
from derive.documents.records.tables import WorstCaseEntry
from derive.errors import DeadbeatError, excerpt
from derive.reading.plant_files import names_a_file
from derive.reading.plants import read_plant
from derive.reading.settings import Settings
from derive.reading.values import exact_number
from derive.text.plain import exact_text, number_text
from verify.design.claims import Claim
from verify.design.recomputed import RecomputedLoop
from verify.plants import sampled_model
from verify.reference.algebra.context import Real
from verify.reference.algebra.polynomials import Coefficients, plus, product
from verify.reference.algebra.stability import largest_root
from verify.reference.loops.ranges import Shares, loop_polynomial, state_loop_polynomial, survey
from verify.reference.plants.plant import Sampled

Values = tuple[sympy.Expr, ...]

# The worst case is written to five decimals, and a design proves that none is 0.001 worse.
_LAST_PLACE, _MOST_GAP = 1.5e-5, 1.1e-3
_MOST_RANGES = 6


def table(written: object, what: str) -> Mapping[str, object]:
    if not isinstance(written, Mapping) or not written:
        raise DeadbeatError(f"The document's {what} is '{excerpt(written)}', and must be a table.")
    return written


def single_law(found: RecomputedLoop) -> tuple[Coefficients, Coefficients]:
    """R and S as printed."""
    law, plant = found.document.controller, found.printed.plant
    if "R" not in law or len(found.printed.loop.cycle) > 1 or plant.inputs * plant.outputs > 1:
        raise DeadbeatError("The document's requirements are for one loop with R, S and T.")
    R, S = ([ball.value for ball in found.judge.read_list(name, law[name])] for name in "RS")
    return R, S


@dataclass(frozen=True)
class _Family:
    found: RecomputedLoop
    plant: object
    ranges: Mapping[str, Values]

    def values(self, written: object, what: str) -> Values:
        given = table(written, what)
        if given.keys() != self.ranges.keys():
            names = excerpt(", ".join(self.ranges))
            raise DeadbeatError(f"The document's {what} must give a value to each of {names}.")
        return tuple(exact_number(given[name], f"the {what}") for name in self.ranges)

    def at(self, shares: Shares) -> Values:
        pairs = zip(self.ranges.values(), shares, strict=True)
        return tuple(low + (high - low) * sympy.Rational(share) for (low, high), share in pairs)

    def place(self, values: Values) -> str:
        pairs = zip(self.ranges, values, strict=True)
        return ", ".join(f"{name} = {number_text(value, 6)}" for name, value in pairs)

    def sampled(self, values: Values) -> Sampled:
        settings, period = Settings(), self.found.document.period
        settings.update(zip(self.ranges, values, strict=True))
        system, _ = read_plant(self.plant, period, settings, as_written=True)
        is_unlike = system.shape != self.found.document.plant.shape
        if system.symbols or is_unlike or settings.keys() - settings.asked:
            raise DeadbeatError(
                "The plant under the document's tolerance must have the design's signals, and "
                f"just the symbols that have ranges: {excerpt(', '.join(self.ranges))}."
            )
        return sampled_model(self.found.ctx, system, period)

    def polynomial(self, values: Values) -> Coefficients:
        if "K" in (law := self.found.document.controller):
            return state_loop_polynomial(self.sampled(values), law)
        return loop_polynomial(self.sampled(values), *single_law(self.found))

    def radius(self, values: Values) -> Real:
        return largest_root(self.found.ctx, self.polynomial(values), 1e-7)


def tolerance_claims(found: RecomputedLoop, written: object) -> Iterator[Claim]:
    """`written` is the option tolerate."""
    if (stated := found.record.tolerance) is None:
        if written is not None and found.record.model in (ANOTHER_PLANT, AS_WRITTEN):
            why = "the range is for the plant that the law was designed on"
            yield Claim("tolerate", "untested", "stable", "-", why)
        elif written is not None:
            why = "the document lacks the key tolerance, which has the plant with its symbols"
            yield Claim("tolerate", "fails", "stable", "-", why)
        return
    if stated.plant is None or names_a_file(stated.plant):
        raise DeadbeatError("The document's tolerance must hold the plant, with its symbols.")
    family = _Family(found, stated.plant, _ranges(written))
    yield _same_plant(family, family.values(stated.nominal, "nominal"))
    if (worst := stated.worst_case) is None:
        raise DeadbeatError("The document's tolerance lacks its worst_case, which must be a table.")
    radius = found.judge.read("worst_case", worst.spectral_radius).value

    @cache
    def polynomial(shares: Shares) -> Coefficients:
        return family.polynomial(family.at(shares))

    def beyond(circle: Real) -> tuple[str | None, str]:
        """The pole that was found beyond a circle, and else what that rests on."""
        result = survey(polynomial, len(family.ranges), circle)
        basis = f"Schur's test at {result.points} points, not a proof"
        if result.beyond is None:
            return None, basis
        values = family.at(result.beyond)
        return f"|z| = {float(family.radius(values)):.5f} at {family.place(values)}", basis

    spans = ", ".join(f"{n}={':'.join(map(exact_text, e))}" for n, e in family.ranges.items())
    try:
        worse, basis = beyond(min(max(radius, 0) + _MOST_GAP, found.ctx.one))
        unstable, basis = beyond(found.ctx.one) if worse else (None, basis)
    except DeadbeatError as error:
        yield Claim("tolerate", "fails", spans, "no plant", str(error))
        return
    if unstable:
        yield Claim("tolerate", "fails", spans, "unstable", unstable)
    else:
        yield Claim("tolerate", "confirmed", spans, "stable", basis)
    yield _worst_case(family, worst, radius, worse)


def _ranges(written: object) -> dict[str, Values]:
    ranges = {}
    for name, ends in table(written, "option tolerate").items():
        listed = ends if isinstance(ends, Sequence) and not isinstance(ends, str) else ()
        ranges[name] = tuple(exact_number(end, "an end of a range") for end in listed)
        if len(listed) != 2 or not ranges[name][0] < ranges[name][1]:
            raise DeadbeatError(
                f"The document's range of {excerpt(name)} is '{excerpt(ends)}'. It must be a list "
                "of the lower end and a higher one."
            )
    if len(ranges) > _MOST_RANGES:
        raise DeadbeatError(f"The document has {len(ranges)} ranges; the limit is {_MOST_RANGES}.")
    return ranges


def _same_plant(family: _Family, nominal: Values) -> Claim:
    ctx, printed = family.found.ctx, family.found.printed
    plant, gap, size = family.sampled(nominal), ctx.zero, ctx.zero
    transfers = replace(printed, plant=plant).transfers
    for (b, a), (own_b, own_a) in zip(transfers, printed.transfers, strict=True):
        left, right = product(ctx, b, own_a), product(ctx, own_b, a)
        gap += ctx.fsum(plus(left, right, -1), absolute=True)
        size += ctx.fsum(right, absolute=True)
    if gap > printed.noise * size:
        return Claim("tolerance", "fails", family.place(nominal), "another plant")
    return Claim("tolerance", "confirmed", family.place(nominal), "the design's plant")


def _worst_case(family: _Family, worst: WorstCaseEntry, claimed: Real, worse: str | None) -> Claim:
    values = family.values(worst.at, "worst_case")
    written, place = excerpt(worst.spectral_radius), family.place(values)
    spans = zip(family.ranges.values(), values, strict=True)
    if not all(low <= value <= high for (low, high), value in spans):
        return Claim("worst_case", "fails", written, "-", f"{place} is outside the range")
    radius = family.radius(values)
    words = written, f"{float(radius):.5f}"
    if worse:
        return Claim("worst_case", "fails", *words, f"a worse one is {worse}")
    if abs(radius - claimed) <= _LAST_PLACE:
        return Claim("worst_case", "confirmed", *words, f"at {place}; no point tried is worse")
    return Claim("worst_case", "fails", *words, f"at {place}")
