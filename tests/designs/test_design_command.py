import json

import pytest

import derive
from tests.plants import BARRETT, TWO_BY_TWO

OPTIONS = {
    "ripple-free": ["--max-input", 1, "--integral"],
    "minimum-time": ["--reference", "ramp"],
    "predictor": ["--horizon", 3],
    "direct": ["--target", "1/(s+1)"],
    "rst": ["--poles", "-0.1, 0.5", "--cancel", "none"],
    "state-feedback": ["--observer-poles", "0.1, 0.1", "--command", "error"],
    "multivariable": [],
    "pi": ["--overshoot", 10, "--settling-time", "30s"],
    "lead": ["--phase-margin", 60, "--error-constant", 1],
}
PROMISED = {
    "format",
    "plant",
    "period",
    "method",
    "stable",
    "settling_samples",
    "peak_input",
    "controller",
}


@pytest.mark.parametrize("method", OPTIONS)
def test_every_method_reports_saves_and_loads(deadbeat, tmp_path, method):
    path = tmp_path / "design.json"
    words = ("design", "1/(s(s+1))", "-T", "500ms", "--method", method, *OPTIONS[method])
    report = deadbeat(*words, "-o", path)
    assert (report.status, report.err) == (0, "")
    assert report.out.startswith("Stable on the real plant.")
    assert report.out.index("Control law") < report.out.index("Margins")
    document = json.loads(path.read_text())
    assert document == deadbeat(*words, "--format", "json").json
    assert document.keys() >= PROMISED
    assert (document["plant"], document["period"], document["method"]) == (
        "1/(s(s+1))",
        "0.5",
        method,
    )
    assert float(derive.load(path).assess().peak_input) == pytest.approx(
        float(document["peak_input"]), rel=1e-12
    )


@pytest.mark.parametrize("method", ["ripple-free", "predictor", "state-feedback", "multivariable"])
def test_symbolic_designs_are_reported(deadbeat, method):
    outcome = deadbeat("design", "K/(s(s+a))", "-T", "T", "--method", method)
    assert outcome.status == 0
    assert "exp(-T*a)" in outcome.out


def test_a_period_that_no_decimal_holds_is_kept_exactly():
    document = derive.design("1/s", "1/3").document(5)
    assert (document["period"], document["exact_period"]) == ("0.33333", "1/3")
    assert 3 * derive.load(document).period == 1


def test_too_few_digits_for_a_stable_loop_are_raised_or_named():
    design = derive.design("1/(s+1)^8", 0.001)
    assert design.document()["digits"] == 34
    assert derive.load(design.document()).stable
    assert "Use digits=34" in design.document(17)["notes"][-1]
    assert not derive.load(design.document(17)).stable


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["s/(s+1)^2"], "zero at s = 0"),
        (["s/(s+1)^2", "--method", "state-feedback"], "zero at s = 0"),
        (["s/(s+1)^2", "--method", "multivariable"], "zero at s = 0"),
        (["(z-1)/z^2"], "zero at z = 1"),
        (["(s-1)/((s-1)(s+2))"], "uncontrollable or unobservable mode at z = 2.71828"),
        (["(z-2)/((z-2)z)"], "mode at z = 2"),
        (["1/(s^2+pi^2)"], "hides a mode"),
        (["1/((s+1)^2+4pi^2)", "--method", "state-feedback"], "hides a mode"),
        (["1/(s^2+pi^2)", "--method", "multivariable"], "hides a mode"),
        (["2/(s+4)", "--max-input", 1.5], "below the steady input of 2"),
        (["1/(s+1)", "--max-input", 1], "No design of up to 400 samples"),
        (["1/(s+1)", "--max-input", 0], "must be positive"),
        (["K/(s+1)", "--max-input", 5], "K has no value"),
        (["0"], "The plant is zero"),
        (["s"], "improper"),
        (["exp(-900s)/s"], "limit for a design"),
        ([TWO_BY_TWO], "state-feedback or multivariable"),
        (["[1/s; 1/(s+1)]", "--method", "multivariable"], "cannot hold 2 outputs"),
        (["1/s", "--poles", 0.5], "belongs to rst, state-feedback"),
        (["1/s", "--method", "rst"], "needs either poles"),
        (["1/s", "--method", "rst", "--poles", 1], "z = 1"),
        (["1/s", "--method", "pi", "--overshoot", 120, "--settling-time", 1], "below 100%"),
        (
            ["1/s^3", "--method", "lead", "--phase-margin", 50, "--error-constant", 1],
            "less than 90",
        ),
        (["1/z", "--model", "cascade"], "continuous plant"),
        (["1/s", "--method", "magic"], "ripple-free"),
        (["1/s", "--plot", "picture.txt"], ".png"),
    ],
)
def test_an_impossible_request_names_its_cause_and_writes_nothing(deadbeat, tmp_path, words, cause):
    assert deadbeat("design", *words, "-T", 1, "-o", tmp_path / "design.json").refused(cause)
    assert not list(tmp_path.iterdir())


