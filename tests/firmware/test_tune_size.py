"""The stated size of `tune`, against counts taken from the exported source."""

import ast
import json

import derive
from deadbeat_cli.app import main
from derive.firmware.retuning.size import TuneSize
from derive.spelling import for_the_command

CURRENT_LOOP = "exp(-T s)/(L s + R)"


def test_the_size_is_that_of_the_source():
    made = derive.export(derive.design(CURRENT_LOOP, "T"), language="python")
    methods = (n for n in ast.walk(ast.parse(made.source)) if isinstance(n, ast.FunctionDef))
    tune = next(each for each in methods if each.name == "tune")
    values = (each.value for each in ast.walk(tune) if isinstance(each, ast.Assign))
    written = sum(isinstance(n, ast.BinOp | ast.Call) for value in values for n in ast.walk(value))
    size, own_lines = made.tune_size, tune.end_lineno - tune.lineno + 1
    assert size.operations == written
    assert size.loops == sum(isinstance(each, ast.For) for each in ast.walk(tune))
    # Its constants add a few lines.
    assert own_lines < size.lines < own_lines + 25
    assert not size.is_large and not any("schedule" in note for note in made.notes)


def test_only_a_symbolic_design_has_a_size(tmp_path, capsys):
    for period, has_tune in (("T", True), (1, False)):
        derive.design("1/s", period).save(path := tmp_path / "design.json")
        assert main(["export", str(path), "--format", "json"]) == 0
        assert ("tune_size" in json.loads(capsys.readouterr().out)) == has_tune


def test_a_large_tune_points_to_a_schedule():
    size = TuneSize(lines=8700, operations=12800, loops=13, step_operations=80)
    with for_the_command():
        (one,), (several,) = size.advice(["w"]), size.advice(["L", "w"])
    assert "160 times" in one and "--schedule w=FROM:TO" in one
    assert "--schedule NAME=FROM:TO" in several
