import json
import math
import pickle

import numpy
import pytest
import sympy

import derive
import verify
from deadbeat_cli.app import main
from derive import DeadbeatError
from derive.designs.scheduling import judging
from tests.example_designs import FOLDER
from tests.scheduled_designs import REQUESTS, WINDING, saved, scheduled

slow = pytest.mark.slow
# The others add time, and nothing that the check treats apart.
VERIFIED = [name for name in REQUESTS if name not in ("servo", "decoupler", "feedthrough")]


def test_a_node_has_the_law_that_the_textbook_gives():
    """For b z^-2/(1 - a z^-1) it is (1 - a z^-1)/(b (1 - z^-2))."""
    document = saved("winding")
    assert document["format"] == 3
    for node in document["schedule"]["nodes"]:
        a = math.exp(-0.5e-4 / float(node["at"]))
        b = (1 - a) / 0.5
        assert [*map(float, node["controller"]["S"])] == pytest.approx([1 / b, -a / b], rel=1e-12)
        assert [*map(float, node["controller"]["R"])] == [1, 0, -1]


def test_a_value_gives_the_interpolated_law_around_the_plant_there():
    first, second = saved("winding")["schedule"]["nodes"][:2]
    value = (3 * sympy.Rational(first["at"]) + sympy.Rational(second["at"])) / 4
    loop = derive.load(scheduled("winding"), values={"L": value})
    ends = numpy.array([first["controller"]["S"], second["controller"]["S"]], float)
    assert [*map(float, loop.controller.S)] == pytest.approx([0.75, 0.25] @ ends, rel=1e-14)
    assert (
        loop.plant.description()
        == derive.plant(WINDING, values={"R": 0.5, "T": 1e-4, "L": value}).description()
    )
    assert loop.schedule is None and abs(loop.simulate(8).output[2:] - 1).max() < 0.002
    with pytest.raises(DeadbeatError, match=r"no law at L = 0\.003"):
        derive.load(scheduled("winding"), values={"L": "3mH"})


@slow
def test_the_nominal_value_changes_the_report_and_not_the_table():
    plant, period, options = REQUESTS["winding"]
    for given, nominal in (("2.1mH", "0.0021"), ("1H", "0.0025")):
        values = {**options["values"], "L": given}
        table = derive.design(plant, period, **options | {"values": values}).document()["schedule"]
        assert table == saved("winding")["schedule"] | {"nominal": nominal}


def test_a_value_that_is_given_in_terms_of_the_parameter_follows_it():
    file = {"plant": "K/(s+a)", "period": 0.1, "values": {"a": 1, "K": 5}}
    document = derive.design(file, values={"K": "2*a"}, schedule="a=1:1.1").document()
    first = document["schedule"]["nodes"][-1]["controller"]["S"][0]
    assert float(first) == pytest.approx(1 / (2 * (1 - math.exp(-0.11))), rel=1e-12)


def test_the_verdict_is_the_worst_over_the_range_and_says_what_it_assumes():
    design = derive.design("1/(s+1)", 0.1, method="rst", poles="p", schedule={"p": (0.1, 0.8)})
    # The error is p^k, which falls below 2% at this sample.
    assert design.schedule.worst["band_settling_samples"] == (
        math.ceil(math.log(0.02, 0.8)),
        sympy.Rational(4, 5),
    )
    assert "18 samples (p = 0.8)" in design.verdict and "p constant" in design.verdict
    assert "proved for every p" in design.document()["basis"]
    assert pickle.loads(pickle.dumps(design)).verdict == design.verdict
    assert derive.load(design).document()["schedule"] == design.document()["schedule"]


@pytest.mark.parametrize(
    ("plant", "options", "cause"),
    [
        ("1/(s+a)", {"schedule": "b=1:2"}, "b is not a symbol"),
        ("1/(s+a)", {"schedule": "a"}, "Give the range"),
        ("1/(s+a)", {"schedule": "a=2:1"}, "is empty"),
        ("K/(s+a)", {"schedule": "a=1:2"}, "K has no value"),
        ("K/(s+a)", {"schedule": ["a=1:2", "K=1:2"]}, "one parameter"),
        ("K/(s+1)", {"schedule": "K=-1:1"}, "At K = 0: The plant is zero"),
        pytest.param("K/(s+1)", {"schedule": "K=-1:2"}, "between -6.1.*without bound", marks=slow),
        pytest.param("1/(s+a)", {"schedule": "a=-1:2"}, "between -6.1.*cancels", marks=slow),
        pytest.param(
            "exp(-d s)/(s+1)",
            {"schedule": "d=0.09:0.11", "limits": "-20:20"},
            "copy of the plant cannot be interpolated up to d = 0.1",
            marks=slow,
        ),
        pytest.param(
            "1/((s+1)(s+a))",
            {"schedule": "a=2:3", "max_overshoot": 0},
            r"max_overshoot.* at a = 2\.\d+, the overshoot is.*small limit above 0",
            marks=slow,
        ),
    ],
)
def test_a_refusal_names_its_cause(plant, options, cause):
    with pytest.raises(DeadbeatError, match=cause):
        derive.design(plant, 0.1, **options)


