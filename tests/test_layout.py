import ast
import graphlib
import re
import subprocess
import sys
import typing
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

import derive
import verify
from deadbeat_cli import choices
from derive.codegen.tokens import C_TYPES
from derive.controllers.kinds import KINDS
from derive.controllers.state_feedback import COMMANDS
from derive.designs.method import PlantOptions, declared
from derive.documents.symbolic_entries import FORMULA_OPTIONS
from derive.firmware.export import EXPORT_TYPES, LANGUAGES
from derive.methods.catalogue import METHODS, LoopOptions
from derive.methods.shared_options import ModelOption
from derive.methods.state_feedback.record import StateFeedbackOptions
from derive.prediction.for_plant import MODELS
from derive.prediction.forms import FORMS
from derive.sampling.transfer import EXTRA_ZEROS
from derive.text import named_form, recommended

ROOT = Path(__file__).parent.parent
# Each may import only those after it. A module belongs to the longest name that it starts with.
LAYERS = [
    "deadbeat",
    "deadbeat_cli",
    "verify",
    "derive",
    "derive.report",
    "derive.firmware",
    "derive.studies",
    "derive.methods",
    "derive.designs",
    "derive.analysis",
    "derive.prediction",
    "derive.connections",
    "derive.documents",
    "derive.transforms",
    "derive.sampling",
    "derive.reading",
    "derive.documents.records",
    "derive.model",
    "derive.controllers",
    "derive.kernels",
    "derive.codegen",
    "derive.text",
    "derive.arithmetic",
    "derive.errors",
    "derive.spelling",
    "derive.limits",
    "derive.caching",
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in LAYERS[:4]
    for path in (ROOT / package).rglob("*.py")
}


def imports(source):
    """Those for types and inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


SOURCES = {name: path.read_text(encoding="utf-8") for name, path in MODULES.items()}
IMPORTS = {name: set(imports(source)) for name, source in SOURCES.items()}


def layer(module):
    owners = [name for name in LAYERS if f"{module}.".startswith(f"{name}.")]
    return LAYERS.index(max(owners, key=len)) if owners else len(LAYERS)


def upward(module, imported):
    return {name for name in imported if layer(name) < layer(module)}


def test_imports_point_down():
    assert {name: found for name in IMPORTS if (found := upward(name, IMPORTS[name]))} == {}


@pytest.mark.parametrize(
    "line", ["from derive import design", "import derive", "from derive import designs"]
)
def test_an_import_of_the_front_counts_as_upward(line):
    assert upward("derive.model.discrete", imports(line))


def test_there_is_no_import_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= MODULES.keys()


def test_no_subpackage_has_the_name_of_a_public_function():
    for package in (derive, verify):
        assert [name for name in package.__all__ if f"{package.__name__}.{name}" in MODULES] == []


def test_no_folder_holds_over_twenty_modules():
    folders = Counter(path.parent for path in MODULES.values() if path.name != "__init__.py")
    assert {folder: count for folder, count in folders.items() if count > 20} == {}


def test_no_class_name_has_two_meanings_in_derive():
    library = "\n".join(source for name, source in SOURCES.items() if name.startswith("derive"))
    classes = Counter(re.findall(r"^class (\w+)", library, re.MULTILINE))
    assert [name for name, count in classes.items() if count > 1] == []


def test_the_reference_is_mpmath_and_gmpy2_alone():
    allowed = {*sys.stdlib_module_names, "mpmath", "gmpy2"}
    for name in (name for name in IMPORTS if name.startswith("verify.reference")):
        for module in IMPORTS[name]:
            assert module.startswith("verify.reference") or module.split(".")[0] in allowed, name


def test_nothing_asks_which_kind_of_law_it_has():
    question = re.compile(rf"isinstance\(.*\b({'|'.join(kind.__name__ for kind in KINDS)})\b")
    assert [name for name, source in SOURCES.items() if question.search(source)] == []


def test_the_command_line_offers_the_choices_and_options_of_the_library():
    stated = {
        choices.Model: MODELS,
        declared(ModelOption)["model"][0]: MODELS,
        declared(StateFeedbackOptions)["command"][0].__args__[0]: COMMANDS,
        choices.ExtraZeros: EXTRA_ZEROS,
        choices.PredictorForm: FORMS,
        choices.ClosedForm: named_form.FORMS,
        choices.Language: LANGUAGES,
        choices.CType: C_TYPES,
        choices.ExportType: EXPORT_TYPES,
    }
    for offered, known in stated.items():
        assert set(typing.get_args(offered)) == set(known)


def test_type_checkers_know_the_options_of_every_method():
    taken = {name for method in METHODS.values() for name in method.declared}
    assert taken | {*declared(PlantOptions)} == {*LoopOptions.__annotations__}


def test_a_document_in_symbols_reads_every_option_that_may_hold_them():
    saved = {
        key
        for method in METHODS.values()
        for key, keyword in method.keywords.items()
        if method.kernel and method.declared[keyword].saved == "formulas"
    }
    need_numbers = {"max_input", "max_noise_gain", "max_overshoot", "max_sensitivity", "tolerate"}
    assert saved - need_numbers == FORMULA_OPTIONS - {"prewarp"}


def test_the_architecture_page_lists_the_layers_in_their_order():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").partition("\n## ")[0]
    rows = re.findall(r"^\| `([\w.]+)` \|", page, re.MULTILINE)
    packages = [name for name in LAYERS if MODULES[name].name == "__init__.py" and name != "derive"]
    assert [name for name in rows if name != "verify.reference"] == packages


@cache
def code_and_messages(path):
    """Comments and docstrings only explain, and need no change for the package to work."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.unparse(tree)


