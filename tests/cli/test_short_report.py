"""The default report fits a screen, hides nothing that is needed to judge, and is the real law."""

import json
import math
import re
import shlex

import pytest
import sympy

import derive
from derive.methods.catalogue import METHODS
from derive.text.tables import matrices_lines

SERVO, UNSTABLE = '"1/(s(s+1))" -T 0.5', '"1/((s-1)(s+2))" -T 0.5'
RESONANT, DELAYED = '"1/(s^2+0.02s+1)" -T 0.1', '"exp(-0.25s)/(s^2-1)" -T 0.1'
INVERSE, PROCESS = '"(1-2s)/((s+1)(3s+1))" -T 0.05', '"exp(-1.3s)/((s+1)(5s+1))" -T 0.5'
HARDWARE, SINE = "--limits -5:5 --resolution 0.01", "--reference step,sine:0.1Hz"
STATES = "--method state-feedback"
NEEDED = {
    "direct": '--target "1/(s+1)^2"',
    "dahlin": "--time-constant 1",
    "rst": "--poles 0.5,0.5",
    "pi": "--overshoot 5 --settling-time 30",
    "pid": "--bandwidth 1",
    "lead": "--phase-margin 45 --error-constant 2",
}


def slow(*cases):
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("arguments", "most"),
    [
        *((f"{SERVO} --method {name} {NEEDED.get(name, '')}", 24) for name in METHODS),
        (f"{DELAYED} {STATES}", 24),
        (f"{DELAYED} --method predictor", 24),
        (f"{UNSTABLE} --limits -8:8", 30),
        *slow(
            (f"{INVERSE} {SINE}", 24),
            (f"{SERVO} {STATES} --integral {HARDWARE}", 40),
            (f"{SERVO} {STATES} --integral --max-sensitivity 2 {HARDWARE}", 40),
            (f"{PROCESS} --method dahlin --time-constant 1", 24),
            (f"{INVERSE} --method multivariable", 24),
            ('"K/((s+a)(s+b))" -T T --integral', 24),
            (f"{RESONANT} {SINE}", 24),
            (f"{RESONANT} --method minimum-time", 24),
            (f"{RESONANT} --max-noise-gain 50 --max-overshoot 5", 24),
            ('"K/((s+1)(s+2))" -T 0.5 --set K=1 --tolerate K=0.5:3', 24),
            (f'"w^2/(s^2+2 zeta w s+w^2)" -T T {STATES}', 24),
            (f"{UNSTABLE} --method minimum-time {HARDWARE}", 30),
            (f"{UNSTABLE} {SINE} {HARDWARE}", 30),
            (f"{DELAYED} {STATES} {HARDWARE}", 30),
            (f"{DELAYED} {STATES} --integral --observer current {HARDWARE}", 40),
        ),
    ],
)
def test_a_second_order_design_fits_a_screen_with_every_caution(
    deadbeat, tmp_path, monkeypatch, arguments, most
):
    monkeypatch.chdir(tmp_path)
    outcome = deadbeat("design", *shlex.split(arguments), "-o", "design.json")
    lines = outcome.out.splitlines()
    assert lines[-1] == "Wrote design.json", outcome
    assert len(lines) <= most and max(map(len, lines)) <= 100, outcome.out
    document = json.loads((tmp_path / "design.json").read_text())
    for note in document["notes"]:
        assert re.split(r" Use | Untried", note)[0] in words(outcome.out)
    for caution in document["cautions"]:
        if caution["cure"]:
            assert all(
                f"--{name.replace('_', '-')}" in outcome.out for name in caution["cure"]["options"]
            )
    for alarm in ("UNSTABLE", "NOT JUDGED", "DOES NOT RECOVER", "fragile"):
        assert (alarm in document["verdict"]) == (alarm in words(outcome.out))


def test_a_report_that_cannot_fit_is_not_squeezed():
    long_law = derive.design("1/(s+1)^16", 2, method="rst", poles=0, integral=True)
    lines = long_law.report(digits=30).splitlines()
    assert len(lines) > 24 and "" in lines


def test_the_law_is_given_once_as_a_fraction(deadbeat):
    report = deadbeat("design", "1/(s+1)", "-T", 1).out
    first, second = 1 / (1 - math.exp(-1)), 1 / (math.e - 1)
    assert f"{first:.5f} - {second:.6f} z^-1\n  C(z) = {'-' * 23}\n" in report
    assert report.count(f"{second:.6f}") == 1
    assert "Basis" not in report


