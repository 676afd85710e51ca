"""What a document says of its loop's response to disturbance inputs, and to loads."""

from collections.abc import Iterator
from dataclasses import replace

from derive.documents.records.tables import DisturbanceEntry
from derive.documents.records.writer import as_table
from derive.errors import DeadbeatError, excerpt
from derive.text.words import counted
from verify.design.claims import TOO_FEW_DIGITS, Claim, unknown_claims, word
from verify.design.recomputed import MAX_STEP_INPUTS, RecomputedLoop
from verify.plants import disturbance_model
from verify.reference.algebra.bounds import ZERO, Ball, Figure, Pairs
from verify.reference.loops.disturbance import Disturbed, disturbed, loaded
from verify.reference.loops.printed_loop import Early
from verify.reference.loops.settling import settling


def disturbance_claims(found: RecomputedLoop) -> Iterator[Claim]:
    tables, document = found.record.disturbance_response, found.document
    if tables is None:
        return
    count = document.plant.channels.disturbance_inputs
    if not 0 < len(tables) == count:
        raise DeadbeatError(
            f"The document's disturbance_response must list one table for each of the plant's "
            f"{count} disturbance input(s)."
        )
    if not found.stable:
        yield found.unstable_claim("disturbance_response", "figures")
        return
    path = disturbance_model(found.ctx, document.plant, document.period)
    for index, table in enumerate(tables):
        samples = min(len(table.outputs or ()), MAX_STEP_INPUTS)
        response = disturbed(found.printed, path, index, samples, found.accuracy)
        for key in as_table(table):
            name = f"disturbance {index + 1}: {excerpt(key)}"
            yield _claim(found, name, key, table, response)


def _claim(
    found: RecomputedLoop, name: str, key: str, table: DisturbanceEntry, response: Disturbed
) -> Claim:
    judge = found.judge

    def by_output(row: object) -> list[Ball]:
        balls = judge.read_list(name, row)
        if len(balls) != len(response.steady):
            raise DeadbeatError(f"The document's {name} needs a number for each tracked output.")
        return balls

    pairs: Pairs = []
    if key == "peak":
        return judge.figure(name, table.peak, response.peak, 1e-3)
    if key == "settling_samples":
        return _settling(found, name, table.settling_samples, response)
    if key == "steady":
        for stated, limits in zip(by_output(table.steady), response.steady, strict=True):
            size = max(abs(ball.value) - ball.radius for ball in limits)
            rivals = (ball for ball in limits if abs(ball.value) + ball.radius >= size)
            pairs.append((stated, min(rivals, key=lambda ball: abs(ball.value - stated.value))))
    elif key == "outputs":
        for row, own in zip(table.outputs or [[]], response.outputs, strict=False):
            pairs += zip(by_output(row), own, strict=True)
    else:
        return Claim(name, "untested", excerpt(table.others[key]), "-", "verify has no test for it")
    # Zeros are tested against the size of the whole response.
    scale = Ball(response.peak.value if response.peak.low else found.ctx.one)
    claim = judge.equal(name, [*pairs, (scale, scale)])
    count = counted(len(pairs), "number")
    return claim if claim.verdict == "fails" else replace(claim, claimed=count)


def _settling(found: RecomputedLoop, name: str, count: int | None, response: Disturbed) -> Claim:
    seen = settling(found.printed, [Early(response.outputs, [])])
    if not all(ZERO.meets(ball) for limits in response.steady for ball in limits):
        seen = replace(seen, first=None, last=None)
    counts = (seen.first, seen.last, count)
    first, last, claimed = (float("inf") if each is None else each for each in counts)
    words = word(count), word(seen.first)
    if not first <= claimed <= last:
        return Claim(name, "fails", *words)
    if first != last:
        return Claim(name, "untested", *words, TOO_FEW_DIGITS)
    return Claim(name, "confirmed", *words)


def load_claims(found: RecomputedLoop) -> Iterator[Claim]:
    tables, inputs = found.record.load_response, found.printed.plant.inputs
    if tables is None:
        return
    if len(tables) != inputs:
        raise DeadbeatError(
            f"The document's load_response must list one table for each of the plant's {inputs} "
            "input(s)."
        )
    if not found.stable:
        yield found.unstable_claim("load_response", "figures")
        return
    for index, table in enumerate(tables):
        name = f"load {index + 1}: " if inputs > 1 else "load: "
        response = loaded(found.printed, index, found.accuracy)
        if "peak" in table:
            # A load that moves no tracked output is tested against one that moves it by 1.
            scale = int(response.peak.value <= found.printed.noise)
            yield found.judge.figure(f"{name}peak", table.peak, response.peak, scale)
        if "band_settling_samples" in table:
            count, settled = table.band_settling_samples, response.band_settling()
            yield _recovery(found, f"{name}band_settling_samples", count, settled)
        yield from unknown_claims(table, name)


def _recovery(found: RecomputedLoop, name: str, count: int | None, settled: Figure) -> Claim:
    ctx = found.ctx
    words = word(count), word(None if ctx.isinf(settled.value) else int(settled.value))
    if not settled.low <= (ctx.inf if count is None else count) <= settled.high:
        return Claim(name, "fails", *words)
    if settled.high > settled.low * (1 + found.judge.resolution):
        is_cut_off = settled.low == 0 and ctx.isinf(settled.value)
        why = "it rings for too long to follow" if is_cut_off else TOO_FEW_DIGITS
        return Claim(name, "untested", *words, why)
    doubt = 0 if settled.high == settled.low else int(settled.high - settled.low)
    return Claim(name, "confirmed", *words, f"within {doubt}" if doubt else "")
