"""Packing's bounds against brute force, and its searches on instances with a planted answer."""

from itertools import product

import numpy as np
import pytest

import wanhelm
from planner.errors import InputNote
from planner.network.paths import routes_from
from planner.problems.staged import planning as staged
from planner.solving.counting import may_hold
from planner.solving.deadline import Deadline
from planner.solving.siting.knapsacks import Knapsacks
from planner.solving.siting.programs import Limits
from planner.traffic.matrices import generate
from planner.traffic.path_sets import path_sets
from planner.traffic.routing import Routing, next_steps
from tests.planner.solving.networks import random_network


def test_counting_refuses_only_what_cannot_fit_and_more_than_totals_do():
    beyond_totals = 0
    every = np.array([*product(range(3), repeat=7)])[..., None] == np.arange(3)
    for seed in range(300):
        random, replicas = np.random.default_rng(seed), 1 + seed % 2
        loads = random.integers(4, 11, 7).astype(float)
        rooms = (replicas * loads.sum() / 3 + random.uniform(-2, 4, 3)).round()
        held = every if replicas == 1 else ~every
        if not may_hold(rooms, loads, replicas):
            assert not (loads @ held <= rooms).all(axis=1).any(), seed
            beyond_totals += rooms.sum() >= replicas * loads.sum()
    assert beyond_totals


@pytest.mark.parametrize("scale", [1, 77.7, 0])
def test_knapsacks_never_understate_what_a_site_can_earn(scale):
    subsets = np.array([*product((0, 1), repeat=8)])
    for seed in range(40):
        random = np.random.default_rng(seed)
        loads = random.integers(0, 9, 8) * float(scale) if scale else np.full(8, 3.0)
        rooms, profits = random.uniform(0.2, 0.7, 9) * loads.sum(), random.uniform(-2, 5, (9, 8))
        earned, _ = Knapsacks(Limits(loads, rooms)).pack(profits, 2)
        best = ((subsets @ profits.T) * ((subsets @ loads)[:, None] <= rooms)).max(axis=0)
        assert (earned >= best - 1e-9).all(), seed
        assert scale > 1 or earned.max() == pytest.approx(best.max()), seed


@pytest.mark.parametrize("disjoint", [False, True])
def test_triples_that_nearly_fill_their_sites_are_found(disjoint):
    network, random = wanhelm.load_network("Dfn"), np.random.default_rng(0)
    pairs = random.integers(560, 760, (17, 2))
    loads = random.permutation(np.append(pairs, 1990 - pairs.sum(axis=1)))
    load = dict(zip(network.nodes, loads.tolist(), strict=True))
    plan = wanhelm.place_resilient(network, load=load, capacity=2000, disjoint=disjoint)
    assert (plan.objective, plan.optimal) == (34, True)


def test_the_bound_knows_that_only_two_large_switches_share_a_site():
    network = wanhelm.load_network("TataNld")
    load = {node: 700 + place for place, node in enumerate(network.nodes)}
    plan = wanhelm.place_resilient(network, load=load, capacity=2000)
    assert (plan.objective, plan.optimal) == (len(load), True)


def test_a_staged_plan_for_some_targets_says_so_and_keeps_a_true_bound(monkeypatch):
    network, find = wanhelm.load_network("Abilene"), staged.find_detours
    monkeypatch.setattr(staged, "find_detours", lambda *given: find(*given[:2], Deadline(0)))
    with pytest.warns(InputNote, match="paths to 10 routers"):
        plan = wanhelm.plan_staged(network, budget=200, periods=3)
    assert plan.objective < 133 <= plan.bound and not plan.optimal


def test_hurried_path_sets_start_with_the_same_path_and_say_so():
    routing = Routing.of(network := random_network(3, 12))
    matrix = generate(routing, "gravity", 1, 0)[0]
    calm = path_sets(routing, "diverse", 3, matrix, Deadline(600))
    hurried = path_sets(routing, "diverse", 3, matrix, Deadline(600), Deadline(0))
    with pytest.warns(InputNote, match="less diverse"):
        found = {flow: hurried(flow) for flow in routing.flows.tolist()}
    for flow, paths in found.items():
        assert paths[0] == calm(flow)[0] and len(set(paths)) == len(paths) <= 3
        assert {(path[0], path[-1]) for path in paths} == {routing.ends(flow)}
    assert max(map(len, found.values())) > 1
    for row, node in zip(next_steps(network), network.nodes, strict=True):
        routes = routes_from(network, node)
        assert [network.nodes[x] for x in row] == [routes[x].next_hop for x in network.nodes]
