"""What a programmability plan adds to the tables and the map."""

from itertools import pairwise
from statistics import median

from planner.plan import Plan
from planner.problems.programmability import PROBLEM
from planner.wording import count
from wanhelm.cli.output import print_table, say
from wanhelm.views import Hops, View

_SHOWN = 15


def _print_details(plan: Plan) -> None:
    details, name = PROBLEM.details(plan), plan.network.describe
    flows = sorted(details["critical_flows"], key=lambda flow: -flow["latency_ms"])
    say(
        f"{count(len(flows), 'critical flow')} ({details['settings']['critical']}), with a median "
        f"latency of {median(flow['latency_ms'] for flow in flows):.1f} ms"
    )
    if replayed := details["replayed"]:
        before = median(matrix["ecmp_utilisation"] for matrix in replayed)
        after = median(matrix["utilisation"] for matrix in replayed)
        ms = median(matrix["installation_ms"] for matrix in replayed)
        over = f" (medians of {len(replayed)} matrices)" if len(replayed) > 1 else ""
        say(f"Rerouting them takes the busiest link from {before:.1%} to {after:.1%}{over}")
        say(f"Installation latency, summed over the rules: {ms:.1f} ms")
    rows = (
        (name(x["source"]), name(x["target"]), len(x["paths"]), f"{x['latency_ms']:.1f}")
        for x in flows[:_SHOWN]
    )
    print_table(["Critical flow from", "To", ">Paths", ">Latency in ms"], rows)
    if len(flows) > _SHOWN:
        say(f"and {len(flows) - _SHOWN} more, which --json lists")


def _critical_paths(plan: Plan) -> Hops:
    flows = PROBLEM.details(plan)["critical_flows"]
    return [(*hop, 1) for flow in flows for path in flow["paths"] for hop in pairwise(path)]


VIEW = View(_print_details, _critical_paths, "Critical paths on a link, up to {}")
