import json
from pathlib import Path

import pytest

from tests.firmware.bench import Compiled

SERVO = {"plant": "1/(s(s+1))", "period": 1, "controller": {"R": [1, 0.418], "S": [1.582, -0.582]}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("servo.json").write_text(json.dumps(SERVO), encoding="utf-16")
    Path("wild.json").write_text(json.dumps(SERVO | {"controller": {"R": [1], "S": [9]}}))


def test_export_prints_c_and_writes_the_same_text(deadbeat):
    printed = deadbeat("export", "servo.json")
    assert printed.status == 0
    (note,) = printed.err.splitlines()
    assert note.startswith("Note: R u = T r - S y is read as u[k] = 1.582 e[k]")
    assert "Plant: 1/(s(s+1))\n * Period: 1 s" in printed.out
    assert deadbeat("export", "servo.json", "-o", "law.c").out.endswith("\nWrote law.c\n")
    assert Path("law.c").read_text() == printed.out
    content = deadbeat("export", "servo.json", "--format", "json").json
    assert (content["source"], content["stable"], content["delays"]) == (printed.out, True, 2)


def test_the_language_follows_the_suffix_or_either_option(deadbeat):
    deadbeat("export", "servo.json", "-o", "law.py")
    assert "class Controller:" in Path("law.py").read_text()
    for option in ("--language", "--format"):
        assert deadbeat("export", "servo.json", option, "python").out == Path("law.py").read_text()
    assert deadbeat("export", "servo.json", "--language", "c", "-o", "x.py").refused("Both C and")


def test_a_header_serves_the_source_and_a_caller(deadbeat, compile_c):
    deadbeat("export", "servo.json", "-o", "servo.c", "--header", "servo.h", "--name", "servo")
    source = Path("servo.c").read_text()
    assert "typedef" not in source
    library = compile_c('#include "servo.h"', source, flags=["-I."])
    assert Compiled(library, "servo").step([1], [0]) == [1.582]


def test_an_unstable_loop_writes_nothing_unless_forced(deadbeat):
    Path("law.c").write_text("kept")
    refused = deadbeat("export", "wild.json", "-o", "law.c", "--header", "law.h")
    assert (refused.status, refused.out) == (1, "")
    assert "--force" in refused.err
    content = deadbeat("export", "wild.json", "-o", "law.c", "--format", "json")
    assert (content.status, content.json["stable"], content.json["source"]) == (1, False, None)
    assert (Path("law.c").read_text(), Path("law.h").exists()) == ("kept", False)
    forced = deadbeat("export", "wild.json", "-o", "law.c", "--force")
    assert forced.status == 0
    assert "UNSTABLE" in forced.err
    assert "UNSTABLE" in Path("law.c").read_text()


def test_export_reports_its_run_and_refuses_a_loop_that_does_not_recover(deadbeat):
    limited = deadbeat("export", "servo.json", "--limits", "-0.5:2", "--format", "json").json
    assert (limited["run"]["recovers"], limited["hardware"]["limits"]) == (True, ["-0.5:2"])
    noisy = ["export", "servo.json", "--max-input", 0.1, "--noise", 0.5, "-o", "law.c"]
    refused = deadbeat(*noisy, "--format", "json")
    assert (refused.status, refused.json["run"]["cause"]) == (1, "noise")
    assert "sensor's noise" in refused.err
    assert not Path("law.c").exists()
    assert deadbeat(*noisy, "--force").status == 0
    assert "DOES NOT RECOVER" in Path("law.c").read_text()
    assert deadbeat("export", "servo.json", "--limits", "2:-2").refused("reversed")


def test_export_takes_what_sample_has_saved(deadbeat):
    sampled = deadbeat(
        "sample", "(s+2)/(s+10)", "-T", 0.1, "--method", "tustin", "--format", "json"
    )
    Path("lead.json").write_text(sampled.out)
    content = deadbeat("export", "lead.json", "--format", "json").json
    assert (content["judged"], content["stable"], content["run"]) == (False, None, None)
    assert f"_Y_PER_X = {22 / 30};" in content["source"]


def test_files_are_written_together_or_not_at_all_and_never_over_the_input(deadbeat):
    assert deadbeat("export", "servo.json", "-o", "./servo.json").refused("overwritten")
    assert deadbeat("export", "servo.json", "-o", "a.c", "--header", "no/a.h").refused(
        "Cannot write"
    )
    assert deadbeat("export", "servo.json", "-o", "a.c", "--name", "my law").refused("identifier")
    assert deadbeat("export", "missing.json").refused("Cannot read")
    assert not Path("a.c").exists()


def test_wordlength_fails_for_a_named_word_that_does(deadbeat):
    survey = deadbeat("wordlength", "servo.json", "--structure", "direct", "--format", "json")
    assert survey.status == 0
    assert [loop["word"] for loop in survey.json["loops"]] == ["float32", "float64"]
    assert isinstance(survey.json["fewest_bits"][0]["fixed"], int)
    named = deadbeat(
        "wordlength", "servo.json", "--word", "Q15", "--word", "Q3.12", "--max-bits", 16
    )
    assert named.status == 1
    assert "OVERFLOW" in named.out
    assert "overflows Q15" in named.out
    assert "rounding the coefficients only" in named.out
    assert deadbeat("wordlength", "wild.json").status == 1
    assert deadbeat("wordlength", "servo.json", "--word", "Qx").refused("Unknown number format")
    assert deadbeat("wordlength", "servo.json", "--tolerance", "0").refused("positive")


def test_structures_of_a_formula_and_of_a_document(deadbeat):
    triple = ["structures", "(2 + 3/z + 4/z^2)/(1 + 1/z)^3", "--sensitivity"]
    content = deadbeat(*triple, "--structure", "parallel", "--format", "json").json
    assert [s["numerator"] for s in content["structures"][0]["sections"]] == [["4"], ["-5"], ["3"]]
    assert content["sensitivity"][0]["rates"] == {"a1": "-1", "a2": "1", "a3": "-1"}
    assert "3-fold, so it has no derivative" in deadbeat(*triple).out
    rounded = deadbeat("structures", "servo.json", "--structure", "direct", "--word", "Q3.4")
    assert "u[k] = 1.5625 e[k] - 0.5625 e[k-1] - 0.4375 u[k-1]" in rounded.out
    deadbeat("design", "1/(s+1)", "-T", 1, "--method", "multivariable", "-o", "many.json")
    assert deadbeat("structures", "many.json").out.startswith("Matrix")
    assert deadbeat("structures", "many.json", "--clamped").out.startswith("Direct")
    assert deadbeat("structures", "many.json", "--clamped", "--structure", "matrix").refused(
        "wind up"
    )
    assert deadbeat("structures", "1/(z-1)", "--clamped").refused("Give a design")
