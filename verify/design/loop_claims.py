"""What a document says of its closed loop. docs/formats.md defines each claim.

Each coefficient is known to half a unit in its last digit, and a claim's tolerance is the most that
such errors can change it. It comes from:

- for polynomials, the sensitivity of each coefficient to each rounded number;
- for stability, the spectral radius and the margins, Rouché's theorem, which allows for an error e
  moving an m-fold pole by e^(1/m);
- for inputs, settling, the steady error and the noise gain, the errors fed around the loop through
  its pulse responses, with a bound on the tail;
- for the delay margin and the peak sensitivity, what the polynomials can do on the unit circle;
- for overshoot and ripple, also a search between samples, which rests on an error estimate and not
  on a proof.

A rounded controller never settles exactly, so where possible the settling sample is found from the
degrees of the loop's polynomials. Otherwise it is read from the response, and is confirmed only if
the tolerance is a million times smaller than any error that the fastest pole could leave.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from derive.errors import DeadbeatError
from derive.model.references import REFERENCES
from derive.reading.values import exact_number
from verify.design.claims import TOO_FEW_DIGITS, Claim, Verdict, word
from verify.design.recomputed import MARGINS, SETTLING, STEP_FIGURES, RecomputedLoop
from verify.plants import real
from verify.reference.algebra.bounds import ZERO, Figure, Pairs
from verify.reference.algebra.stability import side, spectral_radius

# The size against which a figure near zero counts as tested.
_SCALES = {"spectral_radius": 0.5, "steady_error": 0.2, "ripple": 0.2, "overshoot_percent": 20}
_SCALES |= dict(zip(MARGINS, (5, 5, 20), strict=True))
# A gain margin known to exceed this many decibels confirms one without limit.
_FAR = 40
# A spectral radius this close to 1 confirms that a pole is on the circle.
_ON_THE_CIRCLE = 1e-12


def loop_claims(found: RecomputedLoop) -> Iterator[Claim]:
    record = found.record
    radius = None if record.spectral_radius is None else _radius(found)
    if record.stable is not None:
        yield _stability(found, radius)
    yield from (claim for claim in (radius, found.characteristic) if claim)
    for name in (*SETTLING, *STEP_FIGURES, *MARGINS):
        written = getattr(record, name)
        if written is not None or (name in record and _null_is_a_claim(found, name)):
            yield _of_a_stable_loop(found, name, written)
    if found.options.get("max_input") is not None and found.stable:
        yield _limit(found, found.options.get("max_input"))
    if record.step_inputs:
        yield _inputs(found, record.step_inputs)
    if record.exact_period is not None and record.period is not None:
        period = real(found.ctx, found.document.period)
        yield found.judge.figure("period", record.period, Figure(period, period, period))


def _radius(found: RecomputedLoop) -> Claim:
    name, power = "spectral_radius", found.ctx.one / len(found.printed.loop.cycle)
    cycle = spectral_radius(found.ctx, found.poles or found.printed.closed, found.accuracy)
    figure = Figure(cycle.value**power, cycle.low**power, cycle.high**power)
    # Rounding moves a repeated pole far more than any other figure.
    scale = 10 * max(_SCALES[name], figure.value) if found.judge.resolution < 0.01 else 0
    return found.judge.figure(name, found.record.spectral_radius, figure, max(scale, _SCALES[name]))


def _stability(found: RecomputedLoop, radius: Claim | None) -> Claim:
    claimed, truth = found.record.stable, found.side
    if truth == "unknown" and found.poles:
        truth = side(found.ctx, found.poles)
    said = str(claimed).lower()
    if truth == "unknown" and found.document.digits:
        # Rounding moves a pole on the circle to either side. The radius then shows as 1, and the
        # document has no figures of a stable loop.
        ball = radius and radius.verdict == "confirmed" and found.judge.read("", radius.claimed)
        no_figures = "peak_input" in found.record and found.record.peak_input is None
        if not (ball and ball.value == 1 and ball.radius < _ON_THE_CIRCLE and no_figures):
            return Claim("stable", "untested", said, str(found.stable).lower(), TOO_FEW_DIGITS)
    verdict: Verdict = "confirmed" if claimed == (truth == "stable") else "fails"
    return Claim("stable", verdict, said, str(truth == "stable").lower())


def _null_is_a_claim(found: RecomputedLoop, name: str) -> bool:
    """Null can mean "never" or "without limit", or only that the figure does not apply."""
    if not found.stable or found.record.stable is False:
        return False
    if name == "ripple":
        settles = found.record.settling_samples is not None
        return settles and found.printed.plant.continuous is not None
    if name in SETTLING[1:]:
        return SETTLING.index(name) < REFERENCES.get(str(found.options.get("reference")), 0)
    return name not in MARGINS or len(found.printed.loop.cycle) == 1


def _of_a_stable_loop(found: RecomputedLoop, name: str, written: object) -> Claim:
    if found.record.stable is False:
        return Claim(name, "fails", word(written), "null", "the document calls the loop unstable")
    if not found.stable:
        return found.unstable_claim(name, word(written))
    if name in SETTLING:
        return _settling(found, name, getattr(found.record, name))
    return _margin(found, name, written) if name in MARGINS else _step_figure(found, name, written)


def _settling(found: RecomputedLoop, name: str, written: int | None) -> Claim:
    power = SETTLING.index(name)
    settling = found.rising_settling(power) if power else found.settling
    if name == "settling_samples" and settling.first is not None:
        # A steady error may be too small to show in any one sample.
        stated = found.record.steady_error
        if not all(map(ZERO.meets, found.step.steady_errors)):
            settling = replace(settling, first=None, last=None, negligible=None)
        elif written is None and stated and found.judge.read("steady_error", stated).value:
            settling = replace(settling, last=None)
    return found.judge.settling(name, written, settling)


def _step_figure(found: RecomputedLoop, name: str, written: object) -> Claim:
    judge = found.judge
    if name == "steady_error":
        figure = found.steady_error(0 if written is None else judge.read(name, written).value)
    else:
        figure = getattr(found.step, name.removesuffix("_samples"))
    if figure is None:
        return Claim(name, "fails", word(written), "null")
    if name.endswith("_samples"):  # A count is exact, however few the digits.
        judge = replace(judge, digits=20)
    claim = judge.figure(name, written, figure, _SCALES.get(name, 0))
    if claim.verdict == "confirmed" and name.endswith("_samples") and figure.low != figure.high:
        claim = replace(claim, verdict="untested", detail=TOO_FEW_DIGITS)
    if claim.verdict == "untested" and found.step.cut_at:
        return replace(claim, detail=f"still moving after {found.step.cut_at} samples")
    return claim


def _limit(found: RecomputedLoop, written: object) -> Claim:
    limit, peak = real(found.ctx, exact_number(written, "max_input")), found.step.peak_input
    words = word(written), f"peak {found.judge.text(peak.value, peak.high - peak.low)}"
    if peak.low > limit + found.printed.noise:
        return Claim("max_input", "fails", *words)
    if peak.high > limit * (1 + found.judge.resolution):
        return Claim("max_input", "untested", *words, TOO_FEW_DIGITS)
    return Claim("max_input", "confirmed", *words)


def _margin(found: RecomputedLoop, name: str, written: object) -> Claim:
    if name not in found.margins:
        return Claim(name, "fails", word(written), "null", "a plan has no margins")
    judge, margin, inf = found.judge, found.margins[name], found.ctx.inf
    sign = -1 if name.startswith("lower") else 1
    if found.side != "stable":
        value = judge.text(sign * margin.value, inf)
        return Claim(name, "untested", word(written), value, TOO_FEW_DIGITS)
    bounds = margin.figure()
    if written is None and name.endswith("db") and bounds.value < bounds.high == inf:
        # Rounding moves an integrator a little, and so puts a limit where there was none.
        for far in (int(bounds.value * share) for share in (0.9, 0.45, 0.2)):
            if far >= _FAR and margin.side_at(found.ctx.mpf(far)) == "stable":
                return Claim(name, "confirmed", "null", "null", f"as far as {sign * far} dB")
    ends = sorted((sign * bounds.low, sign * bounds.high))
    claim = judge.figure(name, written, Figure(sign * bounds.value, *ends), _SCALES[name])
    if claim.verdict == "fails" and written is not None:
        # The unrounded loop may just touch a limit that the rounded one just misses.
        ball = judge.read(name, written)
        near = (sign * ball.value + step * ball.radius for step in (-1, 0, 1))
        if 0 < sign * ball.value < min(bounds.low, margin.most + 1) and any(
            margin.side_at(change) != "stable" for change in near
        ):
            return replace(claim, verdict="untested", detail=TOO_FEW_DIGITS)
    return claim


def _inputs(found: RecomputedLoop, written: Any) -> Claim:
    plant = found.printed.plant
    single = plant.inputs == plant.outputs == 1 and not _is_nested(written, 2)
    if single and _is_nested(written, 1):
        written = [[[entry] for entry in written]]
    if not (
        _is_nested(written, 3)
        and len(written) == len(plant.followers)
        and all(len(rows) == len(written[0]) > 0 for rows in written)
        and all(len(row) == plant.inputs for rows in written for row in rows)
    ):
        raise DeadbeatError(
            "The document's step_inputs must be a list of numbers; with several inputs or "
            "outputs, a list by reference, then sample, then input."
        )
    pairs: Pairs = []
    labels = []
    for j, (rows, early) in enumerate(zip(written, found.steps, strict=True)):
        for k, row in enumerate(rows):
            pairs += zip(found.judge.read_list("step_inputs", row), early.inputs[k], strict=True)
            labels += [f"u[{k}]" if single else f"[{j}][{k}][{i}]" for i in range(len(row))]
    return found.judge.equal("step_inputs", pairs, labels)


def _is_nested(tree: object, depth: int) -> bool:
    if not depth:
        return True
    return isinstance(tree, list | tuple) and all(_is_nested(part, depth - 1) for part in tree)
