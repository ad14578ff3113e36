"""The details that any plan may have: plain data, with types that the checker enforces."""

from typing import Annotated, Literal, TypedDict, cast

from planner.plan import Plan

Node = Annotated[str, "node"]
"""The id of a node of the plan's network."""
CapacityUnit = Literal["packet-ins a second", "flows"]


class Details(TypedDict, total=False):
    """Each problem's own details extend these."""

    allowed: list[Node]
    forbidden: list[Node]
    existing: list[Node]
    disjoint: bool
    notes: list[str]  # what was assumed of the traffic or of the links' speeds
    weights: dict[Node, float]
    legacy: list[Node]  # in a plan that was changed during a run
    capacity_unit: CapacityUnit  # if it is not the problem's own


class ChangeDetails(Details, total=False):
    """What differs from the plan that this one was made from."""

    moves: int
    master_changes: int
    moved: list[Node]
    added: list[Node]
    least_added: int


def details_of(plan: Plan) -> ChangeDetails:
    """Return the details that are not particular to the plan's problem."""
    return cast(ChangeDetails, plan.details)
