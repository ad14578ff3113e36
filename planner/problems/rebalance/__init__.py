"""Switch reassignment, unbudgeted (URSRP) and under a move budget (BRSRP)."""

from planner import options
from planner.details import ChangeDetails
from planner.options import Option
from planner.problem import Problem

PROBLEM = Problem(
    name="rebalance",
    summary="Reassign the switches of PLAN among its controllers, for new loads or limits.",
    paper="Tanha, PhD dissertation, University of Victoria, sections 3.3.2 and 3.3.3",
    function="rebalance",
    options=(
        *options.NEW_LIMITS,
        Option("max_moves", "The most new switch-site pairs.", options.whole, "N"),
        options.TARGET_LOAD,
    ),
    methods={
        "auto": "SRBG's guarantee moves as local search finds",
        "exact": "The least greatest load, and then the cheapest moves to it",
        "srbg": "Switch reassignment with bipartite graph rounding: within twice the optimum",
        "sdrbg": "SRBG on the pairs that the move budget lets it release",
    },
    objective="Greatest reserved load",
    details_type=ChangeDetails,
    from_plan=True,
    own_methods=True,
)
