"""What a cost plan adds to the tables and the map."""

from collections import Counter

from planner.plan import Plan
from planner.problems.cost import PROBLEM
from planner.wording import amount
from wanhelm.cli.output import print_table, say
from wanhelm.views import View


def _print_details(plan: Plan) -> None:
    details, name = PROBLEM.details(plan), plan.network.describe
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
            *(kind["name"], kind["capacity"], kind["price"], kind["stock"]),
            used[kind["name"]],
            ", ".join(name(site) for site in types if types[site] == kind["name"]) or None,
        )
        for kind in details["catalogue"]
    )
    print_table(["Type", ">Capacity", ">Price", ">Stock", ">Used", "Sites"], rows)


VIEW = View(_print_details, site_notes=lambda plan: PROBLEM.details(plan)["types"])
