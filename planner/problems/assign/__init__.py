"""The most even assignment of switches to given sites."""

from planner import options
from planner.details import Details
from planner.options import Option
from planner.problem import Problem

PROBLEM = Problem(
    name="assign",
    summary="The most even assignment of switches to given sites.",
    paper="Tanha, PhD dissertation, University of Victoria, section 3.3.2",
    function="assign",
    options=(Option("sites", "Ids or labels, as 0,6,8.", options.nodes, "NODES"), *options.LIMITS),
    methods={
        "auto": "SRBG, improved by local search",
        "srbg": "Switch reassignment with bipartite graph rounding: within twice the optimum",
        "exact": "An integer program, until it is proved",
    },
    objective="Greatest reserved load",
    details_type=Details,
    own_methods=True,
)
