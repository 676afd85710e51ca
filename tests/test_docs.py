"""Every example in the README and the manual runs, and prints what the page says.

Each cure that one of their reports recommends is followed too.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest

from tests.printed_cures import follow_cures

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^ *```(\w*)(?: title="(.+?)")?\n(.*?)^ *```', re.MULTILINE | re.DOTALL)
RUN = {"console", "pycon", "python"}
SLOW = {"designing.md", "examples.md", "firmware.md", "tutorial.md"}


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, title, textwrap.dedent(text)) for kind, title, text in found]


def run_console(deadbeat, text):
    for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, _, shown = step.replace(" \\\n", " ").partition("\n")
        if command.startswith("deadbeat "):
            outcome = deadbeat(*shlex.split(command, comments=True)[1:])
            status, printed = outcome.status, outcome.out + outcome.err
            if command.startswith("deadbeat design "):
                follow_cures(deadbeat, shlex.split(command, comments=True)[1:], printed)
        elif os.name != "posix" or not shutil.which(command.split()[0]):
            continue  # Without cc or grep, the rest of the page still runs.
        else:
            done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
            status, printed = done.returncode, done.stdout + done.stderr
        assert status == 0 or re.search("UNSTABLE|NOT RECOVER|Error|FAILED", shown), (
            command,
            printed,
        )
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(shown or "...", printed, flags), (
            command,
            printed,
        )


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] if page.name in SLOW else [])
        for page in PAGES
        if RUN & {kind for kind, _, _ in blocks(page)}
    ],
)
def test_examples(page, deadbeat, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for _, title, text in blocks(page):
        if title:
            Path(title).write_text(text, encoding="utf-8")
    names = {}
    for kind, title, text in blocks(page):
        if kind == "console":
            run_console(deadbeat, text)
        elif kind == "python" and not title:
            exec(compile(text, page.name, "exec"), names)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            report = []
            failed, _ = doctest.DocTestRunner().run(example, out=report.append, clear_globs=False)
            assert not failed, "".join(report)
            names = example.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            words = (re.sub(r"[^\w -]", "", heading.lower()) for heading in headings)
            assert anchor in {each.replace(" ", "-") for each in words}, anchor


@pytest.mark.parametrize("index", ["README.md", "docs/index.md"])
def test_the_tables_list_every_page(index):
    text = (ROOT / index).read_text(encoding="utf-8")
    tables = "".join(line for line in text.splitlines() if line.startswith("|"))
    listed = re.findall(r"\]\((?:docs/)?(.+?)\)", tables)
    assert [page.name for page in PAGES[1:] if page.name not in [*listed, "index.md"]] == []
