"""Networks for tests."""

from functools import cache

import numpy as np

from planner.network.load import load_network
from planner.network.model import Link, Network

built_in = cache(load_network)


def zoo(data_dir, name):
    return built_in(data_dir / "zoo" / f"{name}.graphml")


def random_network(seed, size):
    """Return a random tree with a few more links, some of them of no length."""
    random = np.random.default_rng([seed, size])
    ends = {(int(random.integers(node)), node) for node in range(1, size)}
    extra = (sorted(random.integers(size, size=2).tolist()) for _ in range(size // 2))
    ends |= {(a, b) for a, b in extra if a != b}
    links = (
        Link(str(a), str(b), float(random.uniform(1, 10)) * (random.random() > 0.1))
        for a, b in sorted(ends)
    )
    return Network(f"random-{seed}", tuple(map(str, range(size))), tuple(links))
