"""What an in-band plan must satisfy, and how one assignment fares against it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.errors import InputError
from planner.network.model import Network
from planner.problems.inband.queues import DELAYS, ByLink, Queues
from planner.problems.inband.routes import Path, PathFinder, Routing, Split
from planner.problems.inband.splitting import split_traffic
from planner.solving import arguments
from planner.solving.arguments import Capacity
from planner.solving.arrays import Ints
from planner.solving.deadline import Deadline
from planner.solving.request import Load, Request

MARGIN = 1e-6
"""The share of its capacity that a controller keeps free, which makes the limit strict."""
_MOST_PATHS = 100


@dataclass(frozen=True)
class Guarantee:
    """The delay reaches `bound_ms` with at most this probability."""

    bound_ms: float
    probability: float

    @classmethod
    def of(cls, bound_ms: float | None, probability: float | None) -> "Guarantee | None":
        """Check a caller's arguments."""
        if bound_ms is None and probability is None:
            return None
        if bound_ms is None or probability is None:
            raise InputError("a guarantee needs both a delay bound and a probability; give both")
        if arguments.number("the probability", probability, positive=True) >= 1:
            raise InputError(f"the probability must be under 1, such as 0.16, not {probability!r}")
        return cls(arguments.number("the delay bound", bound_ms, positive=True), float(probability))


@dataclass(frozen=True, eq=False)
class Layout:
    """Each switch's site, as a place in the network's nodes, with its traffic split."""

    assignment: Ints
    routing: Routing
    split: Split

    @property
    def size(self) -> int:
        """The number of controllers."""
        return len(set(self.assignment))


@dataclass(frozen=True, eq=False)
class InbandInstance:
    """The checked arguments of `plan_inband`."""

    request: Request
    queues: Queues
    finder: PathFinder
    hops: int
    delay: str
    guarantee: Guarantee | None
    max_controllers: int | None

    @classmethod
    def of(
        cls,
        network: Network,
        *,
        hops: int,
        load: Load,
        capacity: Capacity,
        link_rate: ByLink | None,
        data_rate: ByLink,
        paths: int,
        delay: str,
        guarantee: Guarantee | None,
        max_controllers: int | None,
    ) -> "InbandInstance":
        """Check a caller's arguments."""
        request = Request.of(network, 1, load, capacity, None, None)
        hops = arguments.whole("the hop limit", hops, least=0)
        if delay not in DELAYS:
            raise InputError(f'no delay "{delay}"; choose from {", ".join(DELAYS)}')
        if arguments.whole("the number of paths", paths, least=1) > _MOST_PATHS:
            raise InputError(f"{paths} paths for a switch are too many; use up to {_MOST_PATHS}")
        if max_controllers is not None:
            max_controllers = arguments.whole("the most controllers", max_controllers, least=1)
        finder, queues = PathFinder(network, int(paths)), Queues.of(network, link_rate, data_rate)
        request = replace(request, eligible=finder.within(hops))
        return cls(request, queues, finder, hops, delay, guarantee, max_controllers)

    @cached_property
    def strict(self) -> Request:
        """The request with capacities that may be filled."""
        capacity = self.request.capacity
        if isinstance(capacity, Mapping):
            capacity = {site: value * (1 - MARGIN) for site, value in capacity.items()}
        elif capacity is not None:
            capacity *= 1 - MARGIN
        return replace(self.request, capacity=capacity)

    @property
    def most(self) -> int:
        """The most controllers that a plan may have."""
        return self.max_controllers or len(self.request.loads)

    def scaled(self, factor: float) -> "InbandInstance":
        """Return the instance with every switch's load multiplied."""
        load = {switch: value * factor for switch, value in self.request.load.items()}
        return replace(self, request=replace(self.request, load=load))

    def fits(self, assignment: Ints) -> bool:
        """Tell whether the controllers can serve these switches."""
        capacities = self.strict.capacities[assignment]
        carried = np.bincount(assignment, self.request.loads)[assignment]
        return bool(((carried <= capacities) & (capacities > 0)).all())

    def lay_out(self, assignment: Ints, method: str, deadline: Deadline) -> Layout:
        """Split each switch's traffic over its paths to its site."""
        nodes = self.request.network.nodes
        finding, paths = deadline.share(0.6), [list[Path]() for _ in nodes]
        for switch in assignment.argsort(kind="stable"):  # a site's paths share work
            paths[switch] = self.finder.between(nodes[switch], nodes[assignment[switch]], finding)
        routing = Routing(self.queues, paths, self.request.loads)
        return Layout(assignment, routing, split_traffic(routing, self.delay, method, deadline))

    def risk(self, delay_ms: float) -> float:
        """Bound the probability that the delay reaches the guarantee's, by (42) or (43)."""
        assert self.guarantee is not None
        links = len(self.queues.arcs) if self.delay == "greatest" else 1
        return links * delay_ms / self.guarantee.bound_ms

    def accepts(self, layout: Layout) -> bool:
        """Tell whether the links carry the traffic, within the guarantee if there is one."""
        # A link that only rounding keeps from being full is full.
        full = layout.routing.control(layout.split.shares) > self.queues.spare * (1 - 1e-9)
        if full.any() or self.guarantee is None:
            return not full.any()
        return self.risk(layout.split.delay_ms) <= self.guarantee.probability
