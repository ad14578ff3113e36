"""However a tool writes traffic, it reads as the clean file does."""

import io
import itertools
import tarfile

import numpy as np
import pytest

from planner.errors import InputError
from planner.network.model import Link, Network
from planner.notes import collecting
from planner.traffic.matrices import history_of
from planner.traffic.routing import Routing
from tests.planner.network.variations import NAMES, saved, table
from tests.planner.reading.test_tables import workbook

FIRST = np.array([[0, 1, 500, 0], [2, 0, 3, 0], [0, 0, 0, 4.5], [0, 100, 0, 0]])
BOTH = np.array([FIRST, FIRST.T * 2])
PAIRS = list(itertools.product(range(4), repeat=2))
DISTINCT = list(itertools.permutations(range(4), 2))


def routing(ids):
    """Return a line whose nodes are listed out of the order of their ids."""
    nodes = tuple(str(ids[k]) for k in (0, 1, 3, 2)) if ids != NAMES else tuple(NAMES)
    links = tuple(Link(a, b, 1, 1000) for a, b in itertools.pairwise(nodes))
    return Routing.of(Network("line", nodes, links, dict(zip(map(str, ids), NAMES, strict=True))))


def listed(header, line, matrices=BOTH, factor=1):
    return header + "".join(
        line.format(t=t, a=NAMES[i], b=NAMES[j], i=i, j=j, x=f"{x[i, j] * factor:.12g}") + "\n"
        for t, x in enumerate(matrices)
        for i, j in PAIRS
        if x[i, j]
    )


def series(heading, pairs=PAIRS, corner=None, time="", mark=","):
    names = [
        heading.format(
            a=NAMES[i], b=NAMES[j], i=i, j=j, m=i + 1, n=j + 1, k=4 * i + j, c=4 * i + j + 1
        )
        for i, j in pairs
    ]
    lines = [[*[corner] * (corner is not None), *names]] if heading else []
    for t, x in enumerate(BOTH):
        lines.append([*[time.format(t=t)] * bool(time), *(f"{x[pair]:g}" for pair in pairs)])
    return "".join(mark.join(line) + "\n" for line in lines)


def sndlib(matrix, unit="MBITPERSEC", factor=1):
    nodes = "".join(f'<node id="{name}"/>' for name in NAMES)
    start = f"<network><meta><unit>{unit}</unit></meta><nodes>{nodes}</nodes><demands>"
    demand = (
        "<demand><source>{a}</source><target>{b}</target><demandValue>{x}</demandValue></demand>"
    )
    return listed(start, demand, [matrix], factor) + "</demands></network>"


def native(unit, factor):
    nodes = "".join(f"  {name} ( 1.5 2.5 )\n" for name in NAMES)
    start = f"?SNDlib native format\nMETA (\n unit = {unit}\n)\n"
    start += f"NODES (\n{nodes})\nLINKS (\n)\nDEMANDS (\n"
    return listed(start, "  {a}_{b} ( {a} {b} ) 1 {x} UNLIMITED", [FIRST], factor) + ")\n"


def archive():
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as packed:
        for name, matrix in (("tm/10.xml", BOTH[1]), ("tm/9.xml", BOTH[0])):
            member, data = tarfile.TarInfo(name), sndlib(matrix).encode()
            member.size = len(data)
            packed.addfile(member, io.BytesIO(data))
    return out.getvalue()


def demands(line, header="label src dest bw"):
    return listed(f"DEMANDS 6\n{header}\n", line, [FIRST], 1000)


