"""`limit` in compiled C and in Python, against the reference's loop with limits that move."""

import ctypes
import math
import random
from dataclasses import replace

import numpy
import pytest
import scipy.linalg

import derive
from derive.designs.hardware import HardwareSetup
from tests.firmware.bench import loop_of
from tests.firmware.limited_exports import FULL_SCALE, KINDS, QUICK, TUNED, VALUES, written
from verify.design.devices import devices
from verify.design.document import read_saved
from verify.reference.loops.limited_loop import LimitedLoop

SANITISED = ("-lm", "-fsanitize=undefined")
# Of the largest input. The reference has no rounding, and its y does not answer the code's.
TOLERANCES = {"double": 1e-9, "float": 2e-4, "int32": 1e-5, "int16": 1e-2}


class Code:
    """The C, on a state that is filled with one byte. Signals are lists, in its own numbers."""

    def __init__(self, library, shape, c_type, fill=b"\x55"):
        self._library, self._shape = library, shape
        self._number = getattr(ctypes, f"c_{c_type}")
        self.state = ctypes.create_string_buffer(fill * 8192)

    def _given(self, signals, single):
        number = self._number
        return [number(x[0]) if single else (number * len(x))(*x) for x in signals]

    def call(self, function, *signals):
        called, single = getattr(self._library, f"c_{function}"), self._shape == (1, 1)
        if function in ("limit", "tune"):
            return called(self.state, *self._given(signals, len(signals[0]) == 1))
        called.restype = self._number
        out = [] if single else [(self._number * self._shape[1])()]
        result = called(self.state, *self._given(signals, single), *out)
        return ([result] if single else list(*out)) if function in ("step", "finish") else None


class Script:
    def __init__(self, source, shape):
        namespace = {}
        exec(source, namespace)
        self._law, self._shape = namespace["Controller"](), shape

    def call(self, function, *signals):
        status = function in ("limit", "tune")
        single = len(signals[0]) == 1 if status else self._shape == (1, 1)
        result = getattr(self._law, function)(*(x[0] if single else x for x in signals))
        return [result] if single and function in ("step", "finish") else result


class Law:
    """The C, and its Python unless that is in other numbers. The two must agree to the bit."""

    def __init__(self, kind, library, *, reset=True):
        made = written(kind)
        self.kind, (self.outputs, self.inputs) = kind, made.shape
        self.is_integer = kind.c_type.startswith("int")
        self.code = Code(library, made.shape, kind.c_type, b"\x55" if reset else b"\0")
        self._script = None if kind.c_type == "float" else Script(made.python, made.shape)
        if reset:
            self.call("reset")
        if kind.design in TUNED:
            assert self.call("tune", *([float(VALUES[name])] for name in made.export.symbols)) == 0

    def call(self, function, *signals):
        result = self.code.call(function, *signals)
        assert self._script is None or result == self._script.call(function, *signals)
        return result

    def count(self, letter):
        return FULL_SCALE[letter] / 2 ** (int(self.kind.c_type[3:]) - 1) if self.is_integer else 1

    def numbers(self, letter, values):
        """Counts are rounded towards zero."""
        return [(int if self.is_integer else float)(x / self.count(letter)) for x in values]

    def step(self, r, y):
        u = self.call("step", self.numbers("y", r), self.numbers("y", y))
        return numpy.array(u) * self.count("u")

    def sides(self, low, high):
        """Each input gets a narrower range than the one before."""
        return [[side / (1 + i) for i in range(self.inputs)] for side in (low, high)]

    def limit(self, low, high):
        """For a norm, `high` is that."""
        given = [[high]] if self.kind.limits == "norm" else self.sides(low, high)
        return self.call("limit", *(self.numbers("u", each) for each in given))

    def pushed(self, sign=1):
        """The size of the output for a large error."""
        u = self.step([sign * 3.9] * self.outputs, [-sign * 3.9] * self.outputs)
        return numpy.linalg.norm(u) if self.kind.limits == "norm" else u[0]


