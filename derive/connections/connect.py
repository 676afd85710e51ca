"""`G * H`, `G + H`, `G - H` and `feedback`: which kinds meet, and what kind they give."""

from contextlib import suppress
from dataclasses import replace

import numpy
import sympy

from derive.connections import kinds
from derive.connections.delays import InternalDelay, require_none_in_loop, shared
from derive.errors import DeadbeatError, NotCausal, excerpt
from derive.model import operators
from derive.model.discrete import exact_ratio
from derive.model.features import require_plain
from derive.model.linear_system import LinearSystem
from derive.model.systems import System, period_of
from derive.model.transfer_matrix import Entry, TransferMatrix, as_system
from derive.reading.containers import rows_of
from derive.reading.plants import plant, read_plant
from derive.reading.settings import read_values
from derive.text.plain import exact_text

_HELD_TWICE = (
    "Two sampled systems are connected, so there is a sampler and a hold between them. That is "
    "not the hold of their continuous connection. For that, connect them first and then sample."
)
_BY_ENTRY = (
    "These transfer matrices are connected entry by entry. A mode that cancels stays in the "
    "entries as a common factor, but a design uses the realisation with the fewest states."
)


def feedback(system: object, other: object = 1, sign: int = -1) -> System:
    """The loop G/(1 + G H), where G is `system` and H is `other`, in its return path.

    A `sign` of 1 gives positive feedback, G/(1 - G H). Both systems are anything that `plant`
    reads. The result is exact, and nothing is cancelled.

    To keep hidden modes, two transfer matrices give a result in state space, unless one is only
    gains or the delays rule that out.

    >>> feedback("K/(s(s+1))")
    TransferFunction(K/(s^2 + s + K))
    """
    if isinstance(sign, bool) or not numpy.isscalar(sign) or sign not in (-1, 1):
        raise DeadbeatError(
            f"The sign is {excerpt(repr(sign))}; it must be -1 for negative feedback, or 1."
        )
    forward, back = _operands(system, other)
    return _connected("loop", forward, back if sign == -1 else _negated(back))


@operators.connect.register
def connect(system: LinearSystem, operator: str, left: object, right: object) -> System:
    first, second = _operands(left, right)
    if operator == "-":
        return _connected("+", first, _negated(second))
    return _connected(operator, first, second)


def _negated(system: System) -> System:
    return _connected("*", *_operands(-1, system))


def _operands(left: object, right: object) -> tuple[System, System]:
    """A formula in z, and a plain gain, take the period of the other system."""
    known = (period_of(part) for part in (left, right) if isinstance(part, System))
    period = next(filter(None, known), None)
    first, second = (_read(part, period) for part in (left, right))
    for part in (first, second):
        require_plain(part, "a connection", output_delays=True)
    first, second = _timed(first, period_of(second)), _timed(second, period_of(first))
    periods = period_of(first), period_of(second)
    if periods.count(None) == 1:
        raise DeadbeatError(
            "One system is in s and the other in z. Sample the continuous one first, with "
            f"derive.sample(system, {exact_text(next(filter(None, periods)))!r})."
        )
    if periods[0] is not None and str(periods[0]) != str(periods[1]):
        raise DeadbeatError(
            f"The systems have the different periods {' and '.join(map(exact_text, periods))}. "
            "Bring one to the other's with derive.sample(system, to=PERIOD)."
        )
    return first, second


def _read(source: object, period: sympy.Expr | None) -> System:
    if isinstance(source, System):
        return source
    if isinstance(source, list | numpy.ndarray | sympy.MatrixBase) and numpy.ndim(source) == 2:
        # `plant` would take two rows of numbers for a numerator and a denominator.
        return as_system(
            [_entry(cell, period) for cell in row] for row in rows_of(source, "a gain")
        )
    if isinstance(source, str | sympy.Expr) and period is not None:
        with suppress(DeadbeatError):
            return read_plant(source, period, read_values(None))[0]
    return plant(source)


def _entry(cell: object, period: sympy.Expr | None) -> Entry:
    found = _read(cell, period).transfer_function()
    if (cell_period := period_of(found)) is not None and str(cell_period) == str(period):
        return found
    if cell_period is not None or (period is not None and not _is_gain(found)):
        raise DeadbeatError("Read a matrix of systems with derive.plant before it is connected.")
    return _timed(found, period).transfer_function()


