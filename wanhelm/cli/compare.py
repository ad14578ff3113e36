"""The `compare` commands, one for each problem."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from planner.errors import INTERRUPTED, InputError
from planner.options import read_options
from planner.plan_file import load_plan
from planner.problem import Problem
from planner.wording import count
from wanhelm.cli import options, progress
from wanhelm.cli.output import cell, print_table, say, warn
from wanhelm.cli.plotting import plot_methods
from wanhelm.cli.problem_options import ProblemGroup, problem_command
from wanhelm.cli.sources import network_options, open_network
from wanhelm.cli.sweep import parse_sweep
from wanhelm.comparison.journal import Journal
from wanhelm.comparison.output import format_json, require_output, save_rows
from wanhelm.comparison.rows import (
    ERROR,
    FAILED_CHECK,
    NOT_APPLICABLE,
    NOT_RUN,
    Case,
    Row,
    format_csv,
)
from wanhelm.comparison.runs import Comparison, methods_of
from wanhelm.comparison.workers import worker_pool


def _command(problem: Problem[Any]) -> click.Command:
    @problem_command(problem, required=False)  # a sweep may stand in for a required option
    @click.argument(
        "sources", nargs=-1, required=True, metavar="PLAN..." if problem.from_plan else "NETWORK..."
    )
    @click.option("--methods", metavar="A,B", help="See below.  [default: all]")
    @click.option(
        "--sweep",
        "sweeps",
        multiple=True,
        metavar="OPTION=VALUES",
        help="Vary one option, as in load=100,200 or load=100..500:50.",
    )
    @click.option(
        "--time-limit",
        "time_limit_s",
        type=float,
        default=60,
        show_default=True,
        metavar="S",
        help="Seconds for all the runs together.",
    )
    @options.seed
    @click.option(
        "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Runs at once.  [default: 1]"
    )
    @click.option(
        "-o",
        "--output",
        type=click.Path(path_type=Path),
        help="Save as .csv or .json. If interrupted, the same command goes on where it stopped.",
    )
    @click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
    @click.option("--live", is_flag=True, help="Also run each plan, under the same traffic.")
    @options.plot
    @options.as_json
    def command(output: Path | None, as_csv: bool, as_json: bool, **given: Any) -> None:
        if as_csv and as_json:
            raise InputError("--csv and --json both print; choose one, and save the other with -o")
        comparison = _prepare(problem, given, require_output(output))
        left_s = progress.time_left(given["time_limit_s"])
        interrupted = _run(comparison, given["jobs"], left_s)
        rows = comparison.rows()
        outcomes = {row.outcome for row in rows}
        if outcomes == {NOT_APPLICABLE} and not interrupted:
            raise InputError(rows[0].note)
        live = _run_live(comparison) if given["live"] and not interrupted else []
        if output and rows:
            save_rows(output, rows, comparison.journal, interrupted, live)
        plot_methods(given["plot"], rows, problem.name, problem.objective)
        if as_json or as_csv:
            click.echo(
                format_json(rows, interrupted, live) if as_json else format_csv(rows), nl=False
            )
        elif rows:
            _print(rows, live, [path for path in (output, given["plot"]) if path])
        if interrupted:
            runs = len(comparison.cases) * len(comparison.methods)
            warn(f"interrupted after {len(rows)} of {runs} runs")
            sys.exit(INTERRUPTED)
        if outcomes & {FAILED_CHECK, NOT_RUN, ERROR} or any(x["problems"] for x in live):
            sys.exit(1)

    return command if problem.from_plan else network_options(command)


def _prepare(problem: Problem[Any], given: Mapping[str, Any], output: Path | None) -> Comparison:
    if not (time_limit_s := given["time_limit_s"]) > 0:
        raise InputError(f"the time limit must be a number above 0, not {time_limit_s:g}")
    named = None if given["methods"] is None else map(str.strip, given["methods"].split(","))
    methods, cases = methods_of(problem, named), _cases(problem, given)
    if given["live"]:
        from emulation.requirements import require_live

        require_live()
    # A saved row has no plan to run live.
    journal = Journal(output, problem.name, given["seed"]) if output and not given["live"] else None
    return Comparison(problem, cases, methods, given["seed"], journal, keep_plans=given["live"])


def _run(comparison: Comparison, jobs: int, time_limit_s: float) -> bool:
    """Tell whether Ctrl-C cut the runs short."""
    try:
        if jobs == 1:
            comparison.run_here(time_limit_s, progress.watching)
        else:
            with worker_pool(jobs) as pool:
                comparison.run_in(pool, jobs, time_limit_s)
    except KeyboardInterrupt:
        return True
    if (journal := comparison.journal) and journal.resumed:
        click.echo(f"Note: took {count(journal.resumed, 'run')} from {journal.path}", err=True)
    return False


def _run_live(comparison: Comparison) -> list[dict[str, Any]]:
    from wanhelm.cli.compare_live import run_live

    planned = ((case, comparison.plans(place)) for place, case in enumerate(comparison.cases))
    return [run_live(case, plans, comparison.seed) for case, plans in planned if plans]


def _variants(
    problem: Problem[Any], given: Mapping[str, Any]
) -> list[tuple[Any, Any, dict[str, Any]]]:
    """Return the swept option's name, its value, and the text of all options, for each value."""
    if len(given["sweeps"]) > 1:
        raise InputError("--sweep varies one option; give it once")
    swept, values = None, list[str]()
    if given["sweeps"]:
        swept, values = parse_sweep(given["sweeps"][0], problem.options)
    for option in problem.options:
        present = given[option.keyword] not in (None, False)
        if option is swept and present:
            raise InputError(f"--{option.name} is both given and swept; leave one out")
        if option is not swept and option.is_required(problem.solver) and not present:
            raise InputError(f"{problem.name} needs --{option.name}; give it, or sweep it")
    if swept is None:
        return [(None, None, dict(given))]
    return [
        (swept.name, value, {**given, swept.keyword: value if swept.read else value == "on"})
        for value in values
    ]


