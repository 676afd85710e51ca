"""Kernels against the numeric designs, in doubles and in compiled floats."""

import ctypes
import functools
from fractions import Fraction

import numpy
import pytest

import derive
from derive.designs.kernel import design_derivation, design_kernel
from derive.kernels.source import source
from tests.compiler import compile_library
from tests.kernels.cases import DESIGNS, LCL, SQUARE, THIRD, error, numeric, parts, points, symbolic

IN_C = [
    "delayed RL 1",
    "ripple-free 3",
    "zero and ramp 3",
    "LC 2",
    "least norm 3",
]


@functools.cache
def expected(name):
    symbols = design_derivation(symbolic(name)).symbols
    return [(values, numeric(name, values)) for values in points(symbols, 4)]


def errors(kernel, cases):
    """All the cases in one call, so that they take different ways through the loops."""
    found = kernel(**{name: [values[name] for values, _ in cases] for name in kernel.symbols})
    columns = [part.reshape(-1, len(cases)) for part in parts(found)]
    return [error([c[:, n] for c in columns], law) for n, (_, law) in enumerate(cases)]


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_kernel_gives_the_numeric_design(name):
    assert numpy.max(errors(design_kernel(symbolic(name)), expected(name))) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ripple-free 3", "LC 2", "pi 1"])
def test_numba_gives_the_same(name):
    pytest.importorskip("numba")
    assert numpy.max(errors(design_kernel(symbolic(name), "numba"), expected(name) * 70)) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_C)
def test_c_in_floats(name, tmp_path):
    text = source(design_derivation(symbolic(name)), "C", "tune", "float")
    tune = compile_library(tmp_path, text, "-Wconversion", "-Wdouble-promotion", "-lm").tune
    for values, law in expected(name):
        out = [numpy.full(part.size, 7, numpy.float32) for part in parts(law)]
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in out]
        first, *others = map(ctypes.c_float, values.values())
        for bad in (-1, numpy.nan, numpy.inf):
            assert tune(ctypes.c_float(bad), *others, *pointers) == 1
        assert set(numpy.concatenate(out)) == {7}
        assert tune(first, *others, *pointers) == 0
        assert error(out, law) < 1e-5


@pytest.mark.parametrize("name", ["ripple-free 3", "pi 1"])
def test_python_source(name):
    namespace = {}
    exec(source(design_derivation(symbolic(name)), "Python", "tune"), namespace)
    for values, law in expected(name):
        assert error(namespace["tune"](**values), law) < 1e-12
    with pytest.raises(ValueError, match="There is no result"):
        namespace["tune"](**values | {"T": -values["T"]})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "options"),
    [
        (THIRD, {}),
        ("(s+c)^2/(s^2(s+a)^3)", {}),
        ("exp(-T s-tau s)(s+c)/(s+a)", {}),
        ("exp(-tau s)/((s+a)(s+b))", {"method": "foh"}),
        ("(s+c)/((s+a)(s+b))", {"method": "foh"}),
        ("(s+c)/(s(s+a)(s+b))", {"method": "matched"}),
        ("exp(-2T s)/(s^2+w s+w^2)", {"method": "matched", "extra_zeros": "all"}),
        ("1/(s(s^2+w s+w^2))", {"method": "cascade"}),
        ("1/(s^2+a s+w^2)", {"method": "tustin", "prewarp": "w"}),
        ("(s+c)/(s+a)^2", {"method": "backward"}),
        (LCL, {}),
        (SQUARE | {"delay": ["tau", "2T"]}, {}),
        (SQUARE, {"method": "foh"}),
        (SQUARE, {"method": "forward"}),
    ],
)
def test_a_sampled_kernel_gives_the_numeric_system(plant, options):
    kernel, cases = derive.sample(plant, "T", **options).kernel(), []
    for values in points(kernel.symbols, 4):
        exact = {name: Fraction(value) for name, value in values.items()}
        system = derive.sample(plant, "T", values=exact, **options)
        cases.append((values, system.recipe.evaluate(30)))
    assert numpy.max(errors(kernel, cases)) < 1e-12
