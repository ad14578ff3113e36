"""Critical programmability-aware controller placement and mapping (CPSCM)."""

import os
from collections.abc import Sequence
from dataclasses import replace

from planner import options
from planner.errors import InputError
from planner.network.model import Network
from planner.options import Option
from planner.problem import Problem
from planner.problems.programmability.details import ProgrammabilityDetails
from planner.tables import Row, read_table

CHOICES = ("priced", "largest", "busiest", "learned")


def _by_pair(
    text: str, network: Network, words: Sequence[str], *columns: str
) -> dict[tuple[str, str], Row]:
    if not os.path.lexists(text):
        raise InputError(f'"{text}" is not a file, nor one of {", ".join(words)}')
    found, names = {}, [*network.nodes, *network.labels.values()]
    for row in read_table(text, ("source", "target", *columns), names=names):
        with row:
            pair = network.resolve(row["source"]), network.resolve(row["target"])
            if pair in found:
                raise InputError("this pair is listed twice; keep one")
            found[pair] = row
    return found


def _critical(text: str, network: Network) -> str | list[tuple[str, str]]:
    return text if text in CHOICES else list(_by_pair(text, network, CHOICES))


def _weights(text: str, network: Network) -> str | dict[tuple[str, str], float]:
    if text in (words := ("latency", "hops")):
        return text
    return {k: row.number("weight") for k, row in _by_pair(text, network, words, "weight").items()}


TRAFFIC_OPTIONS = (
    Option(
        "traffic",
        "Past matrices: a file, demands, gravity, uniform or exponential.",
        options.text,
        "FILE|NAME",
        "the network's demands, or gravity",
    ),
    Option("share", "The pairs that are critical, as 0.1 or 10%.", options.share("share"), "P"),
    Option("path_set", "diverse or shortest.", options.text, "NAME"),
    Option("paths", "The most for a flow.", options.whole, "K"),
    Option(
        "link_weights",
        "What ECMP routes by: latency, hops, or a source,target,weight file.",
        _weights,
        "NAME|CSV",
    ),
)
PROBLEM = Problem(
    name="programmability",
    summary="K controllers near the switches that can reroute the critical flows.",
    paper="Dou, Qi, Yao and Guo: Exploring the impact of critical programmability on controller "
    "placement for software-defined wide area networks",
    function="plan_programmability",
    options=(
        options.CONTROLLERS,
        replace(
            options.CAPACITY, help="The flows that a controller holds, or a node,capacity file."
        ),
        *TRAFFIC_OPTIONS,
        Option("traffic_scale", "The factor that makes the traffic Mbit/s.", options.number, "X"),
        Option(
            "critical",
            f"{', '.join(CHOICES)}, or a source,target file.",
            _critical,
            "NAME|CSV",
            "priced",
        ),
        Option("policy", "A policy from `wanhelm train`.", options.text, "FILE"),
        *options.SITE_CHOICE,
    ),
    methods={
        "auto": "The weighted median's search, until it is proved",
        "exact": "The paper's integer program",
        "pe": "The paper's ProgrammabilityExplorer: round the linear relaxation",
        "location": "Its baseline LocationOnly: the least latency, whatever the traffic",
        "flows": "Its baseline FlowNumber: latency weighted by each switch's flows",
    },
    objective="Critical programmability latency in ms",
    details_type=ProgrammabilityDetails,
    capacity_unit="flows",
    own_methods=True,
)
