"""The names, addresses and port numbers that the emulation gives to a network's nodes."""

from __future__ import annotations

import re
from ipaddress import IPv4Address
from typing import TYPE_CHECKING

from planner.errors import InputError

if TYPE_CHECKING:
    from planner.network.model import Network

HOST_PORT = 1
HOST_PREFIX_LENGTH = 16
CONTROL_SUBNET = "172.16.0.0/15"
MANAGEMENT_IP = "172.18.0.1"

_HOSTS = IPv4Address("10.0.0.0")
_SWITCHES = IPv4Address("172.16.0.0")
_SITES = IPv4Address("172.17.0.0")
# An interface's name holds 15 characters, and "s", "-eth" and the port take up to eight.
_PLAIN_ID = re.compile(r"[A-Za-z0-9]{1,7}")
_PROMPT_COMMANDS = frozenset({"help", "sh", "source", "switch"})


class Layout:
    """Where each node of a network is found in the emulation.

    Everything follows from the order of the network's nodes and links, so two processes that
    hold the same network agree. An unknown node or link raises `InputError`.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> layout = Layout(load_network("Sprint"))
    >>> layout.switch_name("0"), layout.dpid("0"), layout.host_ip("0")
    ('s0', 1, '10.0.0.1')
    """

    def __init__(self, network: Network) -> None:
        self.nodes: tuple[str, ...] = tuple(network.nodes)
        self._index = {node: index for index, node in enumerate(self.nodes)}
        self._ports: dict[str, dict[str, int]] = {node: {} for node in self.nodes}
        for link in network.links:
            for node, neighbour in ((link.a, link.b), (link.b, link.a)):
                ports = self._ports[node]
                ports.setdefault(neighbour, HOST_PORT + 1 + len(ports))
        self._named_by_id = all(map(_is_plain, self.nodes))

    def dpid(self, node: str) -> int:
        """Return the switch's datapath id, counted from 1 because 0 is unusable."""
        if node not in self._index:
            raise InputError(f'The emulated network has no node "{node}".')
        return self._index[node] + 1

    def port(self, node: str, neighbour: str) -> int:
        """Return the OpenFlow port of `node` that leads to `neighbour`."""
        if neighbour not in self._ports.get(node, ()):
            raise InputError(f'The emulated network has no link from "{node}" to "{neighbour}".')
        return self._ports[node][neighbour]

    def ports(self, node: str) -> list[int]:
        """Return all the switch's ports, the host's first."""
        return [HOST_PORT, *self._ports[node].values()]

    def host_ip(self, node: str) -> str:
        """Return the address of the node's host."""
        return str(_HOSTS + self.dpid(node))

    def host_mac(self, node: str) -> str:
        """Return the Ethernet address of the node's host."""
        return "02:00:00:00:" + self.dpid(node).to_bytes(2, "big").hex(":")

    def switch_ip(self, node: str) -> str:
        """Return the address from which the switch calls its controllers."""
        return str(_SWITCHES + self.dpid(node))

    def site_ip(self, node: str) -> str:
        """Return the address of a controller placed at the node."""
        return str(_SITES + self.dpid(node))

    def switch_name(self, node: str) -> str:
        """Return the switch's name in Mininet, which is also its bridge's."""
        return "s" + self._suffix(node)

    def host_name(self, node: str) -> str:
        """Return the host's name in Mininet."""
        return "h" + self._suffix(node)

    def switch_interface(self, node: str, port: int) -> str:
        """Return the name of the interface behind a switch's port."""
        return f"{self.switch_name(node)}-eth{port}"

    def host_interface(self, node: str) -> str:
        """Return the name of the host's one interface."""
        return f"{self.host_name(node)}-eth0"

    def _suffix(self, node: str) -> str:
        index = self.dpid(node) - 1
        return node if self._named_by_id else str(index)


def _is_plain(node: str) -> bool:
    return bool(_PLAIN_ID.fullmatch(node)) and not {f"s{node}", f"h{node}"} & _PROMPT_COMMANDS
