"""Check the derived predictor at any order: exact identities, and a seeded random plant."""

import random
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from derive.arithmetic.precision import require_digits
from derive.codegen.assignments import ONE, Assignment, Factor, Term
from derive.prediction.law import Predictor, predictor
from derive.prediction.size import expansion_terms
from verify.checks import LEAST_RSS_DIGITS, Check, decimal_text, rss_check
from verify.reference.algebra.context import Context, Real, context
from verify.reference.designs.predictor import Recursion

# These keep the check to seconds at any size.
_MOST_EXPANDED_TERMS = 60_000
_MOST_ROWS, _LEAST_ROWS, _TERMS_IN_ALL_ROWS = 1000, 2, 100_000

_IDENTITY = "exact identity in g, k, y, x and r"


@dataclass(frozen=True)
class OrderCheck:
    law: Predictor
    checks: tuple[Check, ...]
    max_rss: str
    too_large: tuple[str, ...]  # The forms that were not expanded, and so not checked.

    @property
    def passed(self) -> bool:
        return all(check.holds for check in self.checks)


def check_order(
    order: int,
    *,
    delay: int | None = None,
    taps: int | None = None,
    horizon: int | None = None,
    digits: int = 50,
    seed: int = 0,
) -> OrderCheck:
    """Check `derive.predictor` of this size against plain simulation of the model.

    The compact form is always proved, and the other two while they have at most 60,000 terms.
    `delay`, `taps` and `horizon` are the predictor's. The random plant comes from `seed`, and is
    run with `digits` digits.

    The kernels' root-sum-square error must be below 10^(5 - digits), with at least 15 digits.

    >>> check_order(4, delay=1).passed
    True
    """
    law = predictor(order, delay=delay, taps=taps, horizon=horizon)
    digits = max(require_digits(digits), LEAST_RSS_DIGITS)
    proofs = {"compact": _compact_holds, "expanded": _expanded_holds, "explicit": _explicit_holds}
    large = [f for f in ("expanded", "explicit") if expansion_terms(law, f) > _MOST_EXPANDED_TERMS]
    checks = [
        Check(f"The {form} form predicts y, and puts it on r", holds(law), _IDENTITY)
        for form, holds in proofs.items()
        if form not in large
    ]
    rows = _TERMS_IN_ALL_ROWS // ((law.delay + law.horizon) * (law.order + law.taps))
    rows = min(max(rows, _LEAST_ROWS), _MOST_ROWS)
    largest = _largest_rss(law, context(digits), random.Random(seed), rows)
    subject = f"On a random plant (seed {seed}) the RSS of each of {rows} rows"
    checks.append(rss_check(subject, largest, digits))
    return OrderCheck(law, tuple(checks), decimal_text(largest, digits), tuple(large))


def _compact_holds(law: Predictor) -> bool:
    """By induction: if the earlier lines are right, each line is the model's own equation."""
    lines = {line.name: line for line in law.equations("compact").assignments}
    weights: dict[Factor, list[Term]] = {ONE: [Term(())]}

    def multiplied_out(terms: Iterable[Term]) -> list[Term]:
        return [
            Term((*inner.factors, *rest), negative != inner.negative)
            for (first, *rest), negative in terms
            for inner in weights.get(first, [Term((first,))])
        ]

    def model(time: int, planned: bool) -> list[Term]:
        def output(at: int) -> str:
            if at >= law.delay:
                return "r" if planned else f"C{at - law.delay}"
            return f"p{at}" if at > 0 else f"y{-at}"

        inputs = [(f"k{tap + 1}", time - law.delay - tap) for tap in range(law.taps)]
        return [
            *(Term((f"g{i}", output(time - 1 - i))) for i in range(law.order)),
            *(Term((k, f"x{-at}")) for k, at in inputs if at < 0),
            *(Term((k, f"U{at}")) for k, at in inputs if at >= 0 and planned),
        ]

    for name, line in lines.items():
        if name[0] == "w":
            weights[name] = multiplied_out(line.terms)
    for time in range(1, law.delay + law.horizon):
        line = lines[f"p{time}" if time < law.delay else f"C{time - law.delay}"]
        if line.divisor is not None or not _same_sum(line.terms, model(time, planned=False)):
            return False
    weights["C0"] = list(lines["C0"].terms)
    # divisor * U = numerator says y = r exactly when y + numerator = r + divisor * U.
    return all(
        _same_sum(
            [*model(law.delay + index, planned=True), *multiplied_out(lines[name].terms)],
            [Term(("r",)), Term((str(lines[name].divisor), name))],
        )
        for index, name in enumerate(law.names("U"))
    )


