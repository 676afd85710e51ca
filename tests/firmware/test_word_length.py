from fractions import Fraction

import numpy
import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.arithmetic import polynomials
from derive.arithmetic.balls import Balls
from derive.firmware.controller import FILTERS
from derive.firmware.word_length.number_formats import read_word
from derive.firmware.word_length.rounding import Overflow, Rounder
from tests.plants import BARRETT, barrett_reference
from verify.design.document import read_saved
from verify.reference.algebra.context import context
from verify.reference.algebra.stability import largest_root, schur_rows
from verify.reference.loops.loop import simulate

EXACT = Balls(128)
GAIN = {"plant": "1/s", "period": 1, "R": [1], "S": [0.5]}


def held(word, *values):
    exact = [fmpq(*Fraction(value).as_integer_ratio()) for value in values]
    return [float(value) for value in Rounder(EXACT, read_word(word)).values("S", exact)]


@given(st.floats(-1e39, 1e39) | st.floats(-1e-37, 1e-37) | st.floats(-7e4, 7e4))
def test_floating_formats_round_as_numpy_does(value):
    for word in ("float16", "float32", "float64"):
        with numpy.errstate(over="ignore"):
            expected = float(getattr(numpy, word)(value))
        if numpy.isfinite(expected):
            assert held(word, value) == [expected]
        else:
            with pytest.raises(Overflow):
                held(word, value)


def test_fixed_point_formats():
    assert held("Q15", "0.1", "-0.99998") == [3277 / 2**15, -32767 / 2**15]
    assert held("q3.12", "-8", "7.9998") == held("Q4.12", "-8", "7.9998") == [-8, 8 - 2**-12]
    assert held("Q0.2", "0.125", "0.375") == [0, 0.5]
    assert held("int8", "100.4", "0.4") == [100, 0]
    assert held("8 bits", "127.6", "3.1") == [128, 4]
    assert held("fixed8", "-128", "3.1") == [-128, 3]
    for word, value in (("Q3.12", "7.9999"), ("Q15", "-1.01"), ("Q15", "1e400")):
        with pytest.raises(Overflow, match=word):
            held(word, value)
    for name in ("Q", "Q0", "fixed9999", "posit8"):
        with pytest.raises(derive.DeadbeatError):
            read_word(name)


@given(
    st.lists(st.fractions(-3, 3, max_denominator=999), max_size=5),
    st.integers(1, 3),
    st.sampled_from(["float32", "bfloat16", "fixed10", "Q7.8"]),
)
def test_integrators_stay_exact(rest, count, name):
    monic = [fmpq(*value.as_integer_ratio()) for value in (Fraction(1), *rest)]
    R, word = polynomials.multiply(monic, polynomials.difference(EXACT, count)), read_word(name)
    rounded = Rounder(EXACT, word).polynomial("R", R, monic=True)
    assert rounded[0] == 1
    assert not any(sum(c * k**power for k, c in enumerate(rounded)) for power in range(count))
    assert Rounder(EXACT, word).values("R", rounded) == rounded
    step = max(map(abs, R)) * fmpq(2) ** (3 - word.bits) if name != "Q7.8" else fmpq(1, 256)
    assert max(map(abs, polynomials.subtract(rounded, R))) <= step * len(R) ** count


def rounded_law(design, kind, word):
    """R, S and T, multiplied out from the sections by SymPy."""
    q = sympy.Symbol("q")
    sections = derive.structure(design, kind, word=word).sections
    assert {section.signal for section in sections} == {"e"}
    tops, bottoms = (
        [sympy.Poly(getattr(s, side)[::-1], q) for s in sections]
        for side in ("numerator", "denominator")
    )
    R = sympy.prod(bottoms)
    S = (
        sympy.prod(tops)
        if kind == "series"
        else sum(t * R.exquo(b) for t, b in zip(tops, bottoms, strict=True))
    )
    return {"R": R.all_coeffs()[::-1], "S": S.all_coeffs()[::-1]}


def error_left(plant, law, settling, samples):
    return max(abs(1 - y) for (y,) in simulate(plant, law, samples).y[settling:])


@pytest.fixture(scope="module")
def barrett():
    return derive.ripple_free(BARRETT, "5ms")


