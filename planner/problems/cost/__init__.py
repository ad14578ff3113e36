"""The number, sites and types of controllers, for the least response time and price."""

from dataclasses import asdict
from typing import Any, TypedDict

from planner import options
from planner.details import Details, Node
from planner.network.model import Network
from planner.options import Option
from planner.problem import Problem
from planner.units import parse_latency


class CatalogueEntry(TypedDict):
    """A type of controller. A `stock` of None is no limit."""

    name: str
    capacity: float
    price: float
    stock: int | None


class Response(TypedDict):
    """One switch's control path, and the parts of its response time there and back."""

    path: list[Node]
    transmission_ms: float
    propagation_ms: float
    processing_ms: float
    total_ms: float
    weight: float


class CostDetails(Details):
    """A `window_ms` of None stands for the response time of one message."""

    catalogue: list[CatalogueEntry]
    cost_weight: float
    window_ms: float | None
    message_bytes: float
    link_mbps: float
    types: dict[Node, str]
    price: float
    worst_response_ms: float
    responses: dict[Node, Response]


def _read_catalogue(text: str, _: Network) -> list[dict[str, Any]]:
    from planner.problems.cost.catalogue import resolve_catalogue

    return [asdict(kind) for kind in resolve_catalogue(text)]


PROBLEM = Problem(
    name="cost",
    summary="Controllers from a catalogue, for the least worst response time plus weighted price.",
    paper="Chai, Yang, Du and Chen: Network cost optimization-based capacitated controller "
    "deployment for SDN",
    function="plan_cost",
    options=(
        Option(
            "catalogue",
            "cost-1, cost-2, or a name,capacity,price,stock file.",
            _read_catalogue,
            "NAME|CSV",
        ),
        Option("stock", "How many there are of every type.", options.whole, "N", "the catalogue's"),
        options.LOAD,
        Option("cost_weight", "The ms that one unit of price is worth.", options.number, "W"),
        Option(
            "window_ms",
            "Sum a switch's response time over its messages in this time.",
            parse_latency,
            "MS",
        ),
        Option("per_message", "Take the response time of one message instead."),
        Option("message_bytes", "The size of a packet-in or packet-out.", options.number, "N"),
        Option("link_mbps", "The speed of links that have none of their own.", options.number, "N"),
    ),
    methods={
        "auto": "Local search, then bounds until it is proved",
        "exact": "Integer programs alone",
        "eccentricity": "The paper's two stages: sites by least eccentricity, then their types",
    },
    objective="Network cost",
    details_type=CostDetails,
    own_methods=True,
)
