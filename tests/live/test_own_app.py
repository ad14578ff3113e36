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


def rest(system, method, path, data=None, site=None):
    body = None if data is None else json.dumps(data).encode()
    headers = {"Wanhelm-Site": site} if site else {}
    request = urllib.request.Request(address(system) + path, body, headers, method=method)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.loads(response.read() or "null")


def answers(system, source, target):
    return " 0% packet loss" in system.type(f"h{source} ping -c 1 -W 1 {target}")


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
        return len(rest(system, "GET", "/v1.0/topology/links", site=site))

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
        assert links("0") == 6 and len(rest(system, "GET", "/v1.0/topology/hosts", site="0")) == 4
        all_connect()
        page = subprocess.check_output(["curl", "-s", "--noproxy", "*", address(system)], text=True)
        assert "<title>Ryu topology" in page
        sites = system.command("status")["controllers"].values()
        assert all(x["caught_up"] and not x["app_failures"] for x in sites)


def test_the_rules_of_rest_firewall_hold_through_a_migration_and_a_kill(tmp_path):
    def only_the_allowed_pair_connects():
        assert wait_until(lambda: answers(system, 0, "h2")) and not answers(system, 0, "h1")
        (switch,) = rest(system, "GET", "/firewall/rules/0000000000000001")
        assert len(switch["access_control_list"][0]["rules"]) == 2

    with start(tmp_path, ["ryu.app.rest_firewall"], *NETWORK_VIEW) as system:
        assert not answers(system, 0, "h2")
        rest(system, "PUT", "/firewall/module/enable/all")
        for source, target in ("13", "31"):
            rule = {"nw_src": f"10.0.0.{source}/32", "nw_dst": f"10.0.0.{target}/32"}
            rest(system, "POST", "/firewall/rules/all", rule | {"nw_proto": "ICMP"})
        system.command("migrate", "0", "2")
        kill_and_recover(system, "2", only_the_allowed_pair_connects)
        only_the_allowed_pair_connects()


def test_the_routes_of_rest_router_outlast_the_site_that_took_them(tmp_path):
    first, second = "/router/0000000000000001", "/router/0000000000000003"
    with start(tmp_path, ["ryu.app.rest_router"], *NETWORK_VIEW) as system:
        for host in "02":
            system.type(f"h{host} ip address add 192.168.{host}.10/24 dev h{host}-eth0")
            system.type(f"h{host} ip route add default via 192.168.{host}.1")
        middle = "/router/0000000000000002"
        for router, key, values in (
            (first, "address", ["192.168.0.1/24", "192.168.10.1/24", "192.168.99.1/24"]),
            (middle, "address", ["192.168.10.2/24", "192.168.20.2/24"]),
            (second, "address", ["192.168.2.1/24", "192.168.20.1/24"]),
            (first, "gateway", ["192.168.10.2"]),
            (second, "gateway", ["192.168.20.2"]),
            (middle, "gateway", ["192.168.10.1"]),
        ):
            for value in values:
                assert "success" in str(rest(system, "POST", router, {key: value}))
        rest(system, "POST", middle, {"destination": "192.168.2.0/24", "gateway": "192.168.20.1"})
        rest(system, "DELETE", first, {"address_id": 3})
        routers = rest(system, "GET", "/router/all")
        assert "192.168.99.1" not in str(routers)

        def the_same_routers_forward(site=None):
            found = rest(system, "GET", "/router/all", site=site)
            assert sorted(found, key=str) == sorted(routers, key=str)
            wait_until(lambda: answers(system, 0, "192.168.2.10"))

        system.command("migrate", "0", "2")
        kill_and_recover(system, "0", the_same_routers_forward)
        the_same_routers_forward("0")
