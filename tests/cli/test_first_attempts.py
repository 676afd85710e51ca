"""What a newcomer types either works or names the way out, and what comes back is readable."""

import json

import pytest
import sympy

import derive
import verify

BUCK = "24/(1.034e-8 s^2 + 1.88e-5 s + 1)"


@pytest.mark.parametrize(
    ("given", "nominal", "ends"),
    [
        *((text, 2, ("1.4", "2.6")) for text in ("30%", "+-30%", "±30 %", "+/-30%")),
        *((text, 2, ("1.4", "2.25")) for text in ("-30%:+12.5%", "-30%:12.5%", "70%:112.5%")),
        (("70%", "110%"), 2, ("1.4", "2.2")),
        ("-30%:+10%", -2, ("-2.2", "-1.4")),
    ],
)
def test_a_range_in_percent(given, nominal, ends):
    result = derive.robust("K/(s+1)", 1, values={"K": nominal}, vary={"K": given})
    assert result.stable_intervals == (tuple(map(sympy.Rational, ends)),)


@pytest.mark.parametrize("given", ["-30%", "30%:2", "70%:+10%", "%", "1%:2%:3%", "x%"])
def test_an_unclear_percentage_is_refused(deadbeat, given):
    outcome = deadbeat("robust", "K/s", "-T", 1, "--set", "K=1", "--vary", f"K={given}")
    assert outcome.refused("K=-30%:+10%")


def test_a_percentage_needs_a_nominal_value(deadbeat):
    outcome = deadbeat("robust", "K/s", "-T", 1, "--controller", "0.5", "--vary", "K=30%")
    assert outcome.refused("--set K=VALUE")


@pytest.mark.parametrize(
    "text",
    [
        "3/(s+2)",
        "G = tf([3], [1 2])\n",
        "s = tf('s');\nG = 3/(s+2)",
        "plant =\r\n \r\n    3\r\n  -----\r\n  s + 2\r\n \r\nContinuous-time transfer function.",
        'plant = "3/(s+2)"',
        '"plant" = "3/(s+2)"',
    ],
)
def test_a_text_file_may_hold_a_formula(tmp_path, text):
    path = tmp_path / "plant.txt"
    path.write_bytes(text.encode("utf-16"))
    plant = derive.plant(path)
    assert (plant.numerator, plant.denominator) == ((3,), (1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(("format", "name"), [("latex", "a.tex"), ("c", "a.c"), ("python", "a.py")])
def test_the_output_file_gets_the_format_asked_for(deadbeat, tmp_path, format, name):
    command = ("design", "1/(s+a)", "-T", "T", "--format", format)
    assert "Wrote" in deadbeat(*command, "-o", tmp_path / name).out
    assert (tmp_path / name).read_text() == deadbeat(*command).out
    deadbeat(*command, "-o", tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["method"] == "ripple-free"
    assert "holds JSON" in " ".join(deadbeat(*command[:4], "-o", tmp_path / name).out.split())


@pytest.mark.slow
def test_the_noise_gain_that_a_caution_names_is_enough():
    hardware = {"limits": "0:0.95", "resolution": "16.5/4096", "step": 12}
    design = derive.design(BUCK, "5us", **hardware)
    (cure,) = (caution.cure for caution in design.cautions if caution.kind == "noise")
    gain = cure.options["max_noise_gain"]
    calmer = derive.design(BUCK, "5us", max_noise_gain=gain, **hardware)
    assert "noise" not in [caution.kind for caution in calmer.cautions]
    figure = derive.plot(design)
    assert figure.get_suptitle().count("\n") <= 1
    assert figure.axes[0].lines[0].get_ydata()[0] == design.run.failed_step


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "period", "gain"), [(BUCK, "5us", 10), ("1/(s+1)^3", 0.1, 100), ("1/(s+1)", 0.1, 5)]
)
def test_a_searched_law_has_no_remains_of_zeros(plant, period, gain):
    """The optimum is a vertex, where all but order + 1 terms of S vanish."""
    design = derive.design(plant, period, max_noise_gain=gain)
    assert sum(map(bool, design.controller.S)) == design.plant.order + 1
    assert verify.check_design(design.document(), strict=True).passed


def test_a_complex_coefficient_is_shown_in_decimals():
    design = derive.design("1/(s + 0.8 + 1j pi)", 1, method="state-feedback")
    assert design.plant_read.startswith("Plant: 1/(s + (0.8+3.14159j)),")
