"""What a document says of the noise gain, the delay margin and the peak sensitivity."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from derive.analysis.noise_gain import FEWEST_DIGITS, MOST_DIGITS
from derive.errors import excerpt
from verify.design.claims import TOO_FEW_DIGITS, Claim, Verdict
from verify.design.recomputed import RecomputedLoop


def sensitivity_claims(found: RecomputedLoop) -> Iterator[Claim]:
    record = found.record
    is_stable = found.stable and record.stable is not False
    for name, check in _CHECKS.items():
        written = getattr(record, name)
        if is_stable and name in record and _applies(found, name):
            claim = check(found, written)
            # The bounds hold only if every loop that rounds to this one is stable.
            is_vague = found.document.digits and found.side != "stable"
            yield replace(claim, verdict="untested", detail=TOO_FEW_DIGITS) if is_vague else claim
        elif written is not None:
            may_be_stable = found.document.digits and found.side == "unknown"
            verdict: Verdict = "untested" if may_be_stable and record.stable else "fails"
            why = "it does not apply to this loop" if is_stable else "the loop is unstable"
            yield Claim(name, verdict, excerpt(written), "null", why)


def _applies(found: RecomputedLoop, name: str) -> bool:
    if name == "delay_margin":
        return found.opening is not None
    return name == "noise_gain" or found.has_sensitivity


def _noise_gain(found: RecomputedLoop, written: object) -> Claim:
    judge, (gain, cut_at) = found.judge, found.noise_gain
    if written is not None and judge.digits:
        judge.read("noise_gain", written)
        is_short = len(Decimal(str(written).replace("−", "-")).as_tuple().digits) == FEWEST_DIGITS
        digits = min(judge.digits, FEWEST_DIGITS if is_short else MOST_DIGITS)
        judge = replace(judge, digits=digits)
        # What the design left of the sum's tail is far below its last digit, but may tip it.
        gain = replace(gain, low=gain.low * (1 - found.ctx.mpf(10) ** -(digits + 2)))
    claim = judge.figure("noise_gain", written, gain)
    if claim.verdict == "untested" and cut_at:
        return replace(claim, detail=f"still moving after {cut_at} samples")
    return claim


def _delay_margin(found: RecomputedLoop, written: object) -> Claim:
    claims = [found.judge.figure("delay_margin", written, each) for each in found.delay_margins]
    return next((claim for claim in claims if claim.verdict != "fails"), claims[0])


def _peak_sensitivity(found: RecomputedLoop, written: object) -> Claim:
    return found.judge.figure("peak_sensitivity", written, found.peak_sensitivity)


_CHECKS = {
    "noise_gain": _noise_gain,
    "delay_margin": _delay_margin,
    "peak_sensitivity": _peak_sensitivity,
}
