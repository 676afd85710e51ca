"""A scheduled design as code, whose `tune` interpolates a table."""
