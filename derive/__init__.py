"""Derive digital controllers, symbolically or to any number of digits."""

from derive.model.builders import (
    discrete_transfer_function,
    state_space,
    transfer_function,
    zero_pole_gain,
)
from derive.model.errors import DeadbeatError
from derive.model.plants import plant
from derive.prediction.for_plant import plant_equations
from derive.prediction.law import Predictor, predictor
from derive.prediction.sections import sections
from derive.sampling.sample import from_w_plane, sample, to_w_plane

__all__ = [
    "DeadbeatError",
    "Predictor",
    "discrete_transfer_function",
    "from_w_plane",
    "plant",
    "plant_equations",
    "predictor",
    "sample",
    "sections",
    "state_space",
    "to_w_plane",
    "transfer_function",
    "zero_pole_gain",
]
