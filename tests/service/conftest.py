import pytest

from tests.support.streams import Stream


@pytest.fixture
def stream(server, name):
    return Stream(server, name)


@pytest.fixture
def twin(replica, name):
    """The same stream, through the other replica."""
    return Stream(replica, name)
