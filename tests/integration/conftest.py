import pytest

from dbridge.cas.registry import open_backend


@pytest.fixture
def singular():
    with open_backend("singular") as backend:
        yield backend
