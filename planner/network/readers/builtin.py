"""The networks that the topohub package ships."""

import os
from functools import cache
from pathlib import Path

import topohub

from planner.network.draft import Draft
from planner.network.readers.node_link import read_node_link

_ZOO = "topozoo/"


@cache
def _keys() -> dict[str, str]:
    # topohub has no function that lists its networks.
    root = os.path.join(os.path.dirname(topohub.__file__), "data")
    groups = ((Path(folder).relative_to(root).parts, files) for folder, _, files in os.walk(root))
    keys = (
        "/".join([*group, x[:-5]]) for group, files in groups for x in files if x.endswith(".json")
    )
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


def read_builtin(draft: Draft) -> None:
    """Add the network whose proper name the draft has."""
    read_node_link(topohub.get(_keys()[draft.name]), draft)
    draft.notes.clear()
    if draft.positions and not draft.quantities.latency:  # the same rule as for the Zoo's files
        draft.links = [link._replace(km=None) for link in draft.links]
    elif not draft.positions and draft.name.startswith("sndlib/"):
        draft.note("its positions are those of a drawing, so its lengths are not real ones")
