"""The types of controller on offer: the paper's, a table's, or a caller's own."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from planner.errors import InputError
from planner.solving import arguments
from planner.tables import Row, read_table

Catalogue = str | os.PathLike[str] | Sequence[Mapping[str, Any]]

_COLUMNS = ("name", "capacity", "price", "stock")
_CAPACITIES = (3000.0, 4800.0, 6600.0, 7800.0)
_PRICES = {"cost-1": (0.85, 1.76, 2.97, 4.43), "cost-2": (1.85, 3.06, 4.57, 6.43)}
_SUMS = ("total", "totals", "subtotal", "grand total", "sum")
_STOCK = 10
_MOST_TYPES = 100


@dataclass(frozen=True)
class ControllerType:
    """Packet-ins a second, the price of one, and how many there are, or None for no limit."""

    name: str
    capacity: float
    price: float
    stock: int | None


def resolve_catalogue(catalogue: Catalogue, stock: int | None = None) -> list[ControllerType]:
    """Return the types of a built-in name, a file or a list. `stock` replaces each type's.

    Examples
    --------
    >>> resolve_catalogue("cost-2", stock=3)[0]
    ControllerType(name='type-1', capacity=3000.0, price=1.85, stock=3)
    """
    if isinstance(catalogue, str) and catalogue.casefold() in _PRICES:
        pairs = enumerate(zip(_CAPACITIES, _PRICES[catalogue.casefold()], strict=True), 1)
        types = [ControllerType(f"type-{k}", *pair, _STOCK) for k, pair in pairs]
    elif isinstance(catalogue, str | os.PathLike):
        types = _read(catalogue)
    else:
        types = _listed(catalogue)
    if stock is None:
        return types
    return [replace(kind, stock=arguments.whole("the stock", stock, least=0)) for kind in types]


def _read(path: str | os.PathLike[str]) -> list[ControllerType]:
    if not os.path.lexists(path):
        raise InputError(
            f'the catalogue "{path}" is neither a file nor built in ({", ".join(_PRICES)})'
        )
    types: list[ControllerType] = []
    # The stock column is required, or one under another heading would pass for no limit.
    for row in read_table(path, _COLUMNS):
        with row:
            if row["name"].casefold().rstrip(":") in _SUMS:
                raise InputError(f'"{row["name"]}" looks like a sum, not a type; delete this row')
            _add(types, row["name"], row.number("capacity"), row.number("price"), _stock(row))
    if not types:
        raise InputError(f"{path} lists no type of controller; add a row below its header")
    return types


def _stock(row: Row) -> float | None:
    if (row.get("stock") or "unlimited").casefold() == "unlimited":
        return None
    return row.number("stock")


def _listed(entries: object) -> list[ControllerType]:
    if not isinstance(entries, Sequence) or not entries:
        raise InputError(
            f"a catalogue is a built-in name, a file or a list of types, not {entries!r}"
        )
    types: list[ControllerType] = []
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping) or {*entry, "stock"} != set(_COLUMNS):
            raise InputError(
                f"type {number} of the catalogue must be a mapping of name, capacity, price and "
                f"optionally stock, not {entry!r}"
            )
        _add(types, *map(entry.get, _COLUMNS))
    return types


def _add(
    types: list[ControllerType], name: object, capacity: object, price: object, stock: object
) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"the name of a type must be some text, not {name!r}")
    if any(kind.name == name for kind in types):
        raise InputError(f'the type "{name}" is listed twice; give each its own name')
    if len(types) == _MOST_TYPES:
        raise InputError(f"a catalogue may list at most {_MOST_TYPES} types")
    if isinstance(stock, float) and stock.is_integer():
        stock = int(stock)
    types.append(
        ControllerType(
            name,
            arguments.number(f'the capacity of "{name}"', capacity, positive=True),
            arguments.number(f'the price of "{name}"', price),
            None if stock is None else arguments.whole(f'the stock of "{name}"', stock, least=0),
        )
    )
