"""What `median` and `center` share: their arguments, and the way from sites to a plan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.errors import CheckError, InfeasibleError, InputError, NoneFoundError, WanhelmError
from planner.loads import resolve_load
from planner.network.model import Network
from planner.own import completion
from planner.own.answer import Answer
from planner.plan import Plan
from planner.solving import arguments, explain
from planner.solving.arguments import Capacity
from planner.solving.arrays import Floats, Ints, usable
from planner.solving.constraints import Names, SiteConstraints
from planner.solving.deadline import Deadline
from planner.solving.request import Load, Request, Sites
from planner.solving.siting.capacitated import CapacitatedSearch
from planner.solving.siting.programs import Limits
from planner.wording import amount, count, enough


@dataclass(frozen=True, eq=False)
class Counted:
    """A request for a given number of controllers. Sites are numbered by their place in `pool`."""

    request: Request
    count: int
    weights: dict[str, float]

    @classmethod
    def of(
        cls,
        network: Network,
        controllers: int,
        weights: Load,
        replicas: int,
        load: Load,
        capacity: Capacity,
        allowed: Names,
        forbidden: Names,
        existing: Names = None,
    ) -> "Counted":
        """Check a caller's arguments, and refuse what plainly cannot fit."""
        request = Request.of(network, replicas, load, capacity, None, None)
        request = request.under(SiteConstraints.of(network, allowed, forbidden, existing))
        number = arguments.whole("the number of controllers", controllers, least=replicas)
        arguments.require_existing_within(len(request.existing), number)
        if capacity is not None and replicas > 1:
            raise InputError(
                "with a capacity this problem plans masters alone; leave replicas at 1, and give "
                "its sites to `plan assign` for backups"
            )
        counted = cls(request, number, resolve_load(network, weights, "weight"))
        if number > len(counted.pool):
            sites = count(len(counted.pool), "site")
            raise InfeasibleError(f"only {sites} can have a controller; ask for no more")
        if counted.limits:
            explain.require_size(request, counted.pool)
            room = np.sort(usable(counted.limits.capacities, request.loads))[-number:].sum()
            if room * (1 + 1e-9) < request.demand:
                raise counted.failure(proved=True)
        return counted

    @cached_property
    def pool(self) -> Sites:
        """The nodes that can have a controller."""
        return self.request.candidates([])

    @cached_property
    def existing(self) -> Ints:
        """The sites that every plan must have."""
        return np.searchsorted(self.pool, self.request.existing)

    @cached_property
    def costs(self) -> Floats:
        """The weighted latency from each possible site to each switch."""
        latencies, weights = self.request.network.latencies, np.array([*self.weights.values()])
        rows = latencies if len(self.pool) == len(latencies) else latencies[self.pool]
        return rows if (weights == 1).all() else rows * weights

    @cached_property
    def limits(self) -> Limits | None:
        """The loads and capacities, if they can matter."""
        capacities = self.request.capacities[self.pool]
        if capacities.min() >= self.request.demand:
            return None
        return Limits(self.request.loads, capacities)

    def failure(self, *, proved: bool) -> WanhelmError:
        """Say that the load was not fitted."""
        request, controllers = self.request, count(self.count, "controller")
        if not proved:
            return NoneFoundError(f"no plan with {controllers} was found; allow more, or more time")
        sure = enough(request.demand / self.count + request.loads.max())
        return InfeasibleError(
            f"{controllers} cannot hold the load of {amount(request.demand)} within "
            f"{explain.limit(request)}; use more controllers, or raise the capacity to {sure}"
        )

    def complete(self, answer: Answer, costs: Floats, deadline: Deadline) -> tuple[Ints, Ints]:
        """Return a user's sites and each switch's row of them, all as places in the pool.

        Sites alone get the assignment of least total cost that fits them.
        """
        request = self.request
        sites = completion.sites_of(answer, request)
        # An assignment cannot show a site that has no switch.
        if len(sites) > self.count or (len(sites) < self.count and not answer.assignment):
            given = count(len(sites), "site")
            raise CheckError(f"it returned {given}, and the number of controllers is {self.count}")
        chosen = np.searchsorted(self.pool, sites)
        order = completion.given_order(answer, request.network, sites, request.replicas)
        if self.limits and not answer.assignment:
            limits = Limits(self.limits.loads, self.limits.capacities[chosen])
            search = CapacitatedSearch(costs[chosen], len(chosen), limits, deadline.share(0.9), 0)
            search.run()
            if search.best and search.best.assignment is not None:
                order = search.best.assignment[:, None]
        return chosen, chosen[order]

    def plan(
        self,
        problem: str,
        total: Callable[[Floats], float],
        method: str,
        chosen: Ints,
        assignment: Ints | None,
        bound: float,
        deadline: Deadline,
    ) -> Plan:
        """Make the plan in which each switch has the given master, or else its nearest sites.

        `total` makes the objective of the switches' weighted latencies.
        """
        request, chosen = self.request, np.sort(chosen)
        sites = [self.pool[place] for place in chosen]
        if assignment is None:
            distance = request.network.latencies[sites]
            distance[np.arange(len(sites)), sites] = -1  # over links of no length too
            order = np.empty((distance.shape[1], request.replicas), dtype=np.intp)
            for nearest in order.T:
                nearest[:] = (distance == distance.min(axis=0)).argmax(axis=0)
                distance[nearest, np.arange(len(order))] = np.inf
        else:
            order = np.searchsorted(chosen, assignment).reshape(len(assignment), -1)
        paid = self.costs[chosen[order[:, 0]], np.arange(len(order))]
        objective = float(total(paid))
        weighted = any(weight != 1 for weight in self.weights.values())
        return request.plan(
            sites,
            order,
            problem=problem,
            method=method,
            objective=objective,
            bound=objective if bound >= objective * (1 - 1e-12) else bound,
            deadline=deadline,
            details={"weights": self.weights} if weighted else {},
        )
