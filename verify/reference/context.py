"""Private mpmath contexts, so that the global precision is neither read nor changed."""

import mpmath


def context(digits: int) -> mpmath.MPContext:
    private = mpmath.MPContext()
    private.dps = digits
    return private
