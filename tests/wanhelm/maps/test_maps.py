import math
from dataclasses import replace
from itertools import combinations

import pytest
from matplotlib.path import Path

from planner.network.load import load_network
from planner.network.model import Link, Network
from wanhelm.maps import land as shores
from wanhelm.maps.layout import northing, positions
from wanhelm.maps.palette import site_style


def chain(*places):
    nodes = tuple(map(str, range(len(places))))
    links = tuple(Link(nodes[i], nodes[i + 1], 1) for i in range(len(nodes) - 1))
    known = {node: place for node, place in zip(nodes, places, strict=True) if place}
    return Network("chain", nodes, links, positions=known)


def covers(polygons, longitude, latitude):
    return any(Path(ring).contains_point((longitude, northing(latitude))) for ring in polygons)


def test_north_is_up_and_a_square_stays_square():
    corner, east, north = positions(chain((10, 60), (10.2, 60), (10, 60.1))).values()
    assert north[1] - corner[1] == pytest.approx(east[0] - corner[0], rel=0.01)


def test_a_pacific_network_stays_in_one_piece_with_its_land():
    network = chain((139.7, 35.7), (-157.9, 21.3), (-122.4, 37.8))
    assert [round(x) for x, _ in positions(network).values()] == [140, 202, 238]
    land = shores.land(network)
    assert covers(land, 360 - 105, 40) and covers(land, 135, -25) and not covers(land, 180, 30)


def test_a_pole_and_a_node_without_a_position_get_a_place():
    found = positions(chain((0, 0), None, (20, 0), (20, 90)))
    assert found["1"] == pytest.approx((10, 0)) and math.isfinite(found["3"][1])


@pytest.mark.parametrize("size", [1, 2, 3, 30])
def test_without_positions_nodes_lie_apart_the_same_each_time_and_on_no_land(size):
    network = chain(*[None] * size)
    found = positions(network)
    assert found == positions(replace(network)) and len(found) == size
    assert all(math.dist(a, b) > 0.01 for a, b in combinations(found.values(), 2))
    assert shores.land(network) == []


def test_land_and_lakes_lie_where_they_should():
    network = load_network("Sprint")
    land, lakes = shores.land(network), shores.lakes(network)
    assert covers(land, -105, 40) and not covers(land, -90, 25)
    assert covers(lakes, -87.5, 47.6) and not covers(lakes, -105, 40)


def test_a_small_country_gets_fine_shores():
    land = shores.land(chain((12.57, 55.68), (10.2, 56.15)))
    assert covers(land, 10.4, 55.3) and not covers(land, 11.3, 56.4)


def test_no_land_without_the_package(monkeypatch):
    monkeypatch.setattr(shores, "find_spec", lambda _: None)
    assert shores.land(load_network("Sprint")) == []


def test_sites_look_different():
    assert len({site_style(index) for index in range(42)}) == 42
    assert [len(set(part)) for part in zip(*map(site_style, range(6)), strict=True)] == [6, 6]
