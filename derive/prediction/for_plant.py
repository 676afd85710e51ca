"""The predictor's equations for one plant, with its numbers or symbols filled in."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from itertools import islice, repeat

import sympy

from derive.arithmetic import polynomials
from derive.arithmetic.field import Field, Polynomial
from derive.arithmetic.precision import DEFAULT_DIGITS, require_digits
from derive.codegen.assignments import Assignment, Numeral, Term
from derive.codegen.equations import Equations, Signature
from derive.errors import DeadbeatError, require_choice
from derive.model.discrete import DiscreteTransferFunction
from derive.prediction import forms
from derive.prediction.derivation import Combination, Model, planned_inputs, targeted_predictions
from derive.prediction.law import Predictor, predictor
from derive.prediction.size import READABLE_TERMS, expansion_terms
from derive.reading.summary import plant_line, symbol_hints
from derive.reading.values import Number
from derive.sampling.sample import sample
from derive.spelling import task
from derive.text.plain import exact_text, formula_text, number_text

MODELS = {"exact": "zoh", "cascade": "cascade"}
MAX_SYMBOLIC_TERMS = 400


def plant_equations(
    plant: object,
    period: Number | None = None,
    *,
    model: str = "exact",
    horizon: int | None = None,
    form: str | None = None,
    digits: int = DEFAULT_DIGITS,
    values: Mapping[str | sympy.Symbol, object] | None = None,
) -> Equations:
    """The predictor for a plant behind a zero-order hold. Every number is right to `digits`.

    The order, delay and taps are those of the sampled plant. The law cancels the plant's zeros,
    so it need not be stable: `derive.design(..., method="predictor")` judges the loop.

    `period` is the sampling period, and `values` gives numbers to the plant's symbols. `model` is
    "exact", or "cascade" for Barrett's approximation. `horizon` is the number of planned inputs,
    by default the order. `form` is "compact", "expanded" or "explicit"; the default is expanded
    while that is readable.

    Generated code has no g and k, and takes the plant's symbols after r, in sorted order. A symbol
    may not have a name that the equations use.

    >>> plant_equations("1/(s+1)", 0.1, digits=4)
    C0 = 0.9048*y0
    U0 = (r - C0)/0.09516
    """
    require_choice("model", model, MODELS)
    digits = require_digits(digits)
    sampled = sample(plant, period, method=MODELS[model], values=values).transfer_function()

    def in_field(field: Field) -> Model:
        return _model(field, *sampled.polynomials(field))

    coefficients = sampled.recipe.derived(in_field).evaluate(digits)
    size = {"delay": coefficients.delay, "taps": len(coefficients.k), "horizon": horizon}
    law = predictor(len(coefficients.g), **size)
    form = _chosen_form(law, form, symbolic=bool(sampled.symbols))

    def factor(value: sympy.Expr) -> sympy.Expr | Numeral:
        return value if value.free_symbols else Numeral(number_text(value, digits))

    def rows(derivation: Callable[[Model, Field], Iterable[Combination]]) -> list[Combination]:
        # Combining the rounded g and k instead would spoil the last digits, or all of them.
        recipe = sampled.recipe.derived(lambda f: list(derivation(in_field(f), f)))
        return [{s: factor(value) for s, value in row.items()} for row in recipe.evaluate(digits)]

    if form == "compact":
        named = zip(law.names("g") + law.names("k"), coefficients.g + coefficients.k, strict=True)
        assignments = [Assignment(name, (Term((factor(value),)),)) for name, value in named]
        assignments += forms.compact(law)
    else:
        predicted = rows(lambda m, _: targeted_predictions(m, law.horizon))
        if form == "expanded":
            assignments = forms.expanded(law, predicted)
        else:
            planned = rows(lambda m, field: islice(planned_inputs(m, field.one), law.horizon))
            assignments = forms.free_responses(law, predicted)
            assignments += forms.explicit_inputs(law, planned, repeat(None))
    symbols = tuple(sorted(symbol.name for symbol in sampled.symbols))
    _require_free_names(symbols, law, assignments)
    signature = Signature(law.groups("yx"), ("r", *symbols), law.groups("CU"))
    description = (*law.description(form), *_about(sampled, model))
    return Equations(tuple(assignments), signature, description, form, asdict(law))


def _model(field: Field, b: Polynomial, a: Polynomial) -> Model:
    if not b:
        raise DeadbeatError("The sampled plant is zero, so no input can move its output.")
    delay = polynomials.leading_zeros(field, b)
    if not delay:
        raise DeadbeatError(
            "The plant passes its input straight to its output, and the predictor needs a delay "
            "of at least one sample. Add the loop's own delay or lag to the plant."
        )
    return Model([-coefficient for coefficient in a[1:]] or [field.zero], b[delay:], delay)


def _chosen_form(law: Predictor, form: str | None, *, symbolic: bool) -> str:
    if form is None:
        terms = law.horizon * (law.order + law.delay + law.taps)
        return "compact" if symbolic or terms > READABLE_TERMS else "expanded"
    require_choice("form", form, forms.FORMS)
    if symbolic and form != "compact" and expansion_terms(law, form) > MAX_SYMBOLIC_TERMS:
        raise DeadbeatError(
            f"With this plant's symbols in them, the {form} equations would be too long to use. "
            "Use the compact form, or give the symbols values."
        )
    return form


def _require_free_names(
    symbols: tuple[str, ...], law: Predictor, assignments: list[Assignment]
) -> None:
    taken = {"r", *law.names("y"), *law.names("x"), *(line.name for line in assignments)}
    if clashes := [symbol for symbol in symbols if symbol in taken]:
        raise DeadbeatError(
            f"The equations use the name {clashes[0]} themselves, so it cannot be a symbol of the "
            "plant. Rename it, or give it a value."
        )


def _about(sampled: DiscreteTransferFunction, model: str) -> list[str]:
    text = (sampled.origin or sampled).description()
    lines = [f"Plant: {text}, period {exact_text(sampled.period)}."]
    lines += [plant_line(sampled, None, lead="Read as")]
    lines += [*symbol_hints(sampled, None), *sampled.notes]
    if model == "cascade":
        lines.append("The model is a cascade of held sections, which only approximates the plant.")
    if sampled.symbols:
        assumed = ["every symbol is positive", *map(formula_text, sampled.conditions)]
        lines.append(f"Assumes: {'; '.join(assumed)}.")
    return [*lines, f"The law cancels the plant's zeros. Check the loop with: {task('design')}."]