def test_figures_match_the_reference(barrett):
    plant = barrett_reference("0.005")
    report = derive.word_length(barrett, words="float32, fixed12", max_bits=2, digits=8)
    assert len(report.loops) == 8
    for loop in report.loops:
        expected = error_left(plant, rounded_law(barrett, loop.structure, loop.word), 3, 150)
        assert float(loop.error_left) == pytest.approx(float(expected), rel=1e-7)
        assert (loop.stable, float(loop.steady_error)) == (True, 0)


def test_the_fewest_bits_are_those_from_which_on_the_reference_agrees(barrett):
    plant = barrett_reference("0.005", 30)
    b, a = plant.polynomials()

    def meets(kind, bits):
        law = rounded_law(barrett, kind, f"fixed{bits}")
        R, S = ([plant.ctx.mpf(c.p) / c.q for c in law[name]] for name in "RS")
        characteristic = polynomials.add(polynomials.multiply(a, R), polynomials.multiply(b, S))
        return bool(schur_rows(characteristic)) and error_left(plant, law, 3, 100) <= 0.003

    report = derive.word_length(barrett, words=[], tolerance=0.003, max_bits=18)
    lucky = False
    for kind in ("direct", "series", "parallel"):
        fewest = report.fewest_bits[kind].fixed
        assert all(meets(kind, bits) for bits in range(fewest, 19))
        assert not meets(kind, fewest - 1)
        lucky = lucky or any(meets(kind, bits) for bits in range(fewest - 4, fewest - 1))
    assert lucky


@pytest.mark.slow
def test_an_error_that_peaks_late_is_found():
    # The response swings slowly, and its error is still growing at sample 1400.
    document = {"plant": "0.001/((z-0.999)(z-0.998))", "period": 1, "R": [1, -0.9], "S": ["0.0003"]}
    (loop,) = derive.word_length(
        document | {"T": ["0.0005"]},
        words="fixed53",
        structures="direct",
        settling_samples=1400,
        max_bits=2,
        digits=6,
    ).loops
    saved = read_saved(document | {"T": ["0.0005"]})
    errors = [abs(1 - y) for (y,) in simulate(saved.sampled(context(30)), saved.controller, 3000).y]
    assert 1700 < errors.index(max(errors[1400:])) < 2900
    assert float(loop.error_left) == pytest.approx(float(max(errors[1400:])), rel=1e-5)


def test_without_a_settling_time_the_error_is_the_departure_from_the_design():
    # y = 1 - (1 - S)^k, and Q0.3 holds 0.3 as 0.25.
    report = derive.word_length(GAIN | {"S": [0.3]}, words="Q0.3", structures="direct", digits=9)
    assert report.settling_samples is None
    expected = max(0.75**k - 0.7**k for k in range(99))
    assert float(report.loops[0].error_left) == pytest.approx(expected, rel=1e-8)


def test_a_plan_is_judged_at_every_place_in_its_stride():
    design = derive.predictor_design("(z+0.3)/((z-0.6)(z-0.7))", horizon=3)
    (loop,) = derive.word_length(design, words="Q3.4", max_bits=2, digits=9).loops
    plan = [
        {name: [round(c * 16) / 16 for c in getattr(law, name)] for name in "RST"}
        for law in design.controller.plan
    ]
    plant = read_saved(design.document()).sampled(context(30))
    expected = error_left(plant, {"plan": plan}, design.settling_samples, 90)
    assert float(loop.error_left) == pytest.approx(float(expected), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["ripple-free", "unstable plant", "ramp", "rst", "observer", "multivariable"]
)
@pytest.mark.parametrize("digits", [None, 7])
def test_no_steady_error_appears_where_the_loop_has_an_integrator(design_named, case, digits):
    design = design_named(case).document(digits) if digits else design_named(case)
    report = derive.word_length(design, words="float32,fixed14", max_bits=2)
    assert {(loop.stable, float(loop.steady_error)) for loop in report.loops} == {(True, 0)}


def test_a_loop_without_an_integrator_shows_its_steady_error():
    # The steady gain is T / (1 - 0.4 + S), and Q0.4 holds sixteenths.
    document = {"plant": "1/(z-0.4)", "period": 1, "R": [1], "S": [0.15], "T": [0.75]}
    (loop,) = derive.word_length(document, words="Q0.4", structures="direct").loops
    assert loop.steady_error == 1 - Fraction(12, 16) / (Fraction(3, 5) + Fraction(2, 16))


