"""What goes into a comparison, and what comes out."""

import csv
import io
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

from planner.csv_text import spreadsheet_safe
from planner.network.model import Network
from planner.plan import Plan

NOT_APPLICABLE, FAILED_CHECK, NOT_RUN, ERROR = "not applicable", "failed check", "not run", "error"


@dataclass(frozen=True)
class Case:
    """One input to every method. `option` and `value` say where it lies in a sweep."""

    name: str
    source: Network | Plan
    arguments: Mapping[str, Any]
    option: str | None = None
    value: str | None = None


@dataclass(frozen=True)
class Row:
    """What one method made of one case.

    Attributes
    ----------
    option, value
        Where the case lies in a sweep.
    bound, gap
        The method's own bound, and its objective's distance from the best bound of any method, as
        a share of that objective.
    outcome, note
        "plan", or why there is none: "infeasible", "none found", "not applicable", "failed check",
        "error" or "not run", with the message.
    """

    network: str
    option: str | None
    value: str | None
    method: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    optimal: bool = False
    seconds: float | None = None
    outcome: str = NOT_RUN
    note: str | None = None


@dataclass(frozen=True)
class Result:
    """A row with no gap yet. Its bound holds for the case's results with the same `peers`."""

    row: Row
    peers: Hashable = None
    plan: Plan | None = None
    notes: Sequence[str] = ()


def with_gaps(results: Sequence[Result]) -> list[Row]:
    """Return the rows of one case, each with its gap to the best bound."""
    return [replace(result.row, gap=_gap(result, results)) for result in results]


def format_csv(rows: Sequence[Row]) -> str:
    """Return the rows under a header, with an empty cell for what a row lacks."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Row))
    writer.writerows(map(spreadsheet_safe, astuple(row)) for row in rows)
    return text.getvalue()


def _gap(result: Result, results: Sequence[Result]) -> float | None:
    """Measure to the nearest bound, which is the best whether the problem minimises or not."""
    bounds = [x.row.bound for x in results if x.peers == result.peers and x.row.bound is not None]
    if (objective := result.row.objective) is None or not bounds:
        return None
    distance = min(abs(objective - bound) for bound in bounds)
    if objective == 0:
        return None if distance else 0.0
    return round(distance / abs(objective), 9)
