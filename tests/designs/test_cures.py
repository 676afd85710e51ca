"""A cure is tried before it is recommended. tests/test_docs.py follows those of the manual."""

import json
import pickle

import pytest

import derive
from derive.designs.cures import Cure
from derive.designs.result import without_warning
from derive.designs.verdict.sentences import verdict_way_out
from derive.methods import cured
from tests.printed_cures import follow_cures

OVEN = "1/((10s+1)(s+1))", 0.1
RESONANT = "4/((s+1)(s^2+s+4))"
BUCK = "24/(47e-6*220e-6 s^2 + (47e-6/2.5) s + 1)", "200kHz"


def by_kind(design):
    return {caution.kind: caution for caution in design.cautions}


def gravity(design):
    return sum(caution.severe for caution in design.cautions), len(design.cautions)


@pytest.mark.parametrize(
    ("plant", "keywords", "kinds"),
    [
        (OVEN, {"method": "minimum-time"}, {"slow pole", "ringing"}),
        (OVEN, {"method": "rst", "poles": -2, "plane": "s"}, {"no integrator", "ringing"}),
        (("1/((5s+1)(3s+1))", 1), {"method": "dahlin", "time_constant": 2}, {"ringing"}),
        (("1/(s(s+1))", 1), {"limits": "-2:2"}, {"no integrator"}),
        (("1/s^3", 1), {}, {"margins"}),
        (
            ("1/(s(s+1))", 0.1),
            {"method": "lead", "phase_margin": 50, "error_constant": 4},
            {"missed request"},
        ),
        pytest.param(
            BUCK,
            {"limits": "0:0.95", "resolution": "16.5/4096", "step": 12},
            {"noise", "slow pole"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_cure_removes_its_caution_and_cannot_lead_back(plant, keywords, kinds):
    design = derive.design(*plant, **keywords)
    curable = [caution for caution in design.cautions if caution.cure]
    assert {caution.kind for caution in curable} >= kinds
    for caution in curable:
        better = derive.design(*plant, **caution.cure.applied_to(keywords))
        assert caution.cure.tried and str(caution.cure) in caution.text
        assert better.stable and (better.run.recovers if "limits" in keywords else not better.run)
        assert caution.kind not in by_kind(better) and gravity(better) < gravity(design)


@pytest.mark.parametrize(
    ("plant", "keywords", "limit"),
    [
        ("1/(10s+1)", {"max_sensitivity": 1.5}, 1.5),
        pytest.param("exp(-0.1s)/(10s+1)", {}, 2, marks=pytest.mark.slow),
        pytest.param("1/(s+0.2-3j)", {}, 2, marks=pytest.mark.slow),
    ],
)
def test_a_slow_pole_is_cured_from_requirements_before_poles_are_guessed(plant, keywords, limit):
    cure = by_kind(derive.design(plant, 0.1, **keywords))["slow pole"].cure
    assert cure.options == {"method": "state-feedback", "integral": True, "max_sensitivity": limit}
    assert cure.tried


def test_no_cure_is_named_if_none_works():
    # No law has a gain margin of 2 dB both ways: the widest range of gains is (11/9)^2, 3.5 dB.
    thin = by_kind(derive.design("1/(z-10)"))["margins"]
    assert thin.cure is None and "No cure was found" in thin.text


@pytest.mark.parametrize(
    ("plant", "keywords", "options"),
    [
        ((RESONANT, 0.5), {"method": "predictor"}, {"method": "ripple-free"}),
        (("1/(s+1)^3", 0.1), {"method": "minimum-time", "model": "cascade"}, {"model": "exact"}),
        (
            ("[1/(s-2), 1/(s+3); 1/(s+1), 1/(s+4)]", 0.2),
            {"method": "multivariable"},
            {"method": "state-feedback"},
        ),
        (
            (RESONANT, 0.1),
            {"method": "state-feedback", "limits": "-10:10", "anti_windup": "plain"},
            {"anti_windup": "recovery"},
        ),
    ],
)
def test_a_failing_verdict_names_a_cure_that_works(plant, keywords, options):
    with without_warning():
        design = derive.design(*plant, **keywords)
    cure = verdict_way_out(design).cure
    assert cure.options == options and cure.tried and f"Use {cure}" in design.verdict
    better = derive.design(*plant, **cure.applied_to(keywords))
    assert better.stable and (not better.run or better.run.recovers)


def test_the_printed_cure_can_be_typed(deadbeat):
    words = ["design", "1/(10s+1)", "-T", "0.1", "--method", "dahlin", "--time-constant", "0.1"]
    (outcome,) = follow_cures(deadbeat, words, deadbeat(*words).out)
    assert "lingers" not in outcome.out


@pytest.mark.parametrize(
    "make",
    [
        lambda: derive.design(*OVEN).on(OVEN[0]),
        lambda: derive.load({"plant": "1/(z-0.99)", "period": 1, "R": [1, -1], "S": [1, -0.99]}),
        lambda: derive.design("exp(-1.2 s)/(100s+1)", 0.1),
    ],
)
def test_a_cure_that_cannot_be_tried_says_so(make):
    slow = by_kind(make())["slow pole"]
    assert not slow.cure.tried and f"Untried: {slow.cure}" in slow.text


def test_a_cure_with_symbols_is_untried():
    with without_warning():
        design = derive.design("1/(s(s+1))", 1, method="dahlin", time_constant="tau")
    assert any("Untried: no_ringing=True" in note for note in design.notes)


def test_trials_are_lazy_and_start_no_others(monkeypatch):
    tried, real = [], cured.cured
    monkeypatch.setattr(cured, "cured", lambda *given: tried.append(given[0]) or real(*given))
    design = derive.design(*OVEN, method="minimum-time")
    assert design.assess().stable and design.verdict and not tried
    assert design.notes and {*tried} == {design}


def test_a_cure_is_data_in_json_and_in_a_pickle():
    design = derive.design(*OVEN, method="minimum-time")
    cure = by_kind(design)["ringing"].cure
    assert cure == Cure({"method": "ripple-free"}, tried=True)
    entries = {each["kind"]: each for each in json.loads(json.dumps(design.document()))["cautions"]}
    assert entries["ringing"]["cure"] == {"options": cure.options, "without": [], "tried": True}
    assert pickle.loads(pickle.dumps(design)).cautions == design.cautions
