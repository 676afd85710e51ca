"""Compiled code with limits, around the reference's plant."""

import math
import random

import numpy
import pytest

import derive
from derive.firmware.export import RefusedExport
from tests.firmware.bench import Compiled, closed_loop, loop_of, reference_plant
from tests.plants import BARRETT

OBSERVER = {"method": "state-feedback"}
INTEGRAL = {"method": "rst", "poles": 0, "cancel": "none", "integral": True}
# The last figure is the fewest samples in which any input within the limits brings the plant to
# rest on the target, from a linear program.
ROWS = [
    ("exp(-100e-6 s)/(2e-3 s + 0.5)", "100us", {}, (-24, 24), 10, 11),
    ("1/((10s+1)(s+1))", 0.1, {}, (-10, 10), 1, 23),
    ("2exp(-12s)/((60s+1)(5s+1))", 1, {}, (0, 1), 1, 61),
    ("12/(1e-9s^2+1e-5s+1)", "5us", {}, (0, 0.95), 5, 11),
    ("4/((s+1)(s^2+s+4))", 0.1, OBSERVER, (-10, 10), 1, 10),
    ("1/(s+1)^3", 0.1, INTEGRAL, (-10, 10), 1, 16),
    ("1/(s(s+1))", 0.1, {}, (-1, 1), 1, 22),
    (BARRETT, "5ms", {}, (-10, 10), 1, 7),
]


@pytest.mark.slow
def test_saturated_steps_settle_within_twice_the_least_time(compile_c):
    loops = [loop_of(derive.design(plant, T, **options)) for plant, T, options, *_ in ROWS]
    exports = [
        derive.export(loop, limits=row[3], step=row[4], name=f"row{i}")
        for i, (loop, row) in enumerate(zip(loops, ROWS, strict=True))
    ]
    library = compile_c(*(each.source for each in exports))
    for i, (*_, (low, high), step, least) in enumerate(ROWS):
        y, u = closed_loop(
            reference_plant(loops[i]), Compiled(library, f"row{i}").step, [step] * 200
        )
        settling = numpy.flatnonzero(abs(y / step - 1) > 0.02)[-1] + 1
        assert settling == exports[i].run.band_settling_samples <= 2 * least
        assert y.max() <= 1.15 * step
        assert low <= u.min() <= u.max() <= high
        assert u.max() == pytest.approx(high)


def random_case(rng):
    """A stable plant with the gain 1, a method, limits, and a step that they hold."""
    lags = [f"({rng.randint(3, 20) / 10}s+1)" for _ in range(rng.randint(1, 2))]
    lags += [f"(s^2/{rng.randint(2, 9)}+{rng.randint(1, 6) / 10}s+1)"] * (rng.random() < 0.4)
    zero = f"({rng.choice([-0.45, 0.25])}s+1)" if len(lags) > 1 and rng.random() < 0.4 else "1"
    plant = f"{zero}exp(-{rng.choice([0, 0, 0.3, 0.5])}s)/({''.join(lags)})"
    options = rng.choice([{}, {"method": "minimum-time"}, OBSERVER, INTEGRAL])
    high = rng.randint(12, 60) / 10
    low = rng.choice([-high, -0.3, 0, 0.1])
    return plant, rng.choice([0.25, 0.5]), options, (low, high), rng.randint(3, 8) * high / 10


def test_accepted_exports_of_random_loops_recover_and_keep_their_limits(compile_c):
    rng, accepted, count = random.Random(14), [], 10
    for index in range(count):
        plant, period, options, limits, step = random_case(rng)
        loop, c_type = (
            loop_of(derive.design(plant, period, **options)),
            ("double", "float")[index % 2],
        )
        try:
            result = derive.export(loop, limits=limits, step=step, c_type=c_type, name=f"c{index}")
        except RefusedExport:
            continue
        accepted.append((result.source, f"c{index}", c_type, loop, limits, step))
    assert len(accepted) >= 0.9 * count
    library = compile_c(*(case[0] for case in accepted))
    for _, name, c_type, loop, (low, high), step in accepted:
        # The second level is not one that export has tried.
        targets = numpy.repeat([step, 0.43 * step], 200)
        y, u = closed_loop(
            reference_plant(loop), Compiled(library, name, c_type=c_type).step, targets
        )
        assert low <= u.min() <= u.max() <= high
        assert abs(y[:, 0] - targets).reshape(2, -1)[:, -30:].max() <= 0.02 * step


