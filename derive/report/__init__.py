"""Plots and notebooks."""
