"""What an emulation builds beyond the graph: names, datapath ids, ports and hosts."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from ipaddress import IPv4Address, IPv4Interface
from typing import Any

from planner.errors import InputError
from planner.network.shape import LinkShape

ON_LINK = "0.0.0.0"
"""The gateway of a default route that has none."""

MOST_HOSTS = 60_000  # that fit in one /16, and that the probes' journal can tell apart
LAST_PORT = 0xFEFF  # of Open vSwitch

# Names become those of files and of network devices, and are typed at a shell.
SWITCH_NAME = re.compile(r"(?!(lo|control|all|default)\Z)[^\W_][\w.-]{0,14}", re.ASCII)
HOST_NAME = re.compile(r"[^\W_][\w.-]{0,63}", re.ASCII)
_UNICAST_MAC = re.compile(r"(?![0:]*\Z)[0-9a-f][02468ace](:[0-9a-f]{2}){5}")


@dataclass(frozen=True)
class Host:
    """A host on a port of a node's switch. `address` has a prefix length, as in 10.0.0.1/8."""

    name: str
    node: str
    port: int
    address: str
    mac: str
    gateway: str | None = None
    own_port: int = 0
    link: LinkShape | None = None

    @property
    def ip(self) -> str:
        """The address alone."""
        return self.address.partition("/")[0]

    @property
    def delay_ms(self) -> float:
        """The one-way delay to its switch."""
        return self.link.delay_ms if self.link else 0.0


@dataclass(frozen=True)
class Switch:
    """A node's switch. `ports` and `links` are by neighbour; a link is listed at one end only."""

    name: str
    datapath_id: int
    ports: Mapping[str, int]
    links: Mapping[str, LinkShape] = field(default_factory=dict)


@dataclass(frozen=True)
class Wiring:
    """Each node's switch, and all hosts."""

    switches: Mapping[str, Switch]
    hosts: tuple[Host, ...]

    @cached_property
    def hosts_at(self) -> Mapping[str, list[Host]]:
        """Each node's hosts, which may be none."""
        found: dict[str, list[Host]] = {node: [] for node in self.switches}
        for host in self.hosts:
            found[host.node].append(host)
        return found

    def shape(self, a: str, b: str) -> LinkShape | None:
        """Return how the link between two nodes is shaped, if it is."""
        return self.switches[a].links.get(b) or self.switches[b].links.get(a)

    def check(self, neighbours: Mapping[str, Iterable[str]]) -> None:
        """Refuse what could not be built on a network with these nodes and links."""
        if self.switches.keys() != neighbours.keys():
            raise InputError("the wiring needs one switch for each node")
        for host in self.hosts:
            _check_host(host, self.switches)
        for node, switch in self.switches.items():
            if not SWITCH_NAME.fullmatch(switch.name):
                raise InputError(
                    f'a switch cannot be named "{switch.name}"; use up to 15 letters and digits, '
                    "and not lo, control, all or default"
                )
            if not 0 < switch.datapath_id < 1 << 64:
                raise InputError(f"{switch.name} cannot have the datapath id {switch.datapath_id}")
            for other in set(neighbours[node]).difference(switch.ports):
                raise InputError(f"{switch.name} has no port towards {other}")
            ports = [*switch.ports.values(), *(host.port for host in self.hosts_at[node])]
            _require_distinct(f"links of {switch.name} have the port", ports)
            for port in (port for port in ports if not 0 < port <= LAST_PORT):
                raise InputError(f"{switch.name} has the port {port}; use 1 to {LAST_PORT}")
        switches = self.switches.values()
        names = [*(x.name for x in switches), *(x.name for x in self.hosts)]
        _require_distinct("switches or hosts have the name", names)
        _require_distinct("switches have the datapath id", (x.datapath_id for x in switches))
        _require_distinct("hosts have the address", (host.ip for host in self.hosts))
        _require_distinct("hosts have the address", (host.mac for host in self.hosts))

    def to_dict(self) -> dict[str, Any]:
        """Return the wiring as a plan file holds it."""
        data = asdict(self, dict_factory=lambda pairs: {k: x for k, x in pairs if x is not None})
        return {**data, "hosts": list(data["hosts"])}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Wiring":
        """Undo `to_dict`."""
        switches = {
            node: Switch(**x | {"links": {k: LinkShape(**v) for k, v in x["links"].items()}})
            for node, x in data["switches"].items()
        }
        hosts = (
            Host(**x | {"link": LinkShape(**x["link"]) if x.get("link") else None})
            for x in data["hosts"]
        )
        return cls(switches, tuple(hosts))


def is_host_address(text: str) -> bool:
    """Tell whether a host can have an IPv4 address, which comes with its prefix length."""
    try:
        address = IPv4Interface(text)
    except ValueError:
        return False
    ip, subnet = address.ip, address.network
    special = ip.is_multicast or ip.is_loopback or ip.is_reserved or ip.packed[0] == 0
    broadcast = subnet.prefixlen < 31 and ip == subnet.broadcast_address
    return str(address) == text and not special and not broadcast


def is_host_mac(text: str) -> bool:
    """Tell whether a host can have an Ethernet address, which is in lower case."""
    return bool(_UNICAST_MAC.fullmatch(text))


def _check_host(host: Host, switches: Mapping[str, Switch]) -> None:
    if not HOST_NAME.fullmatch(host.name):
        raise InputError(f'a host cannot be named "{host.name}"; use letters and digits')
    if host.node not in switches:
        raise InputError(f'{host.name} is at "{host.node}", which is not one of the nodes')
    if not is_host_address(host.address) or not is_host_mac(host.mac):
        raise InputError(f"{host.name} cannot have the addresses {host.address} and {host.mac}")
    if not 0 <= host.own_port <= LAST_PORT:
        raise InputError(f"{host.name} has the port {host.own_port}; use 0 to {LAST_PORT}")
    try:
        IPv4Address(host.gateway or ON_LINK)
    except ValueError:
        raise InputError(f'{host.name} cannot have the gateway "{host.gateway}"') from None


def _require_distinct(what: str, values: Iterable[object]) -> None:
    for value, times in Counter(values).items():
        if times > 1:
            raise InputError(f"two {what} {value}")