@pytest.fixture(scope="module")
def make(compile_c):
    libraries = {}

    def made(kind, **options):
        if kind not in libraries:
            libraries[kind] = compile_c(written(kind).export.source, flags=SANITISED)
        return Law(kind, libraries[kind], **options)

    return made


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_code_follows_the_reference_as_the_limits_move(kind, make, capfd):
    made, law = written(kind), make(kind)
    printed = read_saved(made.document).examine(lambda loop: loop)
    setup = HardwareSetup(made.export.hardware, made.export.anti_windup)
    model = LimitedLoop(printed.loop, devices(printed.ctx, setup, law.outputs))
    last = (-2, 3) if law.is_integer else (-4, 5)
    acted = 0
    for sides, level in [(None, 0.02), ((-0.1, 0.15), 0.6), ((0.05, 0.2), -0.3), (last, 0.2)]:
        if sides:
            assert law.limit(*sides) == 0
            box = list(zip(*law.sides(*sides), strict=True))
            changed = {"radius": sides[1]} if kind.limits == "norm" else {"box": box}
            model.devices = replace(model.devices, **changed)
        for sample in model.follow([dict.fromkeys(printed.loop.references, level)] * 5):
            y, u = numpy.array(sample.y, float), numpy.array(sample.u, float)
            found = law.step([level] * law.outputs, y)
            assert found == pytest.approx(u, abs=3 * TOLERANCES[kind.c_type])
            acted += bool(sides) and sample.excess > 0
    assert acted
    assert "runtime error" not in capfd.readouterr().err


@pytest.mark.parametrize("kind", QUICK, ids=str)
def test_bad_limits_change_nothing(kind, make):
    law = make(kind)
    law.limit(-1, 1)
    law.call("finish", *(law.numbers("y", [x] * law.outputs) for x in (1, 0)))
    before, bad = law.code.state.raw, [(1, -0.5)]
    if law.is_integer:
        bad += [(-1, 3 + law.count("u"))] + [(-2 - law.count("u"), 1)] * (kind.limits != "norm")
    else:
        bad += [(-1, math.nan), (-1, math.inf)]
        bad += [(0, 1e200)] if kind.limits == "norm" else [(math.nan, 1), (-math.inf, 1)]
    for sides in bad:
        assert (law.limit(*sides), law.code.state.raw) == (1, before), sides


@pytest.mark.parametrize("kind", QUICK, ids=str)
def test_the_exported_limits_hold_at_first_and_after_reset_and_start(kind, make):
    """Also in a static state that was never reset."""
    zeroed, law = make(kind, reset=False), make(kind)
    at_rest = [law.numbers("y", [0] * n) for n in (law.outputs, law.outputs, law.inputs)]

    def pushes(law):
        return [law.pushed() for _ in range(4)]

    exported = pushes(law)
    assert max(exported) == pytest.approx(3, rel=1e-3)
    assert pushes(zeroed) == exported
    for again in (["reset"], ["start", *at_rest]):
        assert law.limit(-1, 1) == 0
        assert max(pushes(law)) == pytest.approx(1, rel=1e-3)
        law.call(*again)
        assert max(pushes(law)) == max(exported)


@pytest.mark.parametrize("kind", QUICK, ids=str)
def test_no_output_is_beyond_the_limits_and_each_is_reached(kind, make, capfd):
    law, chance = make(kind), random.Random(1)
    spare = 3e-4 if kind.limits == "norm" else 0
    for turn in range(150):
        low, high = sorted(chance.uniform(-2, 3) * chance.choice((1, 1e-3, 1e-8, 0)) for _ in "lh")
        high = abs(high) if kind.limits == "norm" else high
        law.call("reset")
        assert law.limit(low, high) == 0
        sign = 1 if kind.limits == "norm" else (-1) ** turn
        given = law.numbers("u", [high if sign > 0 else low])[0] * law.count("u")
        given = float(numpy.float32(given)) if kind.c_type == "float" else given
        assert given - spare <= law.pushed(sign) <= given
    assert "runtime error" not in capfd.readouterr().err


