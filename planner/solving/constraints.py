"""Where controllers may go, and whether a switch's control paths must be link-disjoint."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.details import details_of
from planner.errors import InputError
from planner.network.model import Network
from planner.network.paths import routes_from
from planner.plan import Plan
from planner.solving import arguments
from planner.solving.arrays import Ints, Mask

Names = Iterable[str] | None


@dataclass(frozen=True)
class SiteConstraints:
    """Node ids. `allowed` is None where every node is; an existing site is always allowed."""

    allowed: tuple[str, ...] | None = None
    forbidden: tuple[str, ...] = ()
    existing: tuple[str, ...] = ()
    disjoint: bool = False

    @classmethod
    def of(
        cls,
        network: Network,
        allowed: Names = None,
        forbidden: Names = None,
        existing: Names = None,
        disjoint: bool = False,
    ) -> "SiteConstraints":
        """Check a caller's arguments."""
        constraints = cls(
            None if allowed is None else tuple(arguments.sites(network, allowed)),
            tuple(arguments.sites(network, forbidden)) if forbidden else (),
            tuple(arguments.sites(network, existing)) if existing else (),
            bool(disjoint),
        )
        for site in constraints.existing:
            if site in constraints.forbidden:
                raise InputError(f"{network.describe(site)} has a controller, yet is forbidden")
        return constraints

    @classmethod
    def following(
        cls, plan: Plan, allowed: Names = None, forbidden: Names = None
    ) -> "SiteConstraints":
        """Return those of a plan's successor: the plan's own, where no new ones are given."""
        details = details_of(plan)
        return cls.of(
            plan.network,
            details.get("allowed") if allowed is None else allowed,
            details.get("forbidden") if forbidden is None else forbidden,
            plan.controllers,
            details.get("disjoint", False),
        )

    def permits(self, network: Network) -> Mask:
        """Tell which nodes can have a controller."""
        sites = set(network.nodes if self.allowed is None else self.allowed)
        sites = sites.difference(self.forbidden).union(self.existing)
        return np.array([node in sites for node in network.nodes])

    def details(self) -> dict[str, Any]:
        """Return the constraints that restrict anything, as a plan keeps them."""
        given = {name: value for name, value in vars(self).items() if value}
        return {name: value if value is True else list(value) for name, value in given.items()}


def first_hops(network: Network) -> Ints:
    """Number the first hop from each switch to each site.

    Shortest paths from one switch form a tree, so two are link-disjoint exactly when their first
    hops differ. The switch's own site is a branch of its own.
    """
    hops = np.empty((len(network.nodes),) * 2, dtype=np.intp)
    for row, switch in enumerate(network.nodes):
        routes = routes_from(network, switch)
        number = {hop: k for k, hop in enumerate([switch, *network.neighbours[switch]])}
        hops[row] = [number[routes[site].next_hop] for site in network.nodes]
    return hops
