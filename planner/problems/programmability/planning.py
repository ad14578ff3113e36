"""Controllers placed for the least latency to the switches on the critical flows' paths."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.network.model import Network
from planner.own.method import Method, ask
from planner.plan import Plan
from planner.problems.programmability import CHOICES, PROBLEM
from planner.problems.programmability.replay import rules_of
from planner.problems.programmability.siting import site
from planner.solving import arguments
from planner.solving.arguments import Capacity
from planner.solving.arrays import Floats
from planner.solving.constraints import Names
from planner.solving.counted import Counted
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.traffic import critical as choosing
from planner.traffic.matrices import Traffic, history_of, spread
from planner.traffic.path_sets import path_sets
from planner.traffic.policy import Policy, load_policy
from planner.traffic.rerouting import Outcome, Rerouter
from planner.traffic.routing import Arc, LinkWeights, Routing, flows_per_switch
from planner.traffic.training import STEPS, train

_REPLAYED = 24
# Listing, checking and printing a flow's paths takes so many times as long as its routing did.
_FINISHING = 35


@PROBLEM.solves
def plan_programmability(
    network: Network,
    *,
    controllers: int,
    capacity: Capacity = None,
    traffic: Traffic = None,
    traffic_scale: float = 1,
    critical: str | Iterable[Arc] | None = None,
    policy: Policy | str | os.PathLike[str] | None = None,
    share: float = 0.1,
    path_set: str = "diverse",
    paths: int = 4,
    link_weights: LinkWeights = "latency",
    allowed: Names = None,
    forbidden: Names = None,
    method: Method = "auto",
    time_limit_s: float = 60,
    seed: int = 0,
) -> Plan:
    """Place controllers near the switches that can reroute the critical flows.

    Parameters
    ----------
    network
        Every node is a switch and a possible site.
    controllers, capacity
        How many, and the flows that each can hold. A switch's load is the flows through it.
    traffic, traffic_scale
        Past matrices, and the factor that makes them Mbit/s: a file, an array, a mapping by
        (source, target), `demands`, `gravity`, `uniform` or `exponential`. By default the
        network's demands, or else `gravity`.
    critical
        How to choose the critical flows: `priced` (the default), `largest`, `busiest`, `learned`,
        or a list of (source, target).
    policy
        A policy from `train_policy`, or its file. It implies `learned`, which otherwise trains one.
    share
        The critical flows' share of all ordered pairs.
    path_set, paths
        `diverse` or `shortest`, and the most paths that a flow may have.
    link_weights
        What ECMP routes by: `latency`, `hops`, or whole numbers by (source, target).
    allowed, forbidden
        As for `place_resilient`.
    method, time_limit_s, seed
        `pe` is the paper's algorithm; `location` and `flows` are its baselines.

    Returns
    -------
    Plan
        Its objective is the one-way ms from each switch on each path of each critical flow to
        its master, summed. `details` has the `critical_flows` with their paths.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> plan = plan_programmability(load_network("sndlib/abilene"), controllers=3)
    >>> len(plan.details["critical_flows"]), plan.optimal
    (13, True)
    """
    deadline = arguments.start(time_limit_s, seed)
    routing = Routing.of(network, link_weights, deadline)
    loads = flows_per_switch(network)
    counted = Counted.of(network, controllers, 1, 1, loads, capacity, allowed, forbidden)
    matrices = history_of(routing, traffic, traffic_scale, seed)
    count = choosing.how_many(routing, share)
    finishing_s = _FINISHING * count / routing.size**2 * deadline.elapsed
    working = deadline.share(max(0.3, 1 - finishing_s / (deadline.remaining or 1)))
    typical = matrices.mean(axis=0)
    sets = path_sets(routing, path_set, paths, typical, working.share(0.07), working.share(0.55))
    if critical is None:
        critical = "priced" if policy is None else "learned"
    choice = working.share(0.3)
    flows = sorted(
        _choose(Rerouter(routing, sets), matrices, critical, policy, count, choice, seed)
    )
    crossings: Counter[str] = Counter()
    for flow in sorted(flows, key=lambda flow: flow % routing.size):  # a target's paths share work
        if deadline.passed:
            raise OutOfTimeError
        crossings.update(chain.from_iterable(sets(flow)))
    rerouter, replaying = Rerouter(routing, sets), working.share(0.2)
    outcomes: list[Outcome] = []
    with contextlib.suppress(OutOfTimeError):
        outcomes.extend(rerouter.solve(x, flows, replaying) for x in spread(matrices, _REPLAYED))

    weights = np.array([crossings[node] for node in network.nodes], dtype=float)
    if isinstance(method, str):
        siting = max(working.share(0.95), deadline.share(0.1), key=lambda step: step.remaining)
        sites, assignment, bound = site(counted, weights, method, siting, seed)
    else:
        answer = ask(
            method, deadline, loads, dict(zip(network.nodes, weights.tolist(), strict=True))
        )
        sites, order = counted.complete(answer, counted.costs * weights, deadline)
        assignment, bound = order[:, 0], 0
    waits = network.latencies[np.array(counted.pool)[assignment], np.arange(len(assignment))]
    objective, delays = (
        float(waits @ weights),
        dict(zip(network.nodes, waits.tolist(), strict=True)),
    )
    settings = {
        "critical": critical if isinstance(critical, str) else "listed",
        "share": float(share) if isinstance(critical, str) else len(flows) / len(routing.flows),
        "path_set": path_set,
        "paths": int(paths),
        "link_weights": link_weights if isinstance(link_weights, str) else "listed",
    }
    details = {
        "settings": settings,
        "programmability": {node: crossings[node] for node in network.nodes},
        **_details(rerouter, flows, outcomes, delays),
    }
    return counted.request.plan(
        [counted.pool[place] for place in sites],
        np.searchsorted(sites, assignment)[:, None],
        problem=PROBLEM.name,
        method=str(method),
        objective=objective,
        bound=objective if bound >= objective * (1 - 1e-9) else bound,
        deadline=deadline,
        details=details,
    )


def _choose(
    rerouter: Rerouter,
    matrices: Floats,
    critical: str | Iterable[Arc],
    policy: Policy | str | os.PathLike[str] | None,
    count: int,
    deadline: Deadline,
    seed: int,
) -> list[int]:
    routing = rerouter.routing
    if policy is not None and critical != "learned":
        raise InputError('a policy chooses the critical flows itself; leave out "critical"')
    if isinstance(critical, Iterable) and not isinstance(critical, str):
        return choosing.listed(routing, critical)
    if critical not in CHOICES:
        raise InputError(f'no choice "{critical}"; list the flows, or use {", ".join(CHOICES)}')
    if critical == "priced":
        return choosing.priced(rerouter, matrices, count, deadline)
    ranking: choosing.Ranking = choosing.largest if critical == "largest" else choosing.busiest
    if critical == "learned":
        if policy is None:
            policy = train(rerouter, matrices, count, STEPS, deadline.share(0.9), seed)
        if not isinstance(policy, Policy | str | os.PathLike):
            raise InputError(f"expected a policy or its file, not {policy!r}; use train_policy")
        ranking = (policy if isinstance(policy, Policy) else load_policy(policy)).ranking
    return choosing.most_often(ranking, routing, matrices, count, deadline)


def _details(
    rerouter: Rerouter, flows: list[int], outcomes: list[Outcome], delays: Mapping[str, float]
) -> dict[str, Any]:
    routing, paths = rerouter.routing, rerouter.paths
    links = [
        {"source": a, "target": b, "capacity_mbps": float(mbps), "weight": int(weight)}
        for (a, b), mbps, weight in zip(
            routing.arcs, routing.capacities, routing.weights, strict=True
        )
    ]
    critical = [
        {
            "source": routing.ends(flow)[0],
            "target": routing.ends(flow)[1],
            "paths": [list(path) for path in paths(flow)],
            "latency_ms": sum(map(delays.__getitem__, chain.from_iterable(paths(flow)))),
        }
        for flow in flows
    ]
    replayed = [
        {
            "ecmp_utilisation": outcome.before,
            "utilisation": outcome.after,
            "rules": dict(rules),
            "installation_ms": sum(number * delays[switch] for switch, number in rules.items()),
        }
        for outcome in outcomes
        for rules in [Counter(s for held in rules_of(rerouter, outcome).values() for s in held)]
    ]
    return {"critical_flows": critical, "links": links, "replayed": replayed}
