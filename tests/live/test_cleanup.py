"""However a run ends, nothing of it is left."""

import json
import signal
import subprocess
from pathlib import Path

import pytest

from tests.live.support import WANHELM, command_line, descendants, ring, up, wanhelm
from tests.waiting import wait_until

pytestmark = pytest.mark.live

# What Mininet would raise, or an emulation would be tempted to.
SYSCTLS = (
    "fs/file-max",
    "kernel/pty/max",
    "net/core/netdev_max_backlog",
    "net/core/rmem_max",
    "net/core/wmem_max",
    "net/ipv4/ip_forward",
    "net/ipv4/neigh/default/gc_thresh3",
    "net/ipv4/tcp_rmem",
    "net/ipv6/conf/all/disable_ipv6",
)


def machine():
    paths = [Path("/proc/sys", name) for name in SYSCTLS]
    interfaces = sorted(path.name for path in Path("/sys/class/net").iterdir())
    return interfaces, {path: path.read_text() for path in paths if path.exists()}


def test_nothing_is_left_and_a_second_run_is_unharmed(tmp_path):
    before = machine()
    with up(tmp_path / "kept", ring(tmp_path, "kept")) as kept:
        for end in ("exit", "kill"):
            with up(tmp_path / end, ring(tmp_path)) as one:
                assert machine() == before
                assert "2 systems are running" in wanhelm("status").stderr
                processes = descendants(one.process.pid)
                assert len(processes) > 15
                if end == "exit":
                    one.process.communicate("exit\n", timeout=60)
                    assert one.process.returncode == 0
                else:
                    one.process.kill()
                wait_until(lambda processes=processes: not any(map(command_line, processes)))
            assert json.loads(wanhelm("status", "--json").stdout)["network"] == "kept"
            assert ", 0% packet loss" in kept.type("h0 ping -c 1 h2")
    assert machine() == before


@pytest.mark.patient
def test_ctrl_c_ends_a_scenario_with_the_report_so_far(tmp_path):
    (tmp_path / "long.yaml").write_text("steps: [{say: go}, {measure: {name: a, seconds: 999}}]")
    command = [*WANHELM, "run", tmp_path / "long.yaml", "--out", tmp_path / "run"]
    command += ["--network", ring(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert "go\n" in process.stdout
        processes = descendants(process.pid)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    report = json.loads((tmp_path / "run" / "report.json").read_text())
    assert process.returncode == 130
    assert not report["passed"] and "interrupted" in report["problems"][0]
    assert not any(map(command_line, processes))
