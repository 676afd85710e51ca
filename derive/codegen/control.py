"""A realisation as the program of a controller: reset, start, limit, prepare, finish and step."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from derive.arithmetic.exact import as_fraction
from derive.arithmetic.field import Element
from derive.caching import cached_property
from derive.codegen.assignments import Constant, Factor, copied
from derive.codegen.bounds import Bounds, Box
from derive.codegen.limiting import (
    ENSURE_LIMITS,
    HAS_LIMITS_FLAG,
    RESTORE,
    Limiting,
    bounds_in_state,
    float_limiting,
)
from derive.codegen.program import (
    Block,
    Call,
    Cycle,
    Flag,
    Function,
    Leave,
    NotFinite,
    Ports,
    Program,
    Tiny,
    When,
)
from derive.codegen.realisation import (
    Realisation,
    Signal,
    Signals,
    Sum,
    as_assignments,
    copies,
    renamed,
    required,
)
from derive.codegen.takeover import resting
from derive.codegen.timing import late_signals
from derive.codegen.tokens import nearest
from derive.codegen.tuning import RETUNED, RETUNED_MEANING, TUNED_MARK, Interpolation, Tuning

_ZERO = Fraction(0)
# A fading state becomes zero below this size. It is far below any signal, and so far above the
# denormal numbers that products stay normal too.
FADED = {"double": Fraction(1e-200), "float": Fraction(nearest("1e-25", "float"))}
_FADED_MEANING = "A state that dies away is set to zero below this size, before it is denormal."
_SATURATED = "True if the last output was held at a limit. For the caller to read."
_PENDING = "True from a finish to the next prepare."
_STARTING = "True from a start to the next finish."
_CLEAR, _HOLD_LAST = Call("clear"), Call("hold_last")


def kept(signal: Signal) -> Signal:
    """The member of the state that holds a signal's newest value."""
    return Signal(f"{signal}_0")


def at_start(reference: Signal) -> Signal:
    """The member of the state that holds the reference which `start` was given."""
    return Signal(f"{reference}_start")


def seen(reference: Signal) -> Signal:
    """The reference as the law sees it, which is the `resting` one just after a `start`."""
    return Signal(f"{reference}_seen")


