"""Routers that have not been upgraded: Open vSwitch with fixed entries and no controller."""

from collections.abc import Collection

from emulation.wan.layout import HOST_PORT, Layout
from planner.network.model import Network
from planner.network.paths import routes_from

# A switch empties its table when it gets its first controller. A router that will be upgraded
# while traffic flows therefore has this one from the start: a closed port on its own loopback.
NO_CONTROLLER_YET = "tcp:127.0.0.1:1"

# A host's Ethernet address ends in the last two bytes of its IP address.
_ANSWER_ARP = (
    "move:eth_src->eth_dst,set_field:02:00:00:00:00:00->eth_src,"
    "move:arp_tpa[0..15]->eth_src[0..15],set_field:2->arp_op,"
    "move:arp_sha->arp_tha,move:eth_src->arp_sha,"
    "push:arp_spa,move:arp_tpa->arp_spa,pop:arp_tpa,in_port"
)


def legacy_table(
    network: Network, layout: Layout, node: str, cut: Collection[frozenset[str]]
) -> str:
    """Return the entries, for ovs-ofctl, that forward by destination on shortest paths.

    They have the tables and priorities of a controller's, which so replace them at an upgrade.
    """
    own_ip = layout.host_ip(node)
    entries = [
        "table=0,priority=0,actions=goto_table:1",
        f"table=0,priority=2,arp,arp_tpa={own_ip},actions=drop",
        f"table=0,priority=1,arp,arp_op=1,in_port={HOST_PORT},actions={_ANSWER_ARP}",
    ]
    for other, route in routes_from(network, node, cut).items():
        port = HOST_PORT if other == node else layout.port(node, route.next_hop)
        entries.append(
            f"table=1,priority=0,ip,nw_dst={layout.host_ip(other)},actions=dec_ttl,{port}"
        )
    return "".join(f"{entry}\n" for entry in entries)
