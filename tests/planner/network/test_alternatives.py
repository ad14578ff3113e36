from dataclasses import replace

import pytest

from planner.network.alternatives import all_k_shortest_paths, detours, k_shortest_paths
from tests.planner.solving.networks import random_network


def simple_paths(network, path, target):
    if path[-1] == target:
        yield path
        return
    for node in network.neighbours[path[-1]].keys() - set(path):
        yield from simple_paths(network, (*path, node), target)


@pytest.mark.parametrize("seed", range(12))
def test_paths_and_their_order_match_brute_force_despite_ties(seed):
    network = random_network(seed, size := 18 if seed == 10 else 12)
    links = tuple(replace(x, latency_ms=x.latency_ms // (1 + seed)) for x in network.links)
    network = replace(network, links=links)

    def order(path):
        length = sum(network.neighbours[a][path[i + 1]] for i, a in enumerate(path[:-1]))
        return length, len(path), [int(node) for node in path]

    found = all_k_shortest_paths(network, k := 5 if seed == 10 else 1 + seed % 5)
    assert len(found) == size * (size - 1)
    for (a, b), paths in found.items():
        assert paths == sorted(simple_paths(network, (a,), b), key=order)[:k]
        assert paths == k_shortest_paths(network, a, b, k)
    grouped = [tuple(x) for groups in detours(network, k - 1) for g in groups for x in g.paths()]
    assert sorted(grouped) == sorted(path for paths in found.values() for path in paths[1:])
