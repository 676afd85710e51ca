"""The statements of papers in LaTeX and Markdown, and corrections in the author's own line."""

import random
import re

import pytest
import sympy

from derive.errors import DeadbeatError
from derive.limits import MAX_PAPER_LENGTH
from derive.reading.formulas.parser import parse
from derive.reading.formulas.polynomials import read_constant
from derive.reading.formulas.statements import written_statements


def texts(source, kind="latex", **options):
    statements, unread = written_statements(source, kind, **options)
    assert unread == []
    return [statement.text for statement in statements]


PAPER = r"""\documentclass{article}
\newcommand{\Ts}{T_s} \def\be{\begin{equation}} \def\ee{\end{equation}}
\newcommand*{\mat}[1]{\begin{bmatrix}#1\end{bmatrix}} \DeclareMathOperator{\hold}{zoh}
\begin{document} It costs \$5, and $q = 1$ is inline. % \[ hidden = 1 \]
% deadbeat: assume b1 > 2   # known
\be G(s) = \frac{b_1}{s}, \label{eq:plant} \ee
\begin{subequations}\begin{align}
  \hold(G(s)) &= \frac{b_1\Ts}{z-1} \nonumber \\
              &= \frac{b_1\Ts z^{-1}}{1-z^{-1}} \\[2pt]
              &\quad + 0 \tag{7a} \\
  a &= 1, \quad c = 2 \quad \text{where } d = 3 & f &= \mat{1 & \Ts}.
\end{align}\end{subequations}
\begin{verbatim} $$ hidden = 2 $$ \end{verbatim} \verb|$$| \iffalse \[ hidden = 3 \] \fi
\end{document} \[ hidden = 4 \]
"""


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_paper_gives_its_displayed_equations_with_lines_and_labels(line_end):
    statements, unread = written_statements("\ufeff" + PAPER.replace("\n", line_end), "latex")
    chain = "zoh(G(s)) = (b1*T_s)/(z - 1) = (b1*T_s*z^(-1))/(1 - z^(-1)) + 0"
    assert unread == []
    assert [(each.line, each.label, each.text) for each in statements] == [
        (5, "known", "assume b1 > 2"),
        (6, "eq:plant", "G(s) = (b1)/(s)"),
        (8, "7a", chain),
        (11, None, "a = 1"),
        (11, None, "c = 2"),
        (11, None, "d = 3"),
        (11, None, "f = [1, T_s]"),
    ]
    assert statements[2].place(chain.index("z^")).line == 9


def test_markdown_has_four_kinds_of_display_and_skips_code():
    source = (
        "It costs $5.\n\n$$ a = 1 $$\n```math\nb\\_1 = 2\n```\n> \\[\n> c = 3\n> \\]\n"
        "\\begin{align} d &= 4 \\end{align}\n```python\n$$ e = 5 $$\n```\n`$$ f = 6 $$`\n"
        "<!-- $$ g = 7 $$ -->\n<!-- deadbeat: h = 8 -->\n"
    )
    assert texts(source, "markdown") == ["a = 1", "b_1 = 2", "c = 3", "d = 4", "h = 8"]


