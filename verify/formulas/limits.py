"""The limits on a file of formulas, which docs/checking.md lists for users, and the clock.

Times are processor time, which a busy machine changes little. The work looks at the
clock itself, since signals and threads cannot stop it on every platform.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from derive.errors import DeadbeatError
from derive.spelling import option

MAX_FILE_BYTES = 2_000_000
MAX_STATEMENTS = 1000
MAX_MATRIX_SIZE = 20
MAX_INVERSE_SIZE = 8
MAX_SHIFT = 200
# The degree in s of what is sampled; and that up to which its closed form is sought.
MAX_SAMPLED_ORDER = 30
MAX_PROVED_ORDER = 6
MAX_ROUNDED_DECIMALS = 60
# Those that are tried for one mend; and in a paper, to tell a slip from what is no claim at all.
MAX_EDITS = 12_000
FEW_EDITS = 1500

PROOF_SECONDS = 5
CLAIM_SECONDS = 20
FILE_SECONDS = 60
MEND_SECONDS = 20

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTime(DeadbeatError):
    def __init__(self) -> None:
        super().__init__(
            f"It is past the limit of {CLAIM_SECONDS} s for a claim, or {FILE_SECONDS} s for a "
            f"file. Split it, or give some symbols values with {option('values')}."
        )


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    token = _DEADLINE.set(min(_DEADLINE.get(), time.process_time() + seconds))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def require_time() -> None:
    if time.process_time() > _DEADLINE.get():
        raise OutOfTime
