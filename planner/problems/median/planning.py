"""A given number of controllers with the least total latency."""

from functools import partial

import numpy as np

from planner.network.model import Network
from planner.own.method import Method, ask
from planner.plan import Plan
from planner.problems.median import PROBLEM
from planner.solving import arguments
from planner.solving.arguments import Capacity
from planner.solving.constraints import Names
from planner.solving.counted import Counted
from planner.solving.request import Load
from planner.solving.siting.capacitated import CapacitatedSearch
from planner.solving.siting.median import MedianSearch


@PROBLEM.solves
def place_median(
    network: Network,
    *,
    controllers: int,
    weights: Load = 1,
    replicas: int = 1,
    capacity: Capacity = None,
    load: Load = 200,
    allowed: Names = None,
    forbidden: Names = None,
    existing: Names = None,
    method: Method = "auto",
    time_limit_s: float = 60,
    seed: int = 0,
) -> Plan:
    """Place controllers for the least total latency from the switches to their masters.

    Parameters
    ----------
    network
        Every node is a switch and a possible site.
    controllers
        How many.
    weights
        What each switch's latency is multiplied by: one number, or a mapping by switch.
    replicas
        Controllers for each switch. The backups are the next nearest, and need no capacity.
    capacity, load, allowed, forbidden
        As for `place_resilient`. Load counts for capacity only.
    existing
        Nodes that have a controller already. They stay, and count among `controllers`.
    method, time_limit_s, seed
        `auto` and `exact` both search until they have a proof or the time is up.

    Returns
    -------
    Plan
        Its objective is the weighted total of one-way ms.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> plan = place_median(load_network("AttMpls"), controllers=3)
    >>> round(plan.objective), plan.optimal
    (81, True)
    """
    deadline = arguments.start(time_limit_s, seed)
    task = Counted.of(
        network, controllers, weights, replicas, load, capacity, allowed, forbidden, existing
    )
    finish = partial(task.plan, PROBLEM.name, np.sum, str(method))
    if not isinstance(method, str):
        answer = ask(method, deadline, task.request.load, task.weights)
        return finish(*task.complete(answer, task.costs, deadline), 0, deadline)
    if task.limits is None:
        free = MedianSearch(task.costs, task.count, deadline.share(0.95), seed, task.existing)
        free.run()
        return finish(free.sites, None, free.bound, deadline)
    search = CapacitatedSearch(
        task.costs, task.count, task.limits, deadline.share(0.95), seed, task.existing
    )
    search.run()
    if search.best is None or search.best.sites is None:
        raise task.failure(proved=search.bound == np.inf)
    return finish(search.best.sites, search.best.assignment, search.bound, deadline)
