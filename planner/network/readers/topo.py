"""A Mininet `Topo`, read through its own methods, so that planning needs no Mininet."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface
from itertools import count as counting
from typing import Any, NamedTuple

from planner.errors import InputError
from planner.network.draft import Draft, DraftLink
from planner.network.hosts import free_addresses, free_macs, numbered_mac
from planner.network.model import Network
from planner.network.repair import Reading, repair
from planner.network.shape import MININET_KEYS, LinkShape, from_mininet
from planner.network.wiring import (
    HOST_NAME,
    MOST_HOSTS,
    ON_LINK,
    Host,
    Switch,
    Wiring,
    is_host_address,
    is_host_mac,
)
from planner.reading.limits import MOST_LINKS, require
from planner.wording import count, some

_SUBNET = IPv4Interface("10.0.0.0/8")  # Mininet's
# Options whose value is what happens here anyway.
_AS_HERE: Mapping[str, tuple[object, ...]] = {
    "isSwitch": (True, False),
    "failMode": ("secure",),
    "datapath": ("user",),
    "inband": (False,),
    "stp": (False,),
    "use_htb": (True,),
    "batch": (True, False),
}
_PLAIN_CLASSES = {"Host", "Node", "OVSSwitch", "Link", "TCLink", "TCULink"}


class _End(NamedTuple):
    """One end of a link, with the options for that end alone."""

    name: str
    port: int
    own: dict[str, Any]


class _TopoLink(NamedTuple):
    a: _End
    b: _End
    shape: LinkShape | None
    timed: bool

    def __str__(self) -> str:
        return f"{self.a.name}-{self.b.name}"


def is_topo(source: object) -> bool:
    """Tell an instance of Mininet's `Topo`."""
    return not isinstance(source, type) and hasattr(source, "isSwitch") and hasattr(source, "links")


def read_topo(topo: Any, draft: Draft, reading: Reading) -> Network:
    """Return the switches as a network, with everything else as its wiring."""
    if draft.quantities.latency or draft.quantities.rate:
        raise InputError("a Topo's links have delay and bw; leave out --latency-from, --rate-from")
    if not hasattr(topo, "g"):
        raise InputError(f"{type(topo).__name__}.__init__ does not call Topo.__init__(self)")
    return _Reader(topo, draft).network(reading)


