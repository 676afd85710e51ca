"""Check results by a second route, in mpmath."""
