from functools import partial

import numpy as np
import pytest

from planner.errors import InputError
from planner.network.load import load_network
from planner.network.model import Link, Network
from planner.network.paths import routes_from
from planner.problems.assign.planning import assign
from tests.planner.solving.networks import built_in, random_network


@pytest.mark.parametrize("name", ["Aarnet", "Ulaknet"])
def test_hop_by_hop_routes_are_shortest_and_loop_free_over_links_of_no_length(name):
    network = built_in(name)
    routes = {node: routes_from(network, node) for node in network.nodes}
    for row, source in enumerate(network.nodes):
        for column, destination in enumerate(network.nodes):
            path, total = [source], 0
            while path[-1] != destination:
                step = routes[path[-1]][destination].next_hop
                assert step not in path
                total += network.neighbours[path[-1]][step]
                path.append(step)
            assert total == pytest.approx(network.latencies[row, column], abs=1e-7)


def test_latencies_are_the_same_with_and_without_the_matrix():
    network = random_network(1, 12)
    plain = [network.latency_ms(a, b) for a in network.nodes for b in network.nodes]
    assert plain == pytest.approx(network.latencies.ravel().tolist())


def test_routes_avoid_links_that_are_down():
    ring = Network("ring", tuple("abc"), (Link("a", "b", 1), Link("b", "c", 1), Link("a", "c", 5)))
    assert routes_from(ring, "a", {frozenset("ab")})["b"] == (6, "c")
    assert list(routes_from(ring, "a", {frozenset("ab"), frozenset("ac")})) == ["a"]


def test_a_misspelt_node_gets_a_suggestion():
    with pytest.raises(InputError, match='no node "Chicgo" in Sprint; did you mean "Chicago"'):
        built_in("Sprint").resolve("Chicgo")


@pytest.mark.parametrize(
    ("nodes", "links", "message"),
    [
        ("", [], "no nodes"),
        ("aa", [], "same id"),
        ("ab", [], "no path from a to b"),
        ("ab", [("a", "x", 1)], "must join two"),
        ("ab", [("a", "b", -1)], "0 or more"),
        ("ab", [("a", "b", 1), ("b", "a", 2)], "two links"),
    ],
)
def test_a_malformed_network_is_refused(nodes, links, message):
    with pytest.raises(InputError, match=message):
        Network("n", tuple(nodes), tuple(Link(*link) for link in links))


def test_a_node_goes_by_its_id_a_whole_number_or_its_label():
    network = load_network("Abilene")
    plan = assign(network, sites=[np.int64(1), "seattle"], load=1, capacity={1: 50, "Seattle": 60})
    for a, b in [("Chicago", "Seattle"), (1, 3), (np.int64(1), 3.0)]:
        assert network.latency_ms(a, b) == network.latency_ms("1", "3") > 0
        assert (network.describe(a), plan.master(b), plan.capacity_of(b)) == (
            "Chicago (1)",
            "3",
            60,
        )
        assert plan.active_load({a: 7}) == {"1": 7, "3": 0}


@pytest.mark.parametrize("name", ["Chicgo", 99, 1.5, True, None, ["1"]])
def test_an_unknown_node_is_an_input_error(name):
    plan = assign(network := load_network("Abilene"), sites=[0, 1])
    for ask in (partial(network.latency_ms, 0), network.describe, plan.master, plan.capacity_of):
        with pytest.raises(InputError, match=r"^(no node|a node is named by)"):
            ask(name)