def test_a_line_of_a_text_file_may_be_in_latex():
    source = "aT = 1  # typed\n\n$b = \\frac{aT}{2}$  # half\n"
    first, second = written_statements(source, "text")[0]
    assert (first.text, second.text, second.label) == ("aT = 1", "b = (a*T)/(2)", "half")
    assert first.edited(5, 6, "2") == (1, "aT = 2  # typed")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            r"\begin{eqnarray*} a & = & b \\ & & - c \\ -d & = & e \end{eqnarray*}",
            "a = b - c;-d = e",
        ),
        (r"\begin{IEEEeqnarray}{rCl} a &=& b + \\ && c \end{IEEEeqnarray}", "a = b + c"),
        (r"\begin{gather} a = b \\ c = d \end{gather}", "a = b;c = d"),
        (r"\begin{multline} a = b \\ (c + d) \end{multline}", "a = b*(c + d)"),
        (r"\[\begin{split} a = \left(b \right. \\ \left. + c\right) \end{split}\]", "a = (b + c)"),
        (r"\[\left\{\begin{array}{l} a = b \\ c = d \end{array}\right.\]", "a = b;c = d"),
        (r"\[\begin{cases} a = b, \\ c = d. \end{cases}\]", "a = b;c = d"),
        (r"$$a = b$$ and so $$= c \quad (12)$$", "a = b = c"),
        (r"$$\boxed{a := b} \Rightarrow (c + 1) = K(z - a)$$", "a = b;(c + 1) = K*(z - a)"),
        (r"$$T = 10^{-3}\,\text{s} \qquad \text{(the period)}$$", "T = 10^(-3)"),
        (r"$$y(k+1) = a(1 - b)y(k) + k(k-1)$$", "y[k + 1] = a*(1 - b)*y[k] + k*(k - 1)"),
        (r"$$y_{k+1} = \omega_n y_k + i_{d,k-1}$$", "y[k + 1] = omega_n*y[k] + i_d[k - 1]"),
        (r"$$y(kT+T) = y((k-1)T) + e^2(kT) + y(0)$$", "y[k + 1] = y[k - 1] + e[k]^2 + y[0]"),
        (r"$$i_d^p(k{+}1) = {i_d}\left[k\right]$$", "i_d_p[k + 1] = i_d[k]"),
        (r"$$G(z)|_{z=1} = G(z=2) + G(e^{j\omega})$$", "G(1) = G(2) + G(exp(j*omega))"),
        (r"$$x_{k+1} = a_n x_k + u_k$$", "x[k + 1] = a_n*x[k] + u[k]"),
        (r"$$A(z^{-1}) = G^{-1}(s) + x(t)$$", "A(z) = G(s)^(-1) + x(t)"),
        (r"$$H = \mathcal{Z}\{e^{-at}\} + Z[\frac1s]$$", "H = ztrans(exp(-a*t)) + ztrans((1)/(s))"),
        (r"$$H = T_s\mathcal Z\{\mathcal L^{-1}[G(s)]\}$$", "H = T_s*ztrans(G(s), T_s)"),
        (r"$$\mathbf{L} = L\begin{bmatrix}1&2\end{bmatrix}^T$$", "L_bold = L*transpose([1, 2])"),
        (r"$$d = \left|\begin{matrix}1&2\\3&4\end{matrix}\right|$$", "d = det([1, 2; 3, 4])"),
    ],
)
def test_rows_and_notation(source, expected):
    assert texts(source) == re.split(r";(?! )", expected)


@pytest.mark.parametrize(
    ("equation", "reason", "defines"),
    [
        (r"Y(z) = \sum_{k=0}^\infty y(k) z^{-k}", "sum", ("Y(z)",)),
        (r"\Gamma = \int_0^T e^{At} dt", "integral", ("Gamma",)),
        (r"K_v = \lim_{z \to 1} G(z)", "limit", ("K_v",)),
        (r"u(k+1) = \begin{cases} 1 & k = 0 \\ 0 & k > 0 \end{cases}", "cases", ("u[k]",)),
        (r"L\frac{di}{dt} = u", "derivative", ()),
        (r"|a| \le 1", "inequality", ()),
        (r"a \approx 1 - RT/L", "no error", ("a",)),
        (r"y(k) = 1, \quad k \ge 2", "condition", ("y[k]",)),
        (r"a = 1 \quad \text{if } b < 2", "condition", ("a",)),
        (r"a = 0,5", "no comma", ("a",)),
        (r"L = 2\,\text{mH}", "unit", ("L",)),
        (r"T = 0.1s", "unit", ("T",)),
        (r"y(k) = h(k) * u(k)", "convolution", ("y[k]",)),
        (r"G(z) = GH(z)", "one transform", ("G(z)",)),
        (r"b = a^T", "transpose", ("b",)),
        (r"i^{k+1} = a i^k", "raised index", ()),
        (r"b = f(x)", "function's value", ("b",)),
        (r"z + 1", "no equation", ()),
        (r"b = \frac{1}{2", "not closed", ("b",)),
    ],
)
def test_what_is_not_read_is_listed_with_the_name_that_it_defines(equation, reason, defines):
    statements, (unread,) = written_statements(f"Text\n\\[\n{equation}\n\\]", "latex")
    assert statements == []
    assert (unread.line, unread.defines) == (3, defines)
    assert reason in unread.reason


def test_a_chain_is_joined_around_a_sum_but_not_around_an_inequality():
    source = r"$$a = \sum_k b^k = c$$ $$d = 1 < f = 2$$"
    statements, unread = written_statements(source, "latex")
    assert ([each.text for each in statements], len(unread)) == (["a = c"], 2)


def test_a_row_that_may_carry_on_is_not_cut_off():
    statements, unread = written_statements(
        r"\begin{align} a &= b \\ & (c + d) \end{align}", "latex"
    )
    assert (statements, unread[0].defines) == ([], ("a",))


