"""Check results by a second route, in mpmath."""

from verify.order import check_order
from verify.printed import check_printed
from verify.published.sources import audit

__all__ = ["audit", "check_order", "check_printed"]
