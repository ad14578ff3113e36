"""REINFORCE: try sets of flows on past matrices, and favour those that leave links emptier.

Dou et al. choose critical flows so. Their network is replaced by a small one that all flows share.
"""

import contextlib
from dataclasses import replace

import numpy as np

from planner.network.model import Network
from planner.solving import arguments
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.traffic.critical import how_many
from planner.traffic.matrices import Traffic, history_of
from planner.traffic.path_sets import path_sets
from planner.traffic.policy import FEATURES, Policy, features, names_of
from planner.traffic.rerouting import Rerouter
from planner.traffic.routing import LinkWeights, Routing

STEPS = 1000
_WIDTH = 16
_TRIES = 8
_RATE = 0.02


def train_policy(
    network: Network,
    *,
    traffic: Traffic = None,
    share: float = 0.1,
    path_set: str = "diverse",
    paths: int = 4,
    link_weights: LinkWeights = "latency",
    steps: int = STEPS,
    time_limit_s: float = 60,
    seed: int = 0,
) -> Policy:
    """Learn from past traffic which flows are critical.

    Parameters
    ----------
    network, traffic, share, path_set, paths, link_weights
        As for `plan_programmability`.
    steps
        How many updates to make. Each tries eight sets of flows on one matrix.
    time_limit_s, seed
        Training stops early at the time limit.

    Returns
    -------
    Policy
        Give it to `plan_programmability`, or keep it with its `save(path)`. Its `steps` are the
        updates that were made.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> train_policy(load_network("Abilene"), steps=5)
    <Policy for 11 nodes, trained for 5 steps>
    """
    deadline = arguments.start(time_limit_s, seed)
    arguments.whole("the number of steps", steps, least=1)
    routing = Routing.of(network, link_weights, deadline)
    matrices, count = history_of(routing, traffic, 1, seed), how_many(routing, share)
    sets = path_sets(routing, path_set, paths, matrices.mean(axis=0), deadline.share(0.2))
    return train(Rerouter(routing, sets), matrices, count, steps, deadline.share(0.98), seed)


def train(
    rerouter: Rerouter, matrices: Floats, count: int, steps: int, deadline: Deadline, seed: int
) -> Policy:
    """Train with Adam. The reward is 1 / utilisation, less the mean of the matrix's tries."""
    routing, random = rerouter.routing, np.random.default_rng(seed)
    flows, hidden = routing.flows, random.normal(size=(FEATURES, _WIDTH)) / 2
    policy = Policy(names_of(routing.network), hidden, np.zeros(_WIDTH), np.zeros(len(flows)))
    weights = policy.hidden, policy.output, policy.bias
    moments = [(np.zeros_like(part), np.zeros_like(part)) for part in weights]
    done = 0
    with contextlib.suppress(OutOfTimeError):
        while done < steps:
            matrix = matrices[random.integers(len(matrices))]
            scores = policy.scores(inputs := features(routing, matrix))
            # Sorting with Gumbel noise samples from the softmax without replacement.
            orders = np.argsort(-scores - random.gumbel(size=(_TRIES, len(flows))), axis=1)
            tries = [rerouter.solve(matrix, flows[order[:count]], deadline) for order in orders]
            rewards = np.array([outcome.before / outcome.after for outcome in tries])
            advantages = (rewards - rewards.mean()) / (rewards.std() + 0.01)
            slope = advantages @ np.array([log_slope(scores, order, count) for order in orders])
            active = np.tanh(inputs @ policy.hidden)
            inner = inputs.T @ (np.outer(slope, policy.output) * (1 - active**2))
            done += 1
            gradients = inner, slope @ active, slope
            for part, gradient, (mean, square) in zip(weights, gradients, moments, strict=True):
                mean[...] += 0.1 * (gradient - mean)
                square[...] += 0.001 * (gradient**2 - square)
                scale = np.sqrt(square / (1 - 0.999**done)) + 1e-8
                part[...] += _RATE * mean / (1 - 0.9**done) / scale
    if not done:
        raise OutOfTimeError
    return replace(policy, steps=done)


def log_slope(scores: Floats, order: Ints, count: int) -> Floats:
    """Return the gradient, by score, of the log-probability of drawing `order[:count]` in turn."""
    ranked = scores[order]
    left = np.logaddexp.accumulate(ranked[::-1])[::-1]
    exposure = np.logaddexp.accumulate(-left[:count])
    places, slope = np.arange(len(order)), np.empty(len(order))
    slope[order] = (places < count) - np.exp(ranked + exposure[np.minimum(places, count - 1)])
    return slope
