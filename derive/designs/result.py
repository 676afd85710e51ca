"""A finished design: the law, and what it does on the real plant."""

import json
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, Generic, Self, TypeVar, Unpack, cast

from derive.analysis import simulation
from derive.analysis.assessment import Assessment, ClosedLoop
from derive.analysis.disturbance import LoadResponse
from derive.analysis.real_plant import RealPlant
from derive.arithmetic.field import Field, Mode
from derive.arithmetic.precision import DEFAULT_DIGITS, Recipe, require_digits
from derive.caching import cached_property
from derive.controllers.law import Law
from derive.designs.advice import Advice, Caution
from derive.designs.complex_law import HEADING
from derive.designs.display import complex_rows, expanded_law, is_plain, named_law
from derive.designs.document import as_document
from derive.designs.hardware import JUDGED_STEP, HardwareOptions, HardwareSetup, InputLimits
from derive.designs.idle_symbols import cancelled_notes, require_effect
from derive.designs.kernel import design_kernel
from derive.designs.measured import measured_like
from derive.designs.method import Method, Number
from derive.designs.problem import Problem, pose
from derive.designs.record import ANOTHER_PLANT, DesignRecord
from derive.designs.report.brief import brief_report
from derive.designs.report.fitting import as_text
from derive.designs.report.full import full_report
from derive.designs.report.markdown import markdown_report
from derive.designs.report.subject import Subject
from derive.designs.verdict import sentences as verdict
from derive.designs.verdict.cautions import cautions
from derive.documents.records.writer import Document
from derive.errors import DeadbeatError, require_numeric
from derive.kernels.kernel import Kernel
from derive.model.systems import Discrete
from derive.reading.builders import Given
from derive.reading.files import FilePath, write_whole
from derive.text.latex import SHOWN_DIGITS, comment, page_environment
from derive.text.named_form import NamedForm, require_form
from derive.text.tables import WIDEST

L = TypeVar("L", bound=Law, covariant=True)


class UnstableLoopWarning(UserWarning):
    """A design was returned whose loop around the real plant is not stable."""


_quiet = ContextVar("quiet", default=False)


