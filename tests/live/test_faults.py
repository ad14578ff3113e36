"""Awkward failures, the store, and the user's own app, on the emulation."""

import sys

import pytest

from tests.live.support import events, run_scenario, shipped, up, wanhelm
from tests.waiting import wait_until

pytestmark = pytest.mark.live

BAD_FRAMES = """
import socket
port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
port.bind(("h0-eth0", 0))
marker = bytes.fromhex("027768000000027768000000 88b5 01 03") + b"\\xff" * 40
for frame in (bytes(12) + b"\\x08\\x00\\x4f", bytes(12) + b"\\x08\\x06" + bytes(9), marker):
    port.send(frame)
"""
METRICS = """
import http.client
client = http.client.HTTPConnection("172.17.0.{site}", 9700)
client.request("GET", "/metrics")
print(client.getresponse().read().decode())
"""
APP = """
from ryu.app.simple_switch_13 import SimpleSwitch13
from ryu.controller import ofp_event
from ryu.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls


class Teller(SimpleSwitch13):
    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])
    def tell(self, event):
        self.logger.info("switch %d is %s", event.datapath.id, event.state)
"""


def test_chaos_on_an_etcd_cluster_ends_converged(tmp_path):
    report = run_scenario("chaos", tmp_path, "--store", "etcd-cluster")
    assert {"split", "restart", "cut", "isolate", "stop-store"} <= {
        fault["action"] for fault in events(report, "fault")
    }


def test_with_the_store_down_a_failover_loses_nothing_and_replanning_waits(tmp_path):
    steps = [
        {"fault": {"action": "stop-store"}},
        {"fault": {"action": "kill", "nodes": ["Denver"]}},
        {"measure": {"name": "no store", "seconds": 4}},
        {"fault": {"action": "start-store"}},
        {"wait": {"event": "restore"}},
    ]
    plan = tmp_path / "plan.json"
    assert wanhelm("plan", "assign", "Abilene", "--sites", "2,6,9", "-o", plan).returncode == 0
    scenario = {"store": "etcd", "monitor": {"lost_s": 3}, "steps": steps, "expect": {"lost": 0}}
    report = run_scenario(scenario, tmp_path, "--plan", plan)
    back_s = events(report, "fault")[-1]["at_s"]
    assert max(event["at_s"] for event in events(report, "takeover")) < back_s
    assert events(report, "restore")[0]["at_s"] > back_s


def test_without_hot_standby_a_failover_loses_flows(tmp_path):
    steps = [{"failover": {"cause": "freeze"}}]
    scenario = shipped("failover", steps=steps, hot_standby=False, expect={"lost": {"min": 5}})
    assert run_scenario(scenario, tmp_path)["flows"]["lost"] >= 5


def test_bad_frames_from_a_host_are_counted_and_stop_nothing(tmp_path):
    with up(tmp_path / "run", "Abilene") as system:
        master = system.masters()["0"]
        (tmp_path / "bad.py").write_text(BAD_FRAMES)
        (tmp_path / "metrics.py").write_text(METRICS.format(site=int(master) + 1))
        system.type(f"h0 {sys.executable} {tmp_path}/bad.py")
        counted = 'wanhelm_dropped_total{reason="frame"} 3.0'
        wait_until(lambda: counted in system.type(f"sh {sys.executable} {tmp_path}/metrics.py"))
        assert ", 0% packet loss" in system.type("h0 ping -c 1 h5")
        assert system.masters()["0"] == master


def test_a_flooding_app_runs_on_a_mesh_and_sees_its_switch_leave_and_arrive(tmp_path):
    (tmp_path / "teller.py").write_text(APP)
    with up(tmp_path / "run", "Abilene", "--app", tmp_path / "teller.py") as system:
        assert ", 0% packet loss" in system.type("h0 ping -c 1 h5")
        before = system.command("status")["switches"]["0"]
        source, target = (tmp_path / f"run/logs/c{site}.log" for site in before["planned"])
        assert "packet in 1 " in source.read_text()
        assert "packet in 1 " not in target.read_text()
        system.command("migrate", "0", before["backups"][0])
        assert "switch 1 is dead" in source.read_text()
        assert "switch 1 is main" in target.read_text()
        assert ", 0% packet loss" in system.type("h0 ping -c 1 h8")
