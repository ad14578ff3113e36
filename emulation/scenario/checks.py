"""Refuse a scenario's steps before anything is started, if they cannot work on its plan."""

from emulation.problems import emulated
from emulation.problems.programmability import matrices_for
from emulation.scenario.links import first_shapes, resolve_link
from emulation.scenario.schema import Scenario
from emulation.scenario.series import read_series
from emulation.scenario.steps import Shape, Step
from emulation.system.faults import resolve_fault
from emulation.wan.inband import require_no_queue
from planner.errors import InputError
from planner.network.hosts import host_counts
from planner.network.model import Network
from planner.plan import Plan
from planner.problems import NAMES
from planner.units import parse_latency


def check_steps(scenario: Scenario, plan: Plan, given: Plan) -> None:
    """Refuse steps that cannot work on the first plan, or on the `given` one behind it."""
    limited = plan.capacity is not None
    for shape in first_shapes(scenario, plan.network):
        _check_shape(shape, plan)
    if scenario.flows_per_s and (hosts := sum(host_counts(plan.network).values())) < 2:
        raise InputError(
            f"flows need two hosts, and {plan.network.name} has {hosts}; give --hosts, or set "
            "flows_per_s to 0"
        )
    for number, step in enumerate(scenario.steps, 1):
        limited = limited or step.capacity is not None
        try:
            _check_names(step, plan.network)
            _check_means(step, plan, limited=limited)
            _check_problem(step, given, scenario)
            if step.shape:
                _check_shape(step.shape, plan)
        except InputError as error:
            raise InputError(f"step {number} ({step.action[0]}): {error}") from None


def _check_shape(shape: Shape, plan: Plan) -> None:
    ends = resolve_link(plan.network, shape.between)
    if not shape.values:
        raise InputError("a link's change needs a bandwidth, delay, loss, jitter or queue")
    if emulated(plan.problem).own_queues and plan.network.index.keys() >= set(ends):
        require_no_queue(shape.values)


def _check_problem(step: Step, plan: Plan, scenario: Scenario) -> None:
    kind = "shortest paths" if step.verify and step.verify.paths == "shortest" else step.action[0]
    wanted = [name for name in NAMES if kind in emulated(name).steps]
    if wanted and kind not in emulated(plan.problem).steps:
        raise InputError(f"it needs a plan of the problem {wanted[0]}, not {plan.problem}")
    if (step.periods or step.replay) and scenario.apps:
        raise InputError("only wanhelm's own forwarding steers traffic; leave out the apps")
    if (step.periods or step.replay) and len(host_counts(plan.network)) < len(plan.network.nodes):
        raise InputError("it steers flows between any two nodes, so each needs a host")
    if step.series:
        read_series(step.series, plan.network)
    if step.replay:
        matrices_for(plan, step.replay, scenario.seed)
    if plan.legacy and (step.wait or step.tighten or step.chaos):
        raise InputError("the monitor does not replan a network with legacy routers")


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
