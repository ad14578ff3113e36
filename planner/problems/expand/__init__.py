"""The incremental controller placement problem (ICPP)."""

from planner import options
from planner.details import ChangeDetails, details_of
from planner.options import Option
from planner.problem import Problem

PROBLEM = Problem(
    name="expand",
    summary="Add controllers to PLAN until its switches fit, and reassign them.",
    paper="Tanha, PhD dissertation, University of Victoria, section 3.3.4",
    function="expand",
    options=(
        *options.NEW_LIMITS,
        Option("max_new", "The most sites to add.", options.whole, "N"),
        *options.SITE_CHOICE,
        options.TARGET_LOAD,
    ),
    methods={
        "auto": "As few new sites as a short search finds, perhaps none, and few moves",
        "exact": "The proved least number of new sites",
        "icp": "Incremental controller placement: the sites that reach most switches, then SRBG",
    },
    objective="Greatest reserved load",
    details_type=ChangeDetails,
    from_plan=True,
    own_methods=True,
    bound_holds_for=lambda plan: len(details_of(plan).get("added", ())),
)
