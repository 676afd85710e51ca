"""A written controller around a plant, at a precision that is enough to judge it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import product

from verify.reference.algebra.bounds import Ball, Polynomial
from verify.reference.algebra.context import Context, Number, Real, context
from verify.reference.algebra.matrices import Matrix
from verify.reference.algebra.stability import Side, largest_root, side
from verify.reference.algebra.tails import Tails
from verify.reference.loops.characteristic import characteristic
from verify.reference.loops.deviation import Amplification, early_response
from verify.reference.loops.equations import Equations, Reader
from verify.reference.loops.laws import Controller, Law, law
from verify.reference.loops.loop import Loop, close
from verify.reference.plants.plant import Sampled

# Coefficients further than this many powers of ten from 1 are checked only as being that small.
MAX_RANGE = 300
_FEW_STATES = 5


@dataclass(frozen=True)
class PrintedLoop:
    """`noise` bounds the error of the arithmetic, far below the rounding of any coefficient."""

    plant: Sampled
    law: Law
    noise: Real

    @property
    def ctx(self) -> Context:
        return self.plant.ctx

    @cached_property
    def loop(self) -> Loop:
        return close(self.plant, self.law)

    @cached_property
    def short_loop(self) -> Loop:
        """The loop for working out its polynomials, without the many states of a large plant."""
        plant = self.plant
        if len(plant.A) <= _FEW_STATES or min(plant.inputs, plant.outputs) > 1:
            return self.loop
        # Round-off in the polynomials must stay far below the noise once the law multiplies it.
        weights = (t.weight for each in self.law.cycle() for terms in each.values() for t in terms)
        allowed = self.noise**1.5 / (1 + self.ctx.fsum(weights, absolute=True))
        for i, j in product(range(plant.outputs), range(plant.inputs)):
            sizes = [*map(abs, plant.polynomials(output=i, input=j, spare=2)[0])]
            if max(sizes[-2:]) > allowed * min(max(sizes), 1):
                return self.loop
        return close(plant, self.law, states=False)

    @cached_property
    def closed(self) -> Polynomial:
        return characteristic(self.short_loop, self.noise)

    @cached_property
    def tails(self) -> Tails:
        """Of a stable loop."""
        return Tails(self.ctx, [ball.value for ball in self.closed])

    @cached_property
    def amplification(self) -> Amplification:
        """Of a stable loop."""
        return Amplification(self.loop, [ball.value for ball in self.closed], self.ctx.one)

    @cached_property
    def side_as_printed(self) -> Side:
        return side(self.ctx, [Ball(ball.value, self.noise) for ball in self.closed])

    @cached_property
    def transfers(self) -> list[tuple[list[Real], list[Real]]]:
        """The plant's b and a, from each input to each output."""
        outputs, inputs = range(self.plant.outputs), range(self.plant.inputs)
        return [self.plant.polynomials(output=i, input=j) for i in outputs for j in inputs]

    def tracked_first(self) -> "PrintedLoop":
        """The same loop with its outputs numbered anew, so that output j follows reference j."""
        plant, tracked = self.plant, list(self.plant.followers)
        if tracked == list(range(len(tracked))):
            return self
        order = tracked + [i for i in range(plant.outputs) if i not in tracked]

        def moved(rows: Matrix) -> Matrix:
            return [rows[i] for i in order]

        held = plant.continuous
        plant = replace(
            plant,
            C=moved(plant.C),
            D={lag: moved(rows) for lag, rows in plant.D.items()},
            continuous=held and replace(held, C=moved(held.C), D=moved(held.D)),
            tracked=tuple(range(len(tracked))),
        )
        return PrintedLoop(plant, self.law.reading(order), self.noise)

    def spectral_radius(self, accuracy: Real) -> Real:
        """Per sample, or up to a relative `accuracy` more."""
        radius = largest_root(self.ctx, [ball.value for ball in self.closed], accuracy)
        return self.ctx.root(radius, len(self.loop.cycle))

    def poles(self, equations: Equations) -> Polynomial:
        return characteristic(Loop(self.ctx, [equations]), self.noise)

    def errors(self, count: int) -> list[list[list[Ball]]]:
        return [early.errors for early in self.early(count)]

    def early(self, count: int, *, power: int = 0) -> list["Early"]:
        """The first samples of r[k] = k^power in each reference: a step, by default."""
        loop, found = self.loop, []
        for reference, own in zip(loop.references, loop.tracked, strict=True):
            levels = [self.ctx.mpf(k**power) for k in range(count)]
            injections = [{reference: level} for level in levels]
            signals = early_response(loop, injections, loop.tracked + loop.inputs, self.noise)
            errors = [
                [Ball(level * (y == own)) - signals[y][k] for y in loop.tracked]
                for k, level in enumerate(levels)
            ]
            inputs = [[signals[u][k] for u in loop.inputs] for k in range(count)]
            found.append(Early(errors, inputs))
        return found


@dataclass(frozen=True)
class Early:
    """r - y and u, by sample and then by output or input."""

    errors: list[list[Ball]]
    inputs: list[list[Ball]]


def printed_loop(
    build: Callable[[Context], Sampled],
    controller: Controller,
    digits: int | None,
    *,
    resolve: int = 0,
    spare: int = 0,
) -> PrintedLoop:
    """Coefficients of `digits` significant digits are rounded; with None they are all exact.

    The noise is below the last digit of every coefficient, and below `resolve` digits. Ask again
    with `spare` digits if a result raises TooCoarse.
    """
    written = coefficients(controller)
    sizes = [0, *(entry.adjusted() for entry in written if entry)]
    longest = digits or max(len(entry.as_tuple().digits) for entry in written)
    needed = max(longest, resolve) + min(max(sizes) - min(sizes), MAX_RANGE) + 25
    ctx = context(2 * needed + 40 + spare)
    read = Reader(ctx, lambda entry: half_unit(ctx, entry, digits))
    return PrintedLoop(build(ctx), law(read, controller), ctx.mpf(10) ** -needed)


def half_unit(ctx: Context, written: Number, digits: int | None) -> Real:
    """Half a unit of the last of `digits` significant digits. A shorter number is exact."""
    value = Decimal(str(written))
    if not digits or not value or len(value.as_tuple().digits) < digits:
        return ctx.zero
    return ctx.mpf(10) ** (value.adjusted() + 1 - digits) / 2


def coefficients(controller: Controller) -> list[Decimal]:
    """Every number of a law. A word in it is a setting."""
    return [Decimal(str(entry)) for entry in leaves(controller) if not str(entry).isalpha()]


def leaves(tree: object) -> Iterator[object]:
    if isinstance(tree, Mapping | list | tuple):
        for part in tree.values() if isinstance(tree, Mapping) else tree:
            yield from leaves(part)
    elif tree is not None:
        yield tree
