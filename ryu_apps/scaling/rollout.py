"""The steps that OpenFlow cannot take: starting controllers and pointing switches at them.

A switch's controller list is widened before a move and pruned after it, because a switch keeps its
connections, roles and flows only while the list grows. The steps follow from the stored state
alone, so a new leader goes on where the last one stopped.
"""

from dataclasses import dataclass

from ryu_apps.store.records import Wiring
from ryu_apps.store.view import View


@dataclass(frozen=True)
class Launch:
    """Start a site's controller."""

    site: str


@dataclass(frozen=True)
class Stop:
    """Stop a site's controller."""

    site: str


@dataclass(frozen=True)
class Connect:
    """Set a switch's controller list."""

    switch: str
    sites: tuple[str, ...]


Step = Launch | Stop | Connect


def next_steps(view: View) -> list[Step]:
    """Return the steps that are safe to take now."""
    plan, wiring = view.intent.plan, view.wiring
    steps: list[Step] = [Launch(site) for site in plan.controllers if site not in wiring.running]
    for switch, planned in plan.assignment.items():
        present = wiring.connections.get(switch, [])
        # A switch that dials a controller too early backs off, and the move would wait for it.
        new = [site for site in planned if site not in present and site in view.reports]
        if new:
            steps.append(Connect(switch, (*present, *new)))
        elif set(present) > set(planned) and _has_moved(view, switch, planned):
            steps.append(Connect(switch, planned))
    in_use = set(plan.controllers).union(*wiring.connections.values())
    return steps + [Stop(site) for site in wiring.running if site not in in_use]


def after(wiring: Wiring, step: Step) -> Wiring:
    """Return the wiring once a step has been taken."""
    if isinstance(step, Connect):
        connections = {**wiring.connections, step.switch: list(step.sites)}
        return Wiring(running=wiring.running, connections=connections)
    running = [site for site in wiring.running if site != step.site]
    running += [step.site] if isinstance(step, Launch) else []
    return Wiring(running=running, connections=wiring.connections)


def _has_moved(view: View, switch: str, planned: tuple[str, ...]) -> bool:
    """Say whether the planned controllers that are up hold the switch between them."""
    master = view.masters.get(switch)
    holders = {master, *view.backups(switch)}
    return master in planned and all(site in holders for site in planned if site in view.reports)
