"""A filter as a cascade of first-order sections and biquads."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Self

from derive.arithmetic import polynomials
from derive.arithmetic.field import Field, Polynomial
from derive.codegen.realisation import Realisation, Signal, Terms, weighted
from derive.controllers.law import Law
from derive.firmware.structures.builder import CUT, Builder
from derive.firmware.structures.factors import Factored, factored, position, spread_out
from derive.firmware.structures.filters import Filter, on_error, tidy
from derive.firmware.structures.forms import Form, PathSection
from derive.firmware.word_length.rounding import Rounder


@dataclass(frozen=True)
class SeriesForm(Form):
    """Each signal's numerator in factors. Factor i of the first shares a section with `poles[i]`.

    With two inputs or a clamp, all the zeros come first and the poles follow once.
    """

    paths: dict[Signal, Factored]
    poles: list[Polynomial]

    def rounded(self, rounder: Rounder) -> Self:
        def held(kind: str, factors: list[Polynomial]) -> list[Polynomial]:
            named = ((f"the {kind} of section {i}", f) for i, f in enumerate(factors, 1))
            return [rounder.polynomial(name, factor, monic=True) for name, factor in named]

        paths = {
            signal: Factored(
                rounder.values("the gain", [path.gain])[0], path.delay, held("zeros", path.factors)
            )
            for signal, path in self.paths.items()
        }
        return replace(self, paths=paths, poles=held("poles", self.poles))

    def law(self, field: Field) -> Law:
        numerators = {signal: path.expanded(field) for signal, path in self.paths.items()}
        return Filter(polynomials.product(field, self.poles), numerators).law(field)

    def sections(self, field: Field) -> list[PathSection]:
        """The sections whose product is each path, with its gain and delay first."""
        found, one = [], [field.one]
        for signal, path in self.paths.items():
            found.append(PathSection(str(signal), replace(path, factors=[]).expanded(field), one))
            pairs = zip_longest(path.factors, self.poles, fillvalue=one)
            found += [PathSection(str(signal), *pair) for pair in pairs]
        return found

    def realisation(self, *, clamped: bool) -> Realisation:
        builder = Builder(tuple(self.paths))
        if clamped or len(self.paths) > 1:
            self._zeros_then_poles(builder, clamped)
            return builder.finish()
        ((signal, path),) = self.paths.items()
        terms = _gain(builder, signal, path)
        one: Polynomial = [1]
        for i, (zeros, poles) in enumerate(zip_longest(path.factors, self.poles, fillvalue=one), 1):
            inner = builder.assign(Signal("w", i), terms, builder.feedback(poles, Signal("w", i)))
            terms = builder.taps(zeros, inner)
        builder.assign(builder.result, terms)
        return builder.finish()

    def _zeros_then_poles(self, builder: Builder, clamped: bool) -> None:
        terms: Terms = []
        for letter, (signal, path) in zip("fg", self.paths.items(), strict=False):
            own = _gain(builder, signal, path)
            for i, zeros in enumerate((f for f in path.factors if len(f) > 1), 1):
                own = builder.taps(zeros, builder.assign(Signal(letter, i), own))
            terms = [*terms, *own]
        *inner, last = self.poles or [[1]]
        for i, poles in enumerate(inner, 1):
            name = builder.assign(
                Signal("p" if clamped else "w", i), terms, builder.feedback(poles, Signal("w", i))
            )
            terms = [(1, name)]
            if clamped:
                # Each section passes its input straight through, so each takes the whole cut.
                builder.update.append(weighted(Signal("w", i), terms, [(1, CUT)]))
        terms = [*terms, *builder.feedback(last, builder.result)]
        if clamped and inner:
            builder.clamp(terms)
        else:
            builder.assign(builder.result, terms)


def _gain(builder: Builder, signal: Signal, path: Factored) -> Terms:
    return builder.taps([0] * path.delay + [path.gain], signal)


def series(field: Field, whole: Filter) -> SeriesForm:
    whole = on_error(field, whole)
    paths = {signal: factored(field, p) for signal, p in whole.numerators.items()}
    poles = factored(field, whole.denominator).factors
    paths = {s: replace(path, factors=spread_out(field, path.factors)) for s, path in paths.items()}
    if len(paths) > 1:
        return SeriesForm(paths, spread_out(field, poles))
    ((signal, path),) = paths.items()
    zeros = _joined(field, path.factors, poles)
    poles = spread_out(field, _joined(field, poles, zeros))
    return SeriesForm({signal: replace(path, factors=_matched(field, zeros, poles))}, poles)


def _joined(field: Field, own: list[Polynomial], other: list[Polynomial]) -> list[Polynomial]:
    """Real roots in pairs, as far as `other` has second-order factors whose delays they can share.

    Roots far apart make the least sensitive pair. A root at z = 1 stays alone, and so exact.
    """
    singles = [f for f in own if len(f) == 2 and not field.is_zero(sum(f))]
    rest = [f for f in own if len(f) > 2 or field.is_zero(sum(f))]
    singles.sort(key=lambda factor: position(field, factor).real)
    while len(singles) > 1 and sum(len(f) > 2 for f in rest) < sum(len(f) > 2 for f in other):
        rest.append(tidy(field, polynomials.multiply(singles.pop(0), singles.pop())))
    return singles + rest


def _matched(field: Field, zeros: list[Polynomial], poles: list[Polynomial]) -> list[Polynomial]:
    """For each of the poles the nearest zeros, of the same order if any are left; then the rest."""
    left = {index: position(field, factor) for index, factor in enumerate(zeros)}
    matched = [[field.one]] * len(poles)
    for slot, factor in sorted(enumerate(poles), key=lambda entry: -len(entry[1])):
        place = position(field, factor)
        ranks = [(len(zeros[i]) != len(factor), abs(z - place), i) for i, z in left.items()]
        if ranks:
            index = min(ranks)[-1]
            matched[slot] = zeros[index]
            del left[index]
    return matched + spread_out(field, [zeros[index] for index in left])
