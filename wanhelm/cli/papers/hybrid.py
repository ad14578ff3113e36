"""`wanhelm plan hybrid`."""

from planner.plan import Plan
from planner.wording import amount
from wanhelm.cli import settings
from wanhelm.cli.output import say
from wanhelm.cli.settings import Problem, Setting


def _print_details(plan: Plan) -> None:
    details, share = plan.details, plan.objective / (sum(plan.load.values()) or 1)
    say(
        f"Upgraded: {len(plan.assignment)} of {len(plan.network.nodes)} routers, with {share:.1%} "
        f"of the flows, for {amount(details['spent'])} of a budget of {amount(details['budget'])}"
    )
    total, bound = plan.metrics["total_latency_ms"], details["latency_bound_ms"]
    proof = "proved least" if plan.optimal else f"not proved least; bound {amount(bound)} ms"
    say(f"Total latency: {amount(total)} ms ({proof})")


PROBLEM = Problem(
    "hybrid",
    "The routers to upgrade and their controllers, for the most flows within a budget.",
    "planner.problems.hybrid.planning",
    "plan_hybrid",
    (
        Setting(
            "--budget",
            "budget",
            "In controller prices, or as 25% of the cost of upgrading every router.",
            lambda text, _: text,
            "N|P%",
            required=True,
        ),
        Setting(
            "--flows",
            "flows",
            "Each router's flows, or a node,flows file.  [default: its degree]",
            settings.by_node("flows"),
            "N|CSV",
        ),
        Setting(
            "--capacity", "capacity", "A controller's flows.  [default: 50]", settings.number, "N"
        ),
        Setting(
            "--switch-cost",
            "switch_cost",
            "An upgrade's price in controllers.  [default: 4]",
            settings.number,
            "N",
        ),
    ),
    "Programmable flows",
    _print_details,
)
