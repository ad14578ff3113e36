"""A file for Mininet's ``--custom``. Users' text enters it only as Python literals."""

from collections.abc import Iterable

from planner.export.records import network_of
from planner.network.model import Network
from planner.plan import Plan

_FIRST_PORT = 6653

# mn copies every name here into its own module, so none may be one of its own, such as LINKS.
_TOPOLOGY = '''\
"""A WAN for Mininet, with a host at each switch. The delays need the kernel's netem.

    sudo mn --custom FILE --topo wan --link tc {options}

It may have loops, so the controllers' app must not simply flood.
"""

{imports}from mininet.topo import Topo

# Number (of switch sN and host hN, and the datapath id): the node's id and label.
WAN_NODES = {{
{nodes}}}

# Two switches, one-way ms, and Mbit/s if known.
WAN_LINKS = [
{links}]


class WanTopo(Topo):
    def build(self):
        for number in WAN_NODES:
            self.addLink(self.addHost("h%d" % number), self.addSwitch("s%d" % number))
        for a, b, ms, mbps in WAN_LINKS:
            # Mininet cannot shape a link to over 1000 Mbit/s.
            speed = {{"bw": mbps}} if mbps and mbps <= 1000 else {{}}
            self.addLink("s%d" % a, "s%d" % b, delay="%.3fms" % ms, **speed)


topos = {{"wan": WanTopo}}
'''

_PLAN = """
# Where each site's controller listens. Start them yourself.
WAN_SITES = {{
{sites}}}

# Each switch's sites, master first. A node that the plan leaves out gets no controller.
WAN_ASSIGNMENT = {{
{assignment}}}


class PlannedSwitch(OVSSwitch):
    remotes = {{}}

    def start(self, _controllers):
        sites = WAN_ASSIGNMENT.get(int(self.name[1:]), [])
        for site in sites:
            if site not in self.remotes:
                ip, port = WAN_SITES[site]
                self.remotes[site] = RemoteController("c%d" % site, ip=ip, port=port)
        return OVSSwitch.start(self, [self.remotes[site] for site in sites])


switches = {{"planned": PlannedSwitch}}
"""


def mininet_topology(subject: Network | Plan) -> str:
    """Return the topology `wan`, and for a plan the switch `planned`, which calls its own sites."""
    network = network_of(subject)
    number = {node: place + 1 for node, place in network.index.items()}
    nodes = (f"{number[x]}: {(x, network.labels.get(x, x))!a}" for x in network.nodes)
    links = (
        (number[x.a], number[x.b], float(x.latency_ms), x.capacity_mbps and float(x.capacity_mbps))
        for x in network.links
    )
    parts = {"nodes": _lines(nodes), "links": _lines(links)}
    if not isinstance(subject, Plan):
        return _TOPOLOGY.format(options="--controller remote", imports="", **parts)
    sites = (
        f'{number[site]}: ("127.0.0.1", {_FIRST_PORT + place})'
        for place, site in enumerate(subject.controllers)
    )
    assignment = (
        f"{number[switch]}: {[number[site] for site in held]}"
        for switch, held in subject.assignment.items()
    )
    return _TOPOLOGY.format(
        options="--switch planned --controller none",
        imports="from mininet.node import OVSSwitch, RemoteController\n",
        **parts,
    ) + _PLAN.format(sites=_lines(sites), assignment=_lines(assignment))


def _lines(items: Iterable[object]) -> str:
    return "".join(f"    {item},\n" for item in items)
