"""What a notebook in plain SymPy must know of its plant and its reference, and its limits."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy

from derive.controllers.law import Law
from derive.designs.problem import Problem
from derive.designs.result import Design
from derive.methods.redesign import SavedRequest
from derive.model.references import Reference, Sinusoid
from derive.model.transfer_matrix import TransferMatrix
from derive.reading.references import read_reference
from derive.sampling.delay import split_delay

s, z, zi = (sympy.Dummy(name) for name in ("s", "z", "zi"))


@dataclass(frozen=True)
class SmallSizes:
    poles: int
    # Poles and samples of delay together.
    states: int
    # Of the Diophantine equation.
    unknowns: int
    # In Ackermann's formula; and the samples that a predictor looks ahead.
    states_fed_back: int


IN_NUMBERS, IN_SYMBOLS = SmallSizes(4, 12, 16, 6), SmallSizes(3, 6, 8, 4)


class NotSmall(Exception):
    """The design is not one for plain SymPy."""


@dataclass
class Outline:
    """`facts` choose a template's passages. `formulas` and `words` fill its @slots@."""

    facts: set[str] = field(default_factory=set)
    formulas: dict[str, sympy.Basic] = field(default_factory=dict)
    words: dict[str, object] = field(default_factory=dict)
    matrices: dict[str, sympy.ImmutableMatrix] = field(default_factory=dict)

    @property
    def limits(self) -> SmallSizes:
        return IN_SYMBOLS if "symbolic" in self.facts else IN_NUMBERS

    def note(self, **facts: object) -> None:
        self.facts |= {name for name, holds in facts.items() if holds}


@dataclass(frozen=True)
class SmallCase:
    request: SavedRequest
    problem: Problem
    design: Design[Law]
    kind: str

    @property
    def reference(self) -> Reference:
        return read_reference(self.request.options.get("reference", "step"), self.problem.period)

    @property
    def cancels(self) -> tuple[bool, bool]:
        """Whether the poles, and the zeros, that are inside the unit circle are cancelled."""
        usual = "poles" if self.kind == "placement_keeping_zeros" else "both"
        cancel = self.request.options.get("cancel", usual)
        return cancel in ("both", "poles"), cancel in ("both", "zeros")


def require(condition: object) -> None:
    if not condition:
        raise NotSmall


def add_plant(found: Outline, problem: Problem) -> None:
    limits = found.limits
    given, symbolic = problem.plant.given, "symbolic" in found.facts
    require(not isinstance(given, TransferMatrix) and given.shape == (1, 1))
    require(not found.facts & {"turning", "late_outputs"})
    plant = problem.reduced
    variable = z if plant.is_discrete else s
    top, bottom = (sympy.Poly(side, variable).as_expr() for side in plant.descending())
    order = int(sympy.degree(bottom, variable))
    require(0 < order == given.order and order <= limits.states)
    require(not symbolic or is_plain(top / bottom))
    found.formulas |= {"plant": sympy.factor(top / bottom), "period": problem.period}
    found.words["variable"] = variable.name
    found.words["operations"] = 5  # A formula with so many gets a letter.
    found.note(from_matrices=given.has_states, disturbed=given.channels.disturbance_inputs)
    if given.has_states or "in_states" in found.facts:
        *parts, through = given.state_space().closed_form()
        kind = "d" if plant.is_discrete else "c"
        found.matrices = {name + kind: part for name, part in zip("ABC", parts, strict=True)}
        found.formulas["feedthrough"] = through[0]
        found.words["plus_feedthrough"] = " + @feedthrough@" if through[0] != 0 else ""
    if plant.is_discrete:
        return
    periods, lag = plant.delay / problem.period, split_delay(plant.delay, problem.period)
    require(periods.is_Rational or periods.free_symbols)
    require(order <= limits.poles and order + lag.samples <= limits.states)
    found.note(delay_unknown=periods.free_symbols)
    found.words["whole"] = lag.samples if periods.free_symbols else "sympy.ceiling(delay / Ts)"
    found.formulas["delay"] = plant.delay
    whole = "whole" if not periods.is_Integer else "(delay / Ts)"
    found.words["shift"] = f"zi ** {whole} * " if periods else ""
    factors = sympy.factor_list(sympy.numer(sympy.together(s * bottom)), s)[1]
    widest = max(sympy.degree(factor, s) for factor, _ in factors)
    require(widest <= 2 or not symbolic)
    pairs = (factor for factor, _ in factors if sympy.degree(factor, s) == 2)
    found.words["simplified"] = "sympy.expand_complex" if widest > 1 else "sympy.factor"
    if symbolic:
        found.words["simplified"] = "sympy.factor"
    found.note(
        under_a_period=lag.samples == 1 and not periods.is_Integer,
        fractional=not periods.is_Integer,
        repeated=any(count > 1 for _, count in factors),
        pole_letters=symbolic and widest == 2,
        poles_in_decimals=not symbolic and widest > 1,
        oscillating=not symbolic and any(sympy.discriminant(pair, s) < 0 for pair in pairs),
    )


def add_reference(found: Outline, reference: Reference) -> None:
    """The signal that the loop is run with: the sum of all that it was designed to follow."""
    is_moving = reference.degree > 1
    terms, latex = [], []
    if reference.integrators:
        terms.append(["1", "k * Ts", "(k * Ts) ** 2 / 2"][reference.integrators - 1])
        latex.append(["1", "t", "t^2 / 2"][reference.integrators - 1])
    for k, wave in enumerate(reference.sinusoids):
        found.formulas[f"angle_{k}"] = wave.angle
        terms.append(f"sympy.sin(k * (@angle_{k}@))")
        latex.append(rf"\sin \omega_{k + 1} t" if reference.sinusoids[1:] else r"\sin \omega t")
    found.words |= {
        "reference": " + ".join(terms),
        "reference_latex": " + ".join(latex),
        "reference_name": "the reference" if is_moving else "a unit step",
        "r_so_far": "r[: k + 1]" if is_moving else "[1] * (k + 1)",
        "times_r": " * r[k]" if is_moving else "",
        "given_reference": ", reference=followed" if is_moving else "",
    }


def cosines_of(waves: Sequence[Sinusoid]) -> list[str]:
    """The code for cos(w Ts) of each sinusoid."""
    return [f"sympy.cos(@angle_{k}@)" for k in range(len(waves))]


def is_plain(formula: sympy.Expr) -> bool:
    """Whether it is a ratio of polynomials with no function or root, and so quick to factor."""
    powers = formula.atoms(sympy.Pow)
    return not formula.has(sympy.Function) and all(power.exp.is_Integer for power in powers)
