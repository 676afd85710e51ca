"""Python users are told keywords, and users of the command are told flags."""

import ast
import inspect
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pkgutil import resolve_name

import pytest
import typer

import derive
import verify
from deadbeat_cli.app import COMMANDS, _application
from derive.methods.by_name import DesignOptions
from derive.spelling import TASKS, for_the_command, option, task
from tests.test_layout import SOURCES

FLAG = re.compile(
    rf"(?<![\w-])--([a-z{{]|$)|(?<= )-[To] |(?<!No )(?<! a )\bdeadbeat ({'|'.join(COMMANDS)})\b"
)
# A method's record, and the options that records share, hold the help of the command.
LIBRARY = {
    name: source
    for name, source in SOURCES.items()
    if name.startswith(("derive.", "verify.")) and name != "derive.spelling"
    if not re.fullmatch(r"derive\.methods\.(\w+\.record|shared_options)", name)
}


@cache
def parsed(name):
    return ast.parse(SOURCES[name])


def flags_in(tree):
    explaining = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = (n for n in ast.walk(tree) if isinstance(n, ast.Constant) and n not in explaining)
    return [text.value for text in texts if FLAG.search(str(text.value))]


def calls(tree, *names):
    found = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in found if getattr(call.func, "id", None) in names]


def spelling_modules():
    return [name for name, source in SOURCES.items() if "derive.spelling import" in source]


def test_no_library_string_names_a_flag():
    assert len(flags_in(ast.parse('print("Add --integral.", f"Add --{name}.")'))) == 2
    likely = (name for name, source in LIBRARY.items() if FLAG.search(source))
    assert {name: found for name in likely if (found := flags_in(parsed(name)))} == {}


def test_nothing_is_spelled_on_import():
    early = [
        (name, statement.lineno)
        for name in spelling_modules()
        for top in parsed(name).body
        if isinstance(top, ast.ClassDef | ast.Assign | ast.AnnAssign)
        for statement in (top.body if isinstance(top, ast.ClassDef) else [top])
        if not isinstance(statement, ast.FunctionDef) and calls(statement, "option", "task")
    ]
    assert early == []


def test_every_option_that_is_named_exists_both_ways():
    commands = typer.main.get_command(_application()).commands.values()
    flags = {flag for command in commands for each in command.params for flag in each.opts}
    public = [getattr(package, name) for package in (derive, verify) for name in package.__all__]
    keywords = set(DesignOptions.__annotations__)
    for function in filter(inspect.isfunction, public):
        keywords.update(inspect.signature(function).parameters)
    named = set()
    for name in spelling_modules():
        for call in calls(parsed(name), "option", "task"):
            named.update(each.arg for each in call.keywords if each.arg)
            first = [each.value for each in call.args if isinstance(each, ast.Constant)]
            if call.func.id == "option":
                named.update(first)
            else:
                assert {*first} <= TASKS.keys()
    assert {"values", "integral"} <= named and named - keywords == set()
    with for_the_command():
        assert {*map(option, named)} - flags == set()


def test_every_task_names_a_function():
    for _, function in TASKS.values():
        assert callable(resolve_name(function.replace("Design", "derive.Design").split("(")[0]))


@pytest.mark.parametrize(
    ("given", "python", "command"),
    [
        ({"integral": True}, "integral=True", "--integral"),
        ({"period": 0.02}, "period=0.02", "-T 0.02"),
        ({"values": {"L": ...}}, 'values={"L": ...}', "--set L=VALUE"),
        ({"poles": "0, 0.5", "step": 3}, 'poles="0, 0.5", step=3', '--poles "0, 0.5" --step 3'),
        (
            {"full_scale": {"y": 2, "u": 10}},
            'full_scale={"y": 2, "u": 10}',
            "--full-scale y=2 --full-scale u=10",
        ),
    ],
)
def test_an_option_and_its_value(given, python, command):
    assert option(**given) == python
    with for_the_command():
        assert option(**given) == command


def test_the_same_refusal_speaks_to_each_caller(deadbeat):
    assert deadbeat("design", "1/s").refused("such as -T 0.02")
    with pytest.raises(derive.DeadbeatError, match=r"such as period=0\.02") as refusal:
        derive.design("1/s")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_a_command_leaves_other_threads_their_keywords():
    with for_the_command(), ThreadPoolExecutor(1) as pool:
        assert pool.submit(task, "robust").result() == "derive.robust"
        assert task("robust") == "deadbeat robust"


def test_an_option_that_a_method_lacks_is_named_as_it_was_typed():
    with pytest.raises(derive.DeadbeatError, match="no option `lead_angle`; it belongs to lead"):
        derive.design("1/s", 1, lead_angle=30)
    with for_the_command(), pytest.raises(derive.DeadbeatError, match="no option --lead-angle;"):
        derive.design("1/s", 1, lead_angle=30)
