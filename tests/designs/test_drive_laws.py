"""State feedback for drives and inverters: the published figures, and each part of the law."""

import copy
import ctypes
import json
import pickle
import re

import numpy
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import derive
import verify
from derive.arithmetic.naming.named import Named
from derive.methods.stepwise import require_true_divisors
from tests.compiler import compile_library

LC = {
    "A": [[0, "-1/L"], ["1/C", 0]],
    "B": [["1/L"], [0]],
    "Bd": [[0], ["-1/C"]],
    "C": [[1, 0], [0, 1]],
    "track": [1],
}
VALUES, T = {"L": "1e-3", "C": "20e-6"}, 1e-4
MACHINE = "exp(-0.001s)/(0.036s + 3.6 + 1j*200*pi*0.036)"
SALIENT = {
    "A": [["-R/Ld", "w*Lq/Ld"], ["-w*Ld/Lq", "-R/Lq"]],
    "B": [["1/Ld", 0], [0, "1/Lq"]],
    "C": [[1, 0], [0, 1]],
    "frame_speed": "w",
    "delay": "1ms",
    "values": {"R": "3.6", "Ld": "0.036", "Lq": "0.051"},
}


def designed(plant=LC, **options):
    return derive.design(plant, T, method="state-feedback", values=VALUES, **options)


def floats(matrix):
    return numpy.array(matrix, float).ravel()


def verdicts(document):
    return {claim.name: claim.verdict for claim in verify.check_design(document).claims}


def test_feedforward_removes_a_load_step_in_two_samples():
    fed, plain = (designed(measure="state", feedforward=on).document() for on in (True, False))
    (response,) = fed["disturbance_response"]
    assert floats(response["outputs"]) == pytest.approx([0, -1.304826289, 0, 0], abs=1e-9)
    assert response["settling_samples"] == 2
    assert floats(plain["disturbance_response"][0]["steady"]) == pytest.approx([-6.577601121])
    assert fed["format"] == 2
    assert fed["controller"]["L"] is None
    assert {*verdicts(fed).values(), *verdicts(plain).values()} == {"confirmed"}


def test_an_integrator_removes_a_load_that_is_not_measured():
    design = designed(measure="state", integral=True)
    assert floats(design.controller.K) == pytest.approx([16.43847712, 4.213646845, -2.085458738])
    assert design.settling_samples == 2
    assert not design.simulate(8, reference=0, disturbance_inputs=1).output[3:, 1].any()
    assert pickle.loads(pickle.dumps(design)).controller == design.controller


def test_a_stable_mode_that_no_input_moves_is_left_with_a_note():
    design = derive.state_feedback(
        derive.state_space([[0.5, 0], [0, 0.9]], [0, 1], [1, 1], period=1)
    )
    assert list(design.controller.K) == [0, sympy.Rational(9, 10)]
    assert "z = 0.5 is uncontrollable" in design.notes[0]
    assert design.document()["format"] == 1
    assert verify.check_design(design, strict=True).passed


def test_a_mode_that_is_left_is_known_to_decay_in_symbols():
    design = derive.state_feedback({"A": [["-a", 0], [0, -1]], "B": [0, 1], "C": [1, 1]}, "T")
    assert design.stable
    assert (sympy.Symbol("a") > 0) in design.conditions


def test_the_delayed_machine_has_the_complex_law(deadbeat, tmp_path):
    words = ("-T", "1ms", "--method", "state-feedback", "--measure", "state", "--digits", 10)
    report = deadbeat("design", MACHINE, *words, "--frame-speed", "200*pi").out
    gains = report.partition("complex gains")[2].replace(" ", "")
    assert "30.972580300.7320288483-0.5318500900j" in gains
    assert "11.69011135+35.97846326j" in gains


@pytest.mark.slow
@pytest.mark.parametrize("method", ["state-feedback", "multivariable"])
def test_complex_gains_are_saved_checked_and_exported(method):
    delay = method == "state-feedback"
    design = derive.design("exp(-2s)/(s+1j)" if delay else "(1+1j)/(z-0.5j)", 1, method=method)
    document, name = design.document(), "K" if delay else "P(0)"
    if not delay:
        assert document["complex"][name] == [["0.5-0.5j"]]  # One over the plant's gain.
    assert verdicts(document)["complex"] == "confirmed"
    assert f"{name} = [" in derive.export(document).source.replace("\n * ", " ")
    assert "as complex numbers" in design._repr_markdown_()
    entry = complex(document["complex"][name][0][0])
    document["complex"][name][0][0] = f"{entry.real}{entry.imag + 1e-6:+}j"
    assert verdicts(document)["complex"] == "fails"
    document["complex"][name] = [[]]
    with pytest.raises(derive.DeadbeatError, match="half the size"):
        verify.check_design(document)


