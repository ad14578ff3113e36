"""Where each node lies on a flat picture."""

import math
from collections.abc import Iterable

from planner.network.geography import place_among_neighbours
from planner.network.model import Network

Point = tuple[float, float]

_LAST_LATITUDE = 85.0  # Mercator's poles are infinitely far away
_STRESS_NODES = 300  # beyond this, Kamada and Kawai's layout takes too long


def is_geographic(network: Network) -> bool:
    """Say whether enough of the nodes have a position to draw the network as a map."""
    return 2 * sum(node in network.positions for node in network.nodes) > len(network.nodes)


def positions(network: Network) -> dict[str, Point]:
    """Return each node's place in a plane with y up and one scale on both axes.

    A geographic network gets Mercator's projection, in degrees of longitude, cut where the
    network is not. Any other gets a layout that is the same each time.

    Examples
    --------
    >>> from planner.network.model import Link
    >>> places = {"Fiji": (178, 0), "Samoa": (-172, 0)}
    >>> sea = Network("sea", ("Fiji", "Samoa"), (Link("Fiji", "Samoa", 6),), positions=places)
    >>> [round(x) for x, _ in positions(sea).values()]
    [178, 188]
    """
    if not is_geographic(network):
        return _laid_out(network)
    places = dict(network.positions)
    if lacking := [node for node in network.nodes if node not in places]:
        ends = [(link.a, link.b) for link in network.links]
        places |= place_among_neighbours(lacking, ends, places)
    west = _western_edge(longitude for longitude, _ in places.values())
    return {
        node: (west + (_wrapped(places[node][0]) - west) % 360, northing(places[node][1]))
        for node in network.nodes
    }


def northing(latitude: float) -> float:
    """Return the y of a latitude."""
    within = max(-_LAST_LATITUDE, min(_LAST_LATITUDE, latitude))
    return math.degrees(math.asinh(math.tan(math.radians(within))))


def _wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180


def _western_edge(longitudes: Iterable[float]) -> float:
    """Return the longitude just east of the widest gap between the nodes."""
    ordered = sorted(map(_wrapped, longitudes))
    before = [ordered[-1] - 360, *ordered[:-1]]
    return max(zip(ordered, before, strict=True), key=lambda pair: pair[0] - pair[1])[0]


def _laid_out(network: Network) -> dict[str, Point]:
    import networkx as nx
    import numpy as np

    graph = nx.Graph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from((link.a, link.b) for link in network.links)
    if len(graph) <= 2:
        return {node: (float(place), 0.0) for node, place in network.index.items()}
    if len(graph) <= _STRESS_NODES:
        found = nx.kamada_kawai_layout(graph)
    else:
        found = nx.spring_layout(graph, seed=0)
    points = np.array([found[node] for node in network.nodes])
    points -= points.mean(axis=0)
    _, _, axes = np.linalg.svd(points, full_matrices=False)  # screens and pages are wide
    turned = points @ axes.T
    return {node: (float(x), float(y)) for node, (x, y) in zip(network.nodes, turned, strict=True)}
