import re
from fractions import Fraction

import numpy
import pytest
from scipy import signal

import derive
from derive.firmware.controller import read_controller
from derive.firmware.export import UnstableExport
from tests.firmware.bench import Compiled, Interpreted, closed_loop, loop_of
from tests.plants import BARRETT
from verify.design.document import read_saved
from verify.reference.algebra.context import context
from verify.reference.loops.loop import simulate

SAMPLES = 40
# A reference that moves, so that every path from r is used, and the clamp is met on both sides.
TARGETS = [1.0] * 20 + [-0.5]
GAIN = {"plant": "1/s", "period": 1, "R": [1], "S": [0.5]}


def reference_run(document, limit=None):
    saved = read_saved(document)
    plant = saved.sampled(context(40))
    response = simulate(plant, saved.controller, SAMPLES, reference=TARGETS, limit=limit)
    return plant, numpy.array(response.y, float), numpy.array(response.u, float)


def agrees(plant, law, y, u, accuracy):
    run = closed_loop(plant, law.step, TARGETS + TARGETS[-1:] * (SAMPLES - len(TARGETS)))
    for mine, theirs in zip(run, (y, u), strict=True):
        assert abs(mine - theirs).max() <= accuracy * abs(theirs).max()
    return True


def test_every_method_and_structure_matches_the_reference(name, document_named, every_export):
    plant, y, u = reference_run(document_named(name))
    for result, compiled in every_export[name].values():
        assert agrees(plant, compiled(), y, u, 1e-10)
        assert result.run.recovers


def test_the_plain_scheme_remembers_the_clamped_input(document_named, compile_c):
    runs, sources = [], []
    for case in ("unstable plant", "plan", "observer 2x2"):
        controller = read_controller(document_named(case))
        plant, y, u = reference_run(document_named(case), 0.9)
        assert abs(u).max() == 0.9
        for kind in controller.structures:
            options = {"structure": kind, "name": f"law{len(runs)}", "anti_windup": "plain"}
            result = derive.export(controller, max_input=0.9, step=0.01, force=True, **options)
            sources.append(result.source)
            runs.append((options["name"], plant, y, u))
    library = compile_c(*sources)
    for prefix, plant, y, u in runs:
        assert agrees(plant, Compiled(library, prefix, (plant.outputs, plant.inputs)), y, u, 1e-10)


def test_the_plain_scheme_cannot_serve_integrators_that_never_see_the_input(document_named):
    plain = {"max_input": 9, "anti_windup": "plain"}
    with pytest.raises(derive.DeadbeatError, match=r"wind up.*state-feedback.*recovery"):
        derive.export(document_named("multivariable 2x2"), **plain)
    with pytest.raises(derive.DeadbeatError, match=r"wind up.*structure direct"):
        derive.export(document_named("multivariable"), structure="matrix", **plain)
    assert derive.export(document_named("multivariable"), **plain).loop.structure == "direct"


def test_float_code_matches_to_float_accuracy(document_named, compile_c):
    cases = {"rst": "series", "ripple-free": "parallel", "plan": "direct", "observer 2x2": "matrix"}
    sources = [
        derive.export(document_named(case), structure=kind, name=kind, c_type="float").source
        for case, kind in cases.items()
    ]
    assert "double" not in "".join(sources)
    library = compile_c(*sources)
    for case, kind in cases.items():
        plant, y, u = reference_run(document_named(case))
        law = Compiled(library, kind, (plant.outputs, plant.inputs), "float")
        assert agrees(plant, law, y, u, 1e-4)


def test_a_design_and_its_document_give_the_same_code(design_named):
    design = design_named("rst")
    document = design.document(40)
    sources = {derive.export(each).source for each in (design, document, derive.load(document))}
    assert len(sources) == 1


def each_sample(source):
    """The code that runs in every period, with each constant's number in place of its name."""
    numbers = dict(re.findall(r"static const \w+ (\w+) = (.*);", source))
    body = source[source.rindex("_prepare(controller_state") :]
    body = re.sub(r"\w+", lambda word: numbers.get(word[0], word[0]), body)
    return re.sub(r"if \(state->starting\) \{.*?\}", "", body, flags=re.S)


