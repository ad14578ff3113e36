"""Alternative paths, and the key nodes that must be switches for each to be usable."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from planner.errors import InputError
from planner.network.alternatives import Detour, Path, detours, next_hops
from planner.network.model import Network
from planner.plan import Plan
from planner.problems.staged import PROBLEM
from planner.solving import arguments
from planner.solving.deadline import Deadline, OutOfTimeError


class Alternative(NamedTuple):
    """A path, and its nodes that must send packets off their own shortest path."""

    nodes: Path
    key_nodes: Path


def key_finder(network: Network) -> Callable[[Sequence[str]], Path]:
    """Return a function from a path to its key nodes.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> key_finder(load_network("Abilene"))(["3", "6", "4", "5", "8"])
    ('6',)
    """
    towards = cache(lambda target: next_hops(network, target))

    def key_nodes(path: Sequence[str]) -> Path:
        usual = towards(path[-1])
        return tuple(a for a, b in pairwise(path) if usual[a] != b)

    return key_nodes


def find_detours(network: Network, each: int, deadline: Deadline) -> tuple[list[Detour], int]:
    """Return up to `each` paths after the shortest for each ordered pair, and the targets missed.

    The paths come in groups that end alike. A group's turns are its key nodes.
    """
    found: list[Detour] = []
    missed = len(network.nodes)
    for groups in detours(network, each):
        found += groups
        missed -= 1
        if deadline.passed:
            break
    return found, missed


def alternative_paths(network: Network, each: int, deadline: Deadline) -> list[Alternative]:
    """List the same paths one by one, for every target."""
    groups, missed = find_detours(network, each, deadline)
    if missed:
        raise OutOfTimeError
    return [Alternative(tuple(path), group.turns) for group in groups for path in group.paths()]


def usable_paths(plan: Plan, period: int) -> list[Alternative]:
    """List the alternatives that a staged plan can use in a period, counted from 1."""
    periods = PROBLEM.details(plan)["periods"]
    if arguments.whole("the period", period, least=1) > len(periods):
        raise InputError(f"the plan has no period {period}; choose from 1 to {len(periods)}")
    key_nodes = key_finder(plan.network)
    paths = (path for stage in periods[:period] for path in stage["new_paths"])
    return [Alternative(tuple(path), key_nodes(path)) for path in paths]
