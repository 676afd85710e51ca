"""Each report says how it read the plant."""

import pytest

PLANT = ["2/(4s+2)", "-T", "100ms"]
LINE = "2/(4*s + 2), continuous, order 1, no delay, period 0.1 s."


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["design", *PLANT],
        ["sample", *PLANT],
        ["equations", "--plant", *PLANT],
        ["sweep", "2/(4s+2)", "-T", "100ms,1"],
        ["notebook", "--plant", *PLANT, "-o", "lag.ipynb"],
        ["structures", "lag.json"],
        ["wordlength", "lag.json", "--structure", "direct", "--max-bits", 12],
        ["export", "lag.json", "-o", "lag.c"],
        ["verify", "lag.json"],
    ],
    ids=lambda command: command[0],
)
def test_in_text_and_in_json(command, deadbeat, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deadbeat("design", *PLANT, "-o", "lag.json")
    assert LINE in deadbeat(*command).out
    assert LINE in deadbeat(*command, "--format", "json").out


@pytest.mark.parametrize(
    ("plant", "names", "hint"),
    [
        ("1/(L*s+R+j*w*L)", "L, R, j, w", "not as the imaginary unit"),
        ("1/(T*s+1)", "T", "T is a free symbol, not the period"),
    ],
)
def test_a_design_opens_with_its_free_symbols(plant, names, hint, deadbeat):
    opening = " ".join(deadbeat("design", plant, "-T", "100us").out.split("Control law")[0].split())
    assert f" {names}." in opening
    assert hint in opening


def test_a_period_in_numbers_is_said_to_leave_t_unset(deadbeat):
    words = "design", "exp(-T s)/(0.002 s + 0.5)", "-T", "100us"
    assert "--set T=0.0001" in deadbeat(*words).out
    assert "the period does not set T" in deadbeat(*words, "--max-sensitivity", 2).err
