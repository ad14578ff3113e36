"""A Ryu app that assumes one controller: it sets up each flow along a shortest path.

wanhelm up Abilene --app examples/shortest_paths.py --view network --observe-links
"""

import networkx as nx
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from ryu.lib.packet import ethernet, packet, udp
from ryu.ofproto import ofproto_v1_3 as ofp
from ryu.ofproto import ofproto_v1_3_parser as parser
from ryu.topology import event


class ShortestPaths(app_manager.RyuApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.graph = nx.DiGraph()
        self.datapaths = {}
        self.trunks = set()  # each switch and port that has led to another switch
        self.hosts = {}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def on_switch(self, ev):
        self.datapaths[ev.msg.datapath_id] = ev.msg.datapath
        self.graph.add_node(ev.msg.datapath_id)
        self.add_entry(ev.msg.datapath_id, {}, ofp.OFPP_CONTROLLER, priority=0)

    @set_ev_cls([event.EventLinkAdd, event.EventLinkDelete])
    def on_link(self, ev):
        src, dst = ev.link.src, ev.link.dst
        if isinstance(ev, event.EventLinkAdd):
            self.graph.add_edge(src.dpid, dst.dpid, port=src.port_no)
            self.trunks |= {(src.dpid, src.port_no), (dst.dpid, dst.port_no)}
        elif self.graph.has_edge(src.dpid, dst.dpid):
            self.graph.remove_edge(src.dpid, dst.dpid)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet(self, ev):
        here = ev.msg.datapath.id, ev.msg.match["in_port"]
        headers = packet.Packet(ev.msg.data)
        frame = headers.get_protocol(ethernet.ethernet)
        if frame.ethertype == 0x88CC:  # LLDP
            return
        if here not in self.trunks:
            self.hosts.setdefault(frame.src, here)
        if frame.dst not in self.hosts:
            ports = {(dpid, port) for dpid, x in self.datapaths.items() for port in x.ports}
            for dpid, port in ports - self.trunks - {here}:
                self.send(dpid, port, ev.msg.data)
            return
        last, last_port = self.hosts[frame.dst]
        if not nx.has_path(self.graph, here[0], last):
            return
        path = nx.shortest_path(self.graph, here[0], last)
        ports = [self.graph[a][b]["port"] for a, b in nx.utils.pairwise(path)] + [last_port]
        match = {"eth_src": frame.src, "eth_dst": frame.dst, "eth_type": frame.ethertype}
        if datagram := headers.get_protocol(udp.udp):
            match |= {"ip_proto": 17, "udp_src": datagram.src_port, "udp_dst": datagram.dst_port}
        for dpid, port in zip(path, ports, strict=True):
            self.add_entry(dpid, match, port, priority=1, idle_timeout=5)
        self.send(here[0], ports[0], ev.msg.data)

    def add_entry(self, dpid, match, port, **settings):
        actions = [parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER)]
        settings["instructions"] = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)]
        datapath = self.datapaths[dpid]
        datapath.send_msg(parser.OFPFlowMod(datapath, match=parser.OFPMatch(**match), **settings))

    def send(self, dpid, port, data):
        datapath, actions = self.datapaths[dpid], [parser.OFPActionOutput(port)]
        datapath.send_msg(
            parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, actions, data)
        )
