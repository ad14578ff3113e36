"""A number for each node, such as its load: from one number, a mapping or a CSV file."""

import csv
import io
import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

from planner.errors import InputError
from planner.files import read_text
from planner.network.model import Network


def resolve_load(
    network: Network, load: float | Mapping[str, float], what: str = "load"
) -> dict[str, float]:
    """Return each node's value by id, from one for all or one for each id or label."""
    if not isinstance(load, Mapping):
        return dict.fromkeys(network.nodes, _amount(f"the {what}", load))
    found: dict[str, float] = {}
    for name, value in load.items():
        _add(found, network, str(name), value, what)
    if missing := [node for node in network.nodes if node not in found]:
        more = f" or {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(f"no {what} is given for {network.describe(missing[0])}{more}")
    return {node: found[node] for node in network.nodes}


def read_loads(
    path: str | os.PathLike[str], network: Network, what: str = "load", *, whole: bool = True
) -> dict[str, float]:
    """Read a ``node,load`` CSV file, in which the header is optional.

    `what` names the second column. With `whole`, every node must have a row.
    """
    found: dict[str, float] = {}
    rows = csv.reader(io.StringIO(read_text(Path(path))), skipinitialspace=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            header = not found and [cell.lower() for cell in cells] == ["node", what]
            if header or not any(cells):
                continue
            if len(cells) != 2:
                raise InputError(f"expected two columns, node and {what}, with a comma between")
            _add(found, network, cells[0], _number_or_text(cells[1]), what)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path} line {rows.line_num}: {error}") from None
    try:
        return resolve_load(network, found, what) if whole else found
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _add(found: dict[str, float], network: Network, name: str, value: object, what: str) -> None:
    node = network.resolve(name)
    if node in found:
        raise InputError(f"{network.describe(node)} has a {what} already")
    found[node] = _amount(f"the {what} of {network.describe(node)}", value)


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _amount(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)
