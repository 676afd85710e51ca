"""The figures of a saved loop, each computed by the reference when it is first asked for."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from derive.errors import DeadbeatError
from verify.design.claims import Claim, Judge
from verify.design.document import DesignDocument
from verify.plants import real
from verify.reference.algebra.bounds import ZERO, Figure, Pairs, Polynomial, paired, trimmed
from verify.reference.algebra.context import Real
from verify.reference.algebra.stability import Side, largest_root, side
from verify.reference.loops.margins import Margin, margins
from verify.reference.loops.noise_gain import noise_gain
from verify.reference.loops.printed_loop import Early, PrintedLoop, coefficients, leaves
from verify.reference.loops.sensitivity import delay_margins, peak_sensitivity
from verify.reference.loops.settling import Settling, samples_to_run, settling
from verify.reference.loops.singular_values import peak_singular_value
from verify.reference.loops.step import BAND, StepFigures, step_figures

MAX_STEP_INPUTS = 1000
_EFFORT_FOR_REQUIREMENTS = 12

# By the power of k in the reference.
SETTLING = ("settling_samples", "ramp_settling_samples", "parabola_settling_samples")
MARGINS = ("gain_margin_db", "lower_gain_margin_db", "phase_margin_deg")
STEP_FIGURES = ["band_settling_samples", "steady_error", "peak_input", "overshoot_percent"]
STEP_FIGURES += ["ripple"]


class RecomputedLoop:
    """`stable` is said of the loop as printed. Nothing is pursued beyond `accuracy`."""

    def __init__(self, document: DesignDocument, printed: PrintedLoop, reported: int) -> None:
        self.document, self.record = document, document.record
        self.printed, self.ctx = printed, printed.ctx
        self.judge = Judge(printed.ctx, document.digits, printed.noise)
        written = (getattr(self.record, name) for name in ("spectral_radius", *STEP_FIGURES))
        # A reported overshoot or ripple may be small, so it gets more digits to spare.
        digits = document.digits or max(reported + 10, *(len(str(each)) for each in written))
        self.accuracy = max(self.ctx.mpf(10) ** -(max(digits, reported) + 3), printed.noise * 1e10)
        self.reported = reported
        # Nobody typed the last digits of a formula, so they must not decide anything.
        self.is_exact_formula = bool(document.worked_digits and not document.digits)
        self.side_as_written = self.side if self.is_exact_formula else printed.side_as_printed
        self.stable = self.side_as_written == "stable"

    def tracked_first(self) -> "RecomputedLoop":
        printed = self.printed.tracked_first()
        return (
            self
            if printed is self.printed
            else RecomputedLoop(self.document, printed, self.reported)
        )

    @cached_property
    def side(self) -> Side:
        """Of every loop that rounds to the one printed."""
        return side(self.ctx, self.printed.closed)

    @property
    def options(self) -> Mapping[str, object]:
        """What the design was asked for."""
        return self.record.options or {}

    def unstable_claim(self, name: str, claimed: str) -> Claim:
        """For a figure that only a stable loop has, where the loop as printed is not stable."""
        sure = not self.document.digits or self.side == "unstable"
        reason = "the loop as printed is unstable"
        return Claim(name, "fails" if sure else "untested", claimed, "null", reason)

    @cached_property
    def characteristic(self) -> Claim | None:
        written = self.record.characteristic
        if written is None:
            return None
        return self.judge.polynomial("characteristic", written, self.printed.closed)

    @cached_property
    def poles(self) -> Polynomial | None:
        """The characteristic polynomial as claimed, once confirmed: it is known to more digits."""
        if not self.characteristic or self.characteristic.verdict != "confirmed":
            return None
        claimed = self.judge.read_list("characteristic", self.record.characteristic)
        while not claimed[-1].value:
            claimed.pop()
        pairs = paired(claimed, self.printed.closed)[: len(claimed)]
        return [a if a.radius <= b.radius or b is ZERO else b for a, b in pairs]

    def spectral_radius(self, accuracy: Real) -> Real:
        """Of the loop as written. Rounding a formula would scatter its poles at zero."""
        if not self.is_exact_formula:
            return self.printed.spectral_radius(accuracy)
        polynomial = [ball.value for ball in trimmed(self.printed.closed)]
        return self.ctx.root(
            largest_root(self.ctx, polynomial, accuracy), len(self.printed.loop.cycle)
        )

    @cached_property
    def forward(self) -> Polynomial | None:
        law, read = self.printed.law, self.judge.read_list
        entries = vars(self.record)
        stated = {n: read(n, entries[n]) for n in law.inner_loops() if entries.get(n)}
        return law.forward(stated)

    @cached_property
    def steps(self) -> list[Early]:
        plant = self.printed.plant
        count = len(list(leaves(self.record.step_inputs)))
        count //= len(plant.followers) * plant.inputs
        if count > MAX_STEP_INPUTS:
            raise DeadbeatError(f"step_inputs has {count} samples; the limit is {MAX_STEP_INPUTS}.")
        needed = samples_to_run(self.printed) if self.stable else 1
        return self.printed.early(max(count, needed))

    @cached_property
    def settling(self) -> Settling:
        return settling(self.printed, self.steps, self.poles, self.forward)

    def rising_settling(self, power: int) -> Settling:
        """For r[k] = k^power."""
        responses = self.printed.early(samples_to_run(self.printed), power=power)
        return settling(self.printed, responses, self.poles, self.forward)

    @cached_property
    def nearly_settled(self) -> Settling | None:
        """For a loop from another tool: how it would settle, were its numbers not cut short."""
        written = coefficients(self.document.controller)
        lengths = (len(value.as_tuple().digits) for value in written)
        digits = [count for count in lengths if count >= 3 and count != self.document.worked_digits]
        if self.document.digits or self.settling.first is not None or not digits:
            return None
        count = samples_to_run(self.printed)
        rounded = replace(self.document, digits=min(digits))
        found = rounded.examine(lambda printed: settling(printed, printed.early(count)))
        return found if found.first is not None and found.radius < float(BAND) else None

    @cached_property
    def step(self) -> StepFigures:
        printed = self.printed
        claimed = self.record.settling_samples
        settled = (self.nearly_settled or self.settling).first
        if settled is not None and claimed is not None:
            settled = min(max(claimed, settled), samples_to_run(printed))
        return step_figures(
            printed.plant, printed.loop, printed.closed, settled=settled, accuracy=self.accuracy
        )

    def steady_error(self, sign: Real = 0) -> Figure:
        """The error of largest magnitude. If two of opposite sign may be it, that with `sign`."""
        errors = self.step.steady_errors
        least = max(abs(ball.value) - ball.radius for ball in errors)
        rivals = [ball for ball in errors if abs(ball.value) + ball.radius >= least]
        if sign:
            rivals = [b for b in rivals if sign * b.value + abs(sign) * b.radius >= 0] or rivals
        return Figure(
            max((ball.value for ball in rivals), key=abs),
            min(ball.value - ball.radius for ball in rivals),
            max(ball.value + ball.radius for ball in rivals),
        )

    @cached_property
    def margins(self) -> dict[str, Margin]:
        if len(self.printed.loop.cycle) > 1:
            return {}
        found = margins(self.printed.short_loop, self.printed.closed, self.printed.noise)
        return dict(zip(MARGINS, found, strict=True))

    @cached_property
    def opening(self) -> Pairs | None:
        """The opened and the closed loop's polynomials, if there is one place to open it at."""
        if not self.margins or self.printed.plant.inputs > 1:
            return None
        return self.margins[MARGINS[0]].inputs[0]

    @cached_property
    def delay_margins(self) -> list[Figure]:
        """In seconds."""
        period = real(self.ctx, self.document.period)
        found = delay_margins(self.ctx, self.opening or [])
        return [Figure(f.value * period, f.low * period, f.high * period) for f in found]

    @cached_property
    def peak_sensitivity(self) -> Figure:
        if self.printed.plant.inputs > 1:
            return peak_singular_value(self.printed, self.accuracy)
        return peak_sensitivity(self.ctx, self.opening or [])

    @property
    def has_sensitivity(self) -> bool:
        """A law that varies with time has none."""
        return len(self.printed.loop.cycle) == 1

    @cached_property
    def noise_gain(self) -> tuple[Figure, int | None]:
        accuracy = self.ctx.mpf(10) ** -max(self.reported + 3, 20)
        # A law that was made gentle has slow modes, and its requirements must not go untested.
        is_gentle = "K" in self.document.controller and self.record.requirements is not None
        effort = _EFFORT_FOR_REQUIREMENTS if is_gentle else 1
        return noise_gain(self.printed.loop, self.printed.closed, accuracy, effort=effort)
