"""`wanhelm plan inband`."""

import os

from planner.errors import InputError
from planner.network.model import Network
from planner.plan import Plan
from planner.units import SHARE, parse_latency, parse_quantity
from wanhelm.cli import settings
from wanhelm.cli.output import print_table, say
from wanhelm.cli.settings import Problem, Reader, Setting

_DELAYS = {
    "mean": "Mean queueing of all packets",
    "greatest": "Greatest queueing on a link",
    "control": "Control packets, with propagation",
}


def _by_link(column: str) -> Reader:
    def read(text: str, network: Network) -> float | dict[tuple[str, str], float]:
        from planner.problems.inband.queues import add_arc
        from planner.tables import read_table

        try:
            return float(text)
        except ValueError:
            if not os.path.lexists(text):
                raise InputError(f'"{text}" is neither a number nor a file') from None
        found: dict[tuple[str, str], float] = {}
        names = [*network.nodes, *network.labels.values()]
        for row in read_table(text, ("source", "target", column), names=names):
            with row:
                ends, value = (row["source"], row["target"]), row.number(column)
                add_arc(found, network, ends, value, f"{column} value", positive=column == "rate")
        return found

    return read


def _probability(text: str, _: Network) -> float:
    if (value := parse_quantity(text, SHARE)) is None:
        raise InputError(f'"{text}" is not a probability; give one as 0.16 or 16%')
    return value


def _print_details(plan: Plan) -> None:
    details = plan.details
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
        (name, *(f"{x[f'{delay}_ms']:.4g}" if x else "overflows" for x in columns))
        for delay, name in _DELAYS.items()
    )
    print_table(["Delay in ms", ">This plan", ">Shortest paths"], rows)


PROBLEM = Problem(
    "inband",
    "The fewest controllers within a hop limit, with control traffic balanced among the data.",
    "planner.problems.inband.planning",
    "plan_inband",
    (
        Setting("--hops", "hops", "The most to a controller.  [default: 3]", settings.whole, "N"),
        settings.load("200"),
        settings.capacity("no limit"),
        Setting(
            "--link-rate",
            "link_rate",
            "Packets a second that a link serves, or a source,target,rate file.  "
            "[default: by its speed, or 1000000]",
            _by_link("rate"),
            "N|CSV",
        ),
        Setting(
            "--data-rate",
            "data_rate",
            "Data packets a second on a link, or a source,target,data file.  [default: 0]",
            _by_link("data"),
            "N|CSV",
        ),
        Setting("--paths", "paths", "Paths of fewest hops.  [default: 4]", settings.whole, "K"),
        Setting(
            "--delay",
            "delay",
            "What to minimise: mean, greatest or control.  [default: mean]",
            lambda text, _: text,
            "NAME",
        ),
        Setting("--delay-bound", "delay_bound_ms", "The guarantee's delay.", parse_latency, "MS"),
        Setting("--probability", "probability", "How often it may be reached.", _probability, "P"),
        Setting("--max-controllers", "max_controllers", "The most to place.", settings.whole, "K"),
        Setting("--most-traffic", "most_traffic", "Plan for the greatest multiple of the loads."),
    ),
    "Controllers",
    _print_details,
)
