"""The `compare` commands, one for each problem."""

import json
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from planner.errors import INTERRUPTED, InputError
from planner.files import require_place, write_atomically
from planner.plan import Plan
from planner.plan_file import load_plan
from wanhelm import comparison
from wanhelm.cli import options, problems, progress
from wanhelm.cli.output import cell, print_table, say, warn
from wanhelm.cli.plotting import plot_methods
from wanhelm.cli.settings import Problem
from wanhelm.cli.sources import network_options, open_network
from wanhelm.cli.sweep import parse_sweep
from wanhelm.comparison import Case, Row


def _command(problem: Problem, *, from_plan: bool) -> click.Command:
    # A sweep may stand in for a required option.
    own = [replace(setting, required=False).option() for setting in problem.settings]

    @click.command(problem.name, help=problem.help, params=[*own])
    @click.argument(
        "sources", nargs=-1, required=True, metavar="PLAN..." if from_plan else "NETWORK..."
    )
    @click.option("--methods", metavar="A,B", help="The methods to run.  [default: all]")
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
    @click.option("-o", "--output", type=click.Path(path_type=Path), help="Save as .csv or .json.")
    @click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
    @click.option("--live", is_flag=True, help="Also run each plan, under the same traffic.")
    @options.plot
    @options.as_json
    def command(output: Path | None, as_csv: bool, as_json: bool, **given: Any) -> None:
        started = time.monotonic()
        _check_options(output, as_csv and as_json, given["time_limit_s"])
        methods = _methods(problem, given["methods"])
        cases = _cases(problem, given, from_plan)
        live: list[dict[str, Any]] = []
        on_plans = _live_runner(live, given["seed"]) if given["live"] else lambda *_: None
        rows, interrupted = comparison.compare_methods(
            problem.solver(),
            cases,
            methods,
            time_limit_s=progress.time_left(given["time_limit_s"], started),
            seed=given["seed"],
            watching=progress.watching,
            on_plans=on_plans,
        )
        outcomes = {row.outcome for row in rows}
        if outcomes == {comparison.NOT_APPLICABLE} and not interrupted:
            raise InputError(rows[0].note)
        texts = _texts(rows, interrupted, live)
        if output and rows:
            write_atomically(output, texts[output.suffix.lower()[1:]])
        plot_methods(given["plot"], rows, problem.name, problem.objective)
        text = texts["json"] if as_json else texts["csv"] if as_csv else None
        _print(rows, text, [path for path in (output, given["plot"]) if path])
        _print_live([] if text else live)
        if interrupted:
            warn(f"interrupted after {len(rows)} of {len(cases) * len(methods)} runs")
            sys.exit(INTERRUPTED)
        if outcomes & {comparison.FAILED_CHECK, comparison.NOT_RUN} or any(
            x["problems"] for x in live
        ):
            sys.exit(1)

    return command if from_plan else network_options(command)


def _live_runner(results: list[dict[str, Any]], seed: int) -> Callable[[Case, list[Plan]], None]:
    from emulation.requirements import require_live
    from wanhelm.cli.compare_live import run_live

    require_live()
    return lambda case, plans: results.append(run_live(case, plans, seed))


def _print_live(results: list[dict[str, Any]]) -> None:
    for result in results:
        from wanhelm.cli.compare_live import print_live

        print_live(result)


def _check_options(output: Path | None, both_formats: bool, time_limit_s: float) -> None:
    if both_formats:
        raise InputError("--csv and --json both print; choose one, and save the other with -o")
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be a number above 0, not {time_limit_s:g}")
    require_place(output)
    if output and output.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"cannot tell the format of {output}; end its name in .csv or .json")


def _methods(problem: Problem, text: str | None) -> list[str]:
    known = problem.methods
    chosen = known if text is None else [name.strip() for name in text.split(",")]
    for name in chosen:
        if name not in known:
            raise InputError(f'no method "{name}" for this problem; choose from {", ".join(known)}')
    return list(dict.fromkeys(chosen))


def _variants(problem: Problem, given: Mapping[str, Any]) -> list[tuple[Any, Any, dict[str, Any]]]:
    """Return the swept option's name, its value, and the text of all options, for each value."""
    if len(given["sweeps"]) > 1:
        raise InputError("--sweep varies one option; give it once")
    swept, values = None, list[str]()
    if given["sweeps"]:
        swept, values = parse_sweep(given["sweeps"][0], problem.settings)
    for setting in problem.settings:
        present = given[setting.keyword] not in (None, False)
        if setting is swept and present:
            raise InputError(f"{setting.flag} is both given and swept; leave one out")
        if setting is not swept and setting.required and not present:
            raise InputError(f"{problem.name} needs {setting.flag}; give it, or sweep it")
    if swept is None:
        return [(None, None, dict(given))]
    return [
        (swept.flag[2:], value, {**given, swept.keyword: value if swept.read else value == "on"})
        for value in values
    ]


def _cases(problem: Problem, given: Mapping[str, Any], from_plan: bool) -> list[Case]:
    """Read every input now, so that a mistake in the last one wastes no work."""
    variants, cases = _variants(problem, given), []
    for source in given["sources"]:
        before = load_plan(source) if from_plan else None
        network = before.network if before else open_network(source)
        cases += [
            Case(source, before or network, problem.arguments(texts, network), option, value)
            for option, value, texts in variants
        ]
    return cases


def _texts(rows: list[Row], interrupted: bool, live: list[dict[str, Any]]) -> dict[str, str]:
    data = {"rows": [asdict(row) for row in rows], "interrupted": interrupted}
    data |= {"live": live} if live else {}
    return {"csv": comparison.format_csv(rows), "json": json.dumps(data, indent=2) + "\n"}


def _print(rows: list[Row], text: str | None, saved: list[Path]) -> None:
    if text:
        click.echo(text, nl=False)
    elif rows:
        _print_rows(rows)
        if saved:
            say()
            say(f"Saved to {' and '.join(map(str, saved))}")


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


compare = options.ProblemGroup(
    "compare",
    [
        *(_command(problem, from_plan=False) for problem in problems.FROM_NETWORK),
        *(_command(problem, from_plan=True) for problem in (problems.REBALANCE, problems.EXPAND)),
    ],
    help="Run every method of PROBLEM side by side.",
    options_metavar="",
    subcommand_metavar="PROBLEM NETWORK... [OPTIONS]",
)