@slow
def test_a_loop_with_next_to_no_margin_is_refused_for_that():
    """Its step peaks at 250 near one end, which must not excuse an error in the tail."""
    with pytest.raises(DeadbeatError, match="too fragile to interpolate"):
        derive.design(FOLDER / "induction.toml", schedule="wm=-250:250")


@slow
@pytest.mark.parametrize(
    ("gain", "span", "value"),
    [
        # On the line at 0, 1/2 and 1.
        ("1 + 0.012 sin(2 pi a)", "a=-1:1", 0.27),
        # All of the change is in the first millionth of the range.
        ("1 + 0.05/a", "a=1:1e7", 2.2),
    ],
)
def test_the_nodes_follow_a_curve_that_even_halving_would_miss(gain, span, value):
    design = derive.design(f"({gain})/(s+1)", 0.1, schedule=span)
    assert abs(derive.load(design, values={"a": value}).simulate(6).output[1:] - 1).max() < 0.005


@slow
def test_a_small_limit_on_the_overshoot_gets_closer_nodes():
    design = derive.design("1/((s+1)(s+a))", 0.1, max_overshoot=0.002, schedule="a=2:3")
    for a in (2.07, 2.25, 2.81):
        assert derive.load(design, values={"a": a}).simulate(12).output.max() <= 1.00002


@slow
def test_a_node_that_was_moved_off_a_special_case_reads_as_the_value_that_was_meant():
    schedule = scheduled("complex").schedule
    moved = sympy.Rational(4000, 10**9)
    assert [*map(schedule.place, (moved, moved / 2 - 500))] == ["w = 0", "w = -500"]


@slow
def test_the_way_out_for_a_pole_that_crosses_the_circle_works():
    design = derive.design("1/(s+a)", 0.1, method="state-feedback", schedule="a=-1:2")
    assert design.document()["schedule"]["proved"]


@slow
def test_a_decoupler_is_scheduled_across_the_speed_at_which_two_poles_meet():
    """They are real below 14.7 rad/s. Each current follows 1 - exp(-t/1ms), one sample late."""
    asked = {"method": "dahlin", "time_constant": "1ms", "schedule": "w=-100:100"}
    design = derive.design(FOLDER / "salient.toml", **asked)
    y = derive.load(design, values={"w": 15}).simulate(12, reference=[[1, 0]]).output
    wanted = [[1 - math.exp(-0.2 * max(k - 1, 0)), 0] for k in range(12)]
    assert abs(y - wanted).max() < 0.002 and len(design.schedule.nodes) == 3


@slow
def test_a_loop_that_winds_up_somewhere_fails_and_says_where():
    hardware = {"limits": "-2:2", "step": 1, "anti_windup": "plain"}
    asked = {"method": "state-feedback", "integral": True, "schedule": "a=1.8:1.9"}
    design = derive.design("1/(s-a)", 0.1, **asked, **hardware)
    assert design._fails and "DOES NOT RECOVER at a = 1.8," in design.verdict
    assert not verify.check_design(design).passed
    with pytest.raises(DeadbeatError, match=r"At a = 1\.85.*cannot hold"):
        derive.export(design, anti_windup="recovery", step=1.2)


@slow
def test_a_requirement_holds_at_values_that_were_never_judged():
    for a in numpy.random.default_rng(1).uniform(2, 3, 8):
        loop = derive.load(saved("input limit"), values={"a": round(a, 4)})
        assert abs(loop.simulate(12).input).max() <= 6


@pytest.mark.parametrize(
    "name",
    [name if name == "sinusoid" else pytest.param(name, marks=slow) for name in VERIFIED],
)
def test_every_kind_passes_the_second_route(name):
    check = verify.check_design(saved(name), strict=True)
    assert check.passed, [claim for claim in check.claims if claim.verdict != "confirmed"]
    assert {"schedule.nodes", "schedule.stable"} <= {claim.name for claim in check.claims}


