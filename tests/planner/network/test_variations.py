"""However a tool writes a network, it reads as the clean file does."""

import itertools

import pytest

from planner.errors import InputError
from planner.network.geography import great_circle_km
from planner.network.load import load_network
from tests.planner.network import variations
from tests.planner.network.variations import RING, rows


def each(kinds):
    cases = {f"{kind} {k}": x for kind, cases in kinds.items() for k, x in enumerate(cases)}
    return pytest.mark.parametrize("case", cases.values(), ids=list(cases))


@pytest.fixture
def read(tmp_path):
    def load(case):
        content, options = case if isinstance(case, tuple) else (case, {})
        (tmp_path / "net").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_network(tmp_path / "net", **options)

    return load


def assert_ring(network, latencies):
    """The latencies differ, so those that meet at each node tell the wiring."""
    found = sorted(sorted(ms.values()) for ms in network.neighbours.values())
    wanted = sorted(sorted(pair) for pair in itertools.pairwise([latencies[-1], *latencies]))
    assert found == [pytest.approx(pair) for pair in wanted]


@each(variations.TIMED)
def test_latencies(read, case):
    assert_ring(read(case), [ms for *_, ms in RING])


@each({"places": variations.TIMED["places in a list"]})
def test_places_in_a_list_join_the_right_nodes(read, case):
    network = read(case)
    assert all(network.neighbours[network.nodes[a]][network.nodes[b]] == x for a, b, x in RING)


@each(variations.PLACED)
def test_positions(read, case):
    network = read(case)
    assert_ring(network, [km / 200 for km in variations.KM])
    assert sorted(network.positions.values()) == sorted(variations.POINTS)


@each({"sites": variations.SITES_ONLY})
def test_sites_without_links(read, case):
    network, pairs = read(case), itertools.combinations(variations.POINTS, 2)
    assert list(network.labels.values()) == variations.NAMES
    assert [x.latency_ms * 200 for x in network.links] == pytest.approx(
        [great_circle_km(*pair) for pair in pairs]
    )


@each(variations.SPEEDS)
def test_speeds(read, case):
    assert [link.capacity_mbps for link in read(case).links] == pytest.approx([100] * 4)


def test_a_bent_line_is_measured_along_its_bends(read):
    network = read(variations.features([("LineString", variations.POINTS[:3], {})]))
    assert network.diameter_ms == pytest.approx(sum(variations.KM[:2]) / 200)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (rows("source,target,ms,km,loss,id\n", "{a},{b},{x},7,0.1,{i}"), '"km", "loss"; to use'),
        (
            rows("source,target,km,weights,US,bytes\n", "{a},{b},{x},1,1,1"),
            '"weights", "US", "bytes"',
        ),
        (rows("source,target,ms,Speed (MB/s)\n", "{a},{b},{x},1"), "to be in MB/s; if not"),
        (rows("source,target,ms,SPEED (MB/S)\n", "{a},{b},{x},1"), "to be in Mbit/s; if not"),
        (rows("source,target,ms\nAlby,Brun,9\n", "{a},{b},{x}"), "--repeated median|first|last"),
        (rows("source,target,ms\nAlby,Eden,\n", "{a},{b},{x}"), "Alby to Eden (line 2)"),
        ((variations.table(variations.matrix() > 0, ""), {"link_latency_ms": 1}), "each 1 to mean"),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore:.*has LOST")
def test_what_is_left_out_or_assumed_is_named(read, case, words):
    assert words in "; ".join(read(case).repairs)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (rows("4 9 2\n", "{m} {n} {x}"), 'counts "4 9 2", but .* 4 links; it may have been cut'),
        (rows("", "{a} {b} {x} 100"), '"column 3", "column 4".*--latency-from 3:UNIT'),
        (rows("4 4\n", "{m} {n} {x}", 200), "too large for ms.*--latency-from 3:km"),
        ("Alby,50,4\nBrun,51,6\n", "name, latitude and longitude"),
        (variations.table(variations.matrix(), "Mbps"), "give it as --traffic"),
        (variations.repetita()[:-26], "EDGES are 1 short"),
        (variations.TIMED["MATLAB"][0][:-9], "damaged MATLAB"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (rows("source,target,delay,delay_unit\n", "{a},{b},{x},ticks"), '"ticks" is not a unit'),
        ((variations.graphml(), {"latency_from": "dely"}), 'no link has the "dely".*latency_ms'),
        ((variations.graphml(), {"latency_from": "latency_ms:yd"}), 'the unit "yd"; use ns'),
        ((variations.graphml(), {"repeated": "mean"}), "one of parallel, median"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2 1\n", "Pajek.*read_pajek"),
        ("c road\np sp 2 1\na 1 2 7\n", "DIMACS"),
        ("NAME: x\nNODE_COORD_SECTION\n1 2 3\n", "TSPLIB"),
        ("// links\nstrict digraph {\na -> b\n}", "DOT"),
        ("1 2 3 4\n2 3 4\n3 4\n", "adjacency list"),
        ("<kml><Document/></kml>", "KML.*GeoJSON"),
    ],
    ids=range(18),
)
def test_what_cannot_be_told_is_refused_with_its_cause(read, case, words):
    with pytest.raises(InputError, match=words):
        read(case)
