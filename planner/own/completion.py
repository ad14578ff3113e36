"""From a user's answer to each switch's controllers. The checker then names any broken limit."""

from collections.abc import Callable, Sequence

import numpy as np

from planner.errors import CheckError, InfeasibleError
from planner.network.model import Network
from planner.own.answer import Answer
from planner.solving import explain
from planner.solving.arrays import Ints, Mask
from planner.solving.balance.methods import balance
from planner.solving.balance.problem import Balancing
from planner.solving.change import Change
from planner.solving.deadline import Deadline
from planner.solving.masters import order_controllers
from planner.solving.request import Request, Sites
from planner.wording import count


def sites_of(answer: Answer, request: Request, also: Sequence[int] = ()) -> Sites:
    """Return the places of the answer's sites, and of those that are there in any case."""
    index = request.network.index
    sites = sorted({*(index[site] for site in answer.sites), *request.existing, *also})
    for site in sites:
        if not request.capacities[site]:
            raise CheckError(f"{request.name(site)} may not have a controller")
    if len(sites) < request.replicas:
        wanted = count(request.replicas, "controller")
        raise CheckError(f"it returned {count(len(sites), 'site')}, and each switch needs {wanted}")
    return sites


def require_among(answer: Answer, network: Network, sites: Sites) -> None:
    """Refuse a site beyond those that the problem gives."""
    for site in answer.sites:
        if network.index[site] not in sites:
            given = ", ".join(network.describe(network.nodes[x]) for x in sites)
            raise CheckError(f"it returned {network.describe(site)}, and the sites are {given}")


def given_order(answer: Answer, network: Network, sites: Sequence[int], replicas: int) -> Ints:
    """Return each switch's places in `sites`. The nearest fill whatever the answer leaves open."""
    column = {network.nodes[site]: place for place, site in enumerate(sites)}
    rank = np.array(network.latencies[:, sites])
    rank[sites, np.arange(len(sites))] = -1  # over links of no length too
    for row, switch in enumerate(network.nodes if answer.assignment else ()):
        held = (answer.assignment or {}).get(switch, ())
        if not 1 <= len(held) <= replicas:
            raise CheckError(
                f"it gave {network.describe(switch)} {count(len(held), 'controller')}, and each "
                f"switch has {replicas}"
            )
        rank[row, [column[site] for site in held]] = np.arange(-len(held), 0) - 1
    order: Ints = rank.argsort(axis=1, kind="stable")[:, :replicas]
    return order


def balanced_order(answer: Answer, request: Request, sites: Sites, deadline: Deadline) -> Ints:
    """Keep the answer's assignment, or spread the switches over its sites within the limits."""
    if answer.assignment:
        return given_order(answer, request.network, sites, request.replicas)
    held = _balanced(request, sites, request.balancing, deadline)
    return order_controllers(held, request.network.latencies[:, sites], request.loads)


def changed_order(answer: Answer, change: Change, sites: Sites, deadline: Deadline) -> Ints:
    """Do the same from a running plan, whose switches stay unless the answer names them."""
    if answer.assignment:
        whole = Answer(answer.sites, {**change.plan.assignment, **answer.assignment})
        return given_order(whole, change.plan.network, sites, change.plan.replicas)
    return change.order(sites, _balanced(change.request, sites, change.balancing, deadline))


def _balanced(
    request: Request, sites: Sites, stating: Callable[[Sites], Balancing], deadline: Deadline
) -> Mask:
    """Spread the switches over a user's sites, or name the limit that those cannot keep."""
    try:
        explain.require_close(request, sites)
        explain.require_reach(request, sites)
        explain.require_size(request, sites)
        outcome = balance(problem := stating(sites), "auto", deadline.share(0.9))
        if outcome.held is None:
            raise explain.overload(request, sites, problem, outcome, deadline)
    except InfeasibleError as error:
        raise CheckError(f"its sites break a limit: {error}") from None
    return outcome.held
