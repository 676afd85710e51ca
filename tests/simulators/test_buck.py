"""Float C from requirements alone, around the switched buck converter and its 12-bit reading."""

import shutil

import pytest

from tests.example_designs import SHARED
from tests.simulators import buck
from tests.simulators.exported import Firmware, example_code
from tests.simulators.response import StepResponse, most_samples, samples_to_stay_within

pytestmark = SHARED

# The duty gains 0.1 at the first of these samples, and loses it at the second.
LOAD_ON, LOAD_OFF, END = 150, 250, 350


@pytest.fixture(scope="module")
def run():
    loads = [0.1 if LOAD_ON <= k < LOAD_OFF else 0 for k in range(END)]
    return buck.run(Firmware(example_code("buck")), 12, loads)


def test_it_starts_as_soon_as_with_poles_found_by_trial(run):
    voltages, duties = run
    start = StepResponse(12, voltages[:LOAD_ON])
    assert duties[:LOAD_ON].max() == pytest.approx(0.95)
    assert start.settling_samples <= most_samples(51)
    assert start.overshoot_percent <= 10
    assert 12 * start.steady_error < buck.COUNT


@pytest.mark.parametrize(
    "span", [slice(LOAD_ON, LOAD_OFF), slice(LOAD_OFF, END)], ids=["on", "off"]
)
def test_a_step_in_the_duty_is_soon_back_within_20_mv(run, span):
    """A prototype of the method, in plain floats, took 18 to 22 samples."""
    voltages, _ = run
    assert 0 < samples_to_stay_within(voltages[span] - 12, 0.02) <= most_samples(22)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_ngspice_gives_the_same_voltages_for_those_duties(run, tmp_path):
    voltages, duties = run
    assert abs(buck.voltages_in_ngspice(duties, tmp_path) - voltages).max() < buck.COUNT / 10
