import json
import pickle
import random
import re
import shutil
import subprocess

import mpmath
import pytest
import sympy
from sympy import Rational, cos, sin, sqrt

import derive
from derive.reading.formulas.parser import parse
from derive.text.named_form import NamedForm
from verify.reference.algebra.context import context
from verify.reference.plants.hold import first_order_hold, zero_order_hold
from verify.reference.plants.plant import from_transfer_function

LC = {"A": [[0, "-1/L"], ["1/C", 0]], "B": ["1/L", 0], "C": [0, 1]}
LCL = {
    "A": [[0, "-1/L1", 0], ["1/C", 0, "-1/C"], [0, "1/L2", 0]],
    "B": ["1/L1", 0, 0],
    "C": [0, 0, 1],
    "delay": "T",
}
THIRD_ORDER = "a w^2/((s+a)(s^2+2 zeta w s+w^2))"
CUBIC = "1/(s^3+a s^2+b s+c)"
DIGITS = 60
TINY = 1e-35


def numbers(where, tree, values):
    """As a script would: each definition in order, from its text."""
    known = {name: sympy.N(value, DIGITS) for name, value in values.items()}

    def read(part):
        if isinstance(part, list | tuple | sympy.MatrixBase):
            return [read(entry) for entry in (part.tolist() if hasattr(part, "rows") else part)]
        value = sympy.sympify(str(part), locals=known).evalf(DIGITS)
        assert not value.free_symbols
        return value

    for name, value in where:
        assert str(name) not in known and sympy.sympify(str(name)).is_Symbol
        parse(str(value))
        known[str(name)] = read(value)
    return read(tree)


def assert_close(found, right, tolerance=TINY):
    found, right = sympy.flatten(found), [sympy.N(x, DIGITS) for x in sympy.flatten(right)]
    size = max(len(found), len(right))
    pairs = zip(*([*side, *[0] * (size - len(side))] for side in (found, right)), strict=True)
    assert max(abs(x - y) for x, y in pairs) <= tolerance * max(map(abs, right))


def held(formula, values, hold=zero_order_hold):
    """b and a from the reference."""
    names = {str(symbol) for symbol in derive.plant(formula).symbols}
    plant = derive.plant(formula, values={name: values[name] for name in names})
    ctx = context(DIGITS)

    def real(value):
        return ctx.mpf(value.p) / value.q

    sides = ([*map(real, side)] for side in (plant.numerator, plant.denominator))
    model = from_transfer_function(ctx, *sides, delay=real(plant.delay))
    sampled = hold(model, real(values["T"])).polynomials()
    return [[sympy.Float(str(c), DIGITS) for c in side] for side in sampled]


def point(symbols, seed):
    draw = random.Random(seed)
    usual = {str(s): Rational(draw.randrange(500, 3000), 1000) for s in sorted(symbols, key=str)}
    small = {"T": 400, "zeta": 300, "d": 100, "p": 200, "q": 500}
    return usual | {
        n: Rational(v + draw.randrange(99), 1000) for n, v in small.items() if n in usual
    }


def characteristic(b, a, R, S):
    q = sympy.Symbol("q")
    b, a, R, S = (sum(c * q**k for k, c in enumerate(side)) for side in (b, a, R, S))
    return sympy.Poly(a * R + b * S, q).all_coeffs()[::-1]


def test_state_feedback_on_lc():
    named = derive.state_feedback(LC, "T").named
    values = {"L": Rational(1, 1000), "C": Rational(20, 10**6), "T": Rational(1, 10**4)}
    L, C, T = values.values()
    c, s = cos(T / sqrt(L * C)), sin(T / sqrt(L * C))
    K = numbers(named.where, named.result.K, values)
    assert_close(K, [sqrt(L / C) * (1 + 2 * c) / (2 * s), (2 * c - 1) / (2 - 2 * c)])
    assert_close(K, [13.71731573, 1.085458738], 1e-9)
    assert "s_w**2" not in named.text() and len(named.text()) < 1000


