"""Check results by a second route, in mpmath."""

from verify.printed import check_printed

__all__ = ["check_printed"]
