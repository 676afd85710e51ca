"""The one exception that the package raises on purpose, and checks shared by many arguments."""

import importlib
import operator
from collections.abc import Collection
from types import ModuleType
from typing import Any


class DeadbeatError(ValueError):
    """Bad input or an impossible request. The message gives the value, the rule and the way out."""


def excerpt(value: object, length: int = 60) -> str:
    """A user's value as one short, printable line for a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    return text if len(text) <= length else text[: length - 3] + "..."


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise DeadbeatError(f"Unknown {what} '{excerpt(value)}'. Choose from {', '.join(choices)}.")


def require_count(what: str, value: Any, least: int, most: int) -> int:
    try:
        count = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        count = None
    if count is None or not least <= count <= most:
        raise DeadbeatError(
            f"The {what} is {excerpt(value)}; it must be a whole number from {least} to {most}."
        )
    return count


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DeadbeatError(
            f"This needs {module}, which is not installed. "
            f'In the deadbeat source folder, run: pip install ".[{extra}]"'
        ) from None
