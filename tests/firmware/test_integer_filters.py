"""Bare filters as integer C, compiled with the sanitiser and held against exact models."""

import json
import os
import random
from fractions import Fraction

import gmpy2
import numpy
import pytest
from scipy import signal

import derive
from benchmarks.integer.loops import Code, Script
from deadbeat_cli.app import main
from derive.firmware.export import RefusedExport, UnstableExport

STRUCTURES = ("direct", "standard", "series", "parallel")
TYPE_II = "(0.14 + 0.04 z^-1 - 0.1 z^-2)/(1 - 0.78 z^-1 - 0.22 z^-2)"
SEEDS = int(os.environ.get("DEADBEAT_FILTER_SEEDS", "8"))
# b, a and the options. The full scales are 1 and 2 unless they are given.
STABLE = {
    "notch": ("0.98 -1.86 0.98", "1 -1.86 0.96", {"structure": "series"}),
    "FIR": ("0.1 -0.2 0.4 -0.2 0.1", "1", {"full_scale": {"x": 3.3, "y": 5}}),
    "slow": ("0.002", "1 -0.998", {}),
    "high gain": ("900 -850", "1 -0.5", {"c_type": "int32", "structure": "standard"}),
    "gain": ("0.3", "1", {}),
    "delay": ("0 0 0 1", "1", {"c_type": "int32"}),
    "limited": ("0.3 0.1", "1 -0.9 0.2", {"limits": "-0.5:1", "structure": "parallel"}),
}


def exported(source, **options):
    return derive.export(source, **{"c_type": "int16", "full_scale": {"x": 1, "y": 2}} | options)


def formula(b, a):
    top, bottom = (" + ".join(f"({c}) z^-{k}" for k, c in enumerate(p)) for p in (b, a))
    return f"({top})/({bottom})"


def filtered(b, a, inputs):
    """The difference equation, in 200 bits."""
    with gmpy2.context(precision=200):
        b, a, x = ([gmpy2.mpfr(gmpy2.mpq(each)) for each in p] for p in (b, a, inputs))
        y = []
        for k in range(len(x)):
            ahead = sum(c * x[k - i] for i, c in enumerate(b[: k + 1]))
            y.append(ahead - sum(c * y[k - i] for i, c in enumerate(a[: k + 1]) if i))
    return numpy.array(y, float)


def as_reported(report, counts):
    """The counts of y that the report's integers give, with no rounding of any signal."""
    entries, through, total = report.entries(), counts, 0
    for section in entries["sections"]:
        b, a = ([Fraction(n, 2 ** section[f"{p}_shift"]) for n in section[p]] for p in "ba")
        part = filtered(b, a, counts if report.structure == "parallel" else through)
        for _ in range(section["power"] - 1):
            part = filtered([1], a, part)
        through, total = part, total + part
    whole = total if report.structure == "parallel" else through
    return whole * entries["output_gain"] / 2 ** entries["output_shift"]


@pytest.fixture
def compiled(compile_c, capfd):
    """Compiles exports that are named f0, f1 and so on. The sanitiser must find nothing."""

    def build(exports):
        tests = (f"-Df{i}_SELF_TEST" for i in range(len(exports)))
        library = compile_c(*(e.source for e in exports), flags=("-fsanitize=undefined", *tests))
        assert not any(getattr(library, f"f{i}_self_test")() for i in range(len(exports)))
        bits = (int(e.integer.c_type[3:]) for e in exports)
        return [Code(library, f"f{i}", (1, 1), n) for i, n in enumerate(bits)]

    yield build
    assert "runtime error" not in capfd.readouterr().err


def run(code, counts):
    code.call("reset")
    steps = [(code.call("step", [int(n)])[0], code.saturated) for n in counts]
    return numpy.array([y for y, _ in steps]), any(flag for _, flag in steps)


def abuse(code, end, chance):
    for _ in range(20):
        code.call("start", [chance.choice((-end, end - 1))], [chance.choice((-end, end - 1))])
        for _ in range(10):
            code.call("step", [chance.choice((-end, end - 1))])


def worst_share(b, a, report, code, length):
    """The largest error over the bound, for inputs that line up with each pulse response."""
    end, parts = 2 ** (int(report.c_type[3:]) - 1), report.bound.parts
    X, Y = (float(report.full_scale[letter]) for letter in "xy")
    pulse, chance = [1] + [0] * (length - 1), random.Random(length)
    wanted = filtered(b, a, pulse)
    gap = as_reported(report, pulse) * Y / X - wanted
    size = max(min(int(report.free_reference / X * end), end) - 1, 0)
    shapes = [numpy.sign(wanted[::-1]), numpy.sign(gap[::-1]), -numpy.ones(length)]
    shapes.append(numpy.array([chance.uniform(-1, 1) for _ in pulse]))
    worst = 0
    for shape in shapes:
        counts = numpy.round(shape * size)
        y, saturated = run(code, counts)
        assert not saturated
        rounding = abs(y - as_reported(report, counts)).max() * Y / end
        assert rounding <= (parts["output"] + parts["arithmetic"]) * (1 + 1e-6)
        for side in (-0.5, 0.5):
            x = (counts + side * shapes[0]) * X / end
            worst = max(worst, abs(y * Y / end - filtered(b, a, x)).max())
    abuse(code, end, chance)
    return worst / report.bound.total


