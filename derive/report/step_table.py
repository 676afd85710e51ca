"""A design's step response as a table, in which every printed digit is right."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy
import sympy

from derive.arithmetic.precision import decimal_context
from derive.designs.result import Design
from derive.errors import require_count, require_numeric
from derive.report.scenario import read_scenario
from derive.text.plain import number_text
from derive.text.words import counted

MAX_ROWS = 100_000

_MOST_SAMPLES = 20_000
_DIGITS, _SHOWN_DIGITS, _SUMMARY_DIGITS = 12, 6, 4
# A simulation is right to its digits of a signal's peak, so a small value has fewer of its own.
_WORKING_DIGITS, _PLACES = 30, 24


@dataclass(frozen=True)
class StepTable:
    """Each row has the sample, its time, and then the references, the outputs and the inputs.

    Any disturbance inputs follow, and then any loads. `summary` says what was run, and how it went.
    """

    header: list[str]
    rows: list[list[str]]
    summary: str

    def csv(self) -> str:
        return "".join(",".join(row) + "\n" for row in (self.header, *self.rows))

    def shown(self) -> list[list[str]]:
        return [
            [k, t, *(_text(Decimal(x), _SHOWN_DIGITS) for x in rest)] for k, t, *rest in self.rows
        ]

    def entries(self) -> dict[str, object]:
        """With several channels, a signal is a list by sample and then by channel."""

        def signal(letter: str) -> list[object]:
            places = [i for i, name in enumerate(self.header) if name[0] == letter]
            cells = [[row[i] for i in places] for row in self.rows]
            return [each if len(places) > 1 else each[0] for each in cells]

        names = {"time": "t", "reference": "r", "output": "y", "input": "u"}
        present = {name[0] for name in self.header}
        names |= {
            name: x for name, x in (("disturbance_inputs", "d"), ("load", "l")) if x in present
        }
        return {"samples": len(self.rows)} | {name: signal(x) for name, x in names.items()}


def samples_to_show(design: Design) -> int:
    """Enough to see the response settle, or grow."""
    figures = design.loop.assess(4, with_margins=False)
    radius = float(design.loop.spectral_radius(4))
    if not figures.stable:
        return min(max(round(5 / max(math.log(radius), 0.05)), 8), 60)
    settled = figures.band_settling_samples or figures.settling_samples
    if settled is None:
        settled = round(-3 / math.log(max(min(radius, 0.9999), 0.1)))
    if run := design.run:
        # One that never settles shows what it does within a few hundred samples.
        unsettled = min(run.step_samples, max(400, 2 * settled)) // 2
        settled = max(settled, run.band_settling_samples or unsettled, 25 * design.hardware.noisy)
    return min(max(2 * settled + 3, 25 if figures.ripple else 8), _MOST_SAMPLES)


def step_table(
    design: Design,
    samples: int | None,
    reference: str | None = None,
    disturbance: str | None = None,
    load: str | None = None,
) -> StepTable:
    """`reference`, `disturbance` and `load` are those of `deadbeat simulate`, as they are typed."""
    require_numeric(design.loop.symbols | design.period.free_symbols, "A simulation")
    scenario = read_scenario(design, reference, disturbance, load)
    count = scenario.samples(samples_to_show(design)) if samples is None else samples
    count = require_count("number of samples", count, 1, MAX_ROWS)
    d, loads = (steps and steps.levels(count) for steps in (scenario.disturbances, scenario.loads))
    response = design.simulate(
        count,
        reference=scenario.references(count),
        disturbance=loads or 0,
        disturbance_inputs=d,
        digits=_WORKING_DIGITS,
    )
    signals = {"r": response.reference, "y": response.output, "u": response.input}
    signals |= {name: numpy.array(each) for name, each in (("d", d), ("load", loads)) if each}
    header = ["k", "t"]
    columns = [
        [str(k) for k in range(count)],
        [number_text(k * design.period, _DIGITS) for k in range(count)],
    ]
    numbers: dict[str, list[list[Decimal]]] = {}
    for letter, signal in signals.items():
        channels = numpy.reshape(signal, (count, -1)).T
        numbered = [f"{letter}{i + 1}" for i in range(len(channels))]
        header += numbered if len(channels) > 1 else [letter]
        values = [[Decimal(str(sympy.Float(x, _WORKING_DIGITS))) for x in c] for c in channels]
        numbers[letter], last = values, _peak(values).adjusted() - _PLACES
        digits = _DIGITS if letter in "yu" else _PLACES  # What was given is exact.
        columns += [[_cell(value, last, digits) for value in each] for each in values]
    tracked = [numbers["y"][i] for i in design.loop.plant.tracked]
    outcome = _outcome(numbers["r"], tracked, numbers["u"])
    summary = f"This run of {counted(count, 'sample')} has {scenario}. {outcome}"
    return StepTable(header, [list(row) for row in zip(*columns, strict=True)], summary)


def _peak(channels: Iterable[Iterable[Decimal]]) -> Decimal:
    return max(value.copy_abs() for each in channels for value in each)


def _outcome(r: list[list[Decimal]], y: list[list[Decimal]], u: list[list[Decimal]]) -> str:
    """`y` has the tracked outputs. With several channels, each figure is that of the worst."""
    minus = decimal_context(_WORKING_DIGITS).subtract
    errors = [[*map(minus, *pair)] for pair in zip(r, y, strict=True)]
    last = _peak(r + y).adjusted() - _PLACES
    sizes = _peak(errors), _peak(each[-1:] for each in errors)
    largest, final = (_cell(size, last, _SUMMARY_DIGITS) for size in sizes)
    peak = _text(_peak(u), _SUMMARY_DIGITS) if _peak(u) else "0"
    return (
        f"At the samples, the output is at most {largest} from the reference, and {final} at the "
        f"end. The input peaks at {peak}."
    )


def _cell(value: Decimal, last: int, most_digits: int) -> str:
    """`last` is the power of ten of the last digit that is known."""
    digits = min(most_digits, value.adjusted() - last + 1)
    return _text(value, digits) if value and digits > 0 else "0"


def _text(value: Decimal, digits: int) -> str:
    """Trailing zeros are kept, unless the value ends there."""
    context = decimal_context(digits)
    rounded = context.plus(value)
    rounded = context.normalize(rounded) if rounded == value else rounded
    return format(rounded, "f" if -5 < rounded.adjusted() < digits else "e")
