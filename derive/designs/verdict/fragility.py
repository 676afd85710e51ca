"""Whether a stable loop's margins are too thin to trust the model that it was judged on."""

import sympy

from derive.analysis.assessment import ClosedLoop

# These margins are far below the usual 6 dB and 30 degrees, so that "fragile" is rare enough to
# be read.
_LEAST_GAIN_MARGIN, _LEAST_PHASE_MARGIN = 2, 15
_DIGITS = 6
# That margin as a factor, rounded down.
_LEAST_GAIN = sympy.Rational(int(10 ** (4 + _LEAST_GAIN_MARGIN / 20)), 10**4)


def fatal_error(loop: ClosedLoop) -> str | None:
    """The small error that makes a fragile loop unstable, as in "an error of 1 dB of gain"."""
    if loop.symbolic or not loop.stable:
        return None
    if loop.evaluate(lambda field: loop.loop(field).stride) > 1:
        # A law that varies with time has no margins, so it is tried at the least one that will do.
        is_sturdy = bears_gain(loop, _LEAST_GAIN)
        return None if is_sturdy else f"an error of {_LEAST_GAIN_MARGIN} dB of gain"
    margins = loop.margins(_DIGITS)
    sizes = {name: abs(float(value)) for name, value in margins.items() if value is not None}
    gains = [sizes[name] for name in ("gain_margin_db", "lower_gain_margin_db") if name in sizes]
    thin = []
    if gains and min(gains) < _LEAST_GAIN_MARGIN:
        thin.append(f"{min(gains):.3g} dB of gain")
    if (phase := sizes.get("phase_margin_deg")) is not None and phase < _LEAST_PHASE_MARGIN:
        thin.append(f"{phase:.3g} degrees of phase")
    # The margins open one input at a time, but a wrong supply or inductance scales them all.
    if not thin and loop.plant.shape[1] > 1 and not bears_gain(loop, _LEAST_GAIN):
        thin.append(f"{_LEAST_GAIN_MARGIN} dB of gain at all inputs together")
    return f"an error of {' or '.join(thin)}" if thin else None


def bears_gain(loop: ClosedLoop, factor: sympy.Rational) -> bool:
    """Whether it is stable with its gain raised by this factor, and with it lowered."""
    return all(map(loop.is_stable_with_gain, (factor, 1 / factor)))


def fragility_notes(loop: ClosedLoop) -> list[str]:
    """A note for exported code, whose runs on the exact model would inspire too much trust."""
    if not (error := fatal_error(loop)):
        return []
    return [
        f"The loop is fragile: {error} makes it unstable. The checks use the exact model, so "
        "what it leaves out, such as PWM or a dead time, may be enough for that."
    ]
