"""The plans that a scenario asks for by problem, with the options of `wanhelm plan`."""

import difflib

from emulation.scenario.prepare import place
from emulation.scenario.schema import PlanSpec, Scenario
from planner.errors import InputError
from planner.network.model import Network
from planner.plan import Plan
from wanhelm.cli import problems
from wanhelm.cli.settings import Problem

_TIME_LIMIT_S = 10


def plans_for(scenario: Scenario, network: Network) -> tuple[Plan, list[Plan]]:
    """Return the scenario's own plan, and those of its baselines."""
    spec = scenario.plan
    if spec.problem is None:
        return place(scenario, network), []
    known = {problem.name: problem for problem in problems.FROM_NETWORK}
    if spec.problem not in known:
        raise InputError(f'plan: no problem "{spec.problem}"; choose from {", ".join(known)}')
    problem = known[spec.problem]
    arguments = problem.arguments(_texts(problem, spec), network)
    own, *baselines = (
        problem.solver()(
            network, **arguments, method=method, time_limit_s=_TIME_LIMIT_S, seed=scenario.seed
        )
        for method in dict.fromkeys([spec.method, *spec.baselines])
    )
    return own, baselines


def _texts(problem: Problem, spec: PlanSpec) -> dict[str, str | bool]:
    settings = {setting.flag[2:]: setting for setting in problem.settings}
    texts: dict[str, str | bool] = {}
    for name, value in spec.options.items():
        if (setting := settings.get(name.replace("_", "-"))) is None:
            near = difflib.get_close_matches(name, settings, n=1)
            hint = f'did you mean "{near[0]}"?' if near else f"it has {', '.join(settings)}"
            raise InputError(f'plan, options: {problem.name} has no option "{name}"; {hint}')
        if not setting.read and str(value).lower() not in ("true", "false"):
            raise InputError(f'plan, options: {name} is true or false, not "{value}"')
        texts[setting.keyword] = str(value) if setting.read else str(value).lower() == "true"
    for name, setting in settings.items():
        if setting.required and setting.keyword not in texts:
            raise InputError(f"plan, options: {problem.name} needs {name}")
    return texts
