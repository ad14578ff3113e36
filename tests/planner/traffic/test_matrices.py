import gzip

import numpy as np
import pytest

from planner.errors import InputError
from planner.network.model import Link, Network
from planner.traffic.matrices import MODELS, history_of, matrices_of
from planner.traffic.routing import Routing
from tests.planner.solving.networks import built_in

LINE = Routing.of(
    Network("line", tuple("abc"), (Link("a", "b", 1), Link("b", "c", 1)), labels={"a": "Zürich"})
)
ONE = [0, 1250.5, 2, 0, 0, 4, 5, 0, 0]
OTHER = [0, 0, 0, 7, 0, 0, 0, 0, 0]
LIST = "source,target,mbps\nZürich,b,1250.5\na,c,2\nb,c,4\nc,a,5\n"


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "tm").write_bytes(content.encode() if isinstance(content, str) else content)
        return matrices_of(LINE, tmp_path / "tm").tolist()

    return run


@pytest.mark.parametrize(
    "content",
    [
        LIST,
        LIST.encode("utf-16"),
        "Peak hour\n\n" + LIST.replace("source,target,mbps", "From,To,Demand"),
        LIST.replace(",", ";").replace(".", ",").encode("cp1252"),
        ",c,Zürich,b\nb,4,,-\na,2,0,1250.5\nc,0,5\n",
        "Peak hour,,,\n\nnode,a,b,c\na,0,1250.5,2\nb,0,0,4\nc,5,0,0\n",
        "9,1250.5,2\n0,9,4\n5,0,9\n",
        "2024\n0,1250.5,2\n0,0,4\n5,0,0\n",
        "0\t1250,5\t2\r\n0\t0\t4\r\n5\t0\t0\r\n",
        "# Mbit/s\n0 1250.5 2\n0   0 4\n5 0 0\n",
    ],
)
def test_one_matrix_in_every_form(read, content):
    assert read(content) == [ONE]


@pytest.mark.parametrize(
    "content",
    [
        "time,source,target,mbps\n9:00,a,b,1250.5\n10:00,b,a,7\n9:00,a,c,2\n9:00,b,c,4\n9:00,c,a,5",
        "0,1250.5,2,0,0,4,5,0,0\n0,0,0,7,0,0,0,0,0\n",
        gzip.compress(b"0 1.2505e3 2 0 0 4 5 0 0 \n0 0 0 7 0 0 0 0 0 \n", mtime=0),
        "0 1250.5 2\n0 0 4\n5 0 0\n\n0 0 0\n7 0 0\n0 0 0\n",
    ],
)
def test_a_series_in_every_form(read, content):
    assert read(content) == [ONE, OTHER]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "not traffic for 3 nodes"),
        ("1 2\n3 4\n", "not traffic for 3 nodes"),
        (LIST + "a,b,1\n", "line 6: this pair is listed twice"),
        (LIST + "a,Zurch,1\n", 'line 6: no node "Zurch"'),
        (LIST + "b,a,-1\n", "line 6: the mbps must be a number of at least 0"),
        ("time,source,target,mbps\n1,a,b,1\n,b,a,1\n", "line 3: the time is empty"),
        (",a,a,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "line 1: a node heads two columns"),
        (",a,b,c\na,0,1,1\na,1,0,1\nc,1,1,0\n", "line 3: each node needs one row"),
        ("0 1 1 1 0 1 1 1 0\n0 1 1 1\n", "line 2: 4 numbers, where the first line has 9"),
        ("0,1,1\n1,0\n1,1,0\n", "line 2: 2 numbers"),
        ("0 1 1\n1 0 n/a\n1 1 0\n", 'line 2: column 3 must be a number of at least 0, not "n/a"'),
        ("0 1 1\n1 0 1\n", "2 rows of numbers; each matrix needs 3"),
        ("0 1 1\n1 0 nan\n1 1 0\n", "matrix 1 has nan from b to c"),
    ],
)
def test_bad_files_are_explained(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_arrays_and_mappings_are_scaled_and_left_alone():
    square = np.ones((3, 3))
    assert matrices_of(LINE, square, 2).tolist() == [[0, 2, 2, 2, 0, 2, 2, 2, 0]]
    assert square.all()
    assert matrices_of(LINE, {("b", "Zürich"): 7}).tolist() == [OTHER]
    assert history_of(LINE, [ONE, [0] * 9, OTHER], 1, 0).tolist() == [ONE, OTHER]


@pytest.mark.parametrize(
    ("traffic", "words"),
    [
        ("gravty", "not a file, nor one of"),
        ("demands", "has no demands"),
        ([[1, 2], [3]], "3 by 3"),
        (np.eye(3), "no traffic"),
        (-np.ones((3, 3)), "has -1 from Zürich"),
        ({"ab": 1}, "expected a pair"),
    ],
)
def test_bad_traffic_is_explained(traffic, words):
    with pytest.raises(InputError, match=words):
        history_of(LINE, traffic, 1, 0)


@pytest.mark.parametrize("model", MODELS)
def test_models_repeat_by_seed_and_peak_at_four_fifths(model):
    first, again, other = (matrices_of(LINE, model, seed=seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
    assert max(LINE.utilisation(matrix).max() for matrix in first) == pytest.approx(0.8)


def test_a_network_with_demands_uses_them_in_proportion():
    routing = Routing.of(network := built_in("sndlib/abilene"))
    (matrix,) = matrices_of(routing, None)
    factors = [matrix[routing.flow(*pair)] / x for pair, x in network.demands.items() if x]
    assert len(factors) > 100 and min(factors) == pytest.approx(max(factors))
