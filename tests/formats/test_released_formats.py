"""Files as releases wrote them. Add to these folders, and never change what they hold.

Format 1 was released with b3c36d0, and format 2 with 72b2af3.
"""

import json
import re
from pathlib import Path

import pytest

import derive
import verify
from derive.reading.entries import DESIGN_KEYS, PLANT_KEYS, SAMPLE_KEYS, document_format

HERE = Path(__file__).parent
PARTS = ("controller", "hardware", "run", "anti_windup", "requirements", "tolerance", "named")
VALUES = {"named": {"K": 2, "a": 3, "T": 0.5}, "named-limits": {"K": 2, "a": 1, "T": 0.5}}
PLANTS = {
    "machine": {"frame_speed": "200", "output_delay": ["0.0005", "0.0005"]},
    "filter": {"Bd": [["0"], ["-2"]], "Dd": [["0.5"], ["0"]], "track": [1]},
    "between-samples": {"between_samples": True},
}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(HERE.glob("*/*.json")), ids=lambda path: path.stem)
def test_a_released_design_still_checks_and_exports(path):
    values = VALUES.get(path.stem)
    assert {claim.verdict for claim in verify.check_design(path).claims} == {"confirmed"}
    assert derive.export(path, values=values).loop.stable


@pytest.mark.parametrize("path", sorted(HERE.glob("*/*.json")), ids=lambda path: path.stem)
def test_a_design_has_the_first_format_that_holds_it(path):
    document = json.loads(path.read_text())
    assert document_format(document) == document["format"] == int(path.parent.name)


@pytest.mark.parametrize("name", PLANTS)
def test_a_plant_file_of_the_second_format_keeps_each_key(name):
    written = derive.plant(HERE / "2" / f"{name}.toml").description()
    assert {key: written[key] for key in PLANTS[name]} == PLANTS[name]


def test_the_manual_names_every_key():
    manual = (HERE.parents[1] / "docs" / "formats.md").read_text()
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", manual))))
    documents = [json.loads(path.read_text()) for path in HERE.glob("*/*.json")]
    inner = {key for each in documents for part in PARTS for key in each.get(part) or ()}
    assert {*PLANT_KEYS, *DESIGN_KEYS, *SAMPLE_KEYS, *inner} - named == set()


def test_a_released_plant_file_still_reads():
    plant = derive.plant(HERE / "1" / "plant.toml").transfer_function()
    assert (plant.numerator, plant.denominator, 1000 * plant.delay) == ((50,), (1, 5, 0), 3)
