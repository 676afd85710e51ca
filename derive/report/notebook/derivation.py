"""The notebook that derives a saved design by its own method."""

import json
import pprint
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

from derive.arithmetic import matrices
from derive.arithmetic.field import Field
from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.controllers.law import Law
from derive.designs.problem import pose
from derive.designs.result import Design
from derive.designs.verdict.conditions import UNMET
from derive.documents.loops import read_loop_record, read_symbolic
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.writer import as_table
from derive.documents.schedules import Schedule, read_schedule
from derive.errors import DeadbeatError
from derive.methods.catalogue import METHODS
from derive.methods.redesign import SavedRequest, read_request, redesign
from derive.methods.states.placement import reachable_chains
from derive.model.systems import System
from derive.model.transfer_matrix import TransferMatrix
from derive.reading.entries import DocumentSource, read_record
from derive.report.notebook import values as chosen
from derive.report.notebook.by_hand_text import by_hand_text
from derive.report.notebook.document import from_markdown
from derive.report.notebook.page import in_letters
from derive.report.notebook.small_design import outline
from derive.report.notebook.template import (
    method_text,
    not_covered,
    require_template,
)
from derive.spelling import option

if TYPE_CHECKING:
    from nbformat import NotebookNode

MAX_STATES, MAX_POLES, MAX_DEGREE = 20, 20, 120

_SLOT = re.compile(r"^(\w+) = \.\.\.$", re.MULTILINE)
_MATHEMATICS = re.compile(r"\$\$.*?\$\$|\$.*?\$", re.DOTALL)


@dataclass(frozen=True)
class DerivedNotebook:
    """The nbformat notebook. `example` holds the values that a symbolic design is plotted at."""

    notebook: "NotebookNode"
    design: Design[Law]
    example: Mapping[str, str]
    # The document's schedule. The notebook derives only its nominal law.
    schedule: Schedule | None = None


def derivation(source: DocumentSource, values: object = None) -> DerivedNotebook:
    """The user's text enters the notebook only as Python strings, and only in code cells."""
    record = read_record(source)
    request = read_request(record)
    require_template(request.method, request.model, request.options)
    design, document = redesign(record), read_loop_record(record)
    if design.named.result.is_complex:
        raise not_covered("a complex law R, S, T")
    # The expanded form has now been checked, and can take seconds to read.
    symbolic = read_symbolic(document | LoopRecord(controller=None) if document.named else document)
    if values and (schedule := read_schedule(document)):
        raise DeadbeatError(
            f"A notebook derives a scheduled design at its nominal {schedule.parameter} only. For "
            f"another value, give {option('values')} to the design."
        )
    if values and not symbolic:
        raise DeadbeatError(
            f"{option('values')} gives example values to symbols, and this design has none."
        )
    if symbolic and (unmet := next((c for c in design.cautions if c.kind == UNMET), None)):
        raise DeadbeatError(f"This design's steps cannot be checked. {unmet.text}")
    cases = chosen.checking_points(symbolic, request) if symbolic else [({}, design)]
    points, designs = [point for point, _ in cases], [each for _, each in cases]
    _require_size(designs[0])
    example = chosen.example_values(symbolic, request, values, points) if symbolic else {}
    asked: dict[str, object] = {
        "method": request.method,
        "model": request.model,
        "options": request.options,
    }
    if request.assume:
        asked["assume"] = request.assume
    if tolerance := request.tolerance:
        asked["tolerance"] = {"plant": tolerance.plant, "nominal": tolerance.nominal}
    slots: dict[str, object] = {
        "request": {**request.plant, **asked},
        "points": points if symbolic else [],
        "digits": chosen.working_digits(designs, document.digits),
        "saved": _saved(document, bool(symbolic)),
        "example": example,
    }
    facts = _facts(request, *cases[0])
    if METHODS[request.method].searches(request.options) and design.controller.in_matrices:
        facts |= _searched_facts(design.controller, document.digits)
    small = outline(request, designs[0], facts)
    if small or facts & {"moving", "searched"}:
        plotted = request.design(example) if example else design
        slots["samples"] = samples = chosen.samples_to_plot(plotted, loads="searched" in facts)
        slots["frequencies"] = [*map(float, chosen.reference_of(plotted).frequencies)]
    if small:
        text = by_hand_text(request, small, samples, [example, points[0]], document.digits)
        slots = {"saved": {**request.plant, **asked, **_saved(document, bool(symbolic))}}
    else:
        text = method_text(request.method, request.options, facts)
    notebook, numbers = from_markdown(text), count(1)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source = _SLOT.sub(lambda slot: _assigned(slot[1], slots[slot[1]]), cell.source)
        else:
            prose = _MATHEMATICS.sub(lambda found: in_letters(found[0], example), cell.source)
            cell.source = re.sub(r"(?m)^## ", lambda _: f"## {next(numbers)}. ", prose)
    return DerivedNotebook(notebook, design, example, read_schedule(document))


