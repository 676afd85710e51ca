"""A symbolic design as the sums of a controller, and the statements that compute their weights."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import sympy

from derive.arithmetic.exact import as_fraction, exactly
from derive.arithmetic.field import Element, Field
from derive.arithmetic.precision import map_numbers
from derive.codegen.assignments import Assignment, Factor
from derive.codegen.control import kept
from derive.codegen.realisation import Realisation, Signal, Sum
from derive.codegen.takeover import takeover
from derive.codegen.timing import hoisted
from derive.codegen.tokens import nearest
from derive.codegen.tuning import Tuning
from derive.controllers.law import Law
from derive.designs.kernel import design_derivation
from derive.designs.problem import pose
from derive.designs.record import DesignRecord
from derive.firmware.retuning.incremental import Incremental, incremental
from derive.firmware.retuning.plant_copy import PlantCopy, plant_copy
from derive.firmware.retuning.recovery_gain import recovery_gain
from derive.firmware.retuning.starting import starting_weights
from derive.firmware.structures.filters import snapped
from derive.kernels.derivation import Derivation
from derive.kernels.source import routine
from derive.kernels.tape import Tape, Value
from derive.reading.hardware import Hardware

# Signals of a controller that look like the variables of a routine.
_SIGNAL_STEMS = ("v",)


@dataclass(frozen=True)
class Tuned:
    """A weight that `tune` computes."""

    name: str


def coefficient(weight: Element | Tuned) -> Factor:
    return weight.name if isinstance(weight, Tuned) else as_fraction(weight)


@dataclass(frozen=True)
class TunableParts:
    """`sums` is the `form`, hoisted and with any anti-windup. `start` sets its states."""

    form: Incremental | Law
    copy: PlantCopy | None
    sums: Realisation
    start: Sequence[Sum]

    def at(self, numbers: Mapping[str, float]) -> "TunableParts":
        parts: TunableParts = map_numbers(
            self, lambda weight: exactly(numbers[weight.name]), (Tuned,)
        )
        return parts

    def law(self, field: Field) -> Law:
        form = self.form
        return form.law(field) if isinstance(form, Incremental) else form.converted(lambda x: x)


@dataclass(frozen=True)
class Recorded:
    """`whole` is `tuning` with the results too that only a check of the loop needs."""

    parts: TunableParts
    tuning: Tuning
    whole: Tuning


@dataclass(frozen=True)
class CodeTarget:
    """`arguments` gives each symbol, in order, its name in the `language`."""

    language: str
    c_type: str
    structure: str
    hardware: Hardware
    arguments: Mapping[str, str]


def symbols_of(design: DesignRecord) -> frozenset[sympy.Symbol]:
    return frozenset({*design.loop.symbols, *design.loop.law.symbols, *design.period.free_symbols})


def record(design: DesignRecord, target: CodeTarget) -> Recorded:
    own, names = design_derivation(design), target.arguments
    found: list[_Naming] = []

    def recorded(tape: Tape) -> tuple[list[Value]]:
        tape.symbols |= {symbol: tape.symbols[name] for symbol, name in names.items()}
        law = own.record(tape)
        assert isinstance(law, Law)
        found.append(_Naming(_parts(tape, design, law, target), target.c_type))
        return (list(found[-1].values.values()),)

    renamed = {s: sympy.Symbol(names[s.name], positive=True) for s in symbols_of(design)}
    derivation = Derivation(recorded, frozenset(renamed.values()), design.period.xreplace(renamed))
    made = routine(derivation, derivation.symbols, target.language, target.c_type, _SIGNAL_STEMS)
    naming = found[-1]
    results = dict(zip(made.coefficients[0].tolist(), naming.values, strict=True))
    body = [
        line._replace(name=results.get(line.name, line.name))
        if isinstance(line, Assignment)
        else line
        for line in made.body
    ]
    spare = naming.values.keys() - {*naming.members}
    shipped = [line for line in body if not (isinstance(line, Assignment) and line.name in spare)]
    whole = Tuning(list(names.values()), body, list(naming.values))
    return Recorded(naming.parts, replace(whole, body=shipped, coefficients=naming.members), whole)


def _parts(tape: Tape, design: DesignRecord, law: Law, target: CodeTarget) -> TunableParts:
    form: Incremental | Law = law.converted(partial(snapped, tape))
    if target.structure == "direct":
        form = incremental(tape, law)
    plain = form.realisation().pruned()
    start = takeover(plain, tuple(map(kept, plain.inputs)), partial(starting_weights, tape))
    if not target.hardware.uses_recovery:
        return TunableParts(form, None, hoisted(plain), start)
    copy = plant_copy(tape, pose(design.plant, design.period, "exact", None))
    copy = replace(copy, K=recovery_gain(tape, copy, target.hardware))
    return TunableParts(form, copy, copy.around(tape, hoisted(plain)), start)


class _Naming:
    """Names each recorded weight for the first sum that has it, as in u_per_e_1."""

    def __init__(self, parts: TunableParts, c_type: str) -> None:
        self.values: dict[str, Value] = {}
        self._names: dict[int, str] = {}
        self._c_type = c_type
        for name, weight in _weights(parts):
            self._named(name, weight)
        self.members = list(self.values)
        self.parts: TunableParts = map_numbers(parts, partial(self._named, "other"), (Value,))

    def _named(self, stem: str, weight: Value) -> Element | Tuned:
        if weight.tape is None:
            assert weight.witness is not None
            whole = next((n for n in (0, 1, -1) if weight == n), None)
            middle = Fraction(str(weight.witness.mid().fmpq())) if whole is None else whole
            return exactly(nearest(middle, self._c_type))
        if weight.place not in self._names:
            name = stem if stem not in self.values else f"{stem}_at{len(self.values)}"
            self._names[weight.place], self.values[name] = name, weight
        return Tuned(self._names[weight.place])


def weight_name(target: Signal, signal: Signal) -> str:
    """The parts of one sum share its name."""
    return f"{str(target).removesuffix('_past').replace('_free', '')}_per_{signal}"


def _weights(parts: TunableParts) -> Iterator[tuple[str, Value]]:
    for sums in (*parts.sums.phases, parts.sums.update, parts.start):
        for line in sums:
            named = ((weight_name(line.target, signal), weight) for weight, signal in line.terms)
            yield from ((name, weight) for name, weight in named if isinstance(weight, Value))
