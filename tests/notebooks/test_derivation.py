import ast
import json
import math
import os
import re
import sys
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cache
from pathlib import Path

import nbformat
import pytest
import sympy

import derive
from derive import worksheet
from derive.designs.result import without_warning
from derive.methods.catalogue import METHODS
from derive.report.notebook.derivation import derivation
from derive.report.notebook.template import require_template
from derive.text.linebreaks import SCREEN, width

MOTOR, COUPLED = "1/(s(s+1))", "[1/s, 0; 1/(s+1), 2/s]"
LC = {"A": [[0, -1], [1, 0]], "B": [1, 0], "Bd": [0, -1], "C": [[1, 0], [0, 1]], "track": [1]}
LC_VOLTAGE = {"A": [[0, -1], [1, 0]], "B": [1, 0], "C": [0, 1]}
LC_LOADED = LC_VOLTAGE | {"Bd": [0, -1]}
LOADED = {"A": [[-2]], "B": [3], "Bd": [-1], "Dd": [0.25], "C": [1], "delay": 0.15}
UNREACHED = {"A": [[0.5, 0], [0, 0.9]], "B": [0, 1], "C": [1, 1], "period": 1}
WAVES = {"reference": "step,sine:0.1Hz"}
ON_ERROR, FEEDFORWARD = {"command": "error"}, {"feedforward": True}
LIMITS = {"max_input": 0.4, "max_noise_gain": 0.9, "max_overshoot": 0}
SEARCHED = {"integral": True, "max_sensitivity": 2}
RANGES = {"values": {"K": 1, "a": 1}, "tolerate": ["K=1%", "a=5%"]}
LATE = "exp(-0.3s)/((s+1)(s+2))"
LONGEST = "K exp(-0.5T s)/(s+a)^2"
WIDE = "1/((s+1)(s+2)(s+3)(s+4)(s+5))"
# The method is the first word of the name. These are of the second order, with symbols or a delay.
SECOND_ORDER = {
    "ripple-free delay": ("exp(-0.3s)/((s+1)(s+2))", 0.5, {}),
    "ripple-free symbols": ("K/(s(s+a))", "T", {}),
    "ripple-free any lag": ("exp(-L s)/(s(s+1))", 1, {}),
    "minimum-time levitation": ("1/(s^2-g)", "T", {}),
    "minimum-time delay": ("exp(-0.2s)/(s(s+1))", 0.5, {}),
    "minimum-time symbols": ("K/((s+a)(s+b))", "T", {}),
    "rst delay": ("exp(-1.3s)/((s+1)(s+2))", 1, {"poles": "0.1+-0.1j", "integral": True}),
    "rst longest": (LONGEST, "T", {"poles": "p"}),
    "rst longest ramp": (LONGEST, "T", {"poles": "p", "reference": "ramp"}),
    "rst longest sinusoid": (LONGEST, "T", {"poles": "p", "reference": "sine:w"}),
    "rst symbols": ("1/(s(s+a))", "T", {"poles": "p"}),
    "state-feedback delay": ("exp(-1.3s)/(s(s+1))", 1, {"poles": "0.2, 0.3"}),
    "state-feedback symbols": ("1/s^2", "T", {}),
    "state-feedback longest": (LONGEST, "T", {"integral": True}),
    "state-feedback longest late": ("K exp(-1.5T s)/(s+a)^2", "T", {}),
    "state-feedback current delay": (LATE, 0.5, {"observer": "current", "poles": "0.2, 0.3"}),
    "state-feedback current symbols": ("1/s^2", "T", {"observer": "current"}),
    "state-feedback measured delay": (LATE, 0.5, {"measure": "state", "poles": "0.2, 0.3"}),
    "state-feedback measured symbols": ("K/s^2", "T", {"measure": "state"}),
    "state-feedback ramp delay": (LATE, 0.5, {"reference": "ramp", "poles": "0.1, 0.2, 0.3, 0.4"}),
    "state-feedback ramp symbols": ("K/s^2", "T", {"reference": "ramp"}),
    "state-feedback sinusoid delay": (LATE, 0.5, WAVES | {"poles": "0, 0.1, 0.2, 0.3, 0.4"}),
    "state-feedback error delay": ("exp(-0.3s)/(s(s+1))", 0.5, ON_ERROR | {"poles": "0.2, 0.3"}),
    "state-feedback error symbols": ("K/s^2", "T", ON_ERROR | {"observer": "current"}),
    "state-feedback feedthrough delay": ("exp(-0.7s)(s+3)^2/((s+1)(s+2))", 0.5, {}),
    "ripple-free sinusoid delay": (LATE, 0.5, WAVES),
    "ripple-free sinusoid symbols": ("K/(s(s+a))", "T", {"reference": "sine:w"}),
    "dahlin delay": ("exp(-s)/((s+1)(s+3))", 1, {"time_constant": 0.3, "no_ringing": True}),
    "dahlin symbols": ("K/((s+a)(s+1))", "T", {"time_constant": "tau"}),
}
SMALL = SECOND_ORDER | {
    "ripple-free winding": ("exp(-T s)/(L s+R)", "T", {}),
    "ripple-free clashing": ("lambda/(s+t)^2", "sympy", {}),
    "ripple-free undamped": ("1/(s^2+w^2)", "T", {}),
    "ripple-free feedthrough": ("(s+2)/(s-1)", 0.1, {"integral": True}),
    "ripple-free unstable": ("1/((z-2)(z-0.5))", None, {}),
    "minimum-time cubic": ("1/(s^3+2s^2+3s+1)", 0.5, {"reference": "ramp"}),
    "rst": ("(z+0.7)/(z^2-1.8z+0.81)", None, {"polynomial": [1, -1.5, 0.7], "cancel": "zeros"}),
    "state-feedback matrices": (LC_VOLTAGE, 0.5, {"integral": True, "observer_poles": "0.1, 0.2"}),
    "direct": ("exp(-s)/(s+1)", 1, {"target": "exp(-s)/(s^2+s+1)"}),
    "pi": ("exp(-0.1s)/(s+1)", 0.1, {"overshoot": 5, "settling_time": 3}),
    "pi bandwidth": ("exp(-0.1s)/((s+1)(s+4))", 0.1, {"bandwidth": 1}),
    "pi discrete": ("0.5/(z-0.5)", None, {"damping": 1, "settling_time": 20}),
    "pi winding discrete": ("b/(z-0.5)", "T", {"bandwidth": "w"}),
    "pi bandwidth discrete": ("0.1/((z-0.5)(z-0.8))", 0.1, {"bandwidth": 1}),
    "rst sinusoids": ("1/(s+1)", 0.1, {"poles": "0.5", "reference": "ramp,sine:1Hz,sine:2Hz"}),
    "minimum-time resonant": ("1/(s^2+1)", 0.5, {"reference": "sine:1"}),
    "state-feedback sinusoid": ("1/(s+a)", "T", {"reference": "sine:w"}),
    "state-feedback discrete": ("(z+0.7)/(z^2-1.8z+0.81)", None, {"poles": "0.2, 0.3"}),
    "state-feedback feedthrough": ("(s+2)/(s-1)", 0.1, {"poles": "0.5"}),
    "state-feedback feedthrough ramp": ("(z+0.5)/(z-0.8)", None, {"reference": "ramp"}),
    "state-feedback feedthrough sum": ("(s+b)/(s+a)", "T", {"integral": True}),
    "state-feedback feedforward": (LOADED, 0.1, FEEDFORWARD | {"poles": "0.5"}),
    "state-feedback feedforward discrete": (LC_LOADED | {"period": 1}, None, FEEDFORWARD),
    "state-feedback inverter": (LC, 1, {"measure": "state", **FEEDFORWARD, **WAVES}),
    "ripple-free disturbed": (LC_LOADED, 0.5, {"reference": "parabola"}),
    "direct fraction": ("exp(-1.1s)/(3.34s+1)", 1, {"target": "exp(-1.1s)/(2s+1)"}),
    "ripple-free one unstable": ("1/((s-1)(s+2))", 0.2, {}),
    "state-feedback one late": ("exp(-T s)/(s+a)", "T", {}),
    "state-feedback two late": ("exp(-s)(s+3)/(s+1)", 0.5, {"integral": True}),
    "dahlin instant": ("1/(s(s+1)(s+2))", 1, {"time_constant": 0, "no_ringing": True}),
    "dahlin feedthrough": ("(s+2)/(s+1)", 0.1, {"time_constant": 1}),
    "dahlin some ringing": (
        "(z+0.5)(z-0.3)/(z-0.6)^3",
        1,
        {"time_constant": 2, "no_ringing": True},
    ),
    "direct discrete": ("0.5/(z-0.5)", None, {"target": "0.4/(z-0.6)"}),
    "pi winding": ("1/(L s+R)", "T", {"bandwidth": "w"}),
    "pi overshoot symbols": ("K/(s+a)", "T", {"overshoot": "M", "settling_time": "t_s"}),
    "pid": ("-exp(-0.15s)/(s(s+1))", 0.1, {"bandwidth": "0.2Hz", "phase_margin": 45}),
    "lead": (MOTOR, 0.2, {"lead_angle": 28, "error_constant": 2}),
    "predictor": ("1/(s^2+s+1)", 1, {"horizon": 3}),
}
LARGE = {
    "ripple-free limit": (MOTOR, 1, {"max_input": 0.5}),
    "ripple-free cascade symbols": ("1/((s+a)(s+1))", 1, {"model": "cascade"}),
    "ripple-free range": ("K/s", 1, {"values": {"K": 1}, "tolerate": "K=0.5:3", **LIMITS}),
    "ripple-free ranges feedthrough": ("K(s+2)/(s-a)", 0.1, RANGES),
    "ripple-free noise sinusoids": ("1/(s+1)", 1, {"max_noise_gain": 3, **WAVES}),
    "ripple-free sensitivity": (MOTOR, 0.5, {"max_sensitivity": 1.6}),
    "minimum-time wide": (WIDE, 1, {"reference": "ramp"}),
    "predictor long": ("1/(s^2+s+1)", 1, {"horizon": 6}),
    "direct kept zero": ("exp(-1.9s)/(3.34s+1)", 1, {"target": "exp(-1.9s)/(2s+1)"}),
    "dahlin wide": (WIDE, 1, {"time_constant": 1, "no_ringing": True}),
    "dahlin decoupled": ("[1/(s+1), exp(-1.5s)/(s+2); exp(-s)/(s+3), 1]", 1, {"time_constant": 2}),
    "state-feedback chains": (COUPLED, 0.5, {"poles": "0.1+-0.2j, 0.3", "command": "error"}),
    "state-feedback joined": ("[1/s, 0; 0, 2/s]", 0.5, {"poles": "0.1+-0.2j"}),
    "state-feedback two sensors": (LC, 1, FEEDFORWARD | WAVES),
    "state-feedback current": (LC | {"delay": 0.5}, 1, {"observer": "current", "integral": True}),
    "state-feedback searched": ("1/(s+1)", 0.2, SEARCHED),
    "state-feedback searched no load": (MOTOR, 0.5, {"max_sensitivity": 2}),
    "state-feedback searched sinusoid": ("1/(s+1)", 1, SEARCHED | WAVES),
    "state-feedback searched sensors": (LC, 0.5, SEARCHED | FEEDFORWARD),
    "state-feedback searched feedthrough": ("(s+3)/(s+1)", 0.2, SEARCHED),
    "state-feedback mode left": (UNREACHED, None, {}),
    "state-feedback late": (LC | {"output_delay": 0.3}, 1, {}),
    "state-feedback turning": ({"plant": "exp(-0.3s)/(s+1+2j)", "frame_speed": 2}, 0.5, {}),
    "rst sinusoids wide": (WIDE, 1, {"poles": "0.5", "reference": "ramp,sine:0.1Hz,sine:0.2Hz"}),
    "multivariable": (COUPLED, 0.5, {}),
    "pi feedthrough": ("0.5z/(z-0.5)", None, {"damping": 1, "settling_time": 20}),
    "pi irrational": ("sqrt(2)/(z-0.5)", "T", {"bandwidth": "w"}),
    "pid wide": (WIDE, 0.1, {"bandwidth": 0.5, "phase_margin": 60}),
    "lead wide": (WIDE, 0.2, {"lead_angle": 28, "error_constant": 2}),
}
DESIGNS = SMALL | LARGE
# tests/methods/test_features.py runs a notebook of each other method.
QUICK = {"ripple-free delay", "minimum-time delay", "rst delay", "dahlin delay", "multivariable"}
QUICK |= {"state-feedback symbols", "ripple-free range", "state-feedback two sensors"}
SLOW = {"state-feedback delay", "ripple-free limit", "dahlin decoupled"}
SLOW |= {"ripple-free any lag", "minimum-time levitation", "state-feedback longest"}
SLOW |= {"state-feedback measured symbols", "ripple-free sinusoid delay", "pi discrete"}
SLOW |= {"rst symbols", "state-feedback feedforward", "state-feedback searched"}
SLOW |= {"state-feedback searched sinusoid"}
# All the designs, and every sign in them, take about a minute.
EVERYTHING = bool(os.environ.get("DEADBEAT_EVERY_NOTEBOOK"))
PASSED = "The derived controller is the saved one.\n"


