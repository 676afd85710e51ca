"""What a request for state feedback says of the law's structure and its poles."""

from dataclasses import dataclass, replace
from typing import get_args

from derive.controllers.state_feedback import COMMANDS
from derive.designs.measured import with_state_measured
from derive.designs.problem import Problem
from derive.designs.request import Request
from derive.errors import DeadbeatError, require_choice, require_flag
from derive.methods.poles import Factors, wanted_poles
from derive.methods.state_feedback.record import Measure, Observer, StateFeedbackOptions
from derive.methods.state_feedback.structure import LawStructure
from derive.reading.references import read_reference
from derive.spelling import option


@dataclass(frozen=True)
class AskedLaw:
    """`poles` are those of the feedback, and then the observer's. Either may be empty."""

    problem: Problem
    structure: LawStructure
    poles: tuple[Factors, Factors]
    notes: tuple[str, ...]

    def options(self) -> dict[str, object]:
        """For a document."""
        placed = {"factors": self.poles[0] or None, "observer_factors": self.poles[1] or None}
        return placed | self.structure.options()


def read_asked(request: Request[StateFeedbackOptions]) -> AskedLaw:
    asked = request.options
    command, poles, observer_poles = asked["command"], asked["poles"], asked["observer_poles"]
    problem, observer = _measuring(
        request.posed(), asked["measure"], asked["observer"], observer_poles
    )
    integral = require_flag("integral", asked["integral"])
    feedforward = require_flag("feedforward", asked["feedforward"])
    followed = read_reference(asked["reference"], problem.period, problem.settings)
    structure = LawStructure(command or "state", observer, followed, integral, feedforward)
    require_choice("command", structure.command, COMMANDS)
    channels, notes = problem.plant.given.channels, problem.state_notes()
    structure.require_meaning(channels)
    if problem.sampling != "zoh" and feedforward:
        raise DeadbeatError(f"Feedforward needs the exact model. Leave {option('model')} out.")
    if command is None and len(channels.tracked) > channels.control_inputs:
        structure = replace(structure, command="error")
        outputs, inputs = channels.shape
        notes.append(
            f"{inputs} input(s) cannot hold {outputs} outputs at any target, so r enters as an "
            "error command. To follow a reference, name the outputs that must with "
            f"{option('track')}."
        )
    control, estimate = (
        [] if given is None else wanted_poles(problem, given, asked["plane"], f"the {name}")
        for given, name in ((poles, "poles"), (observer_poles, "observer poles"))
    )
    return AskedLaw(problem, structure, (control, estimate), tuple(notes))


def _measuring(
    problem: Problem, measure: str, observer: str | None, observer_poles: object
) -> tuple[Problem, str | None]:
    """The problem with the outputs that the law reads, and its observer."""
    require_choice("choice of what to measure", measure, get_args(Measure))
    if measure == "output":
        observer = observer or "predicting"
        require_choice("observer", observer, get_args(Observer))
        return problem, observer
    if observer is not None or observer_poles is not None:
        idle = option("observer_poles" if observer is None else "observer")
        raise DeadbeatError(
            f"With {option(measure='state')} the law has no observer, so {idle} has nothing to "
            "set. Leave one of them out."
        )
    if problem.sampling != "zoh":
        raise DeadbeatError(
            "An approximate model's states are not the plant's, so they cannot be measured. "
            f"Design on the exact model, or leave {option(measure='state')} out."
        )
    measured = replace(problem.plant, given=with_state_measured(problem.plant.given))
    return replace(problem, plant=measured), None
