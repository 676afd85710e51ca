"""Every method with every feature. Each either works or is refused, as docs/methods.md says.

`python -m tests.methods.test_features` prints the table of that page.
"""

import math
from functools import cache
from pathlib import Path

import pytest

import derive
import verify
from derive.methods.catalogue import METHODS
from derive.report.notebook.derivation import derivation

PAGE = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")
PLANT, PERIOD, NOMINAL = "K/(s+1)", 0.5, {"K": 2}
# What a method cannot do without.
NEEDED = {
    "direct": {"target": "0.5/(z-0.5)"},
    "dahlin": {"time_constant": 1},
    "rst": {"poles": 0.5},
    "pi": {"bandwidth": 1},
    "pid": {"bandwidth": 1},
    "lead": {"lead_angle": 10, "error_constant": 2},
}


def made(method, plant=PLANT, values=NOMINAL, **options):
    options |= NEEDED.get(method, {})
    return derive.design(plant, PERIOD, method=method, values=values, **options)


@cache
def in_numbers(method):
    return made(method)


@cache
def in_symbols(method):
    return made(method, values=None)


def kernel(method):
    name = next(iter(in_numbers(method).controller.entries()))
    design = in_symbols(method)
    laws = design.kernel()(**NOMINAL), in_numbers(method).kernel()()
    return all(
        getattr(laws[0], key) == pytest.approx(getattr(laws[1], key))
        for key in {name, *"ST"} & vars(laws[0]).keys()
    )


def loaded(method):
    design = in_numbers(method)
    again = derive.load(design.document())
    return all(
        (each.options, each.details(5)) == (design.options, design.details(5))
        for each in (again, derive.load(again.document()))
    )


def robust(method):
    found = derive.robust(
        PLANT, PERIOD, method=method, values=NOMINAL, vary="K=1:3", **NEEDED.get(method, {})
    )
    return any(low < NOMINAL["K"] < high for low, high in found.stable_intervals)


def sweep(method):
    options = NEEDED.get(method, {})
    (point,) = derive.sweep(PLANT, over=[PERIOD], method=method, values=NOMINAL, **options).points
    return math.isclose(point.peak_input, in_numbers(method).assess(8).peak_input, rel_tol=1e-5)


def notebook(method):
    cells = derivation(in_numbers(method).document()).notebook.cells
    variables = {}
    for cell in cells:
        if cell.cell_type == "code" and "plot(" not in cell.source:
            exec(cell.source, variables)  # The last compares the law with the saved one.
    return "saved" in variables


def exported(design, word, **options):
    return word in derive.export(design, **options).source


FEATURES = {
    "Symbols": lambda m: "K" in str(in_symbols(m).controller),
    "Several inputs": lambda m: made(m, "[1/(s+1), 0; 1/(s+2), 2/(s+1)]", None).stable,
    "A complex plant": lambda m: made(m, "1/(s+1+1j)", None).stable,
    "`--model cascade`": lambda m: made(m, model="cascade").model == "cascade",
    "`--limits`": lambda m: in_numbers(m).with_hardware(limits=(-0.7, 0.7)).run.recovers,
    "A sensor": lambda m: in_numbers(m).with_hardware(resolution=1e-4).run.recovers,
    "A kernel of symbols": kernel,
    "`export` in floats": lambda m: exported(in_numbers(m), "float", c_type="float"),
    "`export` in integers": lambda m: exported(
        in_numbers(m), "int32_t", c_type="int32", full_scale={"y": 4, "u": 16}
    ),
    "`export` with `tune`": lambda m: exported(in_symbols(m), "_tune("),
    "`robust`": robust,
    "`sweep`": sweep,
    "`verify`": lambda m: verify.check_design(in_numbers(m).document()).passed,
    "`notebook`": notebook,
    "`load`": loaded,
}
SLOW = ("`--limits`", "A sensor", "`export` in integers", "`export` with `tune`", "`notebook`")


def works(feature, method):
    try:
        assert FEATURES[feature](method), (feature, method)
    except derive.DeadbeatError as refusal:
        # A refusal gives the way out, or says whose the option is.
        assert any(word in str(refusal) for word in ("Use ", "Give ", "belongs to")), refusal
        return False
    return True


def row(cells):
    return f"| {' | '.join(cells)} |"


HEADING = row(["Feature", "Methods that lack it"])


@cache
def stated():
    lines = PAGE[PAGE.index(HEADING) :].partition("\n\n")[0].splitlines()[2:]
    rows = (line.strip("| ").split(" | ") for line in lines)
    return dict(rows)


def test_the_manual_has_a_row_for_each_feature():
    assert [*stated()] == [*FEATURES]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "feature", [pytest.param(f, marks=[pytest.mark.slow] if f in SLOW else []) for f in FEATURES]
)
def test_each_works_or_is_refused_as_the_manual_says(feature, method):
    assert works(feature, method) == (f"`{method}`" not in stated()[feature])


if __name__ == "__main__":
    print(HEADING, "|---|---|", sep="\n")
    for feature in FEATURES:
        lacking = ", ".join(f"`{method}`" for method in METHODS if not works(feature, method))
        print(row([feature, lacking or "None"]))
