"""What every format says of each node and link, under the names that the readers know."""

from planner.network.draft import tidy
from planner.network.model import Network
from planner.plan import Plan

Record = dict[str, str | float | bool]


def network_of(subject: Network | Plan) -> Network:
    """Return a plan's network, or the network itself."""
    return subject.network if isinstance(subject, Plan) else subject


def node_records(subject: Network | Plan) -> list[Record]:
    """Describe each node, and its part in the plan if there is one."""
    network, records = network_of(subject), []
    for node in network.nodes:
        record: Record = {"id": tidy(node), "label": tidy(network.labels.get(node, node))}
        if node in network.positions:
            longitude, latitude = map(float, network.positions[node])
            record |= {"latitude": latitude, "longitude": longitude}
        records.append(record | _role(subject, node) if isinstance(subject, Plan) else record)
    return records


def link_records(subject: Network | Plan) -> list[Record]:
    """Describe each link."""
    records = []
    for link in network_of(subject).links:
        record: Record = {"source": tidy(link.a), "target": tidy(link.b)}
        record["latency_ms"] = float(link.latency_ms)
        if link.capacity_mbps:
            record["capacity_mbps"] = float(link.capacity_mbps)
        records.append(record)
    return records


def _role(plan: Plan, node: str) -> Record:
    role: Record = {"controller": node in plan.controllers}
    if node in plan.load:
        role["load"] = float(plan.load[node])
    for rank, site in enumerate(plan.assignment.get(node, ())):
        name = f"backup_{rank}" if rank else "master"
        role |= {name: tidy(site), f"{name}_ms": plan.network.latency_ms(node, site)}
    return role
