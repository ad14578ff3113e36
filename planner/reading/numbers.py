"""Numbers as people write them, with a decimal point or comma and marks between thousands."""

import math
import re
from collections.abc import Iterable

from planner.errors import InputError

_SPACED = re.compile("[-+]?\\d{1,3}([ \u00a0\u202f\u2009'\u2019]\\d{3})+([.,]\\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PATTERNS = {
    point: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d+)(\{point}\d*)?|\{point}\d+)([eE][-+]?\d+)?"
    )
    for point, group in (".,", ",.")
}


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """Return the mark that a table's numbers show it uses: `usual` if none does, None if both."""
    marks: set[str] = set()
    for cell in map(_tidy, cells):
        if "," in cell or "." in cell:
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            marks.update(fitting if len(fitting) == 1 else ())
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = None) -> float | None:
    """Return a finite number, or None if the text is none. `mark` settles one such as 1,234.

    Examples
    --------
    >>> parse_number("1,5"), parse_number("1.234,5"), parse_number("1,234", "."), parse_number("x")
    (1.5, 1234.5, 1234.0, None)
    """
    text = _tidy(text)
    if _EITHER_WAY.fullmatch(text):
        if mark is None:
            whole, fraction = re.split("[.,]", text)
            raise InputError(
                f'"{text}" could mean {whole}{fraction} or {whole}.{fraction}0; write one of those'
            )
    else:
        mark = next((mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)
        if mark is None:
            return None
    value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def _tidy(text: str) -> str:
    text = text.strip().replace("\u2212", "-")
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text
