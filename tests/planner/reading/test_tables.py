"""Tables as people save them give the clean file's values, or a message that names the cause."""

import csv
import gzip
import io
import unicodedata

import openpyxl
import pytest

from planner.errors import InputError, InputWarning
from planner.loads import read_loads
from planner.network.load import load_network
from planner.network.model import Link, Network
from planner.problems.median.planning import place_median

LABELS = {"0": "Zürich", "1": "São Paulo", "2": "Washington, DC"}
LINE = Network("line", tuple(LABELS), (Link("0", "1", 1), Link("1", "2", 1)), LABELS)
LOADS = [["node", "load"], ["Zürich", 1200], ["São Paulo", 350.5], ["Washington, DC", 7]]
LINKS = [["source", "target", "km"], ["Zürich", "1", 9620.5], ["1", "Washington, DC", 7630]]
NODES = [
    ["id", "label", "latitude", "longitude"],
    [0, "Zürich", 47.37, 8.54],
    [1, "São Paulo", -23.55, -46.63],
    [2, "Washington, DC", 38.91, -77.04],
]


def text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def each_cell(rows, kind, change):
    return [[change(x) if isinstance(x, kind) else x for x in row] for row in rows]


def commas(rows):
    return each_cell(rows, float, lambda x: str(x).replace(".", ","))


WAYS = {
    "mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16, no mark": lambda rows: text(rows).encode("utf-16-be"),
    "code page": lambda rows: text(rows).encode("cp1252"),
    "loose accents": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "old mac": lambda rows: text(rows, lineterminator="\r"),
    "semicolons": lambda rows: text(rows, delimiter=";"),
    "named delimiter": lambda rows: "sep=;\n" + text(rows, delimiter=";"),
    "decimal commas": lambda rows: text(commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: text(commas(rows)),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "capitals": lambda rows: text([[x.upper() for x in rows[0]], *rows[1:]]),
    "spaces": lambda rows: text(each_cell(rows, object, " {}\u00a0".format)),
    "pasted": lambda rows: text(each_cell(rows, object, "{}\u200b".format)),
    "columns reversed": lambda rows: text(row[::-1] for row in rows),
    "more columns": lambda rows: text(["", *row, "two\nlines, 1.5"] for row in rows),
    "title": lambda rows: text([["Backbone figures 2024"], [], *rows]),
    "empty rows": lambda rows: text(x for row in rows for x in (row, [], ["", "", ""])),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": lambda rows: workbook([["Read me"]], [["Title"], [], *rows]),
}
each_way = pytest.mark.parametrize("way", WAYS.values(), ids=list(WAYS))


@pytest.fixture
def saved(tmp_path):
    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@each_way
def test_loads_however_saved(saved, way):
    assert read_loads(saved(way(LOADS)), LINE) == {"0": 1200, "1": 350.5, "2": 7}


@each_way
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_links_and_nodes_however_saved_give_the_same_plan(saved, way):
    clean = load_network(saved(text(LINKS)), nodes=saved(text(NODES), "n.csv"))
    network = load_network(saved(way(LINKS)), nodes=saved(way(NODES), "n.csv"))
    assert network == clean
    assert network.links == (Link("0", "1", 48.1025), Link("1", "2", 38.15))
    assert (network.labels, network.positions["1"]) == (LABELS, (-46.63, -23.55))
    assert place_median(network, controllers=1).controllers == ("1",)


@pytest.mark.parametrize(
    ("page", "label"), [("cp1250", "Łódź"), ("cp1251", "Москва"), ("cp932", "東京")]
)
@pytest.mark.filterwarnings("error")
def test_the_networks_own_labels_tell_the_code_page(saved, page, label):
    pair = Network("pair", ("0", "1"), (Link("0", "1", 1),), {"0": label})
    assert read_loads(saved(f"{label};1\n1;2".encode(page)), pair) == {"0": 1, "1": 2}


def test_one_byte_of_a_code_page_does_not_spoil_a_utf8_file(saved):
    with pytest.warns(InputWarning, match='if "Zürich" is misspelt'):
        network = load_network(saved("from,to,ms\nŁódź,".encode() + b"Z\xfcrich,1"))
    assert network.nodes == ("Łódź", "Zürich")


def test_a_guessed_code_page_is_reported(saved):
    with pytest.warns(InputWarning, match='Windows-1252; if "£ód.*" is misspelt'):
        load_network(saved("source,target,ms\nŁódź,b,1".encode("cp1250")))


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("0;1.200\n1;2,5\n2;3", 1200),
        ('0,"1,200"\n1,2.5\n2,3', 1200),
        ("0;1 200,5\n1;2\n2;3", 1200.5),
        ("0,1.234\n1,2\n2,3", 1.234),
        ("0\t1.200\n1\t2.000\n2\t3.000", 1.2),
        ("0;1,2E+03\n1;2\n2;3", 1200),
        ("id,name,load\n0,zürich,5\n1,unknown,2\n2,,3", 5),
        (workbook([[0, 1.234], [1, 2], [2, 3]]), 1.234),
    ],
    ids=range(8),
)
def test_the_rest_of_a_table_settles_a_number(saved, content, first):
    assert read_loads(saved(content), LINE)["0"] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\nSao Paolo,2", 'line 2: no node "Sao Paolo" in line; did you mean "São Paulo"'),
        ("0,1\nzürich,2", "line 2: .* has a load already"),
        ("0,1\n1,1", "no load is given for Washington, DC"),
        ("0,1\n1,-2", "line 2: .* at least 0"),
        ("node,load\n0,many", 'line 2: .* not "many"'),
        ("node,load\n0,nan", 'line 2: .* not "nan"'),
        ("node,load\n0,", "line 2: the load is empty"),
        ("0;1.200\n1;350", 'line 1: "1.200" could mean 1200 or 1.2'),
        ("0\t1.234\n1\t350", 'line 1: "1.234" could mean'),
        ("0,1.200\n1,350", 'line 1: "1.200" could mean'),
        ('0,"1,200"\n1,350', 'line 1: "1,200" could mean'),
        ("node;load;version\n0;1.200;2.5", 'line 2: "1.200" could mean'),
        ("node,load\n0,1,5", "line 2: 3 cells, where the table has 2"),
        ("node,load,Load\n0,1,5", "line 1: two columns"),
        ("Loads\nnode,laod\n0,1", 'columns node, load; line 2 has "node", "laod"'),
        ("id,site,load\n0,São Paulo,1", "line 2: its columns name both Zürich .* and São Paulo"),
        ('node,load\n"0,1\n"1,2\n2,3', "line 2: a quotation mark is not closed"),
        ('node,load\n0,1\n1,"2\n', "line 3: a quotation mark is not closed"),
        ("", "no rows"),
        (b"node,load\n0\0,1\n1,2\n2,3\n", "not text"),
        (b"\x89PNG\r\n\0\0\xff", "not text"),
        (b"\xd0\xcf\x11\xe0 an old xls", "save it as CSV"),
        (workbook(LOADS, LOADS), "2 sheets"),
        (workbook(LOADS[1:], LOADS[1:]), "2 sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_doubtful_table_names_its_line(saved, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read_loads(saved(content), LINE)


def test_a_load_for_a_dropped_node_says_that_it_was_dropped(saved):
    with pytest.warns(InputWarning):
        network = load_network(saved("source,target,ms\na,b,1\nb,c,1\nx,y,1", "links.csv"))
    with pytest.raises(InputError, match=r'no node "x".*dropped 2 nodes outside'):
        read_loads(saved("a,1\nx,1"), network)