class _Reader:
    """Each option is taken out of its dictionary as it is read, and the rest are reported."""

    def __init__(self, topo: Any, draft: Draft) -> None:
        self._draft = draft
        self._notes: list[str] = []
        self._ignored: defaultdict[str, list[str]] = defaultdict(list)
        for name in topo.nodes(sort=False):
            if not isinstance(name, str) or not HOST_NAME.fullmatch(name):
                raise InputError(f"a node cannot be named {name!r}; use letters and digits")
        self._switches = {name: dict(topo.nodeInfo(name)) for name in topo.switches()}
        self._hosts = {name: dict(topo.nodeInfo(name)) for name in topo.hosts()}
        if not self._switches:
            raise InputError("it has no switch, and so nothing for a controller to do")
        require(len(self._hosts), MOST_HOSTS, "hosts")
        links = topo.links(sort=True, withInfo=True)
        require(len(links), MOST_LINKS, "links")
        self._links = [self._link(dict(options)) for _, _, options in links]

    def network(self, reading: Reading) -> Network:
        trunks = [x for x in self._links if {x.a.name, x.b.name} <= self._switches.keys()]
        network = self._graph(trunks, reading)
        wiring = Wiring(self._wired_switches(network, trunks), self._wired_hosts(network))
        for link in self._links:
            self._ignore(str(link), {f"{key} for one end": 1 for key in link.a.own | link.b.own})
        notes = [*self._notes, *_unrouted(wiring.hosts)]
        notes += [f"ignored {what}: {some(names)}" for what, names in self._ignored.items()]
        return replace(network, wiring=wiring, repairs=(*network.repairs, *notes))

    def _link(self, options: dict[str, Any]) -> _TopoLink:
        name = f"{options['node1']}-{options['node2']}"
        try:
            a, b = _end(options, 1), _end(options, 2)
            if options.get("bw") == 0:  # which leaves the link unshaped in Mininet too
                options["bw"] = None
            fields = from_mininet(options)
            shape = LinkShape(**fields)
        except InputError as error:
            raise InputError(f"the link {name}: {error}") from None
        for key in ("delay", "jitter"):
            if re.fullmatch(r"[\d.]*[1-9][\d.]*", str(options.get(key))):
                self._draft.note(f'took a {key} with no unit as µs, as Mininet does; write "5ms"')
        self._ignore(name, {key: x for key, x in options.items() if key not in MININET_KEYS})
        return _TopoLink(a, b, None if shape == LinkShape() else shape, "delay_ms" in fields)

    def _graph(self, trunks: list[_TopoLink], reading: Reading) -> Network:
        draft = self._draft
        linked = {end.name for x in trunks if x.a.name != x.b.name for end in (x.a, x.b)}
        if lone := [name for name in self._switches if linked and name not in linked]:
            draft.note(
                f"dropped {count(len(lone), 'switch')} with no link to another: {some(lone)}"
            )
        trunks = [link for link in trunks if link.a.name not in lone]
        for name in self._switches:
            if name not in lone:
                draft.add_node(name, {})
        untimed = sum(not link.timed for link in trunks)
        if untimed and reading.link_latency_ms is None:
            draft.note(
                f"took {count(untimed, 'link')} with no delay as 0 ms, as Mininet does; "
                "for another, give --link-latency MS"
            )
        for link in trunks:
            shape = link.shape or LinkShape()
            ms = shape.delay_ms if link.timed or reading.link_latency_ms is None else None
            # In one order, or two parallel links could pass for the two directions of one.
            a, b = sorted((link.a.name, link.b.name))
            draft.links.append(DraftLink(a, b, ms, None, shape.bandwidth_mbps))
        draft.repeated = "parallel"
        return repair(draft, reading)

    def _wired_switches(self, network: Network, trunks: list[_TopoLink]) -> dict[str, Switch]:
        ports: dict[str, dict[str, int]] = {node: {} for node in network.nodes}
        shapes: dict[str, dict[str, LinkShape]] = {node: {} for node in network.nodes}
        merged = {frozenset((link.a, link.b)): link for link in network.links}
        spare = []
        for link in trunks:
            a, b = link.a.name, link.b.name
            if (kept := merged.get(frozenset((a, b)))) and b in ports[a]:
                spare.append(f"{a}-eth{link.a.port} to {b}-eth{link.b.port}")
            elif kept:
                ports[a][b], ports[b][a] = link.a.port, link.b.port
                if shape := link.shape:
                    mbps = shape.bandwidth_mbps and kept.capacity_mbps
                    shape = replace(shape, delay_ms=kept.latency_ms, bandwidth_mbps=mbps)
                    shapes[kept.a][kept.b] = shape
        if spare:
            self._notes.append(f"left out the ports of parallel links: {some(spare)}")
        ids = self._datapath_ids(network.nodes)
        for node in network.nodes:
            self._ignore(node, self._switches[node])
        return {node: Switch(node, ids[node], ports[node], shapes[node]) for node in network.nodes}

    def _datapath_ids(self, nodes: Iterable[str]) -> dict[str, int]:
        """Follow Mininet, which takes a switch's `dpid`, or else the first number in its name."""
        given = {node: self._switches[node].pop("dpid", None) for node in nodes}
        wanted = {node: _datapath_id(node, dpid) for node, dpid in given.items()}
        taken, ids, changed = set(wanted.values()), {}, []
        free, used = (number for number in counting(1) if number not in taken), {0}
        for node in sorted(given, key=lambda node: not given[node]):
            ids[node] = next(free) if wanted[node] in used else wanted[node]
            used.add(ids[node])
            if ids[node] != wanted[node]:
                changed.append(f"{node} has {ids[node]}")
        if changed:
            self._notes.append(f"replaced missing, zero or repeated datapath ids: {some(changed)}")
        return ids

    def _wired_hosts(self, network: Network) -> tuple[Host, ...]:
        uplinks: dict[str, tuple[_End, _End, LinkShape | None]] = {}
        dropped = []
        for link in self._links:
            own, other = (link.a, link.b) if link.a.name in self._hosts else (link.b, link.a)
            if own.name in self._hosts:
                if other.name in network.index and own.name not in uplinks:
                    uplinks[own.name] = own, other, link.shape
                else:
                    dropped.append(str(link))
        if dropped:
            self._notes.append(
                f"dropped {count(len(dropped), 'link')}, since a host has one link here, to a "
                f"switch of the network: {some(dropped)}"
            )
        if lost := [name for name in self._hosts if name not in uplinks]:
            self._notes.append(f"dropped {count(len(lost), 'host')} with no switch: {some(lost)}")
        hosts = [
            self._host(name, number, *uplinks[name])
            for number, name in enumerate(self._hosts, 1)
            if name in uplinks
        ]
        return tuple(self._with_usable_addresses(hosts))

    def _host(self, name: str, number: int, own: _End, far: _End, link: LinkShape | None) -> Host:
        options = self._hosts[name]
        # Mininet configures a host after its links, so the host's own address has the last word.
        beside = own.own.pop("ip", None)
        address = str(options.pop("ip", None) or beside or _SUBNET.ip + number).strip()
        if beside and str(beside) != address:
            own.own["ip"] = beside
        address += "" if "/" in address else f"/{_SUBNET.network.prefixlen}"
        mac = options.pop("mac", None) or own.own.pop("addr", None) or numbered_mac(number)
        mac = ":".join(part.zfill(2) for part in str(mac).lower().split(":"))
        gateway = _gateway(options.get("defaultRoute"), address)
        if gateway:
            del options["defaultRoute"]
        if options.get("inNamespace"):
            del options["inNamespace"]
        self._ignore(name, options)
        return Host(name, far.name, far.port, address, mac, gateway, own.port, link)

    def _with_usable_addresses(self, hosts: list[Host]) -> Iterator[Host]:
        ips, macs = {host.ip for host in hosts}, free_macs({host.mac for host in hosts})
        used: set[str] = set()
        changed = []
        for given in hosts:
            host, usable = given, is_host_address(given.address)
            if not usable or host.ip in used:
                subnet = IPv4Interface(host.address) if usable else _SUBNET
                host = replace(host, address=next(free_addresses(subnet, ips)))
                ips.add(host.ip)
                changed.append(f"{host.name} has {host.address} for {given.address}")
            if not is_host_mac(host.mac) or host.mac in used:
                host = replace(host, mac=next(macs))
                changed.append(f"{host.name} has {host.mac} for {given.mac}")
            used |= {host.ip, host.mac}
            yield host
        if changed:
            self._notes.append(f"replaced unusable or repeated addresses: {some(changed)}")

    def _ignore(self, owner: str, options: Mapping[str, Any]) -> None:
        for key, value in options.items():
            if key == "cls" and value is not None:
                name = getattr(getattr(value, "func", value), "__name__", str(value))
                if name not in _PLAIN_CLASSES or not value.__module__.startswith("mininet."):
                    self._ignored[f"the class {name}"].append(owner)
            elif key == "protocols":
                if value and "OpenFlow13" not in str(value):
                    self._ignored[f"protocols={value}, for OpenFlow 1.3"].append(owner)
            elif value is not None and value not in _AS_HERE.get(key, (False,)):
                self._ignored[f"the option {key}"].append(owner)


