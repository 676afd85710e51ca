"""The numbers that four sources print, each recomputed and given a verdict.

A source is a file in data/ and a module of the same name, listed in `sources.SOURCES`.
"""