def test_a_plan_that_alternated_between_the_limits_recovers():
    plan = loop_of(derive.design("1/((10s+1)(s+1))", 0.1, method="predictor"))
    assert derive.export(plan, max_input=10).run.band_settling_samples < 200


@pytest.mark.parametrize(
    ("design", "options", "cause", "words"),
    [
        (ROWS[4][:3], {"max_input": 10, "anti_windup": "plain"}, "windup", "-5.04 and 5.85"),
        (
            (BARRETT, "0.5ms", {}),
            {"max_input": 10, "step": 0.7, "resolution": "2/4096"},
            "resolution",
            "sensor's counts",
        ),
        (
            ("1/(s+1)^3", 0.002, {}),
            {"max_input": 2, "step": 0.7, "c_type": "float", "structure": "series"},
            "arithmetic",
            'c_type="double"',
        ),
    ],
)
def test_a_loop_that_does_not_recover_is_refused_with_its_cause(design, options, cause, words):
    with pytest.raises(RefusedExport, match=words) as refusal:
        derive.export(loop_of(derive.design(*design[:2], **design[2])), **options)
    assert (refusal.value.run.recovers, refusal.value.run.cause) == (False, cause)


def test_the_stated_error_is_that_of_the_compiled_arithmetic(compile_c):
    design = derive.ripple_free(BARRETT, "0.5ms")
    result = derive.export(design, c_type="float")
    law = Compiled(compile_c(result.source), c_type="float")
    y, _ = closed_loop(reference_plant(loop_of(design)), law.step, [1] * 500)
    seen = abs(y[3:] - 1).max()
    assert 20 * result.loop.error_left < seen <= result.run.departure < 10 * seen
    assert "without windup" not in result.source
    report = derive.word_length(design, words="float32", structures="direct", max_bits=2)
    assert report.loops[0].arithmetic_error == pytest.approx(result.run.departure, rel=1e-3)


def test_an_unstable_plant_recovers_up_to_what_its_limits_can_hold():
    # Beyond |y| = 1/2, y' = y + u runs away whatever the input.
    result = derive.export(derive.ripple_free("1/(s-1)", 0.1), max_input=0.5)
    assert result.run.step < 0.48 < result.run.largest_step < 0.5
    assert f"steps up to {result.run.largest_step}" in result.notes[0]


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ("2/(s+1)", {"limits": "0:1", "step": 3}, r"steady input of 1\.5.*from 0 to 2"),
        ("2/(s+1)", {"limits": "4:20", "step": 1}, "from 8 to 40"),
        ("1/s", {"limits": "1:2"}, "at any level"),
    ],
)
def test_limits_that_cannot_hold_the_step_say_what_they_can(plant, options, message):
    with pytest.raises(derive.DeadbeatError, match=message):
        derive.export(derive.ripple_free(plant, 1), **options)


@pytest.mark.parametrize(("limits", "step"), [("-0.25:0.25", 0.4), ("4:20", 33.6), (":0", -1)])
def test_without_a_step_one_is_judged_that_the_limits_hold(limits, step):
    run = derive.export(derive.ripple_free("2/(s+1)", 1), limits=limits).run
    assert (run.recovers, run.step) == (True, step)


@pytest.mark.slow
def test_a_slow_pi_in_parallel_floats_states_the_error_of_its_arithmetic(compile_c):
    design = derive.design("1/(100s+1)", 0.001, method="pi", settling_time=200, overshoot=5)
    result = derive.export(design, c_type="float", structure="parallel")
    step, y = Compiled(compile_c(result.source), c_type="float").step, 0.0
    for _ in range(result.run.samples):
        y += -math.expm1(-1e-5) * (step([1], [y])[0] - y)
    assert abs(1 - y) == pytest.approx(4.7e-4, rel=0.02)
    assert abs(1 - y) <= result.run.departure
    assert "up to 0.0005 of the step" in " ".join(result.source.replace(" * ", " ").split())


