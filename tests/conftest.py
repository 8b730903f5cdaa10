import pytest
from maps import archipelago_data

import dmtoolkit as dm


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run the long form of the calibration")


@pytest.fixture(scope="session")
def archipelago():
    return archipelago_data()


@pytest.fixture(scope="session")
def north_carolina():
    return dm.datasets.load("north_carolina")


@pytest.fixture(scope="session")
def bym2_fit(north_carolina):
    return dm.fit(north_carolina, dm.BYM2(), ["factor"], seed=1, progress=False)
