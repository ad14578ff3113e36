"""A layout from the answer of a user's own method. wanhelm chooses the types."""

from dataclasses import replace

import numpy as np

from planner.errors import CheckError
from planner.network.model import Network
from planner.own.answer import Answer
from planner.own.completion import given_order
from planner.problems.cost.descent import retype
from planner.problems.cost.instance import CostInstance, Layout
from planner.wording import amount, count


def complete(instance: CostInstance, network: Network, answer: Answer) -> Layout:
    """Keep an assignment, or give each switch its nearest site, and find the best types."""
    sites = sorted(network.index[site] for site in answer.sites)
    if len(sites) > instance.most:
        raise CheckError(
            f"it returned {count(len(sites), 'site')}, and the stock is {instance.most} in all"
        )
    masters = given_order(answer, network, sites, 1)[:, 0]
    layout = Layout(np.array(sites), np.zeros(len(sites), dtype=np.intp), masters).without_idle()
    # If any types fit, the largest in stock do, given to the fullest controllers first.
    carried, types = instance.carried(layout), layout.types.copy()
    stock = np.repeat(np.arange(len(instance.types)), instance.stocks)[::-1]
    types[np.argsort(-carried, kind="stable")] = stock[: len(types)]
    for place in np.flatnonzero(np.isinf(instance.waits(layout)[np.arange(len(types)), types])):
        raise CheckError(
            f"{network.describe(network.nodes[layout.sites[place]])} has a load of "
            f"{amount(carried[place])}, which is not under the capacity of any type left in stock"
        )
    return retype(instance, replace(layout, types=types))