def weights(source, signal, real):
    """By lag. Those of the past are in prepare, which comes first."""
    source = "".join(each_sample(source).partition("_finish(controller_state")[::-1])
    found = re.findall(rf"(-?) ?([\d.e+-]+)f? \* (?:state->)?{signal}(?:_\d+|_seen)?\b", source)
    return [Fraction(float(real(sign + digits))) for sign, digits in found]


@pytest.mark.parametrize(("c_type", "real"), [("double", float), ("float", numpy.float32)])
@pytest.mark.parametrize("digits", [6, 17])
def test_the_literals_keep_the_integrator_and_the_steady_gain(design_named, c_type, real, digits):
    for case in ("ripple-free", "unstable plant"):
        source = derive.export(design_named(case).document(digits), c_type=c_type).source
        assert sum(weights(source, "u", real)) == 1
    assert sum(weights(source, "r", real)) == -sum(weights(source, "y", real)) != 0


def test_literals_are_the_nearest_numbers_of_the_type():
    S = ["0.1", "-1e-30", "0.333333333333333333333"]
    for c_type, real in (("double", float), ("float", numpy.float32)):
        source = derive.export(GAIN | {"S": S}, c_type=c_type).source
        assert weights(source, "e", real) == [float(real(text)) for text in S]


@pytest.mark.parametrize(("kind", "limit"), [("series", 90), ("parallel", None)])
def test_the_operation_count_is_that_of_the_code(document_named, kind, limit):
    result = derive.export(document_named("ramp"), structure=kind, max_input=limit)
    body = each_sample(result.source)
    assert result.cost.multiplications == body.count(" * ")
    assert result.cost.additions == body.count(" + ") + body.count(" - ")
    assert str(result.cost) in " ".join(result.source.replace("\n *", "").split())


def test_a_loop_that_only_rounding_makes_unstable_is_refused():
    # The pole is at 1 - S. In float, S is 2.
    document = GAIN | {"S": ["1.99999999"]}
    assert derive.load(document).stable
    with pytest.raises(UnstableExport, match=r"float32.*UNSTABLE.*Try double"):
        derive.export(document, c_type="float")
    forced = derive.export(document, c_type="float", force=True)
    assert "UNSTABLE" in forced.source
    assert "UNSTABLE" in forced.notes[0]


def test_a_failure_is_noted_before_how_the_loop_was_read():
    loop = {"plant": {"A": 0.5, "B": 1, "C": 1, "period": 1}, "R": [1], "S": [9]}
    failure, plant, law = derive.export(loop, force=True).notes
    assert "UNSTABLE" in failure
    assert "read as discrete" in plant
    assert "u[k] = 9 e[k]" in law


def test_the_check_is_of_the_chosen_structure():
    design = loop_of(derive.ripple_free(BARRETT, "20us"))
    with pytest.raises(UnstableExport):
        derive.export(design, c_type="float")
    assert derive.export(design, c_type="float", structure="series", force=True).loop.stable


def test_overflow_is_refused_even_when_forced_and_underflow_is_checked():
    huge = {"plant": "1e-50/s", "period": 1, "R": [1], "S": ["5e49"]}
    assert derive.export(huge).loop.stable
    with pytest.raises(derive.DeadbeatError, match=r"S has the size 5e\+49.*overflows float32"):
        derive.export(huge, c_type="float", force=True)
    tiny = {"plant": "1e50/s", "period": 1, "R": [1], "S": ["5e-51"]}
    with pytest.raises(UnstableExport):
        derive.export(tiny, c_type="float")
    for negligible in ("1e-60", "1e-9999999"):
        result = derive.export(GAIN | {"S": [0.5, negligible]}, c_type="float")
        assert "rounded to zero in S" in result.notes[0]


