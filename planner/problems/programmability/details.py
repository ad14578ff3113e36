"""A programmability plan's stored form."""

from typing import TypedDict

from planner.details import Details, Node


class Settings(TypedDict):
    """How the critical flows and their paths were chosen."""

    critical: str
    share: float
    path_set: str
    paths: int
    link_weights: str


class CriticalFlow(TypedDict):
    """`latency_ms` sums the latency to the master over each switch of each path."""

    source: Node
    target: Node
    paths: list[list[Node]]
    latency_ms: float


class DirectedLink(TypedDict):
    """`weight` is what ECMP routes by."""

    source: Node
    target: Node
    capacity_mbps: float
    weight: int


class ReplayedMatrix(TypedDict):
    """The busiest link before and after rerouting, and the rules that each switch gets."""

    ecmp_utilisation: float
    utilisation: float
    rules: dict[Node, int]
    installation_ms: float


class ProgrammabilityDetails(Details):
    """A switch's `programmability` counts the critical paths through it."""

    settings: Settings
    programmability: dict[Node, int]
    critical_flows: list[CriticalFlow]
    links: list[DirectedLink]
    replayed: list[ReplayedMatrix]