def test_complex_gains_in_symbols_are_exponentials(deadbeat):
    words = ("-T", "T", "--frame-speed", "w", "--method", "state-feedback", "--measure", "state")
    report = deadbeat("design", "1/(L s + R + 1j w L)", *words).out
    assert "R*exp(1j*T*w)/(1 - exp(-R*T/L))" in report.partition("complex gains")[2]


@pytest.mark.slow
def test_a_complex_law_is_reported_without_needless_parts(deadbeat):
    asked = ("--method", "state-feedback", "--measure", "state", "--integral", "--form", "expanded")
    report = deadbeat("design", "1/(L s + R + 1j w L)", "-T", "T", *asked, "--verbose").out
    shown = re.findall(r"  (\w+)(?:\[:,0\.\.\d\]|\[0,0\])? = ", report)
    assert [shown.count(name) for name in ("Cr", "Ai", "Bi", "Nr")] == [1, 1, 1, 2]
    # |1 - exp(-(R/L + jw) T)|^2
    assert "/(1 - 2*exp(-R*T/L)*cos(T*w) + exp(-2*R*T/L))" in report
    assert "sin(T*w)**2" not in report


@pytest.mark.slow
def test_a_salient_machine_has_a_short_law_in_the_names_of_its_model():
    options = {"method": "state-feedback", "measure": "state", "integral": True}
    design = derive.design(SALIENT, "1ms", **options)
    assert design.settling_samples == 2
    assert sympy.count_ops(design.named.result.K) < 300
    point = {sympy.Symbol("w"): sympy.Float(600, 40)}
    for name, value in design.named.where:
        point[name] = value.xreplace(point).evalf(40)
    exact = derive.design(SALIENT, "1ms", values={"w": 600}, **options).controller.K
    assert floats(design.named.result.K.xreplace(point)) == pytest.approx(floats(exact), rel=1e-12)


@pytest.mark.slow
def test_verify_tests_a_harmonic_of_a_machine_whose_other_axis_stays_at_zero():
    options = {"measure": "state", "reference": "step,sine:1200", "values": {"w": 600}}
    document = derive.state_feedback(SALIENT, "1ms", **options).document(12)
    assert set(verdicts(document).values()) == {"confirmed"}


def test_a_divisor_that_names_hide_is_found_to_be_zero():
    field = Named()
    x, y = (field.number(sympy.exp(-sympy.Symbol(name))) for name in "ab")
    ((p, q, product),) = field.with_plain_entries("a", [[1 - x, 1 - y, (1 - x) * (1 - y)]])
    field.has_plain_matrices = True
    require_true_divisors(field, [[[1 / (p * q + product)]]])
    with pytest.raises(ZeroDivisionError):
        require_true_divisors(field, [[[1 / (p * q - product)]]])