def _same_sum(left: Iterable[Term], right: Iterable[Term]) -> bool:
    balance: Counter[tuple[str, ...]] = Counter()
    for side, terms in ((1, left), (-1, right)):
        for factors, negative in terms:
            balance[tuple(sorted(map(str, factors)))] += -side if negative else side
    return not any(balance.values())


class _Polynomials:
    """One form of the law beside the model, with every symbol a polynomial variable."""

    def __init__(self, law: Predictor, form: str) -> None:
        groups: Mapping[str, tuple[str, ...]] = law.groups("gkyxU") | {"r": ("r",)}
        self.ring = fmpz_mpoly_ctx.get(sum(groups.values(), ()), "lex")
        self.values = dict(zip(self.ring.names(), self.ring.gens(), strict=True))
        g, k, self.y, self.x, self.inputs, (self.r,) = (
            [self.values[name] for name in names] for names in groups.values()
        )
        self.model = Recursion(g, k, law.delay)
        lines = {line.name: line for line in law.equations(form).assignments}
        self.values |= {name: self._numerator(lines[name]) for name in law.names("C")}
        free = self.model.reached([0] * law.horizon, self.y, self.x)
        self.predicts = free == [self.values[name] for name in law.names("C")]
        self.numerators = [self._numerator(lines[name]) for name in law.names("U")]
        self.divisors = [self._factor(lines[name].divisor) for name in law.names("U")]

    def _factor(self, factor: Any) -> Any:
        if not isinstance(factor, fmpz_mpoly):
            return self.values[str(factor)]
        return factor.project_to_context(self.ring)

    def _numerator(self, line: Assignment) -> Any:
        return sum(
            prod(map(self._factor, factors), start=-1 if negative else 1)
            for factors, negative in line.terms
        )


def _expanded_holds(law: Predictor) -> bool:
    form = _Polynomials(law, "expanded")
    outputs = form.model.reached(form.inputs, form.y, form.x)
    rows = zip(outputs, form.numerators, form.divisors, form.inputs, strict=True)
    return form.predicts and all(y + top == form.r + bottom * u for y, top, bottom, u in rows)


def _explicit_holds(law: Predictor) -> bool:
    form = _Polynomials(law, "explicit")
    # The model is linear, so scaling every signal clears the denominators.
    scale = form.model.k[0] ** law.horizon
    inputs = [top * (scale / low) for top, low in zip(form.numerators, form.divisors, strict=True)]
    y, x = ([scale * sample for sample in known] for known in (form.y, form.x))
    return form.predicts and form.model.reached(inputs, y, x) == [scale * form.r] * law.horizon


def _largest_rss(law: Predictor, ctx: Context, source: random.Random, rows: int) -> Real:
    """The errors of the kernels' predictions and of their plans, in the simulated plant."""

    def draw(count: int, scale: int = 1) -> list[Real]:
        return [
            ctx.mpf(source.randint(-(10**9), 10**9)) / (10**9 + 7) / scale for _ in range(count)
        ]

    # Small coefficients make the plant and its inverse stable, so that errors do not grow.
    g = draw(law.order, law.order)
    k = [2 + draw(1)[0], *draw(law.taps - 1, law.taps)]
    model = Recursion(g, k, law.delay)
    predict, plan = (law.kernel("mpmath", returns=group, digits=ctx.dps) for group in "CU")
    largest = ctx.zero
    for _ in range(rows):
        y, x, (r,) = draw(law.order), draw(law.delay + law.taps - 2), draw(1)
        free = model.reached([0] * law.horizon, y, x)
        errors = [ours - true for ours, true in zip(predict(g, k, y, x, r), free, strict=True)]
        errors += [output - r for output in model.reached(list(plan(g, k, y, x, r)), y, x)]
        largest = max(largest, ctx.norm(errors))
    return largest
