"""`wanhelm plan staged`."""

from planner.errors import InputError
from planner.network.model import Network
from planner.plan import Plan
from planner.units import SHARE, parse_quantity
from planner.wording import amount
from wanhelm.cli import settings
from wanhelm.cli.output import print_table, say
from wanhelm.cli.settings import Problem, Setting


def _fall(text: str, _: Network) -> float:
    if (value := parse_quantity(text, SHARE)) is None:
        raise InputError(f'"{text}" is not a fraction; give one as 0.4 or 40%')
    return value


def _print_details(plan: Plan) -> None:
    stages = plan.details["periods"]
    spent = sum(stage["spending"] for stage in stages)
    say(f"Spending: {amount(spent)} of {amount(plan.details['budget'])}")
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


PROBLEM = Problem(
    "staged",
    "Which routers to upgrade in which period, as prices fall, for the most alternative paths.",
    "planner.problems.staged.planning",
    "plan_staged",
    (
        Setting("--budget", "budget", "For all periods together.", settings.number, "N", True),
        Setting("--periods", "periods", "How many.  [default: 5]", settings.whole, "T"),
        Setting(
            "--price",
            "price",
            "An upgrade in the first period, or a node,price file.  [default: 100]",
            settings.by_node("price"),
            "N|CSV",
        ),
        Setting("--price-fall", "price_fall", "In each period.  [default: 40%]", _fall, "SHARE"),
        Setting(
            "--alternatives",
            "alternatives",
            "Paths after the shortest, for each pair.  [default: 2]",
            settings.whole,
            "K",
        ),
        settings.REPLICAS,
        settings.load("200"),
        settings.capacity("no limit"),
        settings.switch_latency("none"),
    ),
    "Path-periods",
    _print_details,
)
