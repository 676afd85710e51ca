"""Derive digital controllers, symbolically or to any number of digits."""

from derive.model.errors import DeadbeatError

__all__ = ["DeadbeatError"]