BARE = table(FIRST, above=False, beside=False)
ONE = {
    "order": [
        BARE,
        saved(np.savetxt, FIRST, header="Mbit/s"),
        "0,1,2,3\n" + BARE,
        ",0,1,2,3\n" + "".join(f"{k},{x}\n" for k, x in enumerate(BARE.split())),
        ",1,2,3,4\n" + "".join(f"{k},{x}\n" for k, x in enumerate(BARE.split(), 1)),
        table(FIRST, mark=" "),
        table(FIRST, beside=False),
        table(FIRST, above=False),
        workbook(FIRST.tolist()),
    ],
    "units": [
        listed("src,dst,Traffic (kbit/s)\n", "{a},{b},{x}", [FIRST], 1e3),
        listed("Origin;Destination;demand_gbps\n", "{a};{b};{x}", [FIRST], 1e-3),
        listed("from to volume unit\n", "{a} {b} {x} kbps", [FIRST], 1e3),
        listed("id,source,target,rate\n", "{i},{a},{b},{x} MB/s", [FIRST], 1 / 8),
        listed("", "{a} {b} {x}", [FIRST]),
        table(FIRST * 1e6, "bit/s", form="{:.0f}"),
    ],
    "SNDlib and TOTEM": [
        sndlib(FIRST),
        sndlib(FIRST, "KBITPERSEC", 1e3),
        native("MBITPERSEC", 1),
        native("GBITPERSEC", 1e-3),
        listed(
            "<TrafficMatrixFile><IntraTM>",
            '<src id="{a}"><dst id="{b}">{x}</dst></src>',
            [FIRST],
            1e3,
        )
        + "</IntraTM></TrafficMatrixFile>",
    ],
    "REPETITA": [
        demands("demand_{i}{j} {i} {j} {x}"),
        demands("d\t{i}\t{j}\t{x}\r"),
        demands("d {j} {i} {x}.0", "label dest src bw"),
        "# gravity model\n" + demands("d  {i}  {j}  {x}\n"),
        demands("d {i} {j} {x}").replace("S 6", "S 7").replace("2 500000", "2 1000\nd 0 2 499000"),
    ],
}
TWO = {
    "times": [
        listed("Date,Hour,src,dst,mbps\n", "2024-05-01,{t},{a},{b},{x}"),
        listed("source,target,mbps,Time (UTC)\n", "{a},{b},{x},2024-05-01T09:0{t}:00Z"),
        listed("epoch,source,target,mbps\n", "170000000{t},{a},{b},{x}"),
        listed("Zeit;source;target;mbps\n", "0{t}.05.2024 09:00;{a};{b};{x}"),
        listed("interval_start\tsource\ttarget\tmbps\n", "9:0{t} AM\t{a}\t{b}\t{x}"),
        listed("time,source,target,mbps\n", "09:0{t},{a},{b},{x}").replace("09:00", "9:00:00", 2),
        listed("", "09:0{t},{a},{b},{x}"),
        table(BOTH[0], "09:00") + table(BOTH[1], "09:05"),
        archive(),
    ],
    "series": [
        series("OD_{m}-{n}", corner="time", time="2004-03-01 00:0{t}"),
        series("OD_{i}-{j}", DISTINCT[::-1]),
        series("{a}->{b}", DISTINCT, "", "{t}"),
        series("{a}_{b}", corner="Zeit", time="09:0{t}", mark=";"),
        series('"({i}, {j})"'),
        series("OD_{m}-{n}", corner="t", time="{t}") + "Total" + ",9" * 16,
        series("{a}>{b}").replace("\n", ",ok\n").replace("\n", "\n" + "Mbps," * 16 + "\n", 1),
        series("{k}.0"),
        series("{k}", corner="", time="{t}"),
        series("{c}"),
        series("V{c}", mark=" "),
        series("", time="170000000{t}"),
        series("", DISTINCT),
    ],
}
CASES = {
    f"{kind} {k}": (content, wanted)
    for kinds, wanted in ((ONE, BOTH[:1]), (TWO, BOTH))
    for kind, contents in kinds.items()
    for k, content in enumerate(contents)
}


@pytest.fixture
def read(tmp_path):
    def run(content, ids=NAMES, scale=1):
        path = tmp_path / "tm"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        line = routing(ids)
        order = [line.network.index[line.network.resolve(name)] for name in NAMES]
        return history_of(line, path, scale, 0).reshape(-1, 4, 4)[:, order][:, :, order]

    return run


@pytest.mark.parametrize(("content", "wanted"), CASES.values(), ids=list(CASES))
def test_traffic_however_written_and_however_the_nodes_are_numbered(read, content, wanted):
    for ids in (NAMES, range(4), range(1, 5)):
        assert read(content, ids) == pytest.approx(wanted), ids


def test_a_folder_is_a_series(read, tmp_path):
    (tmp_path / "tm").mkdir()
    for name, content in {"t9": sndlib(BOTH[0]), "t10": sndlib(BOTH[1]), "README": "Hi"}.items():
        (tmp_path / "tm" / name).write_text(content)
    assert read(None) == pytest.approx(BOTH)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BARE, "as the network lists them: Alby, Brun, Cove, Dale;"),
        (BARE, "its numbers to be in Mbit/s; if not, give --traffic-scale"),
        (series("OD_{m}-{n}"), "counting from 1: Alby"),
        (listed("src,dst,mbps,run\n", "{a},{b},{x},{i}", [FIRST]), 'ignored "run"'),
        (listed("src,dst,mbps\n", "{i},{j},{x}", [FIRST]), "counting from 0: Alby"),
    ],
    ids=range(5),
)
def test_what_is_assumed_is_named(read, content, words):
    with collecting() as notes:
        read(content)
    assert words in "; ".join(notes)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (listed("src,dst,bytes\n", "{a},{b},{x}", [FIRST]), "an amount, not a rate"),
        (listed("src,dst,in_kbps,out_kbps\n", "{a},{b},{x},1"), 'any of "in_kbps", "out_kbps"'),
        (series("OD_{m}-{n}").replace("4-4", "4-5"), "for node 5, but there are 4"),
        (series("{a}>{b}").replace("Dale>Cove", "Dael>Cove"), '"Dael>Cove" does not name two'),
        (demands("d {i} {j} {x}").replace("d 3", "d 4"), "line 8: no node 4; they are 0 to 3"),
    ],
    ids=range(5),
)
def test_what_cannot_be_told_is_refused_with_its_cause(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)
