"""Critical flows on the Abilene week, and PE against its baselines.

python -m benchmarks.programmability [choices] [abilene] [sprintlink] [tiscali]
"""

import math
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np

from benchmarks.data import folder
from benchmarks.runs import main, table
from planner.network.load import load_network
from planner.network.model import Network
from planner.problems.programmability import PROBLEM
from planner.problems.programmability.planning import plan_programmability
from planner.problems.programmability.replay import Replay
from planner.solving.arrays import Floats
from planner.solving.deadline import Deadline
from planner.solving.program import Program
from planner.traffic import critical
from planner.traffic.matrices import generate, matrices_of
from planner.traffic.path_sets import path_sets
from planner.traffic.rerouting import Rerouter
from planner.traffic.routing import Arc, LinkWeights, Routing, flows_per_switch
from planner.traffic.training import train_policy

_FIVE_DAYS = 5 * 288


def week() -> tuple[Network, dict[Arc, float], Floats, Floats]:
    """Return Abilene with its real speeds, its OSPF weights, five days and the other two."""
    lines = (folder("traffic") / "Abilene").read_text().splitlines()[2:]
    rows = {(a, b): (float(w), float(kbps)) for _, a, b, w, kbps in map(str.split, lines)}
    network = load_network("sndlib/abilene")
    links = tuple(replace(x, capacity_mbps=rows[x.a, x.b][1] / 1000) for x in network.links)
    network = replace(network, links=links)
    days = matrices_of(Routing.of(network), folder("traffic") / "AbileneTM.gz", 800 / 300 / 1e6)
    return network, {arc: row[0] for arc, row in rows.items()}, days[:_FIVE_DAYS], days[_FIVE_DAYS:]


def unrestricted(routing: Routing, matrix: Floats) -> float:
    """Return the least utilisation over all paths, from a program with a flow for each target."""
    size, links, index = routing.size, len(routing.arcs), routing.network.index
    tails, heads = np.array([[index[a], index[b]] for a, b in routing.arcs]).T
    program = Program()
    top = program.variables(1, cost=routing.capacities.max(), upper=np.inf)
    carried = program.variables(size * links, upper=np.inf).reshape(size, links)
    for target, sent in enumerate(matrix.reshape(size, size).T):
        net = sent - sent.sum() * (np.arange(size) == target)
        ends = (tails, carried[target], 1), (heads, carried[target], -1)
        program.constrain(size, *ends, lower=net, upper=net)
    rows = np.arange(links)
    program.constrain(links, (rows, carried, 1), (rows, top, -routing.capacities), upper=0)
    return float(program.solve(Deadline(60)).bound / routing.capacities.max())


def choices() -> None:
    """Print (utilisation with all flows rerouted) / (that with 10%) on the two test days."""
    network, weights, past, future = week()
    routing, forever = Routing.of(network, weights), Deadline(math.inf)
    rerouter = Rerouter(routing, path_sets(routing, "diverse", 4, past.mean(axis=0), forever))
    count, clock = critical.how_many(routing, 0.1), Deadline(math.inf)
    policy = train_policy(network, traffic=past, link_weights=weights, time_limit_s=math.inf)
    print(f"\nTrained for {policy.steps} steps in {clock.elapsed:.1f} s")
    best = np.array([rerouter.solve(matrix, routing.flows).after for matrix in future])
    floor = np.array([unrestricted(routing, matrix) for matrix in future])
    rankings = {"largest": critical.largest, "busiest": critical.busiest, "learned": policy.ranking}
    random = np.random.default_rng(0)

    def choose(name: str, matrices: Floats) -> list[int]:
        if name == "priced":
            return critical.priced(rerouter, matrices, count, forever)
        if name in rankings:
            return critical.most_often(rankings[name], routing, matrices, count, forever)
        return list(random.choice(routing.flows, count * (name == "random"), replace=False))

    def row(name: str, afresh: bool) -> list[str]:
        once = choose(name, past)
        after = [rerouter.solve(m, choose(name, m[None]) if afresh else once).after for m in future]
        figures = *np.percentile(best / after, [50, 10, 0]), np.median(floor / after)
        return [name, "for each matrix" if afresh else "once", *(f"{x:.3f}" for x in figures)]

    cases = [(name, afresh) for afresh in (True, False) for name in ("priced", *rankings)]
    headings = ["Choice", "Chosen", "Median", "10th percentile", "Least", "Median against any path"]
    table(headings, (row(*case) for case in [*cases, ("random", True), ("none", False)]))


def _methods(
    network: Network, count: int, capacity: int, weights: LinkWeights, past: Floats, future: Floats
) -> None:
    solve = partial(
        plan_programmability,
        network,
        controllers=count,
        capacity=capacity,
        traffic=past,
        link_weights=weights,
    )
    chosen = solve(capacity=None, time_limit_s=math.inf).details["critical_flows"]
    flows = [(x["source"], x["target"]) for x in chosen]

    def row(method: str) -> list[object]:
        plan = solve(method=method, critical=flows, time_limit_s=15)
        replay, each = Replay(plan), [x["latency_ms"] for x in plan.details["critical_flows"]]
        installing = np.mean([replay.reroute(matrix).installation_ms for matrix in future])
        figures = plan.objective, float(np.median(each)), float(installing)
        return [method, *figures, "yes" if plan.optimal else "no", f"{plan.seconds:.2f}"]

    print(f"\n{network.name}: {count} controllers of {capacity}, {len(flows)} critical flows")
    headings = ["Method", "Total ms", "Median ms a flow", "Mean installation ms", "Proved", "s"]
    table(headings, map(row, PROBLEM.methods))


def abilene() -> None:
    """Compare the methods with the paper's three controllers of 500 flows."""
    network, weights, past, future = week()
    _methods(network, 3, 500, weights, past, future)


def rocketfuel(name: str) -> None:
    """Compare the methods with seven clusters, on 100 generated matrices and 40 later ones.

    The files give no speeds. Bridges get ten times the others', since no rerouting relieves one.
    """
    network = load_network(folder("rocketfuel") / f"{name}.csv")
    bridges = [{*ends} for ends in nx.bridges(nx.Graph((x.a, x.b) for x in network.links))]
    links = (replace(x, capacity_mbps=1e5 if {x.a, x.b} in bridges else 1e4) for x in network.links)
    network = replace(network, links=tuple(links))
    loads, routing = flows_per_switch(network).values(), Routing.of(network)
    capacity = max(1500, *loads, math.ceil(1.1 * sum(loads) / 7))
    drawn = [generate(routing, model, 70, 0) for model in ("exponential", "uniform")]
    past, future = np.vstack([x[:50] for x in drawn]), np.vstack([x[50:] for x in drawn])
    _methods(network, 7, capacity, "latency", past, future)


if __name__ == "__main__":
    main(
        {
            "choices": choices,
            "abilene": abilene,
            "sprintlink": partial(rocketfuel, "Sprintlink_1239"),
            "tiscali": partial(rocketfuel, "Tiscali_3257"),
        }
    )
