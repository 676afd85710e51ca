"""State feedback that chooses its own poles from requirements.

DEADBEAT_RANDOM_PLANTS=40 runs that many random plants, in place of a few.
"""

import copy
import os
import pickle
import re
from functools import cache

import control
import numpy
import pytest

import derive
import verify
from derive.designs.cures import Cure
from derive.errors import DeadbeatError
from derive.methods.cured import cured
from derive.methods.redesign import redesign
from tests.example_designs import SHARED, from_requirements

SERVO = "1/(s(s+1))"
GENTLE = {"integral": True, "max_sensitivity": 2}
FILTER = {
    "A": [[0, "-1/L"], ["1/C", 0]],
    "B": ["1/L", 0],
    "Bd": [0, "-1/C"],
    "C": [[1, 0], [0, 1]],
    "track": [1],
    "delay": "100us",
    "values": {"L": "1mH", "C": "20uF"},
}
RANDOM_PLANTS = int(os.environ.get("DEADBEAT_RANDOM_PLANTS", "4"))


def chosen(plant, period=0.1, **options):
    return derive.state_feedback(plant, period, **options)


@cache
def servo():
    return chosen(SERVO, **GENTLE)


def verdicts(document):
    return {claim.name: claim.verdict for claim in verify.check_design(document).claims}


def confirmed(design, *names):
    found = verdicts(design.document())
    return set(found.values()) == {"confirmed"} and found.keys() >= set(names)


def load_samples(design):
    return max(each["band_settling_samples"] for each in design.document()["load_response"])


def report_words(design):
    return " ".join(str(design).split())


def with_marks(test):
    for mark in SHARED:
        test = mark(test)
    return test


def input_sensitivity(plant, law):
    """By python-control, from the manual's equations of a current observer."""
    K, L, Lx, A, B, C = (numpy.array(law[name], float) for name in ("K", "L", "Lx", *"ABC"))
    by_state, by_output = K - K @ Lx @ C, K @ Lx
    feedback = control.ss(
        A - B @ by_state - L @ C, L - B @ by_output, by_state, by_output, plant.dt
    )
    unit = control.ss([], [], [], numpy.eye(len(K)), plant.dt)
    loop = control.feedback(unit, feedback * plant)
    assert max(abs(loop.poles())) < 1
    angles = numpy.concatenate(
        [numpy.geomspace(1e-6, 0.1, 300), numpy.linspace(0.1, numpy.pi, 600)]
    )
    sizes = loop(numpy.exp(1j * angles), squeeze=False).transpose(2, 0, 1)
    return numpy.linalg.norm(sizes, 2, (1, 2))


def test_the_reference_stays_deadbeat_while_the_feedback_is_gentle():
    design, held = servo(), control.c2d(control.ss(control.tf(1, [1, 1, 0])), 0.1)
    assert design.settling_samples == 2
    sizes = input_sensitivity(held, design.document()["controller"])
    assert 1.9 < sizes.max() <= 2 and sizes[0] < 1e-4
    assert confirmed(design, "max_sensitivity", "requirements", "load model", "observer model")


@pytest.mark.parametrize(
    ("table", "key", "value", "claim"),
    [
        ("options", "max_sensitivity", "1.8", "max_sensitivity"),
        ("requirements", "extra_samples", 1, "requirements"),
        ("requirements", "deadbeat_load_samples", 1, "requirements"),
        ("controller", "Aw", [["0.5"]], "load model"),
    ],
)
def test_an_edited_claim_fails(table, key, value, claim):
    document = copy.deepcopy(servo().document())
    document[table][key] = value
    assert verdicts(document)[claim] == "fails"


def test_the_same_request_gives_the_same_law_and_it_survives_saving():
    document = servo().document()
    assert document["format"] == 3
    assert redesign(document).controller == servo().controller
    assert pickle.loads(pickle.dumps(servo())).document() == document
    assert derive.load(document).simulate(4).output == pytest.approx(servo().simulate(4).output)


def test_symbols_are_refused():
    with pytest.raises(DeadbeatError, match="needs numbers, but a has no value"):
        chosen("1/(s+a)", **GENTLE)


