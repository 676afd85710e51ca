"""Checks of a design's schedule: its nodes, and the interpolated loop between them."""
