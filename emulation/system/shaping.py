"""Changes to a running system's links, each logged as an event."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from emulation.measure.events import LinkChange
from emulation.scenario.links import describe_end, resolve_link
from emulation.scenario.steps import Shape
from planner.network.shape import LinkShape
from ryu_apps.validation import validated

if TYPE_CHECKING:
    from emulation.system.live import LiveSystem


class Shaping:
    """Serves the command and the step `shape`, and as the `Controls` of Mininet's objects."""

    def __init__(self, system: "LiveSystem") -> None:
        self._system = system
        self._network = system.network

    def apply(self, shapes: Iterable[Shape]) -> None:
        """Change links, and log nothing."""
        for shape in shapes:
            for a, b in self._links(shape):
                self._system.wan.configure_link(a, b, one_way=shape.one_way, **shape.values)

    def change(self, shape: Shape) -> dict[str, Any]:
        """Change links, and return both directions of each. With no values, change nothing."""
        system, network = self._system, self._network
        links = self._links(shape)
        if shape.values:
            self.apply([shape])
            ends = list(links[0]) if shape.between else []
            event = LinkChange(between=ends, one_way=shape.one_way, values=shape.values)
            system.recorder.add_event(event)
        elif not shape.between:
            uplinks = ((x.name, x.node) for x in system.wan.layout.hosts.values())
            links += [x for x in uplinks if self._is_shaped(*x)]
        rows = [
            {"source": source, "target": target, **asdict(system.wan.link_shape(source, target))}
            for link in links
            for source, target in (link, link[::-1])
        ]
        return {"links": rows, "names": {x: describe_end(network, x) for y in links for x in y}}

    def configure_link(self, a: str, b: str, *, one_way: bool = False, **values: Any) -> None:
        """Change one link."""
        self.change(validated(Shape, {"between": [a, b], "one_way": one_way, **values}, ""))

    def cut_link(self, a: str, b: str) -> None:
        """Take a link down, as a fault."""
        self._system.faults.inject("cut", a, b)

    def heal_link(self, a: str, b: str) -> None:
        """Bring a link back."""
        self._system.faults.inject("heal", a, b)

    def stop_switch(self, node: str) -> None:
        """Switch off, as a fault."""
        self._system.faults.inject("stop", node)

    def start_switch(self, node: str) -> None:
        """Switch on."""
        self._system.faults.inject("start", node)

    def _links(self, shape: Shape) -> list[tuple[str, str]]:
        if ends := resolve_link(self._network, shape.between):
            return [(ends[0], ends[1])]
        return [(link.a, link.b) for link in self._network.links]

    def _is_shaped(self, a: str, b: str) -> bool:
        return any(self._system.wan.link_shape(*way) != LinkShape() for way in ((a, b), (b, a)))