def cases(names, quick=QUICK):
    chosen = [name for name in names if EVERYTHING or name in QUICK | SLOW]
    return [pytest.param(n, marks=[] if n in quick else [pytest.mark.slow]) for n in chosen]


@cache
def saved(name):
    plant, period, options = DESIGNS[name]
    with without_warning():
        design = derive.design(plant, period, method=name.split()[0], **options)
    return json.dumps(design.document())


def code(notebook):
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


@cache
def all_cells(name):
    return code(derivation(json.loads(saved(name))).notebook)


def steps(name):
    return [cell for cell in all_cells(name) if "plot(" not in cell]


def run(cells, variables=None):
    variables, shown = {} if variables is None else variables, []
    for cell in cells:
        tree = ast.parse(cell)
        last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
        exec(compile(tree, "cell", "exec"), variables)
        shown += [eval(ast.unparse(last), variables)] if last else []
    return variables, [each._repr_latex_() for each in shown if hasattr(each, "_repr_latex_")]


@pytest.mark.parametrize("name", cases(SMALL))
def test_a_small_design_is_derived_without_the_package(name, monkeypatch, capsys):
    *derivation_cells, check = steps(name)
    with monkeypatch.context() as patch:
        for module in [*sys.modules, "deadbeat", "verify"]:
            if module.partition(".")[0] in ("derive", "verify", "deadbeat", "flint"):
                patch.setitem(sys.modules, module, None)
        variables, _ = run(derivation_cells)
        with pytest.raises(ImportError):
            run([check], dict(variables))
    run([check], variables)
    assert capsys.readouterr().out.endswith(PASSED)


