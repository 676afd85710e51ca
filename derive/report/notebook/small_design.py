"""Whether plain SymPy can derive a design, and what its notebook must know to need no other code.

The package decides only the shape of the derivation, such as which roots are cancelled. Every value
is left to the notebook's cells. docs/notebooks.md gives the main limits, and each `require` here,
in outline.py and in small_states.py states one exactly.
"""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import sympy

from derive.arithmetic import polynomials
from derive.arithmetic.field import Field
from derive.controllers.law import Law
from derive.designs.problem import Problem, pose
from derive.designs.result import Design
from derive.methods.catalogue import METHODS
from derive.methods.polynomial import diophantine
from derive.methods.redesign import SavedRequest
from derive.model.systems import single_model
from derive.reading.plants import read_plant
from derive.reading.values import exact
from derive.report.notebook.lag_target import root_counts
from derive.report.notebook.outline import (
    NotSmall,
    Outline,
    SmallCase,
    add_plant,
    add_reference,
    cosines_of,
    is_plain,
    require,
    s,
    z,
    zi,
)
from derive.report.notebook.small_states import add_states
from derive.report.notebook.template import kind_by_hand
from derive.report.notebook.values import spread, wanted_factors

# Powers of ten between 1 and any coefficient. The cells carry 60 digits.
_WIDEST_SPREAD = 40


class _Sizes(NamedTuple):
    """Counts of the sampled plant. The good roots are those that are cancelled."""

    poles: int
    good_poles: int
    integrators: int
    lag: int
    zeros: int
    good_zeros: int
    ringing_zeros: int


def outline(request: SavedRequest, design: Design[Law], facts: set[str]) -> Outline | None:
    """`facts` are those that any notebook of this design has. None if it is not small."""
    kind = kind_by_hand(request.method, request.options)
    if kind is None:
        return None
    try:
        require(request.model == "exact" and set(request.assume) <= {"stable"})
        require(spread(design) <= _WIDEST_SPREAD)
        problem = pose(request.plant, None, request.model, None, request.assume)
        found = Outline(set(facts), words={"column": ""})
        if request.options.get("measure") == "state" and problem.plant.shape[0] > 1:
            problem = _tracked_alone(found, request, problem)
        add_plant(found, problem)
        for name, declared in METHODS[request.method].declared.items():
            value = request.options.get(name)
            if declared.saved == "formulas" and isinstance(value, str) and name != "target":
                found.formulas[name] = exact(value, name)
        for name in ("factors", "observer_factors"):
            rows = wanted_factors(request, name)
            found.formulas[name] = sympy.Mul(
                *(sum(c * zi**k for k, c in enumerate(row)) for row in rows)
            )
        case = SmallCase(request, problem, design, kind)
        add_reference(found, case.reference)
        _LAWS[kind](found, case)
    except NotSmall:
        return None
    return found


def _tracked_alone(found: Outline, request: SavedRequest, problem: Problem) -> Problem:
    """The plant with one output. The saved one has its measured states as outputs too."""
    table, (row, *others) = request.plant["plant"], problem.plant.given.channels.tracked
    if others or not isinstance(table, dict):
        raise NotSmall
    require(set(table) <= {*"ABCD", "Bd", "Dd", "delay", "period", "track"})
    by_output = ["C", "D", *table.keys() & {"Dd"}]
    require(all(isinstance(table.get(name), list) for name in by_output))
    alone = {name: part for name, part in table.items() if name != "track"}
    alone |= {name: [table[name][row]] for name in by_output}
    found.words["column"] = f"[:, {row}]"
    return pose({**request.plant, "plant": alone}, None, request.model, None, request.assume)


def _add_split(found: Outline, case: SmallCase) -> _Sizes:
    symbolic, sizes = "symbolic" in found.facts, _sizes(case)
    poles, good_poles, integrators, lag, zeros, good_zeros, ringing = sizes
    if good_poles in (0, poles):
        found.facts.add("poles=all" if good_poles else "poles=none")
    elif good_poles + integrators == poles:
        found.facts.add("poles=but_integrators")
    elif case.problem.plant.is_continuous:
        require(_signs_are_known(found, good_poles))
        found.facts.add("poles=by_sign")
    else:
        require(not symbolic and is_plain(found.formulas["plant"]))
        require(not found.formulas["plant"].has(sympy.pi))
        found.facts.add("poles=by_size")
    require(not symbolic or (good_zeros in (0, zeros) and ringing in (0, good_zeros)))
    found.facts.add(
        f"zeros={'none' if not good_zeros else 'all' if good_zeros == zeros else 'some'}"
    )
    found.formulas["integrators"] = (1 - zi) ** integrators
    found.words |= {
        "lag_factor": sympy.Symbol("zi") ** lag,
        "wait_latex": "" if lag else r"\,z^{-1}",
    }
    found.words |= {"Bb": "Bb", "Bg_times": "Bg * "} if good_zeros else {"Bb": "B", "Bg_times": ""}
    found.note(cancel_zeros=case.cancels[1], integrating=integrators)
    found.note(ringing=ringing, all_ring=ringing == good_zeros)
    return sizes


