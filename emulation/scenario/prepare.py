"""A scenario's first plan, and the checks that need it, all before anything is started."""

import math
import os
from dataclasses import replace
from pathlib import Path

from emulation.footprint import require_room
from emulation.scenario.schema import Scenario, Step
from emulation.system.faults import resolve_fault
from planner.adaptation.edits import as_given
from planner.errors import InputError
from planner.network.model import Network
from planner.placement.resilient import place_resilient
from planner.plan import Plan
from planner.reading.decoding import read_bytes
from planner.units import parse_latency

_PLANNING_TIME_S = 20


def is_plan_file(source: str) -> bool:
    """Tell a plan's file from a network's name or file."""
    data = read_bytes(Path(source)).replace(b"\0", b"") if os.path.isfile(source) else b""
    return b'"assignment"' in data and b'"controllers"' in data


def place(scenario: Scenario, network: Network) -> Plan:
    """Spread the switches over about as many sites as the scenario asks for."""
    spec = scenario.plan
    require_room(network, spec.sites)
    switch_ms, controller_ms = (
        None if text is None else parse_latency(text, network)
        for text in (spec.max_switch_latency, spec.max_controller_latency)
    )
    sites = min(spec.sites, len(network.nodes))
    return place_resilient(
        network,
        replicas=spec.replicas,
        load=1,
        capacity=math.ceil(spec.replicas * len(network.nodes) / sites),
        max_switch_latency_ms=switch_ms,
        max_controller_latency_ms=controller_ms,
        time_limit_s=_PLANNING_TIME_S,
        seed=scenario.seed,
    )


def under_traffic(scenario: Scenario, plan: Plan, *, keep_capacity: bool) -> Plan:
    """Return the plan with the scenario's traffic, shared out like its loads, and capacity."""
    total = sum(plan.load.values())
    load = {
        switch: scenario.flows_per_s * (share / total if total else 1 / len(plan.load))
        for switch, share in plan.load.items()
    }
    spec, peak = scenario.plan, max(plan.reserved_load(load).values())
    capacity = spec.capacity or (plan.capacity if keep_capacity else None)
    if spec.utilisation and peak:
        capacity = math.ceil(peak / spec.utilisation)
    return as_given(replace(plan, load=load, capacity=capacity))


def check_steps(scenario: Scenario, plan: Plan) -> None:
    """Refuse steps that cannot work on this plan."""
    limited = plan.capacity is not None
    for number, step in enumerate(scenario.steps, 1):
        limited = limited or step.capacity is not None
        try:
            _check_names(step, plan.network)
            _check_means(step, plan, limited=limited)
        except InputError as error:
            raise InputError(f"step {number} ({step.action[0]}): {error}") from None


def _check_names(step: Step, network: Network) -> None:
    names: list[str | None] = []
    if step.migrate:
        names = [step.migrate.switch, step.migrate.to]
    elif step.failover:
        names = [step.failover.site]
    elif step.load:
        names = list(step.load.switches or ())
    elif step.fault:
        resolve_fault(network, step.fault.action, step.fault.nodes)
    elif step.tighten and step.tighten.latency:
        parse_latency(step.tighten.latency, network)
    for name in filter(None, names):
        network.resolve(name)


def _check_means(step: Step, plan: Plan, *, limited: bool) -> None:
    if step.failover and plan.replicas < 2:
        raise InputError("a failover needs a backup; plan with 2 or more replicas")
    if (step.migrate or step.chaos) and len(plan.controllers) < 2:
        raise InputError("a migration needs a second controller")
    relative = step.load is not None and step.load.factor is None
    if relative and not limited:
        raise InputError("a peak or mean is a share of capacity; give a capacity or utilisation")
    if (step.capacity or relative) and not any(plan.load.values()):
        raise InputError("there is no traffic to size it by; set flows_per_s above 0")
