"""The constraints on sites and paths that a plan's details may state."""

from collections.abc import Iterator
from functools import cache, partial

from planner.details import details_of
from planner.network.paths import routes_from
from planner.plan import Plan


def broken_constraints(plan: Plan) -> Iterator[str]:
    """Yield each site that is out of place, and each switch whose control paths share a link."""
    details, name = details_of(plan), plan.network.describe
    existing = details.get("existing", ())
    for site in existing:
        if site not in plan.controllers:
            yield f"the existing site {name(site)} has no controller"
    for site in plan.controllers:
        allowed = site in existing or site in details.get("allowed", [site])
        if site in details.get("forbidden", ()) or not allowed:
            yield f"{name(site)} may not have a controller"
    if details.get("disjoint"):
        yield from _shared_links(plan)


def _shared_links(plan: Plan) -> Iterator[str]:
    routes, name = cache(partial(routes_from, plan.network)), plan.network.describe
    for switch, sites in plan.assignment.items():
        used = set()
        for site in sites:
            here = switch
            while here != site:
                link = frozenset((here, step := routes(here)[site].next_hop))
                if link in used:
                    yield f"two control paths of {name(switch)} share {name(here)} to {name(step)}"
                    break
                used.add(link)
                here = step
