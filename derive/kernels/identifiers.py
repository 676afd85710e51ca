"""Symbols as the arguments of a function in C or Python."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from derive.codegen.tokens import MAX_NAME_LENGTH, require_identifier
from derive.errors import DeadbeatError

# What the code itself uses. Code for C is judged by running it in Python, so that counts for both.
_OWN = (
    r"state|tuned|\w+_(per_\w+|finite|product_error|state)"
    r"|self|math|range|abs|ValueError|ArithmeticError"
)
# C adds what its common libraries define beyond the standard.
_TAKEN = {
    "C": rf"{_OWN}|[jy][01n]|gamma|I|complex|signgam|M_[A-Z0-9_]+|HUGE|DOMAIN|SING"
    r"|(OVER|UNDER)FLOW|[TP]LOSS|MAXFLOAT|SIZE_MAX|U?INT\w+_(MIN|MAX|C)",
    "Python": _OWN,
}


def argument_names(
    symbols: Sequence[str], language: str, members: Collection[str] = ()
) -> dict[str, str]:
    """A symbol keeps its name if that is free, and otherwise gains an underscore."""
    names: dict[str, str] = {}
    for symbol in symbols:
        spelt = re.sub(r"\W", lambda letter: _spelt(letter[0]), symbol, flags=re.ASCII)
        name = re.sub(r"^(?=[^A-Za-z])", "x", spelt)[: MAX_NAME_LENGTH - 10]
        name = name.replace("_per_", "_by_")
        others = {*symbols, *names.values()} - {symbol} | {*members}
        while name in others or not _is_free(name, language):
            name = f"x_{name}" if name.endswith("_") else f"{name}_"
        names[symbol] = name
    return names


def _spelt(letter: str) -> str:
    return re.sub(r"\W", "_", unicodedata.name(letter, "x").split()[-1].lower())


def _is_free(name: str, language: str) -> bool:
    try:
        require_identifier(name, "Python")
        return not re.fullmatch(_TAKEN[language], require_identifier(name, language))
    except DeadbeatError:
        return False
