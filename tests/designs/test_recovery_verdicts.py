"""A run is long enough to decide, covers changes of set point, and says when a loop is fragile."""

import json

import numpy
import pytest

import derive
import verify
from derive.analysis.saturation import recovery
from tests.firmware.bench import Interpreted, closed_loop, loop_of, reference_plant

pytestmark = pytest.mark.usefixtures("untried_searches")

DAHLIN = {"method": "dahlin", "time_constant": 0.3, "limits": "-0.12:0.12"}
LOPSIDED = {"reference": "step,sine:20", "limits": "-5.78:23.1"}
LCL = {
    "A": [["-1j w", "-1/Lc", 0], ["1/Cf", "-1j w", "-1/Cf"], [0, "1/Lg", "-1j w"]],
    "B": ["1/Lc", 0, 0],
    "Bd": [0, 0, "-1/Lg"],
    "C": [[0, 0, 1]],
    "delay": "100us",
    "values": {"w": "100 pi", "Lc": "3e-3", "Cf": "10e-6", "Lg": "3e-3"},
}


def assert_confirmed(design):
    check = verify.check_design(design.document(), strict=True)
    assert {claim.verdict for claim in check.claims} == {"confirmed"}
    assert check.passed == design.run.recovers


def first_sentence(text):
    return " ".join(text.split()).split(". ")[0]


def run_code(design, targets):
    law = Interpreted(derive.export(design, language="python", force=True).source)
    with numpy.errstate(all="ignore"):
        return (x[:, 0] for x in closed_loop(reference_plant(loop_of(design)), law.step, targets))


@pytest.mark.parametrize("step", [1, None])
def test_an_input_that_rings_into_its_limits_for_a_while_recovers(step):
    design = derive.design("17.1/(s(s+0.882))", 0.1, step=step, **DAHLIN)
    y, u = run_code(design, [1] * 400)
    assert numpy.flatnonzero(abs(y - 1) > 0.02)[-1] + 1 == design.run.band_settling_samples == 33
    assert numpy.flatnonzero(abs(u) > 0.1199999)[-1] == 105
    assert (design.run.recovers, design.run.step) == (True, 1)
    assert_confirmed(design)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"c_type": "float"}, {"c_type": "int32", "full_scale": {"y": 4, "u": 0.5}}]
)
def test_exports_agree_that_it_recovers(options):
    design = derive.design("17.1/(s(s+0.882))", 0.1, step=1, **DAHLIN)
    run = derive.export(design, **options).run
    assert (run.recovers, run.band_settling_samples) == (True, 33)


def test_a_larger_step_that_rings_for_longer_recovers():
    options = {"method": "minimum-time", "limits": "-60.8:60.8", "step": 1}
    design = derive.design("1.27/(s(s+1.07))", 0.1, **options)
    assert (design.run.steps[-1], design.run.failed_step) == (3, None)
    assert_confirmed(design)


@pytest.mark.slow
def test_one_long_overshoot_is_followed_to_its_end():
    # The first sample gives a speed of 1, which a force of 0.0005 stops in 2000 samples.
    design = derive.design("1/s^2", 1, limits="-0.0005:1", step=1)
    assert design.run.recovers
    assert design.run.band_settling_samples > 4000


def test_a_run_that_has_to_end_is_undecided(monkeypatch):
    monkeypatch.setattr(recovery, "LONGEST_RUN", 256)
    design = derive.design("1/s", 1, limits="-0.001:0.001", step=1)
    assert (design.run.recovers, design.run.cause) == (False, "slow")
    assert "UNDECIDED" in first_sentence(design.verdict)
    assert "DOES NOT RECOVER" not in design.verdict


@pytest.mark.slow
def test_a_change_of_set_point_that_loses_the_plant_is_found():
    design = derive.design("400/(s^2-19.9^2)", 0.01, step=1, **LOPSIDED)
    assert "DOES NOT RECOVER from a change of set point from 0.6 to 0.9" in design.verdict
    y, _ = run_code(design, [0.6] * 100 + [0.9] * 100)
    assert y[99] == pytest.approx(0.6)
    assert abs(y[-1]) > 100
    assert design.document()["format"] == 3
    assert_confirmed(design)
    with pytest.raises(derive.DeadbeatError, match="change of set point"):
        derive.export(design)


