"""Which one more part, beside a failure, could do worse than anything seen so far.

Loads and stranded switches depend only on what stays connected, which one search for bridges and
cut nodes settles for every part at once. Latency is bounded: a path that loses a part grows by no
more than that part's *detour*, the most that going round it adds between two of its neighbours.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from planner.check.damage import Damage, Failure, serving
from planner.check.graph import Floats, Graph, Ints

_ROUNDING = 1e-9


class Detours:
    """Each part's detour. It is found again only under the failures that it relies on."""

    def __init__(self, graph: Graph, tick: Callable[[], None]) -> None:
        self._graph, self._tick = graph, tick
        self._ends = {p: (a, b) for a, out in enumerate(graph.links) for b, p in out.items()}
        self._intact = np.zeros(len(graph.parts))
        self._users: list[list[int]] = [[] for _ in graph.parts]
        for part in range(len(graph.sites), len(graph.parts)):
            used: set[int] = set()
            self._intact[part] = self._detour(part, (), used)
            for other in used:
                self._users[other].append(part)

    def under(self, failure: Failure) -> Floats:
        """Return the detours of the parts after the failure's last."""
        detours = self._intact.copy()
        for part in {x for failed in failure for x in self._users[failed] if x > failure[-1]}:
            detours[part] = self._detour(part, failure)
        return detours

    def _detour(self, part: int, failure: Failure, used: set[int] | None = None) -> float:
        self._tick()
        graph, longest = self._graph, 0.0
        if part < graph.first_node:
            half = graph.latency_ms[part] / 2
            through = dict.fromkeys(self._ends[part], half)
        else:
            links = graph.links[part - graph.first_node].items()
            through = {node: graph.latency_ms[link] for node, link in links}
        ends, halves = list(through), np.array(list(through.values()))
        for place, source in enumerate(ends[:-1], 1):
            routes = graph.search(source, ends[place:], (*failure, part))
            added = routes.latencies_ms - halves[place:] - halves[place - 1]
            longest = added.max(initial=longest, where=added < np.inf)
            if used is not None:
                used.update(routes.used)
        return float(longest)


class Screen:
    """A plan under one failure, and the switches that each further part would take from their
    controller: `_rows[k]` loses it to `_parts[k]`, and goes to the slot `_columns[k]` or to -1.
    """

    def __init__(self, damage: Damage, failure: Failure) -> None:
        self._damage, self._failure = damage, failure
        self._latencies = damage.latencies(failure)
        self._used = cache(lambda site: damage.routes(site, failure).used)
        rows, columns = serving(self._latencies)
        self._serving = np.full(len(self._latencies), -1)
        self._serving[rows] = columns
        self._find_moves(rows, damage.sites[rows, columns])

    def suspects(self, detours: Floats, worst: Callable[[], Floats]) -> Iterator[int]:
        """Yield the later parts that pass `worst()`, a row of the four measures for each part.

        The caller may raise that between two of them. The likeliest come first.
        """
        bounds = np.column_stack(
            [self._latency_bounds() + detours, *self._loads(), self._stranded()]
        )
        bounds[: self._failure[-1] + 1] = 0
        limits = worst() * (1 + _ROUNDING)
        for measure in range(bounds.shape[1]):
            over = np.flatnonzero(bounds[:, measure] > limits[:, measure])
            for part in over[np.argsort(-bounds[over, measure], kind="stable")].tolist():
                limit = limits[part, measure]
                if bounds[part, measure] > limit and (
                    measure or self._slower_than(limit, part, detours[part])
                ):
                    yield part
                    limits = worst() * (1 + _ROUNDING)

    def _find_moves(self, rows: Ints, masters: Ints) -> None:
        damage, first_node = self._damage, self._damage.graph.first_node
        pieces = damage.graph.pieces(self._failure)
        labels, switches, size = pieces.labels, damage.nodes[rows], max(len(damage.nodes), 1)
        cutting, cut = np.nonzero(labels[:, switches] != labels[:, damage.sources[masters]])
        direct = masters, first_node + damage.sources[masters], first_node + switches
        moves = [pieces.parts[cutting] * size + rows[cut], *(part * size + rows for part in direct)]
        self._parts, self._rows = np.divmod(np.unique(np.concatenate(moves)), size)
        sites, parts = damage.sites[self._rows], self._parts[:, None]
        row, at_site = pieces.row[parts], damage.sources[sites]
        alive = (self._latencies[self._rows] < np.inf) & (sites != parts)
        alive &= first_node + at_site != parts
        alive &= labels[row, at_site] == labels[row, damage.nodes[self._rows, None]]
        self._gone = self._parts == first_node + damage.nodes[self._rows]
        self._columns = np.where(alive.any(axis=1) & ~self._gone, alive.argmax(axis=1), -1)

    def _latency_bounds(self) -> Floats:
        rows, kept = np.flatnonzero(self._serving >= 0), self._columns >= 0
        now = self._latencies[rows, self._serving[rows]].max(initial=0)
        bounds = np.full(len(self._damage.parts), now)
        np.maximum.at(bounds, self._parts[kept], self._latencies[self._rows, self._columns][kept])
        return bounds

    def _loads(self) -> tuple[Floats, Floats]:
        """Return the greatest load and overload among the controllers that gain a switch."""
        damage, size, kept = self._damage, len(self._damage.sources), self._columns >= 0
        rows, moving = np.flatnonzero(self._serving >= 0), damage.loads[self._rows]
        before = np.bincount(damage.sites[rows, self._serving[rows]], damage.loads[rows], size)
        left = self._parts * size + damage.sites[self._rows, self._serving[self._rows]]
        joined = (self._parts * size + damage.sites[self._rows, self._columns])[kept]
        changed, which = np.unique(np.concatenate([left, joined]), return_inverse=True)
        parts, sites = np.divmod(changed, size)
        after = before[sites] + np.bincount(which, np.concatenate([-moving, moving[kept]]))
        load, overload = np.zeros((2, len(damage.parts)))
        np.maximum.at(load, parts, after)
        np.maximum.at(overload, parts, after - damage.capacities[sites] * (1 + _ROUNDING))
        return load, overload

    def _stranded(self) -> Floats:
        parts = self._parts[(self._columns < 0) & ~self._gone]
        added: Floats = np.bincount(parts, minlength=len(self._damage.parts)).astype(float)
        return added + self._damage.effect(self._failure).stranded

    def _slower_than(self, limit_ms: float, part: int, detour_ms: float) -> bool:
        """Search anew only from the controllers with a long enough path through the part."""
        damage, columns = self._damage, self._serving.copy()
        own = slice(*np.searchsorted(self._parts, [part, part + 1]))
        columns[self._rows[own]] = self._columns[own]
        rows = np.flatnonzero(columns >= 0)
        before = self._latencies[rows, columns[rows]]
        if before.max(initial=0) > limit_ms:
            return True
        near = rows[before + detour_ms > limit_ms]
        for site in set(damage.sites[near, columns[near]].tolist()):
            if self._used(site).get(part, -np.inf) + detour_ms > limit_ms:
                slot_rows, slot_columns = damage.slots[site]
                latencies = damage.site_latencies(site, (*self._failure, part))
                if (latencies[columns[slot_rows] == slot_columns] > limit_ms).any():
                    return True
        return False
