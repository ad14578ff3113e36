"""What a staged plan adds to the tables and the map."""

from planner.plan import Plan
from planner.problems.staged import PROBLEM
from planner.wording import amount
from wanhelm.cli.output import print_table, say
from wanhelm.views import View


def _print_details(plan: Plan) -> None:
    stages = PROBLEM.details(plan)["periods"]
    spent = sum(stage["spending"] for stage in stages)
    say(f"Spending: {amount(spent)} of {amount(PROBLEM.details(plan)['budget'])}")
    rows = (
        (
            str(number),
            amount(stage["spending"]),
            str(stage["usable_paths"]),
            str(len(stage["controllers"])),
            ", ".join(map(plan.network.describe, stage["upgrades"])) or "none",
        )
        for number, stage in enumerate(stages, 1)
    )
    print_table([">Period", ">Spending", ">Usable paths", ">Controllers", "Upgrades"], rows)


def _periods(plan: Plan) -> dict[str, str]:
    stages = enumerate(PROBLEM.details(plan)["periods"], 1)
    return {node: f" [{period}]" for period, stage in stages for node in stage["upgrades"]}


VIEW = View(
    _print_details,
    node_notes=_periods,
    node_legend="[n] is the period in which a router is upgraded.",
)
