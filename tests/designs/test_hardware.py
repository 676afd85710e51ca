import json
import pickle

import numpy
import pytest

import derive
import verify

OVEN = "1/((10s+1)(s+1))", 0.1
RESONANT = "4/((s+1)(s^2+s+4))", "-T", 0.1, "--method", "state-feedback", "--limits", "-10:10"


@pytest.fixture(scope="module")
def integrator():
    """At 0.25 for half a second a sample, it climbs by 1/8, and so arrives at sample 8."""
    return derive.design("1/s", 0.5, limits=(-0.25, 0.25))


def words(text):
    return " ".join(text.split())


def test_the_verdict_is_that_of_the_limited_loop_and_the_old_keys_stay_linear(integrator):
    assert "a step of 1 stays within 2% after 8 samples (4 s)" in integrator.verdict
    document = integrator.document()
    assert (document["settling_samples"], document["peak_input"]) == (1, "2")
    assert (document["run"]["band_settling_samples"], document["run"]["peak_input"]) == (8, "0.25")
    assert (document["format"], derive.design("1/s", 0.5).document()["format"]) == (2, 1)


def test_the_hardware_survives_saving_pickling_and_another_plant(integrator):
    for copy in (derive.load(integrator), pickle.loads(pickle.dumps(integrator))):
        assert copy.run.band_settling_samples == 8
        assert (copy.anti_windup.K == integrator.anti_windup.K).all()
    weaker = integrator.on("0.5/s")
    assert weaker.anti_windup is integrator.anti_windup
    assert weaker.simulate(4).output == pytest.approx([0, 1 / 16, 2 / 16, 3 / 16])
    assert derive.export(integrator.document()).hardware == integrator.hardware


def test_options_given_again_override(integrator):
    assert integrator.with_hardware(limits="-0.5:0.5").run.band_settling_samples == 4
    assert integrator.with_hardware(step=0.5).run.band_settling_samples == 4
    assert integrator.simulate(3, limits="-1:1", step=2).output == pytest.approx([0, 0.5, 1])


def test_max_input_in_a_simulation_stays_the_plain_scheme():
    free = derive.design(*OVEN)
    plain = free.simulate(30, max_input=10).output
    limited = free.with_hardware(limits="-20:20")
    assert limited.simulate(30, max_input=10).output == pytest.approx(plain)
    assert plain[-1] < 0.5 < 0.98 < free.simulate(30, limits="-10:10").output[-1]


@pytest.mark.slow
def test_a_loop_that_does_not_recover_has_status_one(deadbeat, tmp_path):
    path = tmp_path / "plain.json"
    outcome = deadbeat("design", *RESONANT, "--anti-windup", "plain", "-o", path)
    assert outcome.status == 1
    assert "DOES NOT RECOVER" in words(outcome.out.partition("Plant:")[0])
    check = verify.check_design(path)
    assert not check.passed
    assert {claim.verdict for claim in check.claims} == {"confirmed"}
    assert deadbeat("simulate", path, "--samples", 3, "--anti-windup", "recovery").status == 0


def test_an_unstable_plant_has_a_largest_step(deadbeat):
    # Holding y at r takes u = -r, so no step beyond 2 can be held, let alone left again.
    outcome = deadbeat("design", "1/(s-1)", "-T", 0.2, "--limits", "-2:2", "--format", "json")
    assert 1 <= float(json.loads(outcome.out)["run"]["largest_step"]) <= 2


def test_a_step_that_cannot_be_held_is_refused_or_named(integrator):
    with pytest.raises(derive.DeadbeatError, match="cannot hold a step of 3"):
        derive.design("1/(s+1)", 0.5, limits="-2:2", step=3)
    moved = integrator.with_hardware(step=1).on("1/(s+1)")
    assert moved.run is None
    assert "NOT JUDGED" in moved.verdict


def test_a_symbolic_design_keeps_its_limits_until_there_are_values():
    document = derive.design("k/s", 0.5, limits="-0.25:0.25").document()
    assert "judged once the symbols have values" in document["verdict"]
    assert derive.load(document, values={"k": 2}).run.band_settling_samples == 4
    claims = {c.name: c for c in verify.check_design(document, values={"k": 2}).claims}
    assert claims["run.band_settling_samples"].found == "4"


def test_the_plot_has_the_limits_and_the_free_response(integrator):
    above, below = (derive.plot(integrator).axes[index] for index in (0, 2))
    assert "without limits" in above.get_legend_handles_labels()[1]
    (limits,) = below.collections
    assert [line[0, 1] for line in limits.get_segments()] == [-0.25, 0.25]


def test_the_figures_of_a_first_order_loop():
    # L = 1/(z - 1): u = 2 (1 - z^-1) n, and |L| = 1 at wT = pi/3, with pi/3 of phase to spare.
    figures = derive.design("1/s", 0.5).assess(6)
    assert [float(x) for x in (figures.noise_gain, figures.delay_margin)] == [4, 0.5]
    assert float(figures.peak_sensitivity) == 2


@pytest.mark.parametrize("pole", ["0.5", "0.999", "-0.9"])
def test_an_endless_noise_gain_is_right_to_its_digits(pole):
    # u/n = -k (1 - z^-1)/(1 - p z^-1) with k = 1 - p, whose terms sum to k (1 + k/(1 - |p|)).
    k = 1 - float(pole)
    gain = derive.rst("1/s", 1, poles=pole).document()["noise_gain"]
    assert float(gain) == pytest.approx(k * (1 + k / (1 - abs(float(pole)))), rel=1e-14)


def kinds(design):
    return {caution.kind: caution.text for caution in design.cautions}


def test_a_coarse_sensor_is_a_caution():
    coarse = derive.design("1/s", 0.5, limits="-1:1", resolution=0.2)
    assert "by 0.8, which is 40% of its range" in kinds(coarse)["noise"]
    assert "noise" not in kinds(coarse.with_hardware(resolution=0.01))


def test_a_cancelled_slow_pole_is_a_caution_and_the_option_cures_it():
    def lingers(design):
        y = abs(design.simulate(500, reference=0, disturbance=1).output)
        return numpy.flatnonzero(y > 0.02 * y.max())[-1]

    slow = derive.design(*OVEN)
    # exp(-t/10) is 0.02 at 39.12 s.
    assert "392 samples (39.2 s)" in kinds(slow)["slow pole"]
    (cure,) = (caution.cure for caution in slow.cautions if caution.kind == "slow pole")
    cured = derive.design(*OVEN, **cure.options)
    assert "slow pole" not in kinds(cured)
    assert lingers(cured) < 10 < 390 < lingers(slow)


def test_a_ringing_input_is_a_caution_and_the_option_cures_it():
    plant = "1/((5s+1)(3s+1))", 1
    rings = derive.minimum_time(*plant)
    assert "z = -0.8371, and that swing takes 23 samples" in kinds(rings)["ringing"]
    for cured in (derive.ripple_free(*plant), derive.rst(*plant, poles=0, cancel="poles")):
        assert "ringing" not in kinds(cured)
        assert numpy.ptp(cured.simulate(12).input[4:]) < 1e-12


def test_a_larger_step_that_is_falsely_said_to_fail_is_found(deadbeat, tmp_path):
    document = derive.design("1/(s+1)", 0.1, limits="-2:2").document()
    document["run"]["failed_step"] = "1.5"
    (path := tmp_path / "design.json").write_text(json.dumps(document))
    outcome = deadbeat("verify", path)
    assert outcome.status == 1
    assert "run.failed_step" in outcome.out
