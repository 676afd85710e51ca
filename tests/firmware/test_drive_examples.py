"""A machine and an inverter: their compiled C, against an ODE solver's physical model."""

import ctypes
import tomllib

import numpy
import pytest
from scipy.integrate import solve_ivp

import derive
from tests.compiler import compile_library
from tests.example_designs import from_requirements
from tests.test_docs import ROOT, blocks

pytestmark = pytest.mark.slow

FILES = {title: text for _, title, text in blocks(ROOT / "docs" / "examples.md")}
# Its speed stays a symbol, and the back EMF is a measured disturbance.
MACHINE = """
A = [["-R/Ld", "w*Lq/Ld"], ["-w*Ld/Lq", "-R/Lq"]]
B = [["1/Ld", 0], [0, "1/Lq"]]
Bd = [0, "-1/Lq"]  # The disturbance is the back EMF, w psi.
C = [[1, 0], [0, 1]]
frame_speed = "w"  # The inverter holds its voltage in the stator's frame.
delay = "1ms"      # A voltage is applied one period after the currents were read.
values = {R = 3.6, Ld = "36mH", Lq = "51mH"}
"""
RETUNING_DRIVE = """
#include <math.h>

static current_state state;

void drive_reset(void) { current_reset(&state); }

/* Once a period. r is (id, iq); i and u are (alpha, beta). u is for the next period. */
void drive_sample(float angle, float speed, const float r[2], const float i[2], float u[2])
{
    const float c = cosf(angle), s = sinf(angle);
    const float y[2] = {c * i[0] + s * i[1], c * i[1] - s * i[0]};
    const float emf[1] = {0.545f * speed};
    float v[2];
    current_tune(&state, speed); /* If it refuses a speed, the last gains stay. */
    current_step(&state, r, y, emf, v);
    u[0] = c * v[0] - s * v[1];
    u[1] = s * v[0] + c * v[1];
}
"""
MEASURED = {"method": "state-feedback", "measure": "state", "feedforward": True}
R, LD, LQ, FLUX = 3.6, 0.036, 0.051, 0.545


def floats(*values):
    return (ctypes.c_float * len(values))(*values)


def advanced(motion, start, period, state, *held):
    path = solve_ivp(motion, (start, start + period), state, args=held, rtol=1e-9, atol=1e-10)
    return path.y[:, -1]


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    design = derive.design(tomllib.loads(MACHINE), "1ms", max_norm=311, **MEASURED)
    code = derive.export(design, name="current", c_type="float").source
    return compile_library(tmp_path_factory.mktemp("drive"), code + RETUNING_DRIVE, "-lm")


def run_machine(drive, speed, acceleration, references, period=1e-3, link=None):
    """The state is the stator's flux in the stator's frame. Gives id + j iq, and |u|.

    Beside the angle, the drive reads the link's voltage if that is given, and otherwise the speed.
    """

    def angle(t):
        return speed * t + acceleration * t**2 / 2

    def current(t, flux):
        linked = flux * numpy.exp(-1j * angle(t))
        return ((linked.real - FLUX) / LD + 1j * linked.imag / LQ) * numpy.exp(1j * angle(t))

    drive.drive_reset()
    flux, applied, u, log = [FLUX + 0j], 0j, floats(0, 0), []
    for k, r in enumerate(references):
        t = k * period
        i = current(t, flux[0])
        sensed = map(ctypes.c_float, (angle(t) % (2 * numpy.pi), link or speed + acceleration * t))
        drive.drive_sample(*sensed, floats(r.real, r.imag), floats(i.real, i.imag), u)
        flux = advanced(lambda t, x, v: v - R * current(t, x), t, period, flux, applied)
        applied = complex(*u)
        log.append((i * numpy.exp(-1j * angle(t)), abs(applied)))
    currents, voltages = numpy.array(log).T
    return currents, voltages.real


# The machine's poles meet at 250/17 rad/s.
@pytest.mark.parametrize("speed", [0, 250 / 17, -200, 400])
def test_at_a_constant_speed_a_step_takes_two_samples(drive, speed):
    currents, voltages = run_machine(drive, speed, 0, [0j] * 20 + [-0.5 + 0.5j] * 10)
    assert voltages[15:].max() < 311
    assert abs(currents[18:22]).max() < 1e-5
    assert abs(currents[22:] - (-0.5 + 0.5j)).max() < 1e-5


def test_the_machine_reverses_and_reaches_the_circle(drive):
    references = numpy.array([0j] * 20 + [3j] * 80 + [-2j] * 80 + [-1 + 5j] * 20)
    currents, voltages = run_machine(drive, -100, 2500, references)
    errors = abs(references - currents)
    assert voltages.max() <= 311.001 and (voltages[180:182] > 310.999).all()
    # Over the two samples, the EMF is on average 1.36 V above that which was fed forward.
    lag = 2500 * 1e-3 * FLUX * 2e-3 / LQ
    assert 0.9 * lag < errors[10] < 1.1 * lag
    assert max(errors[22:100].max(), errors[102:180].max(), errors[185:].max()) < 0.07
    assert currents[180:].imag.max() < 5


@pytest.mark.xdist_group("examples")
def test_the_interrupt_of_the_manual_is_deadbeat_and_keeps_within_the_link(tmp_path):
    code = derive.export(from_requirements("salient"), name="current", c_type="float").source
    source = code + FILES["drive.c"].replace('#include "current.h"', "")
    drive = compile_library(tmp_path, source, "-lm")
    references = [0j] * 60 + [0.1j] * 10 + [5j] * 80
    currents, voltages = run_machine(drive, 300, 0, references, period=2e-4, link=380)
    assert abs(currents[55:62]).max() < 1e-4 and abs(currents[62:72] - 0.1j).max() < 1e-4
    assert voltages.max() == pytest.approx(380 / 3**0.5)
    assert currents.imag.max() < 5.1 and abs(currents[-1] - 5j) < 1e-3


def test_the_inverter_follows_50_hz_through_a_load_step(tmp_path):
    options = {"reference": "sine:50Hz", "poles": "0,0.4+-0.4j,0.9+-0.03j", "limits": "-400:400"}
    plant = tomllib.loads(FILES["inverter.toml"])
    design = derive.design(plant, step=325, **options, **MEASURED)
    library = compile_library(
        tmp_path, derive.export(design, name="voltage", c_type="float").source
    )

    def motion(_, x, bridge, conductance):
        return [(bridge - x[1]) / 1e-3, (x[0] - conductance * x[1]) / 20e-6]

    state, x, applied, u, log = ctypes.create_string_buffer(1024), [0, 0], 0, floats(0), []
    library.voltage_reset(state)
    for k in range(600):
        r, conductance = 325 * numpy.sin(numpy.pi * k / 100), (k >= 250) / 20
        library.voltage_step(state, floats(r), floats(*x), floats(conductance * x[1]), u)
        log.append((abs(r - x[1]), u[0]))
        x, applied = advanced(motion, 0, 1e-4, x, applied, conductance), u[0]
    errors, bridge = numpy.array(log).T
    assert abs(bridge).max() == 400
    assert max(errors[150:251].max(), errors[450:].max()) < 0.01
    assert 60 < errors[250:].max() < 75
    assert errors[266:].max() < 0.02 * 325
