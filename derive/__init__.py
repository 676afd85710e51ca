"""Derive digital controllers, symbolically or to any number of digits."""

from derive.model.errors import DeadbeatError
from derive.prediction.law import Predictor, predictor

__all__ = ["DeadbeatError", "Predictor", "predictor"]
