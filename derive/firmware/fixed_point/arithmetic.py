"""A law with rounded coefficients, as the program in whole numbers that is shipped and run."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from derive.analysis.saturation.anti_windup import AntiWindup
from derive.arithmetic.exact import as_fraction
from derive.arithmetic.field import Element
from derive.caching import cached_property
from derive.codegen.bounds import Box
from derive.codegen.control import at_start, kept, seen
from derive.codegen.integer.control import IntegerControl
from derive.codegen.integer.limits import Disc
from derive.codegen.integer.sums import Format, Lowered, lowered, to_bits
from derive.codegen.realisation import (
    Realisation,
    Signal,
    Signals,
    Sum,
    copies,
    renamed,
    required,
    weighted,
)
from derive.codegen.takeover import resting, takeover
from derive.codegen.timing import hoisted
from derive.firmware.fixed_point.scales import Scales, fraction
from derive.firmware.fixed_point.scaling import Ranges, choose_formats, definitions, saturating
from derive.firmware.structures.builder import CUT
from derive.reading.hardware import Hardware


def exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def every_sum(law: Realisation) -> list[Sum]:
    return [line for sums in (*law.phases, law.update) for line in sums]


def _named(signals: Signals, letter: str) -> Signals:
    return tuple(replace(signal, letter=letter) for signal in signals)


@dataclass(frozen=True, eq=False)
class Wiring:
    """The sums of the program, before they have scales. Weights have `significand` bits."""

    rounded: Realisation
    scheme: AntiWindup | None
    scales: Scales
    significand: int

    def weight(self, value: Fraction | float) -> Element:
        return exact(to_bits(Fraction(value), self.significand))

    @cached_property
    def ratio(self) -> Fraction:
        """The factor from the program's units to the actuator's full scale, as it is rounded."""
        return as_fraction(self.weight(self.scales.full("y") / self.scales.full("u")))

    @cached_property
    def bare(self) -> Realisation:
        """The law without anti-windup. It first brings a measured disturbance to its own units."""
        law = self.rounded
        if not law.disturbances:
            return law
        names = dict(zip(law.disturbances, _named(law.disturbances, "d_scaled"), strict=True))
        ratio = self.weight(self.scales.full("d") / self.scales.full("y"))
        first = [weighted(scaled, [(ratio, d)]) for d, scaled in names.items()]
        phases = tuple((*first, *renamed(phase, names)) for phase in law.phases)
        return replace(law, phases=phases, update=tuple(renamed(law.update, names)))

    @property
    def summed(self) -> Signals:
        """The law's inputs before any limit."""
        inputs = self.rounded.inputs
        return _named(inputs, f"{inputs[0].letter}_sum")

    @cached_property
    def law(self) -> Realisation:
        """The law's inputs are copies, so that clamping them leaves every sum as it was."""
        law = hoisted(self.bare)
        law = self.scheme.around(law, self.weight) if self.scheme else law
        summed, fine = self.summed, _named(law.inputs, f"{law.inputs[0].letter}_fine")
        before, after = (dict(zip(law.inputs, names, strict=True)) for names in (summed, fine))
        phases = tuple((*renamed(phase, before), *copies(fine, summed)) for phase in law.phases)
        return replace(law, inputs=fine, phases=phases, update=tuple(renamed(law.update, after)))

    @property
    def read(self) -> Signals:
        return (*self.law.references, *self.law.measurements, *self.law.disturbances)

    @cached_property
    def saturating(self) -> list[Signal]:
        law, defined = self.law, definitions(every_sum(self.law))
        # The cut is far smaller than its worst case, which would coarsen a filter's integrator.
        first = [CUT] if CUT in defined and not law.measurements else list(law.fading)
        return [*first, *saturating(defined, (*self.read, *law.inputs, *first))]

    @cached_property
    def quiet(self) -> Realisation:
        """The law until a limit acts: without the terms of the anti-windup, which are all zero."""
        law = self.law
        defined = definitions(every_sum(law))
        zero = {*law.fading, *(name for name in defined if name.letter == "u_lost")}
        while fresh := [
            name
            for name, lines in defined.items()
            if name not in zero and all(x in zero for line in lines for _, x in line.terms)
        ]:
            zero.update(fresh)
        *phases, update = (
            tuple(
                Sum(line.target, tuple(term for term in line.terms if term[1] not in zero))
                for line in sums
                if line.target not in zero
            )
            for sums in (*law.phases, law.update)
        )
        states = tuple(name for name in law.states if name not in zero)
        return replace(law, states=states, phases=tuple(phases), update=update)


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """`ranges` has one for each signal that saturates, in full scales of y."""

    wiring: Wiring
    hardware: Hardware
    ranges: Ranges

    @property
    def scales(self) -> Scales:
        return self.wiring.scales

    @property
    def unbiased(self) -> bool:
        """A bare filter has no loop to undo a bias, which would make its integrator creep."""
        return not self.wiring.rounded.measurements

    @cached_property
    def sides(self) -> list[tuple[int, int]]:
        return self.scales.sides(self.hardware, len(self.wiring.law.inputs))

    @property
    def _count(self) -> Fraction:
        """One count of the actuator, in the program's units."""
        return 1 / (self.scales.end * self.wiring.ratio)

    @cached_property
    def outputs(self) -> list[Sum]:
        pairs = zip(self.wiring.rounded.inputs, self.wiring.law.inputs, strict=True)
        return [weighted(u, [(exact(self.wiring.ratio), fine)]) for u, fine in pairs]

    @cached_property
    def formats(self) -> Mapping[Signal, Format]:
        law, bits = self.wiring.law, self.scales.bits
        word = Format(1 - bits, self.scales.end)
        ends = ((max(-low, high) + 1) * self._count for low, high in self.sides)
        held = self.ranges | dict(zip(law.inputs, ends, strict=True))
        read = dict.fromkeys(self.wiring.read, word)
        formats = choose_formats(definitions(every_sum(law)), read, held, bits)
        formats |= {kept(name): each for name, each in formats.items()}
        # An output is clamped to its own limits as soon as it is rounded.
        return formats | {line.target: Format(1 - bits, 4**bits // 4) for line in self.outputs}

    def lower(self, line: Sum, live: Collection[str] | None = None) -> Lowered:
        is_output = line in self.outputs
        return lowered(
            line,
            self.formats,
            self.scales.bits,
            nearest=is_output,
            unbiased=self.unbiased,
            live=live,
        )

    @cached_property
    def actuator(self) -> Box | Disc:
        held = [self.formats[u] for u in self.wiring.law.inputs]
        if self.hardware.max_norm is not None:
            # Rounding each output to a count must not take the vector outside.
            errors = [self.lower(line).error * self.scales.end for line in self.outputs]
            spare = Fraction(math.hypot(*errors)) * Fraction(101, 100)
            norm = fraction(self.hardware.max_norm) / self.scales.count("u")
            summed = [self.formats[u] for u in self.wiring.summed]
            return Disc(norm, spare, self._count, summed, self.scales.bits)
        sides = []
        for (low, high), each in zip(self.sides, held, strict=True):
            # Outwards, so that the output can reach its own limit.
            steps = self._count / each.step
            ends = (
                max(math.floor(low * steps), -each.largest),
                min(math.ceil(high * steps), each.largest),
            )
            sides.append((Fraction(ends[0]), Fraction(ends[1])))
        return Box(sides, is_norm=self.hardware.norm_of_one_input is not None)

    def control(self, scheme: AntiWindup | None, *, with_start: bool = False) -> IntegerControl:
        assert scheme is self.wiring.scheme, "The scales suit one anti-windup only."
        law, bits = self.wiring.law, self.scales.bits
        formats, applied, start = dict(self.formats), list[Sum](), None
        if with_start:
            start, back = self._takeover(), self._long(1 / self.wiring.ratio)
            pairs = zip(law.inputs, self.outputs, strict=True)
            applied = [weighted(kept(u), [(back, line.target)]) for u, line in pairs]
            formats |= {f(r): formats[r] for r in law.references for f in (at_start, resting, seen)}
            local = definitions(line for line in start if line.target not in formats)
            formats = choose_formats(local, formats, {}, bits)
        return IntegerControl(
            replace(law, fading=()),
            Box([(Fraction(low), Fraction(high)) for low, high in self.sides]),
            start,
            bits=bits,
            formats=formats,
            actuator=self.actuator,
            outputs=self.outputs,
            applied=applied,
            count=self._count,
            limited=self.hardware.limited,
            unbiased=self.unbiased,
        )

    def _long(self, weight: Fraction) -> Element:
        return exact(to_bits(weight, 2 * self.scales.bits - 2))

    def _takeover(self) -> Sequence[Sum]:
        law = self.wiring.law
        sums = takeover(self.wiring.bare, tuple(map(kept, law.inputs)))
        held = [
            weighted(s.target, [(self._long(as_fraction(w)), x) for w, x in s.terms]) for s in sums
        ]
        return required(held, [*law.states, *map(resting, law.references)])
