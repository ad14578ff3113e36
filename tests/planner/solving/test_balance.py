from dataclasses import replace

import numpy as np
import pytest

from planner.solving.arrays import cheapest
from planner.solving.balance.methods import balance
from planner.solving.balance.problem import Balancing
from planner.solving.balance.programs import relax
from planner.solving.balance.sdrbg import dissociate
from planner.solving.balance.srbg import round_shares
from planner.solving.deadline import Deadline
from tests.planner.solving.brute import least_greatest, random_balancing


def plain(eligible, loads, replicas=1, **more):
    eligible = np.array(eligible, dtype=bool)
    unlimited, free = np.full(eligible.shape[1], np.inf), np.zeros(eligible.shape)
    return Balancing(eligible, np.array(loads, dtype=float), replicas, unlimited, free, **more)


def solve(problem, method):
    outcome = balance(problem, method, Deadline(60))
    if outcome.held is not None:
        assert (outcome.held.sum(axis=1) == problem.replicas).all()
        assert not (outcome.held & ~problem.eligible).any()
        assert (problem.loads @ outcome.held <= problem.capacities + 1e-9).all()
    return outcome


def optimum(p):
    return least_greatest(p.eligible, p.loads, p.replicas, p.capacities, p.present, p.max_moves)


@pytest.mark.parametrize("method", ["srbg", "auto", "exact"])
def test_copies_of_a_switch_never_share_a_site(method):
    problem = plain([[1, 1, 0], [0, 1, 1], [0, 1, 1]], [1, 1, 1], replicas=2)
    assert problem.greatest(solve(problem, method).held) == 3


def test_srbg_keeps_its_bound_and_the_others_improve_on_it():
    for seed in range(150):
        problem = random_balancing(seed)
        best, slack = optimum(problem), 1e-6
        outcomes = [solve(problem, method) for method in ("srbg", "auto", "exact")]
        srbg, auto, exact = (problem.greatest(outcome.held) for outcome in outcomes)
        assert srbg <= relax(problem, Deadline(60)).greatest + problem.loads.max() + slack, seed
        assert auto - slack <= srbg <= 2 * best + slack, seed
        assert exact == outcomes[2].bound == pytest.approx(best), seed
        assert all(outcome.bound <= best + slack for outcome in outcomes), seed


def test_srbg_keeps_its_bound_on_larger_instances():
    for seed in range(60):
        problem = random_balancing(seed, switches=(20, 60), sites=(4, 15))
        greatest = problem.greatest(solve(problem, "srbg").held)
        assert greatest <= relax(problem, Deadline(60)).greatest + problem.loads.max() + 1e-6


def test_rounding_takes_the_matching_with_the_least_greatest_load():
    problem = plain(np.ones((5, 3)), [9, 1, 5, 6, 2])
    shares = np.vstack([np.eye(3), [0.9, 0.1, 0], [0, 0.9, 0.1]])
    assert problem.reserved(round_shares(problem, shares)).tolist() == [9, 7, 7]


def test_capacities_by_site_are_kept_and_infeasibility_is_never_claimed_wrongly():
    verdicts = set()
    for seed in range(90):
        problem = random_balancing(seed)
        spread = np.random.default_rng(seed).uniform(0.7, 1.3, len(problem.capacities))
        problem = replace(problem, capacities=optimum(problem) * spread)
        best = optimum(problem)
        verdicts.add(best is None)
        assert best is None or not solve(problem, "srbg").infeasible, seed
        assert solve(problem, "auto").infeasible == (best is None), seed
        if best is not None:
            assert problem.greatest(solve(problem, "exact").held) == pytest.approx(best), seed
    assert verdicts == {True, False}


def test_the_move_budget_is_kept():
    for seed in range(120):
        problem = random_balancing(seed)
        present = cheapest(problem.costs, problem.eligible, problem.replicas)
        problem = replace(problem, present=present, max_moves=seed % 5)
        best = optimum(problem)
        sdrbg, auto = solve(problem, "sdrbg"), solve(problem, "auto")
        for outcome in (sdrbg, auto):
            assert (outcome.held & ~present).sum() <= problem.max_moves, seed
            assert outcome.bound <= best + 1e-6, seed
        assert problem.greatest(auto.held) - 1e-6 <= problem.greatest(sdrbg.held) <= 4.04 * best
        assert problem.greatest(auto.held) <= problem.greatest(present) + 1e-6, seed


def test_dissociation_skips_pinned_switches_and_counts_forced_moves():
    present = np.array([[1, 0], [1, 0], [1, 0], [1, 0]], dtype=bool)
    problem = plain([[1, 0], [1, 1], [1, 1], [0, 1]], [9, 5, 3, 1], present=present, max_moves=2)
    assert dissociate(problem, seed=0)[:, 0].tolist() == [True, False, True, False]


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_load_does_not_matter(unit):
    problem = plain(np.ones((5, 2)), np.array([3, 3, 2, 2, 2]) * unit)
    assert problem.greatest(solve(problem, "exact").held) / unit == pytest.approx(6)
