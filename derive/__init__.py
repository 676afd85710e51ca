"""Derive digital controllers, symbolically or to any number of digits."""

from derive.designs.direct import direct_synthesis
from derive.designs.finite import minimum_time, ripple_free
from derive.designs.lead import lead_compensator
from derive.designs.methods import design
from derive.designs.multivariable import multivariable
from derive.designs.pi import pi_controller
from derive.designs.predictive import predictor_design
from derive.designs.result import Design, UnstableLoopWarning
from derive.designs.rst import rst
from derive.designs.saved import load
from derive.designs.state_feedback import state_feedback
from derive.designs.sweep import sweep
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
from derive.report.plots import plot
from derive.sampling.sample import from_w_plane, sample, to_w_plane

__all__ = [
    "DeadbeatError",
    "Design",
    "Predictor",
    "UnstableLoopWarning",
    "design",
    "direct_synthesis",
    "discrete_transfer_function",
    "from_w_plane",
    "lead_compensator",
    "load",
    "minimum_time",
    "multivariable",
    "pi_controller",
    "plant",
    "plant_equations",
    "plot",
    "predictor",
    "predictor_design",
    "ripple_free",
    "rst",
    "sample",
    "sections",
    "state_feedback",
    "state_space",
    "sweep",
    "to_w_plane",
    "transfer_function",
    "zero_pole_gain",
]
