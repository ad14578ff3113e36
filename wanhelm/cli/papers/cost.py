"""`wanhelm plan cost`."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from planner.network.model import Network
from planner.plan import Plan
from planner.units import parse_latency
from planner.wording import amount
from wanhelm.cli import settings
from wanhelm.cli.output import print_table, say
from wanhelm.cli.settings import Problem, Setting


def _catalogue(text: str, _: Network) -> list[dict[str, Any]]:
    from planner.problems.cost.catalogue import resolve_catalogue

    return [asdict(kind) for kind in resolve_catalogue(text)]


def _print_details(plan: Plan) -> None:
    details, name = plan.details, plan.network.describe
    responses, types = details["responses"], details["types"]
    worst = max(responses, key=lambda s: responses[s]["weight"] * responses[s]["total_ms"])
    parts, used = responses[worst], Counter(types.values())
    say(f"Price: {amount(details['price'])}, at {amount(details['cost_weight'])} ms for each unit")
    say(
        f"Worst response: {details['worst_response_ms']:.4g} ms at {name(worst)}, which is "
        f"{parts['weight']:.4g} x ({parts['transmission_ms']:.3g} transmission + "
        f"{parts['propagation_ms']:.3g} propagation + {parts['processing_ms']:.3g} processing)"
    )
    rows = (
        (
            *(kind[key] for key in ("name", "capacity", "price", "stock")),
            used[kind["name"]],
            ", ".join(name(site) for site in types if types[site] == kind["name"]) or None,
        )
        for kind in details["catalogue"]
    )
    print_table(["Type", ">Capacity", ">Price", ">Stock", ">Used", "Sites"], rows)


PROBLEM = Problem(
    "cost",
    "Controllers from a catalogue, for the least worst response time plus weighted price.",
    "planner.problems.cost.planning",
    "plan_cost",
    (
        Setting(
            "--catalogue",
            "catalogue",
            "cost-1, cost-2, or a name,capacity,price,stock file.  [default: cost-1]",
            _catalogue,
            "NAME|CSV",
        ),
        Setting(
            "--stock",
            "stock",
            "How many there are of every type.  [default: the catalogue's]",
            settings.whole,
            "N",
        ),
        settings.load("200"),
        Setting(
            "--cost-weight",
            "cost_weight",
            "The ms that one unit of price is worth.  [default: 0.03]",
            settings.number,
            "W",
        ),
        Setting(
            "--window",
            "window_ms",
            "Sum a switch's response time over its messages in this time.  [default: 1]",
            parse_latency,
            "MS",
        ),
        Setting("--per-message", "per_message", "Take the response time of one message instead."),
        Setting(
            "--message-bytes",
            "message_bytes",
            "The size of a packet-in or packet-out.  [default: 160]",
            settings.number,
            "N",
        ),
        Setting(
            "--link-mbps",
            "link_mbps",
            "The speed of links that have none of their own.  [default: 1000]",
            settings.number,
            "N",
        ),
    ),
    "Network cost",
    _print_details,
)
