"""What the parts of a state-feedback or multivariable controller must satisfy.

Each function returns pairs of numbers that are equal in the unrounded design.
"""

from collections.abc import Sequence
from typing import Any

from verify.reference.bounds import ZERO, Ball, Pairs, Polynomial, dot, may_divide, paired, trimmed
from verify.reference.characteristic import characteristic
from verify.reference.laws import Equations
from verify.reference.loop import Loop
from verify.reference.study import Early, Study

Written = Sequence[Sequence[Any]]


def feedback_polynomial(study: Study, A: Written, B: Written, K: Written) -> Polynomial:
    """The characteristic polynomial of A - B K."""
    read = study.read
    equations: Equations = {
        ("state", i): [*read.row("state", 1, a), *read.row("back", 1, b if K else [])]
        for i, (a, b) in enumerate(zip(A, B, strict=True))
    }
    equations |= {("back", j): list(read.row("state", 0, k, -1)) for j, k in enumerate(K)}
    return characteristic(Loop(study.ctx, [equations]), study.noise)


def observer_model(study: Study) -> Pairs:
    """The observer's model and the plant have the same poles and the same pulse response.

    That holds in any coordinates, and two models that agree for as many samples as they have
    states between them agree for ever.
    """
    plant, controller = study.plant, study.controller
    A, B, C, D = (study.read.balls(controller[name]) for name in "ABCD")
    poles = feedback_polynomial(study, controller["A"], controller["B"], [])
    own = [Ball(value, study.noise) for value in study.transfers[0][1]]
    # A model may leave out the plant's hidden modes.
    reduced = len(trimmed(poles)) < len(trimmed(own)) and may_divide(trimmed(poles), own)
    pairs = [] if reduced else paired(poles, own)
    count = len(A) + len(plant.A) + max(plant.B) + 1
    used = [[(k, entry) for k, entry in enumerate(row) if entry.value] for row in A]
    for j in range(plant.inputs):
        state, seen = [row[j] for row in B], [[row[j] for row in D]]
        for _ in range(count):
            seen.append([dot(row, state) for row in C])
            state = [sum((entry * state[k] for k, entry in row), ZERO) for row in used]
        for i in range(plant.outputs):
            pulse = plant.pulse_response(count + 1, output=i, input=j)
            pairs += [
                (model[i], Ball(value, study.noise * (1 + abs(value))))
                for model, value in zip(seen, pulse, strict=True)
            ]
    return pairs


def resting_point(study: Study) -> Pairs:
    """With the input Nu r the model rests at Nx r, and its output is r."""
    A, B, C, D, Nx, Nu = (study.read.balls(study.controller[n]) for n in (*"ABCD", "Nx", "Nu"))
    pairs = []
    for j, point in enumerate(zip(*Nx, *Nu, strict=True)):
        pairs += [(dot(a + b, point), x[j]) for a, b, x in zip(A, B, Nx, strict=True)]
        pairs += [(dot(C[i] + D[i], point), Ball(int(i == j))) for i in range(len(C))]
    return pairs


def hold_factors(study: Study) -> Pairs:
    """hold_gain times hold_input is P(N)."""
    gain, held = (study.read.balls(study.controller[n]) for n in ("hold_gain", "hold_input"))
    return [
        (dot(gain[i], [row[j] for row in held]) if held else ZERO, entry)
        for i, last in enumerate(study.read.balls(study.controller["P"][-1]))
        for j, entry in enumerate(last)
    ]


def error_matrices(study: Study, steps: list[Early]) -> Pairs:
    """Column j of E(k) is the error at sample k after a step in reference j."""
    return [
        (entry, steps[j].errors[k][i])
        for k, matrix in enumerate(study.controller["E"])
        for i, row in enumerate(study.read.balls(matrix))
        for j, entry in enumerate(row)
    ]
