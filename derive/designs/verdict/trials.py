"""A cure is tried before it is recommended: the loop is designed again with it, and judged.

A trial reads the faults of its design and never their cures, so it starts no other trial.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from weakref import WeakKeyDictionary

from derive.designs.cures import Cure, Remedy
from derive.designs.record import DesignRecord
from derive.errors import DeadbeatError

# A trial costs about what its design did. Past these sizes that would be felt, so none is made:
# the plant's order with its samples of delay, and the samples of the runs with its hardware.
_MOST_ORDER, _MOST_SAMPLES = 10, 100_000
# A cure that searches for its poles costs about a second even so.
_MOST_ORDER_TO_SEARCH = 4
# The methods are a layer above, and load only when they are called, as a `Method`'s solver does.
_METHODS = "derive.methods.cured"

# What is wrong with a stable design, to follow "the loop".
Objection = Callable[[DesignRecord], str | None]

# Each design's trials are kept, since its verdict and a caution may have the same candidate.
_made: WeakKeyDictionary[DesignRecord, dict[Cure, DesignRecord | None]] = WeakKeyDictionary()


@dataclass(frozen=True)
class WayOut:
    """Sentences for a report, and the cure that they recommend, if they do."""

    text: str
    cure: Cure | None = None


def way_out(design: DesignRecord, remedy: Remedy, objection: Objection = lambda _: None) -> WayOut:
    """The first candidate whose loop is stable, meets no `objection`, and recovers."""
    failure = ""
    for candidate in remedy.candidates:
        cure: Cure = resolve_name(f"{_METHODS}:completed")(design, candidate)
        try:
            if (trial := _trial(design, cure)) is None:
                return untried(replace(remedy, candidates=(cure,)))
            fault = objection(trial) if trial.stable else "is unstable"
            if fault is None and trial._fails:
                fault = "is not seen to recover"
            if fault is None:
                return _recommended(replace(cure, tried=True), remedy, trial)
        except DeadbeatError:
            fault = "cannot be designed"
        failure = failure or f"with {cure}, the loop {fault}"
    found = f"No cure was found: {failure}." if failure else ""
    return WayOut(_joined(found, untried(replace(remedy, candidates=())).text))


def untried(remedy: Remedy) -> WayOut:
    """Where no trial can be made: with symbols, for another tool's loop, or for a large one."""
    if not remedy.candidates:
        return WayOut(f"Untried: {remedy.otherwise}." if remedy.otherwise else "")
    cure = remedy.candidates[0]
    first = f"{remedy.otherwise}; or " if remedy.otherwise else ""
    return WayOut(_joined(f"Untried: {first}{_with_effect(cure, remedy)}.", cure.price), cure)


def _recommended(cure: Cure, remedy: Remedy, trial: DesignRecord) -> WayOut:
    recovers = " and recovers" if trial.run else ""
    tried = f"That design was tried: it is stable{recovers}."
    return WayOut(_joined(f"Use {_with_effect(cure, remedy)}.", cure.price, tried), cure)


def _with_effect(cure: Cure, remedy: Remedy) -> str:
    return f"{cure}, which {remedy.effect}" if remedy.effect else str(cure)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _trial(design: DesignRecord, cure: Cure) -> DesignRecord | None:
    most = _MOST_ORDER_TO_SEARCH if "max_sensitivity" in cure.options else _MOST_ORDER
    if design.loop.symbolic or loop_order(design) > most:
        return None
    if design.run and design.run.samples > _MOST_SAMPLES:
        return None
    made = _made.setdefault(design, {})
    if cure not in made:
        made[cure] = resolve_name(f"{_METHODS}:cured")(design, cure)
    return made[cure]


def loop_order(design: DesignRecord) -> int:
    """The order of the sampled plant, with its samples of delay."""
    plant = design.loop.plant
    if plant.shape == (1, 1):
        sides = design.loop.evaluate(lambda field: [*map(len, plant.ratio.polynomials(field))])
        return int(max(sides)) - 1
    return int(design.loop.evaluate(lambda field: len(plant.rows(field)[0])))
