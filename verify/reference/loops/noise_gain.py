"""The sum of the magnitudes of a stable loop's pulse response from its sensors to an input."""

from verify.reference.algebra.bounds import Figure, Polynomial, largest
from verify.reference.algebra.context import Real
from verify.reference.algebra.tails import Tails
from verify.reference.loops.deviation import Amplification
from verify.reference.loops.equations import Signal
from verify.reference.loops.loop import Histories, Loop

_MOST_SAMPLES, _MOST_PRODUCTS = 2**15, 300_000
# A sum whose rest may be more than this share of it gets the whole `effort`.
_ROUGH = 1e-4


def noise_gain(
    loop: Loop, closed: Polynomial, accuracy: Real, *, effort: int = 1
) -> tuple[Figure, int | None]:
    """For the worst input and the worst sample of a cycle; and where the sum was cut off, if so."""
    ctx, length = loop.ctx, len(loop.cycle)
    polynomial = [ball.value for ball in closed]
    tails = Tails(ctx, polynomial)
    sources = [(phase, y) for phase in range(length) for y in loop.outputs]
    count = (loop.order + 3) * length

    def sums(pulses: list[Histories], signal: Signal, place: int) -> tuple[Real, Real]:
        """What reaches a signal at this place in the cycle: so far, and at most from then on."""
        parts = [
            pulse[signal][(place - phase) % length : count : length]
            for (phase, _), pulse in zip(sources, pulses, strict=True)
        ]
        so_far = ctx.fsum(ctx.fsum(part, absolute=True) for part in parts)
        return so_far, ctx.fsum(map(tails.total, parts))

    def whole(pulses: list[Histories], signal: Signal) -> Real:
        return ctx.fsum(sum(sums(pulses, signal, place)) for place in range(length))

    pulses = [loop.pulse(phase, y, count) for phase, y in sources]
    rounded = {term.source for *_, term in loop.terms if term.radius}
    # The bounds on a signal's peak hold for its sum too, once every place in the cycle counts.
    sizes = {s: length * whole(pulses, s) if s in rounded else ctx.zero for s in loop.signals}
    radii = Amplification(loop, polynomial, ctx.one).radii(sizes)
    radius = max(radii[u] for u in loop.inputs) if radii else ctx.inf
    most = min(_MOST_SAMPLES, _MOST_PRODUCTS * length // (len(loop.terms) * len(sources)))
    while True:
        found = [sums(pulses, u, place) for u in loop.inputs for place in range(length)]
        gain = largest([Figure(part, part - radius, part + rest + radius) for part, rest in found])
        ended = max(rest for _, rest in found) <= accuracy * gain.value + (radius if radii else 0)
        is_rough = max(rest for _, rest in found) > _ROUGH * gain.value
        if ended or 2 * count > (min(effort * most, _MOST_SAMPLES) if is_rough else most):
            return gain, None if ended else count
        count *= 2
        pulses = [loop.pulse(phase, y, count) for phase, y in sources]
