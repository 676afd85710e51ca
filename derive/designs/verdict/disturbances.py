"""What a design says of disturbance inputs and of loads, whichever method it came from."""

from collections.abc import Iterator

import sympy

from derive.analysis.assessment import ClosedLoop
from derive.analysis.disturbance import LoadResponse
from derive.analysis.loop import longest
from derive.analysis.step import BAND, MOST_SAMPLES
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.tables import DisturbanceEntry
from derive.text.plain import number_text, text_tree
from derive.text.words import counted

_MOST_SHOWN = 6
_STILL_RINGING = "no figure: it rings for too long to follow"


def disturbance_entries(loop: ClosedLoop, digits: int) -> LoopRecord:
    """A document's entry on the response to disturbance inputs, if the plant has any."""
    if not loop.plant.given.channels.disturbance_inputs:
        return LoopRecord()
    listed = [
        DisturbanceEntry(
            outputs=text_tree(each.outputs, digits),
            peak=number_text(each.peak, digits),
            steady=text_tree(each.steady, digits),
            settling_samples=each.settling_samples,
        )
        for each in loop.disturbance_responses(digits)
    ]
    return LoopRecord(disturbance_response=listed or None)


def disturbance_tables(loop: ClosedLoop, digits: int) -> Iterator[tuple[str, list[list[str]]]]:
    """A heading and rows for each disturbance."""
    responses = loop.disturbance_responses(digits)
    outputs = [f" of y{i + 1}" if loop.plant.shape[0] > 1 else "" for i in loop.plant.tracked]
    for index, response in enumerate(responses, 1):
        rows = []
        for name, samples in zip(outputs, zip(*response.outputs, strict=True), strict=True):
            first = [number_text(value, digits) for value in samples[:_MOST_SHOWN]]
            rows.append([f"First samples{name}", ", ".join([*first, "..."])])
        cut = "" if response.complete else f", in the first {MOST_SAMPLES} samples"
        rows.append(["Peak deviation", number_text(response.peak, digits) + cut])
        rows.append(["Settles at", ", ".join(number_text(x, digits) for x in response.steady)])
        if response.settling_samples is not None:
            rows[-1][1] += f", from sample {response.settling_samples}"
        name = f"disturbance d{index}" if len(responses) > 1 else "the disturbance d"
        yield f"For a unit step in {name}, at the samples", rows


def load_text(loop: ClosedLoop, digits: int) -> str:
    """One line on a stable loop. With several inputs it has the worst of each figure."""
    if not (responses := loop.load_responses(digits)):
        return _STILL_RINGING
    slowest = longest(each.band_settling_samples for each in responses)
    worst = LoadResponse(max((each.peak for each in responses), key=sympy.S), slowest)
    return _load_words(worst, digits) + (" (worst input)" if len(responses) > 1 else "")


def load_table(loop: ClosedLoop, digits: int) -> tuple[str, list[list[str]]]:
    """A heading, and a row for each input of a stable loop."""
    responses = loop.load_responses(digits)
    rows = [
        [f"Load at u{index}" if len(responses) > 1 else "Load at u", _load_words(each, digits)]
        for index, each in enumerate(responses, 1)
    ]
    heading = "For a unit load step at the plant's input: at the samples, without limits"
    return heading, rows or [["Load", _STILL_RINGING]]


def _load_words(response: LoadResponse, digits: int) -> str:
    peak, count = number_text(response.peak, digits), response.band_settling_samples
    if count is None:
        return f"peak {peak}, and an offset stays"
    if not count:
        return "moves no tracked output"
    return f"peak {peak}, within {BAND:.0%} of that after {counted(count, 'sample')}"
