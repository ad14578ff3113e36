"""Quick ways to a low radius: sites for the worst served, and moves to each cluster's centre."""

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline


def farthest_first(costs: Floats, count: int, start: Ints) -> tuple[Ints, Ints]:
    """Add the cheapest site of the worst-served switch until there are `count`.

    Return the sites, and those switches with the one that is worst served at the end.
    """
    sites, paid = start.tolist(), costs[start].min(axis=0, initial=np.inf)
    switches, barred = [int(paid.argmax())], np.zeros(len(costs))
    barred[start] = np.inf
    while len(sites) < count:
        site = int((costs[:, switches[-1]] + barred).argmin())
        paid, barred[site] = np.minimum(paid, costs[site]), np.inf
        sites.append(site)
        switches.append(int(paid.argmax()))
    return np.array(sites), np.array(switches)


class Clusters:
    """Some sites, each with the switches for which it is cheapest."""

    def __init__(self, costs: Floats, sites: Ints) -> None:
        self._costs, self.sites = costs, sites
        paid, places = np.full(costs.shape[1], np.inf), np.zeros(costs.shape[1], dtype=np.intp)
        for place, site in enumerate(sites.tolist()):
            places[costs[site] < paid] = place
            np.minimum(paid, costs[site], out=paid)
        self._paid, self.radius = paid, float(paid.max())
        self._order = np.lexsort((-paid, places))
        self._places, self._starts = np.unique(places[self._order], return_index=True)

    def worst_served(self, beyond: float) -> Ints:
        """Return each site's dearest switch, if that costs more than `beyond`."""
        worst = self._order[self._starts]
        failed: Ints = worst[self._paid[worst] > beyond]
        return failed

    def recentred(self, staying: int, deadline: Deadline) -> "Clusters":
        """Move each site but the first few to where its dearest switch costs least."""
        sites = self.sites.tolist()
        clusters = np.split(self._order, self._starts[1:])
        for place, members in zip(self._places.tolist(), clusters, strict=True):
            if place >= staying and not deadline.passed:
                centre = self._centre(members)
                if centre is not None and centre not in sites:
                    sites[place] = centre
        return Clusters(self._costs, np.array(sites))

    def _centre(self, members: Ints) -> int | None:
        """Return a better site, if there is one. Only the members that rule one out are read."""
        costs, present = self._costs, self._paid[members[0]]
        nearer = (costs[:, members[0]] < present).nonzero()[0]
        radii = costs[nearer, members[0]]
        while len(nearer) and radii[best := radii.argmin()] < present:
            paid = costs[nearer[best]].take(members)
            if paid[dearest := paid.argmax()] <= radii[best]:
                return int(nearer[best])
            radii = np.maximum(radii, costs[nearer, members[dearest]])
        return None