@pytest.mark.parametrize("name", cases(SECOND_ORDER))
def test_a_second_order_derivation_is_short(name):
    cells = all_cells(name)[:-1]
    assert sum(bool(line.strip()) for cell in cells for line in cell.splitlines()) < 90
    assert not any("derive" in cell for cell in cells)


@pytest.mark.parametrize("name", cases(["rst longest ramp", "rst symbols"], quick=()))
def test_a_wanted_pole_is_plotted_inside_the_unit_circle(name):
    assert 0 < float(derivation(json.loads(saved(name))).example["p"]) < 1


def test_a_law_saved_with_few_digits_is_checked_to_those(capsys):
    document = derive.design("1/(s-3)", 1).document(digits=4)
    run(cell for cell in code(derivation(document).notebook) if "plot(" not in cell)
    assert capsys.readouterr().out.endswith(PASSED)


def test_the_double_integrator_gets_the_textbook_gain():
    variables, _ = run(steps("state-feedback symbols")[:-1])
    T = variables["Ts"]
    assert variables["K"] == sympy.Matrix([[1 / T**2, 3 / (2 * T)]])


def with_a_wrong_sign(cell):
    """The cell with each + or - of a formula changed in turn, and with its last value negated."""

    def places(tree):
        # The sign of an unknown, as in r0 + r1 zi, is a matter of choice.
        idle = ("show(", "R1, S1 = (r0")
        working = [part for part in tree.body if not ast.unparse(part).startswith(idle)]
        nodes = [node for part in working for node in ast.walk(part)]
        signs = [n for n in nodes if isinstance(getattr(n, "op", None), (*OPPOSITE,))]
        # Those before a whole number, as in k - 1, count samples or terms.
        after = {n: [*ast.iter_child_nodes(n)][-1] for n in signs}
        signs = [n for n in signs if not isinstance(after[n], ast.Constant)]
        return signs + [part for part in working if isinstance(part, ast.Assign)][-1:]

    for index in range(len(places(ast.parse(cell)))):
        tree = ast.parse(cell)
        node = places(tree)[index]
        if isinstance(node, ast.Assign):
            holder = node.value
            if isinstance(holder, ast.Tuple):
                holder.elts[0] = ast.UnaryOp(ast.USub(), holder.elts[0])
            elif isinstance(holder, ast.DictComp):
                holder.value = ast.UnaryOp(ast.USub(), holder.value)
            else:
                node.value = ast.UnaryOp(ast.USub(), holder)
        else:
            node.op = OPPOSITE[type(node.op)]()
        yield ast.unparse(tree)


