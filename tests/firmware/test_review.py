"""What a firmware review looks for in exported C: bare numbers, and floats that serve as flags."""

import re
import shutil
import subprocess

import pytest

import derive
from tests.firmware.limited_exports import KINDS, QUICK, written

NUMBER = r"(?<![\w.])(?:0x[\dA-F]+|\d+\.?\d*(?:e[+-]?\d+)?)"
# Nothing, one, twice and half.
EVIDENT = {0, 1, 2, 0.5}
# A declaration names its numbers. An index or a case picks one of several, and a length in brackets
# is that of the array which it follows.
NAMED = (
    r"(?s)static const [^;]*;|const \w+ (exponent|splitter) = [^;]*;|#define \w+ \d+\n|enum \{.*?\}"
)
PLACES = r"\[\d+\]|case \d+:"


def code_of(source):
    return re.sub(r"(?s)/\*.*?\*/", "", source)


def bare_numbers(source):
    code = re.sub(f"{NAMED}|{PLACES}", "", code_of(source))
    return [x for x in re.findall(NUMBER, code) if x.startswith("0x") or float(x) not in EVIDENT]


def float_flags(source):
    """Floats that are tested for truth or equality, or that only ever take constant values."""
    code = code_of(source)
    lists = re.findall(r"(?m)^ +(?:float|double) ([\w,\s]+);", code)
    constant = rf"-?(?:{NUMBER}f?|c_[A-Z]\w*(?:\[\d+\])?)"
    found = []
    for name in {name for each in lists for name in re.findall(r"\w+", each)}:
        x = rf"(?<![\w.])(?:state->)?{name}\b"
        values = re.findall(rf"{x} = ([^;]*);", code)
        is_chosen = values and all(re.fullmatch(constant, value) for value in values)
        is_tested = re.search(rf"{x} [=!]=|[=!]= {x}|if \(!?{x}\)", code)
        # A code that a chain of tests passes along, as a status would be.
        is_picked = re.search(rf"\) {x} = (?:[3-9]|\d\d+)\.0f?;", code)
        if is_tested or is_picked or (is_chosen and re.search(rf"{x} [<>]", code)):
            found.append(name)
    return found


def test_the_scans_find_what_they_look_for():
    source = """
    float tuned;
    float mode, x;
    static const float c_GAIN = 3.5f; /* 7 */
    if (state->tuned != 9876543.0f) return 1;
    mode = 1.0f;
    if (mode > 0.0f) x = c_GAIN * y[3] + 1e-25f + c_down(y, 13) + 0x10;
    """
    assert bare_numbers(source) == ["9876543.0", "1e-25", "13", "0x10"]
    assert sorted(float_flags(source)) == ["mode", "tuned"]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_there_is_no_bare_number_and_no_float_as_a_flag(kind):
    source = written(kind).export.source
    assert (bare_numbers(source), float_flags(source)) == ([], [])


@pytest.mark.parametrize("kind", QUICK, ids=str)
def test_each_header_is_included_once_and_before_any_code(kind):
    lines = [line for line in code_of(written(kind).export.source).splitlines() if line]
    includes = [line for line in lines if line.startswith("#include")]
    assert lines[: len(includes)] == includes == sorted(set(includes))


def test_there_is_no_bare_number_without_limits_or_in_a_header(every_export):
    sources = [export.source for each in every_export.values() for export, _ in each.values()]
    scales = {"x": 1, "y": 3}
    apart = derive.export("(0.3z+0.1)/(z-0.7)", c_type="int16", full_scale=scales, header="c.h")
    for source in (*sources, apart.source, apart.header):
        assert (bare_numbers(source), float_flags(source)) == ([], [])
    assert "goes on from the output y. */" in apart.header


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cppcheck"), reason="needs cppcheck")
def test_cppcheck_finds_nothing(tmp_path):
    for kind in QUICK:
        (tmp_path / f"{kind}.c").write_text(written(kind).export.source)
    checks = ["--enable=warning,style,performance,portability", "--std=c99", "--error-exitcode=1"]
    done = subprocess.run(["cppcheck", "-q", *checks, "."], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
