import copy
import json
import pickle
from fractions import Fraction
from itertools import product

import pytest

import derive
import verify
from derive import DeadbeatError
from derive.documents.records.writer import as_table
from derive.methods.redesign import redesign
from verify.plants import sampled_model
from verify.reference.algebra.context import context, number
from verify.reference.algebra.stability import largest_root, schur_rows
from verify.reference.loops.loop import simulate
from verify.reference.loops.ranges import loop_polynomial, survey

CTX = context(40)
RL = "exp(-100e-6 s)/(L s + 0.5)"
RESONANT = "10 w^2/((s+10)(s^2+0.5 w s+w^2))"


def held(plant, period, values):
    return sampled_model(CTX, derive.plant(plant, values=values), Fraction(period))


def written(design):
    return {
        name: [Fraction(str(c)) for c in getattr(design.controller_at(35), name)] for name in "RST"
    }


def polynomial(design, plant):
    R, S = ([number(CTX, c) for c in written(design)[name]] for name in "RS")
    return loop_polynomial(plant, R, S)


def run(design, plant, samples, **inputs):
    return simulate(plant, written(design), samples, **inputs)


def grid(ranges, cells):
    ends = ([Fraction(str(end)) for end in span] for span in ranges.values())
    axes = ([low + (high - low) * k / cells for k in range(cells + 1)] for low, high in ends)
    return [dict(zip(ranges, point, strict=True)) for point in product(*axes)]


def tolerant(plant, period, values, ranges, **options):
    """A design that the reference finds deadbeat, and stable on a grid."""
    design = derive.ripple_free(plant, period, values=values, tolerate=ranges, **options)
    for point in grid(ranges, 8 if len(ranges) == 1 else 2):
        assert schur_rows(polynomial(design, held(plant, period, point))), point
    count = design.settling_samples
    outputs = run(design, held(plant, period, values), count + 12).y
    assert all(abs(y - 1) < 1e-25 for (y,) in outputs[count:])
    assert design._method_entries(17).tolerance.proved
    return design


@pytest.fixture(scope="module")
def current_loop():
    limits = {"max_input": 15, "max_noise_gain": 27, "max_overshoot": 5}
    return tolerant(RL, "0.0001", {"L": 0.002}, {"L": (0.0005, 0.004)}, **limits)


@pytest.fixture(scope="module")
def document(current_loop):
    return json.loads(json.dumps(current_loop.document()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "period", "values", "ranges", "plain_pole", "most"),
    [
        (RL, "0.0001", {"L": 0.002}, {"L": (0.0005, 0.004)}, 1.71, 6),
        (RESONANT, "0.005", {"w": 100}, {"w": (60, 160)}, 1.075, 8),
    ],
)
def test_a_range_that_the_plain_design_fails(plant, period, values, ranges, plain_pole, most):
    plain = derive.ripple_free(plant, period, values=values)
    design = tolerant(plant, period, values, ranges)
    plants = [held(plant, period, point) for point in grid(ranges, 5)]
    before, after = (
        max(largest_root(CTX, polynomial(each, p), 1e-7) for p in plants)
        for each in (plain, design)
    )
    assert abs(before - plain_pole) < 0.005
    assert plain.settling_samples < design.settling_samples <= most
    stated = as_table(design._method_entries(17))
    assert abs(float(stated["tolerance"]["worst_case"]["spectral_radius"]) - after) < 1e-5
    assert "worst case" in [caution.kind for caution in design.cautions]
    extra = design.settling_samples - plain.settling_samples
    assert stated["requirements"]["extra_samples"] == extra


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "period", "values", "ranges", "options"),
    [
        ("2 exp(-d s)/(100s+1)", "10", {"d": 30}, {"d": (18, 42)}, {}),
        ("K/(s^2-1600)", "0.005", {"K": 20}, {"K": (10, 40)}, {}),
        ("1/(s(J s+1))", "0.1", {"J": 1}, {"J": (0.3, 3)}, {"integral": True, "max_input": 20}),
        ("exp(-0.1s)/(s+a)", "0.1", {"a": 1}, {"a": (-5, 5)}, {}),
        ("K/(z^2-p z)", "1", {"K": 1, "p": 0.8}, {"K": (0.5, 3), "p": (0.7, 1.05)}, {}),
        ("K(s+2)/(s+1)", "0.3", {"K": 1}, {"K": (0.5, 4)}, {}),
    ],
)
def test_other_kinds_of_plant(plant, period, values, ranges, options):
    design = tolerant(plant, period, values, ranges, **options)
    plain = derive.ripple_free(plant, period, values=values, **options)
    assert not all(schur_rows(polynomial(plain, held(plant, period, p))) for p in grid(ranges, 1))
    assert design.assess(6).peak_input <= options.get("max_input", float("inf"))