OPPOSITE = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.USub: ast.UAdd}
WITH_WRONG_SIGNS = [name for name in SECOND_ORDER if name.endswith("delay")]
WITH_WRONG_SIGNS += ["pi bandwidth discrete", "state-feedback discrete", "ripple-free any lag"]
WITH_WRONG_SIGNS += ["ripple-free sinusoid symbols", "dahlin symbols", "rst longest ramp"]
WITH_WRONG_SIGNS += ["state-feedback error symbols", "state-feedback sinusoid"]
WITH_WRONG_SIGNS += ["state-feedback feedforward", "direct fraction"]
if EVERYTHING:  # These take the steps of the others, with poles at zero and on either side of it.
    WITH_WRONG_SIGNS += ["state-feedback symbols", "minimum-time levitation"]


@pytest.mark.parametrize("name", cases(WITH_WRONG_SIGNS, quick={"ripple-free delay"}))
def test_a_wrong_sign_in_any_cell_fails_the_check(name):
    """One sign of each cell, or all of them if DEADBEAT_EVERY_NOTEBOOK is set.

    A sign that changes no value in the whole notebook, as in s - 0, is not wrong.
    """
    *cells, check = steps(name)
    first = next(k for k, cell in enumerate(cells) if "N, D =" in cell)
    variables, _ = run(cells[:first])
    variables["show"] = lambda results: None
    unnoticed, noticed, own = [], 0, own_cells(name)
    for k in range(first, len(cells)):
        for wrong in with_a_wrong_sign(cells[k]) if cells[k] in own else ():
            with restored(variables):
                try:
                    run([wrong, *cells[k + 1 :]], variables)
                except (sympy.PolynomialError, ArithmeticError, LookupError, TypeError, ValueError):
                    continue  # Such as a factor that does not cancel: the check is never reached.
                try:
                    run([check], variables)
                    unnoticed.append((wrong, values_in(variables)))
                except (AssertionError, TypeError):  # The second, if a value is not finite.
                    noticed += 1
            if not EVERYTHING:
                break
        run([cells[k]], variables)
    run([check], variables)
    right = values_in(variables)
    assert [wrong for wrong, values in unnoticed if values != right] == []
    assert noticed >= len(own) // 2 > 0


