"""The checker finds each kind of fault in a plan that was sound."""

from dataclasses import replace

import pytest

from planner.check import check_plan, checked
from planner.check.next_hops import NextHops
from planner.errors import CheckError
from planner.network.load import load_network
from planner.network.paths import routes_from
from planner.problems.assign.planning import assign
from tests.planner.solving.networks import built_in


@pytest.fixture(scope="module")
def plan():
    return assign(built_in("Sprint"), sites=["0", "6", "8"], load=100)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"capacity": 799}, "over its capacity of 799"),
        ({"capacity": {"0": 900, "6": 900}}, "Chicago (8) has a reserved load"),
        ({"max_switch_latency_ms": 5}, "over the bound of 5 ms"),
        ({"max_controller_latency_ms": 5}, "ms apart"),
        ({"replicas": 3}, "needs 3 distinct controllers"),
        ({"controllers": ("0", "6")}, "Chicago (8), which has no controller"),
        ({"controllers": ("0", "6", "8", "8")}, "listed twice"),
        ({"controllers": ("0", "6", "8", "x")}, "not a node"),
        ({"assignment": {"x": ("0", "6")}}, '"x" is not a node'),
        ({"assignment": {"0": ("0", "x")}}, '"x" is not a node'),
        ({"load": {}}, "has no load"),
        ({"assignment": {}}, "needs 2 distinct"),
        ({"objective": 700}, "the objective is 800"),
        ({"bound": 900}, "beats its own bound"),
        ({"bound": 700}, "called optimal"),
        ({"problem": "other"}, "not a problem"),
    ],
)
def test_each_fault_is_found(plan, change, fault):
    assert check_plan(plan) == []
    assert fault in check_plan(replace(plan, **change))[0]


def test_a_master_cannot_be_its_own_backup(plan):
    with pytest.raises(CheckError, match=r"Seattle .* distinct"):
        checked(replace(plan, assignment={**plan.assignment, "3": ("0", "0")}))


@pytest.mark.parametrize("name", ["Aarnet", "Geant2012"])
@pytest.mark.parametrize("ties", [False, True])
def test_the_checker_routes_as_the_nodes_do(name, ties):
    network = load_network(name)
    if ties:
        network = replace(network, links=tuple(replace(x, latency_ms=1) for x in network.links))
    routes = {node: routes_from(network, node) for node in network.nodes}
    for target in network.nodes:
        expected = {node: routes[node][target].next_hop for node in network.nodes}
        assert NextHops(network).towards(target) == expected