def _table(system: System) -> kinds.Table:
    if not system.has_states:
        return system.ratios
    outputs, inputs = map(range, system.shape)
    return [[system.transfer_function(output=i, input=j) for j in inputs] for i in outputs]


def _is_gain(system: System) -> bool:
    if system.has_states or any(system.dead_times):
        return False
    return not any(entry.order or entry.is_improper for row in system.ratios for entry in row)


def _timed(system: System, period: sympy.Expr | None) -> System:
    if period is None or system.is_discrete or not _is_gain(system):
        return system
    rows = _table(system)
    return as_system([exact_ratio(e.numerator, e.denominator, period) for e in row] for row in rows)


def _connected(operator: str, left: System, right: System) -> System:
    shapes = _fitted_shapes(operator, left.shape, right.shape)
    notes = [*left.notes, *right.notes]
    if operator != "+" and all(_is_held(part) for part in (left, right)):
        notes.append(_HELD_TWICE)
    found: System
    if left.is_single_ratio and right.is_single_ratio:
        found = kinds.of_entries(operator, left, right)
    elif _are_formulas(left, right) and operator != "loop" and any(map(_is_gain, (left, right))):
        found = _by_entry(operator, (left, right), shapes)
    else:
        try:
            first, second = (
                _states(operator, *pair) for pair in zip((left, right), shapes, strict=True)
            )
            found = kinds.of_states(operator, first, second)
        except DeadbeatError as error:
            if operator == "loop" or not _fits_entries(error, left, right):
                raise
            found = _by_entry(operator, (left, right), shapes)
            notes.append(_BY_ENTRY)
    return replace(found, notes=tuple(dict.fromkeys(notes)))


def _is_held(system: System) -> bool:
    return system.method == "zoh" and bool(system.order)


def _are_formulas(*parts: System) -> bool:
    return not any(part.has_states for part in parts)


def _fits_entries(error: DeadbeatError, *parts: System) -> bool:
    """Entries can be improper, and each can have a delay of its own."""
    delayed = any(isinstance(part, TransferMatrix) and any(part.dead_times) for part in parts)
    return delayed or isinstance(error, InternalDelay | NotCausal)


Shape = tuple[int, int]


def _fitted_shapes(operator: str, left: Shape, right: Shape) -> tuple[Shape, Shape]:
    """The sizes, once a system with one input and one output has been widened to fit."""
    given = left, right
    if operator == "+":
        left, right = (
            (right, right) if left == (1, 1) else (left, left if right == (1, 1) else right)
        )
    elif right == (1, 1):
        right = (left[1], left[1])
    elif left == (1, 1):
        left = (right[0], right[0])
    fits = {"+": left == right, "*": left[1] == right[0], "loop": left == right[::-1]}
    if not fits[operator]:
        rule = {
            "+": "A sum needs the same numbers of both",
            "*": "In G * H the outputs of H are the inputs of G",
            "loop": "In a loop the outputs of each are the inputs of the other",
        }
        sizes = (f"{inputs} input(s) and {outputs} output(s)" for outputs, inputs in given)
        raise DeadbeatError(
            f"The first system has {', and the second '.join(sizes)}. {rule[operator]}."
        )
    return left, right


def _states(operator: str, system: System, shape: Shape) -> kinds.States:
    if isinstance(system, TransferMatrix) and not system.is_discrete:
        paths = system.path_delays.paths
        if operator == "loop":
            require_none_in_loop(delay for row in paths for delay in row if delay)
        # Matrices hold a delay for each input. Others are kept by connecting entry by entry.
        for column in zip(*paths, strict=True):
            shared(delay for delay in column if delay is not None)
    model = system.state_space()
    return model if model.shape == shape else kinds.widened(operator, model, shape)


def _by_entry(operator: str, parts: tuple[System, System], shapes: tuple[Shape, Shape]) -> System:
    tables = []
    for part, (outputs, inputs) in zip(parts, shapes, strict=True):
        table = _table(part)
        if part.shape != (outputs, inputs):
            zero = _timed(plant(0), period_of(part)).transfer_function()
            table = [
                [table[0][0] if operator == "+" or i == j else zero for j in range(inputs)]
                for i in range(outputs)
            ]
        tables.append(table)
    return as_system(kinds.of_tables(operator, *tables))
