"""A comparison's file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.files import require_place, write_atomically
from planner.notes import collected
from wanhelm.comparison.journal import Journal
from wanhelm.comparison.rows import NOT_RUN, Row, format_csv


def require_output(path: Path | None) -> Path | None:
    """Fail before the work, not after it."""
    require_place(path)
    if path and path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"cannot tell the format of {path}; end its name in .csv or .json")
    return path


def format_json(
    rows: Sequence[Row], interrupted: bool = False, live: Sequence[Mapping[str, Any]] = ()
) -> str:
    """Return the rows as one object."""
    data = {"rows": [asdict(row) for row in rows], "interrupted": interrupted}
    data |= {"notes": notes} if (notes := collected()) else {}
    return json.dumps(data | ({"live": live} if live else {}), indent=2) + "\n"


def save_rows(
    path: Path,
    rows: Sequence[Row],
    journal: Journal | None,
    interrupted: bool = False,
    live: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Write the file, and drop the journal unless runs are left to do."""
    as_csv = path.suffix.lower() == ".csv"
    write_atomically(path, format_csv(rows) if as_csv else format_json(rows, interrupted, live))
    if journal and not interrupted and all(row.outcome != NOT_RUN for row in rows):
        journal.close()