@pytest.mark.slow
def test_the_bound_holds_and_is_nearly_reached(compiled):
    cases = [(*([*map(Fraction, p.split())] for p in (b, a)), o) for b, a, o in STABLE.values()]
    exports = [exported(formula(b, a), name=f"f{i}", **o) for i, (b, a, o) in enumerate(cases)]
    for (b, a, _), each, code in zip(cases, exports, compiled(exports), strict=True):
        assert 0.25 < worst_share(b, a, each.integer, code, 600) <= 1


def seeded(seed):
    chance = random.Random(seed)

    def roots(count, radius):
        pairs = [radius() * numpy.exp(1j * chance.uniform(0.05, 3)) for _ in range(count // 2)]
        real = [chance.choice((-1, 1)) * radius() for _ in range(count % 2)]
        return numpy.atleast_1d(numpy.poly([*pairs, *numpy.conj(pairs), *real])).real

    b = roots(chance.randint(0, 5), lambda: chance.uniform(0, 1.5)) * 10 ** chance.uniform(-3, 1)
    a = roots(chance.randint(1, 4), lambda: 1 - 10 ** chance.uniform(-2, -0.1))
    X = chance.choice((1, 3.3, 400))
    options = {
        "c_type": chance.choice(("int16", "int32")),
        "structure": STRUCTURES[seed % 4],
        "full_scale": {"x": X, "y": X * chance.choice((1, 7, 50))},
        "limits": chance.choice((None, f"{-X / 2}:{X}")),
    }
    return *([Fraction(f"{c:.9g}") for c in p] for p in (b, a)), options


@pytest.mark.slow
def test_the_bound_holds_for_seeded_filters(compiled):
    cases = list(map(seeded, range(SEEDS)))
    exports = [exported(formula(b, a), name=f"f{i}", **o) for i, (b, a, o) in enumerate(cases)]
    ran = zip(cases, (each.integer for each in exports), compiled(exports), strict=True)
    shares = [
        worst_share(b, a, report, code, 500)
        for (b, a, _), report, code in ran
        if report.free_reference
    ]
    print(f"{len(shares)} filters: errors of {numpy.percentile(shares, [0, 50, 100])} of the bound")
    assert len(shares) > 0.8 * SEEDS and max(shares) <= 1


def test_a_compensator_integrates_and_does_not_wind_up_in_any_structure(compiled):
    exports = [exported(TYPE_II, name=f"f{i}", structure=s) for i, s in enumerate(STRUCTURES)]
    counts = [3000] * 100 + [0] * 1000
    b, a = (["0.14", "0.04", "-0.1"], ["1", "-0.78", "-0.22"])
    wanted = filtered(map(Fraction, b), map(Fraction, a), counts) / 2
    for each, code in zip(exports, compiled(exports), strict=True):
        assert each.error_bound is None and "z = 1" in each.integer.no_bound
        assert any(sum(section.a.integers) == 0 for section in each.integer.sections)
        y, saturated = run(code, counts)
        assert not saturated and abs(y - wanted).max() < 2
        assert abs(y - as_reported(each.integer, counts)).max() < 1
        y, saturated = run(code, [32767] * 500 + [-3000] * 10)
        assert saturated and min(y) > 0 and y[499] == 32767 and y[-1] < 32000
        code.call("start", [0], [-12345])
        assert {code.call("step", [0])[0] for _ in range(20_000)} == {-12345}
        abuse(code, 2**15, random.Random(0))


@pytest.mark.parametrize(
    ("b", "a", "period"),
    [
        ([2, 1], [1, 0], 1e-4),  # A PI law whose direct coefficients cancel in one word.
        ([1, 200, 98696], [1, 0, 98696], 5e-5),  # A resonance at 50 Hz.
        ([3.6e6, 3.6e10, 9e13], [1, 4e5, 3e10, 0], 2e-6),  # Type III.
    ],
)
def test_a_compensator_keeps_its_response(b, a, period):
    top, bottom = (" + ".join(f"{c} s^{k}" for k, c in enumerate(p[::-1])) for p in (b, a))
    sampled = derive.sample(f"({top})/({bottom})", period, method="tustin")
    code = Script(exported(sampled, language="python").source, (1, 1))
    y = [code.call("step", [2000])[0] for _ in range(2000)]
    wanted = signal.lfilter(*signal.bilinear(b, a, 1 / period), [1000] * 2000)
    assert abs(y - wanted).max() < 0.002 * numpy.ptp(wanted) + 1


@pytest.mark.parametrize("structure", STRUCTURES)
def test_an_integrator_creeps_no_faster_than_its_stated_offset_allows(structure):
    """Each count of x adds 0.2 / 2 counts a sample to y, under a gain of 1000 at high frequency."""
    pid = derive.sample("(s^2 + 150 s + 2000)/(0.001 s^2 + s)", 1e-4, method="tustin")
    made = exported(pid, language="python", structure=structure)
    code, counts = Script(made.source, (1, 1)), [20] * 1000
    error = [code.call("step", [n])[0] for n in counts] - as_reported(made.integer, counts)
    assert abs(error[-1] - error[-501]) <= 500 * 0.1 * made.integer.input_offset + 1


def test_the_command_gives_the_integers_and_their_shifts(capsys):
    scales = ["--full-scale", "x=1", "--full-scale", "y=1"]
    assert main(["export", TYPE_II, "--c-type", "int16", *scales, "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    b, a = (
        [round(c * 2**17) for c in (0.14, 0.04, -0.1)],
        [round(c * 2**15) for c in (1, -0.78, -0.22)],
    )
    assert found["sections"] == [{"b": b, "b_shift": 17, "a": a, "a_shift": 15, "power": 1}]
    assert (found["structure"], found["error_bound"], found["may_saturate"]) == (
        "direct",
        None,
        True,
    )


def test_a_pole_stays_at_1_where_the_nearest_integers_would_move_it():
    a = [1, -1.2, 0.1, 0.1]
    assert sum(round(c * 2**14) for c in a) != 0
    (section,) = exported(formula([0.1], a), structure="direct").integer.sections
    assert sum(section.a.integers) == 0


def test_a_plain_number_is_a_gain():
    """The full scale of y is twice that of x."""
    assert Script(exported("-3", language="python").source, (1, 1)).call("step", [100]) == [-150]


def test_it_says_whether_anything_can_saturate():
    """The magnitudes of this pulse response add up to 2."""
    roomy, tight = (exported("1/(z+0.5)", full_scale={"x": 1, "y": Y}).integer for Y in (2.01, 1))
    assert not roomy.may_saturate and roomy.free_reference == 1
    assert tight.may_saturate and 0.499 < tight.free_reference < 0.5


def test_a_filter_that_rounding_makes_unstable_is_refused_or_rearranged():
    slow = "1e-12/(z-0.999)^4"
    with pytest.raises(UnstableExport, match="rounding makes this filter UNSTABLE"):
        exported(slow, structure="direct")
    assert "rounding gives" in exported(slow, structure="direct", force=True).integer.no_bound
    assert exported(slow).error_bound < 0.002


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("1/z", {"full_scale": None}, r"input \(x\) and of its output \(y\)"),
        ("1/z", {"full_scale": "y=1,u=2"}, "no full scale 'u'. Give x and y"),
        ("1/z", {"full_scale": "x=0,y=2"}, "full scale of x"),
        ("1/z", {"limits": "-3:3"}, "beyond the full scale of y"),
        ("1/z", {"noise": 0.1}, "need a controller with its plant"),
        ("a/z", {}, "a has no value"),
        ("2 exp(-s)", {}, "is continuous"),
        ("1e9/z", {}, "too few bits left for y"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_cause(source, options, cause):
    with pytest.raises(derive.DeadbeatError, match=cause):
        exported(source, **options)


def test_a_stated_tolerance_needs_a_bound_within_it():
    with pytest.raises(RefusedExport, match="int32 will do"):
        exported("0.3/z", tolerance=1e-6)
    with pytest.raises(RefusedExport, match="No tolerance can be promised"):
        exported(TYPE_II, tolerance=1)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_every_structure_follows_a_clamp_in_doubles_too(structure):
    source = derive.export(TYPE_II, language="python", structure=structure, limits="-1:1").source
    code, x, y = Script(source, (1, 1)), [0, 0], [0, 0]
    for value in [1.0] * 40 + [-1.0] * 10:
        x.append(value)
        wanted = 0.14 * x[-1] + 0.04 * x[-2] - 0.1 * x[-3] + 0.78 * y[-1] + 0.22 * y[-2]
        y.append(min(max(wanted, -1), 1))
        assert code.call("step", [value]) == pytest.approx(y[-1:])
