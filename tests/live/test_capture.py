"""`--pcap`, as Wireshark reads it."""

import subprocess

import pytest

from tests.live.support import events, run_scenario

pytestmark = [pytest.mark.live, pytest.mark.patient]

ROLE_REQUEST, EQUAL, MASTER = 24, 1, 2


def tshark(capture, wanted, *fields):
    options = [word for field in fields for word in ("-e", field)]
    command = ["tshark", "-r", capture, "-Y", wanted, "-T", "fields", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return [line.split("\t") for line in done.stdout.splitlines()]


def test_a_migrations_role_requests_are_captured_in_order(tmp_path):
    (tmp_path / "line.csv").write_text("source,target,latency_ms\na,b,5\nb,c,5\n")
    steps = [{"measure": {"name": "before", "seconds": 0.5}}, {"migrate": {"switch": "b"}}]
    scenario = {"network": "line.csv", "plan": {"sites": 2}, "steps": steps}
    (move,) = events(run_scenario(scenario, tmp_path, "--pcap"), "migration")
    capture = tmp_path / "run" / "openflow.pcap"
    wanted = f"openflow_v4.type == {ROLE_REQUEST} && ip.dst == 172.16.0.2"
    requests = [
        ("abc"[int(address.rpartition(".")[2]) - 1], int(role, 0))
        for address, roles in tshark(capture, wanted, "ip.src", "openflow_v4.role_request.role")
        for role in roles.split(",")
    ]
    since = len(requests) - requests[::-1].index((move["target"], EQUAL)) - 1
    assert (move["source"], MASTER) in requests[:since]
    assert requests[since : since + 2] == [(move["target"], EQUAL), (move["target"], MASTER)]
    assert len(tshark(capture, "openflow_v4.type == 10", "ip.src")) > 20  # packet-ins
