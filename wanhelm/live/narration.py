"""A run's events in plain words, as they happen."""

from collections import Counter
from collections.abc import Iterable

from rich.console import Console
from rich.table import Table
from rich.text import Text

from planner.network.model import Network
from planner.plan import Plan
from planner.wording import count
from ryu_apps.store.records import Event

_TOLD_IN_A_ROW = 6
_FINE_PROBES_MS = 5
_FAULTS = {
    "kill": "kill -9 to the controller at {}",
    "freeze": "SIGSTOP to the controller at {}",
    "partition": "the controller at {} is cut off",
    "recover": "the controller at {} comes back",
    "split": "the controllers at {} and {} are cut off from each other",
    "restart": "the switch at {} restarts",
    "start-store": "the store comes back",
    "mend": "every fault is mended",
    "cut": "the link from {} to {} is cut",
    "heal": "the link from {} to {} is mended",
}
_STYLES = {"fault": "red", "error": "red", "hold": "red", "migration": "cyan", "takeover": "yellow"}


def describe_event(event: Event, network: Network) -> str:
    """Return one sentence on an event."""
    name = network.describe
    match event:
        case {"kind": "migration", "switch": switch, "target": target, "duration_ms": ms}:
            return f"{name(switch)} moved to the controller at {name(target)} in {ms:.0f} ms"
        case {"kind": "takeover", "switch": switch, "target": target, "replayed": replayed}:
            waiting = count(replayed, "packet-in")
            return f"{name(target)} took over {name(switch)}, with {waiting} waiting"
        case {"kind": "failover"}:
            return _describe_failover(event)
        case {"kind": "fault", "action": action, "nodes": nodes}:
            return _describe_fault(action, nodes, network)
        case {"kind": "rebalance" | "expand" | "retire" | "restore"}:
            return _describe_decision(event, network)
        case {"kind": "hold", "reason": reason, "why": why}:
            return f"{reason}, but the plan stays: {why}"
        case {"kind": "traffic", "flows_per_s": rate}:
            return f"the hosts now start {rate:.0f} flows a second"
        case {"kind": "capacity", "capacity": capacity}:
            return f"each controller now serves {capacity} packet-ins a second"
        case {"kind": "phase"}:
            return _describe_phase(event)
        case {"kind": "drain", "site": site}:
            return f"the operator drains {name(site)}"
    return _describe_particular(event, network)


def _describe_particular(event: Event, network: Network) -> str:
    match event:
        case {"kind": "upgrade", "period": period, "masters": masters}:
            return f"period {period} upgrades {_names(masters, network) or 'no router'}"
        case {"kind": "reroute", "matrix": matrix, "flows": flows, "duration_ms": ms}:
            return f"matrix {matrix}: {count(flows, 'critical flow')} rerouted in {ms:.0f} ms"
        case {"kind": "steering", "site": site, "duration_ms": ms}:
            return f"{network.describe(site)} installed its part of new paths in {ms:.0f} ms"
        case {"kind": "replan", "reason": reason, "added": added}:
            more = f", with controllers added at {_names(added, network)}" if added else ""
            return f"{reason}, so the monitor balances the paths anew{more}"
    return str(event.get("reason", "the operator changed the plan"))


def _describe_failover(event: Event) -> str:
    probe_ms = event.get("probe_ms", 0)
    coarse = f", probing every {probe_ms:.0f} ms," if probe_ms > _FINE_PROBES_MS else ""
    return (
        f"the hosts{coarse} saw a pause of {event['duration_ms']:.0f} ms and lost "
        f"{count(event['lost'], 'flow')}; a takeover's messages need {event['floor_ms']:.0f} ms "
        "to travel"
    )


def _describe_fault(action: str, nodes: list[str], network: Network) -> str:
    if action == "isolate":
        return f"the region of {_names(nodes, network)} is cut off"
    if action == "stop-store":
        return f"member {nodes[0]} of the store stops" if nodes else "the store stops"
    return _FAULTS[action].format(*map(network.describe, nodes))


def _describe_decision(event: Event, network: Network) -> str:
    if event["added"]:
        remedy = f"ICP adds {_names(event['added'], network)}"
    elif event["kind"] == "retire":
        remedy = f"the monitor retires {_names(event['removed'], network)}"
    else:
        remedy = f"{'SDRBG' if event['max_moves'] else 'SRBG'} reassigns"
    outcome = f"{len(event['changed'])} switches change controllers"
    if event["peak_before"]:
        before, after = event["peak_before"], event["peak_after"]
        outcome += f", and the fullest goes from {before:.0%} to {after:.0%}"
    return f"{event['reason']}, so {remedy}: {outcome}"


def _describe_phase(event: Event) -> str:
    parts = []
    if event["setup_ms"]["p50"] is not None:
        median, tail = event["setup_ms"]["p50"], event["setup_ms"]["p95"]
        parts.append(f"flow set-up took {median:.1f} ms (median), {tail:.1f} ms (95th percentile)")
    if event["rtt_error_ms"] is not None:
        parts.append(f"round trips were within {event['rtt_error_ms']:.1f} ms of the plan")
    return f"{event['name']}: {'; '.join(parts) or 'no samples'}"


def _names(nodes: Iterable[str], network: Network) -> str:
    return ", ".join(map(network.describe, nodes))


class Narrator:
    """Prints headings and events. Of a long row of moves it tells the first few."""

    def __init__(self, plan: Plan, *, stderr: bool) -> None:
        self.tells_every_move = False
        self._plan = plan
        self._console = Console(stderr=stderr, highlight=False)
        self._in_a_row: Counter[str] = Counter()

    def introduce(self) -> None:
        """Say what is about to start."""
        plan, network = self._plan, self._plan.network
        nodes = count(len(plan.assignment), "switch")
        nodes += f", {count(len(plan.legacy), 'legacy router')}" if plan.legacy else ""
        self.say(
            f"{network.name}: {nodes} and {count(len(network.links), 'link')}, "
            f"{network.diameter_ms:.1f} ms across."
        )
        self.say(
            f"Controllers at {_names(plan.controllers, network)}; {plan.replicas} for each switch. "
            "Starting Open vSwitch and Ryu...",
            quietly=True,
        )

    def say(self, text: str, *, quietly: bool = False) -> None:
        """Print a heading, or `quietly` a plain line."""
        self._sum_up()
        self._console.print(Text(text) if quietly else Text(f"\n{text}", style="bold"))

    def tell(self, event: Event) -> None:
        """Print an event."""
        kind = event["kind"]
        if kind == "steering":  # each controller's account of what a step then sums up
            return
        if kind in ("migration", "takeover", "reroute") and not self.tells_every_move:
            self._in_a_row[kind] += 1
            if self._in_a_row[kind] > _TOLD_IN_A_ROW:
                return
        else:
            self._sum_up()
        # A failover is dated by its fault, and told after the takeovers that followed that.
        when = "" if kind == "failover" else f"{event['at_s']:.1f} s"
        self._line(when, kind, describe_event(event, self._plan.network))

    def _sum_up(self) -> None:
        for kind, told in self._in_a_row.items():
            if told > _TOLD_IN_A_ROW:
                self._line("", kind, f"and {told - _TOLD_IN_A_ROW} more")
        self._in_a_row.clear()

    def _line(self, when: str, kind: str, text: str) -> None:
        row = Table.grid(padding=(0, 1))
        row.add_column(width=8, justify="right", style="dim")
        row.add_column(width=9, style=_STYLES.get(kind, "green"))
        row.add_row(when, kind, Text(text))
        self._console.print(row)
