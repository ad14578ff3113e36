"""Users' apps and Ryu's own on a ring of four switches, in both views."""

import json
import re
import subprocess
import urllib.request
from pathlib import Path

import pytest

from tests.live.support import ring, up
from tests.waiting import wait_until
from wanhelm import assign, load_network, save_plan

pytestmark = [pytest.mark.live, pytest.mark.patient]
EXAMPLE = Path(__file__).parents[2] / "examples" / "shortest_paths.py"
NETWORK_VIEW = ("--view", "network", "--ryu-option=--wsapi-port=0")
NOSY_APP = """
from os_ken import cfg
from os_ken.base import app_manager
from os_ken.controller import ofp_event as events
from os_ken.controller.handler import set_ev_cls
class Nosy(app_manager.OSKenApp):
    @set_ev_cls(events.EventOFPSwitchFeatures)
    def on_switch(self, ev):
        import beside
        print(beside.WORD, cfg.CONF.colour, ev.msg.datapath_id)
        datapath = ev.msg.datapath
        datapath.send_msg(datapath.ofproto_parser.OFPEchoRequest(datapath, b"mine"))
    @set_ev_cls(events.EventOFPEchoReply)
    def on_echo(self, ev):
        self.logger.info("echo %s", bytes(ev.msg.data[:4]))
        return {}["absent"]
"""
FLAGS = "from ryu import cfg\ncfg.CONF.register_cli_opt(cfg.StrOpt('colour'))\n"


def start(tmp_path, apps, *options):
    plan = assign(load_network(ring(tmp_path)), sites=["0", "2"], replicas=2)
    save_plan(plan, tmp_path / "plan.json")
    named = [word for app in apps for word in ("--app", app)]
    return up(tmp_path / "run", tmp_path / "plan.json", *named, *options)


def address(system):
    return re.search(r"REST address: (\S+)/", system.output())[1]


def get(system, path, site):
    request = urllib.request.Request(address(system) + path, headers={"Wanhelm-Site": site})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.load(response)


def kill_and_recover(system, site, while_down):
    system.command("fault", "kill", site)
    wait_until(lambda: not {site, None} & set(system.masters().values()))
    while_down()
    system.command("fault", "recover", site)
    wait_until(lambda: not system.command("status")["pending"])


def test_under_the_domain_view_an_app_gets_only_its_own_and_its_bug_is_told_once(tmp_path):
    for name, text in {"nosy": NOSY_APP, "beside": "WORD = 'sees'", "flags": FLAGS}.items():
        (tmp_path / f"{name}.py").write_text(text)
    words = ("--user-flags", tmp_path / "flags.py", "--colour=red")
    with start(tmp_path, [tmp_path / "nosy.py"], *(f"--ryu-option={x}" for x in words)) as system:
        wait_until(lambda: all(x["rtt_ms"] for x in system.command("status")["switches"].values()))
        wait_until(lambda: "The app has failed" in system.type("status"))
        log, masters = (system.folder / "logs" / "apps.log").read_text(), system.masters()
        seen = set(re.findall(r"\[(\d)\] sees red (\d)", log))
        assert seen >= {(site, str(int(switch) + 1)) for switch, site in masters.items()}
        assert set(re.findall(r"\] echo (.*)", log)) == {"b'mine'"}
        wait_until(lambda: "KeyError" in system.output())
        said = re.sub(r"\s", "", system.output())
        assert said.count("nosy.pyline16:KeyError:'absent'") == 1


def test_a_routing_app_sees_and_connects_the_whole_network_through_moves_and_a_kill(tmp_path):
    def links(site):
        return len(get(system, "/v1.0/topology/links", site))

    def all_connect():
        system.type("dpctl del-flows ip")
        assert ",ip," not in system.type("dpctl dump-flows")
        assert "12/12 received" in system.type("pingall 5")

    apps = [EXAMPLE, "ryu.app.gui_topology.gui_topology"]
    with start(tmp_path, apps, *NETWORK_VIEW, "--observe-links", "--no-spanning-tree") as system:
        wait_until(lambda: links("0") == links("2") == 8)
        all_connect()
        system.command("fault", "cut", "0", "1")
        wait_until(lambda: links("0") == links("2") == 6)
        system.command("migrate", "1", "2")
        kill_and_recover(system, "0", all_connect)
        assert links("0") == 6 and len(get(system, "/v1.0/topology/hosts", "0")) == 4
        all_connect()
        page = subprocess.check_output(["curl", "-s", "--noproxy", "*", address(system)], text=True)
        assert "<title>Ryu topology" in page
        assert "<title>Ryu topology" in system.type(f"sh curl -s --noproxy '*' {address(system)}")
        sites = system.command("status")["controllers"].values()
        assert all(x["caught_up"] and not x["app_failures"] for x in sites)
