"""`compare`, as a function."""

import inspect
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.load import load_with_notes, reading_keywords
from planner.network.model import Network
from planner.network.readers.topo import is_topo
from planner.own.method import Method
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.problem import Problem
from planner.problems import all_problems, problem_named
from planner.solving import arguments
from wanhelm.comparison.journal import Journal
from wanhelm.comparison.output import require_output, save_rows
from wanhelm.comparison.rows import NOT_APPLICABLE, Case, Row
from wanhelm.comparison.runs import Comparison, methods_of

Source = str | os.PathLike[str] | Network | Plan


def compare(
    problem: str,
    networks: Source | Iterable[Source],
    *,
    methods: Iterable[Method] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    time_limit_s: float = 60,
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> list[Row]:
    """Run several methods on the same cases, and return a row for each case and method.

    Parameters
    ----------
    problem, options
        A problem's name, and the keywords of its function or of `load_network`.
    networks
        Networks, or their names or files. For `rebalance` and `expand`, plans or their files.
    methods
        Built-in names, ``"FILE.py:FUNCTION"``, or functions. By default all that are built in.
    sweep
        One keyword and its values, as in ``{"controllers": range(1, 6)}``.
    time_limit_s
        For all the runs together.
    executor, jobs
        Where to run them, and how many at once. By default that is the executor's number of
        workers or, if it does not tell, all at once with the whole time limit for each.
    output
        A .csv or .json file. Rows are saved beside it as they end, and a comparison that was
        interrupted goes on from there.

    Examples
    --------
    >>> rows = compare("median", "Abilene", methods=["auto"], sweep={"controllers": [1, 3]})
    >>> [(row.value, round(row.objective), row.gap) for row in rows]
    [('1', 87, 0.0), ('3', 33, 0.0)]
    """
    chosen = problem_named(problem, [x.name for x in all_problems() if not x.front])
    arguments.start(time_limit_s, seed)
    if jobs is not None and arguments.whole("jobs", jobs, least=1) > 1 and executor is None:
        raise InputError("jobs need an executor, such as ProcessPoolExecutor(jobs)")
    path = require_output(None if output is None else Path(output))
    single = isinstance(networks, str | os.PathLike | Network | Plan) or is_topo(networks)
    cases = _cases(chosen, [networks] if single else networks, sweep or {}, options)  # type: ignore[list-item,arg-type]
    listed = [methods] if isinstance(methods, str) or callable(methods) else methods
    journal = Journal(path, problem, seed) if path else None
    comparison = Comparison(chosen, cases, methods_of(chosen, listed), seed, journal)
    if executor is None:
        comparison.run_here(time_limit_s)
    else:
        at_once = jobs or getattr(executor, "_max_workers", None) or math.inf
        comparison.run_in(executor, at_once, time_limit_s)
    rows = comparison.rows()
    if {row.outcome for row in rows} == {NOT_APPLICABLE}:
        raise InputError(rows[0].note)
    if path:
        save_rows(path, rows, journal)
    return rows


def _cases(
    problem: Problem[Any],
    sources: Iterable[Source],
    sweep: Mapping[str, Iterable[Any]],
    options: Mapping[str, Any],
) -> list[Case]:
    reading, options = reading_keywords(options)
    if len(sweep) > 1 or sweep.keys() & options.keys():
        raise InputError("a sweep varies one option, which is not given otherwise")
    try:
        inspect.signature(problem.solver).bind(None, **options, **sweep)
    except TypeError as error:
        known = ", ".join(option.keyword for option in problem.options)
        raise InputError(f"{problem.name}: {error}; its options are {known}") from None
    if "method" in options:
        raise InputError("give `methods`, a list, in place of `method`")
    variants = [(key, value) for key, values in sweep.items() for value in values]
    cases = []
    for source in sources:
        if isinstance(source, Network | Plan):
            name, opened = (source.network if isinstance(source, Plan) else source).name, source
        elif is_topo(source):
            opened = load_with_notes(source, **reading)
            name = opened.name
        else:
            name, opened = (
                os.fspath(source),
                load_plan(source) if problem.from_plan else load_with_notes(source, **reading),
            )
        cases += [Case(name, opened, {**options, k: x}, k, str(x)) for k, x in variants]
        cases += [] if sweep else [Case(name, opened, options)]
    return cases
