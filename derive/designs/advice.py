"""What a method has to say about its own designs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from derive.analysis.assessment import ClosedLoop
from derive.arithmetic.pickling import Packed, pack, unpack
from derive.arithmetic.precision import Recipe
from derive.designs.cures import Cure, Cures, Remedy
from derive.documents.records.kinds import LoopRecord
from derive.model.references import STEP, Reference
from derive.text.plain import number_text
from derive.text.tables import table


@dataclass(frozen=True)
class Caution:
    """Something to know before the loop is built. A `severe` one stands beside the verdict.

    `cure` is the options that its text recommends, if it does. The `kind` says why it is given:

    - "overshoot": the overshoot is above 50%.
    - "margins": a margin is below 2 dB or 15 degrees.
    - "noise": one count of the sensor, or its RMS noise, can move the input by over 20% of its
      range. Without limits, the input's peak in the step stands for the range.
    - "slow pole": the law cancels a pole whose mode takes 50 samples or more to fall to 2%, and
      ten times as long as the step response.
    - "ringing": it cancels a zero with a negative real part, whose mode takes 10 samples or more,
      and three times as long as the step response.
    - "worst case": somewhere in a tolerated range the peak sensitivity is above 10, or an error
      takes 100 samples or more to die away, and ten times as long as in the nominal loop.
    - "nominal value": a symbol's value lies outside its tolerated range.
    - "clipped sinusoid": the limits clip the input that a sinusoidal reference needs.
    - "lost integrator": in another tool's loop, R sums to zero only to within its last digits.
    - "blurred integral gain": there, the last digits leave the sum of S open by over a tenth.
    - "unmet conditions": no values were found that let a closed form cancel the zeros that it does.
    - "unfinished": the response is still moving after 65536 samples.

    A method may add kinds of its own, such as "missed request".
    """

    kind: str
    text: str
    severe: bool = False
    cure: Cure | None = None


@dataclass(frozen=True)
class Fault(Caution):
    """A caution whose `remedy` has yet to be tried. Its text has only the symptom."""

    remedy: Remedy = field(kw_only=True)


@dataclass(frozen=True)
class Advice:
    # The way out of an unstable loop, in words, where the method's `cures` have none to try.
    unstable: str = "Choose poles inside the unit circle."
    # Why its loop is unstable, if the method knows more than where the poles are.
    cause: Callable[[ClosedLoop], str] | None = None
    # For a stable loop with numbers: where it falls short of what was asked for.
    cautions: Callable[[ClosedLoop], Iterable[Caution]] = lambda _: ()
    # Lines for a report, from the design's details and their number of digits.
    steps: Callable[[Mapping[str, object], int], list[str]] | None = None
    # The details by which such a controller is set, for a short report to give beside the law.
    settings: tuple[str, ...] = ()
    # What the design achieves of the method's own aims: sentences to follow the verdict, and
    # entries for the document, to a number of digits. They hold for the design's own plant only.
    findings: Callable[[ClosedLoop], Iterable[str]] = lambda _: ()
    entries: Callable[[ClosedLoop, int], LoopRecord] = lambda _loop, _digits: LoopRecord()
    # What the loop was made to follow. It is judged and shown on that, around any plant.
    reference: Reference = STEP
    # Whether its recipe gives the same law in symbols as in numbers, as a rule.
    algebraic: bool = False
    # For an option that is saved under another's keyword, the keyword that it was given by.
    given_as: Mapping[str, str] = field(default_factory=dict)
    cures: Cures = field(default_factory=Cures)

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (pack(vars(self), Recipe),)


def _unpickled(packed: Packed) -> Advice:
    return Advice(**unpack(packed))


def listed_steps(*names: str) -> Callable[[Mapping[str, object], int], list[str]]:
    def steps(details: Mapping[str, object], digits: int) -> list[str]:
        rows = (
            [n.replace("_", " "), number_text(details[n], digits)] for n in names if n in details
        )
        return ["", "Steps of the design", *table(rows)]

    return steps
