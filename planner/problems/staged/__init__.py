"""Upgrading routers over several periods as prices fall."""

from typing import TypedDict

from planner import options
from planner.details import Details, Node
from planner.options import Option
from planner.problem import Problem


class Period(TypedDict):
    """The upgrades of one period, and the control plane and the paths after them."""

    upgrades: list[Node]
    spending: float
    usable_paths: int
    controllers: list[Node]
    assignment: dict[Node, list[Node]]
    new_paths: list[list[Node]]


class StagedDetails(Details):
    """`prices` are those of the first period."""

    budget: float
    prices: dict[Node, float]
    price_fall: float
    alternatives: int
    periods: list[Period]


PROBLEM = Problem(
    name="staged",
    summary="Which routers to upgrade in which period, as prices fall, for the most alternative "
    "paths.",
    paper="Tanha, PhD dissertation, University of Victoria, appendix A",
    function="plan_staged",
    options=(
        Option(
            "budget",
            "For all periods together, or as 25% of upgrading every router in the first.",
            options.text,
            "N|N%",
        ),
        Option("periods", "How many.", options.whole, "T"),
        Option(
            "price",
            "An upgrade in the first period, or a node,price file.",
            options.by_node("price"),
            "N|CSV",
        ),
        Option("price_fall", "In each period, as 0.4 or 40%.", options.share("fraction"), "SHARE"),
        Option("alternatives", "Paths after the shortest, for each pair.", options.whole, "K"),
        options.REPLICAS,
        options.LOAD,
        options.CAPACITY,
        options.SWITCH_LATENCY,
    ),
    methods={
        "auto": "Local search, then `exact` and `aco` unless the network is large",
        "exact": "The dissertation's integer program",
        "greedy": "The dissertation's greedy ranking",
        "aco": "ACO-R, its ant colony optimisation: the best of 30 runs",
        "degree": "Its baseline: the routers with most links first",
    },
    objective="Path-periods",
    details_type=StagedDetails,
)
