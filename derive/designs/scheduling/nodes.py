"""Choosing the nodes: an interval is halved until a straight line across it is accurate enough."""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import sympy

from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.digits import default_digits
from derive.designs.document import law_entries
from derive.designs.result import Design
from derive.designs.scheduling.accuracy import (
    Behaviour,
    copy_gap,
    feedforward_gap,
    plant_copy,
    response_gap,
)
from derive.designs.scheduling.designer import Designer
from derive.designs.scheduling.loops import LoopAt, loop_at, plant_at
from derive.designs.verdict.disturbances import disturbance_entries
from derive.designs.verdict.fragility import bears_gain
from derive.documents.records.keys import keys_of
from derive.documents.records.schedule_tables import NodeEntry, ScheduleEntry
from derive.documents.schedules import NUDGE, Schedule, differences
from derive.errors import DeadbeatError
from derive.limits import MAX_NODES
from derive.spelling import option
from derive.text.plain import exact_text, number_text, text_tree
from derive.text.recommended import FOR_STATES

# An interval that needs to be narrower than this share of its `_scale` holds a jump.
_NARROWEST = sympy.Rational(1, 2**14)
# A share of a range at which a special case is unlikely.
_ORDINARY = sympy.Rational(2929, 10**4)
# A larger gap may be a jump, or come from one end, and so says no more of the nodes that it needs.
_MOST_FORESEEN_GAP = 64
# A loop that this error of gain makes unstable is of no use, and not worth minutes for more nodes.
_BRITTLE_GAIN, _MOST_BRITTLE_NODES = sympy.Rational(101, 100), 32


@dataclass(frozen=True, eq=False)
class _Node:
    """`meant` is its value before any nudge."""

    meant: sympy.Rational
    value: sympy.Rational
    design: Design[Law]

    @cached_property
    def digits(self) -> int:
        """One more than the design needs, since interpolation may cost one."""
        return default_digits(self.design.loop) + 1

    @cached_property
    def row(self) -> NodeEntry:
        law = text_tree(self.design.controller_at(self.digits).entries(), self.digits)
        return NodeEntry(at=exact_text(self.value), controller=law)

    @cached_property
    def behaviour(self) -> Behaviour:
        design = self.design
        return Behaviour(LoopAt(self.value, design.loop, design.advice.reference.sinusoids))

    @cached_property
    def is_brittle(self) -> bool:
        return not bears_gain(self.design.loop, _BRITTLE_GAIN)

    def is_like(self, other: "_Node") -> bool:
        """Whether their laws have the same sizes, and their plants too."""
        sizes = [
            (_sizes(node.row.controller), node.behaviour.copy.F.shape, node.behaviour.copy.delay)
            for node in (self, other)
        ]
        return sizes[0] == sizes[1]


def _sizes(tree: object) -> object:
    if isinstance(tree, dict):
        return {key: _sizes(part) for key, part in tree.items()}
    return [*map(_sizes, tree)] if isinstance(tree, list) else tree is None


