"""What a hybrid plan adds to the tables."""

from planner.plan import Plan
from planner.problems.hybrid import PROBLEM
from planner.wording import amount
from wanhelm.cli.output import say
from wanhelm.views import View


def _print_details(plan: Plan) -> None:
    details, share = PROBLEM.details(plan), plan.objective / (sum(plan.load.values()) or 1)
    say(
        f"Upgraded: {len(plan.assignment)} of {len(plan.network.nodes)} routers, with {share:.1%} "
        f"of the flows, for {amount(details['spent'])} of a budget of {amount(details['budget'])}"
    )
    total, bound = plan.metrics["total_latency_ms"], details["latency_bound_ms"]
    proof = "proved least" if plan.optimal else f"not proved least; bound {amount(bound)} ms"
    say(f"Total latency: {amount(total)} ms ({proof})")


VIEW = View(_print_details)
