"""The gains on r and d of a law that cancels an estimated load, once its matrices have moved.

Such a law has no integrator of r - y. Its observer brings the model to agree with the plant, so y
rests where the model does. That is at r only if Nu and Nd are right for the very model it runs.
"""

from collections.abc import Callable, Mapping
from typing import Any

from derive.arithmetic import matrices
from derive.arithmetic.field import Element, Field, Matrix


def rests_on_its_model(entries: Mapping[str, object]) -> bool:
    """Whether a controller, as a document holds it, is such a law."""
    return entries.get("Aw") is not None and entries.get("Nu") is not None


def steady_gains(
    field: Field, entries: Mapping[str, Any], number: Callable[[object], Element]
) -> dict[str, Matrix]:
    """Nu, and Nd if it has one, changed by the least that leaves no steady error."""
    names = [name for name, part in entries.items() if isinstance(part, list)]
    law = {name: [[*map(number, row)] for row in entries[name]] for name in names}
    order = len(law["A"]) - len(law["Aw"])
    A, K, C = (matrices.columns(M, 0, order) for M in (law["A"][:order], law["K"], law["C"]))
    B, D = law["B"][:order], law["D"]
    tracked = law.get("Cr") or matrices.identity(field, len(C))
    decay = matrices.subtract(A, field.product(B, K))
    view = matrices.subtract(C, field.product(D, K))

    def at_rest(into_state: Matrix, into_output: Matrix) -> Matrix:
        moved = matrices.subtract(matrices.identity(field, order), decay)
        state = matrices.solve_consistent(field, moved, into_state)
        return field.product(tracked, matrices.add(field.product(view, state), into_output))

    gain = at_rest(B, D)

    def changed(stated: Matrix, whole: Matrix, wanted: Matrix) -> Matrix:
        missing = matrices.subtract(wanted, field.product(gain, whole))
        return matrices.add(stated, matrices.least_norm(field, gain, missing) or [])

    on_r = matrices.add(field.product(law["K"], law["Nx"]), law["Nu"])
    found = {"Nu": changed(law["Nu"], on_r, matrices.identity(field, len(tracked)))}
    if "Nd" in law:
        undone = matrices.scale(at_rest(law["Bd"][:order], law["Dd"]), -1)
        found["Nd"] = changed(law["Nd"], law["Nd"], undone)
    return found
