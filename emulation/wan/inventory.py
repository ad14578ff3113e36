"""The emulated WAN, as an operator would describe a real one."""

from emulation.wan.layout import HOST_PORT, Layout
from planner.network.model import Network
from ryu_apps.inventory import Inventory

METRICS_PORT = 9700


def inventory_of(network: Network, layout: Layout) -> Inventory:
    """Return each switch's datapath id, ports and hosts, and each site's addresses."""
    switches = {
        node: {
            "datapath_id": layout.dpid(node),
            "ports": {other: layout.port(node, other) for other in network.neighbours[node]},
            "hosts": [
                {"port": HOST_PORT, "ip": layout.host_ip(node), "mac": layout.host_mac(node)}
            ],
        }
        for node in network.nodes
    }
    sites = {
        node: {"address": ip, "metrics_address": ip, "metrics_port": METRICS_PORT}
        for node, ip in zip(network.nodes, map(layout.site_ip, network.nodes), strict=True)
    }
    return Inventory.model_validate({"switches": switches, "sites": sites})
