"""A filter as a sum of partial fractions."""

from dataclasses import dataclass, replace
from typing import Self

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Field, Polynomial
from derive.codegen.realisation import Realisation, Signal, Terms, weighted
from derive.controllers.law import Law
from derive.firmware.structures.builder import CUT, Builder
from derive.firmware.structures.factors import real_factors
from derive.firmware.structures.filters import Filter, on_error, snapped, tidy
from derive.firmware.structures.forms import Form, PathSection
from derive.firmware.word_length.rounding import Rounder

Numerators = dict[Signal, Polynomial]


@dataclass(frozen=True)
class PoleChain:
    """The sum of numerators[k] / factor^(k + 1). A repeated pole takes one section a power."""

    factor: Polynomial
    numerators: list[Numerators]


@dataclass(frozen=True)
class Parallel(Form):
    """All inputs share the sections. The CUT of a clamp is one more input, with the numerator 1."""

    through: Numerators
    chains: list[PoleChain]

    def rounded(self, rounder: Rounder) -> Self:
        def held(name: str, numerators: Numerators) -> Numerators:
            return {signal: rounder.values(name, p) for signal, p in numerators.items()}

        chains = [
            PoleChain(
                rounder.polynomial(f"the poles of section {i}", chain.factor, monic=True),
                [held(f"the residues of section {i}", part) for part in chain.numerators],
            )
            for i, chain in enumerate(self.chains, 1)
        ]
        return replace(self, through=held("the direct part", self.through), chains=chains)

    def law(self, field: Field) -> Law:
        tops, bottom = self.through, [field.one]
        for chain in self.chains:
            for part in chain.numerators:
                tops = {
                    signal: polynomials.add(
                        polynomials.multiply(top, chain.factor),
                        polynomials.multiply(part[signal], bottom),
                    )
                    for signal, top in tops.items()
                }
            bottom = polynomials.multiply(bottom, *[chain.factor] * len(chain.numerators))
        return Filter(bottom, tops).law(field)

    def sections(self, field: Field) -> list[PathSection]:
        """The sections that add up to each path, with its direct part first if there is one."""
        found = []
        for signal, through in self.through.items():
            if through != [field.zero]:
                found.append(PathSection(str(signal), through, [field.one]))
            found += [
                PathSection(str(signal), part[signal], chain.factor, power)
                for chain in self.chains
                for power, part in enumerate(chain.numerators, 1)
            ]
        return found

    def realisation(self, *, clamped: bool) -> Realisation:
        builder = Builder(tuple(self.through))
        total = list(builder.transposed([1], self.through, builder.result))
        count = 0
        for chain in self.chains:
            earlier: list[Signal] = []
            for part in reversed(chain.numerators):
                count += 1
                earlier = _section(builder, count, chain.factor, part, earlier)
            total.append((1, earlier[0]))
        if clamped:
            builder.clamp(total)
        else:
            builder.assign(builder.result, total)
        return builder.finish()


def _section(
    builder: Builder, index: int, factor: Polynomial, part: Numerators, earlier: list[Signal]
) -> list[Signal]:
    """Returns the names of its output before the clamp and, if there is one, after it."""
    names = [Signal(letter, index) for letter in ("pw" if CUT in part else "w")]
    if CUT in part:
        # The cut is known only after the output, so its share reaches the states alone.
        passed: Terms = [(1, earlier[1]), (-1, earlier[0])] if earlier else []
        builder.update.append(weighted(names[1], [(1, names[0]), (part[CUT][0], CUT)], passed))
        part = part | {CUT: [0, *part[CUT][1:]]}
    own = builder.transposed(factor, part, names[-1])
    builder.assign(names[0], own, [(1, name) for name in earlier[:1]])
    return names


def parallel(field: Field, whole: Filter, *, clamped: bool = False) -> Parallel:
    whole = on_error(field, whole)
    parts = {signal: _divide(p, whole.denominator) for signal, p in whole.numerators.items()}
    remainders = {signal: remainder for signal, (_, remainder) in parts.items()}
    if clamped:
        remainders[CUT] = [field.one]
    chains = [
        PoleChain(factor, _fractions(field, remainders, whole.denominator, factor, power))
        for factor, power in real_factors(field, whole.denominator)
    ]
    return Parallel({signal: tidy(field, part[0]) for signal, part in parts.items()}, chains)


def _divide(dividend: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient, and a remainder of lower degree than the divisor."""
    terms = max(len(dividend) - len(divisor) + 1, 0)
    quotient = polynomials.series(dividend[::-1], divisor[::-1], terms)[::-1]
    remainder = polynomials.subtract(dividend, polynomials.multiply(quotient, divisor))
    return quotient, remainder[: len(divisor) - 1]


def _fractions(
    field: Field, tops: Numerators, bottom: Polynomial, factor: Polynomial, power: int
) -> list[Numerators]:
    """Solve X * (bottom / own) = top modulo own = factor^power, and expand X in the factor."""
    own = polynomials.multiply(*[factor] * power)
    size = len(own) - 1

    def reduced(polynomial: Polynomial) -> Polynomial:
        return polynomials.padded(field, _divide(polynomial, own)[1], size)

    others = reduced(_divide(bottom, own)[0])
    columns = [reduced(polynomials.delayed(field, others, k)) for k in range(size)]
    right = matrices.transpose([reduced(top) for top in tops.values()])
    solved = matrices.solve_consistent(field, matrices.transpose(columns), right)
    found: list[Numerators] = [{} for _ in range(power)]
    for signal, rest in zip(tops, matrices.transpose(solved), strict=True):
        for part in reversed(found):
            rest, numerator = _divide(rest, factor)
            part[signal] = [snapped(field, value) for value in numerator]
    return found
