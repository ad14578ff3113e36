"""A Mininet Topo as the network, and switches with several hosts or none."""

import csv
import re

import pytest

from tests.live.support import SOUND, events, ring, run_scenario, up, wanhelm
from tests.waiting import wait_until

pytestmark = [pytest.mark.live, pytest.mark.patient]

CUSTOM = """
from mininet.topo import Topo

class Campus(Topo):
    def build(self, ms):
        core = self.addSwitch("core", dpid="10a")
        east, west = self.addSwitch("e1"), self.addSwitch("a_long_west_2")
        self.addLink(core, east, 7, 4, bw=10, delay=f"{ms}ms")
        self.addLink(core, west, bw=20, delay="1ms")
        self.addLink(east, west, delay="30ms")
        # These are also the addresses of the switches' control interfaces.
        self.addLink(self.addHost("ann", ip="172.16.0.1/24", mac="0a:00:00:00:00:a1"), east, 0, 9)
        self.addLink(self.addHost("bob", ip="172.16.0.2/24"), east, 0, 8, bw=5, delay="3ms")
        self.addLink(self.addHost("cy", ip="172.16.0.3/24", defaultRoute="via 172.16.0.9"), west)

topos = {"campus": Campus}
"""


def least_rtt_ms(output):
    return float(re.search(r"mdev = ([\d.]+)/", output)[1])


def test_a_custom_topo_is_built_as_written_and_survives_a_failover(tmp_path):
    (tmp_path / "campus.py").write_text(CUSTOM)
    plan, network = tmp_path / "plan.json", f"{tmp_path}/campus.py:campus,4"
    limits = ["--replicas", 2, "--capacity", 1000, "--load", 1]
    planned = wanhelm("plan", "resilient", network, *limits, "-o", plan)
    assert planned.returncode == 0, planned.stderr
    with up(tmp_path / "run", plan) as system:
        assert "0% dropped (6/6 received)" in system.type("pingall")
        assert "core-eth7<->e1-eth4" in system.type("links")
        assert "dpid:000000000000010a" in system.type("core ovs-ofctl -O OpenFlow13 show core")
        assert "0a:00:00:00:00:a1" in system.type("cy ip neighbour")
        assert "default via 172.16.0.9" in system.type("cy ip route")
        assert least_rtt_ms(system.type("ann ping -c3 -i0.1 bob")) >= 2 * 3
        assert least_rtt_ms(system.type("bob ping -c3 -i0.1 cy")) >= 2 * (3 + 4 + 1)
        assert "no host at core" in system.type("traffic 5 core")
        dead = system.masters()["e1"]
        system.command("fault", "kill", dead)
        assert "0% dropped (6/6 received)" in system.type("pingall")
        wait_until(lambda: dead not in system.masters().values(), 30)


def test_flows_and_a_failover_cope_with_several_hosts_or_none(tmp_path):
    scenario = {
        "network": str(ring(tmp_path)),
        "hosts": {0: 3, 1: 0},
        "plan": {"sites": 2},
        "steps": [{"measure": {"name": "steady", "seconds": 1}}, {"failover": {"cause": "kill"}}],
        "expect": SOUND,
    }
    report = run_scenario(scenario, tmp_path)
    with (tmp_path / "run" / "samples" / "flows.csv").open() as file:
        pairs = {(row["source"], row["destination"]) for row in csv.DictReader(file)}
    assert ("0", "0") in pairs and {node for pair in pairs for node in pair} == set("023")
    assert len(events(report, "failover")) == 1 and (tmp_path / "run" / "report.html").exists()