@pytest.mark.slow
@pytest.mark.parametrize("physical", [True, False])
def test_state_feedback_on_lcl(physical):
    split = {
        "A": [[0, 0, 0], [0, 0, "1/C"], [0, "-(L1+L2)/(L1 L2)", 0]],
        "B": ["1/(L1+L2)", 0, "1/L1"],
        "C": [1, 0, "-L1/(L1+L2)"],
        "delay": "T",
    }
    design = derive.state_feedback(LCL if physical else split, "T")
    values = dict(zip(("L1", "C", "L2", "T"), (2940, 10, 1960, 125), strict=True))
    values = {name: Rational(value, 10**6) for name, value in values.items()}
    L1, C, L2, T = values.values()
    Lt, W = L1 + L2, sqrt((L1 + L2) / (L1 * L2 * C))
    c, s = cos(W * T), sin(W * T)
    K = [
        Lt / (2 * T * (1 - c)),
        Lt * (4 * c**2 - 1) / (2 * L2 * (1 - c)),
        Lt * c * (3 - 4 * c**2) / (2 * C * L2 * W * s * (1 - c)),
        2 * c + 1,
    ]
    assert_close(
        [k.evalf() for k in K], [32.99916652, -0.7166119799, 23.73390712, 1.812091209], 1e-9
    )
    if physical:
        K = [K[0] * L1 / Lt + K[2], K[1], K[0] * L2 / Lt - K[2], K[3]]
    assert_close(numbers(design.named.where, design.named.result.K, values), K)
    assert (design.stable, design.settling_samples) == (True, 4)
    assert len(design.named.text()) < 1000


def test_ripple_free_is_written_in_b_and_a():
    design = derive.ripple_free(THIRD_ORDER, "T")
    named, values = design.named, point(design.loop.symbols, 1)
    b, a = held(THIRD_ORDER, values)
    R, S = numbers(named.where, [named.result.R, named.result.S], values)
    assert_close(R, [1] + [-c / sum(b) for c in b[1:]])
    assert_close(S, [c / sum(b) for c in a])
    assert "S(z) = (1 + a1 z^-1 + a2 z^-2 + a3 z^-3)/b_sum" in named.text()
    assert len(named.text()) < 1000 and (design.stable, design.settling_samples) == (True, 3)


def test_a_cubic_is_written_in_its_roots():
    design = derive.ripple_free(CUBIC, "T")
    named, values = design.named, {"a": 2, "b": 3, "c": 5, "T": Rational(1, 2)}
    with mpmath.workdps(DIGITS):
        roots = mpmath.polyroots([1, 2, 3, 5], extraprec=200)
        roots = {f"p{n}": sympy.sympify(root) for n, root in enumerate(roots, 1)}
    law = named.result
    R, S, T = numbers(named.where, [law.R, law.S, law.T], values | roots)
    b, a = held(CUBIC, values)
    assert_close(characteristic(b, a, R, S), [1])
    assert_close([sum(R) + 1, T[0] * sum(b)], [1, 1])
    assert (len(R), len(S), design.stable, design.settling_samples) == (4, 4, True, 3)
    assert len(named.text()) < 1000


@pytest.mark.slow
def test_eight_poles_fit_a_screen(deadbeat):
    formula = "1/(" + "".join(f"(s+p{n})" for n in range(1, 9)) + ")"
    lines = deadbeat("design", formula, "-T", "T").out.splitlines()
    assert len(lines) <= 40 and max(map(len, lines[2:])) <= 100
    assert "reaches the target in 8 samples" in lines[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    [
        "exp(-d s)/(L s+R)",
        "1/(s^2+w^2)",
        "exp(-d s)(s+3)/((s+a)^2(s+b))",
        "(s^3+b)/((s+a+b)(s-a)(s+w))",
        "1/(s(s+a)(s^2+w^2))",
        "1/((s+alpha)(s+a1)(s+h1)(s+c1))",
    ],
)
@pytest.mark.parametrize("method", ["zoh", "foh"])
def test_a_named_hold_is_the_references(formula, method):
    system = derive.sample(formula, "T", method=method)
    values = point(system.symbols, formula)
    found = numbers(system.named.where, system.named.result, values)
    right = held(formula, values, zero_order_hold if method == "zoh" else first_order_hold)
    for side, truth in zip(found, right, strict=True):
        assert_close(side, truth)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tustin", "forward", "backward", "matched", "cascade"])
def test_a_named_approximation_is_the_numeric_one(method):
    system = derive.sample(THIRD_ORDER, "T", method=method)
    values = point(system.symbols, method)
    right = derive.sample(THIRD_ORDER, "T", method=method, values=values).coefficients(50)
    assert_close(numbers(system.named.where, system.named.result, values), right)