@pytest.mark.parametrize(("plant", "period"), [("1/((s-1)(s+2))", 0.5), ("1/(s+1)^6", 0.1)])
def test_the_fraction_pasted_back_is_the_law(plant, period):
    design = derive.ripple_free(plant, period)
    shown = str(design).partition("Control law")[2].partition("\n")[2]
    b, a = derive.plant(re.split(r"\n  T\(z\)|\n\n|\nFigures", shown)[0]).coefficients()
    law = design.controller
    assert [*map(float, (*b, *a))] == pytest.approx([*map(float, (*law.S, *law.R))], rel=1e-5)


def test_verbose_has_the_whole_verdict_and_what_the_figures_rest_on(deadbeat):
    arguments = "design", *shlex.split(f"{SERVO} --limits -2:2")
    document = deadbeat(*arguments, "--format", "json").json
    verbose = words(deadbeat(*arguments, "--verbose").out)
    assert all(
        text in verbose for text in (document["verdict"], document["basis"], *document["notes"])
    )


def test_recovery_is_called_proved_only_where_it_is():
    seen, proved = (derive.design(p, 0.5, limits=(-2, 2)) for p in ("1/(s(s+1))", "1/(s+1)"))
    assert not seen.run.proved and "seen in runs with steps of" in str(seen)
    assert proved.run.proved and "proved for every step" in str(proved)


def test_a_closed_form_keeps_its_conditions_and_its_doubt():
    assert "Conditions: a > 0; b > 0; a != b; " in str(derive.design("1/((s+a)(s+b))", "T"))
    assert str(derive.design("1/(L s + R)", "T", method="pi", bandwidth="w")).startswith(
        "NOT JUDGED"
    )


def test_python_and_jupyter_show_what_the_command_does(deadbeat):
    design = derive.design("1/(s(s+1))", 0.5, method="pid", bandwidth=1)
    printed = deadbeat("design", "1/(s(s+1))", "-T", 0.5, "--method", "pid", "--bandwidth", 1).out
    assert f"{design}\n".replace("Design.report(verbose=True)", "--verbose") == printed
    page = design._repr_markdown_()
    assert page.count(r"\frac") == 1 and "R &=" not in page
    for text in ("phase 60.00 degrees", f"kp = {design.details(6)['kp']}"):
        assert text in printed and text in page


def test_matrices_stand_side_by_side_and_a_wide_one_in_columns():
    lines = matrices_lines({"A": [["1", "0.5"], ["-2", "3"]], "B": [["0"], ["1"]], "D": [["0"]]})
    assert lines == ["  A = [ 1  0.5]    B = [0]    D = 0", "      [-2    3]        [1]"]
    assert matrices_lines({"L": [[x] for x in "1234"]}) == ["  L = [1; 2; 3; 4]"]
    wide = [[str(sympy.N(sympy.sqrt(7 * i + j + 2), 17)) for j in range(7)] for i in range(3)]
    lines = matrices_lines({"A": wide})
    assert len(lines) == 6 and max(map(len, lines)) <= 100
    rows = [re.search(r".*\[(.*)\]", line)[1].split() for line in lines]
    assert [left + right for left, right in zip(rows[:3], rows[3:], strict=True)] == wide


def test_verify_lists_the_claims_in_doubt_and_with_verbose_all(deadbeat, tmp_path):
    document = derive.ripple_free("1/(s(s+1))", 1).document() | {"peak_input": "1.7"}
    (path := tmp_path / "edited.json").write_text(json.dumps(document))
    brief, verbose = (deadbeat("verify", path, *flags).out for flags in ([], ["--verbose"]))
    assert re.search("peak_input +FAILS", brief) and "gain_margin_db" not in brief
    assert re.search("gain_margin_db +confirmed", verbose)


@pytest.mark.slow
def test_a_title_says_what_is_shown_and_marks_a_failure():
    title = derive.plot(derive.ripple_free("1/(s(s+1))", 0.5)).get_suptitle()
    assert title.endswith(": ripple-free, period 0.5 s") and len(title) < 70
    with pytest.warns(derive.UnstableLoopWarning):
        unstable = derive.predictor_design("(z+2)/z^2")
    assert derive.plot(unstable, kind="bode").get_suptitle().endswith("(UNSTABLE)")


def test_help_says_what_each_method_is_for(deadbeat):
    shown = words(deadbeat("design", "--help").out)
    assert all(
        method.purpose and f"{name} {method.purpose}" in shown for name, method in METHODS.items()
    )
