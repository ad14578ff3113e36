from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inband_reference import least_delay_ms, loaded
from planner.problems.inband.queues import DELAYS
from planner.problems.inband.splitting import split_traffic
from planner.solving.deadline import Deadline
from tests.planner.solving.networks import built_in, random_network


@pytest.mark.parametrize("delay", DELAYS)
@pytest.mark.parametrize(("seed", "fill"), list(enumerate([0.05, 0.5, 0.8, 0.95, 0.99])))
def test_admm_matches_scipy_and_conserves_traffic(delay, seed, fill):
    routing = loaded(random_network(seed, 12), fill, seed)
    routing = replace(routing, loads=routing.loads * (np.arange(12) != 5))
    least = least_delay_ms(routing, delay)
    for method in ("admm", "auto"):
        split = split_traffic(routing, delay, method, Deadline(np.inf))
        assert split.delay_ms == pytest.approx(least, rel=1e-3)
        assert least * (1 - 1e-3) <= split.bound_ms <= least * (1 + 1e-7)
        assert split.shares.sum(axis=1) == pytest.approx(1, abs=1e-12)
        assert split.shares.min() >= 0 and not split.shares[~routing.exists].any()


@pytest.mark.parametrize("delay", DELAYS)
def test_admm_carries_what_overflows_shortest_paths_and_no_more_than_fits(delay):
    def delay_ms(fill, method):
        routing = loaded(built_in("Sprint"), fill, 0)
        return split_traffic(routing, delay, method, Deadline(np.inf)).delay_ms

    assert delay_ms(0.95, "admm") < delay_ms(0.95, "shortest") == delay_ms(1.01, "admm") == np.inf


def test_with_no_time_the_shortest_paths_do():
    routing = loaded(built_in("Sprint"), 0.2, 0)
    assert (split_traffic(routing, "mean", "admm", Deadline(0)).shares == routing.shortest).all()