@dataclass(frozen=True)
class _Search:
    """The responses must be `fineness` times as accurate as they are by default."""

    designer: Designer
    fineness: float
    _made: dict[sympy.Rational, _Node] = field(default_factory=dict)

    @property
    def _width(self) -> sympy.Rational:
        span = self.designer.request.span
        return span.high - span.low

    def _scale(self, value: sympy.Rational) -> sympy.Rational:
        """What a change of the value is small beside. A range of one sign may span decades."""
        span = self.designer.request.span
        return min(self._width, abs(value)) if span.low * span.high > 0 else self._width

    @cached_property
    def _ordinary(self) -> _Node:
        value = self.designer.request.span.low + _ORDINARY * self._width
        return _Node(value, value, self.designer.at(value))

    @cached_property
    def frame(self) -> ScheduleEntry:
        return self.designer.request.frame(reads_state=self._ordinary.design.controller.reads_state)

    def node(self, value: sympy.Rational) -> _Node:
        if value not in self._made:
            self._made[value] = self._ordinary_node(value)
        return self._made[value]

    def _ordinary_node(self, value: sympy.Rational) -> _Node:
        """At one value a coupling may vanish, or a factor cancel. The law beside it then serves."""
        exact = _Node(value, value, self.designer.at(value))
        if exact.is_like(self._ordinary):
            return exact
        inwards = -1 if value == self.designer.request.span.high else 1
        moved = value + inwards * NUDGE * self._scale(value)
        with suppress(DeadbeatError):
            if not (beside := _Node(value, moved, self.designer.at(moved))).is_like(exact):
                return beside
        return exact

    def gap(self, low: _Node, high: _Node) -> float:
        """Up to 1 will do. Infinite if no line joins the laws, or halfway they are unstable."""
        if any(differences(low.row.controller, high.row.controller)):
            return math.inf
        line = ScheduleEntry(nodes=[low.row, high.row], digits=max(low.digits, high.digits))
        schedule, halfway = Schedule(self.frame | line), (low.meant + high.meant) / 2
        found = Behaviour(loop_at(schedule, halfway))
        if not found.at.loop.stable:
            return math.inf
        ends = low.behaviour, high.behaviour
        copies, responses = copy_gap(found.copy, 0.5, *ends), response_gap(found, *ends)
        if copies <= 1:
            # A curve with a point of inflection, such as a sine, may cross the line just halfway.
            aside = plant_at(schedule, low.meant + _ORDINARY * (high.meant - low.meant))
            copies = max(copies, copy_gap(plant_copy(aside), float(_ORDINARY), *ends))
        # Two laws that a search found may differ, and a blend of them be as good as either. So the
        # design halfway is the measure only where the loop is no blend of its neighbours.
        if copies <= 1 < responses * self.fineness:
            responses = response_gap(found, self.node(halfway).behaviour)
        gaps = [copies, responses * self.fineness]
        if found.free.law.disturbances:
            gaps.append(feedforward_gap(found, self.node(halfway).behaviour))
        return max(gaps)

    def nodes(self) -> list[_Node]:
        """The worst interval goes first, so that a jump is found in a few designs."""
        request = self.designer.request
        chosen = [self.node(v) for v in (request.middle, request.span.low, request.span.high)]
        pending: list[tuple[float, sympy.Rational, sympy.Rational]] = []

        def add(*values: sympy.Rational) -> None:
            for low, high in pairwise(values):
                if not (gap := self.gap(self.node(low), self.node(high))) <= 1:
                    heapq.heappush(pending, (-gap, high - low, low))

        add(request.span.low, request.middle, request.span.high)
        while pending:
            foreseen = sum(_nodes_needed(-negated) for negated, _, _ in pending)
            _, width, low = heapq.heappop(pending)
            if width <= _NARROWEST * self._scale(low + width / 2):
                raise self._jump(self.node(low), self.node(low + width))
            self._require_room(len(chosen) + foreseen, self.node(low), self.node(low + width))
            chosen.append(self.node(low + width / 2))
            add(low, low + width / 2, low + width)
        return sorted(chosen, key=lambda node: node.value)

    def _require_room(self, count: float, *worst: _Node) -> None:
        """For about this `count` of nodes, of which the `worst` interval needs the most."""
        place = self.designer.request.place
        if count > _MOST_BRITTLE_NODES and (node := next((n for n in worst if n.is_brittle), None)):
            raise DeadbeatError(
                f"At {place(node.meant)} the loop is too fragile to interpolate: an error of "
                f"{float(_BRITTLE_GAIN - 1):.0%} in its gain makes it unstable. Design for wider "
                f"margins, as with the method {FOR_STATES} and {option(max_sensitivity=2)}, or "
                "schedule a narrower range."
            )
        if count > MAX_NODES:
            raise DeadbeatError(
                f"The law changes too fast near {place(worst[0].meant)} for {MAX_NODES} nodes, "
                "which is the limit. Schedule a narrower range, or a parameter in which the plant "
                "is more nearly linear, such as the reciprocal."
            )

    def _jump(self, low: _Node, high: _Node) -> DeadbeatError:
        name = self.designer.request.span.name
        between = " and ".join(number_text(node.meant, 6) for node in (low, high))
        cure = "Schedule a range on one side of that value"
        cancelled = [len(node.design.loop.located_poles(3)[0]) for node in (low, high)]
        if differs := next(differences(low.row.controller, high.row.controller), None):
            why = f"its order changes there, as {differs}"
        elif cancelled[0] != cancelled[1]:
            why = "the design cancels a pole or a zero of the plant on one side, and not the other"
            cure += f", or use the method {FOR_STATES}, which cancels nothing"
        else:
            why = "its coefficients jump or grow without bound there, as when the input loses its "
            why += "hold on a mode"
        return DeadbeatError(
            f"The law cannot be interpolated for {name} between {between}: {why}. {cure}."
        )


def _nodes_needed(gap: float) -> float:
    """An estimate, on the low side, for one interval: a gap goes as the square of the width."""
    return max(math.sqrt(min(gap, _MOST_FORESEEN_GAP)) - 1, 1)


def tabulated(designer: Designer, fineness: float = 1) -> Schedule:
    """The table of laws, which has yet to be judged."""
    search = _Search(designer, fineness)
    nodes = search.nodes()
    digits = max(node.digits for node in nodes)

    def row(node: _Node) -> NodeEntry:
        loop = node.design.loop
        stated = vars(law_entries(loop, digits) | disturbance_entries(loop, digits))
        entry = NodeEntry(at=exact_text(node.value))
        entry |= NodeEntry(**{key: stated[key] for key in keys_of(NodeEntry) if key in stated})
        requirements = designer.request.requirements_at(node.value)
        return entry | NodeEntry(requirements=requirements) if requirements else entry

    return Schedule(search.frame | ScheduleEntry(digits=digits, nodes=[*map(row, nodes)]))
