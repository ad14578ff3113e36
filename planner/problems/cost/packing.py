"""Whether the stock can carry the load. Any site can serve any switch, so this is bin packing."""

import numpy as np

from planner.errors import InfeasibleError
from planner.network.model import Network
from planner.problems.cost.instance import MARGIN, CostInstance, Layout
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.program import Program
from planner.wording import amount, count


def refuse_hopeless(instance: CostInstance, network: Network) -> None:
    """Raise `InfeasibleError` if counting shows that the stock is not enough."""
    if not instance.types:
        raise InfeasibleError("no type of controller is in stock; raise a stock to at least 1")
    largest, busiest = instance.types[-1], int(instance.loads.argmax())
    if instance.loads[busiest] > largest.capacity * (1 - MARGIN):
        raise InfeasibleError(
            f"{network.describe(network.nodes[busiest])} sends {amount(instance.loads[busiest])} "
            f'packet-ins a second, and the largest type in stock, "{largest.name}", has a capacity '
            f"of {amount(largest.capacity)}; add a type with a capacity above that load"
        )
    capacities, total = instance.capacities[_largest(instance)], float(instance.loads.sum())
    rooms = capacities * (1 - MARGIN)
    if total > rooms.sum():
        raise InfeasibleError(
            f"the switches send {amount(total)} packet-ins a second, which is not under the "
            f"capacity of {amount(capacities.sum())} of {_stock(instance)}; {_remedy(instance)}"
        )
    held = np.searchsorted(np.sort(instance.loads).cumsum(), rooms, side="right").sum()
    if held < instance.size:
        raise InfeasibleError(
            f"at most {held} of the {instance.size} switches fit under the capacities of "
            f"{_stock(instance)}; {_remedy(instance)}"
        )


def pack(instance: CostInstance, deadline: Deadline, seed: int) -> Layout:
    """Return some layout that keeps the capacities and stocks, or prove that none does."""
    types = _largest(instance)
    rooms = instance.capacities[types] * (1 - MARGIN)
    assignment, left = _fit(instance.loads, rooms)
    if left.min() < 0:
        assignment = _solve(instance, rooms, deadline, seed)
    return Layout(np.arange(len(types)), types, assignment).without_idle()


def _largest(instance: CostInstance) -> Ints:
    return np.repeat(np.arange(len(instance.types)), instance.stocks)[::-1][: instance.size]


def _fit(loads: Floats, rooms: Floats) -> tuple[Ints, Floats]:
    """First fit, busiest first. What fits nowhere overfills the first controller."""
    assignment, left = np.zeros(len(loads), dtype=np.intp), rooms.copy()
    for switch in np.argsort(-loads, kind="stable"):
        assignment[switch] = (left >= loads[switch]).argmax()
        left[assignment[switch]] -= loads[switch]
    return assignment, left


def _solve(instance: CostInstance, rooms: Floats, deadline: Deadline, seed: int) -> Ints:
    program, shape = Program(), (instance.size, len(rooms))
    y = program.variables(instance.size * len(rooms), integer=True).reshape(shape)
    program.constrain(instance.size, (instance.switches[:, None], y, 1), lower=1, upper=1)
    shares = 1000 * instance.loads[:, None] / rooms
    program.constrain(len(rooms), (np.arange(len(rooms)), y, shares), upper=1000)
    solution = program.solve(deadline, seed=seed)
    if solution.infeasible:
        raise InfeasibleError(
            f"no division of the switches keeps every load under the capacities of "
            f"{_stock(instance)}; {_remedy(instance)}"
        )
    if solution.values is None:
        raise OutOfTimeError
    assignment: Ints = solution.values[y].argmax(axis=1)
    return assignment


def _stock(instance: CostInstance) -> str:
    if instance.stocks.sum() > instance.size:
        return f"the {instance.size} largest controllers in stock, one for each site"
    return f"the {count(instance.most, 'controller')} in stock"


def _remedy(instance: CostInstance) -> str:
    """Name a stock of the largest type that works, as one for each switch does."""
    rooms = instance.capacities[_largest(instance)]
    for more in range(1, instance.size):
        rooms = np.r_[instance.capacities[-1], rooms][: instance.size]
        if (
            rooms.sum() > instance.loads.sum()
            and _fit(instance.loads, rooms * (1 - MARGIN))[1].min() >= 0
        ):
            return (
                f'a stock of {instance.stocks[-1] + more} of "{instance.types[-1].name}" is enough'
            )
    return "raise the stocks or the capacities"