def test_laws_without_state_or_with_unused_arguments_compile(compile_c):
    lag = {"plant": "1/(s+1)", "period": 1, "R": [2]}
    laws = {"gain": {"S": [1]}, "open": {"S": [0], "T": [1]}, "idle": {"S": [0]}}
    ways = {"direct": {"max_input": 1}, "standard": {}, "parallel": {}}
    ways["series"] = {"max_input": 1, "anti_windup": "plain"}
    sources = [
        derive.export(lag | law, structure=kind, name=kind + name, **options).source
        for name, law in laws.items()
        for kind, options in ways.items()
    ]
    library = compile_c(*sources)
    for kind in ways:
        outputs = [Compiled(library, kind + name).step([1], [0.5]) for name in laws]
        assert outputs == [[0.25], [0.5], [0]]


def test_the_clamp_never_exceeds_its_limit(compile_c):
    source = derive.export(GAIN, c_type="float", max_input=0.1).source
    (u,) = Compiled(compile_c(source), c_type="float").step([1], [0])
    assert u == numpy.nextafter(numpy.float32(0.1), numpy.float32(0)) < 0.1


def test_a_design_for_a_peak_input_has_no_clamp_and_says_so():
    design = derive.ripple_free("1/(s+1)", 0.5, max_input=2)
    for source in (design, design.document()):
        result = derive.export(source)
        assert "saturated" not in result.source
        assert "within 2, but this code has no clamp" in result.notes[-1]


def test_a_bare_filter_is_exported_and_marked(compile_c):
    lead = derive.sample("(s+2)/(s+10)", 0.01, method="tustin")
    kinds = read_controller(lead).structures
    results = [derive.export(lead, structure=kind, name=kind) for kind in kinds]
    assert all("NOT JUDGED IN A LOOP" in each.source and each.run is None for each in results)
    library = compile_c(*(each.source for each in results))
    x = numpy.sin(numpy.arange(20.0))
    expected = signal.lfilter(*signal.bilinear([1, 2], [1, 10], 100), x)
    for kind in kinds:
        law = Compiled(library, kind)
        assert [law.step([each])[0] for each in x] == pytest.approx(expected, abs=1e-13)
    integrator = Interpreted(derive.export("z/(z-1)", language="python", limits="0:2").source)
    assert [integrator.step([each])[0] for each in (1, 1, 1, -1)] == [1, 2, 2, 1]
    with pytest.raises(UnstableExport, match=r"stable filter is UNSTABLE.*series"):
        derive.export("1/(z-0.9999)^4", c_type="float")
    assert derive.export("1/(z-0.9999)^4", c_type="float", structure="series").loop is None


def test_a_document_cannot_write_code(compile_c):
    document = GAIN | {"plant": "1/(s·(0s+1)²)", "method": "*/ #error\nraise"}
    compile_c(derive.export(document).source)
    source = derive.export(document, language="python").source
    assert source.isascii()
    assert Interpreted(source).step([1], [0]) == [0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "2fast"}, "cannot be a C identifier"),
        ({"name": "x; int y"}, "cannot be a C identifier"),
        ({"name": "a" * 60}, "at most 50"),
        ({"name": "class", "language": "python"}, "reserves"),
        ({"header": 'a"b.h'}, "#include"),
        ({"language": "python", "c_type": "float"}, "doubles only"),
        ({"max_input": 0}, "positive"),
        ({"max_input": "1e60", "c_type": "float"}, "out of the range"),
        ({"structure": "matrix"}, "state feedback and multivariable"),
        ({"structure": "lattice"}, "Unknown structure"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(derive.DeadbeatError, match=message):
        derive.export(GAIN, **options)


def test_what_cannot_be_exported_says_why(document_named):
    cases = [
        (document_named("plan"), "varies with time.*Use direct"),
        (document_named("observer 2x2"), "plant has more.*Use matrix"),
        (derive.ripple_free("1/s", "T"), "cannot be tuned"),
        ("1/(s+1)", "continuous"),
        ("a/(z-1)", "needs numbers"),
    ]
    for design, message in cases:
        with pytest.raises(derive.DeadbeatError, match=message):
            derive.export(design, structure="series")
