"""The networks that the topohub package ships."""

import math
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import topohub

from planner.network.draft import Draft, great_circle_km

_ZOO = "topozoo/"


@cache
def _keys() -> dict[str, str]:
    # topohub has no function that lists its networks.
    folder = Path(str(resources.files("topohub"))) / "data"
    keys = (path.relative_to(folder).as_posix()[:-5] for path in folder.rglob("*.json"))
    ordered = sorted(keys, key=lambda key: (not key.startswith(_ZOO), key.casefold()))
    return {key.removeprefix(_ZOO): key for key in ordered}


def builtin_networks() -> list[str]:
    """List the built-in names: the Topology Zoo's first, then those with a group's prefix.

    Examples
    --------
    >>> {"Sprint", "sndlib/geant"} <= set(builtin_networks())
    True
    """
    return list(_keys())


def find_builtin(name: str) -> str | None:
    """Return a built-in network's proper name, whatever the letter case of `name`."""
    wanted = name.casefold().removeprefix(_ZOO)
    return next((known for known in _keys() if known.casefold() == wanted), None)


def read_builtin(name: str) -> Draft:
    """Return the network of this proper name."""
    data = topohub.get(_keys()[name])
    geographic = "/" not in name or _is_geographic(data)
    draft = Draft(name)
    for node in data["nodes"]:
        lon, lat = node["pos"] if geographic else (None, None)
        draft.add_node(str(node["id"]), node.get("name"), lon, lat)
    for edge in data["edges"]:
        km = None if geographic else edge["dist"]
        draft.links.append((str(edge["source"]), str(edge["target"]), km))
    return draft


def _is_geographic(data: dict[str, Any]) -> bool:
    """Tell degrees from points on a drawing, by whether they give the links their lengths."""
    positions = {node["id"]: node["pos"] for node in data["nodes"]}
    if any(abs(lon) > 360 or abs(lat) > 90 for lon, lat in positions.values()):
        return False
    edges = data["edges"]
    on_globe = sum(great_circle_km(positions[e["source"]], positions[e["target"]]) for e in edges)
    return math.isclose(on_globe, sum(edge["dist"] for edge in edges), rel_tol=0.02)
