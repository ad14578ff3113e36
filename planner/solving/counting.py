"""Bounds on the number of sites that follow from the loads and capacities alone."""

from bisect import bisect_left

import numpy as np

from planner.solving.arrays import Floats
from planner.solving.request import Request

_CUTS = 24
_MOST_IN_A_SITE = 12


def packing_bound(request: Request) -> float:
    """Count the sites that the loads need, wherever they are; infinite if all are too few."""
    existing = request.existing
    others = np.sort(request.room[request.candidates(existing)])[::-1]
    least = int(request.shortfall(existing).max())

    def enough(added: int) -> bool:
        rooms = np.append(request.room[existing], others[:added])
        return may_hold(rooms, request.loads, request.replicas)

    totals = request.room[existing].sum() + np.append(0, others.cumsum())
    added = max(least, int(np.searchsorted(totals * (1 + 1e-9), request.demand)))
    if added <= len(others) and not enough(added):
        added = bisect_left(range(len(others) + 1), True, lo=added, key=enough)
    return np.inf if added > len(others) else len(existing) + added


def may_hold(rooms: Floats, loads: Floats, replicas: int = 1) -> bool:
    """Return False if it is certain that sites of these sizes cannot hold the loads.

    However some switches are spread, the k sites that have most of them have at least their even
    share, which weighs no less than the lightest so many. That must fit the k largest sites. The
    test is made for all switches, and for the heaviest alone.

    Examples
    --------
    >>> may_hold(np.array([10.0, 10]), np.array([6.0, 6, 6]))
    False
    """
    sizes, largest = np.sort(loads).repeat(replicas), np.sort(rooms)[::-1]
    totals, k = np.append(0, sizes.cumsum()), np.arange(1, len(rooms) + 1)
    spaced = np.linspace(0, len(sizes), _CUTS, endpoint=False).astype(np.intp)
    crowded = len(sizes) - 1 - len(rooms) * np.arange(1, _MOST_IN_A_SITE)
    lightest = np.append(spaced, crowded[crowded > 0])[:, None]
    each, extra = np.divmod(len(sizes) - lightest, len(rooms))
    weights = totals[lightest + k * each + np.minimum(k, extra)] - totals[lightest]
    return bool((weights <= largest.cumsum() * (1 + 1e-9) + 1e-12 * totals[-1]).all())