def _end(options: dict[str, Any], side: int) -> _End:
    name, port = options.pop(f"node{side}"), options.pop(f"port{side}")
    if not re.fullmatch("[0-9]{1,9}", str(port)):
        raise InputError(f"a port is a whole number, not {port!r}")
    own = dict(options.pop(f"params{side}", None) or {})
    if mac := options.pop(f"addr{side}", None):
        own["addr"] = mac
    if options.get(f"intfName{side}") == f"{name}-eth{port}":
        del options[f"intfName{side}"]
    return _End(name, int(port), own)


def _datapath_id(name: str, given: object) -> int:
    if not given:
        return int(number[0]) if (number := re.search("[0-9]+", name)) else 0
    digits = given.replace(":", "") if isinstance(given, str) else ""
    if not re.fullmatch("(0x)?0*[0-9a-fA-F]{1,16}", digits):
        raise InputError(f'{name} has dpid={given!r}; give up to 16 hex digits as text, as "1a"')
    return int(digits, 16)


def _gateway(route: object, address: str) -> str | None:
    """Read ``via ADDRESS``, an interface, or both; return None for anything else."""
    found = re.fullmatch(r"(?:dev \S+ ?)?(?:via (\S+))?(?: dev \S+)?|\S+-eth\d+", str(route or "?"))
    try:
        gateway = str(IPv4Address(found[1] or ON_LINK)) if found else None
    except ValueError:
        return None
    return ON_LINK if gateway == address.partition("/")[0] else gateway


def _unrouted(hosts: Iterable[Host]) -> Iterator[str]:
    """wanhelm's forwarding answers ARP only for hosts, so each must ask for the others."""
    addressed = [(host, IPv4Interface(host.address)) for host in hosts]
    extremes = [pick(addressed, key=lambda x: x[1].ip) for pick in (min, max) if addressed]
    for host, own in addressed:
        for other, theirs in extremes:
            if host.gateway != ON_LINK and theirs.ip not in own.network:
                yield (
                    f"{other.name} ({other.ip}) is outside the subnet of {host.name} "
                    f"({host.address}); wanhelm's own forwarding is no gateway, so give the "
                    "hosts one subnet, or run a router with --app"
                )
                return
