"""`wanhelm plan programmability`."""

import os
from collections.abc import Sequence
from statistics import median
from typing import TYPE_CHECKING

from planner.errors import InputError
from planner.network.model import Network
from planner.plan import Plan
from planner.units import SHARE, parse_quantity
from planner.wording import count
from wanhelm.cli import settings
from wanhelm.cli.output import print_table, say
from wanhelm.cli.settings import Problem, Setting

if TYPE_CHECKING:
    from planner.tables import Row

_SHOWN = 15


def _text(text: str, _: Network) -> str:
    return text


def _share(text: str, _: Network) -> float:
    if (value := parse_quantity(text, SHARE)) is None:
        raise InputError(f'"{text}" is not a share; give one as 0.1 or 10%')
    return value


def _by_pair(
    text: str, network: Network, words: Sequence[str], *columns: str
) -> dict[tuple[str, str], "Row"]:
    from planner.tables import read_table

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
    from planner.problems.programmability.planning import CHOICES

    return text if text in CHOICES else list(_by_pair(text, network, CHOICES))


def _weights(text: str, network: Network) -> str | dict[tuple[str, str], float]:
    if text in (words := ("latency", "hops")):
        return text
    return {k: row.number("weight") for k, row in _by_pair(text, network, words, "weight").items()}


def _print_details(plan: Plan) -> None:
    details, name = plan.details, plan.network.describe
    flows = sorted(details["critical_flows"], key=lambda flow: -flow["latency_ms"])
    say(
        f"{count(len(flows), 'critical flow')} ({details['settings']['critical']}), with a median "
        f"latency of {median(flow['latency_ms'] for flow in flows):.1f} ms"
    )
    if replayed := details["replayed"]:
        before, after, ms = (
            median(matrix[key] for matrix in replayed)
            for key in ("ecmp_utilisation", "utilisation", "installation_ms")
        )
        over = f" (medians of {len(replayed)} matrices)" if len(replayed) > 1 else ""
        say(f"Rerouting them takes the busiest link from {before:.1%} to {after:.1%}{over}")
        say(f"Installation latency, summed over the rules: {ms:.1f} ms")
    rows = (
        (name(x["source"]), name(x["target"]), len(x["paths"]), f"{x['latency_ms']:.1f}")
        for x in flows[:_SHOWN]
    )
    print_table(["Critical flow from", "To", ">Paths", ">Latency in ms"], rows)
    if len(flows) > _SHOWN:
        say(f"and {len(flows) - _SHOWN} more, which --json lists")


TRAFFIC = (
    Setting(
        "--traffic",
        "traffic",
        "Past matrices: a file, demands, gravity, uniform or exponential.  "
        "[default: the network's demands, or gravity]",
        _text,
        "FILE|NAME",
    ),
    Setting("--share", "share", "The pairs that are critical.  [default: 10%]", _share, "P"),
    Setting("--path-set", "path_set", "diverse or shortest.  [default: diverse]", _text, "NAME"),
    Setting("--paths", "paths", "The most for a flow.  [default: 4]", settings.whole, "K"),
    Setting(
        "--link-weights",
        "link_weights",
        "What ECMP routes by: latency, hops, or a source,target,weight file.  [default: latency]",
        _weights,
        "NAME|CSV",
    ),
)
PROBLEM = Problem(
    "programmability",
    "K controllers near the switches that can reroute the critical flows.",
    "planner.problems.programmability.planning",
    "plan_programmability",
    (
        Setting("--controllers", "controllers", "How many.", settings.whole, "K", True),
        settings.capacity("no limit"),
        *TRAFFIC,
        Setting(
            "--traffic-scale",
            "traffic_scale",
            "The factor that makes the traffic Mbit/s.  [default: 1]",
            settings.number,
            "X",
        ),
        Setting(
            "--critical",
            "critical",
            "priced, largest, busiest, learned, or a source,target file.  [default: priced]",
            _critical,
            "NAME|CSV",
        ),
        Setting("--policy", "policy", "A policy from `wanhelm train`.", _text, "FILE"),
        Setting(
            "--allowed", "allowed", "The only nodes that may get one.", settings.nodes, "NODES"
        ),
        Setting("--forbidden", "forbidden", "Nodes that may not get one.", settings.nodes, "NODES"),
    ),
    "Critical programmability latency in ms",
    _print_details,
)
