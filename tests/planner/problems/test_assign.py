import pytest

from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.problems.assign import PROBLEM
from planner.problems.assign.planning import assign
from tests.planner.solving.networks import built_in, random_network, zoo
from tests.planner.solving.reference import ASSIGN


@pytest.mark.parametrize("method", PROBLEM.methods)
@pytest.mark.parametrize(("name", "sites", "near", "replicas", "load", "expected"), ASSIGN)
def test_known_optima(data_dir, method, name, sites, near, replicas, load, expected):
    network = zoo(data_dir, name)
    limits = {"replicas": replicas, "load": load, "max_switch_latency_ms": near}
    if expected is None:
        with pytest.raises(InfeasibleError, match="0 sites within 20 ms and needs 1"):
            assign(network, sites=sites.split(), method=method, **limits)
    else:
        plan = assign(network, sites=sites.split(), method=method, **limits)
        assert plan.objective == max(plan.reserved_load().values()) == expected
        assert plan.optimal


def test_sites_may_be_given_by_label():
    network = built_in("Sprint")
    plan = assign(network, sites=["Seattle", "0"])
    assert set(plan.controllers) == {network.resolve("Seattle"), "0"}


def test_a_rounding_that_does_not_fit_is_not_infeasibility():
    network = random_network(0, 7)
    load = dict(zip(network.nodes, [31, 29, 23, 19, 17, 13, 11], strict=True))
    limits = {"sites": network.nodes[:3], "replicas": 1, "load": load}
    best = assign(network, method="exact", **limits).objective
    rounded = assign(network, method="srbg", **limits)
    assert rounded.bound <= best < rounded.objective and not rounded.optimal
    with pytest.raises(NoneFoundError, match="try another method"):
        assign(network, method="srbg", capacity=best, **limits)
    assert assign(network, capacity=best, **limits).objective == best
    with pytest.raises(InfeasibleError):
        assign(network, capacity=best - 0.5, **limits)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"capacity": 1500}, InfeasibleError, "reserve 4400 in all.* capacity to 1600"),
        ({"max_controller_latency_ms": 1}, InfeasibleError, "further apart than the 1 ms"),
        ({"replicas": 4}, InfeasibleError, "only 3 sites"),
        ({"capacity": {"0": 9000, "6": 9000}}, InputError, "leave out the site"),
        ({"sites": ["0", "0"]}, InputError, "named twice"),
        ({"sites": []}, InputError, "at least one"),
        ({"sites": "068"}, InputError, "must be a list"),
        ({"sites": ["Atlantis"]}, InputError, "Atlantis"),
    ],
)
def test_errors(arguments, error, message):
    with pytest.raises(error, match=message):
        assign(built_in("Sprint"), **{"sites": ["0", "6", "8"], **arguments})
