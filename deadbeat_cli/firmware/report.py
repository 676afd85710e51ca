"""Structures, sensitivities and word lengths, as JSON data and for a person."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from deadbeat_cli import output
from derive.analysis.saturation.judging import Run
from derive.firmware.structures.equations import Structure
from derive.firmware.structures.sensitivity import RootSensitivity
from derive.firmware.word_length.rounded_loop import RoundedLoop
from derive.firmware.word_length.wordlength import WordLengthReport
from derive.text.plain import exact_text, polynomial_text, text_tree

Document = dict[str, Any]

_BRIEF_BASIS = (
    'The figures come from rounding the coefficients only, but for those "with arithmetic", which '
    "were seen in runs and are no bound."
)


def loop_entries(loop: RoundedLoop, digits: int) -> Document:
    figures = vars(loop) | {"arithmetic_error": _measured(loop.arithmetic_error, 2)}
    return dict(text_tree(figures, digits))


def _measured(value: object, digits: int) -> object:
    """Documents give every real number as text."""
    if isinstance(value, tuple):
        return [_measured(each, digits) for each in value]
    return f"{value:.{digits}g}" if isinstance(value, float) else value


def check_entries(loop: RoundedLoop | None, run: Run | None, digits: int) -> Document:
    """What an export says of its checks. Without a plant, each entry is null."""
    entries = dict.fromkeys(each.name for each in fields(RoundedLoop))
    entries |= loop_entries(loop, digits) if loop else {}
    del entries["arithmetic_error"]
    found = run and {name: _measured(value, digits) for name, value in vars(run).items()}
    return entries | {"judged": loop is not None, "run": found}


def word_length_document(report: WordLengthReport, digits: int) -> Document:
    return {
        "tolerance": exact_text(report.tolerance),
        "settling_samples": report.settling_samples,
        "max_bits": report.max_bits,
        "fewest_bits": [
            {
                "structure": kind,
                **vars(row.cost),
                "fixed": row.fixed,
                "significand": row.significand,
                "fixed_arithmetic_error": _measured(row.fixed_arithmetic_error, 2),
            }
            for kind, row in report.fewest_bits.items()
        ],
        "loops": [loop_entries(loop, digits) for loop in report.loops],
        "notes": report.notes,
        "basis": "The fewest bits and the error left come from rounding the coefficients only. "
        "They are enclosures in ball arithmetic, at the samples, around the exactly sampled "
        "plant. The error with arithmetic comes from running steps of several sizes, with every "
        "signal and operation rounded too. It is the largest error seen, as a share of the step, "
        "and is no bound. In fixed point, each signal is scaled to its peak in a unit step, and "
        "the error is a share of that step. For a bound on all the errors in fixed point, use "
        "deadbeat export with --c-type int16 or int32.",
    }


def show_word_length(content: Document, *, verbose: bool) -> None:
    settling = content["settling_samples"]
    measure = f"the largest |r - y| from sample {settling} on"
    if settling is None:
        measure = "the largest departure from the unrounded response"
    output.paragraph(f"The error left is {measure}, for a unit step.")
    output.line(
        f"\nFewest bits that keep it within {content['tolerance']} "
        f"(so does every longer word, up to {content['max_bits']} bits)"
    )
    counts = ("structure", "delays", "multiplications", "additions", "fixed", "significand")
    output.table(
        (
            [
                *("none" if row[name] is None else row[name] for name in counts),
                row["fixed_arithmetic_error"] or "-",
            ]
            for row in content["fewest_bits"]
        ),
        header=[*counts[:4], "fixed point", "significand", "fixed, with arithmetic"],
        right=6,
    )
    output.line("\nWith the coefficients rounded")
    figures = ("spectral_radius", "steady_error", "error_left", "arithmetic_error")
    output.table(
        (
            [loop["word"], loop["structure"], _state(loop), *(loop[f] or "-" for f in figures)]
            for loop in content["loops"]
        ),
        header=[
            "word",
            "structure",
            "loop",
            "largest |z|",
            "steady error",
            "error left",
            "with arithmetic",
        ],
        right=4,
    )
    output.line()
    _show_notes(content)
    output.paragraph(content["basis"] if verbose else _BRIEF_BASIS, bullet="Basis: ")


def _state(loop: Document) -> str:
    if loop["fault"]:
        return "OVERFLOW" if loop["overflow"] else "NO SOLUTION"
    return "stable" if loop["stable"] else "UNSTABLE"


def _show_notes(content: Document) -> None:
    for note in content["notes"]:
        output.paragraph(note, bullet="Note: ")


def structures_document(
    found: Sequence[Structure],
    roots: Sequence[RootSensitivity] | None,
    notes: Sequence[str],
    digits: int,
) -> Document:
    structures = [
        {
            "structure": each.kind,
            **vars(each.cost),
            "equations": each.equations(),
            "sections": [text_tree(vars(section), digits) for section in each.sections],
        }
        for each in found
    ]
    content: Document = {"structures": structures, "notes": notes}
    if roots is not None:
        content["sensitivity"] = [_root_entries(root, digits) for root in roots]
    return content


def _root_entries(root: RootSensitivity, digits: int) -> Document:
    factor = root.factor and polynomial_text(root.factor, "z", range(len(root.factor))[::-1])
    return {**text_tree(vars(root), digits), "factor": factor and factor.replace("^", "**")}


def show_structures(found: Sequence[Structure], content: Document) -> None:
    output.line("\n\n".join(map(repr, found)))
    for root in content.get("sensitivity", ()):
        place = f"each root z of {root['factor']}" if root["factor"] else root["root"]
        power = root["multiplicity"]
        output.line(f"\nThe {root['kind']} of {root['polynomial']} at {place}")
        if power > 1:
            output.line(f"  It is {power}-fold, so it has no derivative: a change splits it.")
        shift = "shift" if power == 1 else f"shift^{power}"
        output.table([f"{shift} / change in {name}", rate] for name, rate in root["rates"].items())
    if content.get("sensitivity") == []:
        output.line("\nThere is no pole or zero, apart from z = 0.")
    if content["notes"]:
        output.line()
    _show_notes(content)
