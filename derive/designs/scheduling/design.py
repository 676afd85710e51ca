"""A request with a schedule: the table, judged over its range, and the nominal design."""

import math
from collections.abc import Mapping
from dataclasses import replace

from derive.controllers.law import Law
from derive.designs.hardware import HardwareSetup
from derive.designs.request import Request
from derive.designs.result import Design
from derive.designs.scheduling.accuracy import RESPONSE_TOLERANCE
from derive.designs.scheduling.designer import Designer, ScheduleRequest
from derive.designs.scheduling.equipping import equipped
from derive.designs.scheduling.judging import Breach, RangeJudge
from derive.designs.scheduling.nodes import tabulated
from derive.documents.schedules import Schedule
from derive.errors import DeadbeatError
from derive.spelling import option

_MOST_ATTEMPTS = 5
# The room that a requirement gets beyond what it lacked, and the most that it may get.
_SPARE, _MOST_ROOM = 0.002, 0.25
# The first widening of the tolerated ranges.
_WIDER = 0.03
# The share of a small limit on the overshoot that interpolation may take.
_OVERSHOOT_SHARE = 0.1


def scheduled(whole: Request[Mapping[str, object]], span: object) -> Design[Law]:
    """`span` is the option schedule."""
    request = ScheduleRequest(whole, span)
    request.require_parameter()
    designer, schedule = _meeting_requirements(request)
    design = designer.at(request.nominal)
    inputs = design.plant.shape[1]
    hardware = HardwareSetup().changed(inputs, **whole.hardware).hardware
    schedule, choice = equipped(schedule, hardware, inputs)
    setup = HardwareSetup(hardware, choice.scheme(design.loop.plant) if choice else None)
    return replace(design, _setup=setup, _table=schedule)


def _meeting_requirements(request: ScheduleRequest) -> tuple[Designer, Schedule]:
    """A node often meets a limit with nothing to spare, and the loop between two then breaks it."""
    anchors = request.span.high, request.middle, request.span.low
    designer, fineness, breach = Designer(request, anchors), 1.0, None
    for _ in range(_MOST_ATTEMPTS):
        try:
            judge = RangeJudge(tabulated(designer, fineness))
        except DeadbeatError:
            if breach is None:
                raise
            break
        if not (breaches := [*judge.breaches()]):
            return designer, judge.judged()
        breach = breaches[0]
        if (needed := max(map(_fineness, breaches))) > fineness:
            fineness = needed
            continue
        room = {**designer.room, **{each.name: _more_room(designer, each) for each in breaches}}
        if max(room.values()) > _MOST_ROOM:
            break
        designer = Designer(request, (*dict.fromkeys([breach.at, *designer.anchors]),), room)
    assert breach is not None
    cure = "Relax that requirement, or schedule a narrower range"
    if breach.limit == 0:
        cure = "Interpolation always leaves a little, so give a small limit above 0"
    raise DeadbeatError(
        f"No schedule was found that meets {option(breach.name)} over the whole range: with "
        f"interpolated coefficients, at {request.place(breach.at)}, {breach.text}. {cure}."
    )


def _fineness(breach: Breach) -> float:
    """The error of interpolation is itself an overshoot, which no room at the nodes removes."""
    if breach.name != "max_overshoot" or not breach.limit:
        return 1
    return RESPONSE_TOLERANCE / (_OVERSHOOT_SHARE * breach.limit / 100)


def _more_room(designer: Designer, breach: Breach) -> float:
    room = designer.room.get(breach.name, 0.0)
    if breach.limit is None:
        return 2 * room + _WIDER
    return room + 1.5 * breach.excess / breach.limit + _SPARE if breach.limit else math.inf