def test_foreign_coefficients_are_changed_only_where_they_are_computed_doubles():
    lag = {"plant": "1/(s+1)", "period": 1, "S": [0.1]}

    def total(document):
        return sum(derive.structure(lag | document, "direct").sections[0].denominator)

    thirds = {"R": [1, -0.3333, -0.3333, -0.3333]}
    assert total({"R": [1, -1 / 3, -1 / 3, -1 / 3]}) == total(thirds | {"digits": 4}) == 0
    assert total(thirds) == sympy.Rational(1, 10**4)
    assert total({"R": [1, -1.7, 0.72]}) == sympy.Rational(1, 50)
    assert 'add "digits": 4' in derive.export(lag | thirds).notes[0]


def test_the_search_stops_where_the_digits_do_and_says_so(design_named):
    document = design_named("ripple-free").document(6)
    report = derive.word_length(document, words=[], structures="direct")
    assert (report.max_bits, report.settling_samples) == (16, 3)
    assert "6 digits support 16 bits" in report.notes[-1]
    beyond = derive.word_length(
        document, words=[], structures="direct", max_bits=40, tolerance=1e-9
    )
    assert beyond.fewest_bits["direct"].fixed is None
    assert "6 digits support 16 bits" in beyond.notes[-1]
    exact = derive.word_length(design_named("ripple-free"), structures="direct", tolerance=1e-9)
    assert 25 < exact.fewest_bits["direct"].fixed < 40
    assert exact.notes == ()


def test_an_unstable_design_has_no_word_length():
    report = derive.word_length(GAIN | {"S": [2.5]})
    assert {(row.fixed, row.significand) for row in report.fewest_bits.values()} == {(None, None)}
    assert {(loop.stable, float(loop.spectral_radius)) for loop in report.loops} == {(False, 1.5)}
    assert tuple(report.fewest_bits) == FILTERS


@pytest.mark.parametrize("word", ["fixed7", "fixed9", "float32"])
def test_the_largest_pole_matches_the_reference(barrett, word):
    plant = barrett_reference("0.005")
    b, a = plant.polynomials()
    for loop in derive.word_length(barrett, words=word, max_bits=2, digits=12).loops:
        law = rounded_law(barrett, loop.structure, word)
        R, S = ([plant.ctx.mpf(c.p) / c.q for c in law[name]] for name in "RS")
        characteristic = polynomials.add(polynomials.multiply(a, R), polynomials.multiply(b, S))
        radius = largest_root(plant.ctx, characteristic, 1e-14)
        assert float(loop.spectral_radius) == pytest.approx(float(radius), rel=1e-11)
        assert loop.stable == (radius < 1)


def test_a_response_too_slow_to_follow_is_called_so():
    slow = GAIN | {"S": ["1.1e-7"]}
    report = derive.word_length(
        slow, words="fixed2", structures="direct", max_bits=2, tolerance=0.1
    )
    assert not report.loops[0].complete
    assert report.fewest_bits["direct"].fixed is None
    assert "still moving" in report.notes[0]
    assert "too few to tell" in report.notes[1]


def test_the_steady_gain_is_kept_where_that_needs_a_coarser_grid():
    # In steps of 8, S rounds up to 1024 in all, which T cannot match in 8 bits.
    S, T = [fmpq(501), fmpq(517)], [fmpq(1018)]
    held_S, held_T = Rounder(EXACT, read_word("fixed8")).pair(S, T)
    assert sum(held_S) == sum(held_T) == 496 + 512


def test_fixed_point_signals_are_counted():
    # u = r - y. A peak of 1 in 8 bits has counts of 1/64, so a step of 0.7 ends at 45/64.
    design = derive.design("1/s", 1, limits="-2:2")
    report = derive.word_length(design, words="fixed8", structures="direct", max_bits=8)
    assert report.loops[0].arithmetic_error == pytest.approx(45 / 64 - 0.7)
    assert any("leave out the design's limits" in note for note in report.notes)


def test_sixteen_bits_suit_the_coefficients_of_barretts_plant_but_not_its_signals():
    design = derive.ripple_free(BARRETT, "0.5ms")
    report = derive.word_length(design, words=[], structures="series", max_bits=17)
    row = report.fewest_bits["series"]
    assert row.fixed == 16
    assert 0.005 < row.fixed_arithmetic_error < 0.02
