"""The commands that make plans: `plan`, `rebalance` and `expand`."""

import time
from pathlib import Path
from typing import Any

import click

from planner.files import require_place
from planner.plan import Plan
from planner.plan_file import format_plan, load_plan, save_plan
from wanhelm.cli import options, problems
from wanhelm.cli.output import say, warn
from wanhelm.cli.pareto import pareto
from wanhelm.cli.plan_tables import print_plan
from wanhelm.cli.plotting import plot_plan
from wanhelm.cli.progress import time_left, watching
from wanhelm.cli.settings import Problem
from wanhelm.cli.sources import network_options, open_network


class _Method(click.Option):
    """Imports the solver only when the help has to name its methods."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(["--method"], default="auto", metavar="M")
        self._problem = problem

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        return "--method M", f"{', '.join(self._problem.methods)}.  [default: auto]"


def _command(problem: Problem, *, from_plan: bool) -> click.Command:
    own = [*(setting.option() for setting in problem.settings), _Method(problem)]

    @click.command(problem.name, help=problem.help, params=own)
    @click.argument("source", metavar="PLAN" if from_plan else "NETWORK")
    @options.time_limit
    @options.seed
    @options.output
    @options.plot
    @options.as_json
    def command(source: str, output: Path | None, as_json: bool, **given: Any) -> None:
        started = time.monotonic()
        require_place(output)
        before = load_plan(source) if from_plan else None
        network = before.network if before else open_network(source)
        solve, arguments = problem.solver(), problem.arguments(given, network)
        arguments.update(method=given["method"], seed=given["seed"])
        with watching() as watch:
            left_s = time_left(given["time_limit_s"], started)
            result = solve(before or network, **arguments, time_limit_s=left_s)
        if watch.interrupted:
            warn("interrupted; this is the best plan so far")
        if output:
            save_plan(result, output)
        plot_plan(given["plot"], result, problem.objective, before)
        _print(result, [path for path in (output, given["plot"]) if path], as_json)

    return command if from_plan else network_options(command)


def _print(result: Plan, saved: list[Path], as_json: bool) -> None:
    if as_json:
        click.echo(format_plan(result), nl=False)
        return
    print_plan(result)
    if saved:
        say()
        say(f"Saved to {' and '.join(map(str, saved))}")


plan = options.ProblemGroup(
    "plan",
    [*(_command(problem, from_plan=False) for problem in problems.FROM_NETWORK), pareto],
    help="Solve PROBLEM on NETWORK, a built-in name or a file.",
    options_metavar="",
    subcommand_metavar="PROBLEM NETWORK [OPTIONS]",
)
rebalance = _command(problems.REBALANCE, from_plan=True)
expand = _command(problems.EXPAND, from_plan=True)
