"""A plant with some of its symbols left free to vary, and the ranges that they vary over."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import sympy

from derive.analysis.plant_families.domain import Range, require_defined
from derive.analysis.plant_families.family import Family
from derive.analysis.real_plant import RealPlant
from derive.arithmetic.precision import Recipe
from derive.arithmetic.symbols import expression_sign
from derive.controllers.law import Law
from derive.designs.measured import with_state_measured
from derive.designs.problem import Problem, pose
from derive.errors import DeadbeatError, excerpt, require_numeric
from derive.model.systems import Discrete
from derive.reading.builders import Given
from derive.reading.containers import as_sequence
from derive.reading.formulas.lists import split_list
from derive.reading.formulas.parser import parse
from derive.reading.plant_files import opened
from derive.reading.plant_formulas import substituted
from derive.reading.settings import Settings
from derive.spelling import option, task
from derive.text.plain import exact_text, number_text
from derive.text.recommended import FOR_STATES

_PERCENT = re.compile(r"\s*(\+/?-|±|[-+])?\s*(\d{1,9}(?:\.\d{1,20})?)\s*%\s*")


@dataclass(frozen=True)
class VariedPlant:
    """`free` has a symbol of its own for each varied name, and `nominal` the values as given.

    `ranges` is empty if the names came without any. `source` and `period` are as they were given.
    """

    source: object
    period: object
    nominal: RealPlant
    free: RealPlant
    symbols: dict[str, sympy.Symbol]
    ranges: tuple[Range, ...]
    given: dict[str, object]
    settings: Settings
    # Whether the law measures the plant's state, in place of its outputs.
    reads_state: bool = False

    def nominal_value(self, name: str) -> sympy.Expr | None:
        return dict.get(self.settings, name)

    @property
    def plant_names(self) -> set[str]:
        """The varied names that the plant has. The others are the period's or a controller's."""
        return {name for name, symbol in self.symbols.items() if symbol in self.free.given.symbols}

    @property
    def period_names(self) -> set[str]:
        return {name for name, symbol in self.symbols.items() if self.free.period.has(symbol)}

    @property
    def own_names(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """Takes a formula back to the names that the user typed."""
        return {symbol: sympy.Symbol(name) for name, symbol in self.symbols.items()}

    def model_symbol(self, name: str) -> sympy.Symbol:
        """For the value that a controller assumes, beside the true one."""
        taken = {*self.settings, *self.settings.asked, *map(str, self.nominal.given.symbols)}
        return fresh_symbol(f"{name}_model", taken)

    def settings_with(self, names: Collection[str]) -> Settings:
        """The values as given, but with these names left free to vary."""
        changed = {name: self.symbols[name] for name in names}
        return _posed(self.source, self.period, changed, self.given).settings

    def unknown_name(self, name: str, owners: str = "the plant") -> DeadbeatError:
        names = sorted({*self.settings.asked, *map(str, self.nominal.given.symbols)} - {name})
        known = f"The symbols are {', '.join(names)}" if names else "There are no other symbols"
        is_loop = isinstance(self.source, Mapping) and "controller" in self.source
        saved = (
            f" To judge the file's own controller, give it with {option('controller')}."
            if is_loop
            else ""
        )
        return DeadbeatError(
            f"{excerpt(name)} is not a symbol of {owners}, so it cannot vary. {known}. Write the "
            f'plant with the symbol in it, as in "1/(L s + R)".{saved}'
        )

    def family(self, law: Recipe[Law]) -> Family:
        """The law around the plant, once that is known to be defined over the ranges."""
        others = self.free.given.symbols | self.free.period.free_symbols | law.symbols
        require_numeric(others - {*self.symbols.values()}, "A range")
        family = Family(self.free, tuple(self.symbols.values()), law)
        require_defined(family, self.ranges)
        for corner in product(*((span.low, span.high) for span in self.ranges)):
            self._require_corner(family, dict(zip(self.symbols, corner, strict=True)))
        return family

    def at(self, values: Sequence[sympy.Expr]) -> RealPlant:
        """The plant with a value for each varied name."""
        changed = dict(zip(self.symbols, values, strict=True))
        plant = _posed(self.source, self.period, changed, self.given).plant
        return replace(plant, given=with_state_measured(plant.given)) if self.reads_state else plant

    def require_single_loop(self) -> None:
        if (shape := self.nominal.shape) != (1, 1):
            raise DeadbeatError(
                "For a range this method needs one input and one output, and the plant has "
                f"{shape[1]} and {shape[0]}. Design each axis as its own loop, such as "
                f"1/(L s + R), or the whole plant with the method {FOR_STATES}."
            )

    def description(self) -> object:
        """The plant for a document, with the varied names as its only symbols."""
        names = Settings()
        names.update({symbol.name: sympy.Symbol(name) for name, symbol in self.symbols.items()})
        return substituted(self.free.given, names).description()

    def holding(self, name: str) -> "VariedPlant":
        """With one of the parameters back at its nominal value."""
        rest = {span.name: (span.low, span.high) for span in self.ranges if span.name != name}
        return read_varied(self.source, self.period, rest, self.given, reads_state=self.reads_state)

    def _require_corner(self, family: Family, corner: dict[str, sympy.Expr]) -> None:
        values = {self.symbols[name]: value for name, value in corner.items()}
        try:
            if self.free.period.xreplace(values) == 0:
                # No loop runs there, but a range may start there, as an open interval does.
                if all(delay.xreplace(values).is_finite for delay in family.delays):
                    return
                raise DeadbeatError("Its dead time is endless in samples. Start the range higher.")
            plant = _posed(self.source, self.period, corner, self.given).plant
            if plant.is_continuous:
                plant.lags  # noqa: B018 - It refuses a dead time of too many samples.
        except DeadbeatError as error:
            place = ", ".join(f"{name} = {exact_text(value)}" for name, value in corner.items())
            raise DeadbeatError(
                f"The range reaches a plant that is not defined, at {place}: {error}"
            ) from None


def ranges_text(ranges: Sequence[Range]) -> str:
    spans = (f"{r.name} from {exact_text(r.low)} to {exact_text(r.high)}" for r in ranges)
    return " and ".join(spans)


def place_text(ranges: Sequence[Range], values: Sequence[sympy.Expr]) -> str:
    return ", ".join(f"{r.name} = {number_text(v, 6)}" for r, v in zip(ranges, values, strict=True))


def read_varied(
    plant: object,
    period: object,
    vary: object,
    values: Given,
    keyword: str = "vary",
    *,
    reads_state: bool = False,
) -> VariedPlant:
    """`vary` is "NAME=FROM:TO" or a name, a list of those, or a table of names and ranges."""
    if isinstance(plant, Discrete) and plant.origin is not None:
        plant, period = plant.origin, plant.period if period is None else period
    source, settings = opened(plant), Settings()
    settings.add({} if values is None else values)
    given = {_name(name): value for name, value in (values or {}).items()}
    nominal = pose(source, period, "exact", settings).plant
    asked = _asked(vary, keyword)
    taken = {*settings, *settings.asked, *map(str, nominal.given.symbols)}
    symbols = {name: fresh_symbol(f"{name}_true", taken) for name in asked}
    free = _posed(source, period, symbols, given).plant
    ranges = tuple(_range(name, ends, settings) for name, ends in asked.items() if ends is not None)
    if 0 < len(ranges) < len(asked):
        other = ", or none for the condition in symbols" if keyword == "vary" else ""
        raise DeadbeatError(f"Give every varied name a range{other}.")
    if reads_state:
        nominal, free = (replace(p, given=with_state_measured(p.given)) for p in (nominal, free))
    varied = VariedPlant(
        source, period, nominal, free, symbols, ranges, given, settings, reads_state
    )
    if keyword == "tolerate":
        _require_plant_names(varied)
    return varied


def _require_plant_names(varied: VariedPlant) -> None:
    for name in varied.symbols:
        if name in varied.period_names:
            raise DeadbeatError(
                f"{name} sets the period, and a design tolerates only a symbol of the plant. Find "
                f"the periods at which a loop is stable with: {task('robust')}"
            )
        if name not in varied.plant_names:
            raise varied.unknown_name(name)


def varied_names(vary: object) -> list[str]:
    return list(_asked(vary, "vary"))


def fresh_symbol(name: str, taken: Collection[str]) -> sympy.Symbol:
    numbered = (name + str(count) * (count > 1) for count in range(1, len(taken) + 2))
    return sympy.Symbol(next(each for each in numbered if each not in taken))


def _posed(
    source: object, period: object, changed: Mapping[str, sympy.Expr], given: Mapping[str, object]
) -> Problem:
    """A value that is given in terms of a changed one follows it."""
    settings = Settings()
    settings.update(changed)
    settings.add(given)
    return pose(source, period, "exact", settings)


def _name(given: object) -> str:
    text = str(given).strip()
    symbol = parse(text) if text else None
    if not isinstance(symbol, sympy.Symbol) or symbol.name in ("s", "z"):
        raise DeadbeatError(
            f"'{excerpt(text)}' is not a symbol that can vary. Write NAME=FROM:TO, as in L=1mH:4mH."
        )
    return str(symbol.name)


def _asked(vary: object, keyword: str) -> dict[str, object]:
    pairs: list[tuple[object, object]] = []
    if isinstance(vary, Mapping):
        pairs += vary.items()
    else:
        items = None if isinstance(vary, str) else as_sequence(vary)
        for item in [vary] if items is None else items:
            name, equals, ends = str(item).partition("=")
            pairs.append((name, ends if equals else None))
    asked = {_name(name): ends for name, ends in pairs}
    if not asked or vary is None:
        example = option(**{keyword: "NAME=FROM:TO"})
        raise DeadbeatError(f"Say what varies, with {example}.")
    if len(asked) < len(pairs):
        raise DeadbeatError("One name is varied twice. Give each name one range.")
    return asked


def _range(name: str, given: object, settings: Settings) -> Range:
    ends = split_list(given, ":") if isinstance(given, str) else as_sequence(given)
    if "%" in str(given):
        ends = _percentages(name, given, settings)
    if ends is None or len(ends) != 2 or "" in map(str, ends):
        raise DeadbeatError(
            f"The range of {name} is '{excerpt(given)}'. Give its two ends, as {name}=FROM:TO, or "
            f"a tolerance, as {name}=30%."
        )
    low, high = (_value(name, end, settings) for end in ends)
    if expression_sign(high - low) != 1:
        raise DeadbeatError(
            f"The range of {name}, from {exact_text(low)} to {exact_text(high)}, is empty. "
            "Give the lower end first, and a higher one after it."
        )
    return Range(name, low, high)


def _percentages(name: str, given: object, settings: Settings) -> list[sympy.Expr]:
    """30% is that much either way. Two ends are changes if both have a sign, and else shares."""
    parts = given.split(":") if isinstance(given, str) else as_sequence(given) or ()
    found = [match for part in parts if (match := _PERCENT.fullmatch(str(part)))]
    signs, shares = [each[1] for each in found], [sympy.Rational(each[2]) / 100 for each in found]
    if len(parts) == len(found) == 1 and signs[0] not in ("+", "-"):
        shares = [1 - shares[0], 1 + shares[0]]
    elif len(parts) == len(found) == 2 and signs[0] in ("+", "-") and signs[1] in ("+", "-", None):
        shares = [1 - x if sign == "-" else 1 + x for sign, x in zip(signs, shares, strict=True)]
    elif len(parts) != 2 or signs != [None, None]:
        raise DeadbeatError(
            f"The range of {name} is '{excerpt(given)}'. In percent, write {name}=30% for that "
            f"much either way, or the two ends, as {name}=-30%:+10% or {name}=70%:110%."
        )
    nominal = dict.get(settings, name)
    if nominal is None or not nominal.is_number or nominal == 0:
        raise DeadbeatError(
            "A range in percent needs a nominal value other than 0. Add "
            f"{option(values={name: ...})}, or give the ends as {name}=FROM:TO."
        )
    return [nominal * share for share in shares][:: expression_sign(nominal)]


def _value(name: str, given: object, settings: Settings) -> sympy.Expr:
    """As --set would read it, with its unit. It may use the nominal values, as in 0.5*L."""
    reader = Settings()
    reader.update(settings)
    # The same first letter, since that tells which unit a single letter is.
    alias = fresh_symbol(f"{name}_end", settings).name
    try:
        reader.add({alias: given})
    except DeadbeatError as error:
        raise DeadbeatError(f"In the range of {name}: {error}".replace(alias, name)) from None
    if reader[alias].free_symbols or reader.as_units.keys() & settings.asked:
        raise DeadbeatError(
            f"The range of {name} has the end '{excerpt(given)}'. Give a number, or one with a "
            "whole unit such as 2mH."
        )
    return reader[alias]
