"""Fixtures and settings that every test shares."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "wanhelm",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("wanhelm")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Order a run on several cores, which `./run test` makes with pytest-xdist.

    Patient live tests go first, two modules at a time. Then one worker takes the other live tests,
    which judge delays and loads, and the second takes all that is not live. An emulation raises its
    own priority, so that work does not disturb it, as another emulation would.
    """
    if not hasattr(config, "workerinput"):
        return

    def turn(item):
        if not item.get_closest_marker("live"):
            return 2
        return 0 if item.get_closest_marker("patient") else 1

    # The test that counts the machine's systems waits longest for the patient ones to end.
    items.sort(key=lambda item: (turn(item), turn(item) == 1 and item.path.stem == "test_cleanup"))
    for item in items:
        if turn(item) < 2:
            item.add_marker(pytest.mark.xdist_group("serial" if turn(item) else item.path.stem))


@pytest.fixture(scope="session")
def data_dir() -> Path:
    """Return the folder of public data sets, or skip the test when none is named."""
    name = os.environ.get("WANHELM_DATA")
    if not name:
        pytest.skip("set WANHELM_DATA to the folder that holds zoo/, orlib/ and traffic/")
    folder = Path(name).resolve()
    if not folder.is_dir():
        pytest.fail(f"WANHELM_DATA names {folder}, which is not a folder", pytrace=False)
    return folder