def _add_placement(found: Outline, case: SmallCase) -> None:
    options, reference = case.request.options, case.reference
    sizes = _add_split(found, case)
    poles, good_poles, integrators, lag, zeros, good_zeros, _ = sizes
    added = max(reference.integrators - integrators, 1 if options.get("integral") else 0)
    if "factors" in options and not options.get("integral"):
        added = 0
    cosines = cosines_of(reference.sinusoids)
    resonators = [f"(1 - 2 * {cosine} * zi + zi**2)" for cosine in cosines]
    lacking = [*compress(resonators, _lacks_resonance(case))]
    s_terms = poles - good_poles + added + 2 * len(lacking)
    wanted = int(sympy.degree(found.formulas["factors"], zi))
    r_terms = max(max(lag, 1) + zeros - good_zeros, wanted - s_terms + 1)
    require(r_terms + s_terms <= found.limits.unknowns)
    rs, ss = sympy.symbols(f"r:{r_terms}"), sympy.symbols(f"s:{s_terms}")
    ts = sympy.symbols(f"t:{reference.degree}")
    is_whole = added == reference.integrators and lacking == resonators
    found.words |= {
        "unknowns": f"unknowns = {_declared(rs + ss)}",
        "reference_unknowns": f"ts = {_declared(ts)}",
        "T1": _polynomial(ts, 0),
        "M": "Delta" if is_whole else "M",
        "R1": _polynomial(rs, 0),
        "S1": _polynomial(ss, 0 if lag else 1),
        "t_terms": reference.degree,
        "annihilator": _product(reference.integrators, resonators),
        "Delta": _product(added, lacking),
        "phi": "phi" if "factors" in options else "1",
        "Delta_times": "Delta * " if lacking else f"{_product(added, [])} * " if added else "",
        "Delta_latex": f"(1 - z^{{-1}})^{added}" if added > 1 else "1 - z^{-1}",
    }
    found.words["added"] = "an integrator" if added == 1 else f"{added} integrators"
    found.note(adds_model=added or lacking, adds_resonators=lacking, model_is_whole=is_whole)


def _product(integrators: int, resonators: list[str]) -> str:
    power = f" ** {integrators}" if integrators > 1 else ""
    return " * ".join([f"(1 - zi){power}", *resonators] if integrators else resonators)


def _lacks_resonance(case: SmallCase) -> list[bool]:
    """For each sinusoid of the reference, whether the law must bring its resonator."""
    problem, reference = case.problem, case.reference

    def compute(field: Field) -> list[bool]:
        missing = reference.missing_from(field, problem.polynomials(field)[1])
        return [wave in missing for wave in reference.sinusoids]

    return problem.recipe(compute, *reference.inputs).evaluate()


def _add_lag_target(found: Outline, case: SmallCase) -> None:
    _add_split(found, case)
    require("time_constant" in found.formulas)
    found.note(instant=found.formulas["time_constant"] == 0)


def _add_given_target(found: Outline, case: SmallCase) -> None:
    period = case.problem.period
    require(not case.request.assume)  # Then the target decides which zeros are cancelled.
    sizes = _add_split(found, case)
    given = read_plant(case.request.options["target"], period, case.problem.settings)[0]
    target = single_model(given).transfer_function()
    top, bottom = (sympy.Poly(side, z if given.is_discrete else s) for side in target.descending())
    found.formulas["target"] = sympy.factor(top.as_expr() / bottom.as_expr())
    found.note(target_in_z=given.is_discrete)
    if given.is_discrete:
        return
    periods, excess = target.delay / period, bottom.degree() - top.degree()
    require(periods.is_Rational and bottom.degree() <= 2 and is_plain(found.formulas["target"]))
    if periods.is_Integer:
        shift = zi ** (periods + min(excess, 1)) * (1 + zi) ** max(excess - 1, 0)
        found.words["target_shift"] = f"{shift.subs(zi, sympy.Symbol('zi'))} * "
        found.note(zeros_at_infinity=excess)
    else:
        # A zero of the plant that is not cancelled would take the place of the target's own.
        require(bottom.degree() == excess == 1 and sizes.good_zeros == sizes.zeros)
        found.formulas |= {"target_pole": -bottom.TC() / bottom.LC(), "target_delay": target.delay}
        found.note(target_held=True)


