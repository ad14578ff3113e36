"""Which links a scenario or a command means, and the shapes that a run starts with."""

from collections.abc import Sequence

from emulation.scenario.schema import Scenario
from emulation.scenario.steps import Shape
from emulation.wan.layout import Layout
from planner.errors import InputError
from planner.network.model import Network
from planner.wording import count
from ryu_apps.validation import validated

_FOR_ALL = {"bandwidth_mbps", "loss_percent", "jitter_ms", "queue_frames"}


def first_shapes(scenario: Scenario, network: Network) -> list[Shape]:
    """Return a scenario's changes to the network's own links, the general ones first."""
    values = scenario.model_dump(include=_FOR_ALL, exclude_none=True)
    shapes = [Shape(**values)] if values else []
    if scale := scenario.bandwidth_scale:
        lacking = sum(not link.capacity_mbps for link in network.links)
        if lacking and scenario.bandwidth_mbps is None:
            raise InputError(
                f"{network.name} has no speed to scale on {count(lacking, 'link')} of "
                f"{len(network.links)}; give those --link-speed or --bandwidth"
            )
        for link in network.links:
            if link.capacity_mbps:
                own = {"between": [link.a, link.b], "bandwidth_mbps": link.capacity_mbps * scale}
                shapes.append(validated(Shape, own, "bandwidth_scale"))
    return shapes + scenario.links


def resolve_link(network: Network, names: Sequence[str]) -> list[str]:
    """Return a link's two ends, each a node's id or a host's name; none for no names.

    A name is a node's id or label, or that of its switch or of a host.
    """
    if not names or names[1] in network.neighbours.get(names[0], ()):
        return list(names)
    layout = Layout(network)
    hosts = {name: host.node for name, host in layout.hosts.items()}
    a, b = (x if x in hosts else network.resolve(layout.unalias(x)) for x in names)
    if a in network.index:
        near = [*network.neighbours[a], *(host for host, node in hosts.items() if node == a)]
    else:
        near = [hosts[a]]
    if b not in near:
        a, b, *others = (describe_end(network, x) for x in (a, b, *near))
        raise InputError(
            f"{a} has no link to {b}; it has links to {', '.join(others) or 'nothing'}"
        )
    return [a, b]


def describe_end(network: Network, end: str) -> str:
    """Name a node or a host for people."""
    return network.describe(end) if end in network.index else end
