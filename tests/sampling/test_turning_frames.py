"""Complex plants, and inputs that are held in the fixed frame."""

import json
import pickle

import numpy
import pytest
import sympy
from scipy.integrate import solve_ivp

import derive
import verify
from derive.model.complex_form import as_complex
from derive.reading.entries import document_format
from verify.plants import reference_plant
from verify.reference.algebra.context import context

MACHINE = "1/(L s + R + 1j w L)"
VALUES = {"L": "0.036", "R": "3.6", "w": "200pi"}
SALIENT = {
    "A": [["-R/Ld", "w*Lq/Ld"], ["-w*Ld/Lq", "-R/Lq"]],
    "B": [["1/Ld", 0], [0, "1/Lq"]],
    "C": [[1, 0], [0, 1]],
    "frame_speed": "w",
}
SALIENT_VALUES = {"R": "3.6", "Ld": "0.036", "Lq": "0.051", "w": "200pi"}


def floats(matrix, kind=float):
    return numpy.array(matrix, dtype=kind)


def test_a_machine_is_sampled_with_its_voltage_held_in_the_stator():
    sampled = derive.sample(MACHINE, "1ms", frame_speed="100Hz", values=VALUES)
    A, B, _, _ = sampled.complex_matrices()
    assert complex(A[0]) == pytest.approx(0.7320288483 - 0.5318500900j, rel=1e-9)
    assert complex(B[0]) == pytest.approx(0.02138559612 - 0.01553754507j, rel=1e-9)


def test_the_closed_form_of_a_machine():
    L, R, T, w = sympy.symbols("L R T w")
    A, B, _, _ = derive.sample(MACHINE, "T", frame_speed="w").complex_matrices()
    assert A[0] == sympy.exp(-R * T / L - sympy.I * w * T)
    assert B[0] == (1 - sympy.exp(-R * T / L)) * sympy.exp(-sympy.I * w * T) / R


def test_the_deadbeat_law_with_a_sample_of_delay():
    plant = derive.plant(f"exp(-0.001s)*{MACHINE}", frame_speed="w", values=VALUES)
    design = derive.design(plant, "1ms", method="state-feedback")
    law = design.controller
    gains = floats(as_complex(law.K), complex)[0]
    assert gains == pytest.approx([30.97258030, 0.7320288483 - 0.5318500900j], rel=1e-9)
    forward = complex(as_complex(law.K * law.Nx + law.Nu)[0])
    assert forward == pytest.approx(11.69011135 + 35.97846326j, rel=1e-9)
    assert (
        pickle.loads(pickle.dumps(design)).controller_at(20).K[0, 0]
        == design.controller_at(20).K[0, 0]
    )


def test_a_salient_machine():
    sampled = derive.sample(SALIENT, "1ms", values=SALIENT_VALUES)
    F = [[0.7303335058, 0.7646446912], [-0.3809994309, 0.7555993153]]
    G = [[0.02136136449, 0.01561131724], [-0.01107538194, 0.01533340430]]
    assert floats(sampled.A) == pytest.approx(floats(F), rel=1e-9)
    assert floats(sampled.B) == pytest.approx(floats(G), rel=1e-9)


