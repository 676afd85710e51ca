"""The structures as users see them: difference equations, sections and counts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy

from derive.arithmetic.balls import Balls
from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.codegen.realisation import Realisation, Signal, Sum, is_trivial
from derive.errors import DeadbeatError, require_flag, require_numeric
from derive.firmware.controller import Controller, read_controller
from derive.firmware.structures.forms import PathSection
from derive.firmware.word_length.number_formats import read_word
from derive.firmware.word_length.rounding import Rounder
from derive.text.latex import SHOWN_DIGITS, Row, aligned, displayed, sum_latex
from derive.text.plain import sum_text
from derive.text.sums import Weighted, lagged
from derive.text.words import counted


@dataclass(frozen=True)
class Cost:
    """The work of one sample, or of a plan's dearest. A weight of 1 or -1 is no multiplication."""

    delays: int
    multiplications: int
    additions: int

    def __str__(self) -> str:
        counts = zip(vars(self).values(), ("delay", "multiplication", "addition"), strict=True)
        return ", ".join(counted(count, name) for count, name in counts)


def cost_of(realisation: Realisation) -> Cost:
    phases = [(*phase, *realisation.update) for phase in realisation.phases]
    return Cost(
        len(realisation.states),
        max(sum(not is_trivial(w) for line in sums for w, _ in line.terms) for sums in phases),
        max(sum(len(line.terms[1:]) for line in sums) for sums in phases),
    )


@dataclass(frozen=True, repr=False)
class Structure:
    """One way to compute a controller or filter.

    The `sections` of a signal multiply (series) or add (parallel) to the path from that signal.
    """

    kind: str
    cost: Cost
    sections: tuple[PathSection, ...]
    _realisation: Realisation
    _digits: int
    _clamped: bool

    @property
    def residues(self) -> dict[tuple[sympy.Expr, int], sympy.Expr]:
        """A parallel structure's c, by (p, k), for each term c / (1 - p z^-1)^k with a real p.

        For a law they are those of its first signal. Complex pairs are in `sections`.
        """
        if self.kind != "parallel":
            raise DeadbeatError(f"The {self.kind} structure has no residues. Use parallel.")
        return {
            (-section.denominator[1], section.power): section.numerator[0]
            for section in self.sections
            if len(section.denominator) == 2 and section.signal == self.sections[0].signal
        }

    def equations(self, digits: int | None = None) -> list[str]:
        """The difference equations, in the order in which to work through them.

        Their coefficients are shown to `digits`, by default those that the structure was made with.
        """
        rows = self._rows(_plain, lambda terms: sum_text(terms, digits or self._digits))
        return [f"{left} = {right}{remark}" if left else remark for left, right, remark in rows]

    def _rows(
        self, name: Callable[[Signal], str], write: Callable[[Weighted], str]
    ) -> Iterator[tuple[str, str, str]]:
        """Both sides and a remark. The shifts of delay lines are left out."""
        form = self._realisation

        def sides(line: Sum) -> tuple[str, str]:
            time = "[k+1]" if line.target in form.states else "[k]"
            terms = [
                (sympy.S(weight), lagged(name(signal), signal.lag)) for weight, signal in line.terms
            ]
            return name(line.target) + time, write(terms)

        for index, phase in enumerate(form.phases):
            remark = f"   if k mod {len(form.phases)} = {index}" if len(form.phases) > 1 else ""
            yield from ((*sides(line), remark) for line in phase)
        if self._clamped:
            yield "", "", f"clamp {', '.join(f'{u}[k]' for u in form.inputs)}"
        yield from ((*sides(line), "") for line in form.update if not line.target.lag)

    def __repr__(self) -> str:
        return "\n  ".join([f"{self.kind.capitalize()}: {self.cost}", *self.equations()])

    def _repr_latex_(self) -> str:
        rows: list[Row] = [("", rf"\text{{{self.kind.capitalize()}: {self.cost}}}")]
        digits = min(self._digits, SHOWN_DIGITS)
        for left, right, remark in self._rows(_typeset, lambda terms: sum_latex(terms, digits)):
            aside = rf"\quad\text{{{remark.strip()}}}" if remark else ""
            rows.append((left, right + aside))
        return displayed(aligned(rows))


def _plain(signal: Signal) -> str:
    return str(replace(signal, lag=0))


def _typeset(signal: Signal) -> str:
    stem = rf"\mathrm{{{signal.stem}}}" if len(signal.stem) > 1 else signal.stem
    return stem if signal.index is None else f"{stem}_{{{signal.index}}}"


def structure(
    system: object,
    kind: str | None = None,
    *,
    word: object = None,
    clamped: bool = False,
    digits: int = DEFAULT_DIGITS,
) -> Structure:
    """A design, a saved design or a discrete transfer function in one structure.

    `kind` is "direct" (direct form I), "standard" (direct form II), "series" (biquads) or
    "parallel"; or "matrix", the default for state feedback and multivariable laws. `word` rounds
    the coefficients, as in `word_length`. `clamped` gives the arrangement whose states follow a
    limited u. The `system`'s coefficients are right to `digits`.

    Where T(1) = S(1), "series" and "parallel" work on the error `e` and the change of the
    reference, `dr`. In symbols, a factor that cannot be split stays one section.

    >>> structure("(2 + 3/z + 4/z^2)/(1 + 1/z)^3", "parallel").residues
    {(-1, 1): 4, (-1, 2): -5, (-1, 3): 3}
    >>> structure("3(z-0.2)/(z^2(z-0.5))", "series")
    Series: 3 delays, 3 multiplications, 2 additions
      w1[k] = 3 x[k-2] + 0.5 w1[k-1]
      y[k] = w1[k] - 0.2 w1[k-1]
    """
    return structure_of(
        read_controller(system), kind, word, require_flag("clamped", clamped), digits
    )


def structure_of(
    controller: Controller, kind: str | None, word: object, clamped: bool, digits: int
) -> Structure:
    name = controller.require(kind, clamped=clamped)
    if clamped and controller.design is None:
        raise DeadbeatError("A clamp limits a controller's output. Give a design, not a formula.")
    recipe = controller.form(name, clamped=clamped)
    held = None if word is None else read_word(word)
    if held:
        require_numeric(recipe.symbols, "Rounding")

    def compute(field: Balls) -> object:
        form = recipe(field).rounded(Rounder(field, held)) if held else recipe(field)
        realisation = form.realisation(clamped=clamped)
        if clamped:
            controller.require_no_windup(field, realisation, name)
        return cost_of(realisation), form.sections(field), realisation

    cost, sections, realisation = recipe.derived(compute).evaluate(digits)
    return Structure(name, cost, sections, realisation, digits, clamped)
