"""The one exception that the package raises on purpose, and checks shared by many arguments."""

import importlib
import operator
from collections.abc import Collection
from types import ModuleType
from typing import SupportsIndex, cast

from derive.spelling import option

# Symbols that a user may take for the period.
PERIOD_NAMES = ("T", "Ts", "T_s")
_EXTRAS = {"fast": "numba", "notebook": "nbclient ipykernel", "control": "control"}


class DeadbeatError(ValueError):
    """Bad input or an impossible request. The message gives the value, the rule and the way out."""

    def __reduce__(self) -> tuple[object, ...]:
        # The default would pass the finished message to a subclass's own constructor.
        return _rebuilt, (type(self), self.args), vars(self)


def _rebuilt(kind: type[DeadbeatError], args: tuple[object, ...]) -> DeadbeatError:
    return kind.__new__(kind, *args)


class NotCausal(DeadbeatError):
    """A system's output would come before its input."""


def excerpt(value: object, length: int = 60) -> str:
    """A user's value as one short, printable line for a message."""
    try:
        text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    except ValueError:  # Python refuses to print a very long integer.
        return "a value with thousands of digits"
    return text if len(text) <= length else text[: length - 3] + "..."


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise DeadbeatError(f"Unknown {what} '{excerpt(value)}'. Choose from {', '.join(choices)}.")


def require_count(what: str, value: object, least: int, most: int) -> int:
    try:
        count = None if isinstance(value, bool) else operator.index(cast(SupportsIndex, value))
    except TypeError:
        count = None
    if count is None or not least <= count <= most:
        raise DeadbeatError(
            f"The {what} is {excerpt(value)}; it must be a whole number from {least} to {most}."
        )
    return count


def require_flag(what: str, value: object) -> bool:
    """An option that is on or off. Text such as "no" would otherwise count as on."""
    if value is None or (getattr(value, "ndim", 0) == 0 and value in (0, 1)):
        return bool(value)
    raise DeadbeatError(f"{what} is {excerpt(repr(value))}; it must be True or False.")


def require_numeric(symbols: Collection[object], what: str) -> None:
    if symbols:
        names = sorted(map(str, symbols))
        period = next((name for name in names if name in PERIOD_NAMES), None)
        unset = f" A number given as the period does not set {period}." if period else ""
        raise DeadbeatError(
            f"{what} needs numbers, but {', '.join(names)} {'has' if len(names) == 1 else 'have'} "
            f"no value.{unset} Use {option(values={names[0]: ...})}."
        )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DeadbeatError(
            f"This needs {module}, which is not installed. Run: pip install {_EXTRAS[extra]}\n"
            f'Or, in the deadbeat source folder: pip install ".[{extra}]"'
        ) from None
