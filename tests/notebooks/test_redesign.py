import json
from pathlib import Path

import pytest
import sympy

import derive
from derive.methods.redesign import NotItsDesign, redesign

RELEASED = sorted((Path(__file__).parents[1] / "formats" / "1").glob("*.json"))


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.stem)
def test_a_released_document_is_derived_again(file):
    saved, design = json.loads(file.read_text()), redesign(file)
    assert (design.method, design.settling_samples) == (saved["method"], saved["settling_samples"])


def test_values_reach_the_plant_the_period_and_the_poles():
    document = derive.rst("k/s", "T", poles="-w", plane="s").document()
    (gain,) = derive.load(document).controller.S
    point = {symbol: {"k": 2, "T": 3, "w": 1}[symbol.name] for symbol in gain.free_symbols}
    wanted = (1 - sympy.exp(-3)) / 6
    assert sympy.simplify(gain.subs(point) - wanted) == 0
    for make in (derive.load, redesign):
        (gain,) = make(document, values={"k": 2, "T": 3, "w": 1}).controller.S
        assert abs(gain - wanted) < 1e-16
    assert {*map(str, derive.load(document, values={"k": 2}).loop.symbols)} == {"T", "w"}


def test_an_edit_in_the_last_digits_is_refused():
    document = derive.ripple_free("1/(s+1)", 1).document()
    assert document["controller"]["S"][0] == "1.5819767068693264"  # 1 / (1 - exp(-1))
    document["controller"]["S"] = ["1.5819767068693274", *document["controller"]["S"][1:]]
    with pytest.raises(NotItsDesign, match=r"S\[0\]"):
        redesign(document)


@pytest.mark.parametrize("form", ["named", "expanded"])
def test_an_edited_formula_is_refused(form):
    document = derive.ripple_free("1/(s+a)", "T").document()
    law = (document["named"] if form == "named" else document)["controller"]
    law["S"] = [f"({law['S'][0]})*(1 + T/10**9)", *law["S"][1:]]
    with pytest.raises(NotItsDesign, match=f"{form} form"):
        derive.load(document)


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"method": "lqr"}, "'lqr', is none of"),
        ({"options": None}, "does not name a method"),
        ({"model": "another plant"}, "another plant"),
        ({"options": {"values": {}}}, "option 'values'"),
        ({"options": {"factors": [[0, 1]]}}, "starts with 1"),
        ({"options": {"factors": [[1, "-0.4"]]}}, "was edited"),
    ],
)
def test_a_foreign_document_is_refused(change, phrase):
    with pytest.raises(derive.DeadbeatError, match=phrase):
        redesign(derive.rst("1/s", 1, poles=0.5).document() | change)


@pytest.mark.slow
def test_a_coefficient_that_cancels_beyond_the_working_digits_is_no_edit():
    """One of the seeded points has a T = 889, and the last of R is near 1e-197 there."""
    design = derive.design("K exp(-1.5T s)/((s+a)(s+b))", "T", integral=True, reference="ramp")
    assert redesign(design.document()).settling_samples == design.settling_samples
