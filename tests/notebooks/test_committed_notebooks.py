import json
import re
import runpy
from pathlib import Path

import nbformat
import pytest

from derive.report.notebook.document import as_text, execute, from_markdown
from derive.text.linebreaks import SCREEN, width

FOLDER = Path(__file__).parents[2] / "notebooks"
NAMES = sorted(source.stem for source in FOLDER.glob("sources/*.md"))


def from_source(name):
    return from_markdown((FOLDER / "sources" / f"{name}.md").read_text(encoding="utf-8"))


def committed(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def results(notebook):
    """The outputs of each code cell."""
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def kinds(notebook):
    return [[sorted(output.get("data", ["text"])) for output in cell] for cell in results(notebook)]


def test_there_are_ten_and_each_has_a_source():
    assert len(NAMES) == 10
    assert sorted(notebook.stem for notebook in FOLDER.glob("*.ipynb")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_the_notebook_is_its_source(name):
    ours, theirs = (
        [(cell.id, cell.cell_type, cell.source) for cell in notebook.cells]
        for notebook in (from_source(name), committed(name))
    )
    assert ours == theirs, "Run: python notebooks/refresh.py"


@pytest.mark.parametrize("name", ["3-sampling", "4-transfer-functions"])
def test_a_derivation_needs_the_package_only_for_its_last_cell(name):
    *steps, check = (cell.source for cell in from_source(name).cells if cell.cell_type == "code")
    assert not re.search(r"\b(derive|verify)\b", "\n".join(steps))
    assert "import derive" in check and "assert" in check


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_notebook_runs_and_warns_of_nothing(name):
    notebook = from_source(name)
    execute(notebook)
    assert not [o for cell in results(notebook) for o in cell if o.get("name") == "stderr"]
    # The last cell of a notebook may say something else where there is no C compiler.
    assert kinds(notebook)[:-1] == kinds(committed(name))[:-1]


@pytest.mark.parametrize("name", NAMES)
def test_the_saved_results_are_clean(name):
    notebook = committed(name)
    nbformat.validate(notebook)
    assert len(as_text(notebook)) < 600_000
    assert all(not cell.metadata for cell in notebook.cells)
    for outputs in results(notebook):
        (output,) = outputs
        assert output.output_type != "error" and output.get("name") != "stderr"
        data = output.get("data", {})
        data.pop("image/png", None)
        assert not re.search(r"Warning|(?<![\w<)\]])/\w+/\w+/|0x[0-9a-f]{8}", json.dumps(output))
        assert width(data.get("text/latex", "")) <= SCREEN + 2


@pytest.mark.slow
def test_refreshing_keeps_a_notebook_whose_claim_fails(tmp_path, capsys):
    refresh = runpy.run_path(str(FOLDER / "refresh.py"))["main"]
    (tmp_path / "sources").mkdir()
    for name, code in {"false": "assert 1 + 1 == 3", "true": "1 + 1"}.items():
        (tmp_path / "sources" / f"{name}.md").write_text(f"Text.\n\n```python\n{code}\n```\n")
        (tmp_path / f"{name}.ipynb").write_text("old")
    assert refresh(tmp_path, ["other"]) == 2
    assert refresh(tmp_path, []) == 1
    assert "raised AssertionError, at `assert 1 + 1 == 3`" in capsys.readouterr().err
    assert (tmp_path / "false.ipynb").read_text() == "old"
    ((output,),) = results(nbformat.read(tmp_path / "true.ipynb", as_version=4))
    assert output.data["text/plain"] == "2"
