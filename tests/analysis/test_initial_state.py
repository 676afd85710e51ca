import numpy
import pytest
import sympy

import derive


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["precise", "numba"])
def test_the_state_and_its_estimate_follow_the_matrices_of_the_loop(backend):
    # The double integrator, with the gains of Franklin's Example W.2.
    A, B, C = numpy.array([[1, 1], [0, 1]]), numpy.array([[0.5], [1]]), numpy.array([[1, 0]])
    K, L = numpy.array([[0.0808, 0.3996]]), numpy.array([[1.6], [0.68]])
    loop = numpy.block([[A, -B @ K], [L @ C, A - B @ K - L @ C]])
    both = numpy.array([numpy.linalg.matrix_power(loop, k) @ [2, -1, 1, 0] for k in range(12)])
    design = derive.state_feedback("1/s^2", 1, poles="0.78+-0.18j", observer_poles="0.2+-0.2j")
    start = {"initial_state": [2, -1], "initial_estimate": [1, 0]}
    run = design.simulate(12, reference=0, **start, points=2, backend=backend)
    assert numpy.hstack([run.state, run.estimate]) == pytest.approx(both, abs=1e-13)
    halfway = both[:, 0] + both[:, 1] / 2 - both[:, 2:] @ K[0] / 8
    assert run.fine_output[1::2] == pytest.approx(halfway, abs=1e-13)


def test_a_delayed_plant_runs_free_until_the_first_input_arrives():
    design = derive.ripple_free("exp(-2.5s)/(s+1)", 1)
    run = design.simulate(3, reference=0, initial_state=sympy.Matrix([3]), points=2, digits=40)
    assert (run.state.shape, run.estimate) == ((3, 1), None)
    for k, value in enumerate(run.fine_output):
        assert abs(value - 3 * sympy.exp(-sympy.Rational(k, 2))) < 1e-39


def test_each_run_has_its_own_initial_state():
    design = derive.ripple_free("1/(z-2)")
    runs = [design.simulate(2, reference=0, initial_state=x) for x in (1, 5, None)]
    # The law starts with u[0] = -3 y[0], so y[1] = 2 y[0] + u[0] = -y[0].
    assert [run.output.tolist() for run in runs] == [[1, -1], [5, -5], [0, 0]]
    assert runs[2].state is None


@pytest.mark.parametrize(("state", "message"), [([1], "has 2 state"), ([1, "a"], "a number")])
def test_a_wrong_initial_state_is_refused(state, message):
    with pytest.raises(derive.DeadbeatError, match=message):
        derive.ripple_free("1/s^2", 1).simulate(initial_state=state)


def test_a_law_without_an_observer_takes_no_estimate():
    with pytest.raises(derive.DeadbeatError, match="state-feedback"):
        derive.ripple_free("1/s", 1).simulate(initial_estimate=1)
