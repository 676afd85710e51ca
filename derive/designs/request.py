"""What a method is asked for, and the one way from its keywords to a design."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, Generic, TypedDict, TypeVar, Unpack, cast

from derive.designs.hardware import HardwareOptions
from derive.designs.measured import with_plant_options
from derive.designs.method import Method, PlantOptions, declared
from derive.designs.problem import Problem, pose
from derive.designs.result import Design, L
from derive.reading.assumptions import Assume
from derive.reading.builders import Given
from derive.spelling import option
from derive.text.words import listed

Own = TypeVar("Own", bound=Mapping[str, object], covariant=True)
Function = TypeVar("Function", bound=Callable[..., object])

_DOCSTRING_WIDTH = 100
_SCHEDULED = "derive.designs.scheduling.design:scheduled"


class AssumeOption(TypedDict, total=False):
    assume: Assume


class ScheduleOption(TypedDict, total=False):
    # "NAME=FROM:TO", or a table of that name and its two ends.
    schedule: str | Iterable[str] | Mapping[str, object] | None


class CommonOptions(PlantOptions, HardwareOptions, AssumeOption, ScheduleOption, total=False):
    """The keywords that every method takes."""


@dataclass(frozen=True)
class Request(Generic[Own]):
    """`options` has every one that the `method` declares, as it was given or by default."""

    method: Method
    plant: object
    period: object
    values: Given
    options: Own
    assume: Assume = None
    # For a method that chooses among laws by how they run. `designed` applies it in any case.
    hardware: HardwareOptions = field(default_factory=HardwareOptions)

    def posed(self) -> Problem:
        model: Any = self.options.get("model", "exact")  # `pose` checks it.
        return pose(self.plant, self.period, model, self.values, self.assume)


Solver = Callable[[Request[Any]], Design[Any]]


def designed(
    method: Method, plant: object, period: object, values: Given, keywords: Mapping[str, object]
) -> Design[L]:
    """The `keywords` are the method's own options, and those of `CommonOptions`."""
    request = requested(method, plant, period, values, keywords)
    if (span := keywords.get("schedule")) is not None:
        # It makes requests of its own, and most designs need not load it.
        result: Design[L] = resolve_name(_SCHEDULED)(request, span)
    else:
        result = solver_of(method)(request)
        result = result.with_hardware(**request.hardware) if request.hardware else result
    if keywords.get("track") is not None and keywords.get("command") is None:
        # A plant that tracks every output looks the same whether or not that was asked for.
        result.plant.channels.require_enough_inputs(option("track"))
    return result


def requested(
    method: Method, plant: object, period: object, values: Given, keywords: Mapping[str, object]
) -> Request[Mapping[str, object]]:
    plant, own = with_plant_options(plant, keywords)
    hardware: dict[str, Any] = {n: own.pop(n) for n in HardwareOptions.__annotations__ if n in own}
    assume = own.pop("assume", None)
    own.pop("schedule", None)
    method.require_options(own)
    options = {name: own.get(name, option.default) for name, option in method.declared.items()}
    return Request(method, plant, period, values, options, assume, cast(HardwareOptions, hardware))


def solver_of(method: Method) -> Solver:
    solve: Solver = resolve_name(f"{method.folder}.{method.solver}")
    return solve


def with_options_of(method: Method) -> Callable[[Function], Function]:
    """Show the method's options in the signature of its function, as `help` and editors read it."""

    def shown(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        own = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=kind
            )
            for name, (kind, option) in declared(method.options).items()
        ]
        rest = rest.replace(annotation=Unpack[CommonOptions])
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *own, rest])
        return with_paragraphs(
            "`plant` is anything that `derive.plant` reads, `period` is in seconds, and `values` "
            f"gives symbols their values. {in_backticks(CommonOptions.__annotations__)} are as in "
            "`design`."
        )(function)

    return shown


def in_backticks(names: Iterable[str]) -> str:
    return listed(f"`{name}`" for name in names)


def with_paragraphs(*paragraphs: str) -> Callable[[Function], Function]:
    """Add to a docstring, ahead of its examples. A paragraph that starts with "- " is an item."""

    def extended(function: Function) -> Function:
        prose, prompt, examples = (inspect.getdoc(function) or "").partition(">>>")
        added = (
            textwrap.fill(text, _DOCSTRING_WIDTH, subsequent_indent="  " if text[0] == "-" else "")
            for text in paragraphs
        )
        function.__doc__ = "\n\n".join([prose.rstrip(), *added, prompt + examples])
        return function

    return extended
