"""What a law that chooses its own poles must meet, on which plants and with which hardware."""

from dataclasses import dataclass, replace
from itertools import product

import sympy

from derive.designs.hardware import HardwareOptions
from derive.designs.request import Request
from derive.designs.requirements.stated import (
    LIMIT_NAMES,
    Limits,
    read_limits,
    require_searchable,
    require_step,
)
from derive.designs.requirements.varied import VariedPlant, read_varied
from derive.errors import require_numeric
from derive.methods.state_feedback.asked import read_asked
from derive.methods.state_feedback.chosen.float_loop import FloatModel
from derive.methods.state_feedback.chosen.laws import WeightedLaws, float_model
from derive.methods.state_feedback.record import StateFeedbackOptions
from derive.methods.states.hidden_modes import left_mode_notes
from derive.reading.hardware import Hardware, read_hardware

Values = tuple[sympy.Expr, ...]


@dataclass(frozen=True, eq=False)
class Specification:
    """The search tries each law around the `trial_plants`, and adds those that give trouble."""

    laws: WeightedLaws
    limits: Limits
    varied: VariedPlant | None
    hardware_options: HardwareOptions
    trial_plants: dict[Values, FloatModel]

    @property
    def hardware(self) -> Hardware:
        return read_hardware(self.laws.asked.problem.plant.shape[1], **self.hardware_options)

    @property
    def angles(self) -> list[float]:
        """Of the signals that the law follows, in radians a sample. That of a step is 0."""
        followed = self.laws.asked.structure.reference
        waves = [float(wave.angle) for wave in followed.sinusoids]
        return [0.0, *waves] if followed.integrators else waves

    @property
    def load_angles(self) -> list[float]:
        return sorted({0.0, *self.angles}) if self.laws.asked.structure.integral else self.angles

    def add_trial_plant(self, values: Values) -> None:
        assert self.varied
        plant = self.varied.at(values)
        system = plant.states.recipe.derived(plant.states.rows)
        self.trial_plants[values] = float_model(plant, system)

    def options(self) -> dict[str, object]:
        """For a document."""
        ranges = self.varied and {span.name: (span.low, span.high) for span in self.varied.ranges}
        asked = self.laws.asked
        own = {"observer": asked.structure.observer, **self.limits.given, "tolerate": ranges}
        return asked.options() | own


def specification(request: Request[StateFeedbackOptions]) -> Specification:
    options, asked, varied = request.options, read_asked(request), None
    problem, structure = asked.problem, asked.structure
    if (ranges := options["tolerate"]) is not None:
        plant, period, whole = request.plant, request.period, structure.observer is None
        varied = read_varied(plant, period, ranges, request.values, "tolerate", reads_state=whole)
    limits = read_limits(problem, *map(options.get, LIMIT_NAMES))
    require_step(limits, structure.reference)
    require_searchable(problem, structure.reference, limits, varied)
    poles = [entry for factors in asked.poles for factor in factors for entry in factor]
    require_numeric(problem.recipe(id, *poles).symbols, "A requirement")
    problem.settings.require_used()
    asked = replace(asked, notes=(*asked.notes, *left_mode_notes(problem)))
    if structure.observer and options["observer"] is None and not WeightedLaws(asked).plant.D.any():
        # It saves a sample of delay in the feedback, and so leaves more of every margin.
        asked = replace(asked, structure=replace(structure, observer="current"))
    found = Specification(WeightedLaws(asked), limits, varied, request.hardware, {})
    if varied:
        # This refuses a range that reaches a plant which is not defined.
        varied.family(problem.recipe(found.laws.any_law))
        for corner in product(*((span.low, span.high) for span in varied.ranges)):
            found.add_trial_plant(corner)
    return found
