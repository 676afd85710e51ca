import copy
import ctypes
import json
import math

import pytest

import derive
import verify
from tests.compiler import compile_library

SENSOR = {"resolution": "1/4096", "noise": "1e-4"}
LOOPS = {
    "delay": ("exp(-1.3s)/(4s+1)", {"limits": "0:1.5"}),
    "plain": ("1/(s(s+1))", {"limits": "-0.5:0.5", "anti_windup": "plain"}),
    "feedthrough": ("(s+2)/(s+1)", {"limits": "-0.6:0.6", "method": "rst", "poles": 0.2}),
    "plan": ("1/(s+1)^2", {"limits": "-2:2", "method": "predictor"}),
    "circle": (
        "[1/(s+1), 0.5/(s+1); -0.5/(s+1), 1/(s+1)]",
        {"max_norm": 1.5, "method": "multivariable"},
    ),
    "unstable": ("1/(s-0.2)", {"limits": "-0.5:0.5"}),
    "sensor": ("1/s", {"limits": "-0.3:0.4", **SENSOR}),
}


@pytest.fixture(scope="module")
def document():
    return derive.design("1/(s(s+1))", 0.5, limits="-1:1").document()


def doubtful(check):
    return {claim.name: claim.verdict for claim in check.claims if claim.verdict != "confirmed"}


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_limited_design_and_its_simulated_table_pass(name, deadbeat, tmp_path):
    plant, options = LOOPS[name]
    path, table = tmp_path / "design.json", tmp_path / "run.csv"
    design = derive.design(plant, 0.5, **options)
    design.save(path)
    assert design.run.saturated_samples
    assert doubtful(verify.check_design(path)) == {}
    load = ",".join(["-0.1"] * design.plant.shape[1]) + "@25"
    assert deadbeat("simulate", path, "--samples", 40, "--load", load, "-o", table).status == 0
    assert verify.check_table(path, table, strict=True).passed
    if name == "delay":
        assert not verify.check_table(path, table, anti_windup="plain").passed
        assert not verify.check_table(path, table, limits="0:1.6").passed


@pytest.mark.parametrize(
    ("place", "value", "claim"),
    [
        (["noise_gain"], "12.3456789012345", "noise_gain"),
        (["delay_margin"], None, "delay_margin"),
        (["peak_sensitivity"], "1.5", "peak_sensitivity"),
        (["run", "band_settling_samples"], 3, "run.band_settling_samples"),
        (["run", "overshoot_percent"], "25", "run.overshoot_percent"),
        (["run", "recovers"], False, "run.recovers"),
        (["hardware", "limits"], ["-2:2"], "run.peak_input"),
        (["anti_windup", "K"], [["0", "0"]], "run.recovers"),
        (["anti_windup", "delay"], 1, "anti-windup model"),
    ],
)
def test_an_edited_claim_fails(document, place, value, claim):
    part = edited = copy.deepcopy(document)
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    assert doubtful(verify.check_design(edited))[claim] == "fails"


def test_limits_on_the_command_judge_a_loop_from_another_tool(deadbeat, tmp_path):
    path, table = tmp_path / "loop.json", tmp_path / "log.csv"
    path.write_text(json.dumps({"plant": "1/s", "period": 1, "R": [1], "S": [1]}))
    table.write_text("k,y,u\n0,0.0,0.4\n1,0.4,0.4\n2,0.8,0.2\n3,1.0,0.0\n")
    given = "verify", path, "--table", table
    assert deadbeat(*given).status == 1
    assert deadbeat(*given, "--limits", "-0.4:0.4", "--anti-windup", "plain").status == 0


def test_simulate_gives_json_for_another_plant(deadbeat, tmp_path):
    derive.design("1/s", 0.5, limits="-0.25:0.25").save(path := tmp_path / "design.json")
    outcome = deadbeat("simulate", path, "--samples", 3, "--plant", "0.5/s", "--format", "json")
    found = json.loads(outcome.out)
    assert found["output"] == ["0", "0.0625", "0.125"]
    assert found["plant_read"].startswith("Plant: ")


def test_the_log_of_the_exported_c_passes(tmp_path):
    saved = derive.design("1/(s+1)", 0.1, limits="0:2").document()
    step = compile_library(tmp_path, derive.export(saved, c_type="float").source).controller_step
    step.restype, step.argtypes = ctypes.c_float, [ctypes.c_void_p, ctypes.c_float, ctypes.c_float]
    state, y, lines = ctypes.create_string_buffer(4096), 0.0, ["k,r,y,u"]
    for k, r in enumerate([1] * 20 + [0.5] * 20):
        u = step(state, r, y)
        lines.append(f"{k},{r},{y},{u}")
        y += (u - y) * -math.expm1(-0.1)
    (log := tmp_path / "log.csv").write_text("\n".join(lines))
    assert verify.check_table(saved, log, tolerance=1e-4, strict=True).passed
    assert not verify.check_table(saved, log, tolerance=1e-4, anti_windup="plain").passed
