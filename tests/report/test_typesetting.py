import re
import shutil
import subprocess
import warnings

import mpmath
import numpy
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.designs.display import escaped
from derive.text.linebreaks import SCREEN, broken, width

TENTH_ORDER = "1/(" + "".join(f"(s+{pole})" for pole in range(1, 11)) + ")"

# Measured with pdfTeX's \settowidth, in a 10 pt article.
POINTS = {
    r"g_{0}^{2} k_{1} + 2 g_{0} g_{11} k_{2} - C_{1}": 92.6,
    r"1.5 \cdot 10^{-7}\,z^{-1} - 0.367879\,z^{-12}": 129.7,
    r"\frac{r - C_{1} - (g_{0} k_{1} + k_{2}) U_{0}}{k_{1}}": 103.2,
    r"\left(1 - e^{- T a}\right) \cos{\left(T \omega \right)}": 86.2,
    r"\begin{bmatrix}1 & 0.25 & T \\ -100 & 0 & 1\end{bmatrix}": 78.3,
}


@pytest.mark.parametrize(("latex", "points"), POINTS.items())
def test_the_width_is_close_to_what_tex_measures(latex, points):
    assert 10 * width(latex) == pytest.approx(points, rel=0.15)


def content(latex):
    """A formula without what only lays it out."""
    return re.sub(r"\\(left|right|big[lr]|(begin|end)\{aligned\}|\\)|[&\s]", "", latex)


