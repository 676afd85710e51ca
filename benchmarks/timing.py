"""Check a row, then time its sides by turns, each in a new process.

Peak MB is the resident memory of the whole process up to the end of its first run, with the
libraries and the inputs. OpenBLAS has one thread. A side has fewer turns once it has used five
seconds.
"""

import multiprocessing
import os
import pickle
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rows import Cost, Row, Side, Work

TURNS = 7
SECONDS_A_TURN = 0.1
# A side that has been timed for this long gets no more turns.
SECONDS_A_SIDE = 5

# On matrices this small, more threads only slow the other libraries down.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}

_work: Work  # In a worker, the side that it was started on.


@dataclass(frozen=True)
class Result:
    row: Row
    costs: tuple[Cost, ...]
    remark: str | None

    @property
    def missed(self) -> bool:
        return self.row.target is not None and not self.row.target.holds(*self.costs)


def measure(row: Row) -> Result:
    # A process that is spawned, or forked from this one, would inherit this one's peak memory.
    context = multiprocessing.get_context("forkserver")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        workers = [stack.enter_context(ProcessPoolExecutor(1, context)) for _ in row.sides]
        starts = [w.submit(_start, s, folder) for w, s in zip(workers, row.sides, strict=True)]
        files, peaks = zip(*(start.result() for start in starts), strict=True)
        remark = row.check(*(pickle.loads(file.read_bytes()) for file in files))
        times: list[list[float]] = [[] for _ in workers]
        for _ in range(TURNS):
            for worker, side, taken in zip(workers, row.sides, times, strict=True):
                if row.cold:
                    with ProcessPoolExecutor(1, context) as new:
                        taken.append(new.submit(_first_run, side).result())
                elif sum(taken) < SECONDS_A_SIDE:
                    taken += worker.submit(_turn).result()
    seconds = (s.repeats * statistics.median(t) for s, t in zip(row.sides, times, strict=True))
    return Result(row, tuple(map(Cost, seconds, peaks)), remark)


def _start(side: Side, folder: str) -> tuple[Path, float]:
    """A file with the answer of a first run, which is not timed, and the peak memory so far."""
    global _work
    os.chdir(tempfile.mkdtemp(dir=folder))
    _work = _prepared(side)
    result = _work.run(*_work.fresh())
    peak, file = _peak_megabytes(), Path.cwd() / "answer.pickle"
    file.write_bytes(pickle.dumps(_work.answer(result)))
    return file, peak


def _turn() -> list[float]:
    times = []
    end = time.perf_counter() + SECONDS_A_TURN
    while not times or time.perf_counter() < end:
        times.append(_timed(_work))
    return times


def _first_run(side: Side) -> float:
    return _timed(_prepared(side))


def _prepared(side: Side) -> Work:
    os.environ.update(_ENVIRONMENT)
    if side.one_core:  # Numba and JAX start a thread for each core that they may use.
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    return side.prepare()


def _timed(work: Work) -> float:
    arguments = work.fresh()
    start = time.perf_counter()
    work.run(*arguments)
    return time.perf_counter() - start


def _peak_megabytes() -> float:
    owners = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024
    return max(resource.getrusage(owner).ru_maxrss for owner in owners) * unit / 1e6
