"""Compare a spreadsheet or a firmware log with the response of a design."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Unpack

from derive.arithmetic.exact import as_written
from derive.designs.hardware import HardwareOptions, HardwareSetup, saved_setup
from derive.errors import DeadbeatError, excerpt
from derive.reading.builders import Given
from derive.reading.files import FilePath
from derive.spelling import option
from verify.design.document import DesignSource, read_saved, source_record
from verify.design.overrides import with_hardware
from verify.plants import disturbance_model, real
from verify.printed import Printed, judge, read_printed
from verify.reference.algebra.bounds import Ball
from verify.reference.algebra.context import Number, Real, number
from verify.reference.loops.deviation import Amplification, early_response
from verify.reference.loops.disturbance import through_path
from verify.reference.loops.equations import Signal
from verify.reference.loops.loop import Values
from verify.reference.loops.printed_loop import PrintedLoop
from verify.reference.plants.plant import Sampled
from verify.table.columns import DRIVES, Column
from verify.table.limited import LimitedResponse
from verify.table.reader import Table, TableRow, read_table
from verify.table.text import is_not_finite

MAX_PRODUCTS = 100_000_000

# Up to here each sample gets its own bound, at a cost that grows with the square.
_EARLY_SAMPLES = 200
# A cell is untested if rounding can move it by this share of its signal's peak.
_VAGUE = 0.1
_NAMES = {"output": "y", "input": "u", "reference": "r", "load": "applied", "disturbance": "d"}


@dataclass(frozen=True)
class Departure:
    """A cell that is not the response. `column_number` counts from 1."""

    line: int
    column: str
    column_number: int
    sample: int
    printed: str
    value: str


@dataclass(frozen=True)
class TableCheck:
    """Counts of cells. `within_rounding` agree only if the design's coefficients had more digits,
    and for `untested` ones the design has too few digits to tell."""

    cells: int
    departures: int
    within_rounding: int
    untested: int
    first_departure: Departure | None
    largest_difference: str
    notes: tuple[str, ...]
    strict: bool = False

    @property
    def passed(self) -> bool:
        return self.first_departure is None and not (self.strict and self.untested)


def check_table(
    design: DesignSource,
    file: FilePath,
    *,
    tolerance: Number | None = None,
    columns: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    origin: Number | None = None,
    strict: bool = False,
    values: Given = None,
    **hardware: Unpack[HardwareOptions],
) -> TableCheck:
    """Judge each cell of a CSV or TSV file at its own printed precision, or within `tolerance`.

    `columns` names the columns in order, as in "k,y,-,u". `origin` is the sample number or time
    that the table gives to sample 0. `delimiter`, `decimal` (the mark) and `encoding` say how the
    file was saved. With `strict`, a cell that could not be tested fails the check. `values` gives a
    design's symbols their values.

    The loop has the design's limits and sensor. `limits`, `max_norm`, `step`, `resolution`, `noise`
    and `anti_windup` replace them, as in `Design.with_hardware`.

    A column may be rounded or have its digits cut off, but not both. A cell may also differ by what
    the design's rounding explains; once a limit has acted, that allowance is an estimate and not a
    bound. A time may be a tenth of a period off its sample. Titles, comments and blanks are
    skipped.
    """
    limit = None if tolerance is None else read_printed(as_written(tolerance)).value
    if limit is not None and limit < 0:
        raise DeadbeatError(f"The tolerance is {excerpt(tolerance)}; it must not be negative.")
    written = source_record(design)
    document = with_hardware(read_saved(written, values), written, values, **hardware)
    setup = None
    if document.record.hardware is not None:
        setup = saved_setup(document.record, document.plant.shape)
    period = document.period if document.period.is_Rational else document.period.evalf(40)
    outputs, inputs = document.plant.shape
    channels = document.plant.channels
    counts = {"output": outputs, "input": inputs, "reference": len(channels.tracked) or outputs}
    read = read_table(
        file,
        period=Fraction(str(period)),
        counts=counts | {"load": inputs, "disturbance": channels.disturbance_inputs},
        columns=columns,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        origin=None if origin is None else as_written(origin),
    )
    longest = max(len(cell) for row in read.rows for cell in row.cells)
    is_disturbed = any(column.role == "disturbance" for column in read.columns)

    def compare(printed: PrintedLoop) -> TableCheck:
        path = None
        if is_disturbed:
            path = disturbance_model(printed.ctx, document.plant, document.period)
        return _Comparison(printed, read, limit, setup, path).result()

    check = document.examine(compare, resolve=longest)
    if channels.disturbance_inputs and not is_disturbed:
        check = replace(check, notes=(*check.notes, "The disturbance inputs are taken to be zero"))
    return replace(check, strict=strict)


@dataclass
class _Tally:
    """The cells of one column that fail if it was rounded, or if its digits were cut off."""

    count: int = 0
    first: tuple[TableRow, Real] | None = None

    def add(self, row: TableRow, value: Real) -> None:
        self.count += 1
        self.first = self.first or (row, value)


@dataclass
class _Compared:
    index: int
    column: Column
    signal: Signal
    if_rounded: _Tally = field(default_factory=_Tally)
    if_cut: _Tally = field(default_factory=_Tally)
    surely_cut: bool = False

    @property
    def failures(self) -> _Tally:
        """A column is printed in one way, so a wrong last digit cannot pass as cut off."""
        cut = self.surely_cut and self.if_cut.count < self.if_rounded.count
        return self.if_cut if cut else self.if_rounded


class _Comparison:
    def __init__(
        self,
        printed: PrintedLoop,
        read: Table,
        tolerance: Fraction | None,
        setup: HardwareSetup | None,
        path: Sampled | None,
    ) -> None:
        """`path` is the plant from its disturbance inputs, if the table has those."""
        self.path = path
        self.step = setup.hardware.step if setup else None
        self.limited = None
        if setup and (setup.hardware.limited or setup.hardware.noisy):
            self.limited = LimitedResponse(printed, setup)
        self.printed, self.read, self.ctx, self.loop = printed, read, printed.ctx, printed.loop
        self.tolerance = None if tolerance is None else number(self.ctx, tolerance)
        self.samples = read.rows[-1].sample + 1
        if self.samples * len(self.loop.terms) > MAX_PRODUCTS * len(self.loop.cycle):
            most = MAX_PRODUCTS * len(self.loop.cycle) // len(self.loop.terms)
            raise DeadbeatError(
                f"The table runs to sample {self.samples - 1}; for a loop of this size the limit "
                f"is {most}. Check its first part."
            )
        signals = [
            (index, column, (_NAMES[column.role], column.channel or 0))
            for index, column in enumerate(read.columns)
            if column.role in _NAMES
        ]
        self.drives = [(index, s) for index, column, s in signals if column.role in DRIVES]
        self.references = [(index, s) for index, s in self.drives if s[0] == "r"]
        self.compared = [_Compared(*each) for each in signals if each[1].role not in DRIVES]
        self.peaks = dict.fromkeys(self.loop.signals, self.ctx.zero)
        self._radii: Values | None = None
        self._unit = cache(lambda exponent: self.ctx.mpf(10) ** exponent)
        self.cells = self.within_rounding = self.untested = 0
        self.largest, self.scale = self.ctx.zero, self.ctx.one

    def _value(self, printed: Printed) -> Real:
        return printed.units * self._unit(printed.exponent)

    def _injections(self) -> Iterator[Values]:
        step = dict.fromkeys(self.loop.references, real(self.ctx, self.step or 1))
        if not self.drives:
            return itertools.repeat(step, self.samples)
        levels = (
            step | {s: self._value(read_printed(row.cells[i])) for i, s in self.drives}
            for row in self.read.rows
        )
        return through_path(self.path, levels) if self.path else levels

    @cached_property
    def growth(self) -> Real:
        """A rate above that of every pole, which over the whole table adds a factor e at most."""
        stable = self.printed.side_as_printed == "stable"
        radius = 1 if stable else self.printed.spectral_radius(0.1 / self.samples)
        return max(radius, self.ctx.one) * (1 + 1 / self.samples)

    @cached_property
    def early(self) -> dict[Signal, list[Ball]]:
        injections = list(itertools.islice(self._injections(), _EARLY_SAMPLES))
        signals = [each.signal for each in self.compared]
        return early_response(self.loop, injections, signals, self.printed.noise)

    @cached_property
    def amplification(self) -> Amplification:
        return Amplification(self.loop, [ball.value for ball in self.printed.closed], self.growth)

    def _radius(self, signal: Signal, sample: int) -> Real:
        """How far the response of the unrounded design can be from that of the printed one."""
        if self.limited:
            return self.limited.radii[signal]
        if sample < _EARLY_SAMPLES:
            return self.early[signal][sample].radius
        if self._radii is None:
            unbounded = dict.fromkeys(self.peaks, self.ctx.inf)
            self._radii = self.amplification.radii(self.peaks) or unbounded
        return (self._radii[signal] + self.printed.noise * (1 + self.peaks[signal])) * self.scale

    def result(self) -> TableCheck:
        rows = iter(self.read.rows)
        row = next(rows)
        for sample, values in enumerate((self.limited or self.loop).run(self._injections())):
            if not sample % 8:
                bounds = {signal: peak * self.scale for signal, peak in self.peaks.items()}
            for signal, value in values.items():
                if abs(value) > bounds[signal]:
                    # The headroom spares most samples of a rising signal a new bound.
                    bounds[signal] = abs(value) * 1.25
                    self.peaks[signal] = max(self.peaks[signal], bounds[signal] / self.scale)
                    self._radii = None
            if sample == row.sample:
                for each in self.compared:
                    if row.cells[each.index]:
                        self._compare(each, row, values[each.signal])
                row = next(rows, row)
            self.scale *= self.growth
        return self._summary()

    def _compare(self, each: _Compared, row: TableRow, value: Real) -> None:
        self.cells += 1
        text, rounded, cut = row.cells[each.index], False, False
        if not is_not_finite(text):
            rounded, cut = self._agreement(each, read_printed(text), row.sample, value)
        if not rounded:
            each.if_rounded.add(row, value)
        if not cut:
            each.if_cut.add(row, value)

    def _agreement(
        self, each: _Compared, printed: Printed, sample: int, value: Real
    ) -> tuple[bool, bool]:
        """Whether the cell may be the value rounded, and the value with its digits cut off."""
        unit = self._unit(printed.exponent)
        shown = self._value(printed)
        gap = abs(value - shown)
        self.largest = max(self.largest, gap)
        noise = self.printed.noise * (1 + abs(value))
        allowed = unit / 2 if self.tolerance is None else self.tolerance
        short = self.tolerance is None and (not shown or (value - shown) * shown >= 0)
        if gap <= allowed + noise and (short or self.tolerance is not None):
            return True, True
        radius = self._radius(each.signal, sample)
        rounded = gap <= allowed + radius
        cut = rounded if self.tolerance is not None else gap <= radius + (unit if short else 0)
        if gap > allowed + noise and rounded:
            vague = radius > _VAGUE * self.peaks[each.signal] * self.scale + noise
            self.untested += vague
            self.within_rounding += not vague
        if cut and not rounded and judge(printed, value) == "truncates" and gap < unit - radius:
            each.surely_cut = True
        return rounded, cut

    def _summary(self) -> TableCheck:
        if self.cells == self.untested:
            raise DeadbeatError(
                "The design has too few digits to test any cell. Save it with more "
                f"{option('digits')}."
                if self.cells
                else "The table has no number in its output and input columns."
            )
        failed = [(*each.failures.first, each) for each in self.compared if each.failures.first]
        first = None
        if failed:
            row, value, each = min(failed, key=lambda failure: failure[0].sample)
            text, column = row.cells[each.index], each.column
            digits = max(8, 3 + sum(map(str.isdigit, text)))
            small = abs(value) <= min(self._radius(each.signal, row.sample), 1e-9 * self.largest)
            right = "0" if small else self.ctx.nstr(value, digits).removesuffix(".0")
            first = Departure(row.line, column.name, column.place + 1, row.sample, text, right)
        return TableCheck(
            self.cells,
            sum(each.failures.count for each in self.compared),
            self.within_rounding,
            self.untested,
            first,
            self.ctx.nstr(self.largest, 2),
            (*self.read.reading, *self._notes(first)),
        )

    def _notes(self, first: Departure | None) -> Iterator[str]:
        if self.limited:
            yield from self.limited.notes(departs=first is not None)
        if not self.references:
            size = f"step of {float(self.step):g}" if self.step else "unit step"
            which = "every reference at once" if len(self.loop.references) > 1 else "the reference"
            yield f"Compared with a {size} in {which}, at sample 0"
        if cut := [each.column.name for each in self.compared if each.failures is each.if_cut]:
            yield "Digits are cut off, not rounded, in " + ", ".join(f"'{excerpt(n)}'" for n in cut)
        if first and len(self.drives) > len(self.references):
            yield f"If a column is no load or disturbance, skip it with - in {option('columns')}"
        if first and first.sample <= 2 and self.read.rows[0].sample == 1:
            yield f"If the table counts its samples from 1, give {option(origin=1)}"
        if first and len({row.cells[i] for i, _ in self.references for row in self.read.rows}) > 9:
            yield (
                f"The reference is taken as exact. If it was rounded, give {option('tolerance')}"
            )
