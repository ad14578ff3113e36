"""The trade-offs among placements, by the six measures of the POCO tool."""

import math
from collections.abc import Mapping

import numpy as np

from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.loads import resolve_load
from planner.network.model import Network
from planner.plan import Plan
from planner.problems.pareto import PROBLEM
from planner.problems.pareto.front import Front
from planner.problems.pareto.measures import Instance
from planner.problems.pareto.plans import Builder
from planner.problems.pareto.search import Budget, LocalSearch, enumerated
from planner.problems.pareto.stranding import Stranding
from planner.solving import arguments
from planner.solving.arguments import Capacity
from planner.solving.arrays import ROUNDING, Floats, Ints
from planner.solving.constraints import Names, SiteConstraints
from planner.wording import amount, count, enough


@PROBLEM.solves
def pareto(
    network: Network,
    *,
    controllers: int,
    existing: Names = None,
    weights: float | Mapping[str, float] = 1,
    load: float | Mapping[str, float] = 200,
    capacity: Capacity = None,
    failures: int = 2,
    method: str = "auto",
    time_limit_s: float = 60,
    seed: int = 0,
) -> list[Plan]:
    """Return the placements that no other matches in all six measures and beats in one.

    The measures are the mean and the worst latency from a switch to its nearest site, the mean and
    the worst latency between controllers, the imbalance in switches served, and the most switches
    that failures leave with no controller.

    Parameters
    ----------
    network
        Every node is a switch and a possible site.
    controllers
        How many to place.
    existing
        Nodes that have a controller already. They count among `controllers`.
    weights
        What each switch counts for in the mean latency.
    load, capacity
        A placement that overloads a site is left out. A node that a mapping of capacities does not
        name cannot be a site.
    failures
        How many links or nodes may fail at once.
    method, time_limit_s, seed
        `exact` tries every placement until the time is up. `local` searches until moving one
        controller finds nothing new. `auto` is `exact` where that fits the time, or else `local`.

    Returns
    -------
    list of Plan
        One for each point of the front, by rising mean latency. ``details["measures"]`` has the
        measures, and ``details["front"]`` is "exact" or "approximate". The objective is the
        weighted total latency in ms.

    Raises
    ------
    InfeasibleError
        If it is proved that every placement overloads a site.
    NoneFoundError
        If the method found none that fits, or had no time to try the failures.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> front = pareto(load_network("Sprint"), controllers=3)
    >>> front[0].details["front"], min(plan.details["measures"]["imbalance"] for plan in front)
    ('exact', 1)
    """
    deadline = arguments.start(time_limit_s, seed)
    controllers = arguments.whole("the number of controllers", controllers, least=1)
    failures = arguments.whole("the number of failures", failures, least=0)
    weights, load = resolve_load(network, weights, "weight"), resolve_load(network, load)
    if not 0 < sum(weights.values()) < math.inf:
        raise InputError("the weights must add up to a finite number above 0")
    capacity = arguments.capacity(network, capacity)
    loads, capacities = np.array([*load.values()]), _capacities(network, capacity)
    _require_room(network, controllers, loads, capacities)
    instance = Instance(
        network.latencies,
        np.array([*weights.values()]),
        loads,
        None if capacity is None else capacities,
        np.flatnonzero(capacities),
        controllers,
        # The checker has to try the same failures, in its own way.
        Stranding(network, controllers, failures, deadline.share(0.25)),
        _existing(network, existing, controllers, capacities),
    )
    builder = Builder(network, instance, method, weights, load, capacity, failures)
    building_s, printing_s = builder.seconds_a_plan(deadline)
    budget = Budget(deadline, building_s + printing_s)
    front, exact = _search(instance, method, budget, seed)
    if len(front):
        return builder.plans(front, deadline, time_limit_s, printing_s, exact=exact)
    what = f"placement of {count(controllers, 'controller')}"
    remedy = f"raise the capacity by {enough(front.least_overload)}, or add controllers"
    if exact:
        raise InfeasibleError(
            f"every {what} overloads a site when each switch goes to its nearest; {remedy}"
        )
    raise NoneFoundError(f"no {what} that fits was found, though one may exist; {remedy}")


def _search(instance: Instance, method: str, budget: Budget, seed: int) -> tuple[Front, bool]:
    # A rough front comes first: it speeds the enumeration, and is the answer if that is cut short.
    front = Front(instance)
    search = LocalSearch(front, budget, seed)
    search.start()
    search.explore(far=False)
    if method != "local":
        complete = enumerated(front, budget, persist=method == "exact")
        if complete is not None:
            return complete, True
    search.explore(far=True)
    return front, False


def _existing(network: Network, names: Names, controllers: int, capacities: Floats) -> Ints:
    sites = SiteConstraints.of(network, None, None, names).existing
    arguments.require_existing_within(len(sites), controllers)
    for site in sites:
        if not capacities[network.index[site]]:
            raise InputError(f"the existing site {network.describe(site)} has no capacity; add one")
    return np.array(sorted(network.index[site] for site in sites), dtype=np.intp)


def _capacities(network: Network, capacity: Capacity) -> Floats:
    if isinstance(capacity, Mapping):
        return np.array([capacity.get(node, 0.0) for node in network.nodes])
    return np.full(len(network.nodes), math.inf if capacity is None else capacity)


def _require_room(network: Network, controllers: int, loads: Floats, capacities: Floats) -> None:
    if controllers > (sites := int(np.count_nonzero(capacities))):
        raise InputError(
            f"{network.name} has {count(sites, 'possible site')}, too few for {controllers} "
            f"controllers; ask for at most {sites}"
        )
    if loads.max() > capacities.max() * (1 + ROUNDING):
        raise InfeasibleError(
            f"{network.describe(network.nodes[loads.argmax()])} has a load of "
            f"{amount(loads.max())}, more than any site can serve; raise the capacity"
        )
    if loads.sum() > (room := np.sort(capacities)[-controllers:].sum()) * (1 + ROUNDING):
        raise InfeasibleError(
            f"the load is {amount(loads.sum())} in all, and {count(controllers, 'controller')} "
            f"can serve {amount(room)}; raise the capacity, or add controllers"
        )