@pytest.mark.slow
def test_units_do_not_change_the_choice():
    scaled = chosen("1e-3/(1e-6 s (1e-6 s + 1))", 1e-7, **GENTLE)
    figures = [(each.assess(4).peak_sensitivity, load_samples(each)) for each in (scaled, servo())]
    assert figures[0] == figures[1]


@pytest.mark.slow
def test_a_tighter_limit_slows_the_load_and_not_the_reference():
    tight = chosen(SERVO, integral=True, max_sensitivity=1.3)
    assert tight.settling_samples == 2 and load_samples(tight) > load_samples(servo())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "period", "options"),
    [
        (SERVO, 0.1, {"max_input": 5, "max_overshoot": 0, "max_noise_gain": 30}),
        ("1/(s-1)", 0.1, GENTLE | {"limits": "-3:3"}),
        ("1/(s+1)^3", 1e-4, GENTLE),
        ("(s+2)/(s+1)", 0.1, GENTLE),
        ("exp(-d s)/(s+1)", 0.1, {"tolerate": "d=0.05:0.35", "values": {"d": 0.2}}),
        ({"A": [[-1, 0], [0, -2]], "B": [[1, 0], [0, 1]], "C": [[1, 1]]}, 0.1, GENTLE),
        (SERVO, 0.1, {"command": "error", "max_overshoot": 10}),
        ("1/(s+1)", 0.1, GENTLE | {"reference": "ramp", "observer": "predicting"}),
        ("1/(s+1)", 0.1, {"reference": "parabola", "max_overshoot": 10}),
    ],
)
def test_each_kind_of_request_meets_what_verify_rechecks(plant, period, options):
    names = [name for name in options if name.startswith("max_") or name == "tolerate"]
    assert confirmed(chosen(plant, period, **options), *names)


@pytest.mark.slow
def test_a_measured_state_leaves_no_error_on_another_plant():
    design = chosen(FILTER, "100us", measure="state", **GENTLE)
    lossy = FILTER | {"A": [[-300, "-1/L"], ["1/C", -900]]}
    assert design.on(lossy).assess(6).steady_error == 0
    assert design.settling_samples == 3


@pytest.mark.slow
def test_a_sinusoid_is_followed_in_a_few_samples_and_on_another_plant():
    asked = {"reference": "sine:50Hz", "feedforward": True, "max_sensitivity": 2}
    design = chosen(FILTER, "100us", **asked)
    assert design.document()["sinusoids"][0]["settling_samples"] == 4
    assert "no extra samples for a sinusoid" in report_words(design)
    assert confirmed(design, "max_sensitivity")
    wave = numpy.cos(numpy.pi / 100 * numpy.arange(600))
    other = FILTER | {"values": {"L": "1.1mH", "C": "20uF"}}
    run = design.simulate(600, reference=wave, plant=other)
    assert run.output[-50:, 1] == pytest.approx(wave[-50:], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "key", "poles"),
    [
        ("poles", "control_polynomial", [0.5, 0.6]),
        ("poles", "control_polynomial", [0.7, 0.7, 0.8]),
        ("observer_poles", "observer_polynomial", [0.3, 0.3]),
        ("observer_poles", "observer_polynomial", [0.8, 0.8, 0.8]),
    ],
)
def test_given_poles_are_kept(option, key, poles):
    design = chosen(SERVO, **GENTLE, **{option: poles})
    assert [*map(float, design.document()[key])] == pytest.approx(numpy.poly(poles))
    assert confirmed(design, "max_sensitivity", key)


@pytest.mark.slow
def test_a_refusal_names_what_binds_and_a_value_that_is_met():
    """No law holds 1/(s+1) at 1 with an input below 1."""
    with pytest.raises(DeadbeatError, match=r"keeps the input within 0\.5\. .* about 1\.") as error:
        chosen("1/(s+1)", **GENTLE, max_input=0.5)
    eased = re.search(r"max_input=([\d.]+\d)", str(error.value))[1]
    assert confirmed(chosen("1/(s+1)", **GENTLE, max_input=eased), "max_input")


@pytest.mark.slow
def test_a_slow_integrator_does_not_hide_its_noise_gain():
    """To make up for a constant sensor error e, the input of 2/(s+1) must move by e/2 at last."""
    with pytest.raises(DeadbeatError, match=r"noise gain within 0\.2\. .* about 0\.5\. "):
        chosen("2/(s+1)", integral=True, max_noise_gain=0.2)


