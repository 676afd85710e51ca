"""The actuator and the sensor of a loop, and the one reader of the options that state them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

import numpy
import sympy

from derive.errors import DeadbeatError, excerpt, require_choice
from derive.reading.containers import as_sequence
from derive.reading.values import exact_number, positive_number
from derive.spelling import option
from derive.text.plain import exact_text

SCHEMES = ("recovery", "plain")
# The entries of a design document for `Hardware.entries()`, for what its runs showed, and for the
# anti-windup that they used.

_OPEN = ("", "none", "null")
_INFINITE = ("inf", "infinity", "oo", "∞")
# Simulations square these numbers in float64.
_LARGEST = sympy.Integer(10) ** 150


@dataclass(frozen=True)
class InputRange:
    """The limits of one input. None leaves that side open.

    `is_norm` says that -U:U was stated as a norm, so exported code takes a new limit as one too.
    """

    low: sympy.Expr | None
    high: sympy.Expr | None
    is_norm: bool = field(default=False, compare=False, repr=False)

    def __str__(self) -> str:
        return ":".join("" if side is None else exact_text(side) for side in (self.low, self.high))

    def text(self, name: str) -> str:
        low, high = str(self).split(":")
        return f"{low} <= {name} <= {high}".removeprefix(" <= ").removesuffix(" <= ")


@dataclass(frozen=True)
class Hardware:
    """`limits` has a range for each input, or none. `max_norm` limits their vector's length.

    `step` is the size of the step to judge. `resolution` is one count of the sensor, and `noise`
    the RMS of what it adds to y.
    """

    limits: tuple[InputRange, ...] = ()
    max_norm: sympy.Expr | None = None
    step: sympy.Expr | None = None
    resolution: sympy.Expr | None = None
    noise: sympy.Expr | None = None
    anti_windup: str = SCHEMES[0]

    @property
    def limited(self) -> bool:
        return bool(self.limits) or self.max_norm is not None

    @property
    def norm_of_one_input(self) -> sympy.Expr | None:
        """On a single input, a norm U is kept as the range -U:U."""
        return next((each.high for each in self.limits if each.is_norm), None)

    @property
    def noisy(self) -> bool:
        return self.resolution is not None or self.noise is not None

    @property
    def uses_recovery(self) -> bool:
        return self.limited and self.anti_windup == "recovery"

    def with_exact_sensor(self) -> "Hardware":
        return replace(self, resolution=None, noise=None)

    def box(self, inputs: int) -> tuple[numpy.ndarray, numpy.ndarray]:
        """The lowest and the highest value of each input, as floats that may be infinite."""
        reach = numpy.inf if self.max_norm is None else float(self.max_norm)
        ranges = self.limits or (InputRange(None, None),) * inputs
        low = [-reach if each.low is None else float(each.low) for each in ranges]
        high = [reach if each.high is None else float(each.high) for each in ranges]
        return numpy.array(low), numpy.array(high)

    def limits_text(self, u: str = "u") -> str:
        if self.max_norm is not None:
            return f"the length of the vector u is at most {exact_text(self.max_norm)}"
        names = [u] if len(self.limits) == 1 else [f"{u}{j}" for j in range(len(self.limits))]
        return ", ".join(each.text(name) for each, name in zip(self.limits, names, strict=True))

    def sensor_text(self) -> str:
        parts = (("counts of {}", self.resolution), ("noise of {} RMS", self.noise))
        return " and ".join(text.format(exact_text(x)) for text, x in parts if x is not None)

    def entries(self) -> dict[str, object]:
        """For a document; `read_hardware` takes them back as `saved`."""
        stated: dict[str, object] = {"limits": list(map(str, self.limits))} if self.limits else {}
        sizes = vars(self) | {"max_norm": self.max_norm or self.norm_of_one_input}
        stated |= {k: exact_text(v) for k, v in sizes.items() if isinstance(v, sympy.Expr)}
        return stated | ({"anti_windup": self.anti_windup} if self.limited else {})


def read_hardware(
    inputs: int,
    saved: object = None,
    *,
    limits: object = None,
    max_norm: object = None,
    max_input: object = None,
    step: object = None,
    resolution: object = None,
    noise: object = None,
    anti_windup: object = None,
) -> Hardware:
    """For a plant with so many `inputs`. Each option that is given replaces the `saved` one.

    >>> read_hardware(2, limits=["0:1", (-5, None)], noise=0.01).entries()
    {'limits': ['0:1', '-5:'], 'noise': '0.01', 'anti_windup': 'recovery'}
    """
    before = _saved(inputs, saved)
    ranges, radius = _actuator(inputs, limits, max_norm, max_input)
    if not ranges and radius is None:
        ranges, radius = before.limits, before.max_norm
    if anti_windup is not None:
        require_choice("anti-windup scheme", anti_windup, SCHEMES)
        if not ranges and radius is None:
            raise DeadbeatError(
                f"Anti-windup acts at a limit, and there is none. Add {option('limits')}."
            )
    size = before.step if step is None else _number(step, "the step")
    if size == 0:
        raise DeadbeatError("The step is 0. Give the size of a change of the reference.")
    return Hardware(
        ranges,
        radius,
        size,
        before.resolution if resolution is None else _amount(resolution, "the resolution"),
        before.noise if noise is None else _amount(noise, "the noise"),
        str(anti_windup or before.anti_windup),
    )


def as_options(entries: Mapping[str, object]) -> dict[str, object]:
    """A document's hardware as the options of a design, which take a norm without its range."""
    options = {each.name: entries[each.name] for each in fields(Hardware) if each.name in entries}
    if options.get("max_norm") is not None:
        options.pop("limits", None)
    return options


