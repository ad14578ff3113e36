"""Several methods on the same cases, under one time limit."""

import csv
import importlib
import io
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

from planner.csv_text import spreadsheet_safe
from planner.errors import CheckError, InfeasibleError, InputError, NoneFoundError
from planner.network.model import Network
from planner.plan import Plan

NOT_APPLICABLE, FAILED_CHECK, NOT_RUN = "not applicable", "failed check", "not run"
_OUTCOMES = {
    InfeasibleError: "infeasible",
    NoneFoundError: "none found",
    InputError: NOT_APPLICABLE,
    CheckError: FAILED_CHECK,
}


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
    """What one method made of one case."""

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


def compare_methods(
    solver: Callable[..., Plan],
    cases: Sequence[Case],
    methods: Sequence[str],
    *,
    time_limit_s: float,
    seed: int,
    watching: Callable[[], AbstractContextManager[Any]],
    on_plans: Callable[[Case, list[Plan]], None] = lambda *_: None,
) -> tuple[list[Row], bool]:
    """Return a row for each case and method, and whether Ctrl-C cut the list short.

    Each run has an equal share of the time that is left, inside a `watching()` whose value says
    whether it was `interrupted`. At the end `on_plans` gets each case that has any.
    """
    end = time.perf_counter() + time_limit_s
    runs_left = len(cases) * len(methods)
    groups: list[list[tuple[Row, Plan | None]]] = []
    interrupted = False
    try:
        for case in cases:
            groups.append(group := [])
            if time.perf_counter() < end:
                _warm_up(case)
            for method in methods:
                share_s = (end - time.perf_counter()) / runs_left
                runs_left -= 1
                with watching() as watch:
                    group.append(_run(solver, case, method, share_s, seed))
                if watch.interrupted:
                    group[-1] = (replace(group[-1][0], note="ended by Ctrl-C"), group[-1][1])
                    raise KeyboardInterrupt
    except KeyboardInterrupt:
        interrupted = True
    rows = [replace(row, gap=_gap(plan, group)) for group in groups for row, plan in group]
    for case, group in zip(() if interrupted else cases, groups, strict=False):
        if plans := [plan for _, plan in group if plan]:
            on_plans(case, plans)
    return rows, interrupted


def format_csv(rows: Sequence[Row]) -> str:
    """Return the rows under a header, with an empty cell for what a row lacks."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Row))
    writer.writerows(map(spreadsheet_safe, astuple(row)) for row in rows)
    return text.getvalue()


def _warm_up(case: Case) -> None:
    """Do what all methods share, which would otherwise be charged to the first."""
    importlib.import_module("highspy")
    _ = (case.source.network if isinstance(case.source, Plan) else case.source).diameter_ms


def _run(
    solver: Callable[..., Plan], case: Case, method: str, share_s: float, seed: int
) -> tuple[Row, Plan | None]:
    row = Row(case.name, case.option, case.value, method)
    if share_s <= 0:
        return replace(row, note="no time was left; raise the time limit"), None
    plan, started = None, time.perf_counter()
    try:
        plan = solver(case.source, **case.arguments, method=method, time_limit_s=share_s, seed=seed)
        row = replace(
            row, objective=plan.objective, bound=plan.bound, optimal=plan.optimal, outcome="plan"
        )
    except tuple(_OUTCOMES) as error:
        outcome = next(name for kind, name in _OUTCOMES.items() if isinstance(error, kind))
        row = replace(row, outcome=outcome, note=str(error))
    seconds = round(time.perf_counter() - started, 6)
    return replace(row, seconds=None if row.outcome == NOT_APPLICABLE else seconds), plan


def _gap(plan: Plan | None, group: Sequence[tuple[Row, Plan | None]]) -> float | None:
    """Measure to the nearest bound, which is the best whether the problem minimises or not."""
    if plan is None:
        return None
    # An expansion's bound holds only for as many sites as it added.
    peers = [other for _, other in group if other and _added(other) == _added(plan)]
    distances = [abs(plan.objective - other.bound) for other in peers if other.bound is not None]
    if not distances:
        return None
    if plan.objective == 0:
        return None if min(distances) else 0.0
    return round(min(distances) / abs(plan.objective), 9)


def _added(plan: Plan) -> int:
    return len(plan.details.get("added", ()))
