"""An upgrade from the answer of a user's own method."""

from planner.errors import CheckError
from planner.own.answer import Answer
from planner.problems.hybrid.instance import Assignment, HybridInstance
from planner.wording import amount, count


def complete(instance: HybridInstance, answer: Answer) -> Assignment:
    """Upgrade the routers of an assignment; or, for sites, the busiest that can be served."""
    network = instance.network
    if answer.assignment is None:
        return _fill(instance, [network.index[site] for site in answer.sites])
    rows, upgraded = {router: row for row, router in enumerate(instance.routers)}, {}
    for router, (site, *backups) in answer.assignment.items():
        if backups:
            raise CheckError(f"it gave {network.describe(router)} backups, and a switch has none")
        if router not in rows:
            flows, capacity = amount(instance.load[router]), amount(instance.capacity)
            raise CheckError(
                f"it upgrades {network.describe(router)}, whose {flows} flows are not above 0 and "
                f"within the capacity of {capacity}"
            )
        upgraded[rows[router]] = network.index[site]
    return upgraded


def _fill(instance: HybridInstance, sites: list[int]) -> Assignment:
    most = max((n for n in instance.ceilings if instance.controllers(n) >= len(sites)), default=0)
    if not most:
        raise CheckError(
            f"the budget of {amount(instance.budget)} does not buy its "
            f"{count(len(sites), 'controller')} and a switch for each"
        )
    carried, upgraded = dict.fromkeys(sites, 0.0), Assignment()
    for row, flows in enumerate(instance.flows):
        roomy = [site for site in sites if instance.fits(carried[site] + flows)]
        if roomy and len(upgraded) < most:
            upgraded[row] = min(roomy, key=instance.latencies[row].__getitem__)
            carried[upgraded[row]] += flows
    return upgraded
