"""Local search by moving one switch to another site, or swapping two."""

from dataclasses import dataclass

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask, within
from planner.solving.balance.problem import Balancing
from planner.solving.deadline import Deadline

_NOBODY = -1
# Evening out the other sites can make room for the fullest, but seldom after this many rounds.
_PATIENCE = 3


@dataclass(frozen=True)
class _Exchanges:
    """Every allowed way for `leaving` to go from `site` to `target`, and `coming` the other way."""

    site: int
    leaving: Ints
    target: Ints
    coming: Ints
    site_load: Floats
    target_load: Floats
    cost: Floats

    def apply(self, held: Mask, choice: int) -> None:
        ends = [self.site, self.target[choice]]
        held[self.leaving[choice], ends] = False, True
        if self.coming[choice] != _NOBODY:
            held[self.coming[choice], ends] = True, False


def lower_greatest(problem: Balancing, start: Mask, goal: float, deadline: Deadline) -> Mask:
    """Lower the greatest load, overloads first, until it reaches `goal` or no exchange helps."""
    held = start.copy()
    best, idle_rounds = np.inf, 0
    while not deadline.passed:
        strain = problem.strain(problem.reserved(held), problem.capacities)
        if strain.max() <= goal * (1 + ROUNDING):
            break
        if strain.max() < best:
            best, idle_rounds = strain.max(), 0
        fullest, *others = np.argsort(-strain, kind="stable")
        if _relieve(problem, held, fullest):
            continue
        idle_rounds += 1
        if idle_rounds > _PATIENCE:
            break
        if not sum(_relieve(problem, held, site) for site in others if not deadline.passed):
            break
    return held


def lower_cost(problem: Balancing, start: Mask, ceiling: float, deadline: Deadline) -> Mask:
    """Lower the cost, which puts back needless moves, keeping every site under `ceiling`."""
    held = start.copy()
    limits = np.minimum(problem.capacities, ceiling)
    improved = True
    while improved:
        improved = False
        for site in range(held.shape[1]):
            while not deadline.passed and _economise(problem, held, site, limits):
                improved = True
    return held


def _relieve(problem: Balancing, held: Mask, site: int) -> bool:
    """Make the exchange that leaves a site and its partner least strained, if it is a gain."""
    options = _exchanges(problem, held, site)
    capacity = problem.capacities[site]
    before = problem.strain(problem.reserved(held)[site], capacity)
    after = np.maximum(
        problem.strain(options.site_load, capacity),
        problem.strain(options.target_load, problem.capacities[options.target]),
    )
    if not len(after) or after.min() >= before * (1 - ROUNDING):
        return False
    options.apply(held, int(np.where(within(after, after.min()), options.cost, np.inf).argmin()))
    return True


def _economise(problem: Balancing, held: Mask, site: int, limits: Floats) -> bool:
    options = _exchanges(problem, held, site)
    fitting = within(options.site_load, limits[site])
    fitting &= within(options.target_load, limits[options.target])
    costs = np.where(fitting, options.cost, 0)
    if not len(costs) or costs.min() > -1e-9:
        return False
    options.apply(held, int(costs.argmin()))
    return True


def _exchanges(problem: Balancing, held: Mask, site: int) -> _Exchanges:
    free = problem.eligible & ~held
    here = np.flatnonzero(held[:, site])
    visitors, homes = np.nonzero(held & free[:, [site]])
    # A plain move is a swap with nobody, who is at every site.
    sites = np.arange(held.shape[1])
    visitors = np.concatenate([np.full(len(sites), _NOBODY), visitors])
    homes = np.concatenate([sites, homes])
    rows, columns = np.nonzero(free[np.ix_(here, homes)])
    leaving, coming, target = here[rows], visitors[columns], homes[columns]

    def change(values: Floats) -> Floats:
        back = np.where(coming == _NOBODY, 0, values[coming, site] - values[coming, target])
        total: Floats = values[leaving, target] - values[leaving, site] + back
        return total

    if problem.max_moves is not None:
        affordable = change(problem.is_move) <= problem.spare_moves(held)
        leaving, coming, target = leaving[affordable], coming[affordable], target[affordable]
    shift = problem.loads[leaving] - np.where(coming == _NOBODY, 0, problem.loads[coming])
    reserved = problem.reserved(held)
    site_load, target_load = reserved[site] - shift, reserved[target] + shift
    return _Exchanges(site, leaving, target, coming, site_load, target_load, change(problem.costs))
