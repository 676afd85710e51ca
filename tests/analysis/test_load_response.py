"""The response to a unit step added to each input of the plant."""

import copy

import mpmath
import numpy
import pytest

import derive
import verify
from derive.analysis import long_response

COUPLED = {"A": "[-1, 3; -2, -0.5]", "B": "[1, 0; 0.5, 2]", "C": "[1, 0; 0, 1]", "delay": 0.15}


def written(plant, R, S):
    return derive.load({"plant": plant, "period": 1, "R": R, "S": S})


def figures(design):
    return [(float(each.peak), each.band_settling_samples) for each in design.load_response]


def from_samples(sizes):
    settled = numpy.flatnonzero(sizes > 0.02 * sizes.max())[-1] + 1
    return pytest.approx(sizes.max(), rel=1e-9), settled if settled < len(sizes) else None


def load_verdicts(document):
    return [c.verdict for c in verify.check_design(document).claims if c.name.startswith("load")]


@pytest.mark.parametrize("period", ["0.5", "4e-5", "1e-9"])
def test_a_cancelled_lag_recovers_at_its_own_pace(period):
    # With p = exp(-T), the output is (1 - p) p^(k - 1) from sample 1.
    design = derive.design("1/(s+1)", period)
    (found,) = design.document(30)["load_response"]
    with mpmath.workdps(50):
        T = mpmath.mpf(period)
        assert mpmath.mpf(found["peak"]) == mpmath.mpf(mpmath.nstr(-mpmath.expm1(-T), 30))
        assert found["band_settling_samples"] == 1 + mpmath.ceil(mpmath.log(50) / T)
    assert load_verdicts(design.document()) == ["confirmed"] * 2


def test_a_late_peak_of_a_double_pole_is_found():
    # Without feedback, the step of (z - 1)/(z - p)^2 is k p^(k - 1).
    k = numpy.arange(1, 200_000)
    sizes = numpy.append(0, k * 0.9999 ** (k - 1.0))
    assert figures(written("(z-1)/(z-0.9999)^2", [1], [0])) == [from_samples(sizes)]


def test_a_response_that_rings_is_read_to_its_last_swing(monkeypatch):
    plant, radius = "(z-1)/(z^2 - 0.999 z + 0.999^2)", 0.999
    k = numpy.arange(10_000)
    sizes = abs(radius ** (k - 1.0) * numpy.sin(k * numpy.pi / 3) / numpy.sin(numpy.pi / 3))
    assert figures(written(plant, [1], [0])) == [from_samples(sizes)]
    monkeypatch.setattr(long_response, "MOST_READ", 1000)
    assert written(plant, [1], [0]).load_response == ()


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        ("exp(-0.25s)/(s(s+4))", {"integral": True}),
        ("1/(s(s+4))", {}),
        ("1/(s+4)^2", {"method": "predictor", "replan": False}),
        ("1/(s+3+2j)", {}),
        pytest.param("(s+2)/(s+4)", {}, marks=pytest.mark.slow),
        pytest.param(
            COUPLED, {"method": "state-feedback", "integral": True}, marks=pytest.mark.slow
        ),
    ],
)
def test_it_is_what_a_simulation_shows_and_verify_confirms(plant, options):
    design = derive.design(plant, 0.1, **options)
    loads = numpy.eye(design.plant.shape[1])
    runs = (design.simulate(200, reference=0, disturbance=[load]).output for load in loads)
    assert figures(design) == [from_samples(abs(y).reshape(200, -1).max(1)) for y in runs]
    assert load_verdicts(design.document()) == ["confirmed"] * 2 * len(loads)


def test_a_sample_on_the_edge_of_the_band_is_within_it():
    assert figures(written("(z-1)/(z-0.02)", [1], [0])) == [(1, 1)]


def test_an_offset_inside_the_band_counts_as_recovered():
    assert figures(written("(z-0.99)/z", [1], [0])) == [(1, 1)]
    assert figures(written("(z-0.97)/z", [1], [0])) == [(1, None)]


def test_a_load_that_moves_nothing_has_no_peak():
    plant = {"A": "[-1]", "B": "[1, 0]", "C": "[1]"}
    design = derive.design(plant, 1, method="state-feedback")
    assert figures(design)[1] == (0, 0)
    assert set(load_verdicts(design.document())) == {"confirmed"}


