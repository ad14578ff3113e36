"""An in-band plan's stored form. Rates are in packets a second."""

from typing import Literal, TypedDict

from planner.details import Details, Node


class LinkTraffic(TypedDict):
    """One direction of a link."""

    source: Node
    target: Node
    rate: float
    data: float
    control: float


class PathShare(TypedDict):
    """A part of one switch's control traffic."""

    nodes: list[Node]
    share: float


class DelayGuarantee(TypedDict):
    """The delay reaches the bound with a probability of at most `risk`."""

    bound_ms: float
    probability: float
    risk: float
    headroom: float | None


class Delays(TypedDict):
    """The three delays that can be minimised, and each switch's control delay."""

    mean_ms: float
    greatest_ms: float
    control_ms: float
    switch_ms: dict[Node, float]


class Routings(TypedDict):
    """None where a link would overflow."""

    balanced: Delays | None
    shortest: Delays | None


class InbandDetails(Details):
    """All that the checker, an emulation or a new plan needs."""

    hops: int
    path_count: int
    max_controllers: int | None
    delay: Literal["mean", "greatest", "control"]
    factor: float
    guarantee: DelayGuarantee | None
    links: list[LinkTraffic]
    paths: dict[Node, list[PathShare]]
    shortest_paths: dict[Node, list[Node]]
    delays: Routings
    least_delay_ms: float


def delay_ms(delays: Delays, name: str) -> float:
    """Return the mean, the greatest or the control delay."""
    named = {"mean": delays["mean_ms"], "greatest": delays["greatest_ms"]}
    return named.get(name, delays["control_ms"])
