"""Plan the control plane of a software-defined WAN.

The names here are the whole public API; docs/api.md has an example of each. They are imported on
first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.check import check_plan as check_plan
    from planner.check.failures import check_failures as check_failures
    from planner.errors import CheckError as CheckError
    from planner.errors import InfeasibleError as InfeasibleError
    from planner.errors import InputError as InputError
    from planner.errors import NoneFoundError as NoneFoundError
    from planner.errors import WanhelmError as WanhelmError
    from planner.export import export as export
    from planner.loads import read_loads as read_loads
    from planner.network.load import load_network as load_network
    from planner.network.model import Link as Link
    from planner.network.model import Network as Network
    from planner.network.readers.builtin import builtin_networks as builtin_networks
    from planner.plan import Plan as Plan
    from planner.plan_file import load_plan as load_plan
    from planner.plan_file import save_plan as save_plan
    from planner.problems.assign.planning import assign as assign
    from planner.problems.center.planning import place_center as place_center
    from planner.problems.cost.planning import plan_cost as plan_cost
    from planner.problems.expand.planning import expand as expand
    from planner.problems.hybrid.planning import plan_hybrid as plan_hybrid
    from planner.problems.inband.planning import plan_inband as plan_inband
    from planner.problems.median.planning import place_median as place_median
    from planner.problems.pareto.planning import pareto as pareto
    from planner.problems.programmability.planning import (
        plan_programmability as plan_programmability,
    )
    from planner.problems.rebalance.planning import rebalance as rebalance
    from planner.problems.resilient.planning import place_resilient as place_resilient
    from planner.problems.staged.planning import plan_staged as plan_staged
    from planner.traffic.training import train_policy as train_policy

_MODULES = {
    "CheckError": "errors",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Link": "network.model",
    "Network": "network.model",
    "NoneFoundError": "errors",
    "Plan": "plan",
    "WanhelmError": "errors",
    "assign": "problems.assign.planning",
    "builtin_networks": "network.readers.builtin",
    "check_failures": "check.failures",
    "check_plan": "check",
    "expand": "problems.expand.planning",
    "export": "export",
    "load_network": "network.load",
    "load_plan": "plan_file",
    "pareto": "problems.pareto.planning",
    "place_center": "problems.center.planning",
    "place_median": "problems.median.planning",
    "place_resilient": "problems.resilient.planning",
    "plan_cost": "problems.cost.planning",
    "plan_hybrid": "problems.hybrid.planning",
    "plan_inband": "problems.inband.planning",
    "plan_staged": "problems.staged.planning",
    "plan_programmability": "problems.programmability.planning",
    "read_loads": "loads",
    "rebalance": "problems.rebalance.planning",
    "save_plan": "plan_file",
    "train_policy": "traffic.training",
}
__all__ = list(_MODULES)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'wanhelm' has no attribute '{name}'")
        return getattr(importlib.import_module(f"planner.{_MODULES[name]}"), name)
