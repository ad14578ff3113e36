"""The problems that the command line offers, and their options."""

from wanhelm.cli import settings
from wanhelm.cli.papers import cost, hybrid, inband, programmability, staged
from wanhelm.cli.settings import CONTROLLER_LATENCY, REPLICAS, Problem, Setting

_LIMITS = (
    REPLICAS,
    settings.load("200"),
    settings.capacity("no limit"),
    settings.switch_latency("none"),
    CONTROLLER_LATENCY,
)
_NEW_LIMITS = (
    settings.load("the plan's"),
    settings.capacity("the plan's"),
    settings.switch_latency("the plan's"),
)
_SITES = (
    Setting("--allowed", "allowed", "The only nodes that may get one.", settings.nodes, "NODES"),
    Setting("--forbidden", "forbidden", "Nodes that may not get one.", settings.nodes, "NODES"),
)
_TARGET = Setting(
    "--target-load", "target_load", "A greatest load that is good enough.", settings.number, "N"
)
_COUNTED = (
    Setting("--controllers", "controllers", "How many.", settings.whole, "K", True),
    Setting("--weights", "weights", "A node,weight file.", settings.by_node("weight"), "CSV"),
    Setting(
        "--replicas", "replicas", "Controllers for each switch.  [default: 1]", settings.whole, "R"
    ),
    settings.load("200"),
    settings.capacity("no limit"),
    *_SITES,
)

RESILIENT = Problem(
    "resilient",
    "The fewest controllers that give each switch its replicas within the limits.",
    "planner.problems.resilient.planning",
    "place_resilient",
    (
        *_LIMITS,
        *_SITES,
        Setting("--existing", "existing", "Nodes that have one already.", settings.nodes, "NODES"),
        Setting("--disjoint", "disjoint", "A switch's control paths share no link."),
    ),
    "Controllers",
)
MEDIAN = Problem(
    "median",
    "K controllers with the least total latency.",
    "planner.problems.median.planning",
    "place_median",
    _COUNTED,
    "Total weighted latency in ms",
)
CENTER = Problem(
    "center",
    "K controllers with the least worst latency.",
    "planner.problems.center.planning",
    "place_center",
    _COUNTED,
    "Worst weighted latency in ms",
)
ASSIGN = Problem(
    "assign",
    "The most even assignment of switches to given sites.",
    "planner.problems.assign.planning",
    "assign",
    (
        Setting("--sites", "sites", "Ids or labels, as 0,6,8.", settings.nodes, "NODES", True),
        *_LIMITS,
    ),
    "Greatest reserved load",
)
REBALANCE = Problem(
    "rebalance",
    "Reassign the switches of PLAN among its controllers, for new loads or limits.",
    "planner.problems.rebalance.planning",
    "rebalance",
    (
        *_NEW_LIMITS,
        Setting("--max-moves", "max_moves", "The most new switch-site pairs.", settings.whole, "N"),
        _TARGET,
    ),
    "Greatest reserved load",
)
EXPAND = Problem(
    "expand",
    "Add controllers to PLAN until its switches fit, and reassign them.",
    "planner.problems.expand.planning",
    "expand",
    (
        *_NEW_LIMITS,
        Setting("--max-new", "max_new", "The most sites to add.", settings.whole, "N"),
        *_SITES,
        _TARGET,
    ),
    "Greatest reserved load",
)

FROM_NETWORK = (
    RESILIENT,
    ASSIGN,
    MEDIAN,
    CENTER,
    hybrid.PROBLEM,
    staged.PROBLEM,
    inband.PROBLEM,
    cost.PROBLEM,
    programmability.PROBLEM,
)
BY_NAME = {
    **{problem.name: problem for problem in (*FROM_NETWORK, REBALANCE, EXPAND)},
    "pareto": MEDIAN,  # each plan of a front has that objective
}
