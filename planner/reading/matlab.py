"""The matrices and the lists of names in a MATLAB file of level 5, which `save -v7` writes.

SciPy's reader unpacks and nests without a limit, so the little that is needed is read here.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.reading.limits import MOST_BYTES, MOST_CELLS, MOST_ITEMS, require

_NUMBERS = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4"), 1))
_NUMBERS |= {9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _PACKED, _UTF8, _UTF16 = 14, 15, 16, 17
_CELL, _CHAR, _SPARSE, _DOUBLE = 1, 4, 5, 6


def parse_matlab(data: bytes) -> dict[str, Any]:
    """Return each variable that is a matrix of numbers or a list of texts, by its name."""
    if not data.startswith(b"MATLAB 5"):
        raise InputError("it is a MATLAB 7.3 file; save it again with save(FILE, '-v7')")
    order, found, room, cells = "<" if data[126:128] == b"IM" else ">", {}, MOST_BYTES, 0
    try:
        for element in _elements(memoryview(data)[128:], order):
            kind, body = element
            if kind == _PACKED:
                unpacked = zlib.decompressobj().decompress(body, room + 1)
                room -= len(unpacked)
                require(MOST_BYTES - room, MOST_BYTES, "bytes unpacked")
                kind, body = next(_elements(memoryview(unpacked), order))
            if kind == _MATRIX:
                name, value = _variable(body, order)
                require(cells := cells + getattr(value, "size", 0), MOST_CELLS, "cells")
                found[name] = value
    except InputError:
        raise
    except (LookupError, StopIteration, TypeError, ValueError, struct.error, zlib.error):
        raise InputError("it is a damaged MATLAB file; it may have been cut short") from None
    return {name: value for name, value in found.items() if value is not None}


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = seen = 0
    while at < len(data):
        require(seen := seen + 1, MOST_ITEMS, "elements")
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag's space
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _PACKED else -size % 8)


def _variable(body: memoryview, order: str, *, nested: bool = False) -> tuple[str, Any]:
    parts = _elements(body, order)

    def numbers() -> Any:
        kind, data = next(parts)
        return np.frombuffer(data, order + _NUMBERS[kind])

    kind = int(numbers()[0]) & 0xFF
    if kind > 15:  # an object, which has no shape
        return "", None
    shape, name = numbers().tolist(), bytes(next(parts)[1]).decode("latin-1")
    if len(shape) != 2 or min(shape) < 0:
        return name, None
    require(max(*shape, shape[0] * shape[1]), MOST_CELLS, "cells")
    if kind == _CELL and not nested:
        texts = [_variable(x, order, nested=True)[1] if len(x) else None for _, x in parts]
        return name, [x[0] if isinstance(x, list) and x else "" for x in texts]
    if kind == _CHAR:
        coding, data = next(parts)
        wide = "utf-16-le" if order == "<" else "utf-16-be"
        text = bytes(data).decode(wide if coding in (4, _UTF16) else "utf-8", "replace")
        return name, [text[row :: shape[0]].strip() for row in range(min(shape[0], len(text)))]
    if kind == _SPARSE and not nested:
        rows, starts, values, matrix = numbers(), numbers(), numbers(), np.zeros(shape)
        for column, (a, b) in zip(range(shape[1]), pairwise(starts), strict=True):
            matrix[rows[a:b], column] = values[a:b]
        return name, matrix
    if kind >= _DOUBLE and not nested:
        return name, numbers().astype(float).reshape(shape, order="F")
    return name, None
