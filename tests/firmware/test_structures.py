from collections import defaultdict

import numpy
import pytest
import scipy.signal
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive.analysis.loop import SteppedLoop, close
from derive.arithmetic import matrices, polynomials
from derive.firmware.controller import FILTERS, read_controller
from derive.firmware.word_length.number_formats import read_word
from derive.firmware.word_length.rounding import Rounder

q = sympy.Symbol("q")


def pulse_response(structure, count, number=sympy.S):
    """Work through the sums as a processor would."""
    (phase,) = structure._realisation.phases
    values, response = defaultdict(int), []
    for k in range(count):
        values["x"] = int(k == 0)
        for line in (*phase, *structure._realisation.update):
            values[str(line.target)] = sum(
                number(sympy.S(w)) * values[str(name)] for w, name in line.terms
            )
        response.append(values["y"])
    return response


def ratio(section):
    top, bottom = (
        sympy.Poly(p[::-1], q).as_expr() for p in (section.numerator, section.denominator)
    )
    return top / bottom**section.power


def test_residues_at_a_triple_pole():
    system = derive.discrete_transfer_function([2, 3, 4], [1, 3, 3, 1])
    assert derive.structure(system, "parallel").residues == {(-1, 1): 4, (-1, 2): -5, (-1, 3): 3}


@pytest.mark.parametrize("kind", FILTERS)
def test_a_pure_delay_and_its_gain_are_kept(kind):
    structure = derive.structure("2.5/z^3", kind)
    assert pulse_response(structure, 5) == [0, 0, 0, sympy.Rational(5, 2), 0]
    assert str(structure.cost) == "3 delays, 1 multiplication, 0 additions"


def test_direct_has_n_plus_m_delays_and_the_others_n():
    system = derive.zero_pole_gain("0.1, 0.2, 0.7", "0.6+-0.3j, -0.2+-0.6j", 3, period=1)
    system = derive.discrete_transfer_function(system.b[1:], system.a)
    costs = {kind: derive.structure(system, kind).cost for kind in FILTERS}
    assert [cost.delays for cost in costs.values()] == [7, 4, 4, 4]
    assert {cost.multiplications for cost in costs.values()} == {8}


def test_difference_equations_of_a_pid_controller():
    pid = "Kp + Ki/(1 - 1/z) + Kd(1 - 1/z)"
    assert derive.structure(pid, "direct").equations() == [
        "y[k] = (Kd + Ki + Kp) x[k] - (2*Kd + Kp) x[k-1] + Kd x[k-2] + y[k-1]"
    ]
    parallel = derive.structure(pid, "parallel")
    Kp, Ki, Kd = sympy.symbols("Kp Ki Kd")
    assert parallel.residues == {(1, 1): Ki}
    assert parallel.sections[0].numerator == (Kp + Kd, -Kd)
    assert "w_{1}[k]" in parallel._repr_latex_()


tenths = st.integers(-12, 12).filter(bool).map(lambda n: sympy.Rational(n, 10))
factors = st.one_of(
    tenths.map(lambda p: 1 - p * q),
    st.tuples(tenths, tenths).map(lambda c: 1 + c[0] * q + c[1] * q**2),
    st.sampled_from([1 - q, (1 - q) ** 2, (1 + q + q**2) ** 2, (1 - q / 2) ** 3, 1 - q**3 / 3]),
)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(factors, max_size=3), st.lists(factors, max_size=3), tenths, st.integers(0, 3))
def test_every_structure_computes_the_transfer_function(zeros, poles, gain, delay):
    top, bottom = gain * q**delay * sympy.Mul(*zeros), sympy.Mul(*poles)
    b, a = (sympy.Poly(side, q).all_coeffs()[::-1] for side in (top, bottom))
    count = len(a) + len(b) + 2
    expected = polynomials.series(b, a, count)
    system, point = derive.discrete_transfer_function(b, a), sympy.Rational(1, 7)
    for kind in FILTERS:
        structure = derive.structure(system, kind, digits=50)
        response = pulse_response(structure, count)
        assert max(abs(x - y) for x, y in zip(response, expected, strict=True)) < 1e-30
        combined = sympy.Mul if kind == "series" else sympy.Add
        whole = combined(*(ratio(section).subs(q, point) for section in structure.sections))
        assert abs(whole - (top / bottom).subs(q, point)) < 1e-30
        if kind in ("series", "parallel"):
            assert max(len(section.denominator) for section in structure.sections) <= 3


@pytest.mark.parametrize("kind", FILTERS)
def test_structures_in_symbols(kind):
    K, c, p, g, h = sympy.symbols("K c p g h")
    structure = derive.structure("K(z-c)/((z-p)^2(z^2+g*z+h))", kind)
    values = dict(zip((K, c, p, g, h), map(sympy.Rational, (2, 3, 5, 7, 11)), strict=True))
    expected = scipy.signal.lfilter(
        [0, 0, 0, 2, -6], numpy.polymul([1, -10, 25], [1, 7, 11]), [1.0] + [0] * 7
    )
    assert pulse_response(structure, 8, lambda w: w.subs(values)) == [round(x) for x in expected]


def test_residues_of_a_sampled_plant_agree_with_scipy():
    system = derive.sample("(s+4)/((s+1)(s+2)(s+3))", 0.5)
    residues, poles, _ = scipy.signal.residuez(
        *(numpy.array(p, float) for p in system.coefficients())
    )
    found = sorted(
        (float(p), float(c)) for (p, _), c in derive.structure(system, "parallel").residues.items()
    )
    assert numpy.allclose(found, sorted(zip(poles, residues, strict=True)), rtol=1e-10)


def test_a_long_chain_of_sections_is_accurate_in_floats():
    # In order of their angles, these sections would pass signals of 1e11 between them.
    response = pulse_response(derive.structure("1/(1 - z^-90)", "series"), 100, float)
    assert numpy.allclose(response, [k % 90 == 0 for k in range(100)], rtol=0, atol=1e-11)


@pytest.mark.parametrize("clamped", [False, True])
def test_the_checked_law_has_the_modes_of_the_rounded_sums_and_no_more(name, design_named, clamped):
    design = design_named(name)
    subject, plant = read_controller(design), design.loop.plant

    def same(field, kind):
        form = subject.form(kind, clamped=clamped)(field).rounded(Rounder(field, read_word(20)))
        wired = SteppedLoop(field, plant.rows(field), form.realisation(clamped=clamped))
        checked = close(field, plant, form.law(field))
        pairs = [
            (wired.characteristic, checked.characteristic),
            *zip(wired.errors(), checked.errors(), strict=True),
        ]
        return matrices.is_zero(field, [polynomials.subtract(*pair) for pair in pairs])

    for kind in subject.structures:
        assert subject.decide(lambda field, kind=kind: same(field, kind)), kind


def test_two_inputs_share_the_poles_and_a_law_on_the_error_is_one_filter(design_named):
    law = design_named("unstable plant").controller
    order = max(len(law.R), len(law.S), len(law.T)) - 1
    assert derive.structure(design_named("unstable plant"), "standard").cost.delays == order
    for kind in FILTERS:
        for case in ("ripple-free", "error observer"):
            assert {s.signal for s in derive.structure(design_named(case), kind).sections} == {"e"}


def test_a_continuous_system_is_refused():
    with pytest.raises(derive.DeadbeatError, match="continuous"):
        derive.structure("1/(s+1)")