def test_a_ramp_is_still_followed():
    design = tolerant(RL, "0.0001", {"L": 0.002}, {"L": (0.001, 0.004)}, reference="ramp")
    outputs = run(design, held(RL, "0.0001", {"L": 0.002}), 30, reference=lambda k: k).y
    assert all(abs(outputs[k][0] - k) < 1e-25 for k in range(design.settling_samples, 30))


def test_a_range_that_costs_nothing_leaves_the_plain_law():
    design = derive.ripple_free("K/s", 1, values={"K": 1}, tolerate="K=0.5:1.5")
    assert design.controller == derive.ripple_free("1/s", 1).controller
    assert "worst case" not in [caution.kind for caution in design.cautions]
    assert design._findings[-1] == "Cost: no extra samples."


@pytest.mark.parametrize(("limit", "samples"), [(2, 1), (0.5, 4), (0.49, 5)])
def test_an_integrator_needs_two_over_the_noise_gain_samples(limit, samples):
    # Q sums to 1, so its differences go up to at least 1/N and down again.
    assert derive.ripple_free("1/s", 1, max_noise_gain=limit).settling_samples == samples


def test_the_noise_gain_is_met_at_fast_sampling():
    plant = "1/((s+1)(s+2)(s+3))"
    design = derive.ripple_free(plant, 0.01, max_noise_gain=20_000)
    pulse = run(design, held(plant, "0.01", None), design.settling_samples + 5, reference=[1, 0])
    assert design.controller.S == design.controller.T
    assert 15_000 < sum(abs(u) for (u,) in pulse.u) <= 20_000


def test_the_overshoot_is_met_between_the_samples():
    plant = "(s+1)/((s+2)(s+3))"
    assert derive.ripple_free(plant, 0.5).assess(3).overshoot_percent > 15
    design = derive.ripple_free(plant, 0.5, max_overshoot="15%")
    response = run(design, held(plant, "0.5", None), design.settling_samples + 1)
    times = product(range(design.settling_samples), range(8))
    assert 1 < max(response.between(k, Fraction(j, 8))[0] for k, j in times) <= 1.15
    edited = design.document()
    edited["options"]["max_overshoot"] = "10"
    failed = [
        claim.name for claim in verify.check_design(edited).claims if claim.verdict == "fails"
    ]
    assert failed == ["max_overshoot"]


def test_the_design_repeats_and_pickles(current_loop, document):
    options = document["options"]
    again = derive.ripple_free(RL, "100us", values={"L": "2mH"}, **options)
    assert again.controller_at(40) == current_loop.controller_at(40)
    assert pickle.loads(pickle.dumps(current_loop))._findings == current_loop._findings
    assert "Proved stable for L" in current_loop._repr_markdown_()


def test_another_plant_inherits_no_claim(current_loop):
    moved = current_loop.on(RL, values={"L": 0.003})
    assert "Proved" not in moved._repr_markdown_() and not vars(moved._method_entries(17))


def test_verify_confirms_every_claim(document):
    check = verify.check_design(document, strict=True)
    claims = {claim.name: claim for claim in check.claims}
    assert check.passed and "not a proof" in claims["tolerate"].detail
    assert claims.keys() >= {"worst_case", "max_noise_gain", "max_overshoot", "requirements"}


@pytest.mark.parametrize(
    ("path", "value", "claim"),
    [
        ("options.tolerate.L", ["0.0002", "0.004"], "tolerate"),
        ("options.tolerate.L", ["0.0005", "0.04"], "worst_case"),
        ("options.max_noise_gain", "12", "max_noise_gain"),
        ("tolerance.worst_case.spectral_radius", "0.995", "worst_case"),
        ("tolerance.worst_case.at.L", "0.002", "worst_case"),
        ("tolerance.nominal.L", "0.0021", "tolerance"),
        ("tolerance", None, "tolerate"),
        ("requirements.extra_samples", 1, "requirements"),
    ],
)
def test_an_edited_claim_fails(monkeypatch, document, path, value, claim):
    monkeypatch.setattr("verify.reference.loops.ranges._CELLS", {1: 4})
    edited = place = copy.deepcopy(document)
    *outer, last = path.split(".")
    for key in outer:
        place = place[key]
    place[last] = value
    check = verify.check_design(edited)
    assert not check.passed
    assert claim in [each.name for each in check.claims if each.verdict == "fails"]


def test_the_survey_finds_a_gap_between_its_grid_points():
    def pole(shares):
        return [CTX.one, -1.00001 / (1 + (CTX.mpf(float(shares[0])) - 0.508) ** 2)]

    assert all(schur_rows(pole([k / 60])) for k in range(61))
    assert abs(survey(pole, 1, CTX.one).beyond[0] - 0.508) < 0.0032


