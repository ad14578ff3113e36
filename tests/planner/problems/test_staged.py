from copy import deepcopy
from dataclasses import replace
from itertools import product

import pytest

from planner.check import check_plan
from planner.errors import InfeasibleError, InputError
from planner.network.model import Link, Network
from planner.problems.staged import PROBLEM
from planner.problems.staged.paths import alternative_paths, key_finder, usable_paths
from planner.problems.staged.planning import plan_staged
from planner.solving.deadline import Deadline
from tests.planner.solving.networks import built_in, random_network, zoo


@pytest.mark.parametrize(
    ("path", "keys"), [("3678", ""), ("36458", "6"), ("3458", "3"), ("34678", "34")]
)
def test_the_key_nodes_of_table_a1(data_dir, path, keys):
    assert key_finder(zoo(data_dir, "Abilene"))(path) == tuple(keys)


@pytest.mark.parametrize(("name", "counts"), [("Abilene", (220, 51, 11)), ("Dfn", (5100, 239, 51))])
def test_reference_alternatives(data_dir, name, counts):
    paths = alternative_paths(zoo(data_dir, name), 2, Deadline(60))
    sets = {frozenset(path.key_nodes) for path in paths}
    assert (len(paths), len(sets), len(set().union(*sets))) == counts


@pytest.mark.parametrize("periods", range(1, 6))
@pytest.mark.parametrize(
    ("name", "budget", "optima"),
    [("Abilene", 200, (42, 84, 133, 224, 372)), ("Dfn", 500, (2372, 4744, 7116, 9607, 12346))],
)
def test_reference_optima(data_dir, name, budget, optima, periods):
    plan = plan_staged(zoo(data_dir, name), budget=budget, periods=periods)
    assert (plan.objective, plan.optimal) == (optima[periods - 1], True)


@pytest.mark.parametrize("seed", range(3))
def test_methods_and_bounds_against_brute_force(seed):
    network = random_network(seed, 6)
    ring = {frozenset((str(k), str((k + 1) % 6))) for k in range(6)}
    ring -= {frozenset((x.a, x.b)) for x in network.links}
    added = tuple(Link(a, b, 4) for a, b in sorted(map(sorted, ring)))
    network = replace(network, links=network.links + added)
    price = {node: 60 + 15 * int(node) for node in network.nodes}
    paths = alternative_paths(network, 2, Deadline(60))
    best = max(
        sum(3 - max(when[int(node)] for node in path.key_nodes) for path in paths)
        for when in product(range(4), repeat=6)
        if sum(price[str(k)] * 0.6**t for k, t in enumerate(when) if t < 3) <= 200 + 1e-9
    )
    for method in PROBLEM.methods:
        plan = plan_staged(network, budget=200, periods=3, price=price, method=method)
        assert plan.objective <= best <= plan.bound
        assert plan.optimal or method not in ("auto", "exact")


def test_greedy_does_not_put_every_upgrade_off_to_the_last_period():
    greedy, degree = (
        plan_staged(built_in("Abilene"), budget=200, periods=5, method=method)
        for method in ("greedy", "degree")
    )
    assert greedy.details["periods"][0]["upgrades"] and greedy.objective > degree.objective


@pytest.fixture(scope="module")
def plan():
    return plan_staged(built_in("Abilene"), budget=200, capacity=600, max_switch_latency_ms=12)


def test_the_usable_paths_are_all_those_whose_key_nodes_are_switches(plan):
    paths = alternative_paths(plan.network, 2, Deadline(60))
    for period, stage in enumerate(plan.details["periods"], 1):
        expected = {x for x in paths if set(x.key_nodes) <= set(stage["assignment"])}
        assert set(usable_paths(plan, period)) == expected
    with pytest.raises(InputError, match="choose from 1 to 5"):
        usable_paths(plan, 6)


@pytest.mark.parametrize(
    ("key", "value", "fault"),
    [
        ("spending", 1, "spends"),
        ("usable_paths", 999, "usable paths"),
        ("controllers", [], "closes a controller"),
        ("new_paths", [["3", "8"]], "not a simple path"),
        ("new_paths", [["3", "6"]], "is a shortest path"),
        ("new_paths", [["3", "4", "6"], ["3", "4", "6"]], "is listed twice"),
        ("new_paths", [["3", "4", "6"], ["3", "6"], ["3", "4", "5", "8", "7", "6"]], "too many"),
    ],
)
def test_the_checker_finds_false_details(plan, key, value, fault):
    details = deepcopy(plan.details)
    details["periods"][-1][key] = value
    assert fault in " ".join(check_plan(replace(plan, details=details)))


def test_the_checker_finds_early_paths_and_overspending(plan):
    details = {**deepcopy(plan.details), "budget": 100}
    details["periods"][0]["new_paths"] = details["periods"][-1]["new_paths"]
    faults = " ".join(check_plan(replace(plan, details=details)))
    assert "not a switch in period 1" in faults and "over the budget" in faults


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"budget": 5}, InfeasibleError, "at least 12.96"),
        ({"capacity": 100}, InfeasibleError, "raise the capacity"),
        ({"max_switch_latency_ms": 0.1}, InfeasibleError, "ms"),
        ({"periods": 0}, InputError, "periods"),
        ({"price": 0}, InputError, "above 0"),
        ({"price_fall": 40}, InputError, "such as 0.4"),
    ],
)
def test_what_cannot_be_done_is_explained(options, error, message):
    with pytest.raises(error, match=message):
        plan_staged(built_in("Abilene"), **{"budget": 200, "periods": 5, **options})


def test_a_tree_has_no_alternatives():
    with pytest.raises(InfeasibleError, match="is a tree"):
        plan_staged(Network("pair", ("a", "b"), (Link("a", "b", 1),)), budget=500)
