"""A design as source code, judged by running the very program that is written."""

import re
from dataclasses import dataclass, replace

from derive.analysis.saturation.anti_windup import AntiWindup
from derive.analysis.saturation.judging import Run
from derive.codegen.c import CWriter
from derive.codegen.constants import with_named_numbers
from derive.codegen.integer.sums import WORD_BITS
from derive.codegen.integer.writers import IntegerPythonWriter, c_writer
from derive.codegen.program import Program
from derive.codegen.python import PythonWriter
from derive.codegen.tokens import C_TYPES, require_identifier
from derive.designs.hardware import InputLimits
from derive.designs.method import Number
from derive.designs.verdict.cautions import without_trial
from derive.designs.verdict.sensor import coarse_sensor
from derive.errors import DeadbeatError, excerpt, require_choice, require_flag
from derive.firmware import description
from derive.firmware.checks import RefusedExport, UnstableExport, check_bare, check_in_loop
from derive.firmware.controller import read_controller, read_for_export
from derive.firmware.fixed_point.checks import check_integer
from derive.firmware.fixed_point.filter_checks import check_integer_filter
from derive.firmware.fixed_point.report import IntegerReport
from derive.firmware.fixed_point.running import self_test
from derive.firmware.retuning.checks import check_tuned
from derive.firmware.retuning.size import TuneSize, tune_size
from derive.firmware.scheduling.checks import check_scheduled, fixed_for_integers
from derive.firmware.structures.equations import Cost, cost_of
from derive.firmware.word_length.rounded_loop import RoundedLoop
from derive.reading.builders import Given
from derive.reading.hardware import Hardware, read_hardware
from derive.spelling import option

__all__ = ["LANGUAGES", "Export", "RefusedExport", "UnstableExport", "export"]

LANGUAGES = ("c", "python")
EXPORT_TYPES = (*C_TYPES, *WORD_BITS)

_LONGEST_NAME = 50


@dataclass(frozen=True, repr=False)
class Export:
    """What `export` gives. `source` is the code, and `header` any C header that was asked for.

    `loop` is the linear loop with rounded coefficients, and `run` is what running the program
    showed. A bare filter has neither, and an unstable loop no `run`. `symbols` are the arguments
    of `tune`, for a symbolic design, which has a `loop` and a `run` only at given values.
    `integer` has the scales and the parts of the error bound, for int16 and int32.
    `tune_size` has the lines and the operations of `tune`, if that works out the coefficients.
    """

    source: str
    header: str | None
    loop: RoundedLoop | None
    cost: Cost
    notes: tuple[str, ...]
    run: Run | None = None
    hardware: Hardware | None = None
    anti_windup: AntiWindup | None = None
    symbols: tuple[str, ...] = ()
    integer: IntegerReport | None = None
    tune_size: TuneSize | None = None

    @property
    def error_bound(self) -> float | None:
        """For integers: how far y can be from the unrounded one, while no limit is reached."""
        return self.integer.bound.total if self.integer and self.integer.bound else None

    def __repr__(self) -> str:
        return self.source


