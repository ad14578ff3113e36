"""From an in-band layout to a plan's details."""

from dataclasses import asdict
from typing import Any

import numpy as np

from planner.problems.inband.instance import InbandInstance, Layout
from planner.problems.inband.queues import DELAYS
from planner.problems.inband.routes import Routing
from planner.solving.arrays import Floats


def describe(
    instance: InbandInstance, layout: Layout, factor: float, headroom: float | None
) -> dict[str, Any]:
    """Return all that the checker, an emulation or a new plan needs."""
    nodes, queues = instance.request.network.nodes, instance.queues
    routing, split = layout.routing, layout.split
    guarantee = None
    if instance.guarantee:
        risk = instance.risk(split.delay_ms)
        guarantee = {**asdict(instance.guarantee), "risk": risk, "headroom": headroom}
    figures = np.array([queues.rates, queues.data, routing.control(split.shares)]).T.tolist()
    return {
        "hops": instance.hops,
        "path_count": instance.finder.count,
        "max_controllers": instance.max_controllers,
        "delay": instance.delay,
        "factor": factor,
        "guarantee": guarantee,
        "links": [
            {"source": a, "target": b, "rate": rate, "data": data, "control": control}
            for (a, b), (rate, data, control) in zip(queues.arcs, figures, strict=True)
        ],
        "paths": {
            switch: [
                {"nodes": list(path), "share": share}
                for path, share in zip(paths, shares, strict=False)
                if share > 0
            ]
            for switch, paths, shares in zip(
                nodes, routing.paths, split.shares.tolist(), strict=True
            )
        },
        "shortest_paths": {paths[0][0]: list(paths[0]) for paths in routing.paths},
        "delays": {
            "balanced": _delays(routing, split.shares),
            "shortest": _delays(routing, routing.shortest),
        },
        "least_delay_ms": float(split.bound_ms),
    }


def _delays(routing: Routing, shares: Floats) -> dict[str, Any] | None:
    left = routing.queues.spare - routing.control(shares)
    if (left <= 1e-9 * routing.queues.spare).any():
        return None
    each = (routing.along(1000 / left + routing.queues.latencies_ms) * shares).sum(axis=1)
    return {
        **{f"{delay}_ms": routing.delay_ms(delay, shares) for delay in DELAYS},
        "switch_ms": {p[0][0]: float(ms) for p, ms in zip(routing.paths, each, strict=True)},
    }