def test_only_printed_digits_give_an_approximation_a_meaning():
    exact, rounded = written_statements(r"$$p = e^{-1} \approx 0.37$$", "latex")[0]
    assert (exact.approximate, rounded.approximate) == (False, True)
    assert rounded.text == "exp(-1) = 0.37"


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (r"\input{chapter}", "not opened"),
        (r"\begin{equation} a = 1", "is missing"),
        (r"\newenvironment{eq}{\begin{equation}}{\end{equation}}", "environment"),
        (r"\def\a{\a} $$b = \a$$", "limit of 50"),
        (r"\def\a#1{#1#1#1#1} $$b = \a{\a{\a{\a{\a{\a{\a{\a{\a{x}}}}}}}}}$$", "limit of 20000"),
        ("$$ a = " + "1 + " * 6000 + "1 $$", "limit of 20000"),
    ],
    ids=range(6),
)
def test_nothing_is_skipped_in_silence(source, reason):
    statements, (unread,) = written_statements(source, "latex")
    assert statements == []
    assert reason in unread.reason


def test_a_paper_has_a_limit_of_length():
    with pytest.raises(DeadbeatError, match="limit"):
        written_statements(" " * (MAX_PAPER_LENGTH + 1), "latex")


@pytest.mark.parametrize(
    ("line", "old", "new", "corrected"),
    [
        (r"a &= e^{RT/L}, \label{a}", "|R", "-", r"a &= e^{-RT/L}, \label{a}"),
        (r"a &= \frac{1}{z+\alpha}", "+", "-", r"a &= \frac{1}{z-\alpha}"),
        (r"a &= \frac{z}{z-1}", "1)|", "^2", r"a &= \frac{z}{(z - 1)^{2}}"),
        (r"a &= z^2", "2", "-2", r"a &= z^{-2}"),
        (r"a &= \frac12", "2", "12", r"a &= \frac1{12}"),
        (r"a &= 0.246\,z", "46", "64", r"a &= 0.264\,z"),
        (r"a &= \Ts + Rb", "R", "T_s", r"a &= \Ts + \Ts b"),
        (r"a &= 2\Ts b", "T_s*", "", r"a &= 2 b"),
        (r"a &= \sin\omega T", "sin", "cos", r"a &= \cos(\omega T)"),
        (r"a &= y_{k+1} - y_{k}", "+ 1", "- 1", r"a &= y_{k-1} - y_{k}"),
        (r"a &= i_d\left(k+1\right)", "1", "2", r"a &= i_d\left(k+2\right)"),
    ],
)
def test_a_correction_is_in_the_authors_notation(line, old, new, corrected):
    source = f"\\def\\Ts{{T_s}}\\begin{{align}}\n{line}\n\\end{{align}}"
    (statement,), _ = written_statements(source, "latex")
    start = statement.text.index(old.replace("|", "")) + max(old.find("|"), 0)
    stop = start if "|" in old else start + len(old)
    assert statement.edited(start, stop, new) == (2, corrected)


@pytest.mark.slow
def test_any_small_edit_reads_back_as_that_edit():
    lines = [
        r"\def\lag{\big(1 - e^{-aT}\big)} \newcommand{\half}[1]{\frac{#1}2} \begin{align}",
        r"x &= \frac{b\sin\omega T}{c^2-2c\cos\omega T+1} - \lag\lag \\",
        r"  &\quad + \half{a + b}\,{T_s}^2 \left(\alpha\beta - \frac12\right)",
        r"     \sqrt2 c^{-1} \end{align}",
    ]

    def value(text):
        formula = read_constant(parse(text.partition("=")[2]), {})
        point = {
            name: sympy.Rational(sum(name.name.encode()), 311) for name in formula.free_symbols
        }
        return complex(formula.xreplace(point))

    (statement,), _ = written_statements("\n".join(lines), "latex")
    operands = list(re.finditer(r"\b\w+\b(?!\()", statement.text))[1:]
    generator = random.Random(0)
    for found in operands:
        start, stop = found.span()
        edits = [(start, stop, "7"), (start, stop, "12"), (start, stop, f"({found[0]} + 1)")]
        edits += [(start, start, "2*"), (stop, stop, "*T"), (stop, stop, "/3"), (stop, stop, "^2")]
        start, stop, new = generator.choice(edits)
        number, line = statement.edited(start, stop, new)
        (corrected,) = texts("\n".join([*lines[: number - 1], line, *lines[number:]]))
        wanted = statement.text[:start] + new + statement.text[stop:]
        assert value(corrected) == pytest.approx(value(wanted), rel=1e-12), line
