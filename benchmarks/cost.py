"""Controller cost: `auto` and the paper's heuristic against the optimum, in the paper's set-up.

`python -m benchmarks.cost [SECONDS]` sets the time limit of `auto`. Its proof gives the optimum.
Where the limit cuts that short its bound stands in, so no gap is ever understated.
"""

import math
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations
from statistics import mean, median
from typing import Any

import networkx as nx

from benchmarks.runs import table
from planner.errors import NoneFoundError
from planner.network.model import Link, Network
from planner.plan import Plan
from planner.problems.cost.planning import plan_cost

INSTANCES = 200
LIMIT_S = 2.0
WORKERS = 2
SWITCHES = 20
SIDE_KM = 300
KM_PER_MS = 200
LINK_CHANCE = 0.2  # the paper says only that links are random
RATES = ((100, 300), (50, 200), (200, 400))


def instance(seed: int) -> tuple[Network, dict[str, Any]]:
    """Draw a network and arguments by Tables 2 to 4. Rates and catalogues take turns."""
    rng, nodes = random.Random(seed), tuple(map(str, range(SWITCHES)))
    places = {node: (rng.uniform(0, SIDE_KM), rng.uniform(0, SIDE_KM)) for node in nodes}
    graph = nx.empty_graph(nodes)
    while not nx.is_connected(graph):
        graph.clear_edges()
        graph.add_edges_from(pair for pair in combinations(nodes, 2) if rng.random() < LINK_CHANCE)
    links = tuple(
        Link(a, b, math.dist(places[a], places[b]) / KM_PER_MS, rng.uniform(30, 80))
        for a, b in graph.edges
    )
    return Network(f"random-{seed}", nodes, links), {
        "load": {node: rng.uniform(*RATES[seed % 3]) for node in nodes},
        "catalogue": f"cost-{1 + seed % 2}",
        "stock": rng.randint(3, 10),
    }


def solve(limit_s: float, seed: int) -> tuple[Plan, Plan | None]:
    """Return the plans of `auto` and, if it finds one, of `eccentricity`."""
    network, given = instance(seed)
    auto = plan_cost(network, **given, time_limit_s=limit_s)
    try:
        return auto, plan_cost(network, **given, method="eccentricity")
    except NoneFoundError:
        return auto, None


def quality(limit_s: float) -> None:
    """Give each method's gaps, over all instances and over those whose optimum is proved."""
    with ProcessPoolExecutor(WORKERS) as pool:
        results = list(pool.map(partial(solve, limit_s), range(INSTANCES)))
    if any(paper and auto.objective > paper.objective for auto, paper in results):
        sys.exit("auto is worse than eccentricity on an instance")
    rows = []
    proved = [pair for pair in results if pair[0].optimal]
    for against, pairs in (("optimum, or else bound", results), ("proved optimum", proved)):
        for place, method in enumerate(("auto", "eccentricity")):
            plans = [(plan, pair[0].bound) for pair in pairs if (plan := pair[place])]
            if gaps := [plan.objective / bound - 1 for plan, bound in plans if bound]:
                seconds = median(plan.seconds for plan, _ in plans)
                figures = [f"{mean(gaps):.2%}", f"{max(gaps):.2%}", f"{seconds:.3f}"]
                rows.append([method, against, f"{len(gaps)} of {len(pairs)}", *figures])
    print(f"auto has {limit_s:g} s for each instance.")
    table(["Method", "Against", "Plans", "Mean gap", "Worst gap", "Median s"], rows)


if __name__ == "__main__":
    quality(float(sys.argv[1]) if sys.argv[1:] else LIMIT_S)
