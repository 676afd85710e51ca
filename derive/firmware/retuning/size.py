"""How large `tune` is, as far as the source tells. Bytes and cycles depend on the compiler."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from derive.codegen.operations import operations
from derive.codegen.program import Function, Repeat, statements
from derive.firmware.structures.equations import Cost
from derive.spelling import option, task

# Beyond either, it is a burden in a small processor's flash or in its control interrupt.
_MANY_LINES, _MANY_STEPS = 1000, 50


@dataclass(frozen=True)
class TuneSize:
    """The `lines` that tune adds to the source, and its arithmetic `operations` as written.

    Those in one of its `loops` count once, though they may run several times or not at all.
    """

    lines: int
    operations: int
    loops: int
    step_operations: int

    @property
    def steps(self) -> float:
        """Its operations as a multiple of a step's."""
        return self.operations / max(self.step_operations, 1)

    @property
    def is_large(self) -> bool:
        """Whether it would burden a small processor, so that a schedule is advised."""
        return self.lines > _MANY_LINES or self.steps > _MANY_STEPS

    def entries(self) -> dict[str, object]:
        return vars(self) | {"steps": self._steps_text, "large": self.is_large}

    @property
    def _steps_text(self) -> str:
        return f"{self.steps:.0f}" if self.steps >= 10 else f"{self.steps:.1f}"

    def __str__(self) -> str:
        looping = " The body of a loop is counted once." if self.loops else ""
        return (
            f"Size of tune: {self.lines} lines and {self.operations} arithmetic operations, which "
            f"is {self._steps_text} times the {self.step_operations} of a step.{looping}"
        )

    def advice(self, symbols: Sequence[str]) -> Iterator[str]:
        if not self.is_large:
            return
        only = f"If {symbols[0]} stays in a known range,"
        name = symbols[0]
        if len(symbols) > 1:
            only, name = "If only one symbol changes in service, give the others values and", "NAME"
        yield (
            f"tune is large: {self.lines} lines, and {self._steps_text} times a step's operations. "
            f"{only} use {task('design')} with {option(schedule=f'{name}=FROM:TO')}. Its tune only "
            "interpolates in a table."
        )


def tune_size(tune: Function, lines: int, step: Cost) -> TuneSize:
    loops = sum(isinstance(each, Repeat) for each in statements(tune.body))
    return TuneSize(
        lines, operations(tune.body).total, loops, step.multiplications + step.additions
    )
