"""Seeded balancing problems, and their optima by scipy alone, for benchmarks and tests."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog, minimize

from planner.network.model import Network
from planner.problems.inband.planning import plan_inband
from planner.problems.inband.queues import Queues
from planner.problems.inband.routes import PathFinder, Routing
from planner.solving.arrays import Floats
from planner.solving.deadline import Deadline


def loaded(network: Network, fill: float, seed: int) -> Routing:
    """Return links of 1,000 packets a second, 30% to 70% data, with uneven switch loads.

    The loads are `fill` times the most that the paths to the fewest controllers can carry.
    """
    random = np.random.default_rng(seed)
    plan, finder = plan_inband(network, paths=1), PathFinder(network, 4)
    paths = [finder.between(node, plan.master(node), Deadline(60)) for node in network.nodes]
    queues = Queues.of(network, 1000, 0)
    queues = replace(queues, data=random.uniform(300, 700, len(queues.arcs)))
    routing = Routing(queues, paths, random.uniform(0.5, 1.5, len(paths)))
    links, owners = _matrices(routing)
    most = linprog(
        np.append(np.zeros(links.shape[1]), -1),
        A_ub=np.column_stack([links, np.zeros(len(links))]),
        b_ub=queues.spare,
        A_eq=np.column_stack([owners, -np.ones(len(owners))]),
        b_eq=np.zeros(len(owners)),
    ).x[-1]
    return replace(routing, loads=routing.loads * most * fill)


def least_delay_ms(routing: Routing, delay: str) -> float:
    """Solve by a linear program for the greatest delay, and from there by SLSQP for a mean."""
    queues, (links, owners) = routing.queues, _matrices(routing)
    widest = linprog(
        np.append(np.zeros(links.shape[1]), -1),
        A_ub=np.column_stack([links, np.ones(len(links))]),
        b_ub=queues.spare,
        A_eq=np.column_stack([owners, np.zeros(len(owners))]),
        b_eq=np.ones(len(owners)),
    ).x
    if delay == "greatest":
        return float(1000 / widest[-1])
    counted = queues.data * (delay == "mean")
    lengths = queues.latencies_ms * (delay == "control")
    arrivals, edge = routing.sent + counted.sum(), widest[-1] / 100

    def total(shares: Floats) -> tuple[float, Floats]:
        traffic = links @ shares
        # A tangent stands in for the pole, which SLSQP's trial steps may cross.
        safe = np.minimum(traffic, queues.spare - edge)
        left = queues.spare - safe
        slopes = 1000 * (queues.spare + counted) / left**2 + lengths
        value = (1000 * (safe + counted) / left + lengths * safe + slopes * (traffic - safe)).sum()
        return value / arrivals, slopes @ links / arrivals

    unit = total(widest[:-1])[0]
    found = minimize(
        lambda shares: tuple(part / unit for part in total(shares)),
        widest[:-1],
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * links.shape[1],
        constraints={"type": "eq", "fun": lambda x: owners @ x - 1, "jac": lambda _: owners},
        options={"ftol": 1e-11, "maxiter": 2000},
    )
    return float(found.fun * unit)


def _matrices(routing: Routing) -> tuple[Floats, Floats]:
    """Return what a whole share of each path puts on each link, and whose path it is."""
    columns = [(row, path) for row, paths in enumerate(routing.paths) for path in paths]
    links = np.zeros((len(routing.queues.arcs), len(columns)))
    owners = np.zeros((len(routing.paths), len(columns)))
    for column, (row, path) in enumerate(columns):
        owners[row, column] = 1
        for arc in pairwise(path):
            links[routing.queues.arcs.index(arc), column] = routing.loads[row]
    return links, owners
