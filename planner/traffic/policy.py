"""A neural network that scores flows, and its file."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.files import read_text, write_atomically
from planner.network.model import Network
from planner.reading.documents import parse_json
from planner.solving.arrays import Floats, Ints
from planner.traffic.routing import Routing

FORMAT = 1
FEATURES = 6
_LARGEST_WEIGHT = 1e6


def names_of(network: Network) -> tuple[str, ...]:
    """Name the nodes by their labels, since unrelated networks number their nodes alike."""
    return tuple(network.labels.get(node, node) for node in network.nodes)


def features(routing: Routing, matrix: Floats) -> Floats:
    """Describe each flow, whatever the unit of traffic. Saved policies depend on these columns."""
    flows, used = routing.flows, routing.utilisation(matrix)
    used = used / (used.max() or 1)
    size = matrix[flows] / (matrix.max() or 1)
    hops = (routing.ecmp @ np.ones(len(used)))[flows]
    busiest, mean = routing.busiest_on_route(used)[flows], (routing.ecmp @ used)[flows] / hops
    columns = np.log10(size + 1e-4) / 2 + 1, np.sqrt(size), busiest**4, mean, hops / hops.max()
    return np.column_stack([*columns, np.ones(len(flows))])


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A trained way to choose critical flows on one network.

    A flow scores `tanh(features @ hidden) @ output`, plus a `bias` of its own.
    """

    nodes: tuple[str, ...]
    hidden: Floats
    output: Floats
    bias: Floats
    steps: int = 0

    def __repr__(self) -> str:
        return f"<Policy for {len(self.nodes)} nodes, trained for {self.steps} steps>"

    def scores(self, inputs: Floats) -> Floats:
        """Return each flow's score, from its features."""
        found: Floats = np.tanh(inputs @ self.hidden) @ self.output + self.bias
        return found

    def ranking(self, routing: Routing, matrix: Floats) -> Ints:
        """Rank the flows of a matrix, the most critical first."""
        if self.nodes != names_of(routing.network):
            raise InputError(
                f"the policy was trained on other nodes than those of {routing.network.name}; "
                f"make one with `wanhelm train`"
            )
        flows, scores = routing.flows, self.scores(features(routing, matrix))
        return flows[np.lexsort((-scores, matrix[flows] == 0))]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy as JSON."""
        data = {"format": FORMAT, "kind": "policy", "nodes": self.nodes, "steps": self.steps}
        data |= {name: getattr(self, name).tolist() for name in ("hidden", "output", "bias")}
        write_atomically(Path(path), json.dumps(data) + "\n")


def load_policy(path: str | os.PathLike[str]) -> Policy:
    """Undo `Policy.save`."""
    text = read_text(Path(path))
    try:
        return _policy_of(parse_json(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _policy_of(data: object) -> Policy:
    if not isinstance(data, dict) or data.get("kind") != "policy":
        raise InputError("this is not a policy; make one with `wanhelm train`")
    if type(data.get("format")) is int and data["format"] > FORMAT:
        raise InputError(f"the policy has format {data['format']}; upgrade wanhelm to open it")
    damaged = InputError("the policy is damaged; make another with `wanhelm train`")
    try:
        nodes, steps = tuple(map(str, data["nodes"])), int(data["steps"])
        arrays = [np.array(data[name], dtype=float) for name in ("hidden", "output", "bias")]
        width = len(arrays[1])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise damaged from None
    shapes = [(FEATURES, width), (width,), (len(nodes) * (len(nodes) - 1),)]
    sound = all((np.abs(array) <= _LARGEST_WEIGHT).all() for array in arrays)
    if data.get("format") != FORMAT or [array.shape for array in arrays] != shapes or not sound:
        raise damaged
    return Policy(nodes, arrays[0], arrays[1], arrays[2], steps)