@pytest.mark.filterwarnings("ignore:UNSTABLE")
def test_an_unstable_or_symbolic_loop_has_no_figure():
    unstable = written("1/(z-2)", [1], [0.5])
    assert unstable.load_response == derive.design("K/s", 1).load_response == ()
    document = unstable.document()
    assert document["load_response"] is None
    assert load_verdicts(document | {"load_response": [{"peak": "1"}]}) == ["fails"]


def test_verify_fails_an_edited_figure_and_passes_a_document_without_it():
    document = derive.design("1/(s+1)^2", "1e-4").document()
    (true,) = document["load_response"]
    count, peak = true["band_settling_samples"], float(true["peak"])
    edits = [{"band_settling_samples": each} for each in (count - 1, count + 1, None)]
    for edit in (*edits, {"peak": str(peak * 1.0001)}):
        assert "fails" in load_verdicts(document | {"load_response": [true | edit]})
    older = copy.copy(document)
    del older["load_response"]
    assert verify.check_design(older, strict=True).passed


@pytest.mark.slow
def test_the_plot_and_the_reports_show_it(deadbeat):
    design = derive.design("1/(s+1)", "4e-5")
    time, output = derive.plot(design).axes[-1].lines[0].get_data()
    assert time[-1] > numpy.log(50)
    assert output[1:] == pytest.approx(-numpy.expm1(-4e-5) * numpy.exp(4e-5 - time[1:]))
    assert "97802" in design._repr_markdown_()
    assert "97802" in deadbeat("design", "1/(s+1)", "-T", "4e-5").out


def test_the_command_adds_a_load_to_any_plant(deadbeat, tmp_path):
    path = tmp_path / "design.json"
    derive.design("1/s", 1, limits="-1:1").save(path)
    for flag in ("--disturbance", "--load"):
        run = deadbeat("simulate", path, "--reference", 0, flag, "1.5@1", "--format", "json").json
        # The law can take back only 1 of the 1.5.
        assert run["load"][:3] == ["0", "1.5", "1.5"]
        assert run["output"][:5] == ["0", "0", "1.5", "2", "2.5"]
    assert deadbeat("simulate", path, "--disturbance", "1,2").refused("1 input")
    assert deadbeat("simulate", path, "--disturbance", 1, "--load", 1).refused("only one")
    text = deadbeat("simulate", path, "--reference", 0, "--load", "1.5@1", "--samples", 5).out
    assert " ".join(text.split()).startswith(
        "This run of 5 samples has a reference of 0 and a load of 1.5 from sample 1. At the "
        "samples, the output is at most 2.5 from the reference, and 2.5 at the end. The input "
        "peaks at 1."
    )


@pytest.mark.parametrize("hardware", [{}, {"limits": "-1.5:1.5"}])
def test_a_table_is_checked_with_its_loads_and_its_disturbances(deadbeat, tmp_path, hardware):
    plant = {"A": [[0.5]], "B": [[1]], "Bd": [[2]], "C": [[1]], "Dd": [[0.25]], "period": 1}
    path, table = tmp_path / "design.json", tmp_path / "run.csv"
    derive.design(plant, method="state-feedback", feedforward=True, **hardware).save(path)
    deadbeat("simulate", path, "--disturbance", "1@2", "--load", "0.5@4", "-o", table)
    assert verify.check_table(path, table, strict=True).passed
    for columns, sample in (("k,-,r,y,u,-,load", 2), ("k,-,r,y,u,d,-", 5)):
        assert verify.check_table(path, table, columns=columns).first_departure.sample == sample


def test_an_output_that_is_headed_load_stays_the_output(tmp_path):
    (table := tmp_path / "log.csv").write_text("k,load,u\n0,0,1\n1,1,0\n2,1,0\n")
    assert verify.check_table(derive.design("1/s", 1).document(), table).cells == 6


def test_verify_follows_a_load_through_a_long_delay_and_back():
    # The law's answer comes 31 samples late, so the lag's own step response sets the peak.
    document = derive.design("exp(-3s)/(s+1)", "0.1").document()
    assert float(document["load_response"][0]["peak"]) == pytest.approx(1 - numpy.exp(-3.1))
    assert load_verdicts(document) == ["confirmed"] * 2
