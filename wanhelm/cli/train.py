"""`wanhelm train`."""

import time
from pathlib import Path
from typing import Any

import click

from planner.files import require_place
from planner.wording import count
from wanhelm.cli import options, settings
from wanhelm.cli.output import print_json, say, warn
from wanhelm.cli.papers.programmability import TRAFFIC
from wanhelm.cli.progress import time_left, watching
from wanhelm.cli.settings import Problem, Setting
from wanhelm.cli.sources import network_options, open_network

_TRAINING = Problem(
    "train",
    "Learn from past traffic which flows of NETWORK are critical, for `plan programmability`.",
    "planner.traffic.training",
    "train_policy",
    (*TRAFFIC, Setting("--steps", "steps", "Updates.  [default: 1000]", settings.whole, "N")),
    "Steps",
)


@network_options
@click.command(help=_TRAINING.help, params=[setting.option() for setting in _TRAINING.settings])
@click.argument("source", metavar="NETWORK")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    metavar="POLICY",
    help="Where to save the policy.",
)
@click.option(
    "--time-limit",
    "time_limit_s",
    default=60.0,
    show_default=True,
    metavar="S",
    help="Seconds after which to save the policy so far.",
)
@options.seed
@options.as_json
def train(source: str, output: Path, as_json: bool, **given: Any) -> None:
    """Train a policy and save it."""
    from planner.traffic.training import STEPS

    started = time.monotonic()
    require_place(output)
    network = open_network(source)
    arguments = {"steps": STEPS, "seed": given["seed"], **_TRAINING.arguments(given, network)}
    with watching():
        left_s = time_left(given["time_limit_s"], started)
        policy = _TRAINING.solver()(network, **arguments, time_limit_s=left_s)
    policy.save(output)
    if policy.steps < arguments["steps"]:
        warn(f"stopped after {policy.steps} of {arguments['steps']} steps; allow more time")
    if as_json:
        print_json({"policy": str(output), "steps": policy.steps})
    else:
        say(f"Trained for {count(policy.steps, 'step')} on {network.name}. Saved to {output}")
