"""The ``.mn`` files of Mininet's MiniEdit."""

from typing import Any

from planner.network.draft import Draft, tidy
from planner.network.readers.node_link import flattened, objects
from planner.reading.quantities import USUAL, Meaning
from planner.wording import count


def read_miniedit(data: dict[str, Any], draft: Draft) -> None:
    """Add the switches and the links between them. Every switch gets a host of its own anyway."""
    draft.quantities.assumed["bw"] = Meaning("speed", USUAL["speed"])
    for switch in map(flattened, objects(data, "switches")):
        draft.add_node(switch.get("hostname"), {})
    listed = objects(data, "hosts") if "hosts" in data else []
    hosts = {tidy(flattened(host).get("hostname")) for host in listed}
    if hosts:
        draft.note(f"left out {count(len(hosts), 'host')}, with their links")
    for link in map(flattened, objects(data, "links")):
        ends = tidy(link.pop("src", None)), tidy(link.pop("dest", None))
        if hosts.isdisjoint(ends):
            draft.add_link(*ends, link)
