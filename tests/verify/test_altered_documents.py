"""Whatever is changed in a saved design, the check fails, refuses, or says it is unchecked."""

import copy
import json
import os
from decimal import Decimal, InvalidOperation
from pathlib import Path

import pytest

import derive
import verify
from deadbeat_cli.app import main
from verify.symbolic import at_point, points

SAMPLES = {path.stem: path for path in (Path(__file__).parents[1] / "formats").glob("*/*.json")}
# The tables that are peculiar to each kind. Of the rest, every entry is tried on one document.
TABLES = {
    "noise-gain": ["requirements"],
    "sinusoid": ["sinusoids"],
    "decoupler": ["controller"],
    "tolerance": ["tolerance"],
    "feedforward": ["controller", "disturbance_response"],
    "complex-frame": ["complex"],
    "internal-model": ["controller"],
    "current-observer": ["controller"],
    "limits": ["anti_windup"],
}
DESIGNS = {
    "in numbers": ("1/(z-0.5)", 2, {"method": "rst", "poles": 0.25}),
    "in symbols": ("K/s", "T", {"reference": "sine:w"}),
    "unstable": ("1/(z-0.5)", 2, {"method": "rst", "poles": 2, "cancel": "none"}),
    "state feedback in symbols": ("K/s", "T", {"method": "state-feedback", "poles": "p"}),
    "dahlin in symbols": ("K/(s+a)", "T", {"method": "dahlin", "time_constant": "tau"}),
}
# Set this to try every entry of every sample, which takes some minutes.
WHOLE = bool(os.environ.get("DEADBEAT_ALTER_ALL"))
# They say how to read the rest, and nothing of the loop. A null there says nothing at all.
NO_CLAIMS = {"format", "digits"}
WORDS = {"verdict", "basis", "notes", "cautions", "method", "model", "options"}
# These changes leave every claim true: one of two forms, a default, or an idle or looser option.
STILL_TRUE = [
    *((path, None) for path in [("controller",), ("named",), ("named", "controller"), ("run",)]),
    *((path, None) for path in [("period",), ("exact_period",), ("complex", "state_order")]),
    *((("plant", name), None) for name in ("D", "Dd", "period")),
    *((path, None) for path in [("hardware",), ("hardware", "anti_windup")]),
    *((("options", name), True) for name in ("integral", "no_ringing")),
    *((("options", name), "4.0008") for name in ("max_input", "max_noise_gain")),
    (("options", "max_overshoot"), "5.0010"),
    (("run", "largest_step"), 1),
    (("options", "tolerate", "L", -1), "2.0004"),
]

pytestmark = pytest.mark.filterwarnings("ignore:UNSTABLE")


def saved(name):
    return json.loads(SAMPLES[name].read_text())


def changes(value, path):
    """Each entry's place and other values for it. Of a list, the last entry stands for all."""
    if value not in (None, []):
        yield path, None
    if isinstance(value, dict):
        yield (*path, "stranger"), "3"
        for key, part in value.items():
            yield from changes(part, (*path, key))
    elif isinstance(value, list):
        yield from changes(value[-1], (*path, -1)) if value else [(path, ["1 < 0"])]
    elif isinstance(value, bool):
        yield path, not value
    elif value is None or isinstance(value, int):
        yield path, (value or 0) + 1
    elif "<" in value:
        yield path, value.replace("<", ">")
    else:
        try:
            yield path, str(Decimal(value) * Decimal("1.0002") or "0.0002")
        except InvalidOperation:
            yield path, f"2*({value})"


def is_noticed(document, path, value):
    holder = altered = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    try:
        check = verify.check_design(altered, strict=True)
    except derive.DeadbeatError:
        return True
    keys = [key for key in path if isinstance(key, str)]
    listed = {".".join(keys[:count]) for count in range(1, len(keys) + 1)} & {*check.unchecked}
    if path[0] in ("plant", "period"):  # The claims may hold for the other plant too.
        listed |= {"plant_read"} & {*check.unchecked}
    return bool(listed or check.untested) or any(c.verdict == "fails" for c in check.claims)


def unnoticed(document, keys):
    trials = [trial for key in keys for trial in changes(document[key], (key,))]
    trials = [(path, value) for path, value in trials if value is not None or path[0] not in WORDS]
    assert len(trials) > 2
    return [
        trial for trial in trials if trial not in STILL_TRUE and not is_noticed(document, *trial)
    ]


def first_quick(names, count):
    return [*names[:count], *(pytest.param(name, marks=pytest.mark.slow) for name in names[count:])]


@pytest.mark.slow
@pytest.mark.parametrize("name", first_quick([*DESIGNS], 2))
def test_no_entry_of_a_design_can_be_changed_or_nulled_in_silence(name, monkeypatch):
    monkeypatch.setattr(points, "POINTS", 2)
    monkeypatch.setattr(at_point, "_PRECISIONS", (1,))
    plant, period, options = DESIGNS[name]
    document = derive.design(plant, period, **options).document()
    assert not is_noticed(document, ("format",), document["format"])
    assert unnoticed(document, sorted(document.keys() - NO_CLAIMS)) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES if WHOLE else first_quick([*TABLES], 3))
def test_no_change_passes_in_silence(name):
    document = saved(name)
    assert unnoticed(document, sorted(document.keys() - NO_CLAIMS) if WHOLE else TABLES[name]) == []


def test_a_condition_that_nothing_meets_fails():
    check = verify.check_design(saved("named") | {"conditions": ["1 < 0"]})
    assert [claim.name for claim in check.claims if claim.verdict == "fails"] == ["conditions"]


def test_other_words_for_the_plant_are_listed_and_do_not_fail():
    check = verify.check_design(saved("ripple-free") | {"plant_read": "Plant: 2/s."}, strict=True)
    assert check.passed and "plant_read" in check.unchecked


def test_the_report_names_what_it_does_not_check(capsys):
    assert main(["verify", str(SAMPLES["tolerance"]), "--strict"]) == 0
    listed = "options.reference, options.integral, tolerance.proved, verdict, basis."
    assert f"not checked: method, model, {listed}" in " ".join(capsys.readouterr().out.split())
    assert "options.time_constant" in verify.check_design(saved("dahlin")).unchecked


def test_a_design_in_symbols_is_checked_against_its_options_but_not_yet_its_limits():
    assert verify.check_design(saved("named-limits")).unchecked == (
        "hardware",
        "conditions",
        "verdict",
        "basis",
    )


def test_a_loop_from_another_tool_has_nothing_unchecked():
    assert verify.check_design({"plant": "1/s", "period": 1, "R": [1], "S": [1]}).unchecked == ()


def test_what_was_made_for_another_plant_is_not_passed_over():
    moved = {"model": "another plant", "tolerance": None}
    assert verify.check_design(saved("tolerance") | moved).untested == ("tolerate",)
    assert "anti_windup" in verify.check_design(saved("limits") | moved).unchecked


@pytest.mark.parametrize("form", ["named", "expanded"])
def test_a_form_that_is_no_law_is_not_skipped(form):
    document = saved("named")
    del (document["named"] if form == "named" else document)["controller"]["R"]
    with pytest.raises(derive.DeadbeatError, match=f"The {form} form"):
        verify.check_design(document)


@pytest.mark.parametrize("rewrite", [float, str])
def test_a_count_that_a_json_tool_has_rewritten_is_read(rewrite):
    document = saved("limits")
    document["anti_windup"]["delay"] = rewrite(document["anti_windup"]["delay"])
    assert verify.check_design(document, strict=True).passed
