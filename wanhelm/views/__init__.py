"""What a problem adds to a plan's tables and map. A problem with no module here adds nothing."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from planner.plan import Plan

Hops = list[tuple[str, str, float]]
"""Pairs of neighbours, each with an amount. Amounts on one link add up."""


@dataclass(frozen=True)
class View:
    """`link_widths` takes the place of the control paths; each legend explains what is above it."""

    print_details: Callable[[Plan], None] = lambda _: None
    link_widths: Callable[[Plan], Hops] = lambda _: []
    link_legend: str = ""
    node_notes: Callable[[Plan], Mapping[str, str]] = lambda _: {}
    node_legend: str = ""
    site_notes: Callable[[Plan], Mapping[str, str]] = lambda _: {}


def view_of(plan: Plan) -> View:
    """Return the view of a plan's problem."""
    name = f"{__name__}.{plan.problem}"
    if not plan.problem.isidentifier() or importlib.util.find_spec(name) is None:
        return View()
    view: View = importlib.import_module(name).VIEW
    return view