def export(
    design: object,
    *,
    language: str = "c",
    name: str | None = None,
    c_type: str = "double",
    structure: str | None = None,
    max_input: Number | None = None,
    limits: InputLimits | None = None,
    max_norm: Number | None = None,
    step: Number | None = None,
    resolution: Number | None = None,
    noise: Number | None = None,
    anti_windup: str | None = None,
    header: str | None = None,
    force: bool = False,
    values: Given = None,
    full_scale: object = None,
    tolerance: Number | None = None,
) -> Export:
    """A design, a saved design or a bare filter in z as C99 or Python, with no dependencies.

    `language` is "c" or "python", and `name` is the prefix in C or the class in Python.
    `structure` is as in `derive.structure`, and `header` is the file name for a C header.

    `limits` is "LOW:HIGH" or a pair, or one of those for each input. `max_input` U is -U:U, and
    `max_norm` limits the length of the vector of inputs. `anti_windup` is "recovery" or "plain".

    The program is run in its `c_type` around the plant, with steps up to `step`, and a sensor
    with counts of `resolution` and an RMS `noise`. A loop that is unstable or does not recover
    is refused, unless `force` is set.

    "int16" and "int32" need the `full_scale` of the sensor and the actuator, as {"y": 2, "u": 10}.
    A bare filter needs those of its input and output, as {"x": 1, "y": 4}.
    They give an `error_bound`, and are refused if it exceeds a stated `tolerance`.

    The code of a symbolic design works out its own coefficients, in `tune`. It is judged only if
    `values` gives every symbol a number. That of a scheduled design interpolates them, and is
    judged across its range; `values` may give its parameter another nominal value.

    >>> from derive import ripple_free
    >>> run = export(ripple_free("1/s", 0.5), limits="-0.25:0.25").run
    >>> run.recovers, run.band_settling_samples
    (True, 8)
    """
    force = require_flag("force", force)
    name = _checked_target(language, name, c_type, header)
    controller = read_for_export(design, values)
    hardware = read_hardware(
        controller.design.plant.shape[1] if controller.design else 1,
        controller.stated.hardware,
        limits=limits,
        max_norm=max_norm,
        max_input=max_input,
        step=step,
        resolution=resolution,
        noise=noise,
        anti_windup=anti_windup,
    )
    if controller.design is None and anti_windup is None:
        hardware = replace(hardware, anti_windup="plain")
    integer = None
    if c_type in WORD_BITS:
        if values and controller.is_tunable:
            controller = read_controller(controller.design, values)
        elif controller.schedule:
            controller = fixed_for_integers(controller, values)
        check_words = check_integer if controller.design else check_integer_filter
        checked, integer = check_words(
            controller, hardware, structure, c_type, force, full_scale, tolerance
        )
    elif full_scale or tolerance is not None:
        raise DeadbeatError(
            f"A full scale and a tolerance are for integers, and the type is {c_type}. Add "
            f"{option(c_type='int16')} or {option(c_type='int32')}."
        )
    elif controller.is_tunable or controller.schedule:
        written = "C" if language == "c" else "Python"
        check_tuning = check_scheduled if controller.schedule else check_tuned
        checked = check_tuning(controller, hardware, structure, c_type, force, written, values)
    else:
        check = check_in_loop if controller.design else check_bare
        checked = check(controller, hardware, structure, c_type, force)
    control = checked.shipped.control(checked.anti_windup, with_start=True)
    # The notes on a schedule's nominal law are not about its table.
    own = controller.reading_notes if controller.schedule else controller.notes
    cost, notes = cost_of(control.law), (*checked.notes, *own, *controller.law_notes)
    loop = controller.design and controller.design.loop
    sensor = [without_trial(each).text for each in coarse_sensor(loop, hardware)] if loop else []
    top = [
        *checked.facts,
        f"Structure: {checked.structure}, in {c_type}; each step has {cost}",
        *description.hardware_facts(hardware, "u" if controller.design else "y"),
        *(line for verdict in checked.verdicts for line in ("", verdict)),
        *(note for note in notes if note not in checked.verdicts),
        *(f"Caution: {text}" for text in (*sensor, *controller.cautions)),
    ]
    program = control.program(name, top)
    source, declarations = _written(program, language, c_type, header)
    size = None
    if control.tuning and controller.is_tunable:
        others = [each for each in program.functions if each.name != "tune"]
        without = _written(replace(program, functions=others), language, c_type, header)[0]
        size = tune_size(program.function("tune"), source.count("\n") - without.count("\n"), cost)
    advice = size.advice(checked.symbols) if size else ()
    return Export(
        source,
        declarations,
        checked.loop,
        cost,
        (*notes, *sensor, *advice),
        checked.run,
        hardware,
        checked.anti_windup,
        tuple(checked.symbols),
        integer,
        size,
    )


def _written(
    program: Program, language: str, c_type: str, header: str | None
) -> tuple[str, str | None]:
    """The source and the header."""
    bits = WORD_BITS.get(c_type)
    if language == "python":
        named = with_named_numbers(program, "self.")
        return (IntegerPythonWriter if bits else PythonWriter)(named).source(), None
    named = with_named_numbers(program, f"{program.name}_")
    _require_unhidden(named)
    c = c_writer(named, bits) if bits else CWriter(named, c_type)
    return c.source(header) + (self_test(program, bits) if bits else ""), header and c.header()


def _require_unhidden(program: Program) -> None:
    """In C, an argument of tune would silently stand in for a constant of the same name."""
    declared = ["MARK", "interpolate", *(each.name for each in program.constants)]
    declared += [each.name for each in program.functions if each.private]
    arguments = {name for function in program.functions for name in function.arguments}
    if hidden := arguments & {f"{program.name}_{name}" for name in declared}:
        raise DeadbeatError(
            f"The symbol {min(hidden)} has a name that the code of {program.name} uses itself. "
            f"Give the code another {option('name')}."
        )


def _checked_target(language: str, name: str | None, c_type: str, header: str | None) -> str:
    require_choice("language", language, LANGUAGES)
    require_choice("C type", c_type, EXPORT_TYPES)
    if language == "python":
        if c_type == "float" or header is not None:
            raise DeadbeatError(
                "Python has integers and doubles only, and no header. Export to C for those."
            )
        return require_identifier("Controller" if name is None else name, "Python")
    if header is not None and not re.fullmatch(r"\w[\w .+-]*", header):
        raise DeadbeatError(
            f"The header's name '{excerpt(header)}' cannot stand in an #include. Use letters, "
            "digits, spaces and . _ + - only."
        )
    name = require_identifier("controller" if name is None else name, "C")
    if len(name) > _LONGEST_NAME:
        raise DeadbeatError(
            f"The name '{excerpt(name)}' leaves no room for endings such as _reset. Use at most "
            f"{_LONGEST_NAME} characters."
        )
    return name
