import pytest

from torso import make_heart, make_thorax


@pytest.fixture(scope="session")
def heart():
    return make_heart()


@pytest.fixture(scope="session")
def thorax():
    return make_thorax()
