"""The most switches that failures can leave with no controller, for many placements at once."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from planner.network.model import Network
from planner.problems.pareto.pieces import Split, splits
from planner.solving.arrays import Ints
from planner.solving.deadline import Deadline

_Bits = NDArray[np.uint8]
_FIRST_BLOCK = 32
_LARGEST_BLOCK = 1024


class Stranding:
    """A table of the network's splits, in which placements are looked up.

    The largest piece of a split nearly always keeps a controller. So the other pieces, which many
    splits share, are tried by themselves, and a whole split only where its largest piece is empty.
    """

    def __init__(
        self, network: Network, controllers: int, failures: int, deadline: Deadline
    ) -> None:
        size = len(network.nodes)
        # If every controller can fail, no split does more harm than that.
        self._least = size - controllers if failures >= controllers else 0
        hopeless = failures >= controllers or controllers == size
        found = [] if hopeless else splits(network, failures, deadline)
        lesser = list(dict.fromkeys(split[:-1] for split in found))
        whole = [split for split in found if size - split[-1].bit_count() >= controllers]
        self._lesser = [_Block(part, size) for part in _blocks(lesser, _FIRST_BLOCK)]
        self._whole = [
            (_outsiders([split[-1] for split in part], size), _Block(part, size))
            for part in _blocks(whole, _LARGEST_BLOCK // 4)
        ]

    def worst(self, sites: Ints) -> Ints:
        """Return the most switches stranded, for each row of sites."""
        worst = np.full(len(sites), self._least, dtype=np.intp)
        for block in self._lesser:
            rows = np.flatnonzero(worst < block.most)
            if not rows.size:
                break
            worst[rows] = np.maximum(worst[rows], block.worst(sites[rows]))
        for largest, block in self._whole:
            exposed = _empty(largest, sites).any(axis=1)
            if (rows := np.flatnonzero(exposed & (worst < block.most))).size:
                worst[rows] = np.maximum(worst[rows], block.worst(sites[rows]))
        return worst


class _Block:
    """Some splits, the first of which has the most switches."""

    def __init__(self, part: Sequence[Split], size: int) -> None:
        self.most = _switches(part[0])
        places: dict[int, int] = {}
        entries = [
            (piece.bit_count(), row, places.setdefault(piece, len(places)))
            for row, split in enumerate(part)
            for piece in split
        ]
        sizes, rows, columns = np.array(entries, dtype=np.int32).T
        self._sizes = csr_matrix((sizes.astype(np.min_scalar_type(size)), (rows, columns)))
        self._outside = _outsiders(list(places), size)

    def worst(self, sites: Ints) -> Ints:
        bits = np.ascontiguousarray(_empty(self._outside, sites).T)
        empty = np.unpackbits(bits, axis=0, count=self._sizes.shape[1])
        worst: Ints = (self._sizes @ empty).max(axis=0)
        return worst


def _switches(split: Split) -> int:
    return sum(map(int.bit_count, split))


def _blocks(found: list[Split], length: int) -> Iterator[list[Split]]:
    found = sorted(found, key=_switches, reverse=True)
    start = 0
    while start < len(found):
        yield found[start : start + length]
        start, length = start + length, min(2 * length, _LARGEST_BLOCK)


def _outsiders(pieces: list[int], size: int) -> _Bits:
    """Return a row for each node, with a bit set for each piece that the node is outside."""
    data = b"".join(piece.to_bytes((size + 7) // 8, "little") for piece in pieces)
    packed = np.frombuffer(data, dtype=np.uint8).reshape(len(pieces), -1)
    inside = np.unpackbits(packed, axis=1, count=size, bitorder="little")
    return np.ascontiguousarray(np.packbits(inside.T == 0, axis=1))


def _empty(outside: _Bits, sites: Ints) -> _Bits:
    empty: _Bits = outside.take(sites[:, 0], axis=0)
    for column in sites.T[1:]:
        empty &= outside.take(column, axis=0)
    return empty