@dataclass(frozen=True)
class Control:
    """`law` is `hoisted`, and its weights are numbers that the program's type holds.

    `takeover` sets its states in `start`. Without it the program only steps, and has neither
    `start` nor `limit`. `coefficient` gives each weight as a number, or as the name of a quantity
    that holds it. A fading state that is smaller than `faded` becomes zero. `tuning` computes the
    weights that have names.
    """

    law: Realisation
    bounds: Bounds | None = None
    takeover: Sequence[Sum] | None = None
    faded: Fraction = FADED["double"]
    coefficient: Callable[[Element], Factor] = as_fraction
    tuning: Tuning | Interpolation | None = None

    def program(self, name: str, description: Sequence[str] = ()) -> Program:
        start = [] if self.takeover is None else [self._start(self.takeover)]
        steps = [self._prepare(), self._finish(), self._step()]
        functions = [*self._resets(), *start, *self._limit(), *steps]
        flags = self._flags | (HAS_LIMITS_FLAG if self._limiting else {})
        if not self.tuning:
            return Program(name, description, functions, self.members, flags)
        functions += self.tuning.functions()
        lasting, lookup = self.tuning.members, self.tuning.lookup
        return Program(
            name, description, functions, self.members, flags, lasting, TUNED_MARK, lookup=lookup
        )

    @property
    def members(self) -> list[str]:
        """The numbers in the state."""
        limits = self._limiting.exported if self._limiting else ()
        return [*self._memory, *limits, *(self.tuning.members if self.tuning else ())]

    @cached_property
    def _limiting(self) -> Limiting | None:
        if self.bounds is None or self.takeover is None:
            return None
        return float_limiting(self.bounds, _names(self.law.inputs))

    @property
    def _present_bounds(self) -> Bounds | None:
        if self.bounds and self._limiting:
            return bounds_in_state(self.bounds, _names(self.law.inputs))
        return self.bounds

    @property
    def _flags(self) -> dict[str, str]:
        flags = {"saturated": _SATURATED} if self.bounds else {}
        flags["pending"] = _PENDING
        if self._eased:
            flags["starting"] = _STARTING
        return flags | ({RETUNED: RETUNED_MEANING} if self.tuning else {})

    @property
    def _eased(self) -> Signals:
        """The references that `start` holds back for one sample. A bare filter has none."""
        return self.law.references if self.takeover and self.law.measurements else ()

    def preview(self) -> Function:
        """The output that `finish` would want before any limit. It changes nothing."""
        return Function("preview", self._output(), self._arguments, self._results)

    @cached_property
    def _late(self) -> set[Signal]:
        return late_signals(self.law)

    @cached_property
    def _late_sums(self) -> list[list[Sum]]:
        """By phase: the work of `finish`."""
        phases = ([s for s in phase if s.target in self._late] for phase in self.law.phases)
        return [required(phase, self._update[1]) for phase in phases]

    @cached_property
    def _early_sums(self) -> list[list[Sum]]:
        phases = ([s for s in phase if s.target not in self._late] for phase in self.law.phases)
        return [required(phase, self._prepared) for phase in phases]

    @property
    def _read_by_tune(self) -> Signals:
        return self.tuning.reads if self.tuning else ()

    @cached_property
    def _update(self) -> tuple[list[Sum], list[Signal]]:
        """The update, reading what `finish` has kept of the sample; and the signals to keep."""
        stored, sums = set(self._late), []
        keep = dict.fromkeys((*self.law.inputs, *self._read_by_tune))
        for line in required(self.law.update, self.law.states):
            keep |= {name: None for _, name in line.terms if name in stored}
            terms = tuple((w, kept(name) if name in stored else name) for w, name in line.terms)
            sums.append(Sum(line.target, terms))
            stored.discard(line.target)
        return sums, list(keep)

    @cached_property
    def _prepared(self) -> list[Signal]:
        """What `prepare` works out for the coming sample."""
        read = _read([*self._late_sums, self._update[0]]) - self._late
        targets = dict.fromkeys(line.target for phase in self.law.phases for line in phase)
        return [name for name in targets if name in read]

    @property
    def _memory(self) -> list[str]:
        first = [*map(at_start, self._eased), *map(resting, self._eased)]
        return _names([*map(kept, self._update[1]), *self.law.states, *self._prepared, *first])

    @property
    def _held(self) -> list[str]:
        return _names(map(kept, self.law.inputs))

    @property
    def _groups(self) -> list[Signals]:
        law = self.law
        return [group for group in (law.references, law.measurements, law.disturbances) if group]

    @property
    def _scalar(self) -> bool:
        return all(len(group) == 1 for group in (*self._groups, self.law.inputs))

    def _ports(self, groups: Iterable[Signals]) -> Ports:
        return {group[0].letter: None if self._scalar else _names(group) for group in groups}

    @property
    def _arguments(self) -> Ports:
        return self._ports(self._groups)

    @property
    def _results(self) -> Ports:
        return self._ports([self.law.inputs]) if self._scalar else {"out": _names(self.law.inputs)}

    def _sums(self, sums: Iterable[Sum]) -> Block:
        return as_assignments(sums, self.coefficient)

    def _in_turn(self, phases: Sequence[Iterable[Sum]], *, advances: bool) -> Block:
        blocks = list(map(self._sums, phases))
        return blocks[0] if len(blocks) == 1 else [Cycle(blocks, advances)]

    def _output(self) -> Block:
        names = {r: seen(r) for r in self._eased}
        return self._in_turn([renamed(sums, names) for sums in self._late_sums], advances=False)

    def _references_seen(self, guard: Block = ()) -> Block:
        """Just after a `start`, only what r has moved by since then reaches the law."""
        # C warns of a variable that is set and never read.
        read = {*_read(self._late_sums), *self._update[1]}
        if not (eased := [r for r in self._eased if r in read]):
            return []
        moved = [Sum(seen(r), ((1, r), (-1, at_start(r)), (1, resting(r)))) for r in eased]
        first = [*guard, *self._sums(moved), Flag("starting", False)]
        return [*self._sums(copies(map(seen, eased), eased)), When(Flag("starting", True), first)]

    def _keep_sample(self) -> Block:
        sources = ((x, seen(x) if x in self._eased else x) for x in self._update[1])
        return [copied(str(kept(name)), str(source)) for name, source in sources]

    def _take_over(self, takeover: Sequence[Sum]) -> Block:
        eased = self._eased
        return [
            *self._sums(copies(map(at_start, eased), eased)),
            *self._sums(takeover),
            *self._sums(self._early_sums[0]),
            *([Flag("starting", True)] if eased else ()),
        ]

    @property
    def _output_letter(self) -> str:
        return self.law.inputs[0].letter

    @property
    def _start_purpose(self) -> str:
        sentences = [
            "Call in place of reset to take over without a bump, with the present signals. The "
            f"next step goes on from the output {self._output_letter}."
        ]
        if self._eased:
            sentences.append("From the step after it, r acts as a step in the reference.")
        return " ".join([*sentences, *self.tuning.start_remarks] if self.tuning else sentences)

    def _restart(self) -> Block:
        """An overflow must not stay in the state. Whatever matters reaches the prepared sums."""
        read = _read(self._late_sums)
        watched = _names(name for name in (*self._prepared, *self.law.states) if name in read)
        restart = _CLEAR if self._limiting else Call("reset")
        return [When(NotFinite(watched), [restart])] if watched else []

    def _hold_last(self) -> Block:
        """A bad sample repeats the last output, so that must be within the limits too."""
        if self._limiting:
            return [_HOLD_LAST]
        return self.bounds.hold(self._held) if self.bounds else []

    def _resets(self) -> list[Function]:
        body: Block = [
            *(Flag(name, False) for name in self._flags),
            *(copied(name, _ZERO) for name in self._memory),
            *(self._hold_last() if isinstance(self.bounds, Box) else ()),
            *(self.tuning.on_reset if self.tuning else ()),
        ]
        purpose = "Call before the first step, to start from rest."
        if self.tuning:
            purpose += " It keeps the coefficients."
        if not self._limiting:
            return [Function("reset", body, purpose=purpose)]
        at_rest = "Puts the law at rest, and keeps the limits."
        return [
            Function(_CLEAR.function, body, purpose=at_rest, private=True),
            self._limiting.restore(),
            Function("reset", [RESTORE, _CLEAR], purpose=purpose),
        ]

    def _limit(self) -> list[Function]:
        if not (self._limiting and self._present_bounds):
            return []
        hold = self._present_bounds.hold(self._held)
        purpose = "Brings the last output within the limits, since a bad sample repeats it."
        # The law must first learn of the output as it was applied.
        afterwards: Block = [When(Flag("pending", True), [Call("prepare")]), _HOLD_LAST]
        return [
            Function(_HOLD_LAST.function, hold, purpose=purpose, private=True),
            self._limiting.function(afterwards),
        ]

    def _start(self, takeover: Sequence[Sum]) -> Function:
        groups = [*self._groups, self.law.inputs]
        body = [
            Call("reset"),
            When(NotFinite([name for group in groups for name in _names(group)]), [Leave()]),
            *(copied(str(kept(u)), str(u)) for u in self.law.inputs),
            *(copied(str(kept(x)), str(x)) for x in self._read_by_tune),
            *self._hold_last(),
            *(self.tuning.on_start() if self.tuning else ()),
            *self._take_over(takeover),
            *self._restart(),
        ]
        return Function("start", body, self._ports(groups), purpose=self._start_purpose)

    def _prepare(self) -> Function:
        idle: Block = [Leave()]
        faded = Constant("faded", self.faded, _FADED_MEANING)
        if self.tuning:
            # What was prepared with the old coefficients would not cancel against the new ones.
            again = self._in_turn(self._early_sums, advances=False)
            idle = [
                When(Flag(RETUNED, True), [Flag(RETUNED, False), *again, *self._restart()]),
                Leave(),
            ]
        body = [
            When(Flag("pending", False), idle),
            Flag("pending", False),
            *([Flag(RETUNED, False)] if self.tuning else ()),
            *self._sums(self._update[0]),
            *(When(Tiny(x, faded), [copied(x, _ZERO)]) for x in _names(self.law.fading)),
            *self._in_turn([*self._early_sums[1:], self._early_sums[0]], advances=True),
            *self._restart(),
        ]
        purpose = "Does all the work that needs no new sample. Call it between two calls of finish."
        return Function("prepare", body, purpose=purpose)

    def _finish(self) -> Function:
        u, bounds = _names(self.law.inputs), self._present_bounds
        read = [name for group in self._groups for name in _names(group)]
        body = [
            *([ENSURE_LIMITS] if self._limiting else ()),
            *(self.tuning.on_finish(self._held) if self.tuning else ()),
            When(Flag("pending", True), [Call("prepare")]),
            *([When(Flag(RETUNED, True), [Call("prepare")])] if self.tuning else ()),
            *self._references_seen([When(NotFinite(read), [Leave(self._held)])]),
            *self._output(),
            When(NotFinite([*read, *u]), [Leave(self._held)]),
            *([Flag("saturated", False)] if bounds else ()),
            *(bounds.hold(u, [Flag("saturated", True)]) if bounds else ()),
            *self._keep_sample(),
            Flag("pending", True),
        ]
        purpose = "In place of step, for the least delay: call it, apply the output, then prepare."
        return Function("finish", body, self._arguments, self._results, purpose)

    def _step(self) -> Function:
        what = "with the reference r and the measurement y. "
        what += "Returns the plant's input" if self._scalar else "Gives the plant's inputs"
        if not self.law.measurements:
            what = "with the input x. Returns the output y"
        purpose = (
            f"Call once a period, {what}. A NaN or an infinity leaves the state as it is, and "
            "repeats the last output."
        )
        body = [Call("finish"), Call("prepare")]
        return Function("step", body, self._arguments, self._results, purpose)


def _read(phases: Iterable[Iterable[Sum]]) -> set[Signal]:
    return {name for phase in phases for line in phase for _, name in line.terms}


def _names(signals: Iterable[Signal]) -> list[str]:
    return list(map(str, signals))
