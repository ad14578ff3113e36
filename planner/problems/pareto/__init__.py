"""The trade-offs among placements, by the six measures of the POCO tool."""

from typing import Literal, TypedDict

from planner import options
from planner.details import Details
from planner.options import Option
from planner.problem import Problem


class Measures(TypedDict):
    """Latencies are one way. `imbalance` and `stranded` count switches."""

    mean_latency_ms: float
    worst_latency_ms: float
    mean_controller_latency_ms: float
    worst_controller_latency_ms: float
    imbalance: int
    stranded: int


class _Membership(Details, total=False):
    front: Literal["exact", "approximate"]


class ParetoDetails(_Membership):
    """A point of a front, under so many failures at once."""

    measures: Measures
    failures: int


PROBLEM = Problem(
    name="pareto",
    summary="List the best trade-offs among latency, balance and resilience.",
    paper="Lange, Gebert, Zinner, Tran-Gia, Hock, Jarschel and Hoffmann: Heuristic approaches to "
    "the controller placement problem in large scale SDN networks",
    function="pareto",
    options=(
        options.CONTROLLERS,
        options.EXISTING,
        options.WEIGHTS,
        options.LOAD,
        options.CAPACITY,
        Option("failures", "Links or nodes that fail at once.", options.whole, "N"),
    ),
    methods={
        "auto": "`exact` where that fits the time, or else `local`",
        "exact": "Try every placement",
        "local": "Pareto local search, until moving one controller finds nothing new",
    },
    objective="Total weighted latency in ms",
    details_type=ParetoDetails,
    front=True,
)
