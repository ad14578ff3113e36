"""A deployment as its page describes it, through the faults of a real network."""

import json
import subprocess
import sys

import pytest

from tests.live.on_bridges import FRAMES, port
from tests.manual import ROOT

pytestmark = [pytest.mark.live, pytest.mark.patient]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bridges") / "v1 $x, 100% 'é' #;"
    folder.mkdir()
    isolated = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
    command = [*isolated, sys.executable, "-m", "tests.live.on_bridges", folder]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, timeout=400, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_page_gives_a_ring_that_forwards_and_does_not_storm(seen):
    assert seen["pings"] == [True] * 3
    assert seen["frames_after_a_broadcast"] < 20


def test_a_series_is_there_before_its_first_event(seen):
    assert seen["no_events"] == 0


def test_lost_entries_are_written_again(seen):
    assert [(x["switch"], x["missing"]) for x in seen["repairs"]] == [("0", 5), ("0", 1)]


def test_routes_avoid_a_port_while_bfd_holds_it_dead(seen):
    assert seen["routes"] == [[port("1", "0")], [port("1", "2")], [port("1", "0")]]


def test_a_full_table_is_counted_logged_and_shown(seen):
    assert "OFPFMFC_TABLE_FULL" in seen["status"] and "OFPFMFC_TABLE_FULL" in seen["logs"]
    assert seen["errors_metric"] > 0


def test_a_select_group_splits_as_planned(seen):
    assert seen["slots"] == [19, 38, 7]


def test_no_random_frame_comes_to_a_controller_twice(seen):
    replicas, pings = len(seen["first"]["0"]), 10
    assert all(FRAMES / 2 < heard <= replicas * (FRAMES + pings) for heard in seen["packet_ins"])


def test_a_hook_that_hangs_is_stopped_and_tried_again(seen):
    assert "connect_command failed: it was stopped after 30 s" in [
        error["reason"] for error in seen["errors"]
    ]
    assert seen["migrated"]["1"][0] not in seen["first"]["1"]


def test_controllers_follow_a_store_that_was_restored(seen):
    assert (seen["restored"], seen["migrated_again"]) == (seen["first"], seen["migrated"])


def test_a_running_flow_outlasts_every_controller_and_its_hosts_arp_caches(seen):
    assert seen["with_no_controller"] == {"running": True, "new": False}


def test_an_app_for_one_controller_and_its_rest_address_outlast_a_site(seen):
    assert seen["app_connects"] == [True, True]


def test_no_controller_ended(seen):
    assert seen["exits"] == [None] * 9 and "Traceback" not in seen["last_logs"]
