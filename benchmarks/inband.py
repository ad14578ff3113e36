"""In-band planning: placement, ADMM against scipy and against shortest paths, and feedback.

python -m benchmarks.inband [PART...]
"""

from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

import numpy as np

from benchmarks.inband_reference import least_delay_ms, loaded
from benchmarks.runs import main, table
from planner.network.load import load_network
from planner.problems.inband.admm import MOST_ROUNDS, rounds
from planner.problems.inband.planning import plan_inband
from planner.problems.inband.queues import DELAYS
from planner.problems.inband.splitting import TOLERANCE, split_traffic
from planner.solving.deadline import Deadline

_NETWORKS = ("Sprint", "AttMpls", "Geant2012")
_PLOT = Path(__file__).parent.parent / "docs" / "images" / "admm.png"


def placement() -> None:
    """Count the controllers of `auto` and of `rounding` over ten seeds."""

    def row(name: str, capacity: int) -> list[object]:
        network = load_network(name)
        best = plan_inband(network, load=10, capacity=capacity)
        drawn = [
            plan_inband(network, load=10, capacity=capacity, method="rounding", seed=seed).objective
            for seed in range(10)
        ]
        return [name, capacity, best.objective, best.optimal, float(np.mean(drawn)), max(drawn)]

    headings = ["Network", "Capacity", "auto", "Proved", "rounding: mean", "worst"]
    table(headings, (row(*case) for case in product(_NETWORKS[1:], (101, 1001))))


def accuracy() -> None:
    """Compare ADMM with scipy, over three seeds and links up to 30%, 70%, 90% and 99% full."""

    def row(name: str, delay: str) -> list[object]:
        errors, lost, needed = [], [], []
        for seed, fill in product(range(3), (0.3, 0.7, 0.9, 0.99)):
            routing = loaded(load_network(name), fill, seed)
            steps = enumerate(islice(rounds(routing, delay), MOST_ROUNDS))
            needed.append(next((k for k, (_, gap) in steps if gap <= TOLERANCE), MOST_ROUNDS))
            split = split_traffic(routing, delay, "admm", Deadline(60))
            errors.append(abs(split.delay_ms / least_delay_ms(routing, delay) - 1))
            lost.append(abs(split.shares.sum(axis=1) - 1).max())
        rounds_needed = int(np.median(needed)), max(needed)
        return [name, delay, f"{max(errors):.4%}", f"{max(lost):.0e}", *rounds_needed]

    headings = ["Network", "Delay", "Worst difference", "Share lost", "Rounds: median", "most"]
    table(headings, (row(*case) for case in product(_NETWORKS, DELAYS)))


def gain() -> None:
    """Show the delay that ADMM saves as control traffic nears the most that the paths carry."""

    def cells(name: str, fill: float) -> Iterator[str]:
        routing = loaded(load_network(name), fill, seed=0)
        queues = routing.queues
        yield f"{((routing.control(routing.shortest) + queues.data) / queues.rates).max():.0%}"
        for delay in DELAYS:
            ours = split_traffic(routing, delay, "admm", Deadline(60)).delay_ms
            theirs = routing.delay_ms(delay, routing.shortest)
            saved = f"{theirs:.2f} ({1 - ours / theirs:.1%})" if theirs < np.inf else "overflow"
            yield f"{ours:.2f} against {saved}"

    cases = product(_NETWORKS, (0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.9))
    rows = ([name, f"{fill:.0%}", *cells(name, fill)] for name, fill in cases)
    delays = [f"{delay}, ms (saved)" for delay in DELAYS]
    table(["Network", "Control traffic", "Fullest link on shortest paths", *delays], rows)


def feedback() -> None:
    """Find the most control traffic that three controllers take under a guarantee."""

    def most(probability: float, method: str) -> float:
        plan = plan_inband(
            load_network("AttMpls"),
            load=10,
            capacity=5000,
            link_rate=1000,
            data_rate=600,
            delay_bound_ms=25,
            probability=probability,
            max_controllers=3,
            most_traffic=True,
            method=method,
        )
        return sum(plan.load.values())

    methods = ("auto", "rounding", "shortest")
    rows = ([f"{p:g}", *(most(p, method) for method in methods)] for p in (0.11, 0.16, 0.3))
    table(["Probability of 25 ms", *(f"{method}, packets/s" for method in methods)], rows)


def convergence() -> None:
    """Plot how far ADMM's best split is from scipy's optimum after each round."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 2.8), layout="constrained")
    for axes, delay in zip(figure.subplots(1, 2, sharey=True), DELAYS, strict=False):
        for fill in (0.5, 0.7, 0.9):
            routing = loaded(load_network("AttMpls"), fill, seed=0)
            least = least_delay_ms(routing, delay)
            errors = [x.delay_ms / least - 1 for x, _ in islice(rounds(routing, delay), 101)]
            axes.semilogy(np.maximum(errors, 1e-12), label=f"{fill:.0%} of the most traffic")
        axes.axhline(1e-3, color="grey", linestyle=":", label="0.1%")
        axes.set(title=f"{delay.capitalize()} delay", xlabel="Round", ylim=(1e-7, 10))
    figure.axes[0].set_ylabel("Relative excess over optimum")
    figure.axes[0].legend(frameon=False, fontsize="small")
    figure.savefig(_PLOT, dpi=90)
    print(f"Saved {_PLOT}")


if __name__ == "__main__":
    main({part.__name__: part for part in (placement, accuracy, gain, feedback, convergence)})