@contextmanager
def without_warning() -> Iterator[None]:
    """For a caller that reports instability itself. Unlike a filter, it leaves threads apart."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@dataclass(frozen=True)
class Solution:
    """What a method works out in one field. A detail that is costly may be a function.

    `on_modes` is the same law for the plant's modes, where the `law` is in formulas made from it.
    """

    law: Law
    cancelled: list[Mode]
    details: Mapping[str, object]
    on_modes: Law | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Design(DesignRecord, Generic[L]):
    """A controller, judged on the exactly sampled plant whichever model it was designed on."""

    _solution: Recipe[Solution]
    _plant_notes: tuple[str, ...] = ()

    @cached_property
    def controller(self) -> L:
        """The law, to 17 digits: R, S, T; or K, L and more; or P and more."""
        return self.controller_at(DEFAULT_DIGITS)

    def controller_at(self, digits: int) -> L:
        """The law: exact where it is symbolic or a short rational, else right to `digits`."""
        return cast(L, self.loop.law_at(digits))

    @cached_property
    def named(self) -> NamedForm[L]:
        """The law as a paper would print it: `where` defines a few names, and `result` uses them.

        >>> from derive import ripple_free
        >>> ripple_free("1/(s+a)", "T").named.where[0]
        (alpha, exp(-T*a))
        """
        return cast(NamedForm[L], named_law(self))

    def kernel(self, backend: str = "numpy", *, digits: int | None = None) -> Kernel:
        """A function from the symbols, as keywords, to the law with arrays for its coefficients.

        `backend` is "numpy", "numba" or "mpmath", and only the last takes `digits`.

        >>> from derive import ripple_free
        >>> ripple_free("1/(L s + R)", "T").kernel()(L=1, R=0, T=0.5).S
        array([ 2., -2.])
        """
        return design_kernel(self, backend, digits=digits)

    def _shows_names(self, form: str | None) -> bool:
        require_form(form)
        if form or not self.loop.symbolic:
            return self.loop.symbolic and form == "named"
        return not is_plain(self, self.named)

    def latex(self, *, form: str | None = None, digits: int = SHOWN_DIGITS) -> str:
        """The law for a paper that loads amsmath. The verdict and the notes are comments.

        `form` is "named" or "expanded"; by default the clearer. Numbers are right to `digits`.
        """
        named = self.named if self._shows_names(form) else None
        remarks = (f"{self.method}: {self.verdict}", self.plant_read, *self.notes)
        parts = [*map(comment, remarks), (named or expanded_law(self, digits)).latex()]
        if rows := complex_rows(self, named, digits):
            parts += [f"{HEADING}:", page_environment(rows)]
        return "\n".join(parts)

    def report(
        self,
        *,
        verbose: bool = False,
        form: str | None = None,
        digits: int | None = None,
        width: int = WIDEST,
    ) -> str:
        """What `deadbeat design` prints, and `print(design)` too. Prose is filled to `width`.

        It has the verdict, every caution, the law and the main figures. `verbose` adds the law's
        other forms, every figure, and what each rests on. `form` is as in `latex`. `digits` is by
        default 6, or more if the loop needs them.

        >>> from derive import ripple_free
        >>> print(ripple_free("1/(s+1)", 1).report(digits=4))  # doctest: +ELLIPSIS
        Stable on the real plant...
        Control law (ripple-free, 4 digits): u = C(z) (r - y)
                 1.582 - 0.5820 z^-1
          C(z) = -------------------
                      1 - z^-1
        ...
        """
        subject = self._subject(form, None if digits is None else require_digits(digits))
        if not verbose:
            return as_text(brief_report(subject), width)
        content = {} if self.loop.symbolic else self.document(digits)
        return as_text(full_report(subject, content), width)

    def _subject(self, form: str | None = None, digits: int | None = None) -> Subject:
        named = self.named if self._shows_names(form) else None
        return Subject(self, named, digits, self.cautions, self.notes, self.details)

    def details(self, digits: int = DEFAULT_DIGITS) -> dict[str, Any]:
        """The method's intermediate results, right to `digits`.

        They depend on the method: R1 and S1, or kp and ki, or N, S and D(z), for example.
        """

        def compute(arithmetic: Field) -> dict[str, object]:
            details = self._solution(arithmetic).details
            return {name: part() if callable(part) else part for name, part in details.items()}

        return dict(self._solution.derived(compute).evaluate(digits))

    def assess(self, digits: int = DEFAULT_DIGITS) -> Assessment:
        """Peak input, overshoot, ripple, margins and the rest, each right to `digits`."""
        return self.loop.assess(digits)

    @property
    def load_response(self) -> tuple[LoadResponse, ...]:
        """The `peak` and `band_settling_samples` after a unit step added to each of the inputs.

        It is empty if the loop is unstable, has symbols, or rings for millions of samples.

        >>> from derive import ripple_free
        >>> ripple_free("1/(s+1)", 0.01).load_response[0].band_settling_samples
        393
        """
        return self.loop.load_responses(DEFAULT_DIGITS)

    @cached_property
    def verdict(self) -> str:
        """The outcome in plain words."""
        return verdict.verdict(self)

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """What could make the loop unfit to build, each with its `kind` and `text`."""
        return tuple(cautions(self))

    @property
    def notes(self) -> tuple[str, ...]:
        """What else to know before using the design, the cautions included."""
        return (
            *self.reading_notes,
            *self._plant_notes,
            *(caution.text for caution in self.cautions),
        )

    def document(self, digits: int | None = None) -> Document:
        """The design as JSON data. `digits` is by default 17, or more if the loop needs them."""
        return as_document(self, digits, list(self.notes), self.cautions, lambda: self.named)

    def save(self, path: FilePath, digits: int | None = None) -> None:
        """Write `document(digits)` to `path` as JSON, which `derive.load` reads back.

        `digits` is by default 17, or more if the loop needs them.
        """
        write_whole({path: json.dumps(self.document(digits), indent=2) + "\n"})

    def on(self, plant: object, *, values: Given = None) -> "Design[L]":
        """The same controller around another plant, which may be an approximate discrete model.

        `values` gives the symbols of the other `plant` their values.
        """
        if isinstance(plant, Discrete) and plant.method != "zoh":
            plant = replace(plant, origin=None)
        problem = pose(plant, self.period, "exact", values)
        problem.settings.require_used()
        given = measured_like(problem.plant.given, self.plant, reads_state=self._reads_state)
        other = replace(problem.plant, given=given)
        if other.shape != self.loop.plant.shape:
            raise DeadbeatError(
                "The other plant has {} output(s) and {} input(s), and the controller is for "
                "{} and {}.".format(*other.shape, *self.loop.plant.shape)
            )
        return Design(
            self.method,
            ANOTHER_PLANT,
            self.options,
            closed(other, self._solution),
            self.advice,
            self._solution,
            _setup=HardwareSetup(self.hardware, self.anti_windup),
            _made_by=self._made_by,
        )

    @property
    def _reads_state(self) -> bool:
        return (self.named.result if self.loop.law.symbols else self.controller).reads_state

    def with_hardware(
        self,
        *,
        limits: InputLimits | None = None,
        max_norm: Number | None = None,
        step: Number | None = None,
        resolution: Number | None = None,
        noise: Number | None = None,
        anti_windup: str | None = None,
    ) -> Self:
        """The same controller, judged with an actuator and a sensor. What is not given stays.

        `limits` is "LOW:HIGH" or a pair, or one of those for each input, and `max_norm` limits the
        length of the vector of inputs. `anti_windup` is "recovery" or "plain". The sensor has
        counts of `resolution` and an RMS `noise`. `step` is the size of the step to judge.

        >>> from derive import ripple_free
        >>> ripple_free("1/s", 0.5).with_hardware(limits=(-0.25, 0.25)).run.band_settling_samples
        8
        """
        setup = self._setup.changed(
            self.plant.shape[1],
            limits=limits,
            max_norm=max_norm,
            step=step,
            resolution=resolution,
            noise=noise,
            anti_windup=anti_windup,
        )
        if setup is self._setup:
            return self
        design = replace(self, _setup=setup)
        if design._hardware_loop.refusal:
            raise DeadbeatError(design._hardware_loop.refusal)
        return design

    def simulate(
        self,
        samples: int = 50,
        *,
        reference: object = JUDGED_STEP,
        disturbance: object = 0,
        disturbance_inputs: object = None,
        max_input: Number | None = None,
        initial_state: object = None,
        initial_estimate: object = None,
        plant: object = None,
        points: int = 1,
        backend: str = "precise",
        digits: int | None = None,
        **hardware: Unpack[HardwareOptions],
    ) -> simulation.Response:
        """Run the loop for so many `samples`, on the design's own plant or on another `plant`.

        `reference` and `disturbance` (at the plant's input) are constants, sequences or functions
        of time. The reference is by default the judged step, or else 1. `disturbance_inputs` gives
        the d of a plant with Bd or Dd, in the same ways. The run starts from rest, unless the plant
        is given an `initial_state` or an observer an `initial_estimate`.

        The design's actuator and sensor act, and `limits`, `max_norm`, `step`, `resolution`,
        `noise` and `anti_windup` change them as in `with_hardware`. `max_input` U is the limits
        -U:U with the plain scheme.

        `points` is the number of outputs to a sample. The `backend` "precise" raises its precision
        until the floats returned, or the SymPy numbers if `digits` is given, are right relative to
        each signal's peak. "numba" works in float64.

        >>> from derive import ripple_free
        >>> ripple_free("1/s^2", 1).simulate(4).output
        array([0. , 0.5, 1. , 1. ])
        """
        own = self.with_hardware(**hardware) if max_input is None else self
        setup = own._setup
        if max_input is not None and (own._hardware_loop.is_stated or hardware):
            setup = setup.clamped(self.plant.shape[1], max_input, **hardware)
            own, max_input = replace(self, _setup=setup), None
        loop = (own if plant is None else self.on(plant)).loop
        require_numeric(loop.symbols | self.period.free_symbols, "A simulation")
        return simulation.simulate(
            loop,
            samples,
            reference=own._hardware_loop.reference if reference is JUDGED_STEP else reference,
            disturbance=disturbance,
            disturbance_inputs=disturbance_inputs,
            max_input=max_input,
            initial_state=initial_state,
            initial_estimate=initial_estimate,
            points=points,
            backend=backend,
            digits=digits,
            hardware=setup.hardware if own._hardware_loop.is_stated else None,
            anti_windup=own.anti_windup,
        )

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        return f"<Design, {self.method}: {self.verdict}>"

    def _repr_markdown_(self) -> str:
        return markdown_report(self._subject())


def closed(plant: RealPlant, solution: Recipe[Solution], *, is_own: bool = False) -> ClosedLoop:
    """The plant `is_own` if the law was made for it."""
    law = solution.derived(lambda arithmetic: solution(arithmetic).law)
    return ClosedLoop(
        plant,
        law,
        lambda arithmetic: solution(arithmetic).cancelled,
        lambda arithmetic: solution(arithmetic).on_modes if is_own else None,
    )


def finish(
    problem: Problem,
    method: Method | str,
    options: Mapping[str, object],
    solution: Recipe[Solution],
    notes: list[str],
    advice: Advice | None = None,
    *,
    places_poles: bool = False,
) -> Design[L]:
    """Close the loop and judge it, so that an impossible request fails here and not later.

    `method` is its record, or only a name. `options` are as a document is to hold them.

    A law that `places_poles` inside the circle, for the real plant itself, can earn no warning. So
    only the law is worked out here, and its loop is judged when a figure is asked for.
    """
    problem.settings.require_used()
    given = {name: value for name, value in options.items() if value is not None}
    loop = closed(problem.plant, solution, is_own=True)
    if problem.assumed:
        problem.assumed.require_known(
            {symbol.name for symbol in loop.symbols} | problem.symbol_names
        )
    require_effect(problem, loop)
    notes = [*notes, *cancelled_notes(problem, loop)]
    advice = advice or Advice()
    record = Method(method, cures=advice.cures) if isinstance(method, str) else method
    advice = replace(advice, cures=record.cures)
    design: Design[L] = Design(
        record.name,
        problem.model_name,
        given,
        loop,
        advice,
        solution,
        tuple(notes),
        _made_by=record,
    )
    if places_poles and not loop.symbolic and problem.model is problem.plant.ratio:
        loop.law_at(DEFAULT_DIGITS)
    elif design.stable is False and not _quiet.get():
        warnings.warn(design.verdict, UnstableLoopWarning, stacklevel=_level_of_caller())
    return design


def _level_of_caller() -> int:
    """The `stacklevel` of the first call from outside this package."""
    caller = sys._getframe(1)
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(caller))
    return 1 + sum(1 for _ in takewhile(lambda name: name.startswith("derive."), modules))
