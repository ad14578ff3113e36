import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp

from benchmarks.programmability import week
from planner.errors import InputError
from planner.network.model import Link, Network
from planner.solving.deadline import Deadline
from planner.traffic import critical
from planner.traffic.matrices import matrices_of
from planner.traffic.path_sets import path_sets
from planner.traffic.policy import load_policy
from planner.traffic.rerouting import Rerouter
from planner.traffic.routing import Routing
from planner.traffic.training import log_slope, train_policy
from tests.planner.solving.networks import built_in

# The largest flow has a wide link to itself, and the next must cross the narrow link c-d on every
# path that it has. Only moving b to a, the smallest, helps.
LINKS = (("ab", 100), ("bc", 1000), ("ac", 1000), ("cd", 200), ("de", 5000))
KITE = Network("kite", tuple("abcde"), tuple(Link(a, b, 1, mbps) for (a, b), mbps in LINKS))
TRAFFIC = {("d", "e"): 900, ("c", "d"): 100, ("b", "a"): 90}
ROUTING = Routing.of(KITE)
MATRICES = matrices_of(ROUTING, TRAFFIC)


def ends(flows):
    return ["".join(ROUTING.ends(flow)) for flow in flows]


def rerouter_for(routing, matrices):
    return Rerouter(routing, path_sets(routing, "diverse", 4, matrices.mean(axis=0), Deadline(60)))


def test_a_tenth_of_the_pairs_is_rounded_down_but_not_to_none():
    assert [critical.how_many(ROUTING, share) for share in (0.01, 0.1, 0.14, 1)] == [1, 2, 2, 20]


def test_rankings():
    assert ends(critical.largest(ROUTING, MATRICES[0])[:3]) == ["de", "cd", "ba"]
    assert ends(critical.busiest(ROUTING, MATRICES[0])[:3]) == ["ba", "cd", "de"]


def test_votes_count_for_more_than_one_burst():
    series = np.vstack([MATRICES, MATRICES, matrices_of(ROUTING, {("a", "e"): 1e6})])
    assert ends(critical.most_often(critical.largest, ROUTING, series, 1, Deadline(60))) == ["de"]


@pytest.mark.parametrize(("seconds", "chosen"), [(60, ["ba", "de"]), (0, ["de", "cd"])])
def test_prices_find_the_flow_that_helps_and_the_largest_fill_up(seconds, chosen):
    rerouter = rerouter_for(ROUTING, MATRICES)
    assert ends(critical.priced(rerouter, MATRICES, 2, Deadline(seconds))) == chosen


def test_the_default_choice_on_two_unseen_days_of_abilene(data_dir, monkeypatch):
    monkeypatch.setenv("WANHELM_DATA", str(data_dir))
    network, weights, past, future = week()
    rerouter = rerouter_for(routing := Routing.of(network, weights), past)
    flows = critical.priced(rerouter, past, 13, Deadline(600))
    best, ours = ([rerouter.solve(m, x).after for m in future] for x in (routing.flows, flows))
    assert (len(past), len(future), len(flows)) == (1440, 576, 13)
    assert np.median(np.divide(best, ours)) >= 0.95


def test_the_policy_gradient_is_that_of_drawing_without_replacement():
    scores, order = np.random.default_rng(0).normal(size=6), np.array([4, 0, 5, 2, 1, 3])

    def log_probability(x):
        return sum(x[order[k]] - logsumexp(x[order[k:]]) for k in range(3))

    expected = approx_fprime(scores, log_probability)
    assert log_slope(scores, order, 3) == pytest.approx(expected, abs=1e-5)


@pytest.fixture(scope="module")
def policy():
    return train_policy(KITE, traffic=TRAFFIC, share=0.05, steps=40)


def test_training_learns_the_flow_that_helps(policy):
    scores = policy.bias[ROUTING.flows == ROUTING.flow("b", "a")]
    assert policy.steps == 40 and scores == policy.bias.max() > 0
    assert ends(policy.ranking(ROUTING, MATRICES[0])[:1]) == ["ba"]


def test_a_saved_policy_ranks_the_same(policy, tmp_path):
    policy.save(tmp_path / "policy.json")
    matrix, loaded = matrices_of(ROUTING, "gravity")[0], load_policy(tmp_path / "policy.json")
    assert (loaded.ranking(ROUTING, matrix) == policy.ranking(ROUTING, matrix)).all()


def test_a_policy_refuses_another_network_with_the_same_ids():
    abilene, sprint = built_in("Abilene"), Routing.of(built_in("Sprint"))
    assert abilene.nodes == sprint.network.nodes
    with pytest.raises(InputError, match="trained on other nodes"):
        train_policy(abilene, steps=1).ranking(sprint, np.ones(121))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "plan"}, "not a policy"),
        ({"format": 2}, "upgrade wanhelm"),
        ({"bias": [1]}, "damaged"),
        ({"output": None}, "damaged"),
        ({"hidden": [[1e9] * 16] * 6}, "damaged"),
    ],
)
def test_bad_policy_files_are_explained(policy, tmp_path, change, words):
    policy.save(path := Path(tmp_path, "policy.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"policy.json: .*{words}"):
        load_policy(path)
