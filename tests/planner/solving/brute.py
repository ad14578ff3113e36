"""Small seeded instances, and their optima by enumeration."""

from itertools import combinations, product

import numpy as np

from planner.solving.balance.problem import Balancing


def random_balancing(seed, switches=(3, 7), sites=(2, 5)):
    """Return an instance with 1 to 3 replicas and no capacities."""
    random = np.random.default_rng(seed)
    replicas = 1 + seed % 3
    shape = random.integers(*switches), max(replicas + 1, random.integers(*sites))
    eligible = random.random(shape) < random.uniform(0.3, 1)
    for row in eligible:
        row[random.choice(shape[1], replicas, replace=False)] = True
    loads = random.integers(0, 40, shape[0]) if seed % 2 else random.lognormal(3, 1, shape[0])
    unlimited = np.full(shape[1], np.inf)
    return Balancing(eligible, loads.astype(float), replicas, unlimited, random.random(shape))


def least_greatest(eligible, loads, replicas, capacities=np.inf, present=None, max_moves=None):
    """Return the optimum over every assignment, or None if none fits."""
    choices = [list(combinations(np.flatnonzero(row), replicas)) for row in eligible]
    if not all(choices):
        return None
    picks = np.array(list(product(*choices)))
    held = (picks[..., None] == np.arange(eligible.shape[1])).any(axis=2)
    reserved = np.einsum("i,kij->kj", loads, held)
    allowed = (reserved <= capacities + 1e-9).all(axis=1)
    if max_moves is not None:
        allowed &= (held & ~present).sum(axis=(1, 2)) <= max_moves
    return reserved[allowed].max(axis=1).min() if allowed.any() else None


def fewest_sites(network, load, replicas, capacity, switch_ms, controller_ms, existing=()):
    """Return the least number of sites over every set, or None if no set will do."""
    latencies, loads = network.latencies, np.array([load[node] for node in network.nodes])
    for size in range(replicas, len(loads) + 1):
        for sites in combinations(range(len(loads)), size):
            if not set(existing) <= set(sites):
                continue
            if latencies[np.ix_(sites, sites)].max() > controller_ms:
                continue
            eligible = latencies[:, sites] <= switch_ms
            if least_greatest(eligible, loads, replicas, capacity) is not None:
                return size
    return None
