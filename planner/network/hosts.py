"""The wiring of a network that brings none, and other numbers of hosts on any."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface
from itertools import chain, count

from planner.errors import InputError
from planner.network.model import Network
from planner.network.wiring import MOST_HOSTS, Host, Switch, Wiring

HOST_PORT = 1
OTHERS = "*"
"""The key for every node that has no number of its own."""

_SUBNET = IPv4Interface("10.0.0.0/16")
# An interface's name holds 15 characters, and "s", "-eth" and the port take up to eight.
_PLAIN_ID = re.compile(r"[A-Za-z0-9]{1,7}")
_PROMPT_COMMANDS = frozenset({"help", "sh", "source", "switch"})


def wiring_of(network: Network, *, numbered: bool = False) -> Wiring:
    """Return the network's own wiring, or else one host at each switch.

    That one follows from the order of nodes and links. Its names end in the nodes' ids, or if
    `numbered` in the datapath ids, as is usual in Mininet.
    """
    if network.wiring:
        return network.wiring
    by_id = not numbered and all(map(_is_plain, network.nodes))
    switches, hosts = {}, []
    for number, node in enumerate(network.nodes, 1):
        suffix = node if by_id else str(number if numbered else number - 1)
        ports = {other: port for port, other in enumerate(network.neighbours[node], HOST_PORT + 1)}
        switches[node] = Switch(f"s{suffix}", number, ports)
        address = f"{_SUBNET.ip + number}/{_SUBNET.network.prefixlen}"
        hosts.append(Host(f"h{suffix}", node, HOST_PORT, address, numbered_mac(number)))
    return Wiring(switches, tuple(hosts))


def host_counts(network: Network) -> dict[str, int]:
    """Return the number of hosts at each node that has any."""
    if not network.wiring:
        return dict.fromkeys(network.nodes, 1)
    return {node: len(hosts) for node, hosts in network.wiring.hosts_at.items() if hosts}


def with_hosts(network: Network, given: Mapping[str, int]) -> Network:
    """Return the network with so many hosts at some nodes, and at the `OTHERS`.

    The hosts that stay keep their names, addresses and ports, and so do all links.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> sprint = with_hosts(load_network("Sprint"), {"Seattle": 2, "*": 0})
    >>> [(host.name, host.ip, host.port) for host in sprint.wiring.hosts]
    [('h3', '10.0.0.4', 1), ('h3_2', '10.0.0.12', 4)]
    """
    wiring = wiring_of(network)
    present = {node: len(hosts) for node, hosts in wiring.hosts_at.items()}
    numbers = {node: given.get(OTHERS, number) for node, number in present.items()}
    numbers |= {network.resolve(name): given[name] for name in given if name != OTHERS}
    if numbers == present:
        return network
    if sum(numbers.values()) > MOST_HOSTS:
        raise InputError(f"that makes over {MOST_HOSTS:,} hosts, which is the limit")
    gone = {host.name for node in numbers for host in wiring.hosts_at[node][numbers[node] :]}
    hosts = [host for host in wiring.hosts if host.name not in gone]
    names = {x.name for x in wiring.hosts} | {x.name for x in wiring.switches.values()}
    first = IPv4Interface(wiring.hosts[0].address) if wiring.hosts else _SUBNET
    addresses = free_addresses(first, {x for host in wiring.hosts for x in (host.ip, host.gateway)})
    macs = free_macs({host.mac for host in wiring.hosts})
    for node, switch in wiring.switches.items():
        taken = {*switch.ports.values(), *(host.port for host in wiring.hosts_at[node])}
        ports, base = (x for x in count(1) if x not in taken), "h" + switch.name.removeprefix("s")
        candidates = chain([] if present[node] else [base], (f"{base}_{k}" for k in count(2)))
        for _ in range(present[node], numbers[node]):
            names.add(name := next(x for x in candidates if x not in names))
            hosts.append(Host(name, node, next(ports), next(addresses), next(macs)))
    return replace(network, wiring=replace(wiring, hosts=tuple(hosts)))


def parse_hosts(text: str) -> dict[str, int]:
    """Read numbers of hosts: a bare one is for every node that is not named.

    Examples
    --------
    >>> parse_hosts("0, Seattle=2")
    {'*': 0, 'Seattle': 2}
    """
    numbers = {}
    for part in text.split(","):
        name, _, number = (x.strip() for x in part.rpartition("="))
        if not re.fullmatch(r"[0-9]{1,9}", number) or (name or OTHERS) in numbers:
            raise InputError(
                f'"{text}" does not count hosts; give one number for all nodes (2), one for '
                "each of some (3=2,4=0), or both (0,3=2)"
            )
        numbers[name or OTHERS] = int(number)
    return numbers


def numbered_mac(number: int) -> str:
    """Return a locally administered Ethernet address."""
    return "02:00:00:" + number.to_bytes(3, "big").hex(":")


def free_macs(taken: Collection[str]) -> Iterator[str]:
    """Yield the Ethernet addresses that no host has."""
    return (mac for mac in map(numbered_mac, count(1)) if mac not in taken)


def free_addresses(beside: IPv4Interface, taken: Collection[str | None]) -> Iterator[str]:
    """Yield the addresses of a subnet that no host has, with its prefix length."""
    subnet = beside.network
    for ip in map(IPv4Address, range(int(subnet[0]) + 1, int(subnet[-1]))):
        if str(ip) not in taken:
            yield f"{ip}/{subnet.prefixlen}"
    raise InputError(f"the subnet {subnet} has no room for another host")


def _is_plain(node: str) -> bool:
    return bool(_PLAIN_ID.fullmatch(node)) and not {f"s{node}", f"h{node}"} & _PROMPT_COMMANDS
