import json

import pytest

LOOP = {"plant": "1/s", "period": 1, "controller": {"R": [1], "S": [0.5]}}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loop.json").write_text(json.dumps(LOOP), encoding="utf-16")
    (tmp_path / "unstable.json").write_text(json.dumps(LOOP | {"period": 5}))
    (tmp_path / "log.csv").write_text("k;y;u\n0;0,00;0,50\n1;0,50;0,25\n2;0,76;0,125\n")
    return tmp_path


def test_a_saved_design_passes_until_it_is_changed(deadbeat, files):
    deadbeat("design", "1/(s(s+1))", "-T", 1, "--digits", 30, "-o", "servo.json")
    outcome = deadbeat("verify", "servo.json")
    assert outcome.status == 0
    assert "18 of the document's 18 claims confirmed" in outcome.out
    path = files / "servo.json"
    path.write_text(path.read_text().replace('"0.418023293', '"0.418023294'))
    outcome = deadbeat("verify", "servo.json", "--format", "json")
    assert (outcome.status, outcome.json["passed"], outcome.json["stable"]) == (1, False, True)
    verdicts = {claim["name"]: claim["verdict"] for claim in outcome.json["claims"]}
    assert verdicts["characteristic"] == "fails"
    assert "FAILS" in deadbeat("verify", "servo.json").out


def test_a_foreign_loop(deadbeat, files):
    outcome = deadbeat("verify", "loop.json")
    assert outcome.status == 0
    assert "Plant: 1/s, continuous, order 1" in outcome.out
    assert deadbeat("verify", "loop.json", "--format", "json").json["plant_read"] in outcome.out
    assert "12.0411998266 dB" in outcome.out  # 20 log10(4)
    outcome = deadbeat("verify", "unstable.json")
    assert outcome.status == 1
    assert "UNSTABLE: its spectral radius is 1.5" in outcome.out


def test_a_table(deadbeat, files):
    outcome = deadbeat("verify", "loop.json", "--table", "log.csv")
    assert outcome.status == 1
    assert "line 4, column 2 ('y'), sample 2: printed 0.76, right value 0.75." in outcome.out
    options = "--tolerance", "0.01", "--format", "json"
    outcome = deadbeat("verify", "loop.json", "--table", "log.csv", *options)
    assert (outcome.status, outcome.json["table"]["cells"]) == (0, 6)
    assert deadbeat("verify", "loop.json", "--table", "log.csv", "--columns", "k,-,u").status == 0


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("--table log.csv", "needs its design"),
        ("log.csv", "needs its design"),
        ("loop.json --tolerance 1", "--tolerance is for a table"),
        ("loop.json --source barrett", "on its own"),
        ("loop.json --order 3", "on its own"),
        ("loop.json --digits 0", "number of digits"),
        ("missing.json", "Cannot read"),
        ("loop.json --table missing.csv", "Cannot read"),
        ("loop.json --table log.xlsx", "workbook"),
        ("loop.json --table log.csv --tolerance -1", "must not be negative"),
        ("loop.json --table log.csv --tolerance tight", "not a number"),
        ("loop.json --table log.csv --columns k,y,v", "--columns has 'v'"),
        ("loop.json --table log.csv --decimal dot", "point, comma"),
        ("loop.json --table log.csv --delimiter ;;", "one character"),
        ("loop.json --table log.csv --encoding latin99", "Unknown encoding"),
    ],
)
def test_bad_requests(deadbeat, files, arguments, phrase):
    assert deadbeat("verify", *arguments.split()).refused(phrase)


@pytest.mark.slow
def test_untested_claims_head_the_report_and_fail_a_strict_check(deadbeat, files):
    deadbeat("design", "1/(s+1)^4", "-T", "1e-3", "--digits", 15, "-o", "fast.json")
    outcome = deadbeat("verify", "fast.json")
    assert outcome.status == 0
    assert "claims UNTESTED: " in outcome.out.splitlines()[0]
    outcome = deadbeat("verify", "fast.json", "--strict", "--format", "json")
    assert (outcome.status, outcome.json["passed"]) == (1, False)
    assert next(iter(outcome.json)) == "untested"
    assert "overshoot_percent" in outcome.json["untested"]
    deadbeat("design", "1/(s+1)^4", "-T", "1e-3", "-o", "enough.json")
    assert deadbeat("verify", "enough.json", "--strict").status == 0
    assert deadbeat("verify", "--strict").refused("needs a design")
