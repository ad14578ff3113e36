"""A network from a built-in name or a file."""

import difflib
import math
import os
from pathlib import Path

from planner.errors import InputError
from planner.files import read_text
from planner.network.builtin import builtin_networks, find_builtin, read_builtin
from planner.network.draft import repair
from planner.network.gml import read_gml
from planner.network.graphml import read_graphml
from planner.network.model import Network

SPEED_M_S = 2e8


def load_network(source: str | os.PathLike[str], *, speed_m_s: float = SPEED_M_S) -> Network:
    """Return a built-in network, or read a GraphML or GML file.

    Parameters
    ----------
    source
        A name from `builtin_networks`, or a path.
    speed_m_s
        The speed of signals, which turns great-circle distances into latencies.

    Raises
    ------
    InputError
        If there is no such network, or the file cannot be used.

    Examples
    --------
    >>> sprint = load_network("Sprint")
    >>> len(sprint.nodes), round(sprint.diameter_ms, 1), sprint.describe("3")
    (11, 23.7, 'Seattle (3)')
    """
    if not 1 <= speed_m_s < math.inf:
        raise InputError(f"the speed must be at least 1 m/s, such as 2e8, not {speed_m_s}")
    path = Path(source)
    if not os.path.isfile(path) and (name := find_builtin(os.fspath(source))):
        return repair(read_builtin(name), speed_m_s)
    if not os.path.lexists(path):
        raise InputError(f'no network or file "{source}"; {_suggest(os.fspath(source))}')
    text = read_text(path)
    reader = read_graphml if text.lstrip().startswith("<") else read_gml
    try:
        return repair(reader(text, path.stem), speed_m_s)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _suggest(name: str) -> str:
    known = {builtin.casefold(): builtin for builtin in builtin_networks()}
    near = difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.75)
    near = near or [key for key in known if key.endswith(f"/{name.casefold()}")]
    return f'did you mean "{known[near[0]]}"?' if near else "`wanhelm networks` lists the names"
