"""The record of a design method, and how it declares its options.

The command builds its flags and its help from these, so nothing here loads any mathematics.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Literal, SupportsFloat, TypedDict, get_args, get_type_hints

from derive.designs.cures import Cures
from derive.errors import DeadbeatError, excerpt
from derive.spelling import option

# A number of any library, or text: a numeral, a formula, or a number with its unit.
Number = str | SupportsFloat


@dataclass(frozen=True)
class Option:
    """What an option is besides its name and type, as in `Annotated[int, Option(...)]`.

    `value` stands for what is typed in the help. The flag of a `repeated` one may be given again.

    A document holds the option under the key `saved_as`, or else under its own name. `saved` says
    how: as "formulas", which are exact and may be nested in lists and tables, or "plain".
    """

    help: str
    value: str | None = None
    default: object = None
    repeated: bool = False
    saved: Literal["plain", "formulas"] = "plain"
    saved_as: str | None = None


def number(value: str, help: str, default: object = None) -> Option:
    return Option(help, value, default, saved="formulas")


def flag(help: str) -> Option:
    return Option(help, default=False)


@dataclass(frozen=True)
class Saved:
    """An option in the form that it is `saved_as`, which is not the one that users type."""

    written: object


@cache
def declared(options: type) -> dict[str, tuple[object, Option]]:
    """The type and the declaration of each key of a TypedDict."""
    hints = get_type_hints(options, include_extras=True)
    return {name: get_args(hint) for name, hint in hints.items()}


class PlantOptions(TypedDict, total=False):
    """The keywords of `derive.plant` that every method takes too."""

    track: Annotated[
        str | int | Iterable[int] | None,
        Option("The outputs that follow r, counted from 0. Others are only measured.", "LIST"),
    ]
    frame_speed: Annotated[
        Number | None,
        Option("The plant's frame turns at W rad/s; u is held in the fixed frame.", "W"),
    ]
    between_samples: Annotated[
        bool, flag("For a plant in z: judge the continuous plant behind it.")
    ]


class NoOptions(TypedDict):
    pass


@dataclass(frozen=True)
class Method:
    """All that the rest of the package knows of a method. Its parts are in the package `folder`.

    `solver` and `kernel` are "module:function", so that they load only when they are called. The
    first takes a `Request`. The second records the law on a tape, for kernels and `tune`.
    `notebook` is the Markdown of its derivation. The help of the command shows `purpose`, which is
    what the method is for, and `example`, which is an aim and the arguments for it.
    """

    name: str
    folder: str = ""
    options: type = NoOptions
    solver: str = "design:solve"
    kernel: str | None = None
    notebook: str = "notebook.md"
    cures: Cures = field(default_factory=Cures)
    example: tuple[str, str] | None = None
    purpose: str = ""
    # With any of these options it searches for its law, by how that runs with the hardware too.
    searches_with: tuple[str, ...] = ()
    # "module:function", from requests across a range to a solver whose laws vary smoothly over it.
    for_schedules: str | None = None

    def searches(self, options: Mapping[str, object]) -> bool:
        return any(options.get(name) is not None for name in self.searches_with)

    @property
    def declared(self) -> dict[str, Option]:
        return {name: each for name, (_, each) in declared(self.options).items()}

    @property
    def keywords(self) -> dict[str, str]:
        """The keyword for each key of a document's `options`. The model is saved outside them."""
        own = self.declared
        return {own[name].saved_as or name: name for name in own if name != "model"}

    def require_options(
        self, options: Mapping[str, object], others: Iterable["Method"] = ()
    ) -> None:
        """The refusal names those of the `others` that have the option."""
        known = declared(self.options) | declared(PlantOptions)
        for name, value in options.items():
            # A method that has no choice of model uses the exact one.
            if name not in known and (name, value) != ("model", "exact"):
                owners = [other.name for other in others if name in other.declared]
                belongs = f"; it belongs to {', '.join(owners)}" if owners else ""
                typed = option(excerpt(name))
                raise DeadbeatError(f"The method {self.name} has no option {typed}{belongs}.")
