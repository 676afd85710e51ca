"""The ways out that verdicts and cautions recommend, as data. `verdict.trials` tries them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from derive.spelling import option, task
from derive.text.recommended import FOR_ANY_SINGLE_LOOP, FOR_CHOSEN_POLES
from derive.text.words import listed


@dataclass(frozen=True)
class Cure:
    """Design again with these `options`, and `without` those that the new method does not take.

    If it was `tried`, that design is stable, recovers with the same hardware, and lacks the fault.
    It gains none as grave either, so no chain of cures leads back. No trial is made with symbols,
    for another tool's loop, or for a large plant.
    """

    options: Mapping[str, str | float] = field(hash=False)
    without: tuple[str, ...] = ()
    tried: bool = False

    def applied_to(self, keywords: Mapping[str, object]) -> dict[str, object]:
        """The keywords of `design` for the cured loop, given those of the first.

        >>> Cure({"method": "rst"}, ("max_input",)).applied_to({"max_input": 2, "step": 3})
        {'step': 3, 'method': 'rst'}
        """
        return {**{n: v for n, v in keywords.items() if n not in self.without}, **self.options}

    def __str__(self) -> str:
        return option(**self.options)

    @property
    def price(self) -> str:
        """A sentence on what is given up, if anything is."""
        if not self.without:
            return ""
        check = f", and check the new loop with {task('robust')}"
        names = listed(map(option, self.without))
        return f"Then leave out {names}{check if 'tolerate' in self.without else ''}."


@dataclass(frozen=True)
class Remedy:
    """The `candidates` for one fault, in the order of trial.

    `effect` is what they do, as in "moves the pole". `otherwise` has the ways out that are no
    option with a value, and so cannot be tried, as in "a longer period".
    """

    candidates: tuple[Cure, ...] = ()
    effect: str = ""
    otherwise: str = ""


@dataclass(frozen=True)
class Cures:
    """A method's candidates for the faults that every method shares."""

    # What moves a cancelled pole of a single loop. None if the method cancels none.
    slow_pole: Cure | None = Cure(
        {"method": FOR_CHOSEN_POLES, "poles": 0, "cancel": "none", "integral": True}
    )
    ringing: Cure = Cure({"method": FOR_ANY_SINGLE_LOOP})
    # For a loop that is unstable by the method's own nature.
    unstable: Remedy | None = None
