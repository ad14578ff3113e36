"""What a plan asks of the WAN itself: legacy routers, and control traffic among the data."""

from emulation.wan.inband import Split
from emulation.wan.wan import Wan
from planner.plan import Plan


def shape_wan(wan: Wan, first: Plan, given: Plan, seed: int) -> None:
    """Set the WAN up for a run's `first` plan. The `given` plan may upgrade more routers later."""
    wan.make_legacy(first.legacy, upgraded_later=set(first.legacy).difference(given.legacy))
    if first.problem == "inband":
        links = first.details["links"]
        wan.share_links({(x["source"], x["target"]): (x["rate"], x["data"]) for x in links}, seed)
        wan.split_control(splits_of(first))


def follow_paths(wan: Wan, before: Plan, plan: Plan) -> None:
    """Send control traffic the way that a new plan says, if it says anything new."""
    if plan.problem == "inband" and splits_of(plan) != splits_of(before):
        wan.split_control(splits_of(plan))


def splits_of(plan: Plan, *, shortest: bool = False) -> dict[str, Split]:
    """Return each switch's paths and shares in an in-band plan, or those of its baseline."""
    if shortest:
        paths = plan.details.get("shortest_paths", {})
        return {switch: [(tuple(path), 1.0)] for switch, path in paths.items()}
    return {
        switch: [(tuple(way["nodes"]), way["share"]) for way in ways]
        for switch, ways in plan.details.get("paths", {}).items()
    }
