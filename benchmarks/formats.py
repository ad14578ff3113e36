"""Networks and traffic of any size, in the formats that wanhelm reads and does not write."""

import io
import json
import math
from collections.abc import Callable, Mapping
from itertools import pairwise, permutations

import numpy as np
import openpyxl
from scipy.io import savemat

from planner.network.model import Link, Network
from planner.solving.arrays import Floats

_DAY = 96  # matrices, one each quarter of an hour


def square_side(copies: int) -> int:
    """Return the nodes of a file that has an entry for every pair."""
    return round(50 * math.sqrt(copies))


def line_of(size: int) -> Network:
    """Return a line of nodes that count from 0."""
    nodes = tuple(map(str, range(size)))
    return Network("line", nodes, tuple(Link(a, b, 1) for a, b in pairwise(nodes)))


def _square(copies: int) -> Floats:
    places = np.arange(square_side(copies), dtype=float)
    return np.abs(places[:, None] - places)


def _counted(network: Network, _: int) -> str:
    links = (f"{x.a} {x.b} {x.latency_ms}" for x in network.links)
    return "\n".join([f"{len(network.nodes)} {len(network.links)}", *links])


def _repetita(network: Network, _: int) -> str:
    nodes = (f"{node} {lon} {lat}" for node, (lon, lat) in network.positions.items())
    links = (f"e {network.index[x.a]} {network.index[x.b]} 1 1000 500" for x in network.links)
    edges = f"EDGES {len(network.links)}\nlabel src dest weight bw delay"
    return "\n".join([f"NODES {len(network.nodes)}\nlabel x y", *nodes, edges, *links])


def _miniedit(network: Network, _: int) -> str:
    links = [{"src": x.a, "dest": x.b, "opts": {"delay": "2ms"}} for x in network.links]
    switches = [{"opts": {"hostname": node}} for node in network.nodes]
    return json.dumps({"switches": switches, "links": links})


def _netjson(network: Network, _: int) -> str:
    nodes = [{"id": n, "location": {"lng": x, "lat": y}} for n, (x, y) in network.positions.items()]
    links = [{"source": x.a, "target": x.b, "cost": 1} for x in network.links]
    return json.dumps({"type": "NetworkGraph", "nodes": nodes, "links": links})


def _lines(network: Network, _: int) -> str:
    points = [[k / 100, 50] for k in range(len(network.nodes))]
    lines = [{"geometry": {"type": "LineString", "coordinates": x}} for x in pairwise(points)]
    return json.dumps({"type": "FeatureCollection", "features": lines})


def _workbook(network: Network, _: int) -> bytes:
    book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
    nodes = [("id", "lon", "lat"), *((node, *at) for node, at in network.positions.items())]
    for rows in (nodes, [("from", "to"), *((x.a, x.b) for x in network.links)]):
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def _poco(_: Network, copies: int) -> bytes:
    savemat(out := io.BytesIO(), {"topology": _square(copies)}, do_compression=True)
    return out.getvalue()


def _pairs(start: str, line: str, size: int) -> str:
    return start + "".join(line.format(*pair) for pair in permutations(range(size), 2))


NETWORKS: Mapping[str, Callable[[Network, int], str | bytes]] = {
    "counted": _counted,
    "repetita": _repetita,
    "miniedit": _miniedit,
    "netjson": _netjson,
    "lines": _lines,
    "workbook": _workbook,
    "poco": _poco,
    "matrix": lambda _, n: "\n".join(",".join(map(str, row)) for row in _square(n)),
    "sites": lambda _, n: (
        "id,lat,lon\n" + "".join(f"{k},50,{k / 10}\n" for k in range(square_side(n)))
    ),
}
TRAFFIC: Mapping[str, Callable[[int], str]] = {
    "list": lambda n: (
        "time,src,dst,kbps\n" + "".join(_pairs("", f"{t},{{}},{{}},5\n", 12) for t in range(24 * n))
    ),
    "series": lambda n: _pairs("time", ",OD_{}-{}", 12) + ("\n09:00" + ",5.5" * 132) * _DAY * n,
    "demands": lambda n: _pairs(
        f"DEMANDS {square_side(n) * (square_side(n) - 1)}\nlabel src dest bw\n",
        "d {} {} 5\n",
        square_side(n),
    ),
    "sndlib": lambda n: (
        _pairs(
            "<network><nodes>"
            + "".join(f'<node id="{k}"/>' for k in range(square_side(n)))
            + "</nodes><demands>",
            "<demand><source>{}</source><target>{}</target><demandValue>5</demandValue></demand>",
            square_side(n),
        )
        + "</demands></network>"
    ),
}
