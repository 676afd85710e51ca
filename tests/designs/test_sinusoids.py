import pickle

import numpy
import pytest
import scipy.signal
import sympy

import derive
import verify
from derive import DeadbeatError

LC, PERIOD = "1/(2e-8 s^2 + 1)", "100us"


@pytest.fixture(scope="module")
def inverter():
    return derive.ripple_free(LC, PERIOD, reference="sine:50Hz")


@pytest.fixture(scope="module")
def saved(inverter):
    return inverter.document()


def floats(values):
    return [float(value) for value in values]


def errors(design, signal, count=40):
    """r - y, by SciPy's hold and filter."""
    period, plant = float(design.period), design.plant
    ratio = floats(plant.numerator), floats(plant.denominator)
    (b,), a, _ = scipy.signal.cont2discrete(ratio, period)
    R, S, T = (floats(getattr(design.controller, name)) for name in "RST")
    closed = numpy.polynomial.polynomial.polyadd(numpy.convolve(a, R), numpy.convolve(b, S))
    r = signal(period * numpy.arange(count))
    return r - scipy.signal.lfilter(numpy.convolve(b, T), closed, r)


def unconfirmed(document, **options):
    claims = verify.check_design(document, **options).claims
    return {claim.name: claim.verdict for claim in claims if claim.verdict != "confirmed"}


def test_the_lc_filter_follows_50_hz(inverter, saved):
    assert "sinusoid of 50 Hz with no steady error" in inverter.verdict
    law = inverter.controller
    assert floats(law.R) == pytest.approx([1, -1.070043504, -0.8570224535, 0.9289696172], rel=1e-9)
    S = [10.80489810, -18.18728494, 13.34059753, -3.874655611]
    assert floats(law.S) == pytest.approx(S, rel=1e-9)
    assert floats(law.T) == pytest.approx([5.209787978, -3.127930781], rel=1e-9)
    (entry,) = saved["sinusoids"]
    assert (entry["settling_samples"], entry["steady_error"]) == (3, "0")
    assert float(entry["between_samples"]) == pytest.approx(1.273323433e-4, rel=1e-9)
    error = errors(inverter, lambda t: numpy.sin(100 * numpy.pi * t + 0.4))
    assert abs(error[2]) > 1e-3 > 1e-12 > abs(error[3:]).max()
    assert pickle.loads(pickle.dumps(inverter))._findings == inverter._findings


def test_verify_confirms_the_figures_and_refutes_wrong_ones(saved):
    assert unconfirmed(saved) == {}
    wrong = {"settling_samples": 4, "steady_error": "1e-9", "between_samples": "0.000127332344"}
    entry = saved["sinusoids"][0] | wrong | {"input_amplitude": "0.998065033"}
    found = unconfirmed(saved | {"sinusoids": [entry]})
    assert found == {f"50 Hz: {key}": "fails" for key in (*wrong, "input_amplitude")}


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        ("1/(s+1)^2", {"method": "minimum-time"}),
        ("(s+2)/(s-1)", {"method": "rst", "poles": "0.3", "integral": True}),
        ("1/(s+1)", {"max_input": 3}),
    ],
)
def test_a_list_is_followed_signal_by_signal(plant, options):
    design = derive.design(plant, 0.5, reference=["step", "sine:1", "sine:0.5Hz"], **options)
    signal = lambda t: 2 + numpy.cos(t) - 3 * numpy.sin(numpy.pi * t + 1)  # noqa: E731
    assert abs(errors(design, signal, 60)[-20:]).max() < 1e-9
    assert design.assess(6).peak_input <= options.get("max_input", numpy.inf)


def test_a_plant_that_resonates_by_itself_needs_no_resonator_and_leaves_nothing_between():
    document = derive.ripple_free("1/(s^2+4)", 0.3, reference="sine:2").document()
    (entry,) = document["sinusoids"]
    assert len(document["controller"]["R"]) == 2
    assert (entry["between_samples"], entry["input_amplitude"]) == ("0", "0")


def test_the_kernel_and_the_closed_form_take_the_frequency_as_a_symbol():
    design = derive.ripple_free("1/(s+a)", "T", reference="sine:w")
    assert "T*w < pi" in map(str, design.conditions)
    # With B = b z^-1 and R the resonator, b S = 2 cos(wT) - z^-1, times the cancelled pole.
    pole = numpy.exp(-0.2)
    S = numpy.convolve([2 * numpy.cos(0.3), -1], [1, -pole]) * 2 / (1 - pole)
    kernel = design.kernel()
    law = kernel(T=0.1, a=2, w=3)
    assert list(law.S) == pytest.approx(list(S), rel=1e-13)
    assert list(law.R) == pytest.approx([1, -2 * numpy.cos(0.3), 1], rel=1e-15)
    with pytest.warns(derive.KernelWarning, match="half the sampling rate"):
        assert numpy.isnan(kernel(T=0.1, a=2, w=32).S).all()
    document = design.document()
    assert document["sinusoids"][0]["settling_samples"] == 2
    assert unconfirmed(document, values={"a": 2, "T": 0.1, "w": 3}) == {}
    early = document | {"sinusoids": [{"frequency": "w", "settling_samples": 1}]}
    assert unconfirmed(early, values={"a": 2, "T": 0.1}) == {"sinusoids": "fails"}


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ("(s^2+4)/(s+1)^3", {}, "zero at the frequency of the sinusoid, 2 rad/s"),
        ("(s^2+w^2)/(s+1)^3", {"reference": "sine:w"}, "zero at the frequency"),
        ("(z^2+1)/z^3", {"reference": "sine:0.25Hz"}, "zero at the frequency"),
        ("1/(s+1)", {"max_input": 3}, "only sinusoids"),
        ("1/(s+1)", {"max_overshoot": 3}, "only sinusoids"),
        ("1/z", {"method": "rst", "poles": "+-1j", "reference": f"sine:{sympy.pi / 2}"}, "circle"),
    ],
)
def test_a_request_without_meaning_names_its_cause(plant, options, message):
    with pytest.raises(DeadbeatError, match=message):
        derive.design(plant, 1, **{"reference": "sine:2", **options})


@pytest.mark.slow
@pytest.mark.parametrize("hardware", [{}, {"limits": (-30, 30), "step": 5}])
def test_the_short_report_has_the_figures_of_the_reference_that_was_asked_for(hardware):
    def report(reference):
        design = derive.design("1/(0.002s+0.5)", PERIOD, reference=reference, **hardware)
        return " ".join(design.report().split())

    alone = report("sine:50Hz")
    # The winding's impedance at 50 Hz is |0.5 + 0.628j| = 0.803.
    assert "50 Hz settles in 2 samples" in alone and "input amplitude 0.8030" in alone
    assert "overshoot" not in alone and "a step of 5" not in alone
    assert ("50 Hz as run amplitude 5" in alone) is bool(hardware)
    assert hardware or "overshoot" in report("step,sine:50Hz")