def values_in(variables):
    results = sympy.Basic | sympy.MatrixBase | list | dict
    return {k: str(x) for k, x in variables.items() if isinstance(x, results) and k[0] != "_"}


def own_cells(name):
    """The steps that no earlier design takes."""
    earlier = [] if EVERYTHING else WITH_WRONG_SIGNS[: WITH_WRONG_SIGNS.index(name)]
    seen = {opening(cell) for other in earlier for cell in steps(other)}
    return [cell for cell in steps(name)[2:-1] if opening(cell) not in seen]


def opening(cell):
    return re.sub(r"\d", "", cell)[:16]


@contextmanager
def restored(variables):
    before = {key: copy(x) if key in ("where", "point") else x for key, x in variables.items()}
    try:
        yield
    finally:
        variables.clear()
        variables |= before


@pytest.mark.slow
@pytest.mark.parametrize("name", cases(LARGE))
def test_every_step_of_a_large_design_holds_and_fits_the_page(name, capsys):
    _, formulas = run(steps(name))
    assert capsys.readouterr().out == PASSED
    assert max(map(width, formulas)) <= SCREEN + 2
    assert not re.search(r"\d{10}", "".join(formulas))
    assert set(re.findall(r"from (derive\S*)", "".join(steps(name)))) == {"derive.worksheet"}