def _add_two_gains(found: Outline, case: SmallCase) -> None:
    require("feedthrough" not in found.facts)
    plant, symbolic = case.problem.reduced, "symbolic" in found.facts
    if plant.is_discrete:
        in_w = found.formulas["plant"] * case.problem.period
        require(is_plain(in_w) and not in_w.has(sympy.pi, sympy.Float))
    if "bandwidth" in found.formulas:
        found.note(one_lag=plant.order == 1)
        require(plant.order == 1 or not symbolic)
    elif "delayed" in found.facts:
        require(not symbolic and found.formulas.get("damping", 0) < 1)


def _add_three_gains(found: Outline, case: SmallCase) -> None:
    """The filter's time is a simple multiple of the usual one."""
    require(not found.facts & {"symbolic", "feedthrough"})
    chosen = case.design.details(30)
    usual = sympy.Max(1 / (10 * found.formulas["bandwidth"]), case.problem.period / 2)
    ratio, multiple = (
        sympy.Rational(str(sympy.N(x, 12))) for x in (chosen["Ti/Td"], chosen["tf"] / usual)
    )
    found.formulas |= {"ratio": ratio, "filter": multiple * usual}


def _add_phase(found: Outline, case: SmallCase) -> None:
    require(not found.facts & {"symbolic", "feedthrough"})
    require(len(vars(case.design.controller)["R"]) == 2)  # Else the gain alone was enough.
    found.words["integrator_count"] = _sizes(case).integrators


def _add_predictions(found: Outline, case: SmallCase) -> None:
    poles, _, _, lag, *_ = _sizes(case)
    horizon = case.design.controller.stride
    require(poles and lag + horizon <= found.limits.states_fed_back)
    found.words |= {"lag": lag, "horizon": horizon}


_LAWS: dict[str, Callable[[Outline, SmallCase], None]] = {
    "placement": _add_placement,
    "placement_keeping_zeros": _add_placement,
    "states": add_states,
    "lag_target": _add_lag_target,
    "given_target": _add_given_target,
    "two_gains": _add_two_gains,
    "three_gains": _add_three_gains,
    "added_phase": _add_phase,
    "predictions": _add_predictions,
}


def _declared(unknowns: Sequence[sympy.Symbol]) -> str:
    names = [*map(str, unknowns)]
    return f'{", ".join(names)} = sympy.symbols("{" ".join(names)}")'


def _polynomial(unknowns: Sequence[sympy.Symbol], first_power: int) -> str:
    terms = (c * sympy.Symbol("zi") ** k for k, c in enumerate(unknowns, first_power))
    return " + ".join(map(str, terms)) or "sympy.S.Zero"


def _signs_are_known(found: Outline, good: int) -> bool:
    """Whether SymPy finds as many poles in the left half-plane as the package does."""
    bottom = sympy.denom(found.formulas["plant"])
    if bottom.free_symbols == {s}:
        return True
    positive = {x: sympy.Dummy(positive=True) for x in bottom.free_symbols - {s}}
    poles = sympy.roots(bottom.xreplace(positive), s, multiple=True)
    return good == sum(bool(sympy.re(pole).is_negative) for pole in poles)


def _sizes(case: SmallCase) -> _Sizes:
    problem, options = case.problem, case.request.options

    def compute(field: Field) -> list[int]:
        b, a = problem.polynomials(field)
        lag, (of_poles, of_zeros) = polynomials.leading_zeros(field, b), case.cancels
        if case.kind == "lag_target":
            counts = root_counts(field, problem, no_ringing=bool(options.get("no_ringing")))
        else:
            split = diophantine.split(field, problem, poles=of_poles, zeros=of_zeros)
            counts = [len(split.Ag) - 1, split.integrators, len(split.Bg) - 1, 0]
        return [len(a) - 1, *counts[:2], lag, len(b) - 1 - lag, *counts[2:]]

    return _Sizes(*map(int, problem.recipe(compute).evaluate()))