def _saved(inputs: int, saved: object) -> Hardware:
    if isinstance(saved, Hardware):
        return saved
    known = [each.name for each in fields(Hardware)]
    if not isinstance(saved, Mapping) or saved.keys().isdisjoint(known):
        return Hardware()  # Such as "hardware": "STM32", which is a user's own remark.
    if not saved.keys() <= set(known):
        raise DeadbeatError(
            f"The document's hardware is {excerpt(saved)}. It may hold {', '.join(known)}."
        )
    if inputs == 1 and "limits" in saved and saved.get("max_norm") is not None:
        # The range only repeats the norm, unless one of them has been edited.
        by_norm = read_hardware(inputs, **{**saved, "limits": None})
        if by_norm.limits == tuple(_ranges(saved["limits"])):
            return by_norm
    return read_hardware(inputs, **saved)


def _actuator(
    inputs: int, limits: object, max_norm: object, max_input: object
) -> tuple[tuple[InputRange, ...], sympy.Expr | None]:
    ranges = _ranges(limits)
    if bool(ranges) + (max_norm is not None) + (max_input is not None) > 1:
        raise DeadbeatError(
            f"Give only one of {option('limits')}, {option('max_norm')} and {option('max_input')}."
        )
    if max_norm is not None or max_input is not None:
        given = max_input if max_norm is None else max_norm
        size = _number(positive_number(given, "the input limit"), "the input limit")
        if max_norm is not None and inputs > 1:
            return (), size
        ranges = [InputRange(-size, size, is_norm=max_norm is not None)]
    if len(ranges) not in (0, 1, inputs):
        raise DeadbeatError(
            f"There are {len(ranges)} limits, and the plant has {inputs} input(s). Give one "
            "LOW:HIGH for each input, or one for all."
        )
    if ranges and all(each == InputRange(None, None) for each in ranges):
        raise DeadbeatError("The limits are open on both sides. Give LOW:HIGH, LOW: or :HIGH.")
    return tuple(ranges * inputs if len(ranges) == 1 else ranges), None


def _ranges(given: object) -> list[InputRange]:
    items = as_sequence(() if given is None else given)
    if items is None:
        return [_range(given)]
    is_pair = items and not any(":" in str(item) or as_sequence(item) for item in items)
    return [_range(items[0] if len(items) == 1 else items)] if is_pair else list(map(_range, items))


def _range(given: object) -> InputRange:
    if isinstance(given, InputRange):
        return given
    sides = given.split(":") if isinstance(given, str) else as_sequence(given)
    if sides is None or len(sides) != 2:
        raise DeadbeatError(
            f"The limits are '{excerpt(given)}'. Give LOW:HIGH, such as -10:10 or 0:1. Leave out "
            "a side that has no limit, as in 0:"
        )
    low, high = _side(sides[0], "lower", "-"), _side(sides[1], "upper", "")
    if low is not None and high is not None and not low < high:
        if low == high:
            raise DeadbeatError(
                f"The limits {InputRange(low, high)} are equal, so the input could not move. "
                "Give a lower limit below the upper one."
            )
        raise DeadbeatError(
            f"The limits {InputRange(low, high)} are reversed: the lower one is above the upper "
            f"one. Give {InputRange(high, low)}."
        )
    return InputRange(low, high)


def _side(given: object, which: str, sign: str) -> sympy.Expr | None:
    text = excerpt(given).strip().lower().removeprefix("+")
    if text in _OPEN or text in (sign + word for word in _INFINITE):
        return None
    return _number(given, f"the {which} limit")


def _number(given: object, what: str) -> sympy.Expr:
    number = exact_number(given, what)
    if number != 0 and not 1 / _LARGEST < abs(number) < _LARGEST:
        raise DeadbeatError(
            f"{what.capitalize()} is out of the range from 1e-150 to 1e150. Rescale the plant's "
            "units."
        )
    return number


def _amount(given: object, what: str) -> sympy.Expr | None:
    """Zero is none, and so switches off what a design has saved."""
    number = _number(given, what)
    return None if number == 0 else positive_number(number, what)
