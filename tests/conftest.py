import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from deadbeat_cli.app import main

# The workers fill the cores, which spinning BLAS threads would take. NumPy is not yet loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Searching the collected tests and their modules for garbage finds none, and takes long."""
    gc.freeze()
    gc.set_threshold(100_000)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *phrases):
        """Exit status 2, nothing printed, and one message that holds each phrase."""
        assert (self.status, self.out) == (2, ""), self
        assert self.err.count("Error:") == 1, self.err
        for phrase in phrases:
            assert phrase in self.err, self.err
        return True


@pytest.fixture(scope="module")
def untried_searches():
    """For a module with many fragile designs, and no test of cures. Each would try a search."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("derive.designs.verdict.trials._MOST_ORDER_TO_SEARCH", -1)
        yield


@pytest.fixture
def deadbeat(capsys, monkeypatch):
    """Run the command in this process: deadbeat("sample", "1/s", "-T", 1)."""

    monkeypatch.setenv("COLUMNS", "100")

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
