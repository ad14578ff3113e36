"""The figures that describe any plan."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planner.plan import Plan


def jain_index(values: Collection[float]) -> float:
    """Return Jain's fairness index: 1 when all are equal, 1/n when one of n has everything.

    Examples
    --------
    >>> jain_index([5, 5]), jain_index([4, 0, 0, 0])
    (1.0, 0.25)
    """
    top = max(values, default=0)
    if not top:
        return 1.0
    shares = [value / top for value in values]
    return sum(shares) ** 2 / (len(shares) * sum(share * share for share in shares))


def measure(plan: "Plan") -> dict[str, Any]:
    """Return latencies in one-way ms, loads in packet-ins a second, and fairness."""
    latency_ms = plan.network.latency_ms
    rows = [[latency_ms(s, site) for site in sites] for s, sites in plan.assignment.items()]
    masters = [row[0] for row in rows if row]
    between = plan.network.pairwise_ms(plan.controllers)
    reserved, active = plan.reserved_load(), plan.active_load()
    figures = {
        "total_latency_ms": sum(masters),
        "mean_latency_ms": sum(masters) / max(len(masters), 1),
        "worst_latency_ms": max(masters, default=0.0),
        "worst_backup_latency_ms": max((ms for row in rows for ms in row[1:]), default=0.0),
        "mean_controller_latency_ms": sum(between) / max(len(between), 1),
        "worst_controller_latency_ms": max(between, default=0.0),
        "max_reserved_load": max(reserved.values(), default=0.0),
        "max_active_load": max(active.values(), default=0.0),
        "reserved_fairness": jain_index(reserved.values()),
        "active_fairness": jain_index(active.values()),
    }
    rounded = {name: round(value, 9) for name, value in figures.items()}
    return {**rounded, "reserved_load": reserved, "active_load": active}
