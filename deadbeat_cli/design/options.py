"""The flags of the design methods, made from their records, for `design`, `sweep` and `robust`."""

import inspect
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from deadbeat_cli.help import CHOOSE_METHOD
from derive.designs.method import Option, PlantOptions, declared
from derive.methods.catalogue import METHODS
from derive.text.words import listed

if TYPE_CHECKING:
    MethodChoice = str
else:
    MethodChoice = Literal[tuple(METHODS)]

MethodName = Annotated[MethodChoice, typer.Option(metavar="NAME", help=CHOOSE_METHOD)]


def with_method_options(command: Callable[..., int]) -> Callable[..., int]:
    """Show Typer the flags of the plant and the methods in place of the command's **keywords."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    vars(command)["__signature__"] = signature.replace(parameters=own + _FLAGS)
    command.__annotations__ |= {parameter.name: parameter.annotation for parameter in _FLAGS}
    return command


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _flags() -> Iterator[inspect.Parameter]:
    for name, (kind, option) in declared(PlantOptions).items():
        yield _flag(name, kind, option, option.help, "The plant")
    every = {n: d for method in METHODS.values() for n, d in declared(method.options).items()}
    for name, (kind, option) in every.items():
        owners = {m.name: m.declared[name].help for m in METHODS.values() if name in m.declared}
        text = option.help
        if len({*owners.values()}) > 1:
            text = " ".join(f"{owner}: {help}" for owner, help in owners.items())
        yield _flag(name, kind, option, text, _heading([*owners]))


def _heading(owners: list[str]) -> str:
    others = [name for name in METHODS if name not in owners]
    if len(others) < len(owners):
        return f"Every method but {listed(others)}"
    return f"{'Methods' if len(owners) > 1 else 'Method'} {listed(owners)}"


def _flag(name: str, kind: object, option: Option, text: str, heading: str) -> inspect.Parameter:
    flag = typer.Option(
        f"--{name.replace('_', '-')}", metavar=option.value, help=text, rich_help_panel=heading
    )
    typed = list[str] if option.repeated else _typed(kind)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[typed | None, flag]
    )


def _typed(kind: object) -> Any:
    """A choice, a switch or a count is read by the parser. The library reads any other text."""
    first = kind if get_origin(kind) in (None, Literal) else get_args(kind)[0]
    return first if first in (bool, int) or get_origin(first) is Literal else str


_FLAGS = list(_flags())
