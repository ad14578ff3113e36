import openpyxl
import pytest

from planner.errors import InputError
from planner.problems.cost.catalogue import ControllerType, resolve_catalogue

HEADER = "name,capacity,price,stock\n"
PLAIN = HEADER + "Größe S,900,0.85,\nlarge,3000,2.5,1\n"
TYPES = [ControllerType("Größe S", 900, 0.85, None), ControllerType("large", 3000, 2.5, 1)]


def test_the_papers_catalogues():
    first, second = resolve_catalogue("cost-1"), resolve_catalogue("Cost-2", stock=3)
    assert [kind.capacity for kind in first + second] == [3000, 4800, 6600, 7800] * 2
    assert [kind.price for kind in first] == [0.85, 1.76, 2.97, 4.43]
    assert [kind.price for kind in second] == [1.85, 3.06, 4.57, 6.43]
    assert [kind.stock for kind in first + second] == [10] * 4 + [3] * 4


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        f"Our controllers\n\n{PLAIN}\n,,,\n".encode(),
        (
            " Stock , PRICE,Name,Capacity,Notes\n"
            'Unlimited,.85, Größe S ,9e2,old\n1.0,2.50,large,"3,000"'
        ).encode(),
    ],
)
def test_awkward_files(tmp_path, data):
    (path := tmp_path / "types.csv").write_bytes(data)
    assert resolve_catalogue(path) == resolve_catalogue(str(path)) == TYPES


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER.strip().split(","), *(list(vars(kind).values()) for kind in TYPES)):
        book.active.append(row)
    book.save(tmp_path / "types.xlsx")
    assert resolve_catalogue(tmp_path / "types.xlsx") == TYPES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "lists no type"),
        ("name,capacity,price,quantity\na,1,1,1\n", "needs a header with .* stock"),
        (HEADER + "a,0,1,1\n", 'line 2: the capacity of "a" must be .* above 0'),
        (HEADER + "a,1,-1,1\n", "line 2: the price must be"),
        (HEADER + "a,1,1,1\nTotal,1,1,1\n", 'line 3: "Total" looks like a sum'),
        (HEADER + "a,1,,1\n", "line 2: the price is empty"),
        (HEADER + "a,1,1,1.5\n", 'line 2: the stock of "a" must be a whole number'),
        (HEADER + "a,1,1,1\na,2,2,2\n", 'line 3: the type "a" is listed twice'),
        (HEADER + "".join(f"t{k},1,1,1\n" for k in range(101)), "at most 100 types"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (path := tmp_path / "types.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        resolve_catalogue(path)


@pytest.mark.parametrize(
    ("catalogue", "message"),
    [
        ("cost-3", r"neither a file nor built in \(cost-1, cost-2\)"),
        ([], "a list of types"),
        ({"name": "a", "capacity": 1, "price": 1}, "a list of types"),
        ([{"name": "a", "capacity": 1}], "type 1 of the catalogue"),
        ([{"name": "a", "capacity": 1, "price": 1, "stok": 1}], "type 1 of the catalogue"),
        ([{"name": 5, "capacity": 1, "price": 1}], "must be some text"),
    ],
)
def test_bad_catalogues(catalogue, message):
    with pytest.raises(InputError, match=message):
        resolve_catalogue(catalogue)