@pytest.mark.parametrize(
    ("plant", "values", "options", "phrase"),
    [
        ("K/s", {"K": 1}, {"tolerate": "K=2:1"}, "is empty"),
        ("K/s", {"K": 1}, {"tolerate": "J=1:2"}, "J is not a symbol of the plant"),
        ("K/s", {}, {"tolerate": "K=1:2"}, "K has a range but no nominal value"),
        ("K/s", {"K": 1}, {"tolerate": "K"}, "as K=FROM:TO"),
        ("1/(L s+1)", {"L": 1}, {"tolerate": "L=-1:2"}, "not defined"),
        ("1/(L s+1)", {"L": 1}, {"tolerate": "L=0:2"}, "not defined"),
        ("K/(s+1)", {"K": 1}, {"tolerate": "K=-1:2"}, "gain is zero or has changed sign"),
        ("1/(L s+1+1j*L)", {"L": 1}, {"tolerate": "L=0.7:1.3"}, "Design each axis"),
        ("K/(s+1)", {}, {"max_noise_gain": 2}, "values="),
        ("1/(s+1)", {}, {"max_overshoot": -1}, "cannot be negative"),
        ("1/(s+1)", {}, {"max_overshoot": 1, "model": "cascade"}, "Design on the exact model"),
        ("1/(s+1)", {}, {"max_overshoot": 1, "method": "rst"}, "belongs to ripple-free"),
    ],
)
def test_refusals_name_their_cause(plant, values, options, phrase):
    with pytest.raises(DeadbeatError, match=phrase):
        derive.design(plant, 1, values=values, **options)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        # No linear law has a gain margin above ((e + 1)/(e - 1))^2 = 4.68 around this plant.
        ({"tolerate": "K=0.4:2"}, r"grows 5 times.* more than 4\.683 times"),
        ({"tolerate": "K=0.45:2"}, r"keeps the loop stable for K from 0.45 to 2\. "),
        ({"max_noise_gain": 1, "max_input": 50}, r"keeps the noise gain within 1\. The least"),
        (
            {"tolerate": "K=0.7:1.4", "max_noise_gain": 7.8, "max_input": 50},
            r"with the noise gain within 7.8\. The range alone takes",
        ),
    ],
)
def test_a_failed_search_says_what_binds(monkeypatch, options, phrase):
    monkeypatch.setattr("derive.methods.deadbeat.constrained.search.MAX_DESIGN_ORDER", 7)
    with pytest.raises(DeadbeatError, match=phrase):
        derive.ripple_free("K/(s-1)", 1, values={"K": 1}, **options)


def test_a_gain_range_that_no_law_can_cover_is_refused_with_the_bound():
    # For a pole p and one sample of delay, the widest ratio is ((p + 1)/(p - 1))^2.
    with pytest.raises(DeadbeatError, match=r"grows 10 times.* more than 9 times"):
        derive.ripple_free("K/(z-2)", values={"K": 1}, tolerate="K=0.4:4")
    assert derive.ripple_free("K/(z-2)", values={"K": 1}, tolerate="K=0.8:1.6").stable


def test_the_commands_take_a_tolerant_design(deadbeat, tmp_path):
    path = tmp_path / "design.json"
    words = ("K/(s+a)", "-T", 0.5, "--set", "K=1", "--set", "a=1", "--tolerate", "K=0.5:3")
    report = deadbeat("design", *words, "--tolerate", "a=0.9:1.1", "-o", path)
    assert "Proved stable for K from 0.5 to 3 and a from 0.9 to 1.1." in report.out
    assert "Cost: 1 sample for the tolerance (2 in place of 1)." in report.out
    assert deadbeat("export", path, "-o", tmp_path / "loop.c").status == 0
    found = deadbeat(
        "robust", *words[:7], "--controller", path, "--vary", "K=0.5:3", "--format", "json"
    ).json
    assert found["stable_intervals"] == [["0.5", "3"]]
    options = {"values": {"K": 1}, "tolerate": "K=0.5:3"}
    (point,) = derive.sweep("K/s", over=[1], **options).points
    assert point.settling_samples == 2


@pytest.mark.slow
def test_the_highest_of_many_equal_summits_is_the_overshoot():
    design = derive.ripple_free("(3s+1)/((s+1)(s+2))", 0.3, max_overshoot=2)
    assert verify.check_design(design).passed


def test_a_saved_tolerant_design_is_derived_again(current_loop, document):
    assert redesign(document).controller == current_loop.controller


def test_a_design_that_is_loaded_and_saved_again_keeps_its_range():
    design = derive.ripple_free("K/(s+1)", 0.5, values={"K": 1}, tolerate="K=0.5:3")
    again = derive.load(design.document()).document()
    assert derive.load(again).details(6) == design.details(6) != {}
    assert again["tolerance"] == design.document()["tolerance"]
