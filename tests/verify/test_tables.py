"""Tables are made here with `decimal`, from the closed form of the loop, not by the reference."""

from decimal import ROUND_DOWN, Decimal

import pytest

from derive import DeadbeatError
from verify.table.check import check_table

# y[k+1] = y[k] + T u[k] with u = K (r - y) gives y = 1 - (1 - K T)^k.
LOOP = {"plant": "1/s", "period": "0.02", "controller": {"R": ["1"], "S": ["77.7"]}}
POLE = 1 - Decimal("77.7") * Decimal("0.02")
ROWS = [(k, 1 - POLE**k, Decimal("77.7") * POLE**k) for k in range(12)]


def text(header="k,y,u", row="{k},{y:.4f},{u:.4f}", rows=ROWS):
    lines = [row.format(k=k, y=y, u=u, t=k * Decimal("0.02"), ms=20 * k) for k, y, u in rows]
    return "\n".join([header] * bool(header) + lines) + "\n"


@pytest.fixture
def check(tmp_path):
    def run(content, design=LOOP, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return check_table(design, path, **options)

    return run


GERMAN = text("Zeit;Ausgang °;Stellgröße", "{t};{y:.4f};{u:.4f}").replace(".", ",")
READABLE = {
    "plain": text(),
    "no header": text(""),
    "no header, seconds": text("", "{t},{y:.4f},{u:.4f}"),
    "no header, milliseconds": text("", "{ms},{y:.4f},{u:.4f}"),
    "no clock": text("y,u", "{y:.4f},{u:.4f}"),
    "any case and order": text("INPUT,Sample,Output", "{u:.4f},{k},{y:.4f}"),
    "units": text("Time (ms),Measured y[k] (V),Controller output", "{ms},{y:.4f},{u:.4f}"),
    "unit in the name": text("t_ms,y,u", "{ms},{y:.4f},{u:.4f}"),
    "row of units": text("time,y,u\nms,V,V", "{ms},{y:.4f},{u:.4f}"),
    "jitter": text("time [us],y,u", "{ms}013,{y:.4f},{u:.4f}"),
    "other columns": text("k,t,error,y,u,note", "{k},{t},9,{y:.4f},{u:.4f},ok"),
    "reference": text("k,reference input,y,u", "{k},1,{y:.4f},{u:.4f}"),
    "title and footer": "Run 3, 12 May\nPeriod,0.02\n\n" + text() + ",,\n\nTotal,11,50\nEnd\n",
    "numpy header": text("# k y u", "{k:>4} {y:12.4e}   {u:12.4e}"),
    "tabs": text().replace(",", "\t"),
    "markdown": text("| k | y | u |\n|---|---|---|", "| {k} | {y:.4f} | {u:.4f} |"),
    "quoted decimal commas": text(row='{k},"{y:.4f}","{u:.4f}"').replace(".", ","),
    "declared delimiter": "sep=;\n" + text().replace(",", ";"),
    "exponents": text(row="{k},{y:.2E},{u:.5E}"),
    "unicode minus": text().replace("-", "−"),
    "margin of empty cells": text(",k,y,u,", ",{k},{y:.4f},{u:.4f},"),
    "newest first": text(rows=ROWS[::-1]),
    "windows": b"\xef\xbb\xbf" + text().replace("\n", "\r\n").encode(),
    "utf-16": text().replace(",", "\t").encode("utf-16"),
    "code page": GERMAN.encode("cp1252"),
}


@pytest.mark.parametrize("content", READABLE.values(), ids=READABLE)
def test_a_table_reads_however_it_was_saved(check, content):
    result = check(content)
    assert (result.passed, result.cells, result.untested) == (True, 24, 0)


def test_the_first_cell_that_departs_is_named(check):
    content = "Title\n\n" + text().replace("1.1700", "1.1701").replace("-0.3820", "-0.5")
    result = check(content)
    first = result.first_departure
    assert (first.line, first.column, first.column_number, first.sample) == (7, "y", 2, 3)
    assert (first.printed, first.value) == ("1.1701", "1.1700315")
    assert (result.passed, result.departures) == (False, 2)


def test_every_last_digit_counts_in_both_directions(check):
    for index, (k, y, u) in enumerate(ROWS):
        for change in (Decimal("0.0001"), Decimal("-0.0001")):
            rows = [*ROWS[:index], (k, y + change, u), *ROWS[index + 1 :]]
            assert check(text(rows=rows)).first_departure.sample == k


def test_a_column_may_have_its_digits_cut_off(check):
    rows = [(k, y.quantize(Decimal("0.0001"), ROUND_DOWN), u) for k, y, u in ROWS]
    result = check(text(rows=rows))
    assert result.passed
    assert "Digits are cut off, not rounded, in 'y'" in result.notes


def test_a_tolerance_replaces_the_printed_precision(check):
    noisy = text(row="{k},{y:.9f},{u:.9f}", rows=[(k, y + Decimal("1e-6"), u) for k, y, u in ROWS])
    assert not check(noisy).passed
    assert check(noisy, tolerance="2e-6").passed
    assert not check(noisy, tolerance=5e-7).passed


def test_a_log_may_start_late_skip_samples_and_leave_cells_blank(check):
    result = check(text(rows=ROWS[3:6] + ROWS[9:]).replace("1.1700", ""))
    assert (result.passed, result.cells) == (True, 11)


def test_the_reference_column_drives_the_loop(check):
    # With K T = 1 the output is the reference one sample late.
    design = LOOP | {"controller": {"R": [1], "S": [50]}}
    assert check("k,y,u,r\n0,0,100,2\n1,2.0,-150,-1\n2,-1.0,50,0\n3,0.0,0,0\n", design).passed
    assert not check("k,y,u,r\n0,0,100,2\n1,2.0,-150,-1\n2,1.0,50,0\n", design).passed


@pytest.mark.parametrize("word", ["nan", "-inf", "#DIV/0!"])
def test_a_cell_that_is_not_finite_departs(check, word):
    assert check(text(row="{k},{y:.4f}," + word)).first_departure.printed == word


def test_several_outputs_and_inputs(check):
    plant = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 2]], "C": [[1, 0], [0, 1]]}
    zero = [[0, 0], [0, 0]]
    law = {"P": [[[1, 0], [0, "0.5"]], zero], "E": [[[1, 0], [0, 1]]]}
    design = {"plant": plant, "period": 1, "controller": law | {"hold_gain": [], "hold_input": []}}
    assert check("0,0,0,1.0,0.5\n1,1.0,1.0,0,0\n", design).cells == 8
    assert check("k,u2,u1,y2\n0,0.5,1.0,0\n1,0.0,0.0,1.0\n", design).passed
    assert not check("k,u1,u2,y2\n0,0.5,1.0,0\n1,0.0,0.0,1.0\n", design).passed
    assert check("k,r1,r2,y1,y2\n0,3,0,0,0\n1,3,0,3.0,0.0\n", design).passed


