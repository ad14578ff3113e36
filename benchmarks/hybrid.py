"""Hybrid upgrades: `auto` against (P') on HiGHS, and the paper's heuristics against the optimum."""

import math
import sys
from collections.abc import Iterator
from itertools import product
from statistics import geometric_mean

from benchmarks.data import zoo
from benchmarks.runs import main, table
from planner.errors import NoneFoundError
from planner.plan import Plan
from planner.problems.hybrid.planning import plan_hybrid

BUDGETS = ("10%", "25%", "50%")
LARGE = ("GtsCe", "Colt", "Cogentco")
LIMIT_S = 60


def speed() -> None:
    """Time both proofs. A run of (P') that reaches the limit counts as the limit."""
    ratios = []

    def rows() -> Iterator[list[object]]:
        for name, budget in product(LARGE, BUDGETS):
            auto = plan_hybrid(zoo(name), budget=budget)
            if not auto.optimal:
                sys.exit(f"auto did not prove {name} at {budget}")
            try:
                # The solver gets 97% of a time limit.
                limit = LIMIT_S / 0.97
                exact = plan_hybrid(zoo(name), budget=budget, method="exact", time_limit_s=limit)
            except NoneFoundError:
                seconds = float(LIMIT_S)
            else:
                seconds = min(exact.seconds, LIMIT_S)
                if exact.optimal and not all(map(math.isclose, _score(auto), _score(exact))):
                    sys.exit(f"the optima differ on {name} at {budget}")
            ratios.append(seconds / auto.seconds)
            yield [name, budget, _cell(auto), f"{auto.seconds:.2f}", seconds, ratios[-1]]

    table(["Network", "Budget", "Flows / ms", "auto, s", "(P'), s", "Times faster"], rows())
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f} times faster")


def quality() -> None:
    """Give each method's flows and total latency."""
    methods = ("auto", "mapfirst", "weightfirst", "flowonly")
    rows = (
        [name, budget, *(_cell(plan_hybrid(zoo(name), budget=budget, method=m)) for m in methods)]
        for name, budget in product(("AttMpls", "Cernet", "Cogentco"), BUDGETS)
    )
    table(["Network", "Budget", *(f"{method}, flows / ms" for method in methods)], rows)


def _score(plan: Plan) -> tuple[float, float]:
    return plan.objective, plan.metrics["total_latency_ms"]


def _cell(plan: Plan) -> str:
    return "{:g} / {:.2f}".format(*_score(plan))


if __name__ == "__main__":
    main({"speed": speed, "quality": quality})