EDITS = {
    ("nodes", 1, "controller", "S", 0): "schedule.nodes",
    ("nodes", 2, "controller", "T", 1): "schedule.nodes",
    ("nodes", 0, "anti_windup", "B", 0, 0): "schedule.nodes",
    ("nodes", 1, "anti_windup", "K", 0, 0): "schedule.nodes",
    ("nodes", 1, "at"): "schedule.nodes",
    ("range", 1): "schedule",
    ("nominal",): "schedule",
    ("worst", 0, "value"): "schedule.spectral_radius",
    ("runs", 1, "run", "peak_input"): "schedule.runs",
}


def failing(document):
    return {
        claim.name for claim in verify.check_design(document).claims if claim.verdict == "fails"
    }


@slow
@pytest.mark.parametrize("path", EDITS, ids=str)
def test_an_edit_of_a_thousandth_is_found(path):
    document = saved("limited")
    table = document["schedule"]
    for key in path[:-1]:
        table = table[key]
    table[path[-1]] = repr(float(table[path[-1]]) * 1.001)
    assert EDITS[path] in failing(document)


@slow
def test_a_true_figure_that_is_not_the_worst_is_found():
    document = saved("winding")
    entry = next(each for each in document["schedule"]["worst"] if each["figure"] == "peak_input")
    entry |= {"at": "0.002", "value": f"{0.5 / (1 - math.exp(-0.025)):.6g}"}
    (claim,) = (c for c in verify.check_design(document).claims if c.verdict == "fails")
    assert claim.name == "schedule.peak_input" and "worse at L = 0.0025" in claim.detail


@slow
def test_nodes_that_are_each_right_fail_if_the_loop_between_them_does():
    """The plant's gain changes its sign between the two."""
    documents = [
        derive.design("K/(s+1)", 0.1, schedule=f"K={r}").document() for r in ("-1.1:-1", "3:3.1")
    ]
    table = documents[1]["schedule"]
    table["nodes"].insert(0, documents[0]["schedule"]["nodes"][-1])
    table["range"][0] = "-1"
    assert failing(documents[1]) == {"schedule.stable"}


@slow
def test_an_edited_requirement_fails():
    for name, key, edit in (("input limit", "max_input", "3"), ("tolerant", "tolerate", None)):
        document = saved(name)
        for node in document["schedule"]["nodes"]:
            node["requirements"][key] = edit or {"L": ["0.0002", "0.003"]}
        assert failing(document) == {f"schedule.{key}"}


def test_other_commands_say_which_law_they_look_at(tmp_path, capsys):
    file = tmp_path / "winding.json"
    file.write_text(json.dumps(saved("winding")))
    for arguments, place in (
        (["structures", file, "--structure", "direct"], "L = 0.00225"),
        (["simulate", file, "--samples", "3", "--set", "L=2.1mH"], "L = 0.0021"),
    ):
        assert main([*map(str, arguments)]) == 0
        assert f"its law at {place}" in " ".join(capsys.readouterr().out.split())
    with pytest.raises(DeadbeatError, match="table of coefficients"):
        scheduled("winding").kernel()


@slow
def test_robust_holds_the_law_of_the_nominal_value():
    """The loop z^2 - 1 + g is stable for a gain g below 2, which L of about half gives."""
    values = {"R": 0.5, "T": 1e-4, "L": "2mH"}
    asked = {"vary": "L=0.5mH:4mH", "controller": saved("winding"), "values": values}
    study = derive.robust(WINDING, "T", **asked)
    assert float(study.stable_intervals[0][0]) == pytest.approx(0.001, rel=0.01)
    with pytest.raises(DeadbeatError, match="its own verdict"):
        derive.robust(WINDING, "T", retune=True, **asked)


@slow
def test_a_tolerance_whose_proof_is_cut_short_is_not_called_met(monkeypatch):
    assert "meets the required tolerances" in scheduled("tolerant").verdict
    monkeypatch.setattr(judging, "MAX_PROOF_WORK", 1)
    plant, period, options = REQUESTS["tolerant"]
    design = derive.design(plant, period, **options)
    assert "The tolerances hold where tried, but are NOT PROVED" in design.verdict
    assert derive.load(design.document()).schedule.entry.tolerance_proved is False
