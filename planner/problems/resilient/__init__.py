"""The resilient capacitated controller placement problem (RCCPP)."""

from planner import options
from planner.details import Details
from planner.options import Option
from planner.problem import Problem

PROBLEM = Problem(
    name="resilient",
    summary="The fewest controllers that give each switch its replicas within the limits.",
    paper="Tanha, PhD dissertation, University of Victoria, chapter 2",
    function="place_resilient",
    options=(
        *options.LIMITS,
        *options.SITE_CHOICE,
        options.EXISTING,
        Option("disjoint", "A switch's control paths share no link."),
    ),
    methods={
        "auto": "Bounds and a greedy plan, then an integer program until it is proved",
        "exact": "The same as `auto`",
        "amc": "RCCPP-AMC: a greedy choice within all maximal cliques of compatible sites",
        "smc": "RCCPP-SMC: the same within a few cliques, grown from each switch's own",
    },
    aliases={"exact": "auto"},
    objective="Controllers",
    details_type=Details,
    own_methods=True,
)
