"""`wanhelm up`, and the commands that act on it."""

import re
import sys

import pytest

from planner.network.paths import routes_from
from planner.plan_file import load_plan
from tests.live.support import command_line, descendants, up, wanhelm
from tests.release.facts import broken, recorded
from tests.release.system import events_in, metrics, missing_keys, operate
from tests.waiting import wait_until

pytestmark = [pytest.mark.live, pytest.mark.patient]

TCP_SERVER = (
    "import socket; s = socket.create_server(('', 5001)); open('{ready}', 'w'); "
    "c = s.accept()[0]; c.sendall(bytes(300000))"
)
TCP_CLIENT = (
    "import socket; s = socket.create_connection(('{ip}', 5001)); "
    "print('got', len(s.makefile('rb').read()))"
)
BAD_FRAMES = """
import socket
port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
port.bind(("h0-eth0", 0))
marker = bytes.fromhex("027768000000027768000000 88b5 01 03") + b"\\xff" * 40
for frame in (bytes(12) + b"\\x08\\x00\\x4f", bytes(12) + b"\\x08\\x06" + bytes(9), marker):
    port.send(frame)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("up")
    for name, sites in (("first", "0,4,7"), ("other", "2,4,9")):
        done = wanhelm("plan", "assign", "Abilene", "--sites", sites, "-o", folder / f"{name}.json")
        assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def running(folder):
    with up(folder / "run", folder / "first.json") as system:
        yield system


@pytest.fixture
def system(running, folder):
    yield running
    running.command("apply", folder / "first.json")


def roles(status):
    return {s: (seen["master"], *seen["backups"]) for s, seen in status["switches"].items()}


def ping_ms(system, source, destination):
    """The least round trip, or None if every ping was lost."""
    found = re.search(
        r"= ([\d.]+)/", system.type(f"h{source} ping -c 3 -i 0.2 -W 1 h{destination}")
    )
    return float(found[1]) if found else None


def test_the_switches_report_the_planned_roles(system, folder):
    planned = load_plan(folder / "first.json").assignment
    wait_until(lambda: roles(system.command("status")) == planned)
    assert "New York" in system.type("status")


def test_each_site_is_one_real_ryu_manager(system):
    lines = [command_line(pid) for pid in descendants(system.process.pid)]
    assert sum("ryu-manager --config-file" in line for line in lines) == 3
    assert sum(line.split(" ")[0].endswith("ovs-vswitchd") for line in lines) == 11


def test_hosts_reach_each_other_by_tcp(system, folder):
    ready = folder / "listening"
    ip = re.search(r"\d+\.\d+\.\d+\.\d+", system.type("py h3.IP()"))[0]
    (folder / "server.py").write_text(TCP_SERVER.format(ready=ready))
    (folder / "client.py").write_text(TCP_CLIENT.format(ip=ip))
    system.type(f"h3 {sys.executable} {folder}/server.py &")
    wait_until(ready.exists)
    assert "got 300000" in system.type(f"h0 {sys.executable} {folder}/client.py")


def test_traffic_goes_round_a_cut_link_and_back_when_it_heals(system, folder):
    network = load_plan(folder / "first.json").network
    detour_ms = 2 * routes_from(network, "0", [frozenset("01")])["1"].latency_ms
    system.command("fault", "cut", "New York", "Chicago")
    assert wait_until(lambda: ping_ms(system, 0, 1)) > detour_ms
    system.command("fault", "heal", "0", "1")
    wait_until(lambda: (ping_ms(system, 0, 1) or detour_ms) < detour_ms)


def test_a_switch_moves_to_a_controller_that_it_was_not_connected_to(system, folder):
    planned = load_plan(folder / "first.json").assignment["3"]
    (outsider,) = {"0", "4", "7"} - set(planned)
    assert roles(system.command("migrate", "Seattle", outsider))["3"] == (outsider, planned[1])
    assert "has no controller" in system.command("migrate", "3", "5", code=2)["error"]


def test_applying_a_plan_starts_and_stops_controllers(system, folder):
    status = system.command("apply", folder / "other.json")
    assert roles(status) == load_plan(folder / "other.json").assignment
    assert set(status["controllers"]) == {"2", "4", "9"}


def test_the_leader_itself_can_be_drained(system):
    controllers = wait_until(
        lambda: [
            s for s, state in system.command("status")["controllers"].items() if state["leader"]
        ]
    )
    status = system.command("drain", controllers[0])
    assert controllers[0] not in status["controllers"]
    assert all(len(sites) == 2 and controllers[0] not in sites for sites in roles(status).values())


def test_a_fault_moves_switches_to_their_backups_until_it_is_mended(system, folder):
    plan = load_plan(folder / "first.json")
    survivors = {s: next(x for x in sites if x != "4") for s, sites in plan.assignment.items()}
    system.command("fault", "kill", "4")
    wait_until(lambda: system.masters() == survivors)
    wait_until(lambda: ping_ms(system, 4, 0))
    system.command("fault", "recover", "4")
    wait_until(lambda: system.masters() == {s: plan.master(s) for s in plan.assignment})


def test_bad_frames_from_a_host_are_counted_and_stop_nothing(system, folder):
    master = system.masters()["0"]
    (folder / "bad.py").write_text(BAD_FRAMES)
    system.type(f"h0 {sys.executable} {folder}/bad.py")
    wait_until(lambda: 'wanhelm_dropped_total{reason="frame"} 3.0' in metrics(system, master))
    assert ", 0% packet loss" in system.type("h0 ping -c 1 h5")
    assert system.masters()["0"] == master


def test_the_commands_metrics_and_routes_of_earlier_releases_are_there(running, folder):
    assert broken(recorded("system"), operate(running, folder / "first.json")) == []
    assert missing_keys({"events": events_in(running.folder), "predictions": []}) == []


def test_offered_traffic_shows_as_measured_load(system):
    system.command("traffic", 40, "Denver")
    wait_until(lambda: 36 < system.command("status")["switches"]["6"]["load"] < 44)
    system.command("traffic", 0)