def _facts(request: SavedRequest, point: chosen.Point, design: Design[Law]) -> set[str]:
    plant = design.loop.plant
    followed = chosen.reference_of(design)
    in_matrices = design.controller.in_matrices
    chains, states = _chain_lengths(request, point) if in_matrices else ([], 0)
    by_path = plant.is_continuous and _has_path_delays(plant.given)
    facts = {
        f"model={request.model}": True,
        "symbolic": bool(point),
        "in_states": in_matrices,
        "continuous": plant.is_continuous,
        "delayed": plant.is_continuous and any(lag.samples for lag in plant.lags),
        "feedthrough": plant.shape == (1, 1) and plant.ratio.b[0] != 0,
        "turning": getattr(plant.given, "frame_speed", None),
        "several_outputs": plant.shape[0] > 1,
        "path_delays": by_path,
        "late_outputs": plant.is_continuous and not by_path and _has_late_outputs(plant.given),
        "tracked": not plant.given.channels.tracks_all,
        "several_tracked": len(plant.given.channels.tracked) > 1,
        "step": followed.integrators == 1,
        "ramp": followed.integrators == 2,
        "parabola": followed.integrators == 3,
        "sinusoids": followed.sinusoids,
        "moving": followed.degree > 1,
        "one_chain": in_matrices and all([*lengths] == [states] for lengths in chains),
        "modes_left": any(sum(lengths) < states for lengths in chains),
    }
    return {name for name, holds in facts.items() if holds}


def _searched_facts(law: Law, digits: int | None) -> set[str]:
    """A search decides which parts its law has."""
    if law.entries()["reference"] == "error":
        raise not_covered(f"a law from requirements with {option(command='error')}")
    by_part = {"Ai": "modelled", "Aw": "loads", "Lx": "current", "Li": "corrected"}
    facts = {fact for part, fact in by_part.items() if part in law.entries()} | {"searched"}
    return facts | {"rounded"} if digits and digits < DEFAULT_DIGITS else facts


def _has_path_delays(system: System) -> bool:
    """Whether the delays are more than state space can hold at its inputs and outputs."""
    return isinstance(system, TransferMatrix) and system.paths.is_split


def _has_late_outputs(system: System) -> bool:
    return bool(system.state_space().output_delays)


def _chain_lengths(request: SavedRequest, point: chosen.Point) -> tuple[list[list[int]], int]:
    """The states that each input reaches, and that each observed output shows; and all states."""
    problem = pose(request.plant, None, request.model, point)

    def compute(field: Field) -> tuple[list[list[int]], int]:
        A, B, C, _ = problem.matrices(field)
        seen = field.product(C, A) if request.options.get("observer") == "current" else C
        dual = matrices.transpose(A), matrices.transpose(seen)
        pairs = [(A, B)] if request.options.get("measure") else [(A, B), dual]
        return [[*map(len, reachable_chains(field, *pair))] for pair in pairs], len(A)

    return problem.recipe(compute).evaluate()


def _require_size(design: Design[Law]) -> None:
    sampled = design.loop.plant.sampled
    sizes = [("states, counting samples of delay", sampled.order, MAX_STATES)]
    if not design.controller.in_matrices:
        longest = max(len(vars(design.controller)[name]) for name in "RST")
        sizes = [
            ("poles", len(sampled.transfer_function().a) - 1, MAX_POLES),
            ("powers of z in its model or its law", max(sampled.order, longest - 1), MAX_DEGREE),
        ]
    for what, size, most in sizes:
        if size > most:
            raise DeadbeatError(
                f"This design has {size} {what}, and a notebook is readable up to {most}. The "
                "command verify checks larger ones."
            )


def _saved(document: LoopRecord, symbolic: bool) -> dict[str, object]:
    """The controller in its shortest form, and what is needed to read it."""
    saved = LoopRecord(digits=document.digits, controller=document.controller)
    if symbolic:
        saved |= LoopRecord(named=document.named)
        if roots := [text for text in document.conditions or () if "==" in text]:
            saved |= LoopRecord(conditions=roots)
        if document.named:
            saved |= LoopRecord(controller=None)
    return as_table(saved)


def _assigned(name: str, value: object) -> str:
    # Through JSON, so that nothing but text, numbers, lists and dictionaries is left.
    plain = json.loads(json.dumps(value, default=str))
    text = pprint.pformat(plain, width=96 - len(name), compact=True, sort_dicts=False)
    return f"{name} = " + text.replace("\n", "\n" + " " * len(f"{name} = "))
