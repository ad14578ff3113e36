"""The controllers away from the emulation, under Ryu's stock learning switch."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.live, pytest.mark.patient]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    isolated = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
    command = [
        *isolated,
        sys.executable,
        "-m",
        "tests.live.by_hand",
        tmp_path_factory.mktemp("own"),
    ]
    root = Path(__file__).parents[2]
    done = subprocess.run(
        command, cwd=root, capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_ping_goes_on_through_a_migration(seen):
    assert seen["migrated"]["a"][0] not in seen["first"]["a"]
    assert all(seen["pings_in_migration"])


def test_ping_goes_on_through_a_failover_and_the_launch_hook_brings_the_site_back(seen):
    assert seen["failed_over"]["a"][0] == seen["migrated"]["a"][1]
    assert all(seen["pings_in_failover"])
    assert seen["returned"] == seen["migrated"]


def test_each_ping_needed_a_controller(seen):
    assert seen["pings_with_no_controller"] == [False]


def test_the_wrong_secret_changes_nothing(seen):
    assert seen["after_intruder"] == seen["migrated"]
    assert (seen["refused_messages"], seen["wrong_secrets_exit"]) == (3, 2)
    assert all(seen["pings_under_a_forged_plan"])
