"""Jupyter notebooks, made from Markdown."""
