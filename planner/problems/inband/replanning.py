"""A new in-band plan for measured traffic, under the limits of a running one."""

import numpy as np

from planner.errors import InputError
from planner.plan import Plan
from planner.problems.inband import PROBLEM, refusals
from planner.problems.inband.instance import Guarantee, InbandInstance
from planner.problems.inband.planning import finish, solve
from planner.problems.inband.queues import ByLink, by_arc
from planner.problems.inband.siting import Attempt, relieve
from planner.solving import arguments
from planner.solving.counting import packing_bound
from planner.solving.request import Load


def replan_inband(
    plan: Plan,
    *,
    load: Load | None = None,
    data_rate: ByLink | None = None,
    keep: bool = True,
    most_traffic: bool = False,
    method: str | None = None,
    time_limit_s: float = 60,
    seed: int = 0,
) -> Plan:
    """Plan again for new loads or data traffic, with the same links, limits and guarantee.

    Parameters
    ----------
    plan
        An `inband` plan.
    load, data_rate
        As for `plan_inband`. None, or a directed link that is left out, keeps the plan's value.
    keep
        While the controllers can serve their switches, first try new shares alone, and then
        more controllers beside the present ones. Otherwise place afresh, which may take fewer.
    most_traffic
        Run the feedback loop, which places afresh. A `factor` under 1 is the part of the loads
        that can be admitted.
    method, time_limit_s, seed
        The method is by default the plan's.

    Examples
    --------
    >>> from wanhelm import load_network, plan_inband
    >>> plan = plan_inband(load_network("Sprint"), load=10, capacity=200, link_rate=500)
    >>> replan_inband(plan, load=15, data_rate=400).assignment == plan.assignment
    True
    """
    if not isinstance(plan, Plan) or PROBLEM.details_if_own(plan) is None:
        raise InputError(f"expected an inband plan, not {plan!r}; make one with plan_inband")
    method = plan.method if method is None else method
    PROBLEM.require_method(method)
    deadline = arguments.start(time_limit_s, seed)
    instance = _instance_of(plan, load, data_rate)
    assignment = np.array(
        [plan.network.index[plan.master(switch)] for switch in plan.network.nodes]
    )
    if keep and not most_traffic and instance.fits(assignment):
        refusals.require_guarantee(instance)
        layout = relieve(instance, assignment, method, deadline.share(0.5))
        if instance.accepts(layout):
            found = Attempt(layout, True, packing_bound(instance.strict))
            return finish(instance, found, 1.0, method, deadline)
    return solve(instance, most_traffic, method, seed, deadline)


def _instance_of(plan: Plan, load: Load | None, data_rate: ByLink | None) -> InbandInstance:
    details = PROBLEM.details(plan)
    wanted = details["guarantee"]
    links = {(link["source"], link["target"]): link for link in details["links"]}
    data = {arc: link["data"] for arc, link in links.items()}
    if data_rate is not None:
        data.update(by_arc(plan.network, data_rate, "data rate"))
    return InbandInstance.of(
        plan.network,
        hops=details["hops"],
        load=plan.load if load is None else load,
        capacity=plan.capacity,
        link_rate={arc: link["rate"] for arc, link in links.items()},
        data_rate=data,
        paths=details["path_count"],
        delay=details["delay"],
        guarantee=Guarantee.of(wanted["bound_ms"], wanted["probability"]) if wanted else None,
        max_controllers=details["max_controllers"],
    )