def test_the_plant_file_is_never_overwritten(deadbeat, tmp_path):
    path = tmp_path / "plant.json"
    path.write_text('{"plant": "1/s"}')
    assert deadbeat("design", path, "-T", 1, "-o", path).refused("overwritten")
    assert path.read_text() == '{"plant": "1/s"}'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status"),
    [
        ([BARRETT, "-T", "5ms", "--method", "predictor"], 1),
        ([TWO_BY_TWO, "-T", 1, "--method", "multivariable"], 0),
        (["1/(z-2)"], 0),
    ],
)
def test_plots_are_written(deadbeat, tmp_path, words, status):
    assert deadbeat("design", *words, "--plot", tmp_path / "plot.png").status == status
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_shows_the_output_the_input_and_the_map():
    output, z_plane, staircase, _ = derive.plot(derive.design(BARRETT, "20ms")).axes
    assert output.lines[1].get_ydata()[-1] == 1
    assert staircase.patches[0].get_data().values[0] == pytest.approx(3.033059071)
    assert (staircase.get_xlabel(), z_plane.get_xlabel()) == ("time (ms)", "Re z")


def test_sweep_of_the_period(deadbeat, tmp_path):
    words = (
        "sweep",
        BARRETT,
        "-T",
        "0.5ms,5ms,20ms",
        "--method",
        "predictor",
        "--model",
        "cascade",
    )
    points = deadbeat(*words, "--digits", 7, "--format", "json").json["points"]
    assert [point["spectral_radius"][:8] for point in points[:2]] == ["1.549094", "1.213976"]
    assert [point["stable"] for point in points] == [False, False, True]
    assert deadbeat(*words, "--plot", tmp_path / "sweep.svg").out.count("UNSTABLE") == 2
    assert "sampling period (s)" in (tmp_path / "sweep.svg").read_text()


def test_one_controller_on_a_changing_plant_fails_at_its_gain_margin(deadbeat):
    words = ("sweep", "K/s", "-T", 1, "--vary", "K=1:2.5:4", "--format", "json")
    anew, fixed = deadbeat(*words).json, deadbeat(*words, "--fixed", "--set", "K=1").json
    assert [point["settling_samples"] for point in anew["points"]] == [1] * 4
    # The loop has its pole at 1 - K.
    assert [point["spectral_radius"] for point in fixed["points"]] == ["0", "0.5", "1", "1.5"]
    assert [point["stable"] for point in fixed["points"]] == [True, True, False, False]


def test_a_sweep_goes_on_past_a_point_without_a_design(deadbeat):
    outcome = deadbeat("sweep", "1/(s^2+pi^2)", "-T", "0.5:1.5:3")
    assert outcome.out.count("stable") == 2
    assert "At 1: The period 1 hides a mode" in outcome.out


def test_a_wide_range_is_spaced_by_ratios():
    assert [float(point.value) for point in derive.sweep("1/s", over="1ms:1:4").points] == [
        0.001,
        0.01,
        0.1,
        1,
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "Say what to sweep"),
        (["-T", "1:2:100000"], "from 2 to 1000"),
        (["-T", "0:2"], "positive"),
        (["-T", "1:1"], "starts where it ends"),
        (["-T", 1, "--vary", "J=1:2"], "no such symbol"),
        (["-T", 1, "--vary", "K=1:2", "--fixed"], "--set K=VALUE"),
        (["-T", "1:2"], "K has no value"),
    ],
)
def test_bad_sweeps(deadbeat, words, cause):
    assert deadbeat("sweep", "K/s", *words).refused(cause)


def test_counts_that_a_json_tool_has_rewritten_still_read():
    document = derive.design("1/s", 1).document() | {"format": "1.0", "digits": "17"}
    assert derive.load(document).stable
    with pytest.raises(derive.DeadbeatError, match="newer deadbeat"):
        derive.load(document | {"format": 4})
