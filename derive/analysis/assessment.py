"""Everything that is claimed of a loop, each figure evaluated to the digits asked for."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import sympy

from derive.analysis import step
from derive.analysis.disturbance import (
    DisturbanceResponse,
    LoadCurves,
    LoadResponse,
    disturbance_responses,
    load_curves,
    load_responses,
    loaded_loop,
)
from derive.analysis.loop import Loop, close, is_complex_loop
from derive.analysis.loop_program import LoopProgram, loop_program
from derive.analysis.margins import FrequencyResponse, margins, peak_sensitivity
from derive.analysis.noise_gain import MOST_DIGITS, NoiseGain, noise_gain
from derive.analysis.real_plant import RealPlant
from derive.analysis.sensitivity import peak_singular_value
from derive.analysis.stability import (
    Poles,
    is_stable,
    loop_poles,
    reciprocal_bound,
    spectral_radius,
)
from derive.arithmetic.balls import Balls
from derive.arithmetic.field import Element, Field, Mode
from derive.arithmetic.naming.named import Named
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.polynomials import trimmed
from derive.arithmetic.precision import Recipe, decide
from derive.arithmetic.rational import TooLarge, TooManyTerms
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.model.poles_zeros import Root, locate_modes

Figure: TypeAlias = sympy.Expr | None

_MOST_INPUTS_LISTED = 500
_MOST_SYMBOLIC_WORK = 4


@dataclass(frozen=True)
class Assessment:
    """A loop around the exactly sampled plant. docs/formats.md defines each figure.

    A figure is None where it does not apply. `stable` is None where it depends on a symbol.
    """

    stable: bool | None
    spectral_radius: Figure = None
    settling_samples: int | None = None
    band_settling_samples: int | None = None
    steady_error: Figure = None
    peak_input: Figure = None
    overshoot_percent: Figure = None
    ripple: Figure = None
    gain_margin_db: Figure = None
    lower_gain_margin_db: Figure = None
    phase_margin_deg: Figure = None
    # False if the response was cut off before it had died away.
    complete: bool = True
    # In seconds.
    delay_margin: Figure = None
    peak_sensitivity: Figure = None
    # To at most 17 digits.
    noise_gain: Figure = None


class ClosedLoop:
    """A law, made at any precision, around a plant. `cancelled` are the modes it means to hide.

    `on_modes` gives the same law for the modes of this very plant, if that is short enough to judge
    where the law itself is not.
    """

    def __init__(
        self,
        plant: RealPlant,
        law: Recipe[Law],
        cancelled: Callable[[Field], list[Mode]] = lambda _: [],
        on_modes: Callable[[Field], Law | None] = lambda _: None,
    ) -> None:
        self.plant, self.law = plant, law
        self._on_modes = law.derived(on_modes)  # A recipe pickles, unlike a bare function.
        self.loop: Recipe[Loop] = law.derived(
            lambda field: close(field, plant, law(field)), plant.sampled.symbols
        )
        self.poles: Recipe[Poles] = self.loop.derived(
            lambda field: loop_poles(self.loop(field), cancelled(field))
        )
        self._step = self.loop.derived(self._step_figures)
        self._programs: dict[tuple[object, ...], Recipe[LoopProgram]] = {}
        self._margins = self.loop.derived(self._margin_figures)
        self._loaded = self.loop.derived(lambda f: loaded_loop(f, plant, law(f)))
        self._loads = self.loop.derived(lambda f: load_responses(f, self._loaded(f), self._order))
        self.peak_sensitivity: Recipe[Element | None] = self.loop.derived(self._peak_sensitivity)
        self._noise_gain = self.loop.derived(lambda f: noise_gain(f, plant, law(f), MOST_DIGITS))
        self._disturbed = self.loop.derived(lambda f: disturbance_responses(f, plant, law(f)))

    @property
    def symbols(self) -> frozenset[sympy.Symbol]:
        return self.loop.symbols

    @property
    def symbolic(self) -> bool:
        return bool(self.symbols)

    @cached_property
    def tracked_only(self) -> "ClosedLoop":
        """The same loop, with a `plant` whose output j is the one that follows reference j."""
        if self.plant.given.channels.tracks_all:
            return self
        seen = copy(self)
        seen.plant = self.plant.tracked_only()
        return seen

    def evaluate(self, compute: Callable[[Any], Any], digits: int = 3) -> Any:
        return self.loop.derived(compute).evaluate(digits)

    def law_figures(self, digits: int) -> dict[str, Any]:
        """What a document says of this kind of law. No change of the states changes them."""

        def compute(field: Field) -> object:
            return (self._on_modes(field) or self.law(field)).figures(field)

        return dict(self.evaluate(compute, digits))

    def law_at(self, digits: int) -> Law:
        law: Law = self.law.evaluate(digits)
        return law.for_users()

    @cached_property
    def stable(self) -> bool | None:
        if self.symbolic:
            return self._identities[0]

        def compute(field: Balls) -> bool | None:
            # The bound needs no roots, nor the precision at which poles count as cancelled or zero.
            is_bounded = reciprocal_bound(self.loop(field).characteristic) is not None
            return is_bounded or self.poles(field).stable

        return bool(self.evaluate(compute))

    @cached_property
    def settling_samples(self) -> int | None:
        if self.symbolic:
            return self._identities[1]
        settling: int | None = (
            self.evaluate(lambda field: self.loop(field).settling_samples())
            if self.stable
            else None
        )
        return settling

    @cached_property
    def ramp_settling_samples(self) -> int | None:
        return self._rising_settling_samples(1)

    @cached_property
    def parabola_settling_samples(self) -> int | None:
        return self._rising_settling_samples(2)

    def rising_entries(self, integrators: int) -> dict[str, int | None]:
        """A document's settling samples for a reference that needs so many integrators."""
        names = ("ramp_settling_samples", "parabola_settling_samples")[: max(integrators - 1, 0)]
        return {name: getattr(self, name) for name in names}

    def _rising_settling_samples(self, power: int) -> int | None:
        def compute(field: Field) -> int | None:
            return self.loop(field).rising_settling_samples(power)

        if self.stable is False:
            return None
        settling: int | None = None
        if self.law.symbols and worked(self.law).in_names:
            with suppress(TooLarge):
                settling = worked(self.law).run(compute)
        if settling is None:
            with suppress(TooLarge):
                settling = self.evaluate(compute)
        return settling

    @cached_property
    def _identities(self) -> tuple[bool | None, int | None]:
        """Stability and settling for all values of the symbols, where an identity shows them."""

        def compute(field: Field) -> tuple[bool | None, int | None]:
            modal = self._on_modes(field)
            law = modal or self.law(field).converted(field.adopt)
            rows = None if modal else lambda: self.plant.states.rows(field)
            if separated := law.on_own_model(field, rows):
                modes = [self._as_in_plant(field, mode) for mode in separated[0]]
                return Poles([], modes, []).stable, separated[1]
            is_long = (law.in_matrices or law.stride > 1) and not is_complex_loop(self.plant, law)
            if is_long and not self._is_small(field):
                return None, None
            if is_long and isinstance(field, Named):
                return multiplied_out()
            try:
                stable = self.poles(field).stable
                return stable, None if stable is False else self.loop(field).settling_samples()
            except TooManyTerms:
                return None, None

        def multiplied_out() -> tuple[bool | None, int | None]:
            try:
                stable, settling = self.evaluate(compute)
            except TooLarge:
                return None, None
            return stable, settling

        work = worked(self.law) if self.law.symbols else None
        if not (work and work.in_names):
            return multiplied_out()
        try:
            stable, settling = work.run(compute)
        except TooLarge:
            return multiplied_out()
        # Plain coefficients may hide the identity, as where the plant has a cancelled factor.
        if stable is None and work.field.may_hide_identity:
            return multiplied_out()
        return stable, settling

    def _as_in_plant(self, field: Field, mode: Mode) -> Mode:
        """Only the plant knows that a mode which the law leaves, such as exp(-aT), decays."""
        own = self.plant.states.modes(field) if mode.inside is None else []
        return next((each for each in own if each.factor == mode.factor), mode)

    @property
    def has_conditions(self) -> bool:
        return bool(self.law.symbols and worked(self.law).conditions)

    def _is_small(self, field: Field) -> bool:
        """Whether a symbolic determinant of the whole loop is likely to finish."""
        return len(self.plant.rows(field)[0]) * len(self.symbols) <= _MOST_SYMBOLIC_WORK

    def spectral_radius(self, digits: int) -> sympy.Expr:
        return self.evaluate(lambda f: spectral_radius(self.poles(f), self.loop(f).stride), digits)

    def located_poles(self, digits: int) -> tuple[tuple[Root, ...], tuple[Root, ...]]:
        """The nonzero poles that the law hides, and the others."""
        hidden, visible = self.evaluate(
            lambda f: [
                locate_modes(f, modes) for modes in (self.poles(f).hidden, self.poles(f).visible)
            ],
            digits,
        )
        return hidden, visible

    def characteristic(self, digits: int) -> tuple[sympy.Expr, ...]:
        return tuple(self.evaluate(lambda field: self.poles(field).characteristic, digits))

    def step_inputs(self, digits: int) -> Any:
        """The first inputs after a unit step: enough to pin down the law's path from r."""

        def compute(field: Field) -> Any:
            loop = self.loop(field)
            if self.settling_samples is not None:
                count = self.settling_samples + 1
            else:
                count = len(self.poles(field).characteristic) + loop.stride + 2
            inputs = step.first_inputs(loop, min(max(count, 4), _MOST_INPUTS_LISTED))
            return [sample[0] for sample in inputs[0]] if self.plant.shape == (1, 1) else inputs

        return self.evaluate(compute, digits)

    def program(
        self,
        limit: sympy.Expr,
        points: int,
        initial: tuple[sympy.Expr, ...] = (),
        *,
        loaded: bool = False,
    ) -> Recipe[LoopProgram]:
        """The loop as source for a simulation, which is kept for the next one."""
        recipe = self.loop.derived(
            lambda f: loop_program(
                f, self.plant, self.law(f).realisation(), limit, points, initial, loaded=loaded
            )
        )
        return self._programs.setdefault((limit, points, initial, loaded), recipe)

    def _step_figures(self, field: Balls) -> step.StepFigures:
        if self.settling_samples is not None:
            self.poles(field)  # A field that cannot put them at 0 cannot put the ripple there.
        return step.step_figures(field, self.plant, self.loop(field), self.settling_samples)

    def _margin_figures(self, field: Balls) -> dict[str, Element | None]:
        responses = [FrequencyResponse(field, *ratio) for ratio in self.loop(field).openings()]
        figures = dict(vars(margins(field, responses)))
        if len(responses) == 1 and not self.plant.period.free_symbols:
            periods = responses[0].delay_margin()
            seconds = None if periods is None else periods * field.number(self.plant.period)
            figures["delay_margin"] = seconds
        return figures

    def _peak_sensitivity(self, field: Balls) -> Element | None:
        """Of a stable loop, at the plant's input. A law that varies with time has none."""
        if self.law(field).stride > 1:
            return None
        if self.plant.shape[1] > 1:
            return peak_singular_value(self._loaded(field))
        return peak_sensitivity(field, *self.loop(field).openings())

    def step_figures(self, digits: int) -> step.StepFigures:
        """Of a stable loop."""
        found: step.StepFigures = self._step.evaluate(digits)
        return found

    def margins(self, digits: int) -> dict[str, Figure]:
        """Those of a stable loop, by their names in an `Assessment`."""
        return dict(self._margins.evaluate(digits))

    def is_stable_with_gain(self, gain: sympy.Rational) -> bool:
        """With the plant times this gain. Unlike a margin, it suits a law that varies with time."""

        def compute(field: Balls) -> bool:
            loop = close(field, self.plant, self.law(field), field.number(gain))
            return is_stable(field, loop.characteristic)

        return bool(self.evaluate(compute))

    def noise_gain(self, digits: int) -> NoiseGain:
        """Of a stable loop, to these digits or to as many as its tail allows."""
        known = self._noise_gain.evaluate(3).digits
        found: NoiseGain = self._noise_gain.evaluate(min(digits, known))
        return replace(found, digits=min(digits, known))

    def disturbance_responses(self, digits: int) -> tuple[DisturbanceResponse, ...]:
        """One for each disturbance input, if the loop is stable and has no symbols."""
        if not self.plant.given.channels.disturbance_inputs or self.symbolic or not self.stable:
            return ()
        return tuple(self._disturbed.evaluate(digits))

    @cached_property
    def _order(self) -> int:
        """The number of poles that are not zero. To count takes more bits than to follow them."""
        return int(self.evaluate(lambda f: len(trimmed(f, self.loop(f).characteristic)))) - 1

    def load_responses(self, digits: int) -> tuple[LoadResponse, ...]:
        """One for each input, if the loop is stable and has no symbols."""
        return () if self.symbolic or not self.stable else tuple(self._loads.evaluate(digits))

    def load_curves(self, count: int) -> LoadCurves:
        """A stable loop's outputs after a load step, for a plot of `count` samples."""
        return decide(
            lambda field: load_curves(self._loaded(field), self._order, count),
            6,
            self.loop.lost_bits,
        )

    def assess(self, digits: int, *, with_margins: bool = True) -> Assessment:
        if self.symbolic:
            return Assessment(self.stable, settling_samples=self.settling_samples)
        radius = self.spectral_radius(digits)
        if not self.stable:
            return Assessment(False, radius)
        exact = self.settling_samples is not None
        steady = (
            sympy.S.Zero
            if exact
            else self.evaluate(lambda f: step.steady_error(self.loop(f)), digits)
        )
        return Assessment(
            True,
            radius,
            self.settling_samples,
            steady_error=steady,
            **vars(self.step_figures(digits)),
            **(self._feedback_figures(digits) if with_margins else {}),
        )

    def _feedback_figures(self, digits: int) -> dict[str, Any]:
        gains = self.margins(digits) | {"peak_sensitivity": self.peak_sensitivity.evaluate(digits)}
        return {**gains, "noise_gain": self.noise_gain(digits).gain}