def _cases(problem: Problem[Any], given: Mapping[str, Any]) -> list[Case]:
    """Read every input now, so that a mistake in the last one wastes no work."""
    variants, cases = _variants(problem, given), []
    for source in given["sources"]:
        before = load_plan(source) if problem.from_plan else None
        network = before.network if before else open_network(source)
        cases += [
            Case(source, before or network, read_options(problem.options, texts, network), *swept)
            for *swept, texts in variants
        ]
    return cases


def _print(rows: list[Row], live: list[dict[str, Any]], saved: list[Path]) -> None:
    _print_rows(rows)
    if saved:
        say()
        say(f"Saved to {' and '.join(map(str, saved))}")
    for result in live:
        from wanhelm.cli.compare_live import print_live

        print_live(result)


def _print_rows(rows: Sequence[Row]) -> None:
    option = rows[0].option
    figures = [">Objective", ">Bound", ">Gap", "Optimal", ">Seconds"]
    print_table(
        ["Network", *([option] if option else []), "Method", *figures, "Outcome"],
        (
            (
                row.network,
                *([row.value] if option else []),
                row.method,
                row.objective,
                row.bound,
                None if row.gap is None else f"{row.gap:.2%}",
                "proved" if row.optimal else None,
                cell(row.seconds, 3),
                row.outcome,
            )
            for row in rows
        ),
    )
    if any(row.gap is not None and not row.optimal for row in rows):
        say()
        say("A gap is taken against the best bound that any of the methods found.")
    notes: dict[str, list[Row]] = {}
    for row in rows:
        if row.note:
            notes.setdefault(row.note, []).append(row)
    if notes:
        say()
    for note, (row, *others) in notes.items():
        where = f"{row.network}, {option}={row.value}" if option else row.network
        say(f"{where}, {row.method}{f' and {len(others)} more' if others else ''}: {note}")


compare = ProblemGroup(
    "compare",
    _command,
    lambda problem: not problem.front,
    help="Run every method of PROBLEM side by side.",
    subcommand_metavar="PROBLEM NETWORK... [OPTIONS]",
)
