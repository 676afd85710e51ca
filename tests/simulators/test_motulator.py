"""Float C from requirements alone, in motulator with carrier PWM.

The expected samples are those of a prototype of the method, in plain floats, in the same simulator.
"""

import itertools
import re
from importlib.metadata import distributions

import numpy
import pytest

if not any(each.version == "0.5.0" for each in distributions(name="motulator")):
    pytest.skip('needs motulator 0.5.0: pip install ".[simulators]"', allow_module_level=True)

from tests.example_designs import SHARED, scheduled_machine
from tests.simulators.against_pi import HEADER, STEPS, designed_response, pi_response, table
from tests.simulators.exported import compiled, example_code
from tests.simulators.response import most_samples
from tests.simulators.three_phase import (
    ExportedControl,
    InductionMachine,
    LclFilter,
    SalientMachine,
    currents,
    step_response,
)
from tests.test_docs import PAGES

pytestmark = SHARED

# As a share of the step.
NO_STEADY_ERROR = 1e-3


@pytest.mark.parametrize(("amperes", "expected"), [(0.5, 2), (5, 11)])
def test_the_salient_machine_settles_sooner_than_with_motulators_pi(amperes, expected):
    designed = designed_response((1, 1), amperes)
    assert designed.settling_samples <= most_samples(expected)
    assert designed.settling_samples < pi_response((1, 1), amperes).settling_samples
    assert designed.overshoot_percent < 2
    assert designed.steady_error < NO_STEADY_ERROR


@pytest.mark.parametrize("amperes", STEPS)
@pytest.mark.parametrize("scales", [*itertools.product((0.7, 1.3), repeat=2)], ids=str)
def test_the_salient_machine_with_both_inductances_off_by_30_percent(scales, amperes):
    response = designed_response(scales, amperes)
    assert response.settling_samples <= 30
    assert response.steady_error < NO_STEADY_ERROR


def test_the_manual_shows_the_comparison_as_it_runs():
    """`python -m tests.simulators.against_pi` prints the table to paste."""
    number, run = r"\d+\.?\d*", table()
    manual = "\n\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    (shown,) = re.findall(re.escape(HEADER) + r"(?:\n\|.*)+", manual)
    assert re.sub(number, "", shown) == re.sub(number, "", run)
    # An overshoot may round the other way on another processor. The samples must be the same.
    expected = pytest.approx([*map(float, re.findall(number, run))], abs=0.11)
    assert [*map(float, re.findall(number, shown))] == expected, run


def test_limit_prevents_the_overshoot_when_the_link_sags():
    def overshoot(follows_link):
        # The step comes at 16 ms, and the sag two samples into it.
        machine = SalientMachine(link=lambda t: 540 if t < 16.3e-3 else 380)
        control = ExportedControl(example_code("salient"), follows_link=follows_link)
        response = step_response(machine, control, 5j, rest=80, samples=100)
        assert response.steady_error < NO_STEADY_ERROR
        return response.overshoot_percent

    assert overshoot(follows_link=True) < 2
    assert overshoot(follows_link=False) > 5


@pytest.fixture(scope="module")
def scheduled_code():
    return compiled(scheduled_machine())


def small_step(code, speed, follows_speed):
    """0.2 A takes 51 V, which the link has to spare up to about 470 rad/s."""
    control = ExportedControl(code, follows_speed=follows_speed)
    return step_response(SalientMachine(speed=lambda t: speed), control, 0.2j, samples=30)


@pytest.mark.parametrize("speed", [-440, -170, -20, 37, 140, 440])
def test_a_schedule_meets_a_small_step_between_its_nodes(scheduled_code, speed):
    assert all(abs(node - speed) > 1 for node in scheduled_machine().schedule.nodes)
    assert small_step(scheduled_code, speed, follows_speed=True).settling_samples <= 3


def test_the_gains_of_the_nominal_speed_would_not_do_in_reverse(scheduled_code):
    assert small_step(scheduled_code, -440, follows_speed=False).settling_samples > 3


@pytest.mark.parametrize("direction", [1, -1])
def test_a_schedule_holds_its_current_through_a_reversal(scheduled_code, direction):
    """From sample 80, 900 samples at 5000 rad/s^2. The back EMF is not fed forward."""

    def speed(t):
        return direction * numpy.clip(-450 + 5000 * (t - 80 * SalientMachine.period), -450, 450)

    control = ExportedControl(scheduled_code, follows_speed=True, follows_link=True)
    read = currents(SalientMachine(speed=speed), control, [5j] * 1020)
    assert abs(read[80:] - 5j).max() < 0.01 * 5


@pytest.mark.parametrize(("leakage_scale", "most"), [(1, most_samples(3)), (0.7, 30), (1.3, 30)])
def test_the_induction_machine(leakage_scale, most):
    control = ExportedControl(example_code("induction"))
    response = step_response(InductionMachine(leakage_scale), control, 5, rest=10)
    assert response.settling_samples <= most
    assert response.steady_error < NO_STEADY_ERROR


@pytest.mark.parametrize("amperes", [10, -10, 10j, -10j])
def test_the_lossless_lcl_filter(amperes):
    control = ExportedControl(example_code("lcl"))
    response = step_response(LclFilter(), control, amperes, rest=120)
    assert response.settling_samples <= most_samples(23)
    assert response.steady_error < NO_STEADY_ERROR


def test_the_lcl_filter_is_stable_on_a_weak_grid():
    control = ExportedControl(example_code("lcl"))
    response = step_response(LclFilter(grid_side=13e-3), control, 10, rest=250, samples=400)
    assert response.settling_samples < 200
    assert response.steady_error < NO_STEADY_ERROR
