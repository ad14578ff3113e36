"""Takeovers from a healthy master, counted at the hosts."""

import re

import pytest

from tests.live.support import SOUND, events, run_scenario, shipped, up

pytestmark = [pytest.mark.live, pytest.mark.patient]

# It writes no entry for a flow, so it sees every packet, and it clears the switch as many apps do.
HUB = """
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls


class Hub(app_manager.RyuApp):
    OFP_VERSIONS = [4]

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def arrive(self, event):
        switch = event.msg.datapath
        ofp, parser = switch.ofproto, switch.ofproto_parser
        actions = [parser.OFPActionOutput(ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER)]
        apply = parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)
        switch.send_msg(parser.OFPFlowMod(switch, instructions=[apply]))
        switch.send_msg(parser.OFPGroupMod(switch, ofp.OFPGC_DELETE, group_id=ofp.OFPG_ALL))

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def flood(self, event):
        message, switch = event.msg, event.msg.datapath
        ofp, parser = switch.ofproto, switch.ofproto_parser
        flood, port = [parser.OFPActionOutput(ofp.OFPP_ALL)], message.match["in_port"]
        switch.send_msg(parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, port, flood, message.data))
"""


def pair(folder):
    (path := folder / "pair.csv").write_text("source,target,latency_ms\n0,1,20\n")
    return path


@pytest.mark.parametrize("bundles", [True, False])
def test_a_users_app_repeats_packets_only_without_bundles(bundles, tmp_path):
    (tmp_path / "hub.py").write_text(HUB)
    scenario = shipped(
        "failover",
        network=str(pair(tmp_path)),
        plan={"sites": 2},
        apps=[str(tmp_path / "hub.py")],
        bundles=bundles,
        steps=[{"failover": {"cause": "depose", "times": 2}}],
        expect=SOUND if bundles else {"lost": 0, "duplicated": {"min": 1}},
    )
    assert len(events(run_scenario(scenario, tmp_path), "takeover")) >= 2


def test_up_takes_a_patience_and_status_says_that_bundles_are_off(tmp_path):
    with up(tmp_path / "run", pair(tmp_path), "--patience", 300, "--no-bundles") as system:
        switches = system.command("status")["switches"].values()
        assert [switch["exactly_once"] for switch in switches] == [False, False]
        buffers = re.findall(r"rb(\d+)", system.type("s0 ss --packet --memory"))
        assert len(buffers) >= 2 and min(map(int, buffers)) > 6 << 20
        assert "patience_ms = 300" in (tmp_path / "run/config/c0.conf").read_text()
