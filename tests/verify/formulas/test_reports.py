"""`deadbeat verify` on formulas: its lines, its JSON, its exit status, and the typeset result."""

import json
import re

import pytest

from verify import check_formulas

SLIPPED = "a = exp(T)\nzoh(1/(s + 1)) = (1 - a)/(z - a)  # the lag\nb = 2\nc + \n"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(text, name="paper.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return name

    return save


def test_an_editor_can_follow_each_message(deadbeat, saved):
    outcome = deadbeat("verify", saved(SLIPPED))
    assert outcome.status == 1
    assert re.findall(r"^paper.txt:(\d): (\w+)", outcome.out, re.M) == [
        ("2", "FAILS"),
        ("1", "mend"),
        ("3", "b"),
        ("4", "not"),
    ]
    assert "mend: a = exp(-T)" in outcome.out and "write == for its =" in outcome.out


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n")])
def test_the_json_has_the_verdict_the_point_and_the_mend(deadbeat, saved, encoding, end):
    name = saved(SLIPPED.replace("\n", end), encoding=encoding)
    document = json.loads(deadbeat("verify", name, "--format", "json").out)
    [claim] = document["claims"]
    assert (claim["line"], claim["label"], claim["verdict"]) == (2, "the lag", "fails")
    assert claim["mend"] == {"line": 1, "text": "a = exp(-T)"}
    assert set(claim["point"]) == {"T", "z"} and document["passed"] is False
    assert [unread["line"] for unread in document["unread"]] == [4]


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["zoh(1/s) = T/(z - 1)"], 0),
        (["-zoh(1/s) = T/(z - 1)"], 1),
        (["sqrt((a - b)^2) = a - b", "--assume", "a > b"], 0),
        (["zoh(1/s) = 1/(z - 1)", "--set", "T=1"], 0),
        (["Y(z)/U(z) = 1"], 0),
        (["Y(z)/U(z) = 1", "--strict"], 1),
        (["a = 1"], 2),
        (["a + = 1"], 2),
        (["a + a = 2 a", "--max-input", "1"], 2),
        (["missing.txt"], 2),
    ],
)
def test_the_exit_status(deadbeat, words, status):
    assert deadbeat("verify", *words).status == status


def test_a_misspelt_name_that_leaves_no_claim_is_named(deadbeat, saved):
    outcome = deadbeat("verify", saved("Gz = zoh(1/s)\nGzz = T/(z - 1)\n"))
    assert outcome.status == 2 and "paper.txt:2: Gzz is defined here" in outcome.err


def test_a_file_that_reads_as_a_loop_stays_one(deadbeat, saved):
    loop = 'plant = "1/(s+1)"\nperiod = 1\ncontroller = "1"\n'
    assert "claims: " not in (outcome := deadbeat("verify", saved(loop))).out
    assert outcome.status == 0 and "stable" in outcome.out.lower()
    assert "not valid TOML" in deadbeat("verify", saved(loop + "oops")).err


def test_a_paper_is_mended_in_its_own_notation(saved):
    paper = (
        "% deadbeat: H(z) = zoh(1/s^2)\n"
        "\\begin{equation}\n  H(z) = \\frac{T^2 (z-1)}{2 (z-1)^2} \\label{hold}\n\\end{equation}\n"
    )
    [claim] = check_formulas(saved(paper, "paper.tex")).claims
    assert (claim.label, claim.mend.line) == ("hold", 3)
    assert claim.mend.text == "  H(z) = \\frac{T^2 (z+1)}{2 (z-1)^2} \\label{hold}"


def test_in_jupyter_formulas_are_typeset_and_text_stays_text():
    label = r"}$ <b> \href{x} 50%"
    latex = check_formulas(f"zoh(1/s) = T/(z + 1)  # {label}\n")._repr_latex_()
    assert r"\dfrac{T}{z + 1}" in latex and r"\dfrac{T}{z - 1}" in latex
    assert not re.search(r"<|\\href|(?<!\\)[$%]", latex[1:-1])
    assert len(re.findall(r"(?<!\\)\{", latex)) == len(re.findall(r"(?<!\\)\}", latex))


def test_a_mend_in_another_line_that_does_as_well_is_given_too(deadbeat, saved):
    name = saved("P = b/(z (z - a))\nC = z (z - a)/(b (z^2 + 1))\nC P/(1 + C P) = z^-2\n")
    out = deadbeat("verify", name).out
    assert "paper.txt:2: or mend: C = z (z - a)/(b (z^2 - 1))" in out
    assert out.count("mend:") == 2
    mend = check_formulas(name).document()["claims"][0]["mend"]
    assert (mend["line"], [rival["line"] for rival in mend["rivals"]]) == (3, [2])


@pytest.mark.parametrize(
    ("middle", "verdicts"),
    [("Y(s)/U(s) =", []), ("Y(s)/U(s) ==", ["untested"]), ("P(s)/(1 + P(s)) =", ["untested"])],
)
def test_naming_the_signals_of_a_definition_is_no_claim(middle, verdicts):
    check = check_formulas(f"G(s) = {middle} 1/(s + a)\nG(0) = 1/a")
    assert [claim.verdict for claim in check.claims] == [*verdicts, "confirmed"]