def naming(method):
    """What counts as naming a method: an import from its folder, its public function, or its name.

    A name that is also a plain word, such as pi, or that of a kind of law, counts only after
    "method" in the same sentence, or beside a comparison with a method.
    """
    name, function = re.escape(method.name), method.name.replace("-", "_")
    ways = [re.escape(method.folder) + r"\b", rf"\bmethods? (\S+ (or|and) )?{name}\b"]
    ways += [rf"method (==|!=|in|not in) [^:\n]*'{name}'", rf"derive\.{function}\("]
    if method.name not in ("pi", "pid", "lead", "direct", "predictor", "multivariable"):
        ways.append(rf"\b{name}\b")
    return re.compile("|".join(ways))


def test_a_method_is_named_in_few_files_outside_its_folder():
    paths = [p for top in ("derive", "deadbeat_cli") for p in (ROOT / top).rglob("*.*")]
    texts = {p: p.read_text(encoding="utf-8") for p in paths if p.suffix in (".py", ".md")}
    for method in METHODS.values():
        folder, named = ROOT.joinpath(*method.folder.split(".")), naming(method)
        words = re.compile(rf"\b({method.name}|{method.name.replace('-', '_')}|{method.folder})\b")
        likely = [p for p in texts if folder not in p.parents and words.search(texts[p])]
        files = [p.name for p in likely if named.search(code_and_messages(p))]
        assert {"catalogue.py", "public.py"} <= {*files} and len(files) <= 4, (method.name, files)


def test_messages_recommend_methods_that_exist():
    assert {v for name, v in vars(recommended).items() if name.isupper()} <= METHODS.keys()


def output_and_modules(*arguments):
    code = "import sys; from deadbeat_cli.app import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def test_a_report_loads_neither_export_nor_the_studies():
    output = output_and_modules("design", "1/s", "-T", "1")
    assert "Control law" in output
    assert not {"derive.public", "derive.firmware", "derive.studies"} & set(output.split())


def test_help_loads_no_mathematics():
    output = output_and_modules("--help")
    assert "Usage: deadbeat" in output
    loaded = set(output.split())
    assert not {"sympy", "numpy", "mpmath", "flint", "derive.public", "derive.arithmetic"} & loaded
