"""The gains on r and d with which a law's own model rests at the reference."""

from collections.abc import Mapping
from typing import Any

from verify.reference.algebra.context import Context


def gains_at_rest(ctx: Context, law: Mapping[str, Any]) -> dict[str, list[list[str]]]:
    """Nu, and Nd if the law has one, as a document would write them.

    The state and the least change of u come from one system of equations, with its multipliers.
    """
    M = {name: ctx.matrix(part) for name, part in law.items() if isinstance(part, list)}
    n, m = M["A"].rows - M["Aw"].rows, M["K"].rows
    picks = M["Cr"] if "Cr" in M else ctx.eye(M["C"].rows)
    B, K, D, p = M["B"][:n, :], M["K"][:, :n], picks * M["D"], picks.rows
    # Rows: the state stays, and the tracked outputs. Columns: the state, and the change of u.
    rest = ctx.zeros(n + p, n + m)
    rest[:n, :n], rest[:n, n:] = M["A"][:n, :n] - B * K - ctx.eye(n), B
    rest[n:, :n], rest[n:, n:] = picks * M["C"][:, :n] - D * K, D
    whole = ctx.zeros(2 * n + m + p)
    whole[n : n + m, n : n + m] = ctx.eye(m)
    whole[: n + m, n + m :], whole[n + m :, : n + m] = rest.T, rest
    inverse = ctx.inverse(whole)[n : n + m, n + m :]

    def corrected(stated: Any, in_state: Any, in_outputs: Any) -> list[list[str]]:
        gains = stated - inverse[:, :n] * in_state - inverse[:, n:] * in_outputs
        return [[ctx.nstr(entry, 2 * ctx.dps // 3) for entry in row] for row in gains.tolist()]

    on_r = M["K"] * M["Nx"] + M["Nu"]
    found = {"Nu": corrected(M["Nu"], B * on_r, D * on_r - ctx.eye(p))}
    if "Nd" in M:
        Nd = M["Nd"]
        found["Nd"] = corrected(Nd, B * Nd + M["Bd"][:n, :], D * Nd + picks * M["Dd"])
    return found
