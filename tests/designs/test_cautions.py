import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import derive
from tests.printed_cures import follow_cures


def opening(outcome):
    return " ".join(outcome.out.partition("Control law")[0].split())


def test_thin_margins_stand_beside_the_verdict(deadbeat):
    # The pole 10 - 10 g stays inside for 0.9 < g < 1.1, and 20 log10(1.1) = 0.828.
    outcome = deadbeat("design", "1/(z-10)", "--method", "rst", "--poles", 0)
    assert outcome.status == 0
    assert "Caution: The margins are thin" in opening(outcome)
    assert "0.828 dB of gain" in opening(outcome)


def test_a_large_overshoot_stands_beside_the_verdict(deadbeat):
    # The output is 0, 3, 1, 1, ...
    assert "overshoots by 200%" in opening(deadbeat("design", "(3z-2)/z^2"))


@pytest.mark.parametrize(
    "asked", ["--tolerate a=0.05:0.2", "--max-input 50", "--max-overshoot 0 --max-noise-gain 150"]
)
def test_the_cure_for_a_slow_pole_can_be_followed(deadbeat, tmp_path, asked):
    plant, path = ("design", "1/(s+a)", "-T", 0.02, "--set", "a=0.1"), tmp_path / "design.json"
    cautions = deadbeat(*plant, *asked.split(), "-o", path, "--format", "json").json["cautions"]
    (slow,) = [each for each in cautions if each["kind"] == "slow pole"]
    dropped = {f"--{name.replace('_', '-')}" for name in slow["cure"]["without"]}
    assert dropped == {*asked.split()[::2]}
    (cured,) = follow_cures(deadbeat, [*map(str, plant), *asked.split()], slow["text"])
    assert "lingers" not in cured.out
    assert slow["cure"]["options"] in [c.cure.options for c in derive.load(path).cautions if c.cure]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "rst", "poles": 0, "cancel": "both"},
        {"method": "state-feedback", "observer_poles": "0, exp(-0.01)"},
        {"method": "minimum-time"},
    ],
)
def test_a_loaded_design_keeps_its_cures(options):
    def cures(design):
        return {c.kind: c.text for c in design.cautions if c.kind in ("slow pole", "ringing")}

    design = derive.design("1/((10s+1)(s+1))", 0.1, **options)
    assert len(cures(design)) == (0 if "observer_poles" in options else 2)
    assert cures(derive.load(design)) == cures(design)


def test_a_sound_or_symbolic_design_has_no_caution(deadbeat):
    for plant in ("1/(s(s+1))", "a/(s+a)"):
        assert "Caution" not in deadbeat("design", plant, "-T", 1).out


@pytest.mark.slow
def test_a_caution_reaches_the_notes_the_document_jupyter_and_the_code():
    design = derive.design("1/(s-1)^2", 1)
    (thin,) = [caution for caution in design.cautions if caution.kind == "margins"]
    assert thin.severe
    assert "0.31" in thin.text
    document = design.document()
    assert thin.text in design.notes
    assert thin.text in document["notes"]
    assert vars(thin) in document["cautions"]
    assert "The margins are thin" in design._repr_markdown_()
    for source in (design, document):
        assert "Caution: The margins are thin" in derive.export(source).source


@pytest.mark.parametrize(
    "attempt",
    [
        lambda word: derive.design("1/s", 1, integral=word),
        lambda word: derive.minimum_time("1/s", 1, integral=word),
        lambda word: derive.rst("1/s", 1, poles=0, integral=word),
        lambda word: derive.predictor_design("1/s", 1, replan=word),
        lambda word: derive.sweep("1/s", over="1,2", fixed=word),
        lambda word: derive.export(derive.design("1/s", 1), force=word),
        lambda word: derive.structure(derive.design("1/s", 1), clamped=word),
    ],
)
def test_a_word_is_not_taken_for_a_flag(attempt):
    with pytest.raises(derive.DeadbeatError, match="'no'; it must be True or False"):
        attempt("no")


def test_a_sweep_in_threads_leaves_the_warning_filters_alone():
    def unstable(_):
        return derive.sweep("1/(s+1)^3", over="0.1,0.2", method="predictor", replan=True)

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        assert not any(p.stable for sweep in pool.map(unstable, range(8)) for p in sweep.points)
        assert (caught, warnings.filters) == ([], before)


def test_a_cure_that_sets_poles_says_to_leave_out_a_polynomial(deadbeat):
    words = ["design", "1/(s-1)^2", "-T", "0.01", "--method", "rst", "--integral"]
    typed = [*words, "--polynomial", "1"]
    outcome = deadbeat(*typed)
    assert "Then leave out --polynomial." in opening(outcome)
    assert follow_cures(deadbeat, typed, outcome.out)
    assert "--polynomial" not in opening(deadbeat(*words, "--poles", "0"))
