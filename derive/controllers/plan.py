"""A plan of several inputs that is applied whole: a law that varies with time."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.arithmetic.field import Field, Polynomial
from derive.codegen.realisation import Realisation
from derive.controllers.entries import LawEntries, Written
from derive.controllers.law import Polynomials, Rounding
from derive.controllers.polynomial import P, PolynomialLaw, Shown, direct_form
from derive.limits import MAX_ORDER
from derive.text.latex import Row, Typeset, sum_latex
from derive.text.plain import sum_text
from derive.text.statements import Letters


@dataclass(frozen=True)
class PlanLaw(PolynomialLaw[P]):
    """Sample k uses the law `plan[k % len(plan)]`. R, S and T repeat the first of them."""

    plan: Sequence[PolynomialLaw[P]]

    key = "plan"

    @classmethod
    def read(cls, entries: LawEntries, outputs: int, inputs: int) -> "PlanLaw[Written]":
        parts = (entries, *entries.parts("plan", MAX_ORDER))
        first, *plan = (PolynomialLaw.read(part, outputs, inputs) for part in parts)
        return PlanLaw(**vars(first), plan=plan)

    @property
    def stride(self) -> int:
        return len(self.plan)

    def entries(self) -> dict[str, object]:
        return vars(self) | {"plan": [part.entries() for part in self.plan]}

    def polynomials(self: "PlanLaw[Polynomial]", field: Field) -> Sequence[Polynomials]:
        return [(part.R, part.S, part.T) for part in self.plan]

    def normalised(self: "PlanLaw[Polynomial]") -> PolynomialLaw[Polynomial]:
        return taking_turns([part.normalised() for part in self.plan])

    def realisation(self: "PlanLaw[Polynomial]") -> Realisation:
        return direct_form(self.plan)

    def rounded(self: "PlanLaw[Polynomial]", rounding: Rounding) -> PolynomialLaw[Polynomial]:
        return taking_turns([part.rounded(rounding) for part in self.plan])

    def lines(self: "PlanLaw[Shown]", digits: int) -> list[str]:
        samples = ["k", *(f"k+{age}" for age in range(1, len(self.plan)))]
        return [
            f"  A plan is made every {self.stride} samples. At k = 0, {self.stride}, ...:",
            *(
                f"  u[{samples[age]}] = {sum_text(part.terms(age), digits)}"
                for age, part in enumerate(self.plan)
            ),
        ]

    def equation_lines(self, digits: int) -> list[str]:
        return []

    def as_fraction(self, letters: Letters, digits: int) -> list[Typeset]:
        return []

    def statements(self: "PlanLaw[Shown]", letters: Letters, digits: int) -> list[Typeset]:
        shown = [letters.equation(f"k = 0, {self.stride}, {2 * self.stride}, ...")]
        for age, part in enumerate(self.plan):
            terms = [(weight, *letters.written(name)) for weight, name in part.terms(age)]
            text, latex = letters.written(f"u[k+{age}]" if age else "u[k]")
            row = latex, sum_latex([(weight, name) for weight, _, name in terms], digits)
            total = sum_text([(weight, name) for weight, name, _ in terms], digits)
            shown.append(Typeset((row,), f"{text} = {total}"))
        return shown

    def latex_rows(self: "PlanLaw[Shown]", digits: int | None = None) -> list[Row]:
        rows = [("k", rf"0,\ {self.stride},\ {2 * self.stride},\ \ldots")]
        for age, part in enumerate(self.plan):
            terms = [(weight, name.replace("-", "{-}")) for weight, name in part.terms(age)]
            rows.append((f"u[k{{+}}{age}]" if age else "u[k]", sum_latex(terms, digits)))
        return rows


def taking_turns(laws: Sequence[PolynomialLaw[P]]) -> PolynomialLaw[P]:
    """A plan of these laws, or the law itself if there is only one."""
    return laws[0] if len(laws) == 1 else PlanLaw(laws[0].R, laws[0].S, laws[0].T, laws)