def test_a_current_observer_answers_a_disturbance_a_sample_sooner():
    plant = {"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [1, 0], "Bd": [0, 1]}
    late, prompt = (derive.state_feedback(plant, 1, observer=o) for o in ("predicting", "current"))
    # Franklin's deadbeat current estimator of a double integrator is [1, 1/T].
    assert list(prompt.controller.Lx) == [1, 1]
    assert prompt.controller.L == late.controller.L
    inputs = [d.simulate(4, reference=0, disturbance_inputs=1).input for d in (late, prompt)]
    assert [numpy.flatnonzero(u)[0] for u in inputs] == [2, 1]


@pytest.fixture(scope="module")
def everything():
    options = {"observer": "current", "feedforward": True, "reference": "step,sine:500Hz"}
    return designed(LC | {"delay": "50us"}, **options)


def test_all_parts_together_agree_with_an_ode_solver(everything):
    def wanted(t):
        return 1 + numpy.sin(1000 * numpy.pi * t + 0.3)

    load = 2.0 * (numpy.arange(24) >= 10)
    run = everything.simulate(24, reference=wanted, disturbance_inputs=load, points=2)
    state, found = numpy.zeros(2), []
    for half in range(48):
        u, d = run.input[(half - 1) // 2] * (half > 0), load[half // 2]
        found.append(state)

        def slope(_, x, u=u, d=d):
            return (u - x[1]) / 1e-3, (x[0] - d) / 20e-6

        state = solve_ivp(slope, (0, T / 2), state, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    assert run.fine_output == pytest.approx(numpy.array(found), abs=1e-7)
    assert run.output[18:, 1] == pytest.approx(wanted(run.time[18:]), abs=1e-9)


@pytest.mark.slow
def test_verify_confirms_all_parts_and_refutes_each_edit(everything):
    document = everything.document()
    assert set(verdicts(document).values()) == {"confirmed"}
    edits = {
        "disturbance 1: peak": ("disturbance_response", 0, "peak"),
        "disturbance 1: outputs": ("controller", "Nd", 0, 0),
        "L = A Lx": ("controller", "Lx", 0, 0),
        "step_inputs": ("controller", "Nr", 0, 0),
        "500 Hz: between_samples": ("sinusoids", 0, "between_samples"),
    }
    for claim, (*path, last) in edits.items():
        edited = holder = copy.deepcopy(document)
        for key in path:
            holder = holder[key]
        holder[last] = repr(float(holder[last]) * 1.001)
        assert verdicts(edited)[claim] == "fails"


@pytest.mark.parametrize(
    ("key", "value"), [("steady", ["-6.6"]), ("settling_samples", 3), ("peak", "6.5")]
)
def test_an_edited_disturbance_response_fails(key, value):
    document = designed(measure="state").document()
    document["disturbance_response"][0][key] = value
    assert verdicts(document)[f"disturbance 1: {key}"] == "fails"


@pytest.mark.parametrize("method", ["ripple-free", "predictor", "multivariable"])
def test_every_method_reports_the_disturbance(method):
    plant = {"A": [[-1]], "B": [1], "C": [1], "Bd": [2], "delay": 0.5 * (method != "multivariable")}
    document = derive.design(plant, 0.5, method=method).document()
    first = document["disturbance_response"][0]["outputs"][1]
    assert floats(first) == pytest.approx([2 * (1 - numpy.exp(-0.5))])
    assert verify.check_design(document).passed


def test_measuring_the_state_replaces_the_outputs():
    design = designed(LC | {"C": [[0, 1]], "track": None}, measure="state")
    assert design.controller == designed(measure="state").controller
    other = design.on(LC | {"C": [[0, 1]], "track": None}, values=VALUES)
    assert other.settling_samples == 2
    summed = derive.state_feedback("(s+2)/(s^2+s+1)", 0.5, measure="state", integral=True)
    assert summed.plant.channels.tracked == (2,)
    assert summed.simulate(5).output[2:, 2] == pytest.approx(1)


def test_limits_are_judged_on_the_tracked_output():
    design = designed(measure="state", integral=True, feedforward=True, limits="-1.5:1.5")
    assert design.run.recovers
    assert design.run.saturated_samples
    voltage = design.simulate(40).output[:, 1]
    assert design.run.band_settling_samples == numpy.flatnonzero(abs(voltage - 1) > 0.02)[-1] + 1
    assert verify.check_design(design, strict=True).passed


@pytest.mark.parametrize(("step", "is_clipped"), [(300, True), (100, False)])
def test_a_sinusoid_that_the_limits_clip_gets_a_caution(step, is_clipped):
    # The input of 1/(z - 0.5) for a quarter turn in each sample swings by |j - 0.5|.
    options = {"reference": "step,sine:0.25Hz", "limits": "-320:320", "step": step}
    cautions = derive.design("1/(z-0.5)", 1, **options).cautions
    texts = [caution.text for caution in cautions if caution.kind == "clipped sinusoid"]
    assert [f"at most {320 / abs(1j - 0.5):.4g}" in text for text in texts] == [True] * is_clipped


@pytest.mark.parametrize(
    ("options", "kind", "count"),
    [
        ({"c_type": "float"}, numpy.float32, 1),
        ({"c_type": "int32", "full_scale": dict.fromkeys("yud", 128)}, numpy.int32, 2**-24),
    ],
)
def test_c_feeds_a_load_step_forward(tmp_path, options, kind, count):
    code = derive.export(designed(measure="state", feedforward=True), **options)
    library, state = compile_library(tmp_path, code.source), ctypes.create_string_buffer(4096)
    library.controller_reset(state)
    flow = expm(T * numpy.array([[0, -1e3, 1e3, 0], [5e4, 0, 0, -5e4], [0] * 4, [0] * 4]))[:2]
    x, voltages = numpy.zeros(2), []
    for _ in range(4):
        voltages.append(x[1])
        signals = [(numpy.array(each) / count).astype(kind) for each in ([0], x, [1], [0])]
        library.controller_step(state, *(each.ctypes for each in signals))
        x = flow @ [*x, signals[-1][0] * count, 1]
    assert voltages == pytest.approx([0, -1.304826289, 0, 0], abs=1e-4)


@pytest.mark.slow
def test_c_retunes_a_salient_machine_for_a_speed_of_either_sign(tmp_path):
    options = {"method": "state-feedback", "measure": "state", "max_norm": 300}
    code = derive.export(derive.design(SALIENT, "1ms", **options))
    library = compile_library(tmp_path, code.source, "-lm")
    state = ctypes.create_string_buffer(8192)
    # The closed form holds only above 14.7 rad/s, and tune at any speed.
    for w in (-600, 0, 10, 600):
        library.controller_reset(state)
        assert library.controller_tune(state, ctypes.c_double(w)) == 0
        A = numpy.array([[-3.6, w * 0.051, 1, 0], [-w * 0.036, -3.6, 0, 1]]) / [[0.036], [0.051]]
        flow = expm(1e-3 * numpy.vstack([A, [[0, 0, 0, w], [0, 0, -w, 0]]]))
        r, x, u, lengths = numpy.array([0.0, 8.0]), numpy.zeros(2), numpy.zeros(2), []
        for _ in range(60):
            arriving = flow[2:, 2:] @ u
            library.controller_step(state, r.ctypes, x.ctypes, u.ctypes)
            x = flow[:2] @ [*x, *arriving]
            lengths.append(numpy.hypot(*u))
        assert max(lengths) == pytest.approx(300)
        assert x == pytest.approx(r, abs=1e-6)


def test_robust_and_sweep_take_the_options_of_the_plant():
    plant, options = (
        LC | {"track": None},
        {"method": "state-feedback", "measure": "state", "track": 1},
    )
    found = derive.robust(plant, T, vary="L=0.3mH:3mH", values=VALUES, digits=6, **options)
    ((low, _),) = found.stable_intervals
    near = [float(low) * share for share in (0.999, 1.001)]
    swept = derive.sweep(plant, T, over=near, parameter="L", fixed=True, values=VALUES, **options)
    assert [point.stable for point in swept.points] == [False, True]


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "state", "feedforward": True, "integral": True},
        pytest.param({"observer": "current", "feedforward": True}, marks=pytest.mark.slow),
        pytest.param({"measure": "state", "reference": "sine:50Hz"}, marks=pytest.mark.slow),
    ],
)
def test_a_law_in_symbols_is_checked_and_its_kernel_gives_the_same_numbers(options):
    design = derive.state_feedback(LC, "T", **options)
    assert design.stable
    check = verify.check_design(design.document())
    assert {claim.verdict for claim in check.claims} == {"confirmed"}
    computed, exact = design.kernel()(L=1e-3, C=20e-6, T=T), designed(**options).controller
    for name, part in exact.entries().items():
        if isinstance(part, sympy.MatrixBase):
            assert floats(vars(computed)[name]) == pytest.approx(floats(part), rel=1e-9, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("late", [None, "T/2"])
def test_verify_checks_the_disturbance_matrices_in_symbols(deadbeat, tmp_path, late):
    plant = {"A": [["-a"]], "B": [1], "C": [1], "Bd": [2], "output_delay": late}
    (tmp_path / "plant.json").write_text(json.dumps(plant))
    sampled = deadbeat("sample", tmp_path / "plant.json", "-T", "T", "--format", "json").json
    design = derive.state_feedback(plant, "T", feedforward=True).document()
    cases = (sampled, sampled, "Bd and Dd"), (design, design["controller"], "Bd and Dd, expanded")
    for document, holder, claim in cases:
        assert set(verdicts(document).values()) == {"confirmed"}
        holder["Bd"][0][0] = f"1.001*({holder['Bd'][0][0]})"
        assert verdicts(document)[claim] == "fails"


def test_the_command_simulates_a_load_step(deadbeat, tmp_path):
    path = tmp_path / "design.json"
    designed(measure="state", feedforward=True).save(path)
    run = deadbeat("simulate", path, "--reference", 0, "--disturbance", "1@2", "--format", "json")
    voltage = [float(sample[1]) for sample in run.json["output"][2:6]]
    assert voltage == pytest.approx([0, -1.304826289, 0, 0], abs=1e-9)
    assert deadbeat("simulate", path, "--disturbance", "1,2").refused("1 disturbance input")
    assert deadbeat("simulate", path, "-o", tmp_path / "run.csv").status == 0
    assert verify.check_table(path, tmp_path / "run.csv").passed

    assert json.loads(path.read_text())["options"]["measure"] == "state"


NOTCH = {"plant": "(z^2+1)/(z^3-0.5)", "period": 1}


@pytest.mark.parametrize(
    ("plant", "options", "cause"),
    [
        (LC | {"track": None}, {"integral": True}, "cannot make 2 outputs follow"),
        (LC | {"Bd": None}, {"feedforward": True}, "the plant has none"),
        (LC, {"measure": "state", "observer": "current"}, "has no observer"),
        (LC, {"measure": "state", "observer_poles": "0.1, 0.2"}, "has no observer"),
        (LC, {"track": [0, 1]}, "cannot make 2 outputs follow"),
        (LC, {"command": "error"}, "does not go with `track`"),
        (LC | {"output_delay": "50us"}, {"measure": "state"}, "arrive late"),
        (LC | {"D": [[0], [1]]}, {"observer": "current"}, "straight through"),
        (LC | {"track": [0]}, {"integral": True}, "zero at s = 0"),
        (LC, {"reference": "sine:5kHz"}, "half the sampling rate"),
        (LC, {"method": "ripple-free"}, "reads one measurement"),
        (LC, {"method": "multivariable"}, "tracks only some"),
        (LC, {"integral": "no"}, "True or False"),
    ],
)
def test_a_combination_without_meaning_names_its_cause(plant, options, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        derive.design(plant, T, values=VALUES, **{"method": "state-feedback", **options})


@pytest.mark.parametrize("method", ["ripple-free", "state-feedback"])
def test_a_sinusoid_brings_the_period_into_the_law_of_a_plant_in_z(method):
    design = derive.design("1/(z-0.5)", "T", method=method, reference="sine:1")
    assert design.loop.law.symbols == {sympy.Symbol("T")}
    assert set(verdicts(design.document()).values()) == {"confirmed"}


def test_the_predictor_says_why_it_takes_no_complex_plant():
    with pytest.raises(derive.DeadbeatError, match="complex plant are pairs"):
        derive.design("1/(s + 1j)", 1, method="predictor")


def test_a_sinusoid_at_a_zero_of_the_plant_is_refused():
    with pytest.raises(derive.DeadbeatError, match=r"zero at 0\.25 Hz"):
        derive.state_feedback(NOTCH, reference="step,sine:0.25Hz")


def test_latex_has_the_complex_gains():
    options = {"method": "state-feedback", "measure": "state"}
    numbers = derive.design(MACHINE, "1ms", frame_speed="200*pi", **options).latex()
    assert r"11.6901 + 35.9785\,j" in numbers
    symbols = derive.design("exp(-T s)/(L s + R + 1j w L)", "T", frame_speed="w", **options)
    assert r"R e^{2 j T w}" in symbols.latex()


def test_a_kernel_for_the_disturbance_is_that_of_the_plant_that_it_drives():
    plant = {**SALIENT, "Bd": [0, "-1/Lq"], "frame_speed": "w", "delay": "1ms"}
    values = {"R": 3.6, "Ld": 0.036, "Lq": 0.051}
    driven = {"A": plant["A"], "B": plant["Bd"], "C": plant["C"]}
    found = derive.sample(driven, "1ms", values=values).kernel()(w=300)[1]
    Bd = derive.sample(plant, "1ms", values=values | {"w": 300}).Bd
    assert numpy.allclose(numpy.array(Bd, float), [*found, [0], [0]], rtol=1e-12, atol=0)
