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
from derive.designs.scheduling.accuracy import Behaviour, copy_gap, feedforward_gap, response_gap
from derive.designs.scheduling.designer import Designer
from derive.designs.scheduling.loops import LoopAt, loop_at
from derive.designs.verdict.disturbances import disturbance_entries
from derive.documents.records.keys import keys_of
from derive.documents.records.schedule_tables import NodeEntry, ScheduleEntry
from derive.documents.schedules import Schedule, differences
from derive.errors import DeadbeatError
from derive.limits import MAX_NODES
from derive.text.plain import exact_text, number_text, text_tree
from derive.text.recommended import FOR_STATES

# An interval is not halved more often than this.
_MOST_HALVINGS = 14
# A node moves by this share of the range, off a value at which the design is a special case.
_NUDGE = sympy.Rational(1, 10**9)
# A share of the range at which a special case is unlikely.
_ORDINARY = sympy.Rational(4142, 10**4)


@dataclass(frozen=True, eq=False)
class _Node:
    """`meant` is its value before any nudge."""

    meant: sympy.Rational
    value: sympy.Rational
    design: Design[Law]

    @cached_property
    def digits(self) -> int:
        """Interpolation may cost one."""
        return default_digits(self.design.loop) + 1

    @cached_property
    def row(self) -> NodeEntry:
        law = text_tree(self.design.controller_at(self.digits).entries(), self.digits)
        return NodeEntry(at=exact_text(self.value), controller=law)

    @cached_property
    def behaviour(self) -> Behaviour:
        design = self.design
        return Behaviour(LoopAt(self.value, design.loop, design.advice.reference.sinusoids))

    def is_like(self, other: "_Node") -> bool:
        """In the sizes of the law and of the plant."""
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
    designer: Designer
    _made: dict[sympy.Rational, _Node] = field(default_factory=dict)

    @property
    def _width(self) -> sympy.Rational:
        span = self.designer.request.span
        return span.high - span.low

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
        moved = value + inwards * _NUDGE * self._width
        with suppress(DeadbeatError):
            if not (beside := _Node(value, moved, self.designer.at(moved))).is_like(exact):
                return beside
        return exact

    def gap(self, low: _Node, high: _Node) -> float:
        """Up to 1 will do. Infinite if no line joins the laws, or halfway they are unstable."""
        if any(differences(low.row.controller, high.row.controller)):
            return math.inf
        line = ScheduleEntry(nodes=[low.row, high.row], digits=max(low.digits, high.digits))
        halfway = (low.meant + high.meant) / 2
        found = Behaviour(loop_at(Schedule(self.frame | line), halfway))
        if not found.at.loop.stable:
            return math.inf
        ends = low.behaviour, high.behaviour
        gaps = [copy_gap(found, *ends), response_gap(found, *ends)]
        # Two laws that a search found may differ, and a blend of them be as good as either. So the
        # design halfway is the measure only where the loop is no blend of its neighbours.
        if gaps[0] <= 1 < gaps[1]:
            gaps[1] = response_gap(found, self.node(halfway).behaviour)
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
            _, width, low = heapq.heappop(pending)
            if width * 2**_MOST_HALVINGS <= self._width:
                raise self._jump(self.node(low), self.node(low + width))
            if len(chosen) == MAX_NODES:
                raise DeadbeatError(
                    f"The law changes too fast near {request.place(low + width / 2)} for "
                    f"{MAX_NODES} nodes, which is the limit. Schedule a narrower range, or a "
                    "parameter in which the plant is more nearly linear, such as the reciprocal."
                )
            chosen.append(self.node(low + width / 2))
            add(low, low + width / 2, low + width)
        return sorted(chosen, key=lambda node: node.value)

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


def tabulated(designer: Designer) -> Schedule:
    """The table of laws, which has yet to be judged."""
    search = _Search(designer)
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
