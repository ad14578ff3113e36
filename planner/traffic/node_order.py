"""Which node a traffic file means by a name, a number, or a place in a row."""

import re
from collections.abc import Sequence

from planner.errors import InputError
from planner.network.model import Network
from planner.notes import note
from planner.reading.headings import is_moment
from planner.reading.quantities import is_number
from planner.wording import some

_SHOWN = 30
_NUMBERED = re.compile(r"(\D{0,12}?)[(\[]?(\d{1,6})\D{1,6}(\d{1,6})[)\]]?")
_BETWEEN = re.compile(r"\s*(?:-+>|=>|\u2192|>)\s*|\s+to\s+|_to_|\s*[-_,:;|/]\s*|\s+")


class NodeOrder:
    """Finds nodes, each as its place in `network.nodes`, and words how it did so in `notes`.

    With `scaled`, the user has given the factor that makes the file's numbers Mbit/s.
    """

    def __init__(self, network: Network, *, scaled: bool = False) -> None:
        self.network, self.size, self.scaled = network, len(network.nodes), scaled
        self.notes: dict[str, None] = {}
        self._counted = any(
            {*network.nodes} == {str(k + first) for k in range(self.size)} for first in (0, 1)
        )
        nodes = sorted(network.nodes, key=int) if self._counted else network.nodes
        self._order = [network.index[node] for node in nodes]

    def by_position(self, first: int | None = None) -> list[int]:
        """Return the nodes in the order of a file that does not name them."""
        names = [self.network.describe(self.network.nodes[place]) for place in self._order]
        how = "by id" if self._counted else "as the network lists them"
        counting = "" if first is None else f", counting from {first}"
        self.notes[
            f"took the nodes to be in this order, {how}{counting}: {some(names, _SHOWN)}; "
            "for another order, name the nodes in the file"
        ] = None
        return self._order

    def place(self, name: str) -> int:
        """Return the node with this id or label."""
        return self.network.index[self.network.resolve(name)]

    def knows(self, name: str) -> bool:
        """Tell an id or a label."""
        return self.network.knows(name)

    def heading(self, cells: Sequence[str]) -> list[int] | None:
        """Return the nodes that head these columns, by name or else by counting."""
        if all(map(self.knows, cells)):
            return [self.place(cell) for cell in cells]
        return self.by_position() if len(cells) == self.size and is_run(cells) else None

    def numbered(self, names: set[str], *, positions: bool = False) -> dict[str, int] | None:
        """Return the nodes that numbers stand for, if they are positions and not ids."""
        if not names or not all(x.isascii() and x.isdecimal() and len(x) < 9 for x in names):
            return None
        if not positions and any(node.isdecimal() for node in self.network.nodes):
            return None
        first = 0 if min(map(int, names)) == 0 else 1
        if max(map(int, names)) - first >= self.size:
            return None
        order = self.by_position(first)
        return {name: order[int(name) - first] for name in names}

    def pairs(self, headings: Sequence[str]) -> list[tuple[int, int]]:
        """Return the pair that each heading names, as ``Oslo->Bergen`` and ``OD_1-2`` do."""
        named = [self._pair(heading) for heading in headings]
        if all(named):
            return [pair for pair in named if pair]
        numbered = [match for x in headings if (match := _NUMBERED.fullmatch(x))]
        if len(numbered) < len(headings):
            raise InputError(f'the column "{headings[named.index(None)]}" does not name two nodes')
        ends = {end for match in numbered for end in match.groups()[1:]}
        if not (places := self.numbered(ends, positions=True)):
            most = max(map(int, ends))
            raise InputError(f"a column is for node {most}, but there are {self.size} nodes")
        return [(places[match[2]], places[match[3]]) for match in numbered]

    def is_pair(self, heading: str) -> bool:
        """Tell a heading that names two nodes, or has two numbers."""
        numbered = (
            _NUMBERED.fullmatch(heading) and not is_number(heading) and not is_moment(heading)
        )
        return bool(not self.knows(heading) and (numbered or self._pair(heading)))

    def _pair(self, heading: str) -> tuple[int, int] | None:
        text = heading[:200].strip("()[]")
        splits = ((text[: x.start()], text[x.end() :]) for x in _BETWEEN.finditer(text))
        names = ([end.strip("'\"") for end in ends] for ends in splits)
        found = {
            (self.place(a), self.place(b)) for a, b in names if self.knows(a) and self.knows(b)
        }
        return found.pop() if len(found) == 1 else None


def note_array_order(network: Network) -> None:
    """Say how an array is read, where the ids suggest another order than `network.nodes`."""
    if NodeOrder(network).by_position() != list(range(len(network.nodes))):
        note(
            f"took the traffic to be in the order of network.nodes: {some(network.nodes, _SHOWN)}; "
            "for another order, pass a mapping by (source, target)"
        )


def is_run(cells: Sequence[str]) -> bool:
    """Tell cells that count from 0 or from 1."""
    try:
        return (
            len(cells) > 1
            and float(cells[0]) in (0, 1)
            and all(float(x) == float(cells[0]) + k for k, x in enumerate(cells))
        )
    except ValueError:
        return False