DESIGNS = [
    ("1/((s+a)(s-b))", {}),
    ("exp(-2T s)/(L s+R)", {"reference": "ramp"}),
    ("(s+b)/(s(s+a))", {"method": "rst", "poles": "p,q", "cancel": "none", "integral": True}),
    ("exp(-d s)/(L s+R)", {"method": "rst", "poles": "p,q", "cancel": "none", "integral": True}),
    ("K/((s+1)(s+2))", {"method": "minimum-time"}),
    ("1/((s+a)(s+b))", {"method": "predictor"}),
    ("1/(s+a)", {"method": "direct", "target": "(1-p)/(z-p)"}),
    ("1/(J s+B)", {"method": "pi", "damping": "zeta", "settling_time": "t1"}),
    ("1/(s(s+a)(s+b))", {"method": "state-feedback", "poles": "p,q,q"}),
    ("[1/(s+a), 1/(s+b); 0, 1/(s+b)]", {"method": "multivariable"}),
]


def leaves(law):
    return sympy.flatten(list(leaves_of(law.converted(lambda value: value))))


def leaves_of(law):
    for name, part in vars(law).items():
        if not isinstance(part, str | None):
            yield [leaves(step) for step in part] if name == "plan" else part


@pytest.fixture(scope="module")
def designs():
    return [derive.design(formula, "T", **options) for formula, options in DESIGNS]


@pytest.mark.filterwarnings("ignore::derive.UnstableLoopWarning")
@pytest.mark.parametrize("index", range(len(DESIGNS)))
def test_a_named_law_is_the_one_for_the_numbers(designs, index):
    design, (formula, options) = designs[index], DESIGNS[index]
    values = point(design.loop.symbols, index)
    right = derive.design(formula, "T", values=values, **options).controller_at(50)
    assert_close(numbers(design.named.where, leaves(design.named.result), values), leaves(right))


@pytest.mark.parametrize(("rest", "order"), [("(s+a)", 1), ("(s+a)(s+b)", 2)])
def test_an_identity_that_names_would_hide_is_still_found(rest, order):
    design = derive.ripple_free(f"(s+c)/((s+c){rest})", "T")
    assert (design.stable, design.settling_samples) == (True, order)


def test_json_has_both_forms(deadbeat):
    values = {"L": 2, "R": 3, "d": Rational(1, 10), "T": Rational(1, 4)}
    for command, keys in (("sample", "ba"), ("design", "RST")):
        document = deadbeat(command, "exp(-d s)/(L s+R)", "-T", "T", "--format", "json").json
        where = [(entry["name"], entry["expr"]) for entry in document["named"]["where"]]
        named, whole = (part.get("controller", part) for part in (document["named"], document))
        for key in keys:
            assert_close(numbers(where, named[key], values), numbers([], whole[key], values))
    assert "named" not in deadbeat("design", "1/s", "-T", 1, "--format", "json").json


def test_a_law_in_names_alone_still_gives_its_plant():
    document = derive.ripple_free("1/(s+a)", "T").document() | {"controller": None}
    assert derive.plant(json.loads(json.dumps(document))).denominator == (1, sympy.Symbol("a"))


def test_the_clearer_form_is_the_default(deadbeat):
    def shown(formula, *options):
        return deadbeat("design", formula, "-T", "T", *options).out

    assert "where\n" not in shown("1/(s+a)") and "alpha = " in shown("1/(s+a)", "--form", "named")
    assert "where\n" in shown("1/((s+a)(s+b))")
    assert "where\n" not in shown("1/((s+a)(s+b))", "--form", "expanded")
    assert "R_u(z) u = S(z) (r - y)" in shown("1/(L s+R)", "--verbose")
    with pytest.raises(derive.DeadbeatError, match="form"):
        derive.ripple_free("1/s", 1).latex(form="short")


def test_a_named_form_pickles(designs):
    named = designs[0].named
    for copy in (pickle.loads(pickle.dumps(designs[0])).named, pickle.loads(pickle.dumps(named))):
        assert isinstance(copy, NamedForm) and copy.where == named.where


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_latex_compiles_and_fits_the_page(designs, deadbeat, tmp_path):
    parts = [design.latex(form="named") for design in designs]
    parts.append(derive.state_feedback("1/(s(s+1))", 1).latex())
    for formula, period in ((THIRD_ORDER, "T"), ("1/(s+1)^3", 1)):
        parts.append(deadbeat("sample", formula, "-T", period, "--format", "latex").out)
    body = "\n\n".join(parts)
    page = (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "laws.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "laws.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not re.search(r"Overfull \\hbox.*(alignment|detected)", done.stdout)


def test_a_law_with_only_a_gain_as_symbol_is_written_in_the_plants_coefficients():
    named = derive.ripple_free("K/(s^2+0.37s+1.234)", 0.1).named
    b1, b2, q0 = sympy.symbols("b1 b2 q0")
    assert dict(named.where)[q0] == 1 / (b1 + b2)
    assert (*named.result.R, named.result.S[0]) == (1, -q0 * b1, -q0 * b2, q0)
