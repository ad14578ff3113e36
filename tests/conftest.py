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
