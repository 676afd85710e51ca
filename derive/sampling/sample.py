"""`sample` and the w-plane maps: the public face of sampling."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast, overload

import sympy

from derive.arithmetic import polynomials
from derive.arithmetic.field import Field, Mode, Polynomial
from derive.arithmetic.precision import DEFAULT_DIGITS, Recipe, evaluate
from derive.documents.records.kinds import PlantRecord
from derive.errors import DeadbeatError, require_choice
from derive.model.continuous import StateSpace, TransferFunction
from derive.model.discrete import DiscreteStateSpace, DiscreteTransferFunction
from derive.model.systems import Continuous, Discrete, System, model_to_sample, single_model
from derive.model.transfer_matrix import TransferMatrix
from derive.reading.assumptions import Assume
from derive.reading.builders import Given, continuous_ratio
from derive.reading.fittings import fitted
from derive.reading.formulas.parser import parse, tree_of
from derive.reading.formulas.polynomials import read_formula
from derive.reading.plant_assumptions import assumed_of
from derive.reading.plant_files import opened_record
from derive.reading.plants import plant, read_plant, require_period
from derive.reading.rounded.listed_poles import with_listed_poles
from derive.reading.settings import read_values
from derive.reading.values import Number, angular_frequency
from derive.sampling import conversion, impulse, substitution, transfer
from derive.sampling.delay import split_delay, whole_samples
from derive.sampling.delta_form import holds
from derive.sampling.delta_form.systems import recorded
from derive.sampling.matrices import MatrixSampling
from derive.sampling.reduction import remaining_modes
from derive.spelling import option

METHODS = ("zoh", "foh", "tustin", "forward", "backward", "matched", "cascade", "impulse")
SCIPY_NAMES = {
    "bilinear": "tustin",
    "euler": "forward",
    "forward_diff": "forward",
    "backward_diff": "backward",
}

_MOST_STIFF_BITS = 16_000


@overload
def sample(
    system: object,
    period: Number | None = None,
    *,
    method: str = "zoh",
    prewarp: Number | None = None,
    extra_zeros: str | None = None,
    frame_speed: Number | None = None,
    values: Given = None,
    assume: Assume = None,
    to: None = None,
) -> Discrete: ...
@overload
def sample(
    system: object,
    period: Number | None = None,
    *,
    method: str = "zoh",
    prewarp: Number | None = None,
    extra_zeros: str | None = None,
    frame_speed: Number | None = None,
    values: Given = None,
    assume: Assume = None,
    to: Number | None,
) -> System: ...
def sample(
    system: object,
    period: Number | None = None,
    *,
    method: str = "zoh",
    prewarp: Number | None = None,
    extra_zeros: str | None = None,
    frame_speed: Number | None = None,
    values: Given = None,
    assume: Assume = None,
    to: Number | None = None,
) -> System:
    """The discrete equivalent of a continuous system. A discrete one is returned as it is.

    `system` is anything that `plant` reads, `period` is in seconds or has a unit, and `values`
    gives symbols their values. They are positive unless `assume` says otherwise, as in "a real" or
    "zeta > 1". `method` is one of:

    - "zoh" and "foh", the zero-order and triangle holds, which are exact for any delay.
    - "tustin" or "bilinear", which is exact at the frequency `prewarp`, in rad/s, if given.
    - "forward", "euler" or "forward_diff", and "backward" or "backward_diff": the differences.
    - "matched", which puts `extra_zeros` at z = -1 for "none", "all-but-one" (the default) or
      "all" of the zeros at infinity.
    - "cascade", Barrett's approximation.
    - "impulse", whose pulse response is T h(kT), with the whole of h(0+) at k = 0.

    `to` converts a discrete system, by undoing the method: it is "continuous", or a new period.

    With `frame_speed`, in rad/s, the system is given in a frame that turns at that speed, and its
    input is held in the fixed frame.

    In the result of `to`, a coefficient that is not rational is an exact SymPy number that works
    out its digits on demand; a saved design has 50 of them. A system that "zoh" or "matched" has
    just made goes back to its own plant. With symbols, a real pole in z is taken to be positive and
    a quadratic to have complex roots, and a note says so.

    >>> sample("1/s^2", "T").b
    (0, T**2/2, T**2/2)
    >>> sample("exp(-0.25s)/(s+1)", "100ms").coefficients(5)
    ((0, 0, 0, 0.048771, 0.046392), (1, -0.90484))
    """
    require_choice("sampling method", method, (*METHODS, *SCIPY_NAMES))
    method = SCIPY_NAMES.get(method, method)
    for name, given, owner in (
        ("prewarp", prewarp, "tustin"),
        ("extra zeros", extra_zeros, "matched"),
    ):
        if given is not None and method != owner:
            raise DeadbeatError(f"The option {name} belongs to the method {owner}, not {method}.")
    settings = read_values(values)
    system = opened_record(system)
    source, step = read_plant(system, period, settings)
    source = fitted(source, PlantRecord(frame_speed=frame_speed), settings)
    matched_at = (
        None if prewarp is None else angular_frequency(prewarp, "the prewarp frequency", settings)
    )
    target = None if to is None else conversion.read_target(to, settings)
    settings.require_used()
    assumed = assumed_of(source, step, assume, settings)
    if assumed:
        others = (value for value in (step, matched_at, target) if value is not None)
        assumed.require_known([*map(str, source.symbols | sympy.Tuple(*others).free_symbols)])
    if to is not None:
        if assumed and source.symbols:
            raise DeadbeatError(
                f"{option('to')} takes every symbol to be positive. Leave {option('assume')} out."
            )
        source = with_listed_poles(source, system)
        source = conversion.to_continuous(source, method, matched_at, tidy=target is None)
        if target is None:
            return source
        source = replace(source, notes=conversion.resampling_notes(step, method, source.notes))
        step = target
    sampled = _sampled(model_to_sample(source), step, method, matched_at, extra_zeros)
    if matched_at is not None or extra_zeros is not None:
        sampled = replace(sampled, prewarp=matched_at, extra_zeros=extra_zeros)
    return sampled.assuming(assumed) if assumed else sampled


def _sampled(
    model: System,
    step: sympy.Expr | None,
    method: str,
    matched_at: sympy.Expr | None,
    extra_zeros: str | None,
) -> Discrete:
    if isinstance(model, Discrete):
        if method != "zoh":
            raise DeadbeatError(f"The system is discrete already, so {method} does not apply.")
        return model
    step = require_period(step)
    if method == "impulse":
        impulse.require_applicable(_whole(model))
    if not isinstance(model, TransferFunction) and method not in ("matched", "cascade"):
        return _sample_matrices(model, step, method, matched_at)
    if model.shape != (1, 1):
        raise DeadbeatError(f"The method {method} needs one input and one output. Use zoh.")
    if model.channels.disturbance_inputs:
        raise DeadbeatError(f"The method {method} has no place for Bd and Dd. Use zoh.")
    ratio = cast(TransferFunction, model.transfer_function())
    return sample_ratio(ratio, step, method, matched_at, extra_zeros)


def sample_ratio(
    system: TransferFunction,
    period: sympy.Expr,
    method: str,
    prewarp: sympy.Expr | None,
    extra_zeros: str | None,
) -> DiscreteTransferFunction:
    if method not in ("tustin", "backward"):
        system.require_proper(f"{method} equivalent")
    undelayed: Callable[[Field], transfer.Ratio]
    samples = 0
    if method in ("zoh", "foh"):
        hold = transfer.zero_order_hold if method == "zoh" else transfer.first_order_hold
        undelayed = partial(
            hold, plant=system, period=period, lag=split_delay(system.delay, period)
        )
    elif method == "impulse":
        undelayed = partial(
            impulse.of_ratio, plant=system, period=period, lag=split_delay(system.delay, period)
        )
    else:
        samples = whole_samples(system.delay, period, method)
    if method == "cascade":
        undelayed = partial(transfer.cascade, plant=system, period=period)
    elif method == "matched":
        choice = extra_zeros or "all-but-one"
        require_choice("choice of extra zeros", choice, transfer.EXTRA_ZEROS)
        undelayed = partial(transfer.matched, plant=system, period=period, extra_zeros=choice)
    elif method in substitution.METHODS:
        rule = substitution.integration_rule(method, period, prewarp)

        def undelayed(field: Field) -> transfer.Ratio:
            return substitution.substitute_ratio(field, system.polynomials(field), rule)

    def compute(field: Field) -> transfer.Ratio:
        b, a = undelayed(field)
        return polynomials.delayed(field, b, samples), a

    inputs = [*system.numerator, *system.denominator, system.delay, period, prewarp or period]
    recipe = Recipe(compute, inputs, _cancellation(system.order, period, inputs))
    modes = _modes(recipe, lambda field: system.polynomials(field)[1], period, method)
    return DiscreteTransferFunction(
        period=period,
        recipe=recipe,
        origin=system,
        method=method,
        known_modes=modes,
        notes=_notes(system, method),
        recorder=recorded,
    )


def _sample_matrices(
    system: StateSpace | TransferMatrix, period: sympy.Expr, method: str, prewarp: sympy.Expr | None
) -> DiscreteStateSpace:
    sampling = MatrixSampling(system, period, method, prewarp)
    model = sampling.paths.model
    if method in substitution.METHODS:
        substitution.integration_rule(method, period, prewarp)  # It refuses a bad prewarp.
    inputs = [*model.entries, *sampling.paths.delays, period, prewarp or period]
    lost_bits = _cancellation(model.order, period, inputs)
    if method in ("zoh", "foh", "impulse") and not any(value.free_symbols for value in inputs):
        # A matrix exponential finds an entry of exp(-x) by cancelling 1.44 x bits.
        spans = (abs(sympy.log(abs(mode.root), 2)) for mode in evaluate(sampling.mapped_modes, 3))
        lost_bits += int(min(max(spans, default=0), _MOST_STIFF_BITS))
    recipe = Recipe(sampling.rows, [*inputs, *system.symbols], lost_bits)

    def modes(field: Field) -> list[Mode]:
        mapped = sampling.mapped_modes(field)
        if not sampling.sheds_poles:
            return mapped
        return remaining_modes(field, recipe(field)[0], mapped)

    entries = () if system.has_states else system.entries
    is_general = method == "zoh" and not sampling.is_plain and not sampling.sheds_poles
    return DiscreteStateSpace(
        period=period,
        recipe=recipe,
        channels=system.channels,
        origin=system,
        method=method,
        recorder=recorded,
        known_modes=None if method in substitution.METHODS else recipe.derived(modes),
        pairing=sampling.pairing,
        disturbance=recipe.derived(sampling.disturbance) if model.disturbance else None,
        sampled_entries=tuple(
            tuple(
                sample_ratio(cast(TransferFunction, e), period, method, prewarp, None) for e in row
            )
            for row in entries
        ),
        increments=partial(holds.increments, sampling.paths, period) if is_general else None,
        notes=_notes(system, method),
    )


def _notes(system: Continuous | TransferMatrix, method: str) -> tuple[str, ...]:
    if method != "impulse":
        return system.notes
    return *system.notes, impulse.convention(_whole(system))


def _whole(system: Continuous | TransferMatrix) -> Continuous:
    return system.split_paths.model if isinstance(system, TransferMatrix) else system


def _modes(
    recipe: Recipe[transfer.Ratio],
    denominator: Callable[[Field], Polynomial],
    period: sympy.Expr,
    method: str,
) -> Recipe[list[Mode]] | None:
    if method in substitution.METHODS:
        return None
    return recipe.derived(lambda field: transfer.mapped_modes(field, denominator(field), period))


def _cancellation(order: int, period: sympy.Expr, inputs: list[sympy.Expr]) -> int:
    """Bits that a true difference may lie below its terms: T^order, or two close poles."""

    def height(value: sympy.Expr) -> int:
        rationals = [value] if value.is_Rational else value.atoms(sympy.Rational)
        return max((max(abs(r.p), r.q).bit_length() for r in rationals), default=0)

    return int((order + 1) * height(period) + 2 * max(map(height, inputs)))


def to_w_plane(
    system: object, period: Number | None = None, *, digits: int = DEFAULT_DIGITS
) -> TransferFunction:
    """A discrete system in w, where z = (1 + wT/2)/(1 - wT/2). A continuous one is held first.

    `period` is the sampling period T, and the coefficients are right to `digits` digits.

    >>> to_w_plane("1/s^2", "T")
    TransferFunction((-(T/2)*w + 1)/(w^2))
    """
    model = sample(system, period).transfer_function()
    recipe = model.recipe.derived(
        lambda field: substitution.to_w(field, *model.polynomials(field), model.period),
        [model.period],
    )
    top, bottom = recipe.evaluate(digits)
    return TransferFunction(top[::-1], bottom[::-1], variable="w")


def from_w_plane(system: object, period: Number) -> DiscreteTransferFunction:
    """A system in w as one in z, where w = (2/T)(z - 1)/(z + 1) and T is `period`.

    >>> from_w_plane("1/w", "T").b
    (T/2, T/2)
    """
    if isinstance(system, str | sympy.Expr):
        tree = parse(system) if isinstance(system, str) else tree_of(system)
        formula = read_formula(tree, {}, variables=("w",))
        if formula.variable != "z":
            system = continuous_ratio(
                formula.numerator[::-1], formula.denominator[::-1], formula.delay
            )
    model = single_model(plant(system))
    if model.is_discrete:
        raise DeadbeatError("The system is in z already. Write it in w.")
    return replace(sample(model, period, method="tustin").transfer_function(), origin=None)
