"""The designs from requirements for the plant files in examples/, each made once.

A search takes seconds. Tests that use one carry the marks in SHARED, so that one worker runs them.
"""

from functools import cache
from pathlib import Path

import pytest

import derive

SHARED = [pytest.mark.slow, pytest.mark.xdist_group("examples")]
FOLDER = Path(__file__).parent.parent / "examples"
COMMON = {"method": "state-feedback", "integral": True, "max_sensitivity": 2}
REQUIREMENTS = {
    "salient": {"tolerate": ["Ld=30%", "Lq=30%"], "max_norm": 311, "step": 5},
    "induction": {"tolerate": "Ls=30%", "max_norm": 311, "step": 5},
    "lcl": {"tolerate": "Lg=3mH:13mH", "max_norm": 375, "step": 10, "feedforward": True},
    "buck": {"limits": "0:0.95", "resolution": "16.5/4096", "step": 12},
}


@cache
def from_requirements(name):
    return derive.design(FOLDER / f"{name}.toml", **COMMON, **REQUIREMENTS[name])


@cache
def scheduled_machine():
    """The salient machine for either direction. Tolerances would triple the time it takes."""
    limits = {"max_norm": 311, "step": 5}
    return derive.design(FOLDER / "salient.toml", schedule="w=-600:600", **COMMON, **limits)
