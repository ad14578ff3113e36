"""Flow entries for shortest paths.

Table 0 admits: frames from links and frames of known flows go on, and anything else from a host
goes to the controller. Table 1 has an entry for each destination. So a new flow causes exactly one
packet-in, at its first switch, whoever controls the rest of its path. The controller answers ARP
itself, and nothing is ever flooded.

Among legacy routers the first switch may be anywhere on the path. There a switch labels the frames
that it admits, in their Ethernet source, and sends any frame without a label to the controller.
"""

from planner.network.model import Network
from planner.network.paths import routes_from
from ryu_apps.inventory import Inventory
from ryu_apps.openflow import encode
from ryu_apps.openflow.encode import Field, Match
from ryu_apps.routing import frames

ADMISSION_TABLE, ROUTE_TABLE = 0, 1
FLOW_IDLE_S = 3
LABEL_PREFIX = bytes.fromhex("0a7768")  # locally administered
ADMITTED = LABEL_PREFIX + bytes(3)  # the label of a frame that follows shortest paths
_LABELLED = ADMITTED + b"\xff" * 3 + bytes(3)
_DEFAULT, _UNLABELLED, _HOST_PORT, _KNOWN_FLOW, _LABEL = 0, 3, 10, 20, 30  # priorities
_TO_ROUTES = encode.goto(ROUTE_TABLE)
_TO_CONTROLLER = encode.apply(encode.output(encode.CONTROLLER))


class Router:
    """Returns the messages for the switches that this controller owns."""

    def __init__(
        self, network: Network, inventory: Inventory, *, hybrid: bool = False, steered: bool = False
    ) -> None:
        label = encode.set_source(ADMITTED) if hybrid else b""
        self._hybrid = hybrid
        self._admit = (encode.apply(label) if hybrid else b"") + _TO_ROUTES
        # A first packet must meet the same entries as the rest of its flow, if they can steer it.
        self._resubmit = label + encode.output(encode.TABLE) if hybrid or steered else None
        self._network = network
        self._switches = inventory.switches
        self._hosts = {
            host.ip.packed: (node, host)
            for node, entry in inventory.switches.items()
            for host in entry.hosts
        }
        self._macs = {
            ip: bytes.fromhex(host.mac.replace(":", "")) for ip, (_, host) in self._hosts.items()
        }
        self._installed: dict[str, dict[bytes, int | None]] = {}

    def adopt(self, switch: str, down: frozenset[frozenset[str]]) -> bytes:
        """Write all of a switch's standing entries, since its last owner may have died midway."""
        self._installed[switch] = {}
        messages = [encode.add_flow(ADMISSION_TABLE, _DEFAULT, {}, _TO_ROUTES)]
        for host in self._switches[switch].hosts:
            match = {Field.IN_PORT: host.port.to_bytes(4, "big")}
            messages.append(encode.add_flow(ADMISSION_TABLE, _HOST_PORT, match, _TO_CONTROLLER))
        if self._hybrid:
            for port in self._switches[switch].ports.values():  # a host's label counts for nothing
                match = {Field.IN_PORT: port.to_bytes(4, "big"), Field.ETH_SRC: _LABELLED}
                messages.append(encode.add_flow(ADMISSION_TABLE, _LABEL, match, _TO_ROUTES))
            ipv4 = {Field.ETH_TYPE: frames.IPV4}
            messages.append(encode.add_flow(ADMISSION_TABLE, _UNLABELLED, ipv4, _TO_CONTROLLER))
        return b"".join(messages) + self.reroute(switch, down)

    def port_to(self, switch: str, ip: bytes) -> int | None:
        """Return the port by which an owned switch reaches a host now."""
        return self._installed[switch].get(ip)

    def release(self, switch: str) -> None:
        """Forget a switch."""
        self._installed.pop(switch, None)

    def reroute(self, switch: str, down: frozenset[frozenset[str]]) -> bytes:
        """Change the entries whose shortest path, without the links that are down, has changed."""
        routes = routes_from(self._network, switch, down)
        ports, installed = self._switches[switch].ports, self._installed[switch]
        messages = []
        for ip, (node, host) in self._hosts.items():
            port = ports.get(routes[node].next_hop) if node in routes else None
            port = host.port if node == switch else port
            if ip not in installed or installed[ip] != port:
                installed[ip] = port
                messages.append(
                    _route_entry({Field.ETH_TYPE: frames.IPV4, Field.IPV4_DST: ip}, port)
                )
        return b"".join(messages)

    def on_packet(self, switch: str, in_port: int, frame: bytes) -> bytes:
        """Admit a flow and send its first packet on, or answer an ARP request.

        A frame that is damaged, of another protocol or for nobody gets no message.
        """
        flow = frames.flow_of(frame)
        if flow and (port := self._installed[switch].get(flow[Field.IPV4_DST])):
            entry = encode.add_flow(ADMISSION_TABLE, _KNOWN_FLOW, flow, self._admit, FLOW_IDLE_S)
            return entry + encode.packet_out(self._resubmit or encode.output(port), frame)
        if reply := frames.answer_arp(frame, self._macs):
            return encode.packet_out(encode.output(in_port), reply)
        return b""


def _route_entry(match: Match, port: int | None) -> bytes:
    if port is None:
        return encode.delete_flow(ROUTE_TABLE, _DEFAULT, match)
    # Controllers learn of a failed link at different times; the TTL ends any loop in between.
    actions = encode.decrement_ttl() + encode.output(port)
    return encode.add_flow(ROUTE_TABLE, _DEFAULT, match, encode.apply(actions))
