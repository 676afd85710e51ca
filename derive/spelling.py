"""How a message names an option or a task: as the person who reads it would type it.

Python users are told keywords and functions. Inside `for_the_command` they are flags and commands.
Text is spelled when it is made, so none of it belongs in a constant or in a cache that callers
share. A file keeps the words of whoever wrote it.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# The keywords whose flag is not their own name.
_FLAGS = {"values": "--set", "period": "-T"}
# What a message may send its reader to: the command, and the same in Python.
TASKS = {
    "design": ("deadbeat design", "derive.design"),
    "save a design": (
        "deadbeat design PLANT -T PERIOD -o FILE",
        "derive.design(plant, period).save(path)",
    ),
    "latex": ("deadbeat design --format latex", "Design.latex"),
    "show the steps": ("--form expanded", "Design.details"),
    "report everything": ("--verbose", "Design.report(verbose=True)"),
    "sample": ("deadbeat sample", "derive.sample"),
    "simulate": ("deadbeat simulate", "Design.simulate"),
    "robust": ("deadbeat robust", "derive.robust"),
    "wordlength": ("deadbeat wordlength", "derive.word_length"),
    "export": ("deadbeat export", "derive.export"),
    "verify": ("deadbeat verify", "verify.check_design"),
    "verify a table": ("deadbeat verify --table", "verify.check_table"),
}
_NEEDS_NO_QUOTES = re.compile(r"[\w.,:%+=/-]+")

_for_the_command = ContextVar("for_the_command", default=False)


@contextmanager
def for_the_command() -> Iterator[None]:
    """Spell flags and commands here. Other threads are not affected."""
    token = _for_the_command.set(True)
    try:
        yield
    finally:
        _for_the_command.reset(token)


def option(name: str | None = None, /, **given: object) -> str:
    """An option by its keyword, or options with their values. `...` is any value.

    >>> print(option("step"), option(method="rst", integral=True), option(values={"L": ...}))
    `step` method="rst", integral=True values={"L": ...}
    >>> with for_the_command():
    ...     print(option("step"), option(method="rst", integral=True), option(values={"L": ...}))
    --step --method rst --integral --set L=VALUE
    """
    if _for_the_command.get():
        return _flag(name) if name else " ".join(_as_flag(*each) for each in given.items())
    if name:
        return "values={...}" if name == "values" else f"`{name}`"
    return ", ".join(f"{keyword}={_literal(value)}" for keyword, value in given.items())


def task(name: str, /, **given: object) -> str:
    """One of `TASKS`, with any options.

    >>> task("sample", method="impulse")
    'derive.sample(..., method="impulse")'
    """
    command, function = TASKS[name]
    if _for_the_command.get():
        return f"{command} {option(**given)}" if given else command
    return f"{function}(..., {option(**given)})" if given else function


def _flag(keyword: str) -> str:
    return _FLAGS.get(keyword) or f"--{keyword.replace('_', '-')}"


def _as_flag(keyword: str, value: object) -> str:
    if value is True:
        return _flag(keyword)
    if isinstance(value, Mapping):
        return " ".join(f"{_flag(keyword)} {name}={_word(each)}" for name, each in value.items())
    return f"{_flag(keyword)} {_word(value)}"


def _word(value: object) -> str:
    if value is ...:
        return "VALUE"
    if isinstance(value, str):
        return value if _NEEDS_NO_QUOTES.fullmatch(value) else f'"{value}"'
    return _literal(value)


def _literal(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_literal(str(name))}: {_literal(each)}" for name, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float):
        return f"{value:g}"
    return "..." if value is ... else str(value)
