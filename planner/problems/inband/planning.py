"""The fewest controllers within a hop limit, with their traffic balanced over shared links."""

import numpy as np

from planner.network.model import Network
from planner.plan import Plan
from planner.problems.inband import PROBLEM, feedback, refusals
from planner.problems.inband.describing import describe
from planner.problems.inband.instance import Guarantee, InbandInstance
from planner.problems.inband.queues import ByLink
from planner.problems.inband.siting import Attempt, attempt
from planner.solving import arguments
from planner.solving.arguments import Capacity
from planner.solving.deadline import Deadline
from planner.solving.request import Load


@PROBLEM.solves
def plan_inband(
    network: Network,
    *,
    hops: int = 3,
    load: Load = 200,
    capacity: Capacity = None,
    link_rate: ByLink | None = None,
    data_rate: ByLink = 0,
    paths: int = 4,
    delay: str = "mean",
    delay_bound_ms: float | None = None,
    probability: float | None = None,
    max_controllers: int | None = None,
    most_traffic: bool = False,
    method: str = "auto",
    time_limit_s: float = 60,
    seed: int = 0,
) -> Plan:
    """Place the fewest controllers, and split control traffic over links that also carry data.

    Parameters
    ----------
    network
        Every node is a switch and a possible site.
    hops
        The most hops from a switch to its controller, on its shortest path.
    load, capacity
        As for `place_resilient`, but a controller's load stays strictly under its capacity.
    link_rate
        The packets a second that a link serves each way: one number, or a mapping by
        (source, target). A link left out has its speed in 1,250-byte packets, or else a million.
    data_rate
        The data packets a second on each directed link: one number, or such a mapping.
    paths
        How many paths of fewest hops a switch may use, besides the one of least latency.
    delay
        What to minimise: the `mean` queueing delay of all packets, the `greatest` of any link,
        or the mean delay of `control` packets with propagation.
    delay_bound_ms, probability
        A guarantee: that delay reaches the bound with at most this probability.
    max_controllers
        The most that the plan may have.
    most_traffic
        Scale the loads by the greatest factor for which a plan is found, and plan for that.
    method, time_limit_s, seed
        `rounding` is the paper's placement with ADMM. `admm` and `shortest` route from the sites
        that `auto` and `exact` start with.

    Returns
    -------
    Plan
        Its objective is the number of controllers. `details` has the `links`, each switch's
        `paths` with their shares, the `delays`, the `guarantee` and the loads' `factor`.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> plan = plan_inband(load_network("AttMpls"), hops=3, load=10, capacity=101)
    >>> plan.objective, plan.optimal
    (3, True)
    """
    deadline = arguments.start(time_limit_s, seed)
    instance = InbandInstance.of(
        network,
        hops=hops,
        load=load,
        capacity=capacity,
        link_rate=link_rate,
        data_rate=data_rate,
        paths=paths,
        delay=delay,
        guarantee=Guarantee.of(delay_bound_ms, probability),
        max_controllers=max_controllers,
    )
    return solve(instance, most_traffic, method, seed, deadline)


def solve(
    instance: InbandInstance, most_traffic: bool, method: str, seed: int, deadline: Deadline
) -> Plan:
    """Plan for the instance's loads, or for the greatest multiple of them."""
    refusals.require_reach(instance)
    _ = instance.request.network.latencies  # or they would use up the first step's share of time
    searching = deadline.share(0.9)
    if most_traffic:
        refusals.require_guarantee(instance.scaled(feedback.ceiling(instance)))
        factor, found = feedback.most_traffic(instance, method, seed, searching)
        instance = instance.scaled(factor)
    else:
        refusals.require_size(instance)
        refusals.require_guarantee(instance)
        factor, found = 1.0, attempt(instance, method, seed, searching)
    if not found.accepted:
        raise refusals.failure(instance, found, method, searching)
    return finish(instance, found, factor, method, deadline)


def finish(
    instance: InbandInstance, found: Attempt, factor: float, method: str, deadline: Deadline
) -> Plan:
    """Make the checked plan of an accepted attempt."""
    layout, headroom = found.layout, None
    assert layout is not None
    deadline.report(layout.size, found.bound)
    if instance.guarantee:
        headroom = feedback.headroom(instance, layout, method, deadline.share(0.8))
    sites, columns = np.unique(layout.assignment, return_inverse=True)
    return instance.request.plan(
        sites.tolist(),
        columns[:, None],
        problem=PROBLEM.name,
        method=method,
        objective=len(sites),
        bound=found.bound,
        deadline=deadline,
        details=describe(instance, layout, factor, headroom),
    )
