"""Each limit is met with a clear refusal, in a process that has little memory and time."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from planner.reading import limits
from tests.planner.reading.test_tables import workbook

ROOT = Path(__file__).parents[3]
HEADER = "source,target,latency_ms\n"
LAUGHS = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
ALIASES = "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 10}]\n" for k in range(9))


def altered_workbook(change):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([["source", "target"], ["a", "b"]]))) as sound,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as altered,
    ):
        for name in sound.namelist():
            part = sound.read(name)
            altered.writestr(name, change(part) if "sheet2" in name else part)
    return out.getvalue()


def matlab(matrix):
    savemat(out := io.BytesIO(), {"topology": matrix}, do_compression=True)
    return out.getvalue()


def nodes(number):
    return "graph [" + "".join(f"node [ id {k} ]" for k in range(number)) + "]"


FILES = {
    "bomb.gz": (lambda: gzip.compress(bytes(1 << 20)) * 4096, "over 32 MiB"),
    "nodes.gml": (lambda: nodes(limits.MOST_NODES + 1), "over 10,000 nodes"),
    "keys.gml": (lambda: "graph [" + "a 1 " * limits.MOST_ITEMS + "b 1]", "over 1,000,000 keys"),
    "deep.gml": (lambda: "graph [" * 100_000, "over 100 levels"),
    "deep.xml": (lambda: "<a>" * 100_000, "over 100 levels"),
    "deep.json": (lambda: "[" * 100_000, "over 100 levels"),
    "less-deep.json": (lambda: "[" * 101 + "]" * 101, "over 100 levels"),
    "deep.yaml": (lambda: "- " * 100_000, "over 100 levels"),
    "wide.xml": (lambda: "<a>" + "<b/>" * limits.MOST_ITEMS, "over 1,000,000 XML elements"),
    "wide.json": (lambda: "[" + "[]," * limits.MOST_JSON_VALUES, "over 3,000,000 JSON values"),
    "long.yaml": (lambda: "a" * (limits.MOST_YAML_CHARACTERS + 1), "over 1,000,000 characters"),
    "aliases.yaml": (lambda: "a0: &a0 x\n" + ALIASES, "over 100,000 values"),
    "laughs.xml": (lambda: f'<!DOCTYPE a [<!ENTITY e0 "x">{LAUGHS}]><a>&e9;</a>', "entities"),
    "links.csv": (lambda: HEADER + "a,b,1\n" * (limits.MOST_LINKS + 1), "over 200,000 rows"),
    "bare.txt": (lambda: "a b 1\n" * (limits.MOST_LINKS + 1), "over 200,000 links"),
    "spaces.txt": (lambda: ("1 " * 10_000 + "\n") * 1001, "over 10,000,000 cells"),
    "sites.csv": (
        lambda: "id,lat,lon\n" + "".join(f"{k},1,{k / 10}\n" for k in range(700)),
        "over 200,000 links",
    ),
    "nodes.graph": (
        lambda: "NODES 20000\nlabel x y\n" + "a 1 1\n" * 20_000,
        "over 10,000 nodes",
    ),
    "deep.mn": (lambda: '{"switches": [], "links": ' + "[" * 200 + "]" * 200 + "}", "100 levels"),
    "bomb.mat": (lambda: matlab(np.zeros((2100, 2100))), "bytes unpacked"),
    "sparse.mat": (lambda: matlab(sparse.csc_matrix((9000, 9000))), "over 10,000,000 cells"),
    "links.mat": (lambda: matlab(np.ones((700, 700))), "over 200,000 links"),
    "links.intra": (lambda: "a b 1\n" * (limits.MOST_LINKS + 1), "over 200,000 links"),
    "rows.csv": (lambda: HEADER + "\n" * limits.MOST_ROWS, "over 1,048,576 rows"),
    "cells.csv": (lambda: HEADER + "," * limits.MOST_CELLS, "over 10,000,000 cells"),
    "bomb.xlsx": (lambda: altered_workbook(lambda _: bytes(limits.MOST_BYTES)), "bytes unpacked"),
    "laughs.xlsx": (lambda: altered_workbook(lambda x: LAUGHS.encode() + x), "entities"),
    "rows.xlsx": (
        lambda: altered_workbook(lambda x: x.replace(b'<row r="2"', b'<row r="2000000000"')),
        "over 1,048,576 rows",
    ),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in FILES.items():
        content = make()
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with (folder / "huge.csv").open("wb") as huge:
        huge.truncate(8 << 30)
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("capped.py"), "huge.csv", *FILES],
        cwd=folder,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(map(json.loads, done.stdout.splitlines()))


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(refusals, name):
    assert name in refusals[name] and FILES[name][1] in refusals[name]


def test_a_huge_file_is_not_read_to_its_end(refusals):
    assert "over 32 MiB" in refusals["huge.csv"]


def test_the_manual_states_each_limit():
    manual = (ROOT / "docs/reference/tables.md").read_text()
    stated = {k: f"{v:,}" for k, v in vars(limits).items() if k.startswith("MOST_")}
    stated["MOST_BYTES"] = f"{limits.MOST_BYTES >> 20} MiB"
    assert [name for name, value in stated.items() if f"| {value} |" not in manual] == []
