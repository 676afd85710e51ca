"""The reference, the disturbances and the loads of a simulation, as the command takes them."""

import math
from dataclasses import dataclass

import sympy

from derive.designs.hardware import JUDGED_STEP
from derive.designs.result import Design
from derive.errors import DeadbeatError, excerpt, require_numeric
from derive.model.references import STEP, Reference
from derive.reading.formulas.lists import split_list
from derive.reading.references import read_reference
from derive.reading.values import exact_number
from derive.text.words import listed

_DIGITS = 40
_TURNS, _MOST_SAMPLES = 2, 20_000

Levels = list[list[sympy.Expr]]


@dataclass(frozen=True)
class Steps:
    """A step of its own size in each channel, all at the sample `start`."""

    sizes: list[sympy.Expr]
    start: int

    def __str__(self) -> str:
        return f"{', '.join(f'{float(size):g}' for size in self.sizes)} from sample {self.start}"

    def levels(self, count: int) -> Levels:
        return [[size * int(k >= self.start) for size in self.sizes] for k in range(count)]


@dataclass(frozen=True)
class Scenario:
    """A `reference` of None stays at zero. The `loads` are added to the plant's inputs."""

    design: Design
    reference: Reference | None
    disturbances: Steps | None
    loads: Steps | None

    def __str__(self) -> str:
        parts = [f"the reference '{self.reference.text}'" if self.reference else "a reference of 0"]
        if self.disturbances:
            parts.append(f"a disturbance of {self.disturbances}")
        if self.loads:
            parts.append(f"a load of {self.loads}")
        return listed(parts)

    def samples(self, settling: int) -> int:
        """Enough for the loop to settle after the last change, and for each sinusoid to show."""
        waves = self.reference.sinusoids if self.reference else ()
        turn = max((2 * math.pi / float(wave.angle) for wave in waves), default=0)
        ends = [settling, min(round(_TURNS * turn), _MOST_SAMPLES)]
        if self.disturbances:
            ends.append(self.disturbances.start + settling)
        if self.loads:
            recovery = min(samples_to_recover(self.design), _MOST_SAMPLES)
            ends.append(self.loads.start + max(settling, recovery))
        return max(ends)

    def references(self, count: int) -> object:
        """The sum of the listed signals, scaled and shared out as the judged step is."""
        shape = self.reference
        if shape is None or shape == STEP:
            return JUDGED_STEP if shape else 0
        run, period = self.design.run, self.design.period
        size = self.design.hardware.step or exact_number(run.step if run else 1, "the step")
        shares = [exact_number(share, "a share") for share in (run.direction if run else [1])]

        def level(k: int) -> sympy.Expr:
            steady = (0, 1, k * period, (k * period) ** 2 / 2)[shape.integrators]
            waves = sum(sympy.sin(k * wave.angle) for wave in shape.sinusoids)
            value = sympy.S(steady + waves)
            return value if value.is_Rational else value.evalf(_DIGITS)

        return [[size * share * value for share in shares] for value in map(level, range(count))]


def samples_to_recover(design: Design) -> int:
    """Enough to see where a load step leaves the outputs. Zero if the loop is unstable."""
    counts = [each.band_settling_samples for each in design.loop.load_responses(4)]
    if design.stable and (not counts or None in counts):
        radius = min(max(float(design.loop.spectral_radius(9)), 0.1), 1 - 1e-9)
        figures = design.loop.assess(4, with_margins=False)
        # The load acts alone until the feedback has passed the plant's delay.
        waits = 2 * (figures.band_settling_samples or 0)
        counts.append(round(-4 / math.log(radius)) + waits)
    return max((count * 5 // 4 + 5 for count in counts if count is not None), default=0)


def read_scenario(
    design: Design, reference: str | None, disturbance: str | None, load: str | None
) -> Scenario:
    """On a plant without disturbance inputs, the `disturbance` is a load."""
    shape: Reference | None = None
    if (reference or "").strip() != "0":
        shape = read_reference(reference or "step", design.period)
    if shape:
        require_numeric({s for w in shape.frequencies for s in w.free_symbols}, "A simulation")
    inputs, own = design.plant.shape[1], design.plant.channels.disturbance_inputs
    loads = _steps(load, "load", inputs, "input")
    if own:
        disturbances = _steps(disturbance, "disturbance", own, "disturbance input")
        return Scenario(design, shape, disturbances, loads)
    if loads and disturbance is not None:
        raise DeadbeatError(
            "The plant has no disturbance inputs, so the disturbance is a load at its input too. "
            "Give only one of the two."
        )
    return Scenario(
        design, shape, None, loads or _steps(disturbance, "disturbance", inputs, "input")
    )


def _steps(typed: str | None, name: str, count: int, channel: str) -> Steps | None:
    if typed is None:
        return None
    given, at, start = typed.partition("@")
    sizes = [exact_number(size, f"a {name}'s size") for size in split_list(given)]
    if len(sizes) != count or (at and not (start.strip().isdecimal() and len(start) < 10)):
        raise DeadbeatError(
            f"The {name} is '{excerpt(typed)}'. Give a size for each of the plant's "
            f"{count} {channel}(s), and after an @ the sample at which they step, as in "
            f"{','.join('1' * count)}@20."
        )
    return Steps(sizes, int(start or 0))
