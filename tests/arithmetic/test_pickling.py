import copy
import functools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from operator import methodcaller

import cloudpickle
import pytest
import sympy
from flint import acb, arb

import derive
import verify
from derive.arithmetic.precision import Recipe
from derive.arithmetic.rational import RING, TooManyTerms

PLANT, MATRIX = "1/(s(s+1))", "[1/(s+1), 1/(s+3); 0, 1/(s+2)]"
COPIES = [
    lambda value: pickle.loads(pickle.dumps(value)),
    lambda value: pickle.loads(cloudpickle.dumps(value)),  # As joblib and Dask do.
    copy.deepcopy,
]


def designed(method="ripple-free", plant=PLANT, period=1, **options):
    return lambda: derive.design(plant, period, method=method, **options)


def use_design(design, digits):
    figures = () if design.loop.symbols else (design.assess(4), [*design.simulate(3).output.flat])
    return design.controller_at(digits), design.details(digits), design.notes, figures


def use_system(system, digits):
    return repr(system), derive.sample(system, 1).poles(digits)


def use_sampled(system, digits):
    return repr(system), system.poles(digits), system.closed_form()


def use_law(law, _):
    return law.C[0], law.U[1], law.equations().text()


def use_kernel(plan, _):
    return list(plan([0.5], [0.25], [0.0], [], 1.0))


def shown(result, _):
    return repr(result)


DESIGNS = {
    "limited": designed(max_input=1),
    "minimum-time": designed("minimum-time"),
    "rst": designed("rst", poles=[0.5]),
    "state-feedback": designed("state-feedback"),
    "predictor": designed("predictor"),
    "direct": lambda: derive.direct_synthesis("1/(s+1)", 1, target="0.5/(z-0.5)"),
    "pi": lambda: derive.pi_controller("1/(s+1)", 0.5, overshoot=5, settling_time=5),
    "lead": lambda: derive.lead_compensator(PLANT, 0.2, phase_margin=50, error_constant=2),
    "multivariable": lambda: derive.multivariable(MATRIX, 1),
    "symbolic": designed(plant="K/(s+a)", period="T"),
    "loaded": lambda: derive.load(designed()().document()),
    "elsewhere": lambda: designed(plant="1/s")().on("1.1/s"),
}
CASES = {name: (make, use_design) for name, make in DESIGNS.items()} | {
    "continuous": (lambda: derive.plant("exp(-0.3s)/(s+1)"), use_system),
    "states": (lambda: derive.state_space([[-1]], [[1]], [[1]]), use_system),
    "matrix": (lambda: derive.plant(MATRIX), use_system),
    "discrete": (lambda: derive.plant("1/(z^2-0.5)", period=1), use_sampled),
    "sampled": (lambda: derive.sample("1/(s+a)", "T"), use_sampled),
    "sampled matrix": (lambda: derive.sample(MATRIX, 1), use_sampled),
    "closed loop": (lambda: derive.closed_loop(designed(plant="1/s")()), use_sampled),
    "law": (lambda: derive.predictor(3), use_law),
    "equations": (lambda: derive.predictor(3).equations("explicit"), shown),
    "plant equations": (lambda: derive.plant_equations(PLANT, 1), shown),
    "sections": (lambda: derive.sections(3), shown),
    "numpy kernel": (lambda: derive.predictor(1, horizon=2).kernel(), use_kernel),
    "mpmath kernel": (lambda: derive.predictor(1, horizon=2).kernel("mpmath"), use_kernel),
    "sweep": (lambda: derive.sweep("1/s", over=[1, 2]), shown),
    "response": (lambda: designed()().simulate(3), shown),
    "structure": (lambda: derive.structure(designed()(), "parallel"), shown),
    "export": (lambda: derive.export(designed()()), shown),
    "word length": (lambda: derive.word_length(designed(plant="1/s")()), shown),
    "check": (lambda: verify.check_design(designed(plant="1/s")()), shown),
    "error": (lambda: TooManyTerms(5), shown),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_copies_before_and_after_use_give_more_digits(name):
    make, use = CASES[name]
    original = make()
    copies = [COPIES[0](original)]
    use(original, 5)
    copies += [duplicate(original) for duplicate in COPIES]
    for duplicate in copies:
        assert use(duplicate, 45) == use(original, 45)


@pytest.mark.parametrize("duplicate", COPIES)
def test_a_copy_still_knows_its_own_plant_from_another(duplicate):
    ringing = duplicate(derive.dahlin("1/((5s+1)(3s+1))", 1, time_constant=2))
    assert "ringing" in [caution.kind for caution in ringing.cautions]
    assert "ringing" not in [caution.kind for caution in ringing.on("1/(8s+1)").cautions]
    # At six digits the peak, 2/3, rounds to more than the limit.
    limited = duplicate(derive.design("1/s", 1, max_input="2/3"))
    assert "input limit" not in [caution.kind for caution in limited.cautions]


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        designed(plant="1/(s+1)", limits="-2:2", noise=0.01),
        designed(plant="1/(L s+1)", period=0.5, values={"L": 1}, tolerate="L=0.4:2"),
        designed(plant="1/(s+1)", reference="step,sine:0.1Hz"),
        designed("state-feedback", {"plant": "1/(s+1+1j)", "frame_speed": 1}, 0.5, measure="state"),
        designed("state-feedback", {"A": -1, "B": 1, "C": 1, "Bd": 2}, feedforward=True),
        designed("dahlin", "[exp(-s)/(s+1), 0.2/(s+3); 0, 1/(s+2)]", time_constant=1),
    ],
)
def test_a_copy_writes_the_same_document_to_more_digits(make):
    original = make()
    unused = COPIES[0](original)
    original.document()
    for duplicate in (unused, COPIES[0](original), copy.deepcopy(original)):
        assert duplicate.document(40) == original.document(40)


def test_a_plot_pickles():
    figure = derive.plot(derive.design("1/s", 1))
    assert COPIES[0](figure).get_suptitle() == figure.get_suptitle()


@pytest.mark.slow
def test_a_design_goes_to_a_new_process_and_back():
    design = designed(plant="1/(s+1)")()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        returned = pool.submit(methodcaller("on", "1/(s+1)"), design).result()
    gain = sympy.N(1 / (1 - sympy.exp(-1)), 60)
    assert abs(returned.controller_at(50).T[0] - gain) < 1e-49


def test_a_closure_may_capture_anything_and_recipes_stay_shared():
    captured = [arb(2) ** -5000, acb(1, 2), RING.gens()[0] / 3]

    @functools.cache
    def factorial(n):
        return n * factorial(n - 1) if n else 1

    first = Recipe(lambda field: (second, factorial(4), captured), ())
    second = Recipe(lambda field: first, ())
    one, two = COPIES[0]((first, second))
    assert one(None) == (two, 24, captured)
    assert two(None) is one
