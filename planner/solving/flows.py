"""Assignment as a maximum flow, which is exact when every switch takes the same room."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from planner.solving.arrays import Floats, Ints, Mask


def fill_slots(eligible: Mask, needs: Ints | int, slots: Floats | int) -> Mask | None:
    """Give each switch the distinct sites it needs, within each site's slots, or return None.

    Examples
    --------
    >>> fill_slots(np.array([[True, True], [True, False]]), needs=1, slots=1).tolist()
    [[False, True], [True, False]]
    """
    switches, sites = eligible.shape
    source, sink = switches + sites, switches + sites + 1
    wanted = np.broadcast_to(needs, switches)
    room = np.rint(np.minimum(np.broadcast_to(slots, sites), switches))
    rows, columns = np.nonzero(eligible)
    tails = np.concatenate([np.full(switches, source), rows, switches + np.arange(sites)])
    heads = np.concatenate([np.arange(switches), switches + columns, np.full(sites, sink)])
    widths = np.concatenate([wanted, np.ones(len(rows)), room]).astype(np.int32)
    graph = sparse.csr_matrix((widths, (tails, heads)), shape=(sink + 1, sink + 1))
    result = maximum_flow(graph, source, sink)
    if result.flow_value < wanted.sum():
        return None
    held: Mask = result.flow[:switches, switches:source].toarray() > 0
    return held
