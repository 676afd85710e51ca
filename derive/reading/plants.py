"""A plant from whatever a user has: text, a file, SymPy, or an object of another library.

It passes one way: a file is opened, a document becomes its record, the source is read as it is
stated, and then it is made real, its rounded roots are put back, and its fittings are added.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy

from derive.documents.records.kinds import MATRIX_KEYS, PlantRecord, SampledRecord
from derive.documents.records.reader import unread_keys
from derive.errors import DeadbeatError, excerpt, require_flag
from derive.model.inverse.between_samples import behind_hold
from derive.model.systems import System, period_of
from derive.reading import builders
from derive.reading.complex_plants import real_equivalent
from derive.reading.containers import read_once, rows_of
from derive.reading.entries import plant_of, read_record
from derive.reading.fittings import fitted
from derive.reading.plant_files import names_a_file, opened_record
from derive.reading.rounded.listed_roots import with_listed_roots
from derive.reading.rounded.roots import with_roots_restored
from derive.reading.settings import Settings, read_values
from derive.reading.sources.kinds import StatedPlant, read_source
from derive.reading.sources.time_domain import (
    PRESUMED_CONTINUOUS,
    TimeDomain,
    presumed_discrete,
    read_time_domain,
    require_time_domain,
)
from derive.reading.values import duration
from derive.spelling import option
from derive.text.plain import exact_text


def plant(
    source: object,
    *,
    period: object = None,
    frame_speed: object = None,
    track: object = None,
    values: builders.Given = None,
    between_samples: bool = False,
) -> System:
    """Read a plant: a formula in s or z, a file, SymPy, python-control or SciPy.

    A tuple is a continuous (numerator, denominator) or (A, B, C, D), or (A, B, C, D, period).

    `period` is for a plant in z, and `values` gives symbols their values. `track` lists the outputs
    that follow the reference, counted from 0. With `between_samples`, a plant in z becomes the
    continuous one whose zero-order hold it is.

    1j is the imaginary unit. With `frame_speed`, in rad/s, the plant is given in a frame that turns
    at that speed, and its input is held in the fixed frame.

    Coefficients and matrices may be lists, NumPy or sparse arrays, or pandas tables. A SciPy `dlti`
    is discrete whatever its `dt`. In python-control, `dt=True` leaves the period to you, and
    `dt=None` is read as continuous. Sets, masked entries, frequency-response data, nonlinear
    systems and a delay that is attached to another library's object are refused.

    Floats, and text whose longest decimal has 15 to 17 digits, may have a root that rounding moved
    off the boundary of stability. It is put back if no number has to change by more than about 8
    times a double's epsilon in z, or 64 times in s; a single pole at 1 - 1e-13 stays stable. Pairs
    are looked for up to order 24. Matrices are corrected in groups of up to 12 coupled states, and
    their zeros only for one input and output. A saved design's plant is read exactly, and a saved
    sampled system keeps the roots that it lists as on the circle.

    >>> plant("K e^(-5s)/(10s+1)", values={"K": 2})
    TransferFunction(exp(-5*s)*2/(10*s + 1))
    >>> plant("1/2s")
    Traceback (most recent call last):
    ...
    derive.errors.DeadbeatError: '1/2s' is ambiguous: it can mean 1/(2*s) or (1/2)*s. Write the one that you mean.
    """  # noqa: E501
    settings = read_values(values)
    system, _ = read_plant(source, period, settings)
    system = fitted(system, PlantRecord(frame_speed=frame_speed, track=track), settings)
    settings.require_used()
    return behind_hold(system) if require_flag("between_samples", between_samples) else system


def read_plant(
    source: object, period: object, settings: Settings, *, as_written: bool = False
) -> tuple[System, sympy.Expr | None]:
    """The plant, and its period: the one given, else its own, else that in its file.

    With `as_written`, no root is put back where rounding may have moved it from.
    """
    source = opened_record(source)
    if isinstance(source, PlantRecord):
        return _from_record(source, period, settings, as_written)
    sampling = _duration(period, settings)
    system = _as_meant(read_source(source, sampling, settings), settings, as_written)
    return system, _agreed_period(system, sampling)


def _from_record(
    record: PlantRecord, period: object, settings: Settings, as_written: bool
) -> tuple[System, sympy.Expr | None]:
    """The plant of a plant file, a sampled system, a design or a loop, and its period."""
    parts: dict[str, Any] = {
        key: part if key == "plant" else read_once(part)
        for key, part in vars(plant_of(record)).items()
    }
    given = PlantRecord(**parts)
    settings.add_defaults({} if given.values is None else given.values)
    # A design states its plant exactly, and its claims are about that plant.
    as_written = as_written or record.is_saved_design
    time = read_time_domain(given.time)
    own = _duration(given.period, settings)
    sampling = own if period is None else _duration(period, settings)
    notes = [f"The document's key '{excerpt(key)}' is not read." for key in unread_keys(record)]
    notes += _period_notes(record, settings)
    _require_one_plant(given)
    if isinstance(given.plant, Mapping):
        inner = read_record(given.plant)
        if inner.time is None and time is not None:
            inner |= PlantRecord(time=time)
        bare = plant_of(inner)
        if own is not None and bare.A is not None and bare.period is None and bare.time is None:
            notes.append(PRESUMED_CONTINUOUS)
        system, sampling = _from_record(inner, sampling, settings, as_written)
    else:
        if given.plant is not None:
            stated = read_source(given.plant, sampling, settings, time)
        elif given.a is not None and len(rows_of(given.a, "a")) == 1:
            stated = _polynomials(given, own or sampling, settings)
        else:
            stated = _matrices(given, own, sampling, settings, time)
        listing = record if isinstance(record, SampledRecord) and given.a is not None else None
        system = _as_meant(stated, settings, as_written, listing)
        require_time_domain(system, time)
    sampling = _agreed_period(system, sampling)
    _agreed_period(system, own)
    if require_flag("between_samples", given.between_samples):
        system = behind_hold(system)
    if given.delay is not None:
        system = builders.with_delay(system, given.delay, settings)
    system = fitted(system, given, settings)
    return replace(system, notes=(*system.notes, *notes)) if notes else system, sampling


def _duration(period: object, settings: Settings) -> sympy.Expr | None:
    return None if period is None else duration(period, values=settings)


def _as_meant(
    stated: StatedPlant,
    settings: Settings,
    as_written: bool,
    listing: SampledRecord | None = None,
) -> System:
    """Real, and with its roots where they were before rounding. A `listing` may say where."""
    system = real_equivalent(stated.system, stated.written, settings)
    if as_written:
        return system
    if listing is not None:
        system = with_listed_roots(system, listing)
    return with_roots_restored(system, stated.written)


def _agreed_period(system: System, asked: sympy.Expr | None) -> sympy.Expr | None:
    """A discrete plant's own period, which no other may contradict; else the one asked for."""
    own = period_of(system)
    if own is None:
        # A period typed as "T" is the plant's own symbol T, whatever that assumes.
        return asked and asked.xreplace({sympy.Symbol(x.name): x for x in system.symbols})
    if asked is not None and str(own) != str(asked):
        raise DeadbeatError(
            f"The plant is discrete with the period {exact_text(own)}, so it cannot run at "
            f"{exact_text(asked)}. Leave the period out, or give the continuous plant."
        )
    return own


