"""Joint switch upgrade and controller deployment (JSUCD), under one budget."""

from planner import options
from planner.details import Details
from planner.options import Option
from planner.problem import Problem


class HybridDetails(Details):
    """Money is in controller prices. No plan with as many flows beats `latency_bound_ms`."""

    budget: float
    switch_cost: float
    spent: float
    latency_bound_ms: float


PROBLEM = Problem(
    name="hybrid",
    summary="The routers to upgrade and their controllers, for the most flows within a budget.",
    paper="Guo, Chen, Liu, Xu and Zhang: Joint switch upgrade and controller deployment in hybrid "
    "software-defined networks",
    function="plan_hybrid",
    options=(
        Option(
            "budget",
            "In controller prices% of the cost of upgrading every router.",
            options.text,
            "N|P%",
        ),
        Option(
            "flows",
            "Each router's flows, or a node,flows file.",
            options.by_node("flows"),
            "N|CSV",
            "its degree",
        ),
        Option("capacity", "The flows that a controller holds.", options.number, "N"),
        Option("switch_cost", "An upgrade's price in controllers.", options.number, "N"),
    ),
    methods={
        "auto": "The most flows by packing, then the least latency by bounds and small programs",
        "exact": "The paper's integer program, in two stages",
        "mapfirst": "The paper's MapFirst: round the linear relaxation",
        "weightfirst": "The paper's baseline WeightFirst",
        "flowonly": "The paper's baseline FlowOnly, which ignores latency",
    },
    objective="Programmable flows",
    details_type=HybridDetails,
    capacity_unit="flows",
    own_methods=True,
)
