"""The `check` command."""

import sys
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource
from rich.console import Console
from rich.progress import Progress

from planner.check import check_plan
from planner.errors import INTERRUPTED, CheckError, InputError
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.problems import capacity_unit
from planner.wording import count
from wanhelm.cli import options
from wanhelm.cli.output import cell, print_json, print_table, say
from wanhelm.cli.plan_tables import print_plan
from wanhelm.cli.progress import time_left

if TYPE_CHECKING:
    from planner.check.failures import FailureReport, Worst

_MEASURES = {
    "latency_ms": "Latency, ms",
    "load": "Load on a controller",
    "overload": "Overload",
    "stranded": "Stranded switches",
}


@click.command()
@click.argument("path", metavar="PLAN")
@click.option("--failures", type=int, metavar="N", help="Try every failure of up to N parts.")
@click.option(
    "--of",
    "kinds",
    default="controllers,links,nodes",
    show_default=True,
    metavar="KINDS",
    help="The parts that may fail.",
)
@click.option(
    "--time-limit",
    "time_limit_s",
    type=float,
    default=60,
    show_default=True,
    metavar="S",
    help="Seconds after which to report the failures examined so far.",
)
@options.as_json
def check(path: str, failures: int | None, kinds: str, time_limit_s: float, as_json: bool) -> None:
    """Check that PLAN keeps its own limits and states its objective truly.

    With --failures it must also strand no switch and overload no controller in any failure.
    """
    sources = map(click.get_current_context().get_parameter_source, ("kinds", "time_limit_s"))
    if failures is None and ParameterSource.COMMANDLINE in sources:
        raise InputError("--of and --time-limit are for failures; add --failures N")
    plan = load_plan(path)
    violations = check_plan(plan)
    report = None if failures is None else _examine(plan, failures, kinds, time_limit_s)
    passed = not violations and (report is None or (report.complete and not report.harmed))
    if as_json:
        more = {"failures": report.to_dict()} if report else {}
        print_json({"passed": passed, "violations": violations, "metrics": plan.metrics, **more})
    elif violations:
        say(f"{path} fails its check:", "bold red")
        for violation in violations:
            say(f"  {violation}")
    elif report:
        say(f"{path} keeps its limits while nothing fails.")
    else:
        print_plan(plan)
        say()
        say(f"{path} passes its check.", "bold green")
    if report and not as_json:
        _print_failures(plan, report)
    if not passed:
        sys.exit(INTERRUPTED if report and report.interrupted else CheckError.exit_code)


def _examine(plan: Plan, failures: int, kinds: str, time_limit_s: float) -> "FailureReport":
    from planner.check.failures import check_failures  # the plain check needs no scipy

    console, time_limit_s = Console(stderr=True), time_left(time_limit_s)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Examining failures", total=1)
        return check_failures(
            plan,
            failures=failures,
            kinds=[kind.strip() for kind in kinds.split(",") if kind.strip()],
            time_limit_s=time_limit_s,
            on_progress=lambda done, total: progress.update(task, completed=done / total),
        )


def _print_failures(plan: Plan, report: "FailureReport") -> None:
    groups = {"any": report.worst} if len(report.by_kind) > 1 else {}
    rows = []
    for kind, cases in {**groups, **report.by_kind}.items():
        for place, (name, title) in enumerate(_MEASURES.items()):
            worst = getattr(cases, name)
            rows.append(("" if place else kind, title, cell(worst.value), _cause(plan, worst)))
    print_table(["Failures of", "Measure", ">Worst", "Caused by"], rows)
    say()
    if report.complete:
        say(f"Examined every failure: {report.total:,}.")
    else:
        reason = "Interrupted" if report.interrupted else "Out of time"
        say(
            f"{reason} after {report.examined:,} of {report.total:,} failures; the others may be "
            "worse. Raise --time-limit, or narrow --failures or --of.",
            "bold yellow",
        )
    if stranded := int(report.worst.stranded.value):
        say(f"A failure strands {count(stranded, 'switch')}.", "bold red")
    if overload := report.worst.overload.value:
        unit = capacity_unit(plan)
        say(f"A controller is overloaded by {cell(overload)} {unit}.", "bold red")
    if report.complete and not report.harmed:
        say("None strands a switch or overloads a controller.", "bold green")


def _cause(plan: Plan, worst: "Worst") -> str | None:
    name = plan.network.describe
    parts = (f"{kind} {' to '.join(map(name, nodes))}" for kind, nodes in worst.failure)
    return ", ".join(parts) or ("no failure" if worst.value else None)