def in_the_stator(inputs, speed, delay, period, points):
    """The salient machine's flux, integrated in the fixed frame. Gives d and q currents."""

    def current(time, flux):
        turned = complex(*flux) * numpy.exp(-1j * speed * time)
        return turned.real / 0.036 + 1j * turned.imag / 0.051

    flux, found, step = [0.0, 0.0], [], period / points
    for n in range(len(inputs) * points):
        found.append(current(n * step, flux))
        k = int(((n + 0.5) * step - delay) // period)
        voltage = complex(*inputs[k]) * numpy.exp(1j * speed * k * period) if k >= 0 else 0

        def slope(time, flux, voltage=voltage):
            change = voltage - 3.6 * current(time, flux) * numpy.exp(1j * speed * time)
            return [change.real, change.imag]

        span = n * step, (n + 1) * step
        flux = solve_ivp(slope, span, flux, rtol=1e-11, atol=1e-14).y[:, -1]
    return floats([[i.real, i.imag] for i in found])


@pytest.mark.parametrize(("speed", "delay"), [(600, 0.0015), (-400, 0.001)])
def test_the_loop_agrees_with_an_ode_solver_in_the_fixed_frame(speed, delay):
    plant = derive.plant(SALIENT | {"delay": delay}, values=SALIENT_VALUES | {"w": speed})
    run = derive.design(plant, "1ms", method="state-feedback").simulate(6, points=4)
    expected = in_the_stator(run.input, speed, delay, 0.001, 4)
    assert run.fine_output[: len(expected)] == pytest.approx(expected, abs=1e-8)
    other = reference_plant(context(30), plant, sympy.Rational(1, 1000))
    pulse = in_the_stator([[1, 0], *[[0, 0]] * 4], speed, delay, 0.001, 2)[::2]
    assert floats(other.pulse_response(5, output=1)) == pytest.approx(pulse[:, 1], abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["state-feedback", "multivariable"])
def test_a_saved_design_keeps_its_frame_and_settles(method):
    plant = derive.plant(
        f"exp(-0.0004s)*{MACHINE}" if method[0] == "s" else MACHINE, frame_speed="w", values=VALUES
    )
    design = derive.design(plant, "1ms", method=method)
    document = json.loads(json.dumps(design.document()))
    assert derive.plant(document["plant"]) == plant
    assert document_format(document["plant"]) == 2
    assert design.assess().ripple > 0.01
    assert design.settling_samples is not None
    assert method == "multivariable" or verify.check_design(document).passed


@pytest.mark.parametrize("speed", [0, -300, 3.6 * (1 / 0.036 - 1 / 0.051) / 2])
def test_a_kernel_takes_any_speed_even_where_the_poles_meet(speed, salient_kernel):
    A, B, _, _ = salient_kernel(w=speed, T=0.001)
    plant = derive.plant(SALIENT, values=SALIENT_VALUES | {"w": speed})
    other = reference_plant(context(30), plant, sympy.Rational(1, 1000))
    assert pytest.approx(floats(other.A), abs=1e-14) == A
    assert pytest.approx(floats(other.B[0]), abs=1e-15) == B


@pytest.fixture(scope="module")
def salient_kernel():
    return derive.sample(SALIENT, "T", values={"R": "3.6", "Ld": "0.036", "Lq": "0.051"}).kernel()


def test_every_spelling_of_a_complex_plant_is_the_same_plant():
    s = sympy.Symbol("s")
    expected = derive.state_space([[-1, 2], [-2, -1]], numpy.eye(2), numpy.eye(2)).closed_form()
    for source in ("1/(s+1+2j)", 1 / (s + 1 + 2 * sympy.I), ([1], [1, 1 + 2j]), (-1 - 2j, 1, 1, 0)):
        plant = derive.plant(source)
        assert plant.closed_form() == expected
        assert derive.plant(plant.description()) == plant


def test_a_machine_at_rest_stays_complex():
    plant = derive.plant(derive.plant(MACHINE, frame_speed="w"), values=VALUES | {"w": 0})
    assert plant == derive.plant(MACHINE, frame_speed=0, values=VALUES | {"w": 0})
    assert derive.plant(plant.description()) == plant


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: derive.plant("1/(s+1)", frame_speed=1), "two inputs"),
        (lambda: derive.plant("1/(z+0.5j)", frame_speed=1), "in z"),
        (lambda: derive.sample("1/(s+1j)", 1, frame_speed=1, method="tustin"), "cannot honour"),
        (lambda: derive.plant("1/(s+1j)", frame_speed=1).to_scipy(), "no frame speed"),
        (lambda: derive.plant(SALIENT | {"delay": [1, 2]}), "same delay"),
        (lambda: derive.plant("exp(-1j*s)/(s+1)"), "must be real"),
    ],
)
def test_what_has_no_meaning_is_refused(attempt, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        attempt()
