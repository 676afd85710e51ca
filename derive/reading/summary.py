"""How a plant was read, for the opening of a report."""

import re
from collections.abc import Iterator, Sequence
from typing import cast

import sympy

from derive.errors import PERIOD_NAMES, excerpt
from derive.model.complex_form import typed
from derive.model.continuous import StateSpace, TransferFunction, ratio_text
from derive.model.linear_system import LinearSystem
from derive.model.systems import System, period_of
from derive.reading.formulas.units import is_unit
from derive.spelling import option
from derive.text.plain import DECIMALS, exact_text, in_style, number_text, polynomial_text, style_of
from derive.text.words import counted

_DIGITS = 6
_LONGEST_FORMULA = 90
_MOST_PATHS = 16
_MOST_NAMES = 12
_MOST_DELAYS = 6
# A gain times s, which may be what copying has left of gain*e^(-L s).
_GAIN_OR_DELAY = re.compile(r"-?([\d.]+)e-([1-9]\d*)s ?/")
_FOREIGN_NUMBER = re.compile(
    r"(?<![\w.])(?:[\d.]+(?:([dDf]\d+)|([dDfQb])[-+]\d+)|\d*\.\d*(f))(?![\d_.])"
)


def plant_line(system: System, period: sympy.Expr | None, lead: str = "Plant") -> str:
    """One line, made from the coefficients that were understood and not from the text.

    >>> from derive import plant
    >>> plant_line(plant("K e^(-2s)/(s(s+1))"), sympy.Rational(1, 10))
    'Plant: K/(s^2 + s), continuous, order 2, delay 2 s, period 0.1 s; free symbol K.'
    """
    system, period = _as_given(system, period)
    facts = [_form(system), "discrete" if system.is_discrete else "continuous"]
    facts += filter(None, (_order(system), _delay(system), *_fittings(system)))
    if period is not None:
        facts.append(f"period {_time(period)}")
    names = _free_names(system, period)
    shown = ", ".join(excerpt(name, 20) for name in names[:_MOST_NAMES])
    if len(names) > _MOST_NAMES:
        shown += ", ..."
    symbols = f"; free {'symbols' if len(names) > 1 else 'symbol'} {shown}" if names else ""
    return f"{lead}: {', '.join(facts)}{symbols}."


def symbol_hints(system: System, period: sympy.Expr | None) -> list[str]:
    """A sentence for each free symbol, or other reading, that may not have been meant."""
    system, period = _as_given(system, period)
    hints = []
    for name in _free_names(system, None):
        if name in ("i", "j"):
            hints.append(
                f"{name} is read as a real, positive symbol, not as the imaginary unit. Write "
                "that as 1j, as in 1j*w."
            )
        elif re.fullmatch(r"j_?(w|omega)\w*", name):
            hints.append(f"{name} is read as one real symbol. For a product, write 1j*{name[1:]}.")
        elif name in PERIOD_NAMES and period is not None and period.is_number:
            hints.append(
                f"{name} is a free symbol, not the period. If it is the period, add "
                f"{option(values={name: exact_text(period)})}."
            )
        elif name in ("Pi", "PI"):
            hints.append(f"{name} is read as a symbol. For the number, write pi.")
        elif found := _glued_to_number(name, system):
            hints.append(
                f"{found} is read as a product with the symbol {name}. If it is one number, write "
                "it as in 2.5e-3."
            )
        elif name == "is":
            hints.append("The name 'is' is read as one symbol. For a product, write i*s.")
        elif is_unit(name):
            hints.append(
                f"{name} is read as a symbol, not as a unit. Units go in {option('values')}."
            )
    if not isinstance(system, TransferFunction):
        return hints
    if system.symbols and system.delay == 0 and len(system.numerator + system.denominator) == 2:
        hints.append("The plant has no s or z, so it is read as a plain gain.")
    if match := _GAIN_OR_DELAY.match(system.text or ""):
        gain, lag = match.groups()
        hints.append(
            f"{gain}e-{lag}s is read as a number times s. For a delay, write {gain}*exp(-{lag}*s)."
        )
    return hints


def _glued_to_number(name: str, system: System) -> str | None:
    """The typed text in which the name may be another tool's exponent or suffix: 2d0, or 0.5f."""
    typed_text = " ".join(
        getattr(entry, "text", None) or "" for row in system.ratios for entry in row
    )
    found = (match for match in _FOREIGN_NUMBER.finditer(typed_text) if name in match.groups())
    return next((match[0] for match in found), None)


def _as_given(system: System, period: sympy.Expr | None) -> tuple[System, sympy.Expr | None]:
    """A sampled system is told as the continuous one that it came from."""
    return cast(System, system.origin or system), period_of(system) or period


def _free_names(system: System, period: sympy.Expr | None) -> list[str]:
    return sorted({str(symbol) for symbol in system.symbols | (period or sympy.S.One).free_symbols})


