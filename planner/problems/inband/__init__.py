"""In-band control: few controllers, and control traffic spread over links that carry data."""

from functools import partial

from planner import options
from planner.network.model import Network
from planner.options import Option
from planner.problem import Problem
from planner.problems.inband.details import InbandDetails
from planner.units import parse_latency


def _read_links(column: str, path: str, network: Network) -> dict[tuple[str, str], float]:
    from planner.problems.inband.queues import add_arc
    from planner.tables import read_table

    found: dict[tuple[str, str], float] = {}
    names = [*network.nodes, *network.labels.values()]
    for row in read_table(path, ("source", "target", column), names=names):
        with row:
            ends, value = (row["source"], row["target"]), row.number(column)
            add_arc(found, network, ends, value, f"{column} value", positive=column == "rate")
    return found


PROBLEM = Problem(
    name="inband",
    summary="The fewest controllers within a hop limit, with control traffic balanced among the "
    "data.",
    paper="Lin, Wang, Akyildiz and Luo: Towards optimal network planning for software-defined "
    "networks",
    function="plan_inband",
    options=(
        Option("hops", "The most to a controller.", options.whole, "N"),
        options.LOAD,
        options.CAPACITY,
        Option(
            "link_rate",
            "Packets a second that a link serves, or a source,target,rate file.",
            options.number_or_file(partial(_read_links, "rate")),
            "N|CSV",
            "by its speed, or 1000000",
        ),
        Option(
            "data_rate",
            "Data packets a second on a link, or a source,target,data file.",
            options.number_or_file(partial(_read_links, "data")),
            "N|CSV",
        ),
        Option("paths", "Paths of fewest hops.", options.whole, "K"),
        Option("delay", "What to minimise: mean, greatest or control.", options.text, "NAME"),
        Option("delay_bound_ms", "The guarantee's delay.", parse_latency, "MS"),
        Option("probability", "How often it may be reached.", options.share("probability"), "P"),
        Option("max_controllers", "The most to place.", options.whole, "K"),
        Option("most_traffic", "Plan for the greatest multiple of the loads."),
    ),
    methods={
        "auto": "The fewest sites, and the best split of their traffic",
        "exact": "The same, with a tighter tolerance on the split",
        "rounding": "The paper's randomised rounding, with its traffic split by ADMM",
        "admm": "The sites of `auto`, split by the alternating direction method of multipliers",
        "shortest": "The sites of `auto`, with shortest paths alone",
    },
    objective="Controllers",
    details_type=InbandDetails,
)
