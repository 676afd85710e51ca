"""Files as earlier releases wrote them. Add to these folders, and never change what they hold."""

from pathlib import Path

import pytest

import derive
import verify

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("*/*.json")), ids=lambda path: path.stem)
def test_a_released_design_still_checks_and_exports(path):
    assert {claim.verdict for claim in verify.check_design(path).claims} == {"confirmed"}
    assert derive.export(path).loop.stable


def test_a_released_plant_file_still_reads():
    plant = derive.plant(HERE / "1" / "plant.toml").transfer_function()
    assert (plant.numerator, plant.denominator, 1000 * plant.delay) == ((50,), (1, 5, 0), 3)
