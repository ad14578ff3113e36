"""Plan the control plane of a software-defined WAN.

The names here are the whole public API; docs/api.md has an example of each. They are imported on
first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.adaptation.expand import expand as expand
    from planner.adaptation.rebalance import rebalance as rebalance
    from planner.check import check_plan as check_plan
    from planner.check.failures import check_failures as check_failures
    from planner.cost.planning import plan_cost as plan_cost
    from planner.errors import CheckError as CheckError
    from planner.errors import InfeasibleError as InfeasibleError
    from planner.errors import InputError as InputError
    from planner.errors import NoneFoundError as NoneFoundError
    from planner.errors import WanhelmError as WanhelmError
    from planner.export import export as export
    from planner.hybrid.planning import plan_hybrid as plan_hybrid
    from planner.inband.planning import plan_inband as plan_inband
    from planner.loads import read_loads as read_loads
    from planner.network.load import load_network as load_network
    from planner.network.model import Link as Link
    from planner.network.model import Network as Network
    from planner.network.readers.builtin import builtin_networks as builtin_networks
    from planner.placement.assign import assign as assign
    from planner.placement.center import place_center as place_center
    from planner.placement.median import place_median as place_median
    from planner.placement.pareto import pareto as pareto
    from planner.placement.resilient import place_resilient as place_resilient
    from planner.plan import Plan as Plan
    from planner.plan_file import load_plan as load_plan
    from planner.plan_file import save_plan as save_plan
    from planner.programmability.planning import plan_programmability as plan_programmability
    from planner.staged.planning import plan_staged as plan_staged
    from planner.traffic.training import train_policy as train_policy

_HOMES = {
    "CheckError": "errors",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Link": "network.model",
    "Network": "network.model",
    "NoneFoundError": "errors",
    "Plan": "plan",
    "WanhelmError": "errors",
    "assign": "placement.assign",
    "builtin_networks": "network.readers.builtin",
    "check_failures": "check.failures",
    "check_plan": "check",
    "expand": "adaptation.expand",
    "export": "export",
    "load_network": "network.load",
    "load_plan": "plan_file",
    "pareto": "placement.pareto",
    "place_center": "placement.center",
    "place_median": "placement.median",
    "place_resilient": "placement.resilient",
    "plan_cost": "cost.planning",
    "plan_hybrid": "hybrid.planning",
    "plan_inband": "inband.planning",
    "plan_staged": "staged.planning",
    "plan_programmability": "programmability.planning",
    "read_loads": "loads",
    "rebalance": "adaptation.rebalance",
    "save_plan": "plan_file",
    "train_policy": "traffic.training",
}
__all__ = list(_HOMES)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'wanhelm' has no attribute '{name}'")
        return getattr(importlib.import_module(f"planner.{_HOMES[name]}"), name)
