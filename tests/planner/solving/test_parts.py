import numpy as np
import pytest

from planner.solving.deadline import Deadline
from planner.solving.flows import fill_slots
from planner.solving.masters import order_controllers
from planner.solving.program import Program


def market_split():
    """Return a program that no search finishes soon, and one of its solutions."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    halves, rows = weights.sum(axis=1) // 2, np.arange(6)
    program = Program()
    taken = program.variables(50, integer=True)
    missed = program.variables(6, cost=1, upper=np.inf)
    program.constrain(
        6, (rows[:, None], taken, weights), (rows, missed, 1), lower=halves, upper=halves
    )
    return program, np.append(np.zeros(50), halves)


@pytest.mark.parametrize(("seconds", "max_nodes"), [(0.2, None), (60, 5)])
def test_a_search_cut_short_has_a_solution_and_a_bound_but_no_proof(seconds, max_nodes, capfd):
    program, start = market_split()
    solution = program.solve(Deadline(seconds), start=start, max_nodes=max_nodes)
    assert not solution.optimal and not solution.infeasible
    assert solution.bound < solution.values[50:].sum() <= start.sum()
    assert capfd.readouterr().out == ""


def test_no_time_is_not_infeasibility():
    solution = market_split()[0].solve(Deadline(0))
    assert solution.values is None and not solution.infeasible


@pytest.mark.parametrize("integer", [False, True])
def test_only_whole_numbers_make_a_half_infeasible(integer):
    program = Program()
    program.constrain(1, (0, program.variables(1, integer=integer), 2), lower=1, upper=1)
    assert program.solve(Deadline(60)).infeasible == integer


def test_a_flow_never_gives_a_switch_one_site_twice():
    assert fill_slots(np.array([[True, False]]), needs=2, slots=5) is None


def test_masters_are_shared_out_when_distance_hardly_differs():
    latencies = np.tile([5.0, 5.1], (6, 1))
    order = order_controllers(np.ones((6, 2), dtype=bool), latencies, np.ones(6))
    assert np.bincount(order[:, 0]).tolist() == [3, 3]


def test_a_kept_master_stays_and_backups_go_by_distance():
    held, latencies = np.array([[1, 1, 1, 0]] * 2, dtype=bool), np.array([[2.0, 1, 9, 0]] * 2)
    order = order_controllers(held, latencies, np.zeros(2), keep=np.array([2, 3]))
    assert order.tolist() == [[2, 1, 0], [1, 0, 2]]
