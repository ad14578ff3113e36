"""Order each switch's controllers: a near master, even active load, then backups by distance."""

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask


def order_controllers(
    held: Mask, latencies: Floats, loads: Floats, keep: Ints | None = None
) -> Ints:
    """Return each switch's sites in a row, master first.

    `keep` names a master for each switch, which stays if the switch still holds it; -1 is none.

    Examples
    --------
    >>> held = np.ones((2, 2), dtype=bool)
    >>> order_controllers(held, np.array([[0.0, 5], [5, 0]]), np.ones(2)).tolist()
    [[0, 1], [1, 0]]
    """
    switches = len(held)
    sites = np.nonzero(held)[1].reshape(switches, -1)
    by_distance = np.take_along_axis(latencies, sites, axis=1).argsort(axis=1, kind="stable")
    sites = np.take_along_axis(sites, by_distance, axis=1)
    allowed = np.ones(sites.shape, dtype=bool)
    if keep is not None:
        kept = sites == keep[:, None]
        allowed = kept | ~kept.any(axis=1, keepdims=True)
    delays = np.take_along_axis(latencies, sites, axis=1)
    # Mean latency and the mean square of active load each count relative to their usual size.
    costs = np.where(allowed, delays / (delays.mean() or 1) / switches, np.inf)
    shares = loads / (loads.sum() or 1) * np.sqrt(held.shape[1])
    masters = _choose_masters(sites, costs, shares)
    backups_last = np.argsort(np.arange(sites.shape[1]) != masters[:, None], axis=1, kind="stable")
    return np.take_along_axis(sites, backups_last, axis=1)


def _choose_masters(sites: Ints, costs: Floats, shares: Floats) -> Ints:
    """Descend on the chosen costs plus the sum of each site's squared share of active load."""
    rows = np.arange(len(sites))
    chosen: Ints = costs.argmin(axis=1)
    while True:
        masters = sites[rows, chosen]
        active = np.bincount(masters, shares, minlength=sites.max() + 1)
        crowding = active[sites] - (active[masters] - shares)[:, None]
        change = costs - costs[rows, chosen][:, None] + 2 * shares[:, None] * crowding
        switch, place = np.unravel_index(change.argmin(), change.shape)
        if change[switch, place] > -1e-12:
            return chosen
        chosen[switch] = place