def test_changes_below_the_largest_step_recover_and_a_smaller_default_is_explained():
    design = derive.design("400/(s^2-19.9^2)", 0.01, **LOPSIDED)
    assert "No step was stated, and one of 1, or a change below it, was not" in design.verdict
    largest = design.run.largest_step
    assert design.run.step < largest < 0.9
    levels = numpy.random.default_rng(1).uniform(0, largest, 60)
    y, _ = run_code(design, numpy.repeat(levels, 64))
    assert y[63::64] == pytest.approx(levels, abs=1e-6)


def test_a_default_step_that_the_limits_cannot_hold_is_explained():
    verdict = derive.design("2/(s+1)", 1, limits="-0.25:0.25").verdict
    assert "No step was stated, and the limits leave too little room for one of 1." in verdict


def test_the_lcl_filter_is_fragile_wherever_it_is_reported(deadbeat, tmp_path):
    (plant := tmp_path / "lcl.json").write_text(json.dumps(LCL))
    flags = ["--method", "state-feedback", "--integral", "--feedforward", "--max-norm", 375]
    saved = tmp_path / "design.json"
    outcome = deadbeat("design", plant, "-T", "100us", *flags, "--step", 10, "-o", saved)
    assert outcome.status == 0
    assert "but fragile" in first_sentence(outcome.out)
    assert "Caution: The margins are thin: an error of 0.346 dB" in outcome.out
    assert "fragile" in first_sentence(json.loads(saved.read_text())["verdict"])
    exported = deadbeat("export", saved, "-o", tmp_path / "lcl.c")
    assert exported.status == 0
    assert "Note: The loop is fragile" in exported.err


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "state-feedback"},
        {"method": "rst", "poles": 0.1},
        {"limits": "-9:9", "step": 0.1},
        {"limits": "-1.1:1.1", "step": 1},
    ],
)
def test_a_loop_is_fragile_when_its_margins_are_thin(options):
    # The deadbeat gain for a pole at p can rise by the factor 1 + 1/p: 1.1 dB for p = e^2.
    thin, sound = (derive.design("1/(s-1)", period, **options) for period in (2, 0.01))
    assert "fragile" in first_sentence(thin.verdict)
    assert "fragile" in first_sentence(thin._repr_markdown_())
    assert "fragile" not in sound.verdict


def test_a_loop_is_fragile_when_a_gain_common_to_its_inputs_loses_it():
    # For a complex pole p, the gain 1 + e leaves the pole -e p, so 2 dB lose it from |p| = 3.86 on.
    # On one axis alone it leaves 0 and -e Re(p), which hides that.
    sound, thin = (
        derive.design(f"1/(z - 1 - {turn}j)", 1, method="state-feedback", measure="state")
        for turn in (3.7, 3.8)
    )
    assert "fragile" not in sound.verdict
    assert "2 dB of gain at all inputs together" in thin.verdict


@pytest.mark.parametrize(("pole", "is_fragile"), [(1.95, False), (1.98, True)])
def test_a_whole_plan_is_fragile_when_a_small_error_in_gain_loses_it(pole, is_fragile):
    # With the gain 1 + e, each plan multiplies y by -e p^2. So 2 dB lose it from p = 1.965 on.
    design = derive.design(f"1/(z-{pole})", method="predictor", horizon=2)
    assert design.controller.stride == 2
    assert ("fragile" in first_sentence(design.verdict)) == is_fragile
    assert any("is fragile" in note for note in derive.export(design).notes) == is_fragile


@pytest.mark.parametrize(
    "options", [{}, {"c_type": "int32", "full_scale": {"y": 2, "u": 20}}, {"values": {"T": 2}}]
)
def test_every_kind_of_export_notes_a_fragile_loop(options):
    design = derive.design("1/(s-1)", "T" if "values" in options else 2)
    assert any("is fragile" in note for note in derive.export(design, **options).notes)
