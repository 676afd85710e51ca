"""A design and its code are run on the sinusoids that the law was made for."""

import re

import pytest

import derive
import verify
from derive.firmware.export import RefusedExport

pytestmark = pytest.mark.usefixtures("untried_searches")

# The input of 1/(z - 0.5) for a quarter turn in each sample swings by |j - 0.5|.
SWING = abs(1j - 0.5)


def saved(plant="1/(z-0.5)", reference="step,sine:0.25Hz", **hardware):
    return derive.design(plant, 1, reference=reference, **hardware).document()


def comment(code):
    return " ".join(code.source.partition("*/")[0].replace("\n *", " ").split())


@pytest.mark.parametrize(("designed", "exported"), [(320, 400), (400, 320)])
def test_the_caution_and_the_run_are_for_the_limits_of_the_export(designed, exported):
    document = saved(limits=(-designed, designed), step=300)
    text = comment(derive.export(document, limits=(-exported, exported)))
    is_clipped = exported < 300 * SWING
    assert re.findall(r"amplitude of at most (\S+)\.", text) == [f"{320 / SWING:.4g}"] * is_clipped
    assert f"0.25 Hz and amplitude {round(0.9 * 320 / SWING) if is_clipped else 300} was" in text


def test_a_frequency_that_is_a_symbol_is_run_at_its_value():
    code = derive.export(saved(reference="sine:w"), values={"w": 0.5})
    assert "A sinusoid of 0.5 rad/s and amplitude 1 was" in comment(code)


def test_what_was_not_run_is_said():
    code = derive.export(saved(limits=(0, 5)))
    assert "0.25 Hz was not run: it needs an input on both sides of 0" in comment(code)


def test_integer_code_is_run_too():
    code = derive.export(saved(step=1), c_type="int16", full_scale={"y": 4, "u": 16})
    assert "A sinusoid of 0.25 Hz and amplitude 1 was" in comment(code)


def test_a_loop_that_recovers_from_steps_but_not_on_its_sinusoid_is_refused():
    # A double integrator, whose limits leave little to spare for catching up with the sinusoid.
    document = saved("1/(z-1)^2", "sine:0.05Hz", limits=(-0.15, 0.15), step=1)
    assert (document["run"]["recovers"], document["run"]["failed_step"]) == (False, None)
    assert "DOES NOT RECOVER from the start of a sinusoid" in document["verdict"]
    for options in ({}, {"c_type": "int32", "full_scale": {"y": 1000, "u": 1000}}):
        with pytest.raises(RefusedExport, match="DOES NOT RECOVER from the start of a sinusoid"):
            derive.export(document, **options)
    assert not derive.export(document, force=True).run.recovers


@pytest.mark.parametrize(("limit", "recovers"), [(0.15, False), (3, True)])
def test_verify_runs_the_sinusoid_again(limit, recovers):
    def verdicts():
        claims = verify.check_design(document).claims
        return {c.verdict for c in claims if c.name.startswith(("run.recovers", "run.sinusoids"))}

    document = saved("1/(z-1)^2", "sine:0.05Hz", limits=(-limit, limit), step=1)
    assert document["run"]["recovers"] is recovers
    assert verdicts() == {"confirmed"}
    document["run"]["recovers"] = document["run"]["sinusoids"][0]["recovers"] = not recovers
    assert "fails" in verdicts()


def test_a_saved_law_says_what_its_signals_are():
    plant = {"A": [[-1]], "B": [[1]], "Bd": [[1]], "C": [[1]]}
    design = derive.state_feedback(plant, 1, measure="state", feedforward=True)
    text = comment(derive.export(design.document()))
    assert "y has the plant's states" in text and "d has this sample's measured" in text
    assert "The disturbances were 0 in every run." in text


def test_a_law_for_a_sinusoid_alone_is_simulated_on_it(deadbeat, tmp_path):
    path = tmp_path / "sine.json"
    derive.design("1/(z-0.5)", 1, reference="sine:0.25Hz").save(path)
    assert (
        deadbeat("simulate", path).out
        == deadbeat("simulate", path, "--reference", "sine:0.25Hz").out
    )
    assert deadbeat("simulate", path).out != deadbeat("simulate", path, "--reference", "step").out