@pytest.mark.slow
def test_a_noise_gain_whose_sum_was_cut_off_is_not_proved():
    asked = {"integral": True, "poles": [0], "observer_poles": [0, 0.99999]}
    design = chosen("2/(s+1)", **asked, max_noise_gain=100)
    assert "noise gain is NOT PROVED" in report_words(design)


@pytest.mark.slow
def test_a_wider_range_than_was_met_fails_its_check():
    asked = {"tolerate": "L=20%", "measure": "state", "integral": True}
    document = chosen(FILTER, "100us", **asked).document()
    document["options"]["tolerate"]["L"][0] = "0.0001"
    assert verdicts(document)["tolerate"] == "fails"


@pytest.mark.slow
def test_a_fragile_design_recommends_it():
    (caution,) = derive.state_feedback(SERVO, 0.1, integral=True).cautions
    assert (caution.cure.options, caution.cure.tried) == ({"max_sensitivity": 2}, True)


@with_marks
@pytest.mark.parametrize(
    ("name", "small", "judged"),
    [("salient", 2, 11), ("induction", 3, 3), ("lcl", 23, 23), ("buck", 51, 60)],
)
def test_the_examples_settle_soon_without_much_overshoot(name, small, judged):
    design = from_requirements(name)
    assert design.assess(6).band_settling_samples <= small
    assert design.assess(6).peak_sensitivity <= 2
    assert design.run.recovers and design.run.band_settling_samples <= judged
    assert design.run.overshoot_percent <= 10 and not design.cautions


@with_marks
def test_verify_rechecks_two_ranges_of_a_machine():
    assert confirmed(from_requirements("salient"), "tolerate", "worst_case", "max_sensitivity")


def random_plant(seed):
    """Stable or integrating, with resonances, zeros on either side, a delay, or two inputs."""
    draw = numpy.random.default_rng(seed)
    period = float(f"{10 ** draw.uniform(-2, 0):.2g}")

    def path():
        poles = [0.0] * (draw.random() < 0.3)
        for size in 10 ** draw.uniform(-1, 0.7, draw.integers(1, 4)):
            pole = size * numpy.exp(1j * numpy.arccos(-draw.uniform(0.03, 0.9)))
            poles += [pole, pole.conjugate()] if draw.random() < 0.35 else [-size]
        count = draw.integers(0, min(len(poles), 3))
        zeros = 10 ** draw.uniform(-0.7, 1, count) * draw.choice([-1, -1, 1], count)
        sides = 10 ** draw.uniform(-2, 2) * numpy.atleast_1d(numpy.poly(zeros)), numpy.poly(poles)
        return control.tf2ss(*([float(f"{c:.4g}") for c in side.real] for side in sides))

    system = path()
    if seed % 5 == 3:
        system = control.append(system, path()) * numpy.array([[1, 0.4], [-0.3, 1]])
    delay = int(draw.integers(0, 4))
    late = control.ss(control.tf(1, [1] + [0] * delay, period))
    held = control.c2d(system, period) * control.append(*[late] * system.ninputs)
    given = {name: getattr(system, name).tolist() for name in "ABCD"}
    return given | {"delay": f"{delay}*{period}"}, period, held


@pytest.mark.slow
def test_random_plants_get_a_design_that_meets_the_limit():
    refused = []
    for seed in range(RANDOM_PLANTS):
        plant, period, held = random_plant(seed)
        try:
            law = chosen(plant, period, **GENTLE).controller
        except DeadbeatError as error:
            refused.append((seed, str(error)))
            continue
        assert input_sensitivity(held, vars(law)).max() <= 2, seed
    assert len(refused) <= RANDOM_PLANTS // 10, refused


@pytest.mark.slow
def test_a_norm_on_one_input_is_asked_for_again_as_a_norm():
    design = chosen("1/(s+1)", max_norm=20, **GENTLE)
    again = redesign(design.document())
    assert again.controller.K == design.controller.K and again.hardware.norm_of_one_input == 20
    plain = derive.ripple_free("1/(s+1)", 0.1, max_norm=20)
    trial = cured(plain, Cure({"method": "state-feedback", **GENTLE}))
    assert trial.controller.K == design.controller.K