def _require_one_plant(record: PlantRecord) -> None:
    given = [name for name in (*MATRIX_KEYS, "a") if name in record]
    if record.plant is not None and given:
        raise DeadbeatError(f"The plant is given twice, under plant and as {given[0]}. Remove one.")
    if names_a_file(record.plant):
        raise DeadbeatError(
            f"The plant '{excerpt(record.plant)}' names a file. Put the plant itself here."
        )


def _polynomials(record: PlantRecord, period: sympy.Expr | None, settings: Settings) -> StatedPlant:
    if period is None:
        raise DeadbeatError(
            "Without a C, the lists b and a are polynomials that ascend in z^-1, and need a "
            "period. Give a continuous plant as a formula."
        )
    b = builders.coefficients(record.b, "b", settings)
    a = builders.coefficients(record.a, "a", settings)
    return StatedPlant(builders.discrete_ratio(b, a, period), [record.a, record.b])


def _matrices(
    record: PlantRecord,
    own: sympy.Expr | None,
    asked: sympy.Expr | None,
    settings: Settings,
    time: TimeDomain | None,
) -> StatedPlant:
    """Unless `time` says what they are, a period of their `own` makes them discrete."""
    if missing := [name for name in ("C" if "a" in record else "ABC") if name not in record]:
        has_some = vars(record).keys() & {*MATRIX_KEYS, "a"}
        raise DeadbeatError(
            f'A plant file holds plant = "formula", or the matrices A, B and C; '
            f"{missing[0] if has_some else 'plant'} is missing."
        )
    period = {None: own, "continuous": None, "discrete": own or asked or sympy.S.One}[time]
    matrices = [record.A, record.B, record.C, 0 if record.D is None else record.D]
    system: System = builders.from_matrices(*matrices, period=period, values=settings)
    if system.is_discrete and time is None and record.between_samples is not True:
        system = presumed_discrete(system, 'add time = "continuous"', 'add time = "discrete"')
    return StatedPlant(system, matrices)


def _period_notes(record: PlantRecord, settings: Settings) -> tuple[str, ...]:
    """`period` is only the rounded `exact_period`, so an edit to it alone has no effect."""
    if record.period is None or record.exact_period is None:
        return ()
    shown, used = (duration(each, values=settings) for each in (record.period, record.exact_period))
    digits = len(re.sub(r"[eE].*|\D", "", str(record.period)).lstrip("0"))
    error = shown / used - 1
    if error.free_symbols or abs(error) * 10 ** max(min(digits, 30) - 1, 1) <= 1:
        return ()
    return (
        f"The document's period, {exact_text(shown)}, is not its exact_period, "
        f"{exact_text(used)}, which is used. Remove the one that is wrong.",
    )


def require_period(period: sympy.Expr | None) -> sympy.Expr:
    if period is None:
        raise DeadbeatError(
            f"A continuous plant needs a sampling period, such as {option(period=0.02)} or "
            f"{option(period='T')}."
        )
    return period
