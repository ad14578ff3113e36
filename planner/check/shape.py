"""Whether a plan's details have the shape of their type. A file's details can hold anything."""

import json
import types
from collections.abc import Container, Iterator, Mapping
from functools import cache
from itertools import chain
from numbers import Integral, Real
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from planner.details import Node

_KINDS: dict[Any, tuple[Any, str]] = {
    str: (str, "text"),
    Node: (str, "the id of a node"),
    bool: (bool, "true or false"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    list: (list | tuple, "a list"),
    dict: (Mapping, "a mapping"),
}
_PATH = list[Node]
_Fault = tuple[str, str]
"""The way down to a value, and what is wrong with it."""


def misshapen(details: Mapping[str, Any], shape: Any, nodes: Container[str]) -> list[str]:
    """Return each place where the details depart from the TypedDict `shape`."""
    return [f"details{where} {what}" for where, what in _faults(details, shape, nodes)]


def _faults(value: Any, shape: Any, nodes: Container[str]) -> Iterator[_Fault]:
    origin, parts = _parts(shape)
    if origin in (Union, types.UnionType):  # always `X | None`
        yield from () if value is None else _faults(value, parts[0], nodes)
    elif origin is Literal:
        if value not in parts:
            yield "", f"must be one of {', '.join(parts)}, not {_shown(value)}"
    elif not isinstance(value, _KINDS[origin][0]) or (type(value) is bool and shape is not bool):
        yield "", f"must be {_KINDS[origin][1]}, not {_shown(value)}"
    elif origin is Node and value not in nodes:
        yield "", f"names {_shown(value)}, which is not the id of a node"
    elif origin is list and not _plainly_nodes(value, parts[0], nodes):
        for place, item in enumerate(value):
            yield from ((f"[{place}]{x}", what) for x, what in _faults(item, parts[0], nodes))
    elif origin is dict:
        yield from _entries(value, shape, nodes)


def _entries(value: Mapping[str, Any], shape: Any, nodes: Container[str]) -> Iterator[_Fault]:
    if is_typeddict(shape):
        shapes = _parts(shape)[1]
        yield from (("", f'has no "{key}"') for key in sorted(shape.__required_keys__ - {*value}))
    else:
        of_keys, of_values = _parts(shape)[1]
        yield from _faults(list(value), list[of_keys], nodes)  # type: ignore[valid-type]
        shapes = dict.fromkeys(value, of_values)
    for key, item in value.items():
        if key in shapes and type(item) is not shapes[key]:
            yield from ((f".{key}{x}", what) for x, what in _faults(item, shapes[key], nodes))


def _plainly_nodes(values: Any, shape: Any, nodes: Container[str]) -> bool:
    """A quick way through paths, of which a plan may hold hundreds of thousands."""
    if shape == _PATH and {*map(type, values)} == {list}:
        values, shape = chain.from_iterable(values), Node
    try:
        return shape is Node and all(map(nodes.__contains__, set(values)))
    except TypeError:  # a list or a mapping among them
        return False


@cache
def _parts(shape: Any) -> tuple[Any, Any]:
    if is_typeddict(shape):
        return dict, get_type_hints(shape, include_extras=True)
    return (shape, ()) if shape in _KINDS else (get_origin(shape), get_args(shape))


def _shown(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 40 else f"{text[:37]}..."
