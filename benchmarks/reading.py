"""Reading: the whole Topology Zoo in both formats, and how the cost grows with a file's size."""

import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import networkx as nx

from benchmarks.data import folder
from benchmarks.formats import NETWORKS, TRAFFIC, line_of, square_side
from benchmarks.runs import main, table
from planner.errors import InputError, InputNote, InputWarning
from planner.export import export
from planner.network.load import load_network
from planner.network.model import Link, Network
from planner.traffic.matrix_files import read_matrices

COPIES = 10
REPEATS = 3


def zoo() -> None:
    """Read every network from GML and GraphML, beside networkx's reader of GML."""
    found: Counter[str] = Counter()
    for path in sorted(folder("zoo").glob("*.gml")):
        (network, asked), other = _read(path), _read(path.with_suffix(".graphml"))
        if (network, asked) != other:
            sys.exit(f"the two formats of {path.stem} differ")
        found["Same from both formats"] += 1
        found["Of those, asked for --link-latency"] += asked
        found["Of those, needed no repair"] += not network.repairs
        try:
            nx.read_gml(path)
        except nx.NetworkXError:
            found["GML that networkx.read_gml refuses"] += 1
    table(["Networks", "Number"], found.items())


def growth() -> None:
    """Read each format at the size of Kdl, or of a day of traffic, and at ten times that."""
    kdl = load_network(folder("zoo") / "Kdl.graphml", unlocated="infer")

    def rows(scratch: Path) -> Iterator[list[object]]:
        for kind in ("graphml", "gml", "geojson", "csv", *NETWORKS, *TRAFFIC):
            readers = [_saved(kdl, n, scratch / f"{n}.{kind}") for n in (1, COPIES)]
            (small_s, small_bytes), (large_s, large_bytes) = map(_cost, readers)
            yield [kind, small_s * 1e3, large_s * 1e3, large_s / small_s, large_bytes / small_bytes]

    with tempfile.TemporaryDirectory() as scratch:
        headings = ["Format", "Usual, ms", "Ten times that, ms", "Ratio of time", "Ratio of memory"]
        table(headings, rows(Path(scratch)))


def _read(path: Path) -> tuple[Network, bool]:
    try:
        return load_network(path), False
    except InputError as error:
        if "--link-latency" not in str(error):
            raise
        return load_network(path, link_latency_ms=1), True


def _chain(network: Network, copies: int) -> Network:
    names = {f"{k}-{node}": node for k in range(copies) for node in network.nodes}
    first = network.nodes[0]
    links = [
        replace(x, a=f"{k}-{x.a}", b=f"{k}-{x.b}") for k in range(copies) for x in network.links
    ]
    links += [Link(f"{k - 1}-{first}", f"{k}-{first}", 1) for k in range(1, copies)]
    labels = {name: network.labels[node] for name, node in names.items()}
    positions = {name: network.positions[node] for name, node in names.items()}
    return Network("chain", tuple(names), tuple(links), labels, positions)


def _saved(kdl: Network, copies: int, path: Path) -> Callable[[], object]:
    network, kind = _chain(kdl, copies), path.suffix[1:]
    if kind in TRAFFIC:
        line = line_of(12 if kind in ("list", "series") else square_side(copies))
        path.write_text(TRAFFIC[kind](copies))
        return lambda: read_matrices(path, line)
    if kind in NETWORKS:
        content = NETWORKS[kind](network, copies)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return lambda: load_network(path)
    if path.suffix == ".gml":
        graph = nx.read_graphml(*export(network, path, kind="graphml"))
        nx.write_gml(graph, path)
        return lambda: load_network(path)
    _, *nodes = export(network, path)
    return lambda: load_network(path, nodes=next(iter(nodes), None))


def _cost(read: Callable[[], object]) -> tuple[float, int]:
    """Return the least processor time, and the peak of memory."""
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        read()
        seconds.append(time.process_time() - started)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


if __name__ == "__main__":
    warnings.simplefilter("ignore", InputWarning)
    warnings.simplefilter("ignore", InputNote)
    main({"zoo": zoo, "growth": growth})