ROUNDED = {"plant": "3/s", "period": "1", "digits": 6}
ROUNDED |= {"controller": {"R": ["1"], "S": ["0.333333"], "T": ["0.333333"]}}


def test_a_table_may_follow_the_design_before_it_was_rounded(check):
    rows = "".join(f"{k},1.000000000,0.0000E-10\n" for k in range(1, 300))
    result = check("k,y,u\n" + rows, ROUNDED)
    assert result.passed
    assert result.within_rounding > 0 == result.untested
    for sample in (5, 250):
        wrong = rows.replace(f"\n{sample},1.000000000", f"\n{sample},1.000010000")
        assert check("k,y,u\n" + wrong, ROUNDED).first_departure.sample == sample


def test_an_unstable_response_is_still_held_to_its_digits(check):
    gain = "2.01" + "0" * 17
    design = {"plant": "1/s", "period": 1, "digits": 20, "controller": {"R": ["1"], "S": [gain]}}
    rows = [(k, 1 - Decimal("-1.01") ** k, 0) for k in range(0, 900, 7)]
    assert check(text("k,y", "{k},{y:.12E}", rows), design).passed
    rows[-1] = (rows[-1][0], rows[-1][1] * Decimal("1.0000001"), 0)
    assert check(text("k,y", "{k},{y:.12E}", rows), design).first_departure.sample == 896


@pytest.mark.parametrize(
    ("content", "phrase", "options"),
    [
        ("k;y\n1;1,554\n3;1,170\n", "decimal=", {"decimal": "comma"}),
        (text("t,y,u"), "may be in s or in k", {"columns": "k,y,u"}),
        (text("k,u,angle", "{k},{u:.4f},{y:.4f}"), "'angle'", {"columns": "k,u,y"}),
        (text("k,y,y sim,u", "{k},{y:.4f},7,{u:.4f}"), "'y sim'", {"columns": "k,y,-,u"}),
        (text("k,y,r", "1{k:02},{y:.4f},1"), "`origin`", {"origin": 100}),
        (text().replace(",", ":"), "`delimiter`", {"delimiter": ":"}),
        (text().encode("cp500"), "`encoding`", {"encoding": "cp500"}),
    ],
)
def test_a_message_names_the_option_that_settles_it(check, content, phrase, options):
    with pytest.raises(DeadbeatError, match=phrase):
        check(content)
    assert check(content, **options).passed


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("", "nothing to compare"),
        ("k,y,u\n", "nothing to compare"),
        ("y\n0\n0.5\n1\n", "only one column"),
        ("0\n0.5\n1\n", "only one column"),
        ("k,y,u\n0,,\n1,,\n", "no output or input"),
        ("k,r\n0,1\n1,1\n", "no output or input"),
        (text(row="{k},{y:.4f},{u:.4f} V"), "Line 2, 'u'"),
        (text().replace("\n3,", "\nthree,"), "Line 5, 'k'"),
        (text().replace(".", ","), "Line 2 of the table has 5 cells"),
        (text() + text(), "both sample 0"),
        ("time (s),y\n0,0\n0.03,1\n", "does not fall on a sample"),
        ("k,y\n0,0\n1000001,1\n", "limits"),
        ("k,y\n0,1e99999999\n", "exponent"),
        ('k,y\n0,"0\n1,1\n2,1\n', "quotation mark"),
        ("k,y,r\n0,0,1\n2,1,1\n", "missing at sample 1"),
        (b"PK\x03\x04\x14\x00\x06\x01", "Save it as CSV"),
    ],
)
def test_what_cannot_be_compared_is_an_error(check, content, phrase):
    with pytest.raises(DeadbeatError, match=phrase):
        check(content)
