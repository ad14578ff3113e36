"""Traffic matrices from whatever a caller gives: a model's name, a file, a mapping or an array."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.errors import InputError
from planner.solving import arguments
from planner.solving.arrays import Floats
from planner.traffic.matrix_files import read_matrices
from planner.traffic.node_order import note_array_order
from planner.traffic.routing import Arc, Routing, resolve_pair

Traffic = str | os.PathLike[str] | Mapping[Arc, float] | ArrayLike | None

MODELS = ("gravity", "uniform", "exponential")
_GENERATED = 24
_PEAK = 0.8
_MOST_MBPS = 1e18


def matrices_of(routing: Routing, traffic: Traffic, scale: float = 1, seed: int = 0) -> Floats:
    """Return matrices in Mbit/s, one a row, with nothing from a node to itself."""
    network = routing.network
    scale = arguments.number("the traffic scale", scale, positive=True)
    if traffic is None:
        traffic = "demands" if any(network.demands.values()) else "gravity"
    if isinstance(traffic, str) and traffic in MODELS:
        found = generate(routing, traffic, _GENERATED, seed)
    elif isinstance(traffic, str) and traffic == "demands":
        if not any(network.demands.values()):
            raise InputError(f"{network.name} has no demands; use a file, or {', '.join(MODELS)}")
        found = _at_peak(routing, _from_pairs(routing, network.demands))
    elif isinstance(traffic, str | os.PathLike):
        if not os.path.lexists(traffic):
            raise InputError(f'"{traffic}" is not a file, nor one of demands, {", ".join(MODELS)}')
        found = read_matrices(traffic, network, scaled=scale != 1)
    elif isinstance(traffic, Mapping):
        found = _from_pairs(routing, traffic)
    else:
        found = _from_array(routing.size, traffic)
    found[:, :: routing.size + 1] = 0
    if len(bad := np.argwhere(~((found >= 0) & (found <= _MOST_MBPS / scale)))):
        place, flow = bad[0]
        source, target = map(network.describe, routing.ends(flow))
        raise InputError(
            f"matrix {place + 1} has {found[place, flow]:g} from {source} to {target}; "
            f"traffic must be from 0 to {_MOST_MBPS:g} Mbit/s"
        )
    return found * scale


def history_of(routing: Routing, traffic: Traffic, scale: float, seed: int) -> Floats:
    """Return the matrices that have any traffic, of which there must be one."""
    found = matrices_of(routing, traffic, scale, seed)
    if not isinstance(traffic, str | os.PathLike | Mapping | None):
        note_array_order(routing.network)
    routing.note_speeds()
    if not found.any():
        raise InputError("there is no traffic between two different nodes; give some")
    busy: Floats = found[found.any(axis=1)]
    return busy


def generate(routing: Routing, model: str, count: int, seed: int) -> Floats:
    """Draw matrices that vary round one pattern, with the busiest link 80% full at the peak."""
    random, size = np.random.default_rng(seed), routing.size
    if model == "gravity":
        pattern = np.outer(random.exponential(size=size), random.exponential(size=size)).ravel()
    elif model == "uniform":
        pattern = random.uniform(size=size**2)
    else:
        pattern = random.exponential(size=size**2)
    pattern[:: size + 1] = 0
    return _at_peak(routing, pattern * random.lognormal(sigma=0.25, size=(count, size**2)))


def spread(matrices: Floats, most: int) -> Floats:
    """Return up to `most` matrices, evenly spaced."""
    places = np.linspace(0, len(matrices) - 1, min(most, len(matrices)))
    return matrices.take(places.round().astype(np.intp), axis=0)


def _at_peak(routing: Routing, matrices: Floats) -> Floats:
    peak = max(float(routing.utilisation(matrix).max()) for matrix in matrices)
    return matrices * (_PEAK / (peak or 1))


def _from_pairs(routing: Routing, amounts: Mapping[Any, Any]) -> Floats:
    found = np.zeros((1, routing.size**2))
    for pair, value in amounts.items():
        flow = routing.flow(*resolve_pair(routing.network, pair))
        found[0, flow] += arguments.number(f"the traffic of {pair!r}", value)
    return found


def _from_array(size: int, values: Any) -> Floats:
    try:
        found = np.array(values, dtype=float)
    except (TypeError, ValueError):
        found = np.zeros(0)
    if found.shape[-2:] != (size, size) and found.shape[-1:] != (size**2,):
        raise InputError(f"traffic must be a {size} by {size} matrix of numbers, or a list of them")
    return found.reshape(-1, size**2)
