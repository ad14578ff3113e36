"""What an inband plan adds to the tables and the map."""

from planner.plan import Plan
from planner.problems.inband import PROBLEM
from planner.problems.inband.details import delay_ms
from wanhelm.cli.output import print_table, say
from wanhelm.views import Hops, View

_DELAYS = {
    "mean": "Mean queueing of all packets",
    "greatest": "Greatest queueing on a link",
    "control": "Control packets, with propagation",
}


def _print_details(plan: Plan) -> None:
    details = PROBLEM.details(plan)
    if details["factor"] != 1:
        total = sum(plan.load.values())
        say(f"Most traffic: {details['factor']:.4g} times the loads, {total:.6g} a second in all")
    if guarantee := details["guarantee"]:
        say(
            f"Guarantee: the {details['delay']} delay reaches {guarantee['bound_ms']:g} ms with "
            f"probability at most {guarantee['risk']:.3g} ({guarantee['probability']:g} allowed)"
        )
        if guarantee["headroom"]:
            say(f"These controllers keep it up to {guarantee['headroom']:.4g} times these loads")
    fullest = max(((x["data"] + x["control"]) / x["rate"] for x in details["links"]), default=0)
    split = sum(len(paths) > 1 for paths in details["paths"].values())
    say(f"Switches on several paths: {split}; the fullest link is {fullest:.1%} used")
    columns = details["delays"]["balanced"], details["delays"]["shortest"]
    rows = (
        (name, *(f"{delay_ms(x, delay):.4g}" if x else "overflows" for x in columns))
        for delay, name in _DELAYS.items()
    )
    print_table(["Delay in ms", ">This plan", ">Shortest paths"], rows)


def _control_traffic(plan: Plan) -> Hops:
    return [(x["source"], x["target"], x["control"]) for x in PROBLEM.details(plan)["links"]]


VIEW = View(_print_details, _control_traffic, "Control traffic, up to {} a second")