def test_a_saved_anti_windup_is_used_with_the_saved_limits():
    loop = loop_of(derive.ripple_free("1/(s+1)", 0.1))
    own = derive.export(loop, limits="-2:2")
    scheme = own.anti_windup.entries() | {"K": [["0.0"]], "gain": "zero"}
    stated = {"hardware": own.hardware.entries(), "anti_windup": scheme}
    saved = loop | stated
    assert own.anti_windup.K.any()
    assert derive.export(saved).anti_windup.entries() == scheme
    assert derive.export(saved, limits="-3:3").anti_windup.K.any()
    design = derive.design("1/(s+1)", 0.1, limits="-2:2")
    assert derive.export(design).anti_windup.entries() == design.anti_windup.entries()


def test_the_largest_steps_of_an_unstable_plant_hold_in_each_direction(compile_c):
    # Holding y at r takes u = -r, so these limits hold -1 < r < 3.
    design = derive.design("1/(s-1)", 0.1, limits="-3:1")
    result = derive.export(design)
    largest, opposite = result.run.largest_step, result.run.opposite_step
    assert 2.9 < largest < 3
    assert -1 < opposite < -0.95
    assert f"the other way up to {opposite}" in result.notes[0]
    targets = numpy.repeat([largest, 0, opposite, 0], 150)
    law = Compiled(compile_c(result.source))
    y, _ = closed_loop(reference_plant(loop_of(design)), law.step, targets)
    assert y[149::150, 0] == pytest.approx(targets[149::150], abs=0.01)


def test_the_largest_step_is_that_of_the_weakest_reference():
    design = derive.design("[1/(s+1),0;0,1/(s-1)]", 0.1, method="state-feedback")
    result = derive.export(loop_of(design), limits=["-10:10", "-2:2"])
    assert 1.9 < result.run.largest_step < 2
    assert "step of (1, 0)" in " ".join(result.source.replace(" * ", " ").split())


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ("1/(s-1)", {"limits": "-2:2", "step": 2}, "right at the limits"),
        ("1/(s-1)", {"limits": "-2:0"}, "step of 1:.*only one way"),
        ("1/s^2", {"limits": "0:1"}, "step of 1:.*only one way"),
    ],
)
def test_a_plant_that_is_not_stable_needs_room_on_both_sides(plant, options, message):
    with pytest.raises(derive.DeadbeatError, match=message):
        derive.export(loop_of(derive.ripple_free(plant, 0.1)), **options)


def test_repeated_poles_on_the_axis_are_not_called_unstable():
    run = derive.export(loop_of(derive.ripple_free("1/(s^2+1)^2", 0.5)), max_input=2).run
    assert (run.recovers, run.largest_step) == (True, None)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"limits": "0:"}, "overshoots by 2"), ({"noise": 0.3}, "keep y from settling")],
)
def test_an_accepted_loop_that_behaves_badly_gets_a_note(options, words):
    loop = loop_of(derive.ripple_free("3/((2s+1)(0.5s+1))", 0.1))
    assert words in derive.export(loop, **options).notes[0]


def test_a_saved_gain_stays_for_another_step_and_keeps_only_a_true_proof():
    saved = derive.design("1/((10s+1)(s+1))", 0.1, limits="-10:10").document()
    other = derive.load(saved).with_hardware(step=0.01)
    assert other.anti_windup.entries() == saved["anti_windup"]
    assert derive.export(saved, step=0.01).anti_windup.entries() == saved["anti_windup"]
    saved["anti_windup"]["gain"] = "zero"
    assert not derive.export(saved).run.proved
    saved["anti_windup"]["K"] = [["0", "0"]]
    assert derive.export(saved).run.proved
    assert derive.load(saved).run.proved
    assert not derive.load(saved).on("1.1/((10s+1)(s+1))").run.proved


@pytest.mark.slow
def test_the_caution_on_the_sensor_is_for_the_hardware_of_the_export():
    # u = 2 (r - y) around y[k+1] = y + u/2: a count moves u by 2 and then by -2.
    fine, coarse = (derive.design("1/s", 0.5, limits="-1:1", resolution=q) for q in (0.001, 0.125))
    result = derive.export(fine.document(), resolution=0.125)
    assert "can move the input by 0.5" in result.notes[-1]
    assert "Caution: One count" in result.source
    assert "One count" not in derive.export(coarse.document(), resolution=0.001).source