@pytest.mark.parametrize("kind", [k for k in QUICK if "int" not in k.c_type], ids=str)
def test_a_bad_sample_and_an_overflow_keep_the_limits(kind, make):
    law = make(kind)
    law.pushed()
    law.limit(0.25, 0.5)
    assert numpy.linalg.norm(law.step([1], [math.nan])) == pytest.approx(0.5)
    largest = float(numpy.finfo(numpy.float32 if kind.c_type == "float" else float).max)
    for k in range(300):
        size = numpy.linalg.norm(law.step([0], [(-1) ** k * largest * 0.7 ** (k // 10)]))
        assert (0 if kind.limits == "norm" else 0.25) <= size <= 0.5


def test_the_law_learns_of_the_output_that_was_applied_before_the_limits_moved(make):
    between, after = make(QUICK[0]), make(QUICK[0])
    assert between.call("finish", [3], [0]) == after.call("step", [3], [0]) == [3]
    assert between.limit(-1, 1) == after.limit(-1, 1) == 0
    between.call("prepare")
    assert between.code.state.raw == after.code.state.raw


def test_a_takeover_goes_on_within_the_limits_that_follow_it(make):
    for applied, expected in ((0.8, 0.8), (2, 1)):
        law = make(QUICK[0])
        law.call("start", [applied], [applied], [applied])
        law.limit(-1, 1)
        assert law.step([applied], [applied]) == pytest.approx([expected], rel=1e-5)


def test_a_filter_has_it_with_limits_only(compile_c):
    for options in ({}, {"c_type": "int16", "full_scale": {"x": 1, "y": 1}}):
        assert "c_limit" not in derive.export("0.5z/(z-0.5)", name="c", **options).source
        source = derive.export("0.5z/(z-0.5)", name="c", limits="-1:1", **options).source
        code = Code(compile_c(source), (1, 1), options.get("c_type", "double"))
        unit = 4096 if options else 1
        code.call("reset")
        assert code.call("limit", [0], [unit // 2 or 0.5]) == 0
        # y = x/2 + (the last y, as it was clamped)/2
        assert [code.call("step", [x * unit])[0] / unit for x in (2, 2, 0)] == [0.5, 0.5, 0.25]


@pytest.mark.parametrize("c_type", ["float", "int16"])
def test_a_norm_on_one_input_stays_a_norm_in_a_saved_design(c_type, compile_c):
    document = derive.design("1/(s+1)", 1, max_norm=3).document()
    assert (document["hardware"]["limits"], document["hardware"]["max_norm"]) == (["-3:3"], "3")
    scales, unit = (None, 1) if c_type == "float" else ({"y": 4, "u": 4}, 2**13)
    source = derive.export(document, name="c", c_type=c_type, full_scale=scales).source
    code = Code(compile_c(source), (1, 1), c_type)
    code.call("reset")
    assert (code.call("limit", [unit]), code.call("limit", [-unit])) == (0, 1)
    assert [code.call("step", [r * unit], [-r * unit])[0] for r in (3, -3)] == [unit, -unit]
    document["hardware"]["limits"] = ["-2:3"]
    with pytest.raises(derive.DeadbeatError, match="only one of"):
        derive.export(document)


R, LD, LQ, SPEED, FLUX, PERIOD = 3.6, 0.036, 0.051, 300, 0.545, 200e-6
A = [[-R / LD, SPEED * LQ / LD], [-SPEED * LD / LQ, -R / LQ]]
B = [[1 / LD, 0], [0, 1 / LQ]]


def overshoot_in_a_sag(code, *, told):
    """Of 5 A in q, from a link of 380 V. The inverter shortens what it cannot give."""
    held = scipy.linalg.expm(
        PERIOD * numpy.block([[numpy.array(A), numpy.array(B)], [numpy.zeros((2, 4))]])
    )
    most, emf = 380 / math.sqrt(3), numpy.array([0, SPEED * FLUX])
    current, waiting, currents = numpy.zeros(2), emf, []
    code.call("start", [0, 0], [0, 0], emf)
    for _ in range(200):
        assert not told or code.call("limit", [most]) == 0
        u = numpy.array(code.call("step", [0, 5], current))
        current = held[:2] @ [*current, *(waiting - emf)]
        waiting = u * min(1, most / numpy.linalg.norm(u))
        currents.append(current[1])
    assert not told or current == pytest.approx([0, 5], abs=1e-3)
    return max(currents) / 5 - 1


def test_a_machine_does_not_overshoot_when_its_link_sags(compile_c):
    plant = {"A": A, "B": B, "C": [[1, 0], [0, 1]], "delay": "200us"}
    design = derive.state_feedback(plant, "200us", integral=True, measure="state")
    export = derive.export(loop_of(design), name="c", c_type="float", max_norm=311, step=5)
    code = Code(compile_c(export.source, flags=["-lm"]), (2, 2), "float")
    assert overshoot_in_a_sag(code, told=False) > 0.05
    assert overshoot_in_a_sag(code, told=True) < 0.02
