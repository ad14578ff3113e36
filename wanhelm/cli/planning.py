"""The commands that make plans: `plan`, `rebalance` and `expand`."""

from pathlib import Path
from typing import Any

import click

from planner.errors import InputError
from planner.network.load import load_network
from planner.plan import Plan
from planner.plan_file import format_plan, load_plan, save_plan
from wanhelm.cli import options, problems
from wanhelm.cli.output import say, warn
from wanhelm.cli.plan_tables import print_plan
from wanhelm.cli.settings import Problem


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
    @options.as_json
    def command(source: str, output: Path | None, as_json: bool, **given: Any) -> None:
        _require_place(output)
        before = load_plan(source) if from_plan else None
        network = before.network if before else load_network(source, speed_m_s=given["speed"])
        for repair in () if before else network.repairs:
            if repair.startswith("dropped"):
                warn(f"{network.name}: {repair}")
        search = {key: given[key] for key in ("method", "time_limit_s", "seed")}
        result = problem.solver()(before or network, **problem.arguments(given, network), **search)
        _deliver(result, output, as_json)

    return command if from_plan else options.speed(command)


def _require_place(output: Path | None) -> None:
    """Fail before the work, not after it."""
    if output and output.is_dir():
        raise InputError(f"{output} is a folder; name a file")
    if output and not output.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")


def _deliver(result: Plan, output: Path | None, as_json: bool) -> None:
    if output:
        save_plan(result, output)
    if as_json:
        click.echo(format_plan(result), nl=False)
        return
    print_plan(result)
    if output:
        say()
        say(f"Saved to {output}")


plan = click.Group(
    "plan",
    [_command(problem, from_plan=False) for problem in problems.FROM_NETWORK],
    help="Solve PROBLEM on NETWORK, a built-in name or a file.",
    subcommand_metavar="PROBLEM NETWORK [OPTIONS]",
)
rebalance = _command(problems.REBALANCE, from_plan=True)
expand = _command(problems.EXPAND, from_plan=True)