def _form(system: System) -> str:
    if system.is_single_ratio:
        return _ratio(system)
    if isinstance(system, StateSpace) and system.complex_ratio:
        return f"{_ratio(system.complex_ratio)}, complex"
    outputs, inputs = (count // (1 + system.channels.is_complex) for count in system.shape)
    channels = f"{counted(inputs, 'input')} and {counted(outputs, 'output')}"
    if system.has_states:
        kind = "complex state space" if system.channels.is_complex else "state space"
        return f"{kind} with {channels}"
    if inputs * outputs <= 4:
        rows = "; ".join(", ".join(map(_ratio, row)) for row in system.ratios)
        if len(rows) <= _LONGEST_FORMULA:
            return f"[{rows}]"
    return f"transfer matrix with {channels}"


def _ratio(system: LinearSystem) -> str:
    if isinstance(system, TransferFunction):
        sides, variable = system.descending(), system.variable
        powers = [range(len(side))[::-1] for side in sides]
    else:
        sides, variable = system.coefficients(), "z"
        powers = [range(0, -len(side), -1) for side in sides]
    for most in (None, 3, 1):
        top, bottom = (_terms(*pair, variable, most) for pair in zip(sides, powers, strict=True))
        text = top if bottom == "1" else ratio_text(top, bottom)
        text = re.sub(r"^\((-[\d.]+)\)/", r"\1/", text)
        if len(text) <= _LONGEST_FORMULA:
            return text
    return "transfer function"


def _terms(side: Sequence[sympy.Expr], powers: range, variable: str, most: int | None) -> str:
    """The polynomial, with only its first `most` terms and its last."""
    terms = [(c, power) for c, power in zip(side, powers, strict=True) if c != 0]

    def text(chosen: list[tuple[sympy.Expr, int]]) -> str:
        return polynomial_text(
            [_coefficient(c) for c, _ in chosen], variable, [n for _, n in chosen], _DIGITS
        )

    if most is None or len(terms) <= most + 1:
        return text(terms)
    return f"{text(terms[:most])} + ... + {text(terms[-1:])}".replace("... + -", "... - ")


def _coefficient(value: sympy.Expr) -> sympy.Expr:
    """A complex number is shown in decimals, as a real one is. So is a symbol's long factor."""
    if value.free_symbols and style_of([value]) == DECIMALS:
        return in_style(typed(value), DECIMALS)
    if not (value.is_number and value.has(sympy.I)):
        return typed(value)
    text = number_text(value, _DIGITS)
    return sympy.Symbol(text[2:] if text.startswith("0+") else f"({text})")


def _order(system: System) -> str:
    if not (system.has_states or system.is_single_ratio):
        most = max(_degree(entry) for row in system.ratios for entry in row)
        return f"entries up to order {most}"
    return f"order {_degree(system) // (1 + system.channels.is_complex)}"


def _degree(system: LinearSystem) -> int:
    if not system.is_discrete:
        return system.order
    return int(system.A.rows) if system.has_states else max(map(len, system.coefficients())) - 1


def _delay(system: System) -> str:
    if system.is_discrete and system.is_single_ratio:
        samples = next((k for k, c in enumerate(system.b) if c != 0), 0)
        return f"delay {counted(samples, 'sample')}" if samples else ""
    rows = system.ratios or [[system]]
    delays = [lag for row in rows for entry in row for lag in getattr(entry, "delays", ())]
    if not any(delays):
        return "no delay" if delays and not system.output_delays else ""
    if len(rows) > 1 and len({*delays}) > 1 and len(delays) <= _MOST_PATHS:
        table = (", ".join(number_text(e.delays[0], _DIGITS) for e in row) for row in rows)
        unit = " s" if all(lag.is_number for lag in delays) else ""
        return f"delays [{'; '.join(table)}]{unit}"
    return _delay_list(delays)


def _fittings(system: System) -> Iterator[str]:
    channels = system.channels
    if system.output_delays:
        yield f"output {_delay_list(system.output_delays)}"
    if (speed := system.frame_speed) is not None:
        yield f"frame speed {_with_unit(speed, 'rad/s')}"
    if count := channels.disturbance_inputs // (1 + channels.is_complex):
        yield counted(count, "disturbance input")
    for listed in channels.entries().values():
        yield f"tracked outputs {listed}"


def _delay_list(delays: Sequence[sympy.Expr]) -> str:
    if len({*delays}) == 1:
        return f"delay {_time(delays[0])}"
    shown = [*map(_time, delays[:_MOST_DELAYS])]
    return f"delays {' | '.join([*shown, '...'] if len(delays) > _MOST_DELAYS else shown)}"


def _time(value: sympy.Expr) -> str:
    return _with_unit(value, "s")


def _with_unit(value: sympy.Expr, unit: str) -> str:
    text = number_text(value, _DIGITS)
    return f"{text} {unit}" if value.is_number else text