@pytest.mark.parametrize(
    "name", cases(["ripple-free sinusoid delay", "state-feedback two sensors"], quick=())
)
def test_the_last_plot_is_of_the_reference_that_was_asked_for(name):
    variables, _ = run(all_cells(name))
    time, output = variables["above"].lines[0].get_data()
    variables["plt"].close("all")
    last = (len(time) - 1) // 10 * 10
    assert float(output[last]) == pytest.approx(1 + math.sin(0.2 * math.pi * time[last]))


def test_one_integrator_needs_no_loop_or_kronecker_product():
    (cell,) = (cell for cell in steps("state-feedback current") if '"A_i"' in cell)
    assert "kronecker" not in cell and "for " not in cell.partition("#")[0]


def test_the_worksheet_documents_all_that_large_designs_use():
    root = Path(derive.__file__).parent
    texts = "".join(path.read_text(encoding="utf-8") for path in root.rglob("*.md"))
    used = {*re.findall(r"(?<![\w.])(?:sheet|at)\.(\w+)", texts), *worksheet.__all__}
    assert used <= set(re.findall(r"`(\w+)", worksheet.__doc__))


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("ripple-free range", "B_other * S\n", "2 * B_other * S\n"),
        ("ripple-free range", "Bb * S1 - phi)", "Bb * S1 - phi * (1 + sympy.S(10)**-40))"),
        ("state-feedback two sensors", "K[:, :n] * xd + ud", "ud"),
        ("multivariable", "eye(outputs) - C * x)", "eye(outputs) + C * x)"),
    ],
)
def test_a_corrupted_step_of_a_large_design_fails(name, right, wrong):
    assert sum(cell.count(right) for cell in steps(name)) == 1
    with pytest.raises(AssertionError):
        run([cell.replace(right, wrong) for cell in steps(name)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [("Kx * Nx + Nu", "Kx * Nx - Nu"), ("estimate + Lx * v", "estimate - Lx * v")],
)
def test_a_wrong_law_around_searched_gains_fails(right, wrong):
    cells = steps("state-feedback searched")
    assert sum(cell.count(right) for cell in cells) == 1
    with pytest.raises(AssertionError):
        run([cell.replace(right, wrong) for cell in cells])


@pytest.mark.slow
def test_zeros_that_no_values_bring_inside_get_a_caution_and_no_notebook():
    """Half a period's delay gives a double integrator the zeros -3 +- sqrt(8), for any period."""
    design = derive.design("K exp(-0.5T s)/(s(s+a))", "T", method="rst", poles=0.5)
    (caution,) = design.cautions
    assert caution.severe and caution.cure.options == {"cancel": "poles"}
    with pytest.raises(derive.DeadbeatError, match="may never hold"):
        derivation(design.document())
    assert not derive.design("K/(s(s+a))", "T", method="rst", poles=0.5).cautions


@pytest.mark.slow
@pytest.mark.parametrize("name", ["multivariable", "state-feedback"])
def test_a_released_document_has_a_notebook(name, capsys):
    notebook = derivation(Path(__file__).parents[1] / "formats" / "1" / f"{name}.json").notebook
    run(cell for cell in code(notebook) if "plot(" not in cell)
    assert capsys.readouterr().out.endswith(PASSED)


@pytest.fixture
def command(deadbeat, tmp_path):
    def write(document, *arguments):
        (tmp_path / "design.json").write_text(json.dumps(document))
        return deadbeat("notebook", tmp_path / "design.json", "-o", write.file, *arguments)

    write.file = tmp_path / "design.ipynb"
    return write


def test_the_command_takes_the_values_given_and_keeps_text_as_text(command):
    document = json.loads(saved("ripple-free winding"))
    document |= {"plant": "G(s) = 'exp(-T s) /\n (L s+R)';", "notes": ["```python\nboom\n```"]}
    outcome = command(document, "--set", "L=2mH", "--set", "T=1ms", "--format", "json")
    assert outcome.json["example"].items() >= {"L": "0.002", "T": "0.001"}.items()
    notebook = nbformat.read(command.file, as_version=4)
    nbformat.validate(notebook)
    prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert "boom" not in command.file.read_text() and "<!--" not in prose
    assert "R_{u}(z)" in prose and '"R_{u}(z)"' in "".join(code(notebook))  # R is the resistor.
    assigned = next(x for x in ast.parse(code(notebook)[-1]).body if isinstance(x, ast.Assign))
    assert ast.literal_eval(assigned.value)["plant"] == document["plant"]


@pytest.mark.parametrize(
    ("change", "arguments", "phrase"),
    [
        ({"method": None}, "", "does not name a method"),
        ({"period": "0.9"}, "", "was edited"),
        ({"model": "tustin"}, "", "no notebook for a design on the tustin model"),
        ({"options": {"detune": 2}}, "", "no notebook for the option detune"),
        ({}, "--set a=1", "this design has none"),
        ({}, "-T 2", "Leave -T out"),
    ],
)
def test_refusals_write_nothing(command, change, arguments, phrase):
    assert command(json.loads(saved("ripple-free delay")) | change, *arguments.split()).refused(
        phrase
    )
    assert not command.file.exists()


def test_a_method_without_a_template_is_refused(command, monkeypatch):
    monkeypatch.setitem(METHODS, "new", replace(METHODS["rst"], notebook="none.md"))
    document = json.loads(saved("ripple-free delay")) | {"method": "new"}
    assert command(document).refused("no notebook for the method new")
    require_template("ripple-free", "exact", document["options"])


@pytest.mark.slow
def test_a_symbolic_notebook_runs_in_a_kernel(command):
    assert command(json.loads(saved("state-feedback symbols")), "--execute").status == 0
    cells = nbformat.read(command.file, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert "image/png" in outputs[-2].data and outputs[-1].text == PASSED
    assert all("text/latex" in output.data for output in outputs[:-2])
