"""A delay on every path, and delays on the outputs."""

import json
import random

import numpy
import pytest
import sympy

import derive
import verify
from derive.analysis.real_plant import RealPlant
from verify.plants import reference_plant
from verify.reference.algebra.context import context

COLUMN = (
    "[12.8exp(-s)/(16.7s+1), -18.9exp(-3s)/(21s+1); 6.6exp(-7s)/(10.9s+1), -19.4exp(-3s)/(14.4s+1)]"
)
LATE_SENSORS = {
    "A": [[0.2, 1], [0, -1]],
    "B": [[1, 0], [0.5, 1]],
    "C": [[1, 0], [1, 2]],
    "delay": [0.75, 0],
    "output_delay": [0.5, 1.25],
}


def pulses(system, count):
    A, B, C, D = (numpy.array(matrix, dtype=float) for matrix in system.matrices())
    return numpy.array([D, *(C @ numpy.linalg.matrix_power(A, k) @ B for k in range(count - 1))])


def path_pulse(entry, period, count):
    """The reference's response of one path alone, which shares nothing with the other paths."""
    return numpy.array(reference_plant(context(30), entry, period).pulse_response(count), float)


def test_wood_and_berrys_column():
    table = [
        (0, 0.8871328982, 0.7439702207, 0.7007286825),
        (1, 0.9091564429, -0.8789075536, -0.8380356760),
        (3, 0.8323633302, 0.5785594196, 0.5278426011),
        (1, 0.8703247258, -1.301507968, -1.214192350),
    ]
    entries = RealPlant(derive.plant(COLUMN), sympy.Integer(2)).sampled_entries
    for entry, (d, a, b1, b2) in zip([*entries[0], *entries[1]], table, strict=True):
        assert [*map(float, entry.b)] == pytest.approx([0] * (d + 1) + [b1, b2], rel=1e-9)
        assert [*map(float, entry.a)] == pytest.approx([1, -a], rel=1e-9)


def random_matrix(seed):
    chance = random.Random(seed)
    poles = ["s", "s+1", "s+1", "2s-0.5", "s^2+s+2"]

    def entry():
        return f"{chance.randint(1, 5)}*exp(-{chance.randint(0, 9)}*s/4)/({chance.choice(poles)})"

    return derive.plant([[entry(), entry()], [entry(), entry()]])


@pytest.mark.parametrize("seed", range(4))
def test_random_delay_matrices_agree_with_the_reference(seed):
    plant = random_matrix(seed)
    sampled, whole = derive.sample(plant, 1), reference_plant(context(30), plant, 1)
    found = pulses(sampled, 10)
    for i, j in numpy.ndindex(2, 2):
        expected = pytest.approx(path_pulse(plant.entries[i][j], 1, 10), rel=1e-9, abs=1e-11)
        assert found[:, i, j] == expected
        assert numpy.array(whole.pulse_response(10, output=i, input=j), float) == expected
    assert sum(pole != 0 for pole in sampled.poles()) == len(whole.A)


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        random_matrix(1),
        "[exp(-s/2)/s, 2exp(-s)/s; exp(-1.25s)/s, exp(-s/4)*(s+2)/(s(s+1))]",
        LATE_SENSORS,
    ],
)
def test_a_loop_agrees_with_the_reference_between_samples(source):
    plant = derive.plant(source)
    design = derive.design(plant, 1, method="state-feedback")
    run = design.simulate(8, points=4)
    # A held input is also held over each quarter of the period.
    drive, expected = numpy.repeat(run.input, 4, axis=0), numpy.zeros((32, 2))
    for i, j in numpy.ndindex(2, 2):
        pulse = path_pulse(plant.transfer_function(output=i, input=j), sympy.Rational(1, 4), 32)
        expected[:, i] += numpy.convolve(pulse, drive[:, j])[:32]
    assert run.fine_output[:32] == pytest.approx(expected, rel=1e-7, abs=1e-7)
    assert design.stable
    assert verify.check_design(json.loads(json.dumps(design.document()))).passed


def test_a_shared_integrator_is_one_pole():
    for plant in ("[exp(-s)/s; exp(-2.5s)/s]", "[exp(-s)/s, exp(-2s)/s; exp(-3.5s)/s, exp(-s)/s]"):
        assert derive.sample(plant, 1).poles().count(1) == 1


def test_a_delay_that_a_row_shares_is_held_once():
    assert derive.sample("[1/(s+1), 1/(s+2); exp(-5s)/(s+3), exp(-5s)/(s+4)]", 1).order == 9


def test_symbols_where_the_whole_samples_are_known():
    plant = "[exp(-T*s)/(s+a), 1; exp(-T*s/2)/s, exp(-2*T*s)]"
    symbolic = derive.sample(plant, "T")
    A, B, C, _ = symbolic.kernel()(a=0.5, T=0.25)
    assert pytest.approx(numpy.array(symbolic.A.subs({"a": 0.5, "T": 0.25}), float)) == A
    expected = pulses(derive.sample(plant, "T", values={"a": 0.5, "T": 0.25}), 5)[4]
    assert C @ numpy.linalg.matrix_power(A, 3) @ B == pytest.approx(expected)


def test_the_stable_range_of_a_gain_ends_where_the_loop_does():
    plant = "[K*exp(-s)/(s+1), 0.2/(s+2); 0.3exp(-s/2)/(s+3), exp(-s)/(s+4)]"
    design = derive.design(plant, 1, method="multivariable", values={"K": 1})
    found = derive.robust(plant, 1, method="multivariable", values={"K": 1}, vary={"K": (0.5, 4)})
    edge = float(found.stable_intervals[0][1])
    below, above = (derive.plant(plant, values={"K": round(edge * x, 4)}) for x in (0.99, 1.01))
    assert design.on(below).stable
    assert not design.on(above).stable


@pytest.mark.parametrize("missing", range(4))
@pytest.mark.parametrize("late", range(1, 4))
def test_a_missing_path_never_makes_an_input_arrive_early(missing, late):
    entries = [f"1/(s+{pole})" for pole in range(1, 5)]
    entries[missing] = "0"
    entries[(missing + late) % 4] += "*exp(-0.75s)"
    found = pulses(derive.sample([entries[:2], entries[2:]], 0.5), 6).reshape(6, 4)
    for index in {*range(4)} - {missing}:
        assert found[:, index] == pytest.approx(path_pulse(entries[index], 0.5, 6), abs=1e-12)
