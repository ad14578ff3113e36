"""A network or a plan in the formats of other tools."""

import os
from pathlib import Path

from planner.errors import InputError
from planner.export.documents import geojson, graphml, link_table, node_table
from planner.export.mininet_topology import mininet_topology
from planner.files import require_place, write_atomically
from planner.network.model import Network
from planner.plan import Plan

WRITERS = {"graphml": graphml, "geojson": geojson, "csv": link_table, "mininet": mininet_topology}
_SUFFIXES = {".graphml": "graphml", ".geojson": "geojson", ".csv": "csv", ".py": "mininet"}


def export(
    subject: Network | Plan, path: str | os.PathLike[str], *, kind: str | None = None
) -> list[Path]:
    """Write a network or a plan for another tool, and return the files written.

    Parameters
    ----------
    path
        Where to write. With CSV this gets the links, and ``NAME.nodes.csv`` beside it the nodes.
    kind
        ``graphml``, ``geojson``, ``csv`` or ``mininet``. By default the path's ending tells.

    Raises
    ------
    InputError
        If the format is unknown, or a file cannot be written.
    """
    target = Path(path)
    kind = (kind or _SUFFIXES.get(target.suffix.lower(), "")).lower()
    if kind not in WRITERS:
        raise InputError(
            f"choose one of the formats {', '.join(WRITERS)}, "
            f"or a file that ends in one of {', '.join(_SUFFIXES)}"
        )
    require_place(target)
    texts = {target: WRITERS[kind](subject)}
    if kind == "csv" and (target.is_file() or not target.exists()):
        require_place(beside := target.with_name(f"{target.stem}.nodes.csv"))
        texts[beside] = node_table(subject)
    for file, text in texts.items():
        # Excel takes a CSV file with no mark to be in a code page.
        write_atomically(file, "\ufeff" + text if kind == "csv" and not text.isascii() else text)
    return list(texts)