def is_balanced(line):
    pairs = [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")]
    return all(line.count(opening) == line.count(closing) for opening, closing in pairs)


formulas = st.recursive(
    st.sampled_from(["a", "g_{10}^{2}", "0.25", r"\omega", "e^{- T a}"]),
    lambda parts: st.one_of(
        st.lists(parts, min_size=2, max_size=9).map(" + ".join),
        parts.map(lambda inner: rf"k_{{1}} \left({inner}\right)"),
        parts.map(lambda inner: rf"\frac{{{inner}}}{{T - 1}}"),
    ),
    max_leaves=40,
)


@pytest.mark.slow
@given(formulas, st.integers(15, 40))
def test_breaking_loses_nothing_and_cuts_no_group(latex, room):
    lines = broken(latex, room)
    assert content("".join(lines)) == content(latex)
    assert all(is_balanced(line) and width(line) <= room for line in lines)


@pytest.mark.parametrize(
    "make",
    [
        lambda: derive.plant(TENTH_ORDER),
        lambda: derive.plant(TENTH_ORDER).state_space(),
        lambda: derive.plant([[TENTH_ORDER, "1/s"], [1, TENTH_ORDER]]),
        lambda: derive.sample(TENTH_ORDER, 0.013, method="tustin"),
        lambda: derive.sample(derive.plant(TENTH_ORDER).state_space(), 0.1),
        lambda: derive.sample("1/((s+a)(s+b)(s+c))", "T"),
        lambda: derive.ripple_free("1/(s+1)^6", 1).controller,
        lambda: derive.state_feedback("1/(s+1)^6", 1).controller,
        lambda: derive.predictor(10).equations(),
        lambda: derive.show(derive.predictor(4).U[3], v=numpy.linspace(0, 1, 30)),
    ],
)
def test_what_jupyter_shows_fits_its_page(make):
    latex = make()._repr_latex_().strip("$")
    assert is_balanced(latex) and r"\\" in latex
    assert width(latex) <= SCREEN + 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tex_sets_the_equations_within_an_article(tmp_path):
    samples = [
        derive.predictor(3).equations("explicit"),
        derive.predictor(5).equations("expanded"),
        derive.predictor(12).equations(),
        derive.plant_equations("1/(s+1)^4", 0.001, form="explicit"),
        derive.plant_equations("1/((s+a)(s+b))", "T", form="expanded"),
    ]
    body = "\n".join(sample.latex() for sample in samples)
    preamble = r"\documentclass{article}\usepackage{amsmath}\allowdisplaybreaks\begin{document}"
    (tmp_path / "laws.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "laws.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


def test_a_wide_matrix_keeps_every_entry_in_its_place():
    matrix = sympy.Matrix(2, 14, range(10_000, 10_028))
    rows = derive.show(M=matrix).rows
    blocks = [numpy.array(re.findall(r"\d{5}", right), int).reshape(2, -1) for _, right in rows]
    assert len(blocks) > 1 and numpy.hstack(blocks).tolist() == matrix.tolist()


def test_show_rounds_only_when_asked_and_keeps_trailing_zeros():
    def shown(value, **options):
        return derive.show(x=value, **options).rows[0][1]

    assert shown(sympy.pi) == r"\pi"
    assert shown(sympy.pi, digits=4) == "3.142"
    assert shown(sympy.Float("0.4180", 4)) == "0.4180"
    assert shown(0.1) == "0.1"
    assert shown(-1.23456e-9, digits=3) == r"-1.23 \cdot 10^{-9}"
    with mpmath.workdps(30):
        third = mpmath.mpf(1) / 3
    assert shown(third, digits=25) == "0." + "3" * 25


@pytest.mark.parametrize("arguments", [["__import__('os')"], [{r"\input{x}": 1}], [{"x": None}]])
def test_show_takes_no_text_for_mathematics(arguments):
    with pytest.raises(derive.DeadbeatError, match="is not a n"):
        derive.show(*arguments)


def test_a_table_keeps_text_as_text_and_refuses_a_ragged_row():
    page = derive.table(["<b>", "n"], [["a & b", 12345678], [None, 2 / 3]], digits=3)._repr_html_()
    assert re.findall(r"<t[hd]>(.*?)</t", page) == [
        *("&lt;b&gt;", "n"),
        *("a &amp; b", "12345678"),
        *("", "0.667"),
    ]
    with pytest.raises(derive.DeadbeatError, match="Row 1 of the table has 1 cells"):
        derive.table(["a", "b"], [[1]])


def test_a_design_shows_its_verdict_and_its_law():
    # Chun and Park's example 3.1: D(z) = (1.582 - 0.582/z)/(1 + 0.418/z).
    page = derive.ripple_free("1/(s(s+1))", 1)._repr_markdown_()
    assert "reaches the target in 2 samples" in page
    assert r"C(z) &= \frac{1.58198 - 0.581977\,z^{-1}}{1 + 0.418023\,z^{-1}}" in page


def test_a_plan_shows_each_input_from_what_was_known_at_its_start():
    # For y[t] = 0.5 y[t-1] + 0.25 u[t-1]: first 4 r - 2 y, and then 2 r to stay there.
    page = derive.predictor_design("0.25/(z-0.5)", horizon=2)._repr_markdown_()
    assert r"u[k] &= 4\,r[k] - 2\,y[k]" in page and r"u[k{+}1] &= 2\,r[k] \end" in page
    with warnings.catch_warnings(action="ignore"):
        assert "UNSTABLE" in derive.predictor_design("(z+2)/z^2")._repr_markdown_()


def test_a_design_leaves_out_a_law_of_pages():
    page = derive.predictor_design("0.25/(z-0.5)", horizon=30)._repr_markdown_()
    assert "Stable" in page and "`controller`" in page and "$" not in page


def test_parts_of_a_law():
    equations = derive.predictor(2).equations()
    assert [left for left, _ in equations.show("U").rows] == ["U_{0}", "U_{1}"]
    with pytest.raises(derive.DeadbeatError, match="Unknown letter 'u'"):
        equations.show("u")
    g0, y0 = sympy.symbols("g0 y0")
    steps = derive.predictor(1, delay=400).substitutions(3)
    assert [step.collected.rhs.coeff(y0) for step in steps] == [g0, g0**2, g0**3]


WIDE = {
    "law": lambda: derive.state_feedback("exp(-10s)/(s+1)", 1).latex(),
    "system": lambda: f"${derive.plant({'A': [[-1]], 'B': [[1] * 11], 'C': [[1]]}).latex()}$",
    "shown": lambda: f"${derive.show(M=sympy.ones(2, 12), v=numpy.ones((1, 40))).latex()}$",
}


@pytest.mark.parametrize("name", WIDE)
def test_no_bmatrix_has_more_columns_than_amsmath_takes(name):
    latex = WIDE[name]()
    arrays = re.findall(r"\\begin\{array\}\{(c+)\}(.*?)\\end\{array\}", latex)
    assert {len(spec) - row.count("&") for spec, body in arrays for row in body.split(r"\\")} == {1}
    others = re.sub(r"\\begin\{array\}.*?\\end\{array\}", "", latex)
    bodies = re.findall(r"\\begin\{bmatrix\}(.*?)\\end\{bmatrix\}", others)
    assert max(row.count("&") for body in bodies for row in body.split(r"\\")) < 10


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tex_sets_matrices_of_more_than_ten_columns(tmp_path):
    body = "\n\n".join(make() for make in WIDE.values())
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "wide.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "wide.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_show_keeps_the_form_of_a_formula():
    a, b, q = sympy.symbols("a b q")
    assert "(" not in derive.show(A=q**2 + a * q + b).latex()
    assert r"q \left(a + q\right)" in derive.show(A=q * (q + a) + b).latex()


def test_the_real_part_of_a_number_comes_first():
    assert "-2 + 3 j" in derive.show(pole=-2 + 3 * sympy.I).latex().replace("- 2", "-2")


def test_only_a_word_in_backticks_stays_markup_in_a_note():
    assert escaped("`max_input` or `<b>`") == "`max_input` or &#96;&#60;b&#62;&#96;"
