"""The problems that the command line offers, and their options."""

from wanhelm.cli import settings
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

RESILIENT = Problem(
    "resilient",
    "The fewest controllers that give each switch its replicas within the limits.",
    "planner.placement.resilient",
    "place_resilient",
    _LIMITS,
)
ASSIGN = Problem(
    "assign",
    "The most even assignment of switches to given sites.",
    "planner.placement.assign",
    "assign",
    (
        Setting("--sites", "sites", "Ids or labels, as 0,6,8.", settings.nodes, "NODES", True),
        *_LIMITS,
    ),
)
REBALANCE = Problem(
    "rebalance",
    "Reassign the switches of PLAN among its controllers, for new loads or limits.",
    "planner.adaptation.rebalance",
    "rebalance",
    (
        *_NEW_LIMITS,
        Setting("--max-moves", "max_moves", "The most new switch-site pairs.", settings.whole, "N"),
    ),
)
EXPAND = Problem(
    "expand",
    "Add controllers to PLAN until its switches fit, and reassign them.",
    "planner.adaptation.expand",
    "expand",
    (
        *_NEW_LIMITS,
        Setting("--max-new", "max_new", "The most sites to add.", settings.whole, "N"),
    ),
)

FROM_NETWORK = (RESILIENT, ASSIGN)
