"""The difference equation of a report, typed in as printed, gives the loop that was judged."""

import re
from decimal import Decimal

import pytest

import verify


def typed_in(report):
    """R and S of an equation on the error."""
    equation = report.partition("u[k] =")[2].partition("where")[0]
    sides = {"u": {0: Decimal(1)}, "e": {}}
    term = r"([-+]?)\s*([\d.]+(?:e[-+]\d+)?)? ?([eu])\[k-?(\d*)\]"
    for sign, size, name, lag in re.findall(term, equation):
        value = Decimal(sign + (size or "1"))
        sides[name][int(lag or 0)] = value.copy_negate() if name == "u" else value
    return [[str(side.get(k, 0)) for k in range(max(side) + 1)] for side in sides.values()]


def test_the_equation_comes_first_and_json_keeps_its_digits(deadbeat):
    words = "design", "1/(s+1)", "-T", 1, "--verbose"
    # The gains are 1/(1 - 1/e) and 1/(e - 1).
    lines = deadbeat(*words).out.partition("Control law")[2].splitlines()
    assert lines[1] == "  u[k] = 1.58198 e[k] - 0.581977 e[k-1] + u[k-1]"
    assert "u[k] = 1.58197670686932642439 e[k]" in deadbeat(*words, "--digits", 21).out
    assert deadbeat(*words, "--format", "json").json["controller"]["S"][0] == "1.5819767068693264"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "period", "is_long"),
    [("1/(s(s+1))", 1, False), ("1/(s+1)^3", 0.03, True), ("1/(s+1)^6", 0.1, True)],
)
def test_the_digits_shown_keep_the_loop(deadbeat, plant, period, is_long):
    report = deadbeat("design", plant, "-T", period, "--verbose").out
    assert ("6 would change the loop" in report) == is_long
    R, S = typed_in(report)
    check = verify.check_design({"plant": plant, "period": period, "R": R, "S": S})
    assert check.passed
    assert abs(float(check.figures["steady_error"])) < 1e-3
    assert float(check.figures["overshoot_percent"]) < 0.1


def test_too_few_digits_are_obeyed_with_a_warning(deadbeat):
    report = deadbeat("design", "1/(s+1)^3", "-T", 0.1, "--digits", 3).out
    assert " 1.16e+3 - 3.15e+3 z^-1" in report
    assert "Rounding the law to 3 digits changes the loop" in report
    assert "Rounding the law" not in deadbeat("design", "1/s", "-T", 1, "--digits", 3).out


def test_a_symbolic_law_claims_no_digits(deadbeat):
    assert "digits" not in deadbeat("design", "1/(s+a)", "-T", "T", "--method", "multivariable").out
