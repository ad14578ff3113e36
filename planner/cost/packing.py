"""Whether the stock can carry the load. Any site can serve any switch, so this is bin packing."""

import numpy as np

from planner.cost.task import MARGIN, Layout, Task
from planner.errors import InfeasibleError
from planner.network.model import Network
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.program import Program
from planner.wording import amount, count


def refuse_hopeless(task: Task, network: Network) -> None:
    """Raise `InfeasibleError` if counting shows that the stock is not enough."""
    if not task.types:
        raise InfeasibleError("no type of controller is in stock; raise a stock to at least 1")
    largest, busiest = task.types[-1], int(task.loads.argmax())
    if task.loads[busiest] > largest.capacity * (1 - MARGIN):
        raise InfeasibleError(
            f"{network.describe(network.nodes[busiest])} sends {amount(task.loads[busiest])} "
            f'packet-ins a second, and the largest type in stock, "{largest.name}", has a capacity '
            f"of {amount(largest.capacity)}; add a type with a capacity above that load"
        )
    capacities, total = task.capacities[_largest(task)], float(task.loads.sum())
    rooms = capacities * (1 - MARGIN)
    if total > rooms.sum():
        raise InfeasibleError(
            f"the switches send {amount(total)} packet-ins a second, which is not under the "
            f"capacity of {amount(capacities.sum())} of {_stock(task)}; {_remedy(task)}"
        )
    held = np.searchsorted(np.sort(task.loads).cumsum(), rooms, side="right").sum()
    if held < task.size:
        raise InfeasibleError(
            f"at most {held} of the {task.size} switches fit under the capacities of "
            f"{_stock(task)}; {_remedy(task)}"
        )


def pack(task: Task, deadline: Deadline, seed: int) -> Layout:
    """Return some layout that keeps the capacities and stocks, or prove that none does."""
    types = _largest(task)
    rooms = task.capacities[types] * (1 - MARGIN)
    homes, left = _fit(task.loads, rooms)
    if left.min() < 0:
        homes = _solve(task, rooms, deadline, seed)
    return Layout(np.arange(len(types)), types, homes).without_idle()


def _largest(task: Task) -> Ints:
    return np.repeat(np.arange(len(task.types)), task.stocks)[::-1][: task.size]


def _fit(loads: Floats, rooms: Floats) -> tuple[Ints, Floats]:
    """First fit, busiest first. What fits nowhere overfills the first controller."""
    homes, left = np.zeros(len(loads), dtype=np.intp), rooms.copy()
    for switch in np.argsort(-loads, kind="stable"):
        homes[switch] = (left >= loads[switch]).argmax()
        left[homes[switch]] -= loads[switch]
    return homes, left


def _solve(task: Task, rooms: Floats, deadline: Deadline, seed: int) -> Ints:
    program, shape = Program(), (task.size, len(rooms))
    y = program.variables(task.size * len(rooms), integer=True).reshape(shape)
    program.constrain(task.size, (task.switches[:, None], y, 1), lower=1, upper=1)
    shares = 1000 * task.loads[:, None] / rooms
    program.constrain(len(rooms), (np.arange(len(rooms)), y, shares), upper=1000)
    solution = program.solve(deadline, seed=seed)
    if solution.infeasible:
        raise InfeasibleError(
            f"no division of the switches keeps every load under the capacities of "
            f"{_stock(task)}; {_remedy(task)}"
        )
    if solution.values is None:
        raise OutOfTimeError
    homes: Ints = solution.values[y].argmax(axis=1)
    return homes


def _stock(task: Task) -> str:
    if task.stocks.sum() > task.size:
        return f"the {task.size} largest controllers in stock, one for each site"
    return f"the {count(task.most, 'controller')} in stock"


def _remedy(task: Task) -> str:
    """Name a stock of the largest type that works, as one for each switch does."""
    rooms = task.capacities[_largest(task)]
    for more in range(1, task.size):
        rooms = np.r_[task.capacities[-1], rooms][: task.size]
        if rooms.sum() > task.loads.sum() and _fit(task.loads, rooms * (1 - MARGIN))[1].min() >= 0:
            return f'a stock of {task.stocks[-1] + more} of "{task.types[-1].name}" is enough'
    return "raise the stocks or the capacities"
