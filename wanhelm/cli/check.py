"""The `check` command."""

import sys

import click

from planner.check import check_plan
from planner.errors import CheckError
from planner.plan_file import load_plan
from wanhelm.cli import options
from wanhelm.cli.output import print_json, say
from wanhelm.cli.plan_tables import print_plan


@click.command()
@click.argument("path", metavar="PLAN")
@options.as_json
def check(path: str, as_json: bool) -> None:
    """Check that PLAN keeps its own limits and states its objective truly."""
    plan = load_plan(path)
    violations = check_plan(plan)
    if as_json:
        print_json({"passed": not violations, "violations": violations, "metrics": plan.metrics})
    elif violations:
        say(f"{path} fails its check:", "bold red")
        for violation in violations:
            say(f"  {violation}")
    else:
        print_plan(plan)
        say()
        say(f"{path} passes its check.", "bold green")
    if violations:
        sys.exit(CheckError.exit_code)
