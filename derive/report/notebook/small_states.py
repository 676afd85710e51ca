"""What a notebook in plain SymPy must know of a design by state feedback."""

import math

import sympy

from derive.designs.problem import Problem
from derive.report.notebook.outline import Outline, SmallCase, cosines_of, require, zi


def add_states(found: Outline, case: SmallCase) -> None:
    problem, options = case.problem, case.request.options
    own, states = next(iter(found.matrices.values())).rows, problem.plant.sampled.order
    observer_poles = sympy.degree(found.formulas["observer_factors"], zi)
    is_current = options.get("observer") == "current"
    require(observer_poles <= own)
    if is_current and "delayed" in found.facts:
        # Lx is not unique. With a pole at zero, the package too leaves the past inputs alone.
        require(observer_poles < own)
    else:
        require("one_chain" in found.facts)
    require(problem.plant.is_continuous or states == own)
    modelled = _add_internal_model(found, case)
    require(states + modelled <= found.limits.states_fed_back)
    found.note(one_state=own == 1)
    if own <= 2 and states + modelled <= 3:
        found.words["operations"] = 14  # Small matrices read better with few letters.
    observer = [] if options.get("measure") == "state" else ["Lx" if is_current else "L"]
    gains = ["K", *observer]
    if options.get("command") != "error":
        gains += ["Nr"] if modelled else ["Nx", "Nu"]
    if options.get("feedforward"):
        _add_disturbance(found, problem)
        gains.append("Nd")
    _add_feedthrough(found)
    found.words["gains"] = "{" + ", ".join(f'"{name}": {name}' for name in gains) + "}"


def _add_feedthrough(found: Outline) -> None:
    """A delayed input reaches the output through the last state, and not through Dd."""
    is_through = found.formulas["feedthrough"] != 0
    is_direct, weight = is_through and "delayed" not in found.facts, "(@feedthrough@)"
    in_model = "Bi" if "model_in_matrices" in found.facts else "sympy.ones(1)"
    idle_model = "sympy.zeros(Ai.rows, 1)" if in_model == "Bi" else "sympy.zeros(1)"
    found.words |= {
        "plus_Dc": " + D_c u" if is_through else "",
        "plus_Dd": r" + D_d\,u" if is_direct else "",
        "less_Dd": r" - D_d\,u[k]" if is_direct else "",
        "minus_Dd": "-D_d" if is_direct else "0",
        "Dd_latex": "D_d" if is_direct else "0",
        "Dd": "sympy.Matrix([@feedthrough@])" if is_direct else "sympy.zeros(1)",
        "through_u": f" + {weight} * u[k]" if is_direct else "",
        "model_input": f"-{weight} * {in_model}" if is_direct else idle_model,
        "delayed_outputs": (
            f"{weight} * sympy.eye(whole)[-1, :]" if is_through else "sympy.zeros(1, whole)"
        ),
    }


def _add_disturbance(found: Outline, problem: Problem) -> None:
    into_state, into_output = problem.plant.given.state_space().exact_disturbance()
    require(into_state.cols == 1)
    found.formulas |= {f"load_{k}": x for k, x in enumerate([*into_state, *into_output])}
    *rows, last = (f"@load_{k}@" for k in range(into_state.rows + 1))
    past_inputs = "sympy.zeros(whole, 1), " if "delayed" in found.facts else ""
    found.words |= {"E": f"[{', '.join(rows)}]", "below_load": f"{past_inputs}[{last}]"}


def _add_internal_model(found: Outline, case: SmallCase) -> int:
    """Returns the number of its states."""
    reference, integral = case.reference, bool(case.request.options.get("integral"))
    if reference.degree == 1:
        found.note(modelled=integral, one_sum=integral)
        found.words["reference_column"] = "sympy.ones(1)"
        return int(integral)
    count = max(reference.integrators, int(integral))
    sums = [str(-((-1) ** k) * math.comb(count, k)) for k in range(1, count + 1)]
    first_rows = [sums] if sums else []
    first_rows += [[f"2 * {cosine}", "-1"] for cosine in cosines_of(reference.sinusoids)]
    blocks = [
        f"sympy.Matrix({[row, *sympy.eye(len(row)).tolist()[:-1]]})".replace("'", "")
        for row in first_rows
    ]
    matrix = f"sympy.diag({', '.join(blocks)})" if len(blocks) > 1 else blocks[0]
    found.words |= {
        "Ai": f'entries({matrix}@, "m"@)' if reference.sinusoids else matrix,
        "Bi": [int(k == 0) for row in first_rows for k in range(len(row))],
        "reference_column": "Bi",
    }
    found.note(modelled=True, model_in_matrices=True)
    return sum(map(len, first_rows))
