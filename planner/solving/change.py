"""What rebalancing and expansion share: the running plan, its new demands, and the moves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.details import ChangeDetails
from planner.errors import InputError
from planner.plan import Plan
from planner.problems import capacity_unit
from planner.solving import arguments
from planner.solving.arguments import Capacity
from planner.solving.arrays import Ints, Mask
from planner.solving.balance.problem import Balancing
from planner.solving.constraints import Names, SiteConstraints
from planner.solving.masters import order_controllers
from planner.solving.request import Load, Request, Sites


@dataclass(frozen=True)
class Change:
    """A running plan and what is now asked of it.

    The plan may be overloaded, outside the new bound, or short of replicas after losing a site.
    """

    plan: Plan
    request: Request
    existing: Sites

    @classmethod
    def of(
        cls,
        plan: Plan,
        load: Load | None,
        capacity: Capacity,
        max_switch_latency_ms: float | None,
        allowed: Names = None,
        forbidden: Names = None,
    ) -> "Change":
        """Check a caller's arguments, each None standing for the plan's own value."""
        if not isinstance(plan, Plan):
            raise InputError(f"expected a plan, not a {type(plan).__name__}; make or read one")
        if plan.legacy:
            raise InputError(
                f"this plan leaves {len(plan.legacy)} routers without controllers, so it cannot "
                "be rebalanced or expanded; plan it again, or move single switches"
            )
        request = Request.of(
            plan.network,
            plan.replicas,
            plan.load if load is None else load,
            plan.capacity if capacity is None else capacity,
            plan.max_switch_latency_ms if max_switch_latency_ms is None else max_switch_latency_ms,
            plan.max_controller_latency_ms,
        ).under(SiteConstraints.following(plan, allowed, forbidden))
        return cls(plan, request, request.existing)

    def check_method(self, method: object, target_load: float | None) -> None:
        """Refuse what only `auto` and `exact` can do."""
        if target_load is not None:
            arguments.number("the target load", target_load, positive=True)
        if not isinstance(method, str):
            return
        if method not in ("auto", "exact") and target_load is not None:
            raise InputError(f"{method} has no target load; use auto or exact")
        if method not in ("auto", "exact") and self.request.branches is not None:
            raise InputError(f"{method} cannot keep control paths disjoint; use auto or exact")

    @cached_property
    def worst_ms(self) -> float:
        """How far the running plan's farthest controller is from its switch."""
        latencies = self.plan.network.latencies[:, self.existing]
        return float(latencies[self.present(self.existing)[0]].max(initial=0))

    def minds_latency(self, method: object) -> bool:
        """Tell whether the method is to keep controllers near, as no bound does that."""
        return method == "auto" and self.request.max_switch_latency_ms is None

    def present(self, sites: Sites) -> tuple[Mask, Ints]:
        """Return the pairs that are held now, and each switch's master or -1."""
        nodes = self.plan.network.nodes
        column = {nodes[site]: k for k, site in enumerate(sites)}
        rows = [self.plan.assignment.get(switch, ()) for switch in nodes]
        held = np.zeros((len(nodes), len(sites)), dtype=bool)
        held.put([k * len(sites) + column[x] for k, row in enumerate(rows) for x in row], True)
        return held, np.array([column[row[0]] if row else -1 for row in rows])

    def balancing(self, sites: Sites, max_moves: int | None = None) -> Balancing:
        """State the problem, priced so that moves count most, then masters, then distance."""
        problem = self.request.balancing(sites)
        held, masters = self.present(sites)
        is_master = np.arange(len(sites)) == masters[:, None]
        costs = 2.0 * ~held + 1.0 * ~is_master + problem.costs / 2
        return replace(problem, costs=costs, present=held, max_moves=max_moves)

    def order(self, sites: Sites, held: Mask) -> Ints:
        """Keep each master that is still held, unless the switch has gained a new site."""
        _, masters = self.present(sites)
        # A new site would otherwise run nothing but backups.
        masters[held[:, ~np.isin(sites, self.existing)].any(axis=1)] = -1
        latencies = self.plan.network.latencies[:, sites]
        order = order_controllers(held, latencies, self.request.loads, keep=masters)
        return self._keep_backup_order(sites, order)

    def moves(self, sites: Sites, order: Ints) -> ChangeDetails:
        """Count the new switch-controller pairs and the changed masters; list their switches."""
        held, masters = self.present(sites)
        gained = ~np.take_along_axis(held, order, axis=1)
        nodes = self.plan.network.nodes
        details: ChangeDetails = {
            "moves": int(gained.sum()),
            "master_changes": int((order[:, 0] != masters).sum()),
            "moved": [nodes[switch] for switch in np.flatnonzero(gained.any(axis=1))],
        }
        if (unit := capacity_unit(self.plan)) == "flows":
            details["capacity_unit"] = unit
        return details

    def _keep_backup_order(self, sites: Sites, order: Ints) -> Ints:
        """Leave a switch that gains nothing exactly as it is."""
        nodes = self.plan.network.nodes
        column = {nodes[site]: k for k, site in enumerate(sites)}
        for row, switch in zip(order, nodes, strict=True):
            before = [column[site] for site in self.plan.assignment.get(switch, ())]
            if set(before) == set(row):
                row[:] = before
        return order
