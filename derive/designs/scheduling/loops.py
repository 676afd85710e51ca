"""The loop that a schedule gives at one value, around the exact plant there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.analysis.real_plant import RealPlant
from derive.designs.problem import pose
from derive.documents.laws import read_law
from derive.documents.schedules import Schedule
from derive.errors import DeadbeatError
from derive.model.references import Sinusoid
from derive.reading.references import read_reference


@dataclass(frozen=True)
class LoopAt:
    """`waves` are the sinusoids that the law is to follow at this value."""

    value: sympy.Rational
    loop: ClosedLoop
    waves: tuple[Sinusoid, ...]


@contextmanager
def naming(place: str) -> Iterator[None]:
    """An error says where in the range it arose."""
    try:
        yield
    except DeadbeatError as error:
        raise DeadbeatError(f"At {place}: {error}") from None


def plant_at(schedule: Schedule, value: sympy.Rational) -> RealPlant:
    with naming(schedule.place(value)):
        return pose(schedule.surroundings(value), None, "exact", None).plant


def loop_at(schedule: Schedule, value: sympy.Rational) -> LoopAt:
    """Its coefficients are exactly those of the table, or on the line between them."""
    plant = plant_at(schedule, value)
    law = read_law(schedule.law_at(value), *plant.shape)
    recipe = plant.sampled.recipe.derived(lambda field: law.converted(field.number).normalised())
    followed = (schedule.surroundings(value).options or {}).get("reference", "step")
    waves = read_reference(followed, plant.period).sinusoids
    return LoopAt(value, ClosedLoop(plant, recipe), waves)
