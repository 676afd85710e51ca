import pytest

import verify


@pytest.fixture(scope="session")
def whole_audit():
    return verify.audit()
